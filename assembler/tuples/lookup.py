"""Looks up known tuples (k-mers) in sequences, and reports them as runs of consecutive rows."""

from __future__ import annotations

import numpy as np

from assembler.align.seeds import canonical_keys, hash_key, reversed_bases
from assembler.model.dataset import Runs
from assembler.model.sequences import (
    BATCH_CALLS,
    KNOWN,
    Calls,
    Flags,
    Int32s,
    Int64s,
    Sequences,
    batches_in,
    offsets_of,
)
from assembler.runtime.kernels import hot_kernel, inner_kernel, prefetch
from assembler.runtime.threads import in_threads
from assembler.tuples.counting import LOOKAHEAD, counted_part

TAG_MASK, ID_MASK = (1 << 30) - 1, (1 << 32) - 1  # a slot holds part of the hash above 2 * (row + 1) + strand
GROUP_READS, GROUP_CALLS = 64, 1 << 13  # of reads that are looked up by turns, so that they wait for memory together
USUAL_RUN = 96  # rows that are prefetched for a run
KEPT_TURNS = 3  # of a loop: the first two show its links in and round, and the last its link out


@hot_kernel
def _convert_keys(keys: Int64s, size: int, to_canonical: bool, out: Int64s) -> None:
    """Convert plain keys to the form that `canonical_keys` writes, or back."""
    for i in range(len(keys)):
        key = keys[i] if to_canonical else keys[i] >> 1
        other = reversed_bases(~key) >> 64 - 2 * size & (1 << 2 * size) - 1
        out[i] = min(2 * key, 2 * other + 1) if to_canonical else (other if keys[i] & 1 else key)


def canonical_form(keys: Int64s, size: int) -> Int64s:
    """Convert plain keys to the form that `canonical_keys` writes."""
    canonical = np.empty_like(keys)
    _convert_keys(keys, size, True, canonical)
    return canonical


def plain_keys(canonical: Int64s, size: int) -> Int64s:
    """Convert canonical keys back to the k-mers on the strand that they were read from."""
    keys = np.empty_like(canonical)
    _convert_keys(canonical, size, False, keys)
    return keys


@inner_kernel
def _home_slot(key: int, slots: Int64s) -> int:
    return hash_key(key >> 1) >> 30 & len(slots) - 1


@inner_kernel
def _prefetch_slots(key: int, slots: Int64s) -> None:
    slot = _home_slot(key, slots)
    prefetch(slots, slot)
    prefetch(slots, slot + 5)  # a search may run into the next cache line


@hot_kernel
def _insert(canonical: Int64s, first: int, slots: Int64s) -> None:
    for row in range(first, len(canonical)):
        _prefetch_slots(canonical[min(row + LOOKAHEAD, len(canonical) - 1)], slots)
        slot = _home_slot(canonical[row], slots)
        while slots[slot]:
            slot = slot + 1 & len(slots) - 1
        slots[slot] = (hash_key(canonical[row] >> 1) & TAG_MASK) << 32 | 2 * row + 2 | canonical[row] & 1


@inner_kernel
def _find(key: int, slots: Int64s, canonical: Int64s, surely: bool) -> int:
    """The k-mer's tuple id, or -1. Unless `surely`, it goes by the slots alone, and is wrong once in a billion."""
    slot, tag = _home_slot(key, slots), hash_key(key >> 1) & TAG_MASK
    while key >= 0 and slots[slot]:
        found = (slots[slot] & ID_MASK) - 2 ^ key & 1
        if slots[slot] >> 32 == tag and (not surely or canonical[found >> 1] ^ key <= 1):
            return found
        slot = slot + 1 & len(slots) - 1
    return -1


@inner_kernel
def _palindrome_strand(calls: Calls, start: int, size: int) -> int:
    """The strand, 0 or 1, to give a k-mer that is its own reverse complement; 0 for any other k-mer.

    The nearest flanking bases that are not complementary decide, so that reads from both strands of a locus agree.
    """
    left, right = start + size // 2 - 1, start + size // 2
    for _ in range(size):
        if left < 0 or right == len(calls) or min(calls[left], calls[right]) < KNOWN:
            break
        if (calls[left] ^ calls[right]) & 3 != 3:
            return int(left < start and calls[left] & 3 > (calls[right] & 3) ^ 3)
        left, right = left - 1, right + 1
    return 0


@inner_kernel
def _prefetch_step(keys: Int64s, size: int, slots: Int64s, canonical: Int64s) -> None:
    """Start to load what `_step` will need."""
    found = _find(keys[0], slots, canonical, False)
    if found < 0:
        for key in keys[1 : size + 1]:
            _prefetch_slots(key, slots)
    else:
        for ahead in range(0, min(len(keys), USUAL_RUN) + 7, 8):
            prefetch(canonical, (found >> 1) + (-ahead if found & 1 else ahead))


@inner_kernel
def _step(keys: Int64s, size: int, slots: Int64s, canonical: Int64s) -> tuple[int, int]:
    """The tuple id and length of the run that the keys begin with, or -1 and how many of them to pass over."""
    found, length = _find(keys[0], slots, canonical, True), 1
    if found < 0:  # an error spoils `size` in a row
        while length < min(size, len(keys)) and _find(keys[length], slots, canonical, False) < 0:
            length += 1
    else:
        row, strand = found >> 1, found & 1
        room, step = min(len(keys), row + 1 if strand else len(canonical) - row), 1 - 2 * strand
        while length < room and canonical[np.uint64(row + step * length)] ^ keys[np.uint64(length)] == strand:
            length += 1
    return found, length


@inner_kernel
def _append_run(runs: Int32s, count: int, position: int, tuple_id: int, length: int, looping: bool) -> int:
    """Add a run to a read's `count`, and return their new number."""
    again = looping and count >= KEPT_TURNS
    for run in range(count - KEPT_TURNS * again, count):
        again &= runs[run, 1] == tuple_id and runs[run, 2] == length
    count -= again
    runs[count, 0], runs[count, 1], runs[count, 2] = position, tuple_id, length
    return count + 1


@inner_kernel
def _find_in_group(
    starts: Int64s, size: int, canonical: Int64s, slots: Int64s, keys: Int64s, work: Int64s, looping: Flags,
    counts: Int64s, runs: Int32s,
) -> None:  # fmt: skip
    """Find the runs of a few reads. Each has its keys, and room for its runs, from `starts[read] - starts[0]` on."""
    waiting, at, stop, left = work[0], work[1], work[2], len(counts)
    while left:
        kept = 0
        for read in waiting[:left]:
            if at[read] < stop[read]:
                _prefetch_step(keys[at[read] : stop[read]], size, slots, canonical)
                waiting[kept], kept = read, kept + 1
        left = kept
        for read in waiting[:left]:
            start, i, again = starts[read] - starts[0], at[read], True
            while again:
                found, length = _step(keys[i : stop[read]], size, slots, canonical)
                if found >= 0:
                    counts[read] = _append_run(runs[start:], counts[read], i - start, found, length, looping[read])
                i += length
                again = i < stop[read] and keys[i] == keys[i - length]  # another turn of a loop need not wait
            at[read] = i
            _prefetch_slots(keys[i], slots)


@hot_kernel
def _find_runs(
    calls: Calls, offsets: Int64s, shared: Int32s, size: int, canonical: Int64s, slots: Int64s, keys: Int64s,
    work: Int64s, looping: Flags, counts: Int64s, runs: Int32s,
) -> int:  # fmt: skip
    """Write (position, tuple id, length) rows to `runs` and each read's number to `counts`. Returns the total."""
    count = last = 0
    while last < len(counts):
        first = last
        while last < min(len(counts), first + work.shape[1]) and offsets[last] - offsets[first] < GROUP_CALLS:
            part, start = counted_part(calls, offsets, shared, last, size), offsets[last] - offsets[first]
            tuples = canonical_keys(part, size, keys[start:])
            for i in range(tuples * (size % 2 == 0)):
                keys[start + i] |= _palindrome_strand(part, i, size)
            _prefetch_slots(keys[start], slots)
            work[0, last - first], work[1, last - first], work[2, last - first] = last - first, start, start + tuples
            last += 1
        own = runs[count:]
        _find_in_group(offsets[first:], size, canonical, slots, keys, work, looping[first:], counts[first:last], own)
        for read in range(first, last):
            for run in range(offsets[read] - offsets[first], offsets[read] - offsets[first] + counts[read]):
                runs[count, 0], runs[count, 1], runs[count, 2] = own[run, 0], own[run, 1], own[run, 2]
                count += 1
    return count


class TupleIndex:
    """A hash table from a k-mer, on either strand, to its row in `keys`."""

    def __init__(self, keys: Int64s, size: int) -> None:
        self.size, self.canonical, self.slots = size, np.zeros(0, np.int64), np.zeros(0, np.int64)
        self.add(canonical_form(keys, size))

    def add(self, canonical: Int64s) -> None:
        """Index further k-mers, as `canonical_keys` writes them, in the next rows."""
        first = len(self.canonical)
        self.canonical = np.append(self.canonical, canonical) if first else canonical
        if len(self.slots) < (slots := 1 << (len(self.canonical) * 3 // 2 + 1).bit_length()):
            first, self.slots = 0, np.zeros(slots, np.int64)
        _insert(self.canonical, first, self.slots)

    def runs(
        self, sequences: Sequences, threads: int, shared: Int32s | None = None, looping: Flags | None = None
    ) -> Runs:
        """The runs of indexed k-mers in each sequence, without the `shared` bases that overlap its mate.

        A sequence flagged as `looping` keeps only KEPT_TURNS of the same run in a row.
        """
        flags = np.zeros(len(sequences), bool) if looping is None else looping
        skipped = np.zeros(len(sequences), np.int32) if shared is None else shared
        counts = np.zeros(len(sequences), np.int64)
        longest = int(sequences.lengths.max(initial=0))

        def find(batch: tuple[int, int]) -> Int32s:
            first, last = batch
            offsets = sequences.offsets[first : last + 1]
            runs = np.empty((offsets[-1] - offsets[0], 3), np.int32)
            count = _find_runs(
                sequences.calls, offsets, skipped[first:last], self.size, self.canonical, self.slots,
                np.zeros(GROUP_CALLS + longest + 1, np.int64), np.empty((3, GROUP_READS), np.int64),
                flags[first:last], counts[first:last], runs,
            )  # fmt: skip
            return runs[:count].copy()

        parts = []
        for first, last in sequences.in_passing():
            own = batches_in(sequences.offsets[first : last + 1], BATCH_CALLS)
            parts += in_threads(find, [(first + a, first + b) for a, b in own], threads)
        return Runs(offsets_of(counts), *(np.concatenate([part[:, i] for part in parts]) for i in range(3)))


def with_new_tuples(
    keys: Int64s, size: int, sequences: Sequences, threads: int, shared: Int32s | None = None
) -> tuple[Int64s, Runs]:
    """`keys` extended by the sequences' other k-mers, and the sequences' runs on the result.

    The runs leave out the `shared` bases that overlap a mate.
    """
    index = TupleIndex(keys, size)
    runs, found = index.runs(sequences, threads), np.empty(len(sequences.calls) + 1, np.int64)
    count = _list_missing(sequences.calls, sequences.offsets, size, runs.offsets, runs.position, runs.length, found)
    found = found[:count].copy()
    if not len(found) and shared is None:
        return keys, runs
    found = found[np.sort(np.unique(found >> 1, return_index=True)[1])]
    index.add(found)
    runs = index.runs(sequences, threads, shared)
    del index  # before the keys are copied
    return np.append(keys, plain_keys(found, size)), runs


@hot_kernel
def _list_missing(
    calls: Calls, offsets: Int64s, size: int, run_offsets: Int64s, position: Int32s, length: Int32s, found: Int64s
) -> int:
    """Write the canonical keys of the k-mers that no run covers to `found`, and return their number."""
    count = 0
    for read in range(len(offsets) - 1):
        keys = found[count:]
        tuples = canonical_keys(calls[offsets[read] : offsets[read + 1]], size, keys)
        for run in range(run_offsets[read], run_offsets[read + 1]):
            for i in range(position[run], position[run] + length[run]):
                keys[i] = -1
        for i in range(tuples):
            found[count] = keys[i]
            count += keys[i] >= 0
    return count
