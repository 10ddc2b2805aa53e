"""The result of a check of a run against a map. Positions count from 0, and stops are exclusive.

On a circle, a range that runs over the origin has a `stop` beyond the circle's length.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # it needs numpy, which `asm --help` must not load
    from assembler.model.maps import Map


class Verdict(StrEnum):
    MATCHES = "matches"
    DIFFERS = "differs"
    MIXED = "mixed"
    CANNOT_TELL = "cannot tell"


class Kind(StrEnum):
    SUBSTITUTION = "substitution"
    INSERTION = "insertion"
    DELETION = "deletion"
    INVERSION = "inversion"
    DUPLICATION = "duplication"
    MIXED = "mixed"  # the sample's molecules disagree here
    NOT_COVERED = "not covered"  # the reads do not show what is here


class Block(NamedTuple):
    """Bases of a contig that stand, one for one, in the place of bases of the map. It passes neither's origin."""

    record: int
    start: int
    contig: int
    contig_start: int  # the lowest, whatever the strand
    length: int
    forward: bool


@dataclass(frozen=True)
class Difference:
    """One row of differences.tsv. Its bases are on the map's strand."""

    kind: Kind
    record: int | None  # None, with `start` and `stop`, for a contig that the map does not have
    start: int | None
    stop: int | None  # equal to `start` for an insertion; a duplication's range is what was copied
    expected: str = ""  # the map's bases that are replaced
    found: str = ""  # and what replaces them, as far as it is known
    reads_for: int | None = None  # that show `found`
    reads_against: int | None = None  # that show the map's bases
    share: float | None = None  # of the molecules that have `found`, if they are mixed
    features: tuple[str, ...] = ()
    effects: tuple[str, ...] = ()  # on each CDS
    contig: int | None = None
    contig_start: int | None = None
    contig_stop: int | None = None
    description: str = ""

    @property
    def length(self) -> int:
        """The bases that it spans on the map or on the contig, whichever are more."""
        return max(
            (self.stop or 0) - (self.start or 0), len(self.found), (self.contig_stop or 0) - (self.contig_start or 0)
        )


@dataclass(frozen=True)
class Check:
    map: Map  # a record is circular here if it was compared as a circle
    verdict: Verdict
    reason: str  # what follows the verdict on its line
    differences: tuple[Difference, ...]  # in the map's order
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = ()
    read_lengths: tuple[tuple[int, int], ...] = ()  # of long reads: (the least length of a bin, its reads)

    @property
    def line(self) -> str:
        return f"{self.verdict}: {self.reason}"
