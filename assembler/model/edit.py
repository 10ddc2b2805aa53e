"""What the user did to an assembly: edits, the stretches that rest on their word, and reads that they added."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from assembler.model.statistics import n50

if TYPE_CHECKING:
    from assembler.model.assembly import Contig

USER = "user"  # as the kind of a bridge, the evidence of a repeat and the reason of an end
COPIES = "copies"  # the kind of the claim that the count of a repeat leaves


class Kind(StrEnum):
    """The commands of `asm edit` that make a run."""

    JOIN = "join"
    CLOSE = "close"
    SPLIT = "split"
    FLIP = "flip"
    REMOVE = "remove"
    SET = "set"
    EXCLUDE = "exclude"
    UNDO = "undo"


@dataclass(frozen=True)
class Edit:
    """One edit, as it was made."""

    edit_id: int  # from 1 in each dataset
    kind: str
    command: str  # with the contigs of the run that it was made on
    note: str | None
    forced: bool  # the reads contradict it
    support: int  # reads or pairs
    against: int
    outcome: str  # in words, with the evidence
    anchors: Mapping[str, Any] = field(default_factory=dict)  # its places by sequence, as JSON; see `editing.anchors`
    fragment_ids: tuple[int, ...] = ()  # the reads that it excluded, by their even ids


@dataclass(frozen=True)
class Claim:
    """A stretch of a contig that rests on the user's word. If it is empty, it is a boundary between two bases.

    On a circle, `stop` passes the contig's length where it runs over the origin.
    """

    edit_id: int
    kind: str  # that of its edit, or COPIES
    contig: int
    start: int
    stop: int
    forced: bool
    bases_given: bool = False  # the user spelled its bases, so no vote changes them


@dataclass(frozen=True)
class Figures:
    """How complete an assembly is."""

    contigs: int
    circular: int
    total_length: int
    n50: int

    @staticmethod
    def of(contigs: Sequence[Contig], lengths: Sequence[int]) -> Figures:
        return Figures(len(contigs), sum(bool(c.circular) for c in contigs), sum(lengths), n50(list(lengths)))


@dataclass(frozen=True)
class Addition:
    """The reads that a dataset has more than its parent, and what the parent's reads gave."""

    dataset: str
    reads: int
    before: Figures | None  # None if the parent has no run
    after: Figures  # before any edit
    edits: int  # that stand in the parent's latest run
