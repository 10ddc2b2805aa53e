"""Finds where the long reads contradict a draft: they stop aligning there, and go on as other sequence.

The cause is a false join, or a long indel in the one read that the draft was spelled from. Or they simply end there:
all chimeras of an amplicon have the same junction, and so vouch for each other.
"""

from __future__ import annotations

import numpy as np

from assembler.long_reads.spanning import RAGGED
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.sequences import Flags, offsets_of
from assembler.model.statistics import depth_on
from assembler.restoration.consensus import MIN_AGREEING
from assembler.restoration.placement import ReadPlacement

REACH = 100  # bases on each side of a place that a read must hold to vouch for it
AGAINST = 12  # clipped ends for each read that runs through. The rest of a collapsed array gives fewer, as a rule.


def _contradicted(placement: ReadPlacement, clipped_only: bool) -> Flags:
    """A mask of the bases of all drafts, end to end, where many pieces end and few run through."""
    found, offsets = placement.voters, offsets_of(placement.lengths)
    size, start, stop = placement.lengths[found.target], found.start.astype(np.int64), found.stop.astype(np.int64)
    linear = np.array([not draft.circular for draft in placement.drafts], bool)[found.target]
    long = stop - start > 2 * REACH
    first = (start + REACH) % size
    through = depth_on(offsets, found.target[long], first[long], (first + stop - start - 2 * REACH)[long])
    rest = placement.reads.sequences.lengths[found.fragment >> 1] - found.fragment_stop
    clipped = np.zeros_like(through)
    for at, beyond in (start, found.fragment_start), (stop, rest):
        inner = np.where(linear, (at > 2 * RAGGED) & (at < size - 2 * RAGGED), stop - start < size - RAGGED)
        own = long & inner & ((beyond > RAGGED) | (not clipped_only))
        first = (at[own] - REACH // 2) % size[own]
        clipped += depth_on(offsets, found.target[own], first, first + REACH)
    usual = np.repeat(placement.depths, placement.lengths)
    return (clipped >= np.maximum(2 * MIN_AGREEING, AGAINST * through)) & (AGAINST * through < usual)


def cut_at_breaks(placement: ReadPlacement) -> list[Draft] | None:
    """The drafts without the places that their reads contradict, or None if there are none."""
    if not (wrong := _contradicted(placement, False)).any():
        return None
    parts, edges = [], np.cumsum(placement.lengths)[:-1]
    masks = np.split(wrong, edges), np.split(_contradicted(placement, True), edges)
    for draft, own, clipped in zip(placement.drafts, *masks, strict=True):
        at = np.flatnonzero(own)
        stretches = [a for a in np.split(at, np.flatnonzero(np.diff(at) > RAGGED) + 1) if len(a)]
        why = End.UNCONFIRMED if clipped.any() else End.NO_COVERAGE
        parts += draft.without([(int(a[0]), int(a[-1]) + 1) for a in stretches], why)
    return parts
