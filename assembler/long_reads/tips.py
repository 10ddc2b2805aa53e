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


def _overhang(placement: ReadPlacement, contig: int, left: bool) -> Calls:
    """The bases by which the middle one of the reads that reach an end goes beyond it, pointing outwards."""
    found, reads = placement.voters, placement.reads.sequences
    reaches = found.start == 0 if left else found.stop == placement.lengths[contig]
    rows = np.flatnonzero((found.target == contig) & reaches)
    beyond = (
        found.fragment_start[rows] if left else reads.lengths[found.fragment[rows] >> 1] - found.fragment_stop[rows]
    )
    if len(rows) < 2:
        return reads.calls[:0]
    middle = np.argsort(beyond, kind="stable")[(len(rows) - 1) // 2]
    fragment = reads.oriented(int(found.fragment[rows[middle]]) ^ left)
    return fragment[len(fragment) - beyond[middle] :]


def extended(placement: ReadPlacement, drafts: list[Draft]) -> list[Draft]:
    """The `drafts`, which are the placement's voted, each dead end as far as half of its reads go."""
    found = []
    for contig, draft in enumerate(drafts):
        before, after = (
            _overhang(placement, contig, left) if why == End.NO_COVERAGE else draft.calls[:0]
            for left, why in ((True, draft.left_end), (False, draft.right_end))
        )
        calls = np.concatenate([reverse_complement(before), draft.calls, after])
        found.append(draft.rewritten(calls, partial(add, len(before))))
    return found


def _lone_bases(distances: Int64s) -> int:
    """How much of an end too few reads reach, given how far short of it each read stops."""
    distances = np.sort(distances)
    needed = max(2, int(LONE_SHARE * np.searchsorted(distances, distances[0] + SHOULDER)))
    return int(distances[min(needed, len(distances)) - 1])


def trimmed(placement: ReadPlacement, drafts: list[Draft]) -> list[Draft]:
    """The `drafts`, which are the placement's voted, without the bases at a dead end that too few reads hold."""
    found, drafts = placement.voters, list(drafts)
    for contig, draft in enumerate(drafts):
        if (own := found.target == contig).any():
            left = _lone_bases(found.start[own]) * (draft.left_end == End.NO_COVERAGE)
            right = _lone_bases(placement.lengths[contig] - found.stop[own]) * (draft.right_end == End.NO_COVERAGE)
            if 0 < left + right < len(draft):
                drafts[contig] = draft.part(left, len(draft) - right, End.NO_COVERAGE)
    return drafts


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
