"""Counts tuples (k-mers) in hash tables, one partition of the hash range at a time, to bound memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.align.seeds import canonical_keys, hash_key
from assembler.model.dataset import Reads
from assembler.model.sequences import Calls, Int32s, Int64s
from assembler.runtime.kernels import hot_kernel, inline_kernel, inner_kernel, prefetch

SLOT_BYTES = 16  # a key, then its count above the position where it was first seen
POSITION_BITS = 34  # room for 17 billion bases
MAX_COUNT = (1 << 63 - POSITION_BITS) - 1  # counts stop here
SLOTS_PER_TUPLE = 1.6  # linear probing stays short at this load
MAX_LOAD = 0.9  # past this load, start again with a larger table
LOOKAHEAD = 128  # slots prefetched ahead of use: memory answers in the time that so many take
QUEUE_SIZE = 2048  # tuples gathered between visits to the table
SPECTRUM_BINS = 1 << 14


@dataclass(frozen=True)
class Counts:
    """One partition's k-mers that reach the minimum count, unordered, and the spectrum of all its k-mers."""

    canonical: Int64s  # as canonical_keys gave them where first seen
    multiplicity: Int32s
    first_seen: Int64s
    spectrum: Int64s


@inline_kernel
def counted_part(calls: Calls, offsets: Int64s, shared: Int32s, read: int, size: int) -> Calls:
    """The read without the k-mers that its overlapping mate also covers. The first of those stays, to link the two."""
    return calls[offsets[read] : offsets[read + 1] - max(shared[read] - size, 0)]


@inner_kernel
def _add(keys: Int64s, positions: Int64s, homes: Int64s, table: Int64s, used: int) -> int:
    """Count each key, from its home in the table on. Returns the slots now `used`, or -1 if the table is too small."""
    for i in range(min(LOOKAHEAD, len(keys))):
        prefetch(table, homes[i])
    for i in range(len(keys)):
        ahead = homes[min(i + LOOKAHEAD, len(keys) - 1)]
        prefetch(table, ahead)
        prefetch(table, ahead + 5)  # a search may run into the next cache line
        at = homes[i]
        while table[at + 1] and table[at] ^ keys[i] > 1:
            at = at + 2 if at + 2 < len(table) else 0
        if not table[at + 1]:
            table[at], table[at + 1] = keys[i], positions[i]
            used += 1
            if 2 * used > MAX_LOAD * len(table):
                return -1
        if table[at + 1] >> POSITION_BITS < MAX_COUNT:
            table[at + 1] += 1 << POSITION_BITS
    return used


@hot_kernel
def _count(
    calls: Calls,
    offsets: Int64s,
    shared: Int32s,
    size: int,
    partition: int,
    partitions: int,
    table: Int64s,
    work: Int64s,
    used: int,
) -> int:
    """Count the k-mers of one partition. Returns the slots now `used`, or -1 if the table is too small."""
    keys, wanted, queued_key, queued_at, homes = work[0], work[1], work[2], work[3], work[4]
    slots, queued = len(table) // 2, np.uint64(0)
    lowest, beyond = -(-(partition << 16) // partitions), -(-(partition + 1 << 16) // partitions)  # of 16 hash bits
    for read in range(len(offsets) - 1):
        count, at = canonical_keys(counted_part(calls, offsets, shared, read, size), size, keys), offsets[read]
        for i in range(count):  # apart from the next loop, so that the compiler can vectorise it
            top = hash_key(keys[i] >> 1) >> 46
            wanted[i] = (keys[i] >= 0) & (top >= lowest) & (top < beyond)
        before = queued
        for i in range(count):
            queued_at[queued] = i
            queued += np.uint64(wanted[i])
        for j in range(before, queued):  # only this partition's few need more than their index
            key = keys[np.uint64(queued_at[j])]
            queued_key[j], queued_at[j] = key, queued_at[j] + at
            homes[j] = 2 * ((hash_key(key >> 1) >> 14 & 0xFFFFFFFF) * slots >> 32)
        if queued >= QUEUE_SIZE or read == len(offsets) - 2:
            used, queued = _add(queued_key[:queued], queued_at, homes, table, used), np.uint64(0)
            if used < 0:
                break
    return used


@hot_kernel
def _compact(table: Int64s, min_count: int, spectrum: Int64s) -> int:
    """Fill `spectrum`, move the k-mers seen at least `min_count` times to the front, and return their number."""
    kept = 0
    for slot in range(len(table) // 2):
        key, value = table[2 * slot], table[2 * slot + 1]
        table[2 * kept], table[2 * kept + 1] = key, value
        kept += value >> POSITION_BITS >= min_count
        spectrum[min(value >> POSITION_BITS, len(spectrum) - 1)] += 1
    spectrum[0] = 0
    return kept


def count_partitions(
    reads: Reads, size: int, chosen: range, partitions: int, expected: int, min_count: int
) -> list[Counts]:
    """Count the k-mers whose hash falls in each chosen one of `partitions` equal ranges. `expected` sizes the table."""
    work = np.empty((5, QUEUE_SIZE + int(reads.sequences.lengths.max(initial=0)) + 1), np.int64)
    calls, offsets = reads.sequences.calls, reads.sequences.offsets
    table, found = np.empty(2 * (int(expected * SLOTS_PER_TUPLE) + QUEUE_SIZE), np.int64), list[Counts]()
    while len(found) < len(chosen):
        table[:] = used = 0  # quicker than fresh pages
        for first, last in reads.sequences.in_passing():
            own = calls, offsets[first : last + 1], reads.shared[first:last]
            if (used := _count(*own, size, chosen[len(found)], partitions, table, work, used)) < 0:
                table = np.empty(2 * len(table), np.int64)
                break
        else:
            found.append(_counts_in(table, min_count))
    return found


def _counts_in(table: Int64s, min_count: int) -> Counts:
    spectrum = np.zeros(SPECTRUM_BINS, np.int64)
    kept = table[: 2 * _compact(table, min_count, spectrum)]
    values = kept[1::2]
    multiplicity = (values >> POSITION_BITS).astype(np.int32)
    return Counts(kept[::2].copy(), multiplicity, values & (1 << POSITION_BITS) - 1, spectrum)
