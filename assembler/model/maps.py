"""A map: the sequence that the user expects, with its features. Positions count from 0, and stops are exclusive."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from assembler.model.sequences import Calls, encode

# The qualifiers that may name a feature, in the order in which plasmid editors prefer them.
NAMING = ("label", "gene", "product", "standard_name", "locus_tag", "name", "ApEinfo_label", "note")
MAX_NAME = 60  # characters; a note may be a paragraph


class Span(NamedTuple):
    """One unbroken part of a feature. A site between two bases has `start == stop`."""

    start: int
    stop: int
    forward: bool = True
    open_start: bool = False  # the feature goes on below `start`: GenBank's <
    open_stop: bool = False  # and above `stop`: its >


@dataclass(frozen=True)
class Feature:
    kind: str  # its key, such as CDS
    spans: tuple[Span, ...]  # from its 5' end to its 3' end; none passes the origin
    qualifiers: tuple[tuple[str, str | None], ...] = ()  # a flag such as /pseudo has no value
    joined: bool = True  # False for GenBank's order(), whose parts do not make one sequence

    def value(self, qualifier: str) -> str | None:
        """The first value of a qualifier."""
        return next((value for name, value in self.qualifiers if name == qualifier), None)

    @property
    def name(self) -> str:
        name = next(filter(None, map(self.value, NAMING)), self.kind)
        return name if len(name) <= MAX_NAME else name[: MAX_NAME - 1] + "…"


@dataclass(frozen=True)
class MapRecord:
    """One molecule of a map."""

    name: str
    letters: str  # upper-case IUPAC
    circular: bool | None  # None where the file does not say
    features: tuple[Feature, ...] = ()

    def __len__(self) -> int:
        return len(self.letters)

    @cached_property
    def calls(self) -> Calls:
        return encode(self.letters)


@dataclass(frozen=True)
class Map:
    name: str  # of its file
    records: tuple[MapRecord, ...]
