"""Spectral error correction: Li (2008), section 4.2.2.

A tuple (k-mer) is solid if it is frequent, and otherwise weak. An orphan is a weak one that is one edit from a solid.
"""

from __future__ import annotations

import numpy as np

from assembler.align.mapping import BATCH_CALLS
from assembler.align.pairwise import orient
from assembler.model.sequences import KNOWN, Calls, Int64s, Sequences, offsets_of
from assembler.runtime.kernels import int64, kernel
from assembler.runtime.threads import in_threads

MIN_SOLID = 3  # solid tuples that a change must give, short of the read's end: one may be chance
BASES_PER_CHANGE = 10  # the paper's delta: a read may be changed at one base in this many


@kernel
def _solid_after(solid: Int64s, size: int, key: int, calls: Calls, at: int) -> int:
    """How many tuples in a row are solid: the key's, and those that calls[at:] continue it with, up to `size`."""
    for count in range(size):
        low, high = 0, len(solid)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if solid[middle] < key else (low, middle)
        if low == len(solid) or solid[low] != key:
            return count
        if at + count >= len(calls):
            break
        key = (key << 2 | calls[at + count] & 3) & (1 << 2 * size) - 1
    return size


@kernel
def _correct_forwards(calls: Calls, solid: Int64s, size: int, out: Calls) -> int:
    """Where a weak tuple follows a solid one, make the one edit that gives the most solid ones, if no other
    base does as well. Returns the calls written."""
    mask, changes = (1 << 2 * size) - 1, len(calls) // BASES_PER_CHANGE
    key = at = count = int64(0)
    was_solid = False
    while at < len(calls):
        call, used = calls[at], 1
        is_solid = count >= size - 1 and _solid_after(solid, size, (key << 2 | call & 3) & mask, calls, len(calls)) > 0
        if was_solid and not is_solid and changes:
            best, tied, best_call, best_used = 0, False, call, 1
            for edit in range(9):  # a wrong base, a lost base, or an extra one
                skipped = 1 if edit < 4 else 0 if edit < 8 else 2
                if at + skipped > len(calls):
                    continue
                other = np.uint8(edit & 3 | KNOWN) if edit < 8 else calls[at + 1]
                score = _solid_after(solid, size, (key << 2 | int64(other) & 3) & mask, calls, at + skipped)
                if score > best:
                    best, tied, best_call, best_used = score, False, other, skipped
                elif score == best and (other ^ best_call) & 3:
                    tied = True
            if best >= MIN_SOLID and not tied:
                call, used, is_solid, changes = best_call, best_used, True, changes - 1
        out[count], key, was_solid = call, (key << 2 | call & 3) & mask, is_solid
        count, at = count + 1, at + used
    return count


@kernel
def _correct(
    calls: Calls, offsets: Int64s, solid: Int64s, size: int, spare: Calls, out: Calls, lengths: Int64s
) -> None:
    at, half = 0, len(spare) // 2
    for read in range(len(lengths)):
        count = _correct_forwards(calls[offsets[read] : offsets[read + 1]], solid, size, spare)
        count = _correct_forwards(orient(spare[:count], int64(1), spare[half:]), solid, size, spare)
        lengths[read] = len(orient(spare[:count], int64(1), out[at:]))
        at += count


def correct_orphans(reads: Sequences, solid_keys: Int64s, size: int, threads: int) -> Sequences:
    """The reads with their orphan k-mers corrected, by one pass in each direction. `size` is k."""
    reverse = np.zeros_like(solid_keys)
    for i in range(size):
        reverse = reverse << 2 | solid_keys >> 2 * i & 3 ^ 3
    solid, longest = np.sort(np.r_[solid_keys, reverse]), int(reads.lengths.max(initial=0))

    def correct(batch: tuple[int, int]) -> Sequences:
        offsets = reads.offsets[batch[0] : batch[1] + 1]
        out, lengths = np.empty(2 * (offsets[-1] - offsets[0]), np.uint8), np.empty(len(offsets) - 1, np.int64)
        _correct(reads.calls, offsets, solid, size, np.empty(4 * longest, np.uint8), out, lengths)
        return Sequences(out[: lengths.sum()].copy(), offsets_of(lengths))

    return Sequences.joined(in_threads(correct, reads.batches(BATCH_CALLS), threads))
