"""Drops low-complexity reads (one short unit repeated, such as poly-A) when a sample has very many of them.

Such a read visits its loop once for each turn and aligns everywhere in a run, so it costs a hundred times what another
does. It does not link the run to its flanks, and in such numbers its depth says nothing of the run's length.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.model.dataset import Dataset
from assembler.model.sequences import BATCH_CALLS, Flags, Sequences, offsets_of

MAX_LOW_COMPLEXITY = 5_000  # reads: more than 10 kb of microsatellite gives at 50x
PERIODS = (4, 5, 6)  # every unit of up to six bases comes again at one of these
MIN_IDENTITY = 0.85  # share of bases that equal the base one period later; each error spoils two


def _is_low_complexity(reads: Sequences) -> Flags:
    """Flags the reads that are periodic with a unit of up to six bases."""
    found = np.zeros(len(reads), bool)
    for first, last in reads.batches(BATCH_CALLS):
        offsets = reads.offsets[first : last + 1]
        bases, start, stop = (
            reads.calls[offsets[0] : offsets[-1]] & 3,
            offsets[:-1] - offsets[0],
            offsets[1:] - offsets[0],
        )
        for period in PERIODS:
            alike = offsets_of(bases == np.roll(bases, -period))
            end = np.maximum(stop - period, start)
            found[first:last] |= alike[end] - alike[start] > MIN_IDENTITY * (end - start)
    return found


def without_low_complexity(dataset: Dataset) -> tuple[Dataset, int]:
    """Empties the low-complexity reads if they exceed `MAX_LOW_COMPLEXITY`. Returns the dataset and how many."""
    reads, runs = dataset.reads, dataset.tuples.runs
    lengths, run_counts = reads.sequences.lengths, np.diff(runs.offsets)
    # A run ends with each turn of a loop, so this finds most such reads at no cost.
    looping = run_counts > 1 + np.maximum(lengths - dataset.tuples.size, 0) // (2 * max(PERIODS))
    if looping.sum() <= MAX_LOW_COMPLEXITY:
        return dataset, 0
    dropped = _is_low_complexity(reads.sequences)
    if dropped.sum() <= MAX_LOW_COMPLEXITY:
        return dataset, 0
    tuples = replace(dataset.tuples, runs=runs.emptied(dropped))
    return replace(dataset, reads=reads.emptied(dropped), tuples=tuples), int(dropped.sum())
