"""Copies some of many sequences, so that the rest need not be in memory."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from assembler.model.sequences import RESIDENT_CALLS, Calls, Int64s, Sequences, offsets_of
from assembler.runtime.kernels import kernel
from assembler.runtime.memory import let_go
from assembler.runtime.threads import in_threads

GATHERED_CALLS = 2 * RESIDENT_CALLS  # so many are small beside the rest of a job; twice as many are used where they lie
MAX_SHARE = 0.5  # of the calls; a copy of more would save little


@kernel
def copy_sequences(source: Calls, source_starts: Int64s, sizes: Int64s, target: Calls, target_starts: Int64s) -> None:
    for item in range(len(sizes)):
        old, new = source[source_starts[item] :], target[target_starts[item] :]
        for i in range(sizes[item]):
            new[i] = old[i]


def picked(reads: Sequences, ascending: NDArray[np.integer], threads: int = 1) -> Sequences:
    """A copy of these reads, made in passing.

    The reads of one stretch of a genome lie all over their mapped file, so using them there takes up all its pages.
    """
    starts, sizes = reads.offsets[ascending], reads.lengths_of(ascending)
    found = Sequences(np.empty(sizes.sum(), np.uint8), offsets_of(sizes))

    def copy(batch: tuple[int, int]) -> None:
        own = slice(*np.searchsorted(ascending, batch))
        copy_sequences(reads.calls, starts[own], sizes[own], found.calls, found.offsets[own])
        let_go(reads.calls)

    in_threads(copy, reads.batches(RESIDENT_CALLS // threads), threads)
    return found


def gathered(reads: Sequences, chosen: NDArray[np.integer], threads: int = 1) -> Sequences:
    """The reads under their own numbers. If they are many, only the chosen have calls, and those are `picked`."""
    if len(reads.calls) < 2 * GATHERED_CALLS:
        return reads
    sizes = np.zeros(len(reads), np.int64)
    sizes[chosen] = reads.lengths_of(chosen)
    if sizes.sum() > MAX_SHARE * len(reads.calls):
        return reads
    return Sequences(picked(reads, np.flatnonzero(sizes), threads).calls, offsets_of(sizes))
