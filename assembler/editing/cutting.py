"""`asm edit split`, `remove` and `flip`."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assembler.editing import evidence
from assembler.editing.anchors import anchor_of
from assembler.editing.bench import Bench, Outcome, claimed
from assembler.errors import AsmError
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.edit import Claim, Kind
from assembler.model.places import Stretch, contig_name, stretch_name
from assembler.model.sequences import KNOWN, reverse_complement
from assembler.runtime.text import plural

MAX_NAMED = 4  # contigs in one sentence


def _part(draft: Draft, start: int, stop: int, why: End) -> Draft:
    """A range of a linear draft, less any gap at a new end. A repeat that is cut is no longer resolved."""
    known = np.flatnonzero(draft.calls[start:stop] >= KNOWN)
    if len(known):
        start, stop = start and start + int(known[0]), stop if stop == len(draft) else start + int(known[-1]) + 1
    repeats = (r if start <= r.start and r.stop <= stop else replace(r, resolved=False) for r in draft.repeats)
    # At a cut, a mark belongs to the side that it leaves.
    marks = (
        m for m in draft.marks if (m.position, m.forward) not in ((start or -1, True), (stop % len(draft) or -1, False))
    )
    return replace(draft, repeats=tuple(repeats), marks=tuple(marks)).part(start, stop, why)


def cut(draft: Draft, holes: list[tuple[int, int]], why: End) -> list[Draft]:
    """The parts that are left without the sorted, disjoint ranges. An empty range only cuts."""
    if draft.circular:
        origin, length = holes[0][1] % len(draft), len(draft)
        turned = draft.rotated(origin)
        marks = (replace(m, position=length) if (m.position, m.forward) == (0, True) else m for m in turned.marks)
        claims = (claim for claim in turned.claims if claim.stop)
        repeats = (replace(r, resolved=False) if r.stop > length else r for r in turned.repeats)
        turned = replace(turned, marks=tuple(marks), claims=tuple(claims), repeats=tuple(repeats))
        draft, shift = replace(turned.opened(), left_end=why, right_end=why), holes[0][1]
        holes = [*((a - shift, b - shift) for a, b in holes[1:]), (holes[0][0] - shift + length, length)]
    edges = [0, *(edge for hole in holes for edge in hole), len(draft)]
    return [_part(draft, a, b, why) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _cut_by_user(draft: Draft, holes: list[tuple[int, int]], claim: Claim) -> list[Draft]:
    """As `cut`, with a claim at each new end."""
    parts = cut(draft, holes, End.USER)
    for i, part in enumerate(parts):
        for tip, why in (0, part.left_end), (len(part), part.right_end):
            if why == End.USER and not any(c.start == c.stop == tip for c in part.claims):
                parts[i] = claimed(parts[i], claim, tip, tip)
    return parts


def _holders(bench: Bench, claim: Claim) -> str:
    """The contigs that hold an edit's claims, with their lengths."""
    contigs = sorted({own.contig for own in bench.claims_of(claim.edit_id)})
    named = [f"{contig_name(i)} ({plural(len(bench.drafts[i]), 'base')})" for i in contigs[:MAX_NAMED]]
    return " and ".join(named + [f"{len(contigs) - MAX_NAMED:,} more"] * (len(contigs) > MAX_NAMED))


@dataclass(frozen=True)
class Split:
    """Cuts a draft after its first `position` bases, or opens a circle there."""

    contig: int
    position: int
    kind = Kind.SPLIT

    def arguments(self, bench: Bench) -> list[str]:
        return [f"{contig_name(self.contig)}:{self.position or len(bench.drafts[self.contig])}"]

    def anchors(self, bench: Bench) -> dict[str, Any]:
        return {"place": anchor_of(bench, Stretch(self.contig, self.position, self.position))}

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        draft = bench.drafts[self.contig]
        if not draft.circular and not 0 < self.position < len(draft):
            raise AsmError(f"{contig_name(self.contig)} ends with base {len(draft)}: there is nothing to split off")
        after = bench.changed({self.contig: _cut_by_user(draft, [(self.position, self.position)], claim)})
        words = f"{contig_name(self.contig)} is {'opened into' if draft.circular else 'now'} {_holders(after, claim)}"
        return Outcome(after, words, evidence.for_cut(bench, self.contig, self.position))


@dataclass(frozen=True)
class Remove:
    """Takes out drafts, or ranges of them. The sides of a range are left apart."""

    stretches: tuple[Stretch, ...]
    kind = Kind.REMOVE

    def arguments(self, bench: Bench) -> list[str]:
        return [stretch_name(stretch, bench.drafts[stretch.contig]) for stretch in self.stretches]

    def anchors(self, bench: Bench) -> dict[str, Any]:
        return {"places": [anchor_of(bench, stretch) for stretch in self.stretches]}

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        holes = defaultdict[int, list[tuple[int, int]]](list)
        for contig, start, stop in sorted(self.stretches):
            own = holes[contig]
            if own and start <= own[-1][1]:
                start, stop = own[-1][0], max(stop, own.pop()[1])
            own.append((start, stop))
        after = bench.changed({i: _cut_by_user(bench.drafts[i], own, claim) for i, own in holes.items()})
        gone = sum(map(len, bench.drafts)) - sum(map(len, after.drafts))
        left = _holders(after, claim)
        return Outcome(after, f"{plural(gone, 'base')} removed" + f", which leaves {left}" * bool(left))


@dataclass(frozen=True)
class Flip:
    """Reverse-complements a draft, or inverts a range within it."""

    stretch: Stretch
    kind = Kind.FLIP

    def arguments(self, bench: Bench) -> list[str]:
        return [stretch_name(self.stretch, bench.drafts[self.stretch.contig])]

    def anchors(self, bench: Bench) -> dict[str, Any]:
        return {"place": anchor_of(bench, self.stretch)}

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        (contig, start, stop), name = self.stretch, self.arguments(bench)[0]
        draft = bench.drafts[contig]
        if stop - start == len(draft):
            return Outcome(bench.changed({contig: [draft.turned()]}), f"{name} is on its other strand")
        after = bench.changed({contig: [claimed(_inverted(draft, start, stop), claim, start, stop)]})
        edges = [at for at in (start, stop) if draft.circular or 0 < at < len(draft)]
        found = evidence.weightiest(*(evidence.for_junction(after, contig, at, at) for at in edges))
        reads = np.concatenate([evidence.reads_on(bench, contig, at, at) for at in edges])
        fit = evidence.for_bases(after, bench, np.unique(reads), "the old ones")
        found = evidence.weightiest(replace(found, words=f"at its edge, {found.words}"), fit)
        return Outcome(after, f"{name} is inverted", found)


def _inverted(draft: Draft, start: int, stop: int) -> Draft:
    """The draft with a range on its other strand. What lies wholly within the range moves with it."""

    def inside(low: int, high: int) -> bool:
        return start <= low and high <= stop

    def mirror(at: int) -> int:
        return start + stop - at

    calls = np.concatenate([draft.calls[:start], reverse_complement(draft.calls[start:stop]), draft.calls[stop:]])
    marks = (
        replace(m, position=mirror(m.position), forward=not m.forward) if start < m.position < stop else m
        for m in draft.marks
    )
    within = replace(
        draft,
        repeats=tuple(r for r in draft.repeats if inside(r.start, r.stop)),
        claims=tuple(c for c in draft.claims if inside(c.start, c.stop)),
    ).rewritten(calls, mirror)
    repeats = *(r for r in draft.repeats if not inside(r.start, r.stop)), *within.repeats
    claims = *(c for c in draft.claims if not inside(c.start, c.stop)), *within.claims
    return replace(draft, calls=calls, marks=tuple(marks), repeats=repeats, claims=claims)
