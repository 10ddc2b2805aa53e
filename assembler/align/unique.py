"""Places the reads that lie in unique sequence from their first seed alone.

Most reads fit where that seed points, on a stretch whose seeds occur nowhere else. Their other seeds could only say the
same, and in a large index each would wait for memory.
"""

from __future__ import annotations

import numpy as np

from assembler.align.pairwise import count_mismatches, orient
from assembler.align.seeds import SeedIndex, ask_entries, bucket_of, list_seeds
from assembler.model.sequences import Calls, Int32s, Int64s, Sequences, offsets_of
from assembler.runtime.kernels import hot_kernel, int64, prefetch, prefetch_calls

HEAD_SEEDS = 32  # places at a read's start; an index of one seed in eight has none of them for one read in seventy
MIN_SEED_LENGTHS = 5  # in a read with a mismatch, which spoils too few of its seeds to hide a second place
BLOCK = 64  # bases of the targets that are called unique or not together
GROUP_READS = 32  # that take each step together, so that they wait for memory together


class UniquePlacer:
    """The stretches of some targets that hold no seed which their index has twice."""

    def __init__(self, targets: Sequences, index: SeedIndex) -> None:
        self.targets, self.index = targets, index
        keys, places = index.entries[:, 0] >> 1, index.entries[:, 1]
        order = np.argsort(keys)
        twins = np.flatnonzero(np.diff(keys[order]) == 0)
        places = places[order[np.append(twins, twins + 1)]]
        blocks = (targets.offsets[places >> 32] + (places & 0xFFFFFFFF)) // BLOCK
        self._repeated = offsets_of(np.bincount(blocks, minlength=len(targets.calls) // BLOCK + 1)).astype(np.int32)

    def place(self, reads: Sequences, chosen: Int64s, longest: int) -> Int32s:
        """For each chosen read, its strand, target, start and mismatches. Those are -1 if it needs a full search."""
        found = np.full((4, len(chosen)), -1, np.int32)
        _place_unique(
            reads.calls, reads.offsets, chosen, self.targets.calls, self.targets.offsets, self.index, self._repeated,
            np.empty(GROUP_READS + HEAD_SEEDS, np.int64), np.empty(GROUP_READS + HEAD_SEEDS, np.int32),
            np.empty(longest, np.uint8), found,
        )  # fmt: skip
        return found


@hot_kernel
def _place_unique(
    calls: Calls, offsets: Int64s, chosen: Int64s, target_calls: Calls, target_offsets: Int64s, index: SeedIndex,
    repeated: Int32s, keys: Int64s, positions: Int32s, oriented: Calls, found: Int32s,
) -> None:  # fmt: skip
    """`repeated` counts the repeated seeds before each block."""
    for first in range(0, len(chosen), GROUP_READS):
        reads = chosen[first : first + GROUP_READS]
        strand, target, start, edits = found[0, first:], found[1, first:], found[2, first:], found[3, first:]
        for i in range(len(reads)):
            prefetch_calls(calls, offsets[chosen[min(first + i + 4, len(chosen) - 1)]])
            head = calls[offsets[reads[i]] : offsets[reads[i] + 1]][: index.size + HEAD_SEEDS - 1]
            if not list_seeds(head, index.size, index.skip_mask, int64(1), keys[i:], positions[i:]):
                keys[i] = -1
            prefetch(index.bucket_offsets, bucket_of(keys[i], index.bucket_offsets))
        ask_entries(keys[: len(reads)], index)
        for i in range(len(reads)):
            bucket, size = bucket_of(keys[i], index.bucket_offsets), offsets[reads[i] + 1] - offsets[reads[i]]
            for entry in range(index.bucket_offsets[bucket], index.bucket_offsets[bucket + 1]):
                if 0 <= index.entries[entry, 0] ^ keys[i] <= 1:
                    strand[i], target[i] = index.entries[entry, 0] ^ keys[i], index.entries[entry, 1] >> 32
                    before = size - index.size - positions[i] if strand[i] else positions[i]
                    start[i] = (index.entries[entry, 1] & 0xFFFFFFFF) - before
                    prefetch_calls(target_calls, target_offsets[target[i]] + start[i])
                    break
        for i in range(len(reads)):
            own, at = calls[offsets[reads[i]] : offsets[reads[i] + 1]], target_offsets[max(target[i], 0)] + start[i]
            if start[i] < 0 or at + len(own) > target_offsets[target[i] + 1]:
                continue
            if repeated[at // BLOCK] == repeated[(at + len(own) - 1) // BLOCK + 1]:
                wrong = count_mismatches(orient(own, strand[i], oriented), target_calls[at : at + len(own)])
                edits[i] = wrong if wrong <= (len(own) >= MIN_SEED_LENGTHS * index.size) else -1
