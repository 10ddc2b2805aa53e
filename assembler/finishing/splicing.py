"""Joins drafts along the applied bridges, and gives every bridge its final contig and position."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import astuple, replace

from assembler.model.assembly import End, PlacedBridge
from assembler.model.bridge import Bridge, BridgeEnd, Fate
from assembler.model.draft import Draft
from assembler.traversal.bridges.applying import BridgeSet


def marked(drafts: list[Draft], bridges: list[Bridge]) -> list[Draft]:
    """The drafts, each carrying the bridges that touch its ends, so that their positions follow later edits."""
    marks = defaultdict(list)
    for bridge in bridges:
        filled = bridge.fate == Fate.APPLIED and bridge.bases is not None
        for end in bridge.ends:
            inset = bridge.trims[end != bridge.from_end] if filled and bridge.trims else 0
            marks[end >> 1].append(BridgeEnd(bridge, inset if end & 1 else len(drafts[end >> 1]) - inset, not end & 1))
    return [replace(draft, marks=(*draft.marks, *marks[i])) for i, draft in enumerate(drafts)]


def _with_fill(draft: Draft, bridge: Bridge) -> tuple[Draft, int, int]:
    """The draft with the bridge's own bases for its trimmed end; how much of it to keep; and of the next to skip."""
    off_end, off_start = bridge.trims or (0, 0)
    if bridge.bases is None:
        return draft, len(draft) - off_end, off_start
    draft = draft.followed_by(Draft(bridge.bases), len(draft) - off_end, 0)
    return draft, len(draft), off_start


def _without_filled_repeats(draft: Draft, left: Bridge | None, right: Bridge | None) -> Draft:
    """The draft without the unresolved repeats that it stopped in, at each end whose bridge has bases of its own."""
    start, stop = (b.trims[0] if b and b.trims and b.bases is not None else -1 for b in (left, right))
    kept = (r for r in draft.repeats if r.resolved or (r.start > start and r.stop < len(draft) - stop))
    return replace(draft, repeats=tuple(kept))


def splice(drafts: list[Draft], bridges: BridgeSet) -> list[Draft]:
    """One joined draft for each chain of applied bridges. A bridge across a gap is left to the scaffolds."""
    drafts, joined, applied = marked(drafts, [b for b in bridges.judged if b.has_bases]), [], bridges.applied
    drafts = [_without_filled_repeats(d, applied.get(2 * i + 1), applied.get(2 * i)) for i, d in enumerate(drafts)]
    for chain in bridges.chains():
        draft, *others = (drafts[vertex >> 1].turned() if vertex & 1 else drafts[vertex >> 1] for vertex in chain)
        for vertex, other in zip(chain, others, strict=False):
            draft, kept, skipped = _with_fill(draft, applied[vertex])
            draft = draft.followed_by(other, kept, skipped)
        if bridges.is_circle(chain):
            filled, kept, skipped = _with_fill(draft, applied[chain[-1]])
            draft = filled.closed(kept, skipped) if kept > skipped else draft
        joined.append(draft)
    return joined


def _was_cut(bridge: Bridge, places: list[tuple[int, int, bool]], draft: Draft) -> bool:
    """Whether an applied bridge no longer joins its ends. `draft` holds the first of their places."""
    if len(places) == 1:
        why = draft.right_end if places[0][2] else draft.left_end
        return bridge.to_end is not None or why == End.UNCERTAIN_COPIES
    (contig, start, forward), (other, stop, _) = places
    return contig != other or not (draft.circular or forward or 2 * (stop - start) < len(draft))


def placed_bridges(drafts: list[Draft]) -> tuple[PlacedBridge, ...]:
    """The rows of the table `bridge`: every judged bridge, at its positions on the final contigs."""
    places, found = defaultdict(list), []
    for contig, draft in enumerate(drafts):
        for mark in draft.marks:
            if isinstance(mark, BridgeEnd):
                places[mark.bridge].append((contig, mark.position, mark.forward))
    for bridge, own in places.items():
        own, fate = sorted(own)[:2], bridge.fate
        if fate == Fate.APPLIED and _was_cut(bridge, own, drafts[own[0][0]]):
            own, fate = [(contig, len(drafts[contig]) * forward, forward) for contig, _, forward in own], Fate.CUT
        other: tuple[int | None, int | None, bool | None] = own[1] if own[1:] else (None, None, None)
        weighed = bridge.length, bridge.support, bridge.against, round(float(bridge.score), 2), str(fate)
        row = bridge.kind, *own[0], *other, *weighed
        found.append(PlacedBridge(*row))
    found.sort(key=lambda b: (b.contig, b.position, b.forward, -b.score, b.to_contig or 0, b.kind, b.length or 0))
    # Of the ways from one place to sequence that is in no contig, the best of each kind says all.
    return tuple({b if b.to_contig is not None else astuple(b)[:4]: b for b in found[::-1]}.values())[::-1]
