"""Moves the dead ends of drafts to where the long reads stop."""

from __future__ import annotations

from functools import partial
from operator import add

import numpy as np

from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.sequences import Calls, reverse_complement
from assembler.restoration.placement import ReadPlacement

LONE_SHARE = 0.1  # of the depth a little further in: an end that fewer reads reach is an adapter or a chimera's
SHOULDER = 200  # bases; how much further in
DEAD_ENDS = End.NO_COVERAGE, End.TERMINUS


def _outer_bases(placement: ReadPlacement, contig: int, left: bool) -> tuple[int, Calls]:
    """How much of an end too few reads reach; or else the bases by which its middle read goes on, pointing outwards."""
    found, reads = placement.voters, placement.reads.sequences
    rows = np.arange(*np.searchsorted(found.target, (contig, contig + 1)))
    short = found.start[rows] if left else placement.lengths[contig] - found.stop[rows]
    needed = max(2, int(LONE_SHARE * (short <= short.min(initial=placement.lengths[contig]) + SHOULDER).sum()))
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
            _outer_bases(placement, contig, is_left) if why in DEAD_ENDS else (0, draft.calls[:0])
            for is_left, why in ((True, draft.left_end), (False, draft.right_end))
        )
        if 0 < left + right < len(draft):
            draft = draft.part(left, len(draft), draft.left_end).part(0, len(draft) - left - right, draft.right_end)
        if extend and len(before) + len(after):
            calls = np.concatenate([reverse_complement(before), draft.calls, after])
            draft = draft.rewritten(calls, partial(add, len(before)))
        found.append(draft)
    return found
