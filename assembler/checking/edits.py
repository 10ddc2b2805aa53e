"""Turns the gaps of a chain into edits. Applied to the map, the edits give the contig, and each event is one edit."""

from __future__ import annotations

from itertools import pairwise
from math import log
from typing import NamedTuple

import numpy as np

from assembler.checking.anchors import shared_seeds
from assembler.checking.views import Masks, View, calls_of, other_strand
from assembler.model.sequences import Int64s
from assembler.runtime.kernels import inline_kernel, kernel

# Costs under which an indel stays in one piece, and unrelated bases are cheaper to replace whole than to align.
MISMATCH, GAP_OPEN, GAP_EXTEND = 6, 7, 2
MAX_CELLS = 4_000_000  # of one alignment's table; a longer gap with no anchor in it holds unrelated bases
CHANCE_MARGIN = 3  # bases beyond the longest match that two unrelated sequences are expected to have
MIN_INVERSION = 8  # bases; a shorter one is as likely to be a few substitutions
LIKENESS_SEED, MIN_LIKENESS = 12, 0.5  # two sequences are copies if they share half of such k-mers: 95% of their bases

_PAIRED, _MAP_ONLY, _CONTIG_ONLY = range(3)


class Edit(NamedTuple):
    """The map's bases `start:stop` are replaced by the contig's `contig_start:contig_stop`."""

    start: int
    stop: int
    contig_start: int
    contig_stop: int

    @property
    def removed(self) -> int:
        return self.stop - self.start

    @property
    def added(self) -> int:
        return self.contig_stop - self.contig_start

    @property
    def size(self) -> int:
        return max(self.removed, self.added)

    def moved(self, on_map: int, on_contig: int) -> Edit:
        return Edit(
            self.start + on_map, self.stop + on_map, self.contig_start + on_contig, self.contig_stop + on_contig
        )


def are_copies(one: Masks, other: Masks) -> bool:
    """Whether two sequences are the same but for a few changes."""
    return np.array_equal(one, other) or shared_seeds(calls_of(one), calls_of(other), LIKENESS_SEED) >= MIN_LIKENESS


def is_inversion(expected: Masks, found: Masks) -> bool:
    if min(len(expected), len(found)) < MIN_INVERSION or 2 * min(len(expected), len(found)) < max(
        len(expected), len(found)
    ):
        return False
    return are_copies(other_strand(expected), found) and not are_copies(expected, found)


@kernel
def align_with_gaps(expected: Masks, found: Masks) -> Int64s:
    """The pairs of positions that agree in the cheapest global alignment with affine gap costs (Gotoh 1982)."""
    costs = np.full((len(expected) + 1, len(found) + 1, 3), 1 << 28, np.int32)
    costs[0, 0, _PAIRED] = 0
    for i in range(len(expected) + 1):
        for j in range(len(found) + 1):
            if i and j:
                costs[i, j, _PAIRED] = _least(costs, i - 1, j - 1, _PAIRED)[0] + MISMATCH * (
                    not expected[i - 1] & found[j - 1]
                )
            if i:
                costs[i, j, _MAP_ONLY] = _least(costs, i - 1, j, _MAP_ONLY)[0] + GAP_EXTEND
            if j:
                costs[i, j, _CONTIG_ONLY] = _least(costs, i, j - 1, _CONTIG_ONLY)[0] + GAP_EXTEND
    i, j, state = len(expected), len(found), _PAIRED
    pairs, at = np.empty((min(i, j), 2), np.int64), min(i, j)
    while i or j:
        state = _least(costs, i, j, state)[1]
        i, j = i - (state != _CONTIG_ONLY), j - (state != _MAP_ONLY)
        if state == _PAIRED and expected[i] & found[j]:
            at -= 1
            pairs[at, 0], pairs[at, 1] = i, j
    return pairs[at:]


@inline_kernel
def _least(costs: np.ndarray, i: int, j: int, following: int) -> tuple[int, int]:
    """The least cost of going from a cell into the `following` state, and the cell's state that gives it."""
    least, best = 1 << 30, 0
    for state in range(3):
        cost = costs[i, j, state] + GAP_OPEN * (following != _PAIRED and following != state)
        if cost < least:
            least, best = cost, state
    return least, best


def common_start(one: Masks, other: Masks) -> int:
    """How many of their first bases agree."""
    size = min(len(one), len(other))
    return int(np.argmin(np.append(one[:size] & other[:size], 0) != 0))


def _gap_edits(expected: Masks, found: Masks) -> list[Edit]:
    """The edits that turn one stretch into the other."""
    head = common_start(expected, found)
    tail = common_start(expected[head:][::-1], found[head:][::-1])
    whole = Edit(head, len(expected) - tail, head, len(found) - tail)
    expected, found = expected[whole.start : whole.stop], found[whole.contig_start : whole.contig_stop]
    cells = whole.removed * whole.added
    if not 1 < cells <= MAX_CELLS or is_inversion(expected, found):
        return [whole] if whole.size else []
    pairs = align_with_gaps(np.ascontiguousarray(expected), np.ascontiguousarray(found))
    edges = np.vstack([[-1, -1], pairs, [len(expected), len(found)]]) + head
    edits: list[Edit] = []
    for at in np.flatnonzero(np.diff(edges, axis=0).max(axis=1) > 1).tolist():
        (start, contig_start), (stop, contig_stop) = (edges[at] + 1).tolist(), edges[at + 1].tolist()
        edit = Edit(start, stop, contig_start, contig_stop)
        # A few bases that agree between two long gaps do so by chance.
        while edits and edit.start - edits[-1].stop < min(
            log(cells, 4) + CHANCE_MARGIN, (edit.size + edits[-1].size) / 2
        ):
            earlier = edits.pop()
            edit = edit._replace(start=earlier.start, contig_start=earlier.contig_start)
        edits.append(edit)
    return edits


def slack(edit: Edit, on_map: View, on_contig: View, room: int, leftwards: bool) -> int:
    """How many bases, up to `room`, a plain insertion or deletion can slide along a repeat and give the same contig."""
    if edit.removed and edit.added:
        return 0
    view, start, stop = (on_map, edit.start, edit.stop) if edit.removed else (on_contig, *edit[2:])
    reach = 64
    while True:  # most slide a few bases, and `room` may be a chromosome
        reach = min(8 * reach, room)
        if leftwards:
            moved = common_start(view.cut(start - reach, start)[::-1], view.cut(stop - reach, stop)[::-1])
        else:
            moved = common_start(view.cut(start, start + reach), view.cut(stop, stop + reach))
        if moved < reach or reach == room:
            return moved


def find_edits(on_map: View, on_contig: View, chain: Int64s) -> list[Edit]:
    """The edits between two whole views, around the chain's anchors. An indel lies as far left as it can."""
    anchors = [(0, 0, 0), *chain.tolist(), (on_contig.size, on_map.size, 0)]
    edits: list[Edit] = []
    for (q, t, size), (next_q, next_t, _) in pairwise(anchors):
        for found in _gap_edits(on_map.cut(t + size, next_t), on_contig.cut(q + size, next_q)):
            edit = found.moved(t + size, q + size)
            while True:
                room = edit.start - (edits[-1].stop if edits else 0)
                moved = _slide(edit, on_map, on_contig, room)
                edit = edit.moved(-moved, -moved)
                # Two pieces of one indel, which a repeat let the chain part, meet again.
                if not edits or moved < room or (edit.removed + edits[-1].removed and edit.added + edits[-1].added):
                    break
                earlier = edits.pop()
                edit = edit._replace(start=earlier.start, contig_start=earlier.contig_start)
            edits.append(edit)
    return edits


def _slide(edit: Edit, on_map: View, on_contig: View, room: int) -> int:
    """The slack to the left, short of any ambiguous base of the map, beyond which the contig might not follow."""
    moved = slack(edit, on_map, on_contig, room, leftwards=True)
    return common_start(
        on_map.cut(edit.stop - moved, edit.stop)[::-1], on_contig.cut(edit.contig_stop - moved, edit.contig_stop)[::-1]
    )
