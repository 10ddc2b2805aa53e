"""Drops low-complexity reads (one short unit repeated, such as poly-A) when a sample has very many of them.

Such a read visits its loop once for each turn and aligns everywhere in a run, so it costs a hundred times what another
does. It does not link the run to its flanks, and in such numbers its depth says nothing of the run's length.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.model.dataset import Dataset, Reads
from assembler.model.sequences import Calls, Flags, Int64s
from assembler.runtime.kernels import hot_kernel

MAX_LOW_COMPLEXITY = 5_000  # reads: more than 10 kb of microsatellite gives at 50x
PERIODS = (4, 5, 6)  # every unit of up to six bases comes again at one of these
MIN_IDENTITY = 0.85  # share of bases that equal the base one period later; each error spoils two
SAMPLING = 101  # one read in so many; odd, so that both mates are seen


@hot_kernel
def flag_periodic(calls: Calls, offsets: Int64s, found: Flags) -> None:
    """Flags the reads that are periodic with a unit of up to six bases."""
    for read in range(len(found)):
        own = calls[offsets[read] : offsets[read + 1]]
        for period in PERIODS:
            compared, unlike = len(own) - period, 0
            for i in range(compared):
                unlike += (own[i] ^ own[i + period]) & 3 != 0
                if compared - unlike <= MIN_IDENTITY * compared:
                    break
            found[read] |= compared > 0 and compared - unlike > MIN_IDENTITY * compared


def low_complexity_reads(reads: Reads) -> Flags:
    """A mask of the low-complexity reads if they exceed `MAX_LOW_COMPLEXITY`, and else of none."""
    found, sequences = np.zeros(len(reads), bool), reads.sequences
    # A sample tells first, so that most datasets are not read through.
    if len(reads) > MAX_LOW_COMPLEXITY and not reads.long:
        for first, last in sequences.in_passing():
            sample = sequences.take(np.arange(first, last, SAMPLING))
            flag_periodic(sample.calls, sample.offsets, found[first:][: len(sample)])
        if 2 * SAMPLING * found.sum() > MAX_LOW_COMPLEXITY:
            found[:] = False
            for first, last in sequences.in_passing():
                flag_periodic(sequences.calls, sequences.offsets[first : last + 1], found[first:last])
    return found & (found.sum() > MAX_LOW_COMPLEXITY)


def without_low_complexity(dataset: Dataset) -> tuple[Dataset, int]:
    """The dataset with its `low_complexity_reads` emptied, and how many they are."""
    if not (dropped := low_complexity_reads(dataset.reads)).any():
        return dataset, 0
    tuples = replace(dataset.tuples, runs=dataset.tuples.runs.emptied(dropped))
    return replace(dataset, reads=dataset.reads.emptied(dropped), tuples=tuples), int(dropped.sum())
