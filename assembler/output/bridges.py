"""Describes the bridges (candidate joins) that were refused at each contig end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from assembler.model.assembly import Contig, PlacedBridge
from assembler.model.bridge import Fate
from assembler.output.names import contig_name

MAX_NAMED_JOINS = 2  # at one end, in a cell of a table; `asm show bridges` has all

EVIDENCE = {
    "fragments": "reads",
    "mates": "pairs",
    "differences": "differences between copies",
    "spanning": "reads across a microsatellite",
    "array": "a tandem array",
    "amounts": "depth",
    "detour": "a detour between two copies",
    "elimination": "a way through the graph",
    "allele": "another allele",
    "terminal": "a terminal repeat",
    "overlap": "overlapping ends",
    "long_reads": "long reads",
    "user": "your word",
}
OBSTACLES = {
    "dead_end": "a way on from it gives out",
    "tangle": "the graph beyond it is too large to search",
}
REFUSALS = {
    Fate.TIE: "a rival is as good or better",
    Fate.WEAK: "too little evidence",
    Fate.TAKEN: "a better bridge took one of its ends",
    Fate.NO_PATH: "the bases between are not known",
    Fate.SCAFFOLD: "the bases between are not known, so only the scaffold has it",
    Fate.CUT: "a stretch of it proved unsure",
}


@dataclass(frozen=True)
class Refusal:
    """A bridge that was not applied, seen from one of its ends."""

    bridge: PlacedBridge
    target: str  # its other end, in words

    @property
    def evidence(self) -> str:
        return EVIDENCE.get(self.bridge.kind, self.bridge.kind)

    @property
    def distance(self) -> str:
        length = self.bridge.length
        return "unknown gap" if length is None else f"{'overlap' if length < 0 else 'gap'} {abs(length):,}"

    @property
    def why(self) -> str:
        return REFUSALS[Fate(self.bridge.fate)]

    @property
    def grounds(self) -> str:
        """Its evidence, and why that was not enough."""
        bridge = self.bridge
        votes = f"{bridge.support:,} for, {bridge.against:,} against, " if bridge.support or bridge.against else ""
        return f"by {self.evidence} ({self.distance}, {votes}score {bridge.score:.1f}): {self.why}"

    def __str__(self) -> str:
        return f"{self.target} {self.grounds}"


@dataclass(frozen=True)
class Refusals:
    """The refused joins at one contig end, and what blocked the search for others."""

    joins: tuple[Refusal, ...] = ()  # those that reach a contig first, and then the best first
    obstacles: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.joins or self.obstacles)

    def __str__(self) -> str:
        clauses = [f"{'or' if i else 'could join'} {join}" for i, join in enumerate(self.joins[:MAX_NAMED_JOINS])]
        if rest := len(self.joins) - len(clauses):
            clauses.append(f"or {rest:,} more")
        return "; ".join([*clauses, *self.obstacles])


def refusals_at_ends(
    bridges: Sequence[PlacedBridge], contigs: Sequence[Contig], lengths: Sequence[int]
) -> dict[tuple[int, bool], Refusals]:
    """The Refusals of each open end that has any, keyed by (contig, is the right end)."""

    def is_tip(contig: int, position: int | None, forward: bool | None) -> bool:
        return not contigs[contig].circular and position == (lengths[contig] if forward else 0)

    def target(bridge: PlacedBridge) -> str:
        if bridge.to_contig is None:
            return "sequence in no contig"
        if not is_tip(bridge.to_contig, bridge.to_position, bridge.to_forward):
            return f"{contig_name(bridge.to_contig)} at {bridge.to_position:,}"
        owner = "its own" if bridge.to_contig == bridge.contig else f"{contig_name(bridge.to_contig)}'s"
        return f"{owner} {'right' if bridge.to_forward else 'left'} end"

    at_end = defaultdict(list)
    refused = (bridge for bridge in bridges if bridge.fate != Fate.APPLIED)
    for stored in sorted(refused, key=lambda b: (b.to_contig is None, -b.score, -b.support)):
        for bridge in _from_each_end(stored):
            if is_tip(bridge.contig, bridge.position, bridge.forward):
                at_end[bridge.contig, bridge.forward].append(bridge)
    return {
        end: Refusals(
            tuple(dict.fromkeys(Refusal(b, target(b)) for b in own if b.kind not in OBSTACLES)),
            tuple(words for kind, words in OBSTACLES.items() if any(b.kind == kind for b in own)),
        )
        for end, own in at_end.items()
    }


def _from_each_end(b: PlacedBridge) -> list[PlacedBridge]:
    """The bridge as stored and, if it reaches a contig, as seen from there."""
    if b.to_contig is None or b.to_position is None or b.to_forward is None:
        return [b]
    there = replace(b, contig=b.to_contig, position=b.to_position, forward=b.to_forward)
    return [b, replace(there, to_contig=b.contig, to_position=b.position, to_forward=b.forward)]
