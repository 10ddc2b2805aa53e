"""Counts tuples (k-mers) in hash tables, one partition of the hash range at a time, to bound memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.align.seeds import canonical_keys, hash_key
from assembler.model.dataset import Reads
from assembler.model.sequences import Calls, Int32s, Int64s
from assembler.runtime.kernels import hot_kernel, inline_kernel, prefetch

SLOT_BYTES = 16  # a key, then its count above the position where it was first seen
POSITION_BITS = 34  # room for 17 billion bases
MAX_COUNT = (1 << 63 - POSITION_BITS) - 1  # counts stop here
SLOTS_PER_TUPLE = 1.6  # linear probing stays short at this load
MAX_LOAD = 0.9  # past this load, start again with a larger table
LOOKAHEAD = 24  # slots prefetched ahead of use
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
    keys, queued_key, queued_at, queued_slot = work[0], work[1], work[2], work[3]
    slots = len(table) // 2
    queued = 0
    for read in range(len(offsets) - 1):
        for i in range(canonical_keys(counted_part(calls, offsets, shared, read, size), size, keys)):
            mixed = hash_key(keys[i] >> 1)
            queued_key[queued], queued_at[queued] = keys[i], offsets[read] + i
            queued_slot[queued] = (mixed >> 14 & 0xFFFFFFFF) * slots >> 32
            queued += (keys[i] >= 0) & ((mixed >> 46) * partitions >> 16 == partition)
        if queued < QUEUE_SIZE and read < len(offsets) - 2:
            continue
        for i in range(queued):
            prefetch(table, 2 * queued_slot[min(i + LOOKAHEAD, queued - 1)])
            slot = queued_slot[i]
            while table[2 * slot + 1] and table[2 * slot] ^ queued_key[i] > 1:
                slot = slot + 1 if slot + 1 < slots else 0
            if not table[2 * slot + 1]:
                table[2 * slot], table[2 * slot + 1] = queued_key[i], queued_at[i]
                used += 1
                if used > MAX_LOAD * slots:
                    return -1
            if table[2 * slot + 1] >> POSITION_BITS < MAX_COUNT:
                table[2 * slot + 1] += 1 << POSITION_BITS
        queued = 0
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


def count_partition(reads: Reads, size: int, partition: int, partitions: int, expected: int, min_count: int) -> Counts:
    """Count the k-mers whose hash falls in one of `partitions` equal ranges. `expected` sizes the first table."""
    work = np.empty((4, QUEUE_SIZE + int(reads.sequences.lengths.max(initial=0)) + 1), np.int64)
    calls, offsets = reads.sequences.calls, reads.sequences.offsets
    slots, used = int(expected * SLOTS_PER_TUPLE) + QUEUE_SIZE, -1
    while used < 0:
        table, slots, used = np.zeros(2 * slots, np.int64), 2 * slots, 0
        for first, last in reads.sequences.in_passing():
            own = calls, offsets[first : last + 1], reads.shared[first:last]
            if (used := _count(*own, size, partition, partitions, table, work, used)) < 0:
                break
    spectrum = np.zeros(SPECTRUM_BINS, np.int64)
    kept = table[: 2 * _compact(table, min_count, spectrum)]
    values = kept[1::2]
    multiplicity = (values >> POSITION_BITS).astype(np.int32)
    return Counts(kept[::2].copy(), multiplicity, values & (1 << POSITION_BITS) - 1, spectrum)
