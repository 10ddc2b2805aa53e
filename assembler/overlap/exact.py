"""Exact overlaps from a prefix index: Quiroz-Ibarra et al., section 3.1."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.align.mapping import BATCH_CALLS
from assembler.align.pairwise import orient, same_base
from assembler.model.sequences import Calls, Flags, Int32s, Int64s, Sequences
from assembler.overlap.graph import Overlaps
from assembler.runtime.kernels import kernel
from assembler.runtime.threads import in_threads

PREFIX = 25  # bases in a key; the rest of an overlap is compared base by base
TOP_LEVELS = 11  # of the prefix tree, which are one table
MAX_SUCCESSORS = 10  # for one fragment: shorter overlaps only repeat what the longer ones say


class PrefixIndex(NamedTuple):
    """The fragments sorted by their first `size` bases, in place of a prefix tree."""

    size: int
    shift: int
    branches: Int32s  # keys with these top bits are entries branches[top]:branches[top + 1]
    keys: Int64s
    fragments: Int32s


def _index(reads: Sequences, chosen: Flags, size: int) -> PrefixIndex:
    read = np.flatnonzero(chosen)
    keys = np.zeros((2, len(read)), np.int64)
    for i in range(size):
        keys[0] = keys[0] << 2 | reads.calls[reads.offsets[read] + i] & 3
        keys[1] = keys[1] << 2 | reads.calls[reads.offsets[read + 1] - 1 - i] & 3 ^ 3
    order, levels = np.argsort(keys, axis=None, kind="stable"), min(size, TOP_LEVELS)
    ordered, shift = keys.ravel()[order], 2 * (size - levels)
    branches = np.r_[0, np.cumsum(np.bincount(ordered >> shift, minlength=4**levels))].astype(np.int32)
    return PrefixIndex(size, shift, branches, ordered, np.r_[2 * read, 2 * read + 1][order].astype(np.int32))


@kernel
def _continues(own: Calls, at: int, other: Calls, flipped: int) -> bool:
    """Whether `other`, reverse-complemented if flipped, matches own[at:] until one of them ends."""
    for i in range(min(len(own) - at, len(other))):
        if not same_base(own[at + i], other[len(other) - 1 - i] ^ 3 if flipped else other[i]):
            return False
    return True


@kernel
def _search(
    calls: Calls, offsets: Int64s, vertices: Int64s, index: PrefixIndex, min_length: int, containing: bool,
    spare: Calls, rows: Int32s,
) -> int:  # fmt: skip
    """Look each suffix up, longest first, for containments or else for dovetails. Returns the rows needed."""
    count = 0
    for vertex in vertices:
        read, first, key, duplicate = vertex >> 1, count, 0, False
        own = orient(calls[offsets[read] : offsets[read + 1]], vertex & 1, spare)
        for at in range(1 - index.size, len(own) - min_length + 1):
            key = (key << 2 | own[at + index.size - 1] & 3) & (1 << 2 * index.size) - 1
            for entry in range(index.branches[key >> index.shift], index.branches[(key >> index.shift) + 1]):
                if at < 0 or duplicate or (count - first == MAX_SUCCESSORS and not containing):
                    break
                other = index.fragments[entry] >> 1
                if index.keys[entry] != key or other == read:
                    continue
                size, flipped = offsets[other + 1] - offsets[other], index.fragments[entry] & 1
                inside = at + size <= len(own)
                if inside != containing or (at == 0 and not inside):
                    continue
                if _continues(own, at, calls[offsets[other] : offsets[other + 1]], flipped):
                    if size == len(own) and inside and other < read:
                        count, duplicate = first, True  # the earlier read speaks for both
                        break
                    if count < len(rows):
                        rows[count, 0], rows[count, 1], rows[count, 2] = vertex, index.fragments[entry], at
                    count += 1
    return count


def _rows(reads: Sequences, chosen: Flags, min_length: int, containing: bool, threads: int) -> Int32s:
    """A row of (fragment, other fragment, indent) for each containment, or else for each dovetail."""
    index, longest = _index(reads, chosen, min(PREFIX, min_length)), int(reads.lengths.max(initial=0))

    def search(batch: tuple[int, int]) -> Int32s:
        read = batch[0] + np.flatnonzero(chosen[batch[0] : batch[1]])
        vertices = 2 * read if containing else np.r_[2 * read, 2 * read + 1]
        rows, count = np.empty((0, 3), np.int32), MAX_SUCCESSORS * len(vertices) + 1
        while count > len(rows):
            rows = np.empty((count, 3), np.int32)
            count = _search(
                reads.calls, reads.offsets, vertices, index, min_length, containing, np.empty(longest, np.uint8), rows
            )
        return rows[:count].copy()

    return np.concatenate(in_threads(search, reads.batches(BATCH_CALLS), threads))


def exact_overlaps(reads: Sequences, min_length: int, threads: int) -> Overlaps:
    """One container for each duplicate or contained read, and the dovetails between the other reads."""
    lengths = reads.lengths.astype(np.int32)
    usable = lengths >= min_length
    inside = _rows(reads, usable, min_length, True, threads)
    inside = inside[np.unique(inside[:, 1] >> 1, return_index=True)[1]]
    usable[inside[:, 1] >> 1] = False
    rows = _rows(reads, usable, min_length, False, threads)
    rows = rows[np.argsort(rows[:, 2] - lengths[rows[:, 0] >> 1], kind="stable")]
    pair = np.sort(rows[:, :2] >> 1, axis=1).view(np.int64)
    left, right, indent = np.concatenate([inside, rows[np.unique(pair, return_index=True)[1]]]).T.copy()
    overhang = indent + lengths[right >> 1] - lengths[left >> 1]
    length = lengths[right >> 1] - np.maximum(overhang, 0)
    # With no errors, the likelihood of an overlap is its length.
    return Overlaps(
        left, right, overhang <= 0, indent, overhang, length, np.zeros_like(length), length.astype(float),
        np.zeros(len(left), np.uint8),
    )  # fmt: skip
