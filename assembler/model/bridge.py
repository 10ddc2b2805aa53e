"""A bridge is a candidate join between two ends, of anchors (unique segments) or of drafts.

End 2i is the right end of item i, and 2i + 1 is its left end.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum

from assembler.model.assembly import Branch
from assembler.model.sequences import Calls, reverse_complement

LENGTH_SLACK = 5  # bases by which two versions of one stretch may differ, since the consensus will settle that


class Fate(StrEnum):
    """What became of a bridge."""

    APPLIED = "applied"
    TIE = "tie"  # a rival is about as good
    WEAK = "weak"  # it has no rival, and too little evidence
    TAKEN = "taken"  # a better bridge has one of its ends
    NO_PATH = "no_path"  # the bases between its ends are not known
    SCAFFOLD = "scaffold"  # its bases are not known, but it orders two contigs of a scaffold
    CUT = "cut"  # it was applied, and then the contig was cut within it


@dataclass(frozen=True, eq=False)
class Bridge:
    """A path from one end to another, with its evidence. Positions count bases from `from_end`."""

    from_end: int
    to_end: int | None  # None where it leads to no other end: the molecule stops, or the graph gives out
    kind: str  # the evidence that it rests on
    length: int | None = None  # bases between the ends; negative where they overlap
    slack: float = LENGTH_SLACK  # the uncertainty of `length`
    support: int = 0  # fragments that go this way
    against: int = 0  # fragments that go another way
    odds: float = 0.0  # the log-odds from all other evidence
    path: tuple[int, ...] | None = None  # between anchors: the vertices of the fine graph
    trims: tuple[int, int] | None = None  # between drafts: the bases to trim from each
    absorbs: frozenset[int] = frozenset()  # short anchors on the path, which then get no contig of their own
    branches: tuple[Branch, ...] = ()
    loop: tuple[int, int] | None = None  # the start and length of one turn, if depth must still count the turns
    phased: bool = False  # whether the path has the bases of its own copy of a repeat
    score: float = 0.0  # log-odds against its best rival; see `traversal.bridges.scoring`
    fate: Fate = Fate.WEAK
    bases: Calls | None = None  # between the trimmed drafts, where long reads fill the join

    @property
    def ends(self) -> frozenset[int]:
        return frozenset({self.from_end} if self.to_end is None else {self.from_end, self.to_end})

    @property
    def has_bases(self) -> bool:
        """Whether the sequence of the join is known."""
        return self.path is not None or self.trims is not None

    def agrees_with(self, other: Bridge) -> bool:
        """Whether both join the same ends, at the same length where both lengths are settled."""
        if self.length is None or other.length is None or self.loop or other.loop:
            return self.ends == other.ends
        return self.ends == other.ends and abs(self.length - other.length) <= max(self.slack, other.slack)

    def turned(self) -> Bridge:
        """The same bridge in the opposite direction."""
        length = self.length or 0
        return replace(
            self,
            from_end=self.from_end if self.to_end is None else self.to_end,
            to_end=None if self.to_end is None else self.from_end,
            path=self.path and tuple(vertex ^ 1 for vertex in reversed(self.path)),
            trims=self.trims and self.trims[::-1],
            bases=None if self.bases is None else reverse_complement(self.bases),
            branches=tuple(replace(b, position=length - b.position, forward=not b.forward) for b in self.branches),
            loop=self.loop and (length - sum(self.loop), self.loop[1]),
        )


@dataclass(frozen=True)
class BridgeEnd:
    """Where a bridge leaves a draft."""

    bridge: Bridge
    position: int
    forward: bool  # whether it leaves towards the draft's right end
