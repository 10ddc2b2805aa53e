"""Moves the dead ends of drafts to where the long reads stop, and finds the true ends of a false circle."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from operator import add

import numpy as np

from assembler.finishing.terminal import MAX_GENOME, MIN_PILE, start_pile, terminal_repeat
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Calls, Int64s, reverse_complement
from assembler.restoration.placement import ReadPlacement

NEAR = 30  # bases by which errors and trimming scatter the ends of reads that stop at one place
LONE_SHARE = 0.1  # of the depth a little further in: an end that fewer reads reach is an adapter or a chimera's
SHOULDER = 200  # bases; how much further in


def _outer_bases(placement: ReadPlacement, contig: int, left: bool) -> tuple[int, Calls]:
    """How much of an end too few reads reach; or else the bases by which its middle read goes on, pointing outwards."""
    found, reads = placement.voters, placement.reads.sequences
    rows = np.arange(*np.searchsorted(found.target, (contig, contig + 1)))
    short = found.start[rows] if left else placement.lengths[contig] - found.stop[rows]
    needed = max(2, int(LONE_SHARE * (short <= short.min(initial=MAX_GENOME) + SHOULDER).sum()))
    if len(rows) < needed or (lone := int(np.sort(short)[needed - 1])):
        return lone if len(rows) >= needed else 0, reads.calls[:0]
    rows = rows[short == 0]
    fragment = found.fragment[rows]
    beyond = found.fragment_start[rows] if left else reads.lengths[fragment >> 1] - found.fragment_stop[rows]
    middle = np.argsort(beyond, kind="stable")[(len(rows) - 1) // 2]
    calls = reads.oriented(int(fragment[middle]) ^ left)
    return 0, calls[len(calls) - beyond[middle] :]


def with_true_ends(placement: ReadPlacement, drafts: list[Draft], extend: bool) -> list[Draft]:
    """The placement's voted `drafts`, with each dead end cut back, or extended, to where the reads stop."""
    found = []
    for contig, draft in enumerate(drafts):
        (left, before), (right, after) = (
            _outer_bases(placement, contig, is_left) if why == End.NO_COVERAGE else (0, draft.calls[:0])
            for is_left, why in ((True, draft.left_end), (False, draft.right_end))
        )
        if 0 < left + right < len(draft):
            draft = draft.part(left, len(draft) - right, End.NO_COVERAGE)
        if extend and len(before) + len(after):
            calls = np.concatenate([reverse_complement(before), draft.calls, after])
            draft = draft.rewritten(calls, partial(add, len(before)))
        found.append(draft)
    return found


def _gathered(places: Int64s, length: int) -> Int64s:
    """The places, with those near the commonest few moved onto them."""
    places = places % length
    for at in np.argsort(-np.bincount(places, minlength=1), kind="stable")[: 4 * NEAR][::-1].tolist():
        places[np.abs((places - at + length // 2) % length - length // 2) <= NEAR] = at
    return places


def mark_termini(placement: ReadPlacement, profile: SampleProfile) -> ReadPlacement:
    """The placement, with a terminal repeat marked on each circle at which the reads begin and stop."""
    found, drafts = placement.voters, list(placement.drafts)
    rest = placement.reads.sequences.lengths[found.fragment >> 1] - found.fragment_stop
    for contig in np.flatnonzero((placement.lengths <= MAX_GENOME) & (placement.depths >= MIN_PILE)).tolist():
        own, draft, depth = found.target == contig, drafts[contig], placement.depths[contig]
        tips = found.start[own & (found.fragment_start <= 3 * NEAR)], found.stop[own & (rest <= 3 * NEAR)]
        start, stop = (start_pile(_gathered(at.astype(np.int64), len(draft)), len(draft), depth) for at in tips)
        if draft.circular and start is not None and stop is not None:
            starts, stops = found.start[own].astype(np.int64), found.stop[own].astype(np.int64)
            if repeat := terminal_repeat(placement, contig, profile, (start, stop), starts, stops, stops - starts):
                drafts[contig] = replace(draft, repeats=(*draft.repeats, repeat))
    return replace(placement, drafts=drafts)
