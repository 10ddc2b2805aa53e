"""Finds the repeats of the drafts by matching them to each other, and holds each to the long reads that span it.

A layout can pass through a repeat that it did not see. One that no read spans is counted if it is a tandem array, and
otherwise cut.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.align.chaining import ChainRules, Matches
from assembler.graph.bubbles import MAX_COPY_DIVERGENCE, MINOR_SHARE
from assembler.long_reads.redundancy import matches_between
from assembler.long_reads.spanning import KIND
from assembler.model.assembly import End, Repeat
from assembler.model.bridge import Bridge, BridgeEnd, Fate
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Floats
from assembler.repeats.naming import periodic_extent, repeat_name
from assembler.restoration.placement import ReadPlacement
from assembler.traversal.bridges.scoring import score_bridges
from assembler.traversal.odds import MIN_SCORE

MIN_REPEAT = 200  # bases of a match; every long read spans less
FLANK = 50  # bases on each side of a repeat that a spanning read must hold
UNIT_DRIFT = 0.1  # by which the copies of one array may differ in length
MIN_SPANNING = 2  # reads that settle an array's length; one may have lost a copy in the pore or the tube


def self_matches(drafts: list[Draft], depths: Floats, threads: int) -> Matches:
    """The matches within and between the drafts. A far thinner draft makes no repeat of a deeper one's sequence."""
    rules = ChainRules.of(MAX_COPY_DIVERGENCE, sum(map(len, drafts)))
    found = matches_between(drafts, rules, MIN_REPEAT, threads)
    return found.take(depths[found.other >> 1] >= MINOR_SHARE * depths[found.own])


def clear_origin(draft: Draft, starts: np.ndarray, stops: np.ndarray) -> Draft:
    """A circle turned to begin in its longest stretch outside these ranges."""
    if not draft.circular or not len(starts):
        return draft
    order = np.argsort(starts)
    reached = np.maximum(np.maximum.accumulate(stops[order]), stops.max() - len(draft))
    gaps = np.append(starts[order][1:], starts.min() + len(draft)) - reached
    return draft.rotated(int(reached[gaps.argmax()] + gaps.max() // 2) % len(draft))


def _unresolved(name: str, kind: str, contig: int, start: int, stop: int, unit: int, copies: float) -> Repeat:
    return Repeat(name, kind, contig, start, stop, unit, copies, copies, copies, None, None, "none", False)


def _arrays(draft: Draft, own: Matches, contig: int) -> list[Repeat]:
    """The tandem arrays: stretches that match themselves a unit further on. The longest is kept where they overlap."""
    period, found = own.other_start - own.start, list[Repeat]()
    tandem = np.flatnonzero((own.other == 2 * contig) & (period > 0) & (own.other_start <= own.stop + MIN_REPEAT))
    for i in tandem[np.argsort(own.start[tandem] - own.other_stop[tandem], kind="stable")].tolist():
        start, stop = int(own.start[i]), int(own.other_stop[i])
        if any(start < array.stop - FLANK and array.start + FLANK < stop for array in found):
            continue
        alike = (np.abs(own.start[tandem] - start) <= MIN_REPEAT) & (own.other_stop[tandem] >= stop - MIN_REPEAT)
        unit = int(period[tandem[alike]].min())
        # An indel in one copy breaks the match in several.
        parts = np.flatnonzero((own.other == 2 * contig) & (np.abs(period - unit) <= UNIT_DRIFT * unit))
        for _ in parts:
            near = parts[(own.start[parts] < stop) & (own.other_stop[parts] > start)]
            start, stop = int(own.start[near].min()), int(own.other_stop[near].max())
        first, last = near[own.start[near].argmin()], near[own.other_stop[near].argmax()]
        start = periodic_extent(draft.calls, start, int(period[first]))[0]
        stop = periodic_extent(draft.calls, int(own.stop[last]) - 1, int(own.other_stop[last] - own.stop[last]))[1]
        copies, name = round((stop - start) / unit, 2), repeat_name(draft.calls[start : start + unit])
        found.append(_unresolved(name, "tandem", contig, start, stop, unit, copies))
    return found


def _dispersed(draft: Draft, own: Matches, contig: int, arrays: list[Repeat]) -> list[Repeat]:
    """The other matches that lie within no longer one. `copies` counts the places that hold most of each."""
    found, reached = [], 0
    for i in np.lexsort((-own.stop, own.start)).tolist():
        start, stop = int(own.start[i]), int(own.stop[i])
        inside = any(start >= array.start - MIN_REPEAT and stop <= array.stop + MIN_REPEAT for array in arrays)
        if inside or stop <= reached + FLANK:
            continue
        alike = 2 * (np.minimum(own.stop, stop) - np.maximum(own.start, start)) > stop - start
        kind = "inverted" if (own.other[alike] == 2 * contig + 1).all() else "dispersed"
        name, copies, reached = repeat_name(draft.calls[start:stop]), float(alike.sum() + 1), stop
        found.append(_unresolved(name, kind, contig, start, stop, stop - start, copies))
    return found


def with_repeats(drafts: list[Draft], depths: Floats, threads: int) -> list[Draft]:
    """The drafts with their repeats listed, as unresolved. Those at a draft's end are tails, and left out."""
    found = self_matches(drafts, depths, threads)
    if any(drafts[i].circular for i in np.unique(found.own).tolist()):
        drafts = [
            clear_origin(d, found.start[found.own == i], found.stop[found.own == i]) for i, d in enumerate(drafts)
        ]
        found = self_matches(drafts, depths, threads)
    listed = []
    for contig, draft in enumerate(drafts):
        own = found.take(found.own == contig)
        arrays = _arrays(draft, own, contig)
        repeats = arrays + _dispersed(draft, own, contig, arrays)
        listed.append(
            replace(draft, repeats=tuple(r for r in repeats if 2 * FLANK < r.start < r.stop < len(draft) - 2 * FLANK))
        )
    return listed


def spanning_reads(placement: ReadPlacement, contig: int, repeat: Repeat) -> int:
    """The pieces of reads that hold a repeat and both its flanks."""
    found, length = placement.voters, placement.lengths[contig]
    rows = slice(*np.searchsorted(found.target, (contig, contig + 1)))
    lead = (repeat.start - FLANK - found.start[rows]) % length
    return int((lead + repeat.stop - repeat.start + 2 * FLANK <= found.stop[rows] - found.start[rows]).sum())


def with_spanned_repeats(placement: ReadPlacement, profile: SampleProfile) -> ReadPlacement:
    """The placement with each repeat that reads span resolved, and a scored bridge on all but open arrays."""
    drafts = []
    for contig, draft in enumerate(placement.drafts):
        repeats, marks = [], list(draft.marks)
        for repeat in draft.repeats:
            support = spanning_reads(placement, contig, repeat)
            if repeat.evidence != "none" or (repeat.kind == "tandem" and support < MIN_SPANNING):
                repeats.append(repeat)
                continue
            (bridge,) = score_bridges([Bridge(0, 1, KIND, repeat.stop - repeat.start, support=support)], profile)
            if bridge.score >= MIN_SCORE:
                bridge = replace(bridge, fate=Fate.APPLIED)
                repeat = replace(repeat, evidence="fragments", resolved=True, probability=1.0)
            repeats.append(repeat)
            marks += BridgeEnd(bridge, repeat.start, True), BridgeEnd(bridge, repeat.stop % len(draft), False)
        drafts.append(replace(draft, repeats=tuple(repeats), marks=tuple(marks)))
    return replace(placement, drafts=drafts)


def cut_open_repeats(draft: Draft) -> list[Draft]:
    """The draft, cut in the middle of each repeat that no read spans and that is no array."""
    middles = {(r.start + r.stop) // 2 % len(draft) for r in draft.repeats if not r.resolved and r.kind != "tandem"}
    return draft.without([(at, at) for at in sorted(middles)], End.REPEAT)
