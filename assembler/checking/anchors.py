"""Exact matches between a contig and a map, and the best chain of them, which may cross gaps of any size."""

from __future__ import annotations

import numpy as np

from assembler.align.pairwise import same_base
from assembler.align.seeds import canonical_keys
from assembler.model.sequences import Calls, Int64s
from assembler.runtime.kernels import kernel

SEED = 17  # bases; odd, so that none is its own reverse complement, and seldom shared by chance by two plasmids
MAX_HITS = 64  # a seed that is commoner in one record only slows the search: a match is extended through it
LOOKBACK = 2_000  # anchors tried as the one before, beside the best so far
GAP_COST, SHIFT_COST = 1, 4  # in matched bases; each also grows with the logarithm of its size

# The columns of an anchor.
ON_CONTIG, ON_MAP, SIZE = range(3)


def stranded_keys(calls: Calls, size: int = SEED) -> Int64s:
    """A number for each k-mer, the same only for the same bases on the same strand, or -1 if it has an N."""
    keys = np.empty(len(calls) + 1, np.int64)
    return keys[: canonical_keys(np.ascontiguousarray(calls), size, keys)]


@kernel
def _extend_hits(contig: Calls, record: Calls, first: Int64s, last: Int64s, places: Int64s) -> Int64s:
    """The maximal exact match around each hit, once. Seed q of the contig lies at `places[first[q]:last[q]]`."""
    anchors = [(0, 0, 0)][:0]
    reached = {0: 0}  # by diagonal: where on the contig its last match stops
    for q in range(len(first)):
        for hit in range(first[q], last[q] if last[q] - first[q] <= MAX_HITS else 0):
            shift = places[hit] - q
            if shift in reached and reached[shift] > q:
                continue
            start = stop = q
            while min(start, start + shift) > 0 and same_base(contig[start - 1], record[start + shift - 1]):
                start -= 1
            while stop < min(len(contig), len(record) - shift) and same_base(contig[stop], record[stop + shift]):
                stop += 1
            reached[shift] = stop
            anchors.append((start, start + shift, stop - start))
    rows = np.empty((len(anchors), 3), np.int64)
    for i, anchor in enumerate(anchors):
        rows[i, ON_CONTIG], rows[i, ON_MAP], rows[i, SIZE] = anchor
    return rows


class AnchorIndex:
    """The sorted seeds of one record."""

    def __init__(self, record: Calls) -> None:
        keys = stranded_keys(record)
        order = np.argsort(keys, kind="stable")
        self.record, self.places = np.ascontiguousarray(record), order[keys[order] >= 0]
        self.keys = keys[self.places]

    def anchors(self, contig: Calls) -> Int64s:
        """A row for each exact match of at least SEED bases with this strand of the contig."""
        keys = stranded_keys(contig)
        first, last = (np.searchsorted(self.keys, keys, side) for side in ("left", "right"))  # type: ignore[call-overload]
        return _extend_hits(np.ascontiguousarray(contig), self.record, first, last, self.places)


def shared_seeds(one: Calls, other: Calls, size: int) -> float:
    """The share of the k-mers of the longer sequence that the shorter one has too, on the same strand."""
    fewer, more = sorted((stranded_keys(one, size), stranded_keys(other, size)), key=len)
    return float(np.isin(more, fewer[fewer >= 0]).sum() / max(len(more), 1))


@kernel
def _link(anchors: Int64s) -> tuple[Int64s, Int64s]:
    """For each anchor, the score of the best chain that ends with it, and the anchor before it there, or -1."""
    scores, before, leader = anchors[:, SIZE].copy(), np.full(len(anchors), -1), 0
    for i in range(len(anchors)):
        oldest = max(i - LOOKBACK, 0)
        for tried in range(oldest - (leader < oldest), i):
            j = tried if tried >= oldest else leader
            on_contig = anchors[i, ON_CONTIG] - anchors[j, ON_CONTIG] - anchors[j, SIZE]
            on_map = anchors[i, ON_MAP] - anchors[j, ON_MAP] - anchors[j, SIZE]
            gap, shift = min(on_contig, on_map), abs(on_contig - on_map)
            score = scores[j] + anchors[i, SIZE] + min(gap, 0)  # bases that both anchors claim count once
            if score <= max(scores[i], scores[j]) or -gap >= anchors[j, SIZE]:
                continue
            if gap > 0:
                score -= GAP_COST + int(np.log2(gap))
            if shift:
                score -= SHIFT_COST + 2 * int(np.log2(shift))
            if score > scores[i]:
                scores[i], before[i] = score, j
        if scores[i] > scores[leader]:
            leader = i
    return scores, before


def best_chain(anchors: Int64s) -> tuple[int, Int64s]:
    """The score and the anchors of the best chain that ascends on both sequences, cut so that none overlap."""
    if not len(anchors):
        return 0, anchors
    anchors = anchors[np.lexsort((anchors[:, ON_MAP], anchors[:, ON_CONTIG]))]
    scores, before = _link(anchors)
    chosen = [int(np.argmax(scores))]
    while before[chosen[-1]] >= 0:
        chosen.append(before[chosen[-1]])
    chain = anchors[chosen[::-1]]
    overlap = np.maximum(chain[:-1, :SIZE] + chain[:-1, SIZE:] - chain[1:, :SIZE], 0).max(axis=1, keepdims=True)
    chain[1:] += overlap * np.array([1, 1, -1])
    return int(scores.max()), chain


def rotated(anchors: Int64s, column: int, origin: int, length: int) -> Int64s:
    """The anchors once the circle of that column starts at `origin`. One that lies across it is cut in two."""
    heads = anchors.copy()
    heads[:, column] = (heads[:, column] - origin) % length
    room = length - heads[:, column]
    tails = (heads + room[:, None] * np.array([1, 1, -1]))[heads[:, SIZE] > room]
    tails[:, column] = 0
    heads[:, SIZE] = np.minimum(heads[:, SIZE], room)
    return np.concatenate([heads, tails])
