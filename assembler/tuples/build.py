"""Builds a dataset's tuples (k-mers) from its reads, with estimates of coverage and error rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import chain

import numpy as np

from assembler.align.divergence import long_read_error_rate
from assembler.model.dataset import Estimates, Reads, Tuples
from assembler.model.limits import check_tuple_count
from assembler.model.options.load import TupleOptions
from assembler.model.sequences import Int32s, Int64s, stable_order
from assembler.runtime.memory import make_room
from assembler.runtime.progress import stage
from assembler.runtime.threads import in_threads
from assembler.tuples.counting import SLOT_BYTES, SLOTS_PER_TUPLE, count_partitions
from assembler.tuples.links import tally_runs
from assembler.tuples.lookup import TupleIndex, plain_keys
from assembler.tuples.low_complexity import low_complexity_reads
from assembler.tuples.spectrum import estimate, probe_size, typical_length

SMALL_DATASET = 1_000_000  # bases of short reads; up to here every tuple is stored, since that takes no time
SPECTRUM_SAMPLE = 2_000_000  # occurrences that give a smooth spectrum
MAX_PARTITIONS = 1 << 14  # the hash bits that pick a partition allow no more
PART_MEMORY = 1 << 30  # bytes for counting a part of a dataset, such as a region or the reads that are left
AMPLE_MEMORY = 4 << 30  # bytes with which a bacterium's tuples are counted in few passes
LARGE_TABLE = 1 << 28  # bytes; one that is larger would be the run's peak, and is worth a second pass
TABLE_SHARE = 3  # the tables may take a third of the memory; the reads and the results need the rest

OnEstimates = Callable[[Estimates], None]  # called before the counting, which it may stop by raising an error


def count_tuples(
    reads: Reads, size: int, min_count: int, expected: int, threads: int, memory: int
) -> tuple[Int64s, Int32s, Int64s]:
    """The keys and counts of the k-mers seen at least `min_count` times, in the order first seen, and the spectrum.

    `expected` is the likely number of distinct k-mers. It sets how many passes are needed to fit in `memory` bytes.
    """
    table = expected * SLOTS_PER_TUPLE * SLOT_BYTES
    passes = max(math.ceil(table * TABLE_SHARE / min(memory, AMPLE_MEMORY)), 1 + (table > LARGE_TABLE))
    partitions = min(threads * passes, MAX_PARTITIONS)
    make_room(table / passes)
    shares = [range(first, partitions, threads) for first in range(min(threads, partitions))]
    counted = in_threads(
        lambda own: count_partitions(reads, size, own, partitions, expected // partitions, min_count), shares, threads
    )
    parts = list(chain(*counted))
    check_tuple_count(sum(len(part.multiplicity) for part in parts))  # before their ids could overflow
    order = stable_order(np.concatenate([part.first_seen for part in parts]))
    return (
        plain_keys(np.concatenate([part.canonical for part in parts])[order], size),
        np.concatenate([part.multiplicity for part in parts])[order],
        np.sum([part.spectrum for part in parts], axis=0),
    )


def build_tuples(
    reads: Reads, options: TupleOptions, threads: int, memory: int, on_estimates: OnEstimates = lambda _: None
) -> tuple[Tuples, Estimates, Int64s]:
    """The tuples, the estimates, and the k-mer spectrum, whose last bin includes all higher counts."""
    lengths = reads.sequences.lengths
    bases = int(lengths.sum())
    with stage("Estimating depth and errors"):
        probe, sampling = probe_size(bases, typical_length(lengths)), min(bases // SPECTRUM_SAMPLE + 1, MAX_PARTITIONS)
        sample = count_partitions(reads, probe, range(1), sampling, bases // sampling, 1)[0].spectrum
        estimates = estimate(sample, sampling, probe, lengths, options)
        if reads.long:
            rate = options.error_rate or long_read_error_rate(reads.sequences, estimates.genome_size, threads)
            estimates = estimate(sample, sampling, probe, lengths, options, rate)
    on_estimates(estimates)
    with stage("Counting tuples"):
        size = estimates.tuple_size
        # Each error spoils as many tuples as a tuple has bases.
        expected = min(int(sample.sum() * sampling * max(size / probe, 1)), bases)
        min_count = 1 if bases <= SMALL_DATASET and not reads.long else estimates.min_multiplicity
        keys, multiplicity, spectrum = count_tuples(reads, size, min_count, expected, threads, memory)
    with stage("Finding each tuple's fragments"):
        runs = TupleIndex(keys, size).runs(reads.sequences, threads, reads.shared, low_complexity_reads(reads))
        tuples = Tuples(size, keys, multiplicity, runs, tally_runs(runs, len(keys))[1]).spilled()
    return tuples, estimates, spectrum[: len(np.trim_zeros(spectrum, "b")) + 1]
