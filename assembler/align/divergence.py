"""Measures the error rate of long reads before anything is assembled, by aligning a sample of them to each other."""

from __future__ import annotations

import numpy as np

from assembler.align.long_mapping import LongMapper
from assembler.model.sequences import Int64s, Sequences
from assembler.model.statistics import weighted_median

TARGET_BASES = 100_000  # of reads that the others are aligned to
SAMPLE_DEPTH = 2  # of those others, which then overlap the targets by twice as much
MIN_SAMPLE = 200_000  # bases
ANY_DIFFERENCE = 0.3  # between two reads: the seeds for this find overlaps in the noisiest
MIN_ALIGNED = 5_000  # bases
LEAST = 1e-4  # no read is perfect
UNMEASURED = 0.08  # where too few reads overlap: as noisy as any in common use


def _sample(lengths: Int64s, reads: Int64s, bases: int) -> Int64s:
    """Evenly spaced reads that hold about this many bases."""
    return reads[:: int(lengths[reads].sum() // bases) + 1]


def long_read_error_rate(reads: Sequences, genome_size: int, threads: int) -> float:
    """Half the rate at which overlapping reads differ."""
    lengths = reads.lengths
    every = np.flatnonzero(lengths >= max(lengths.sum() / max(np.count_nonzero(lengths), 1) / 2, 1))
    targets = _sample(lengths, every[::2], min(TARGET_BASES, genome_size + MIN_ALIGNED))
    others = _sample(lengths, every[1::2], max(SAMPLE_DEPTH * genome_size, MIN_SAMPLE))
    found = LongMapper(reads.take(targets), [False] * len(targets), reads, ANY_DIFFERENCE).place(threads, others)
    aligned = (found.stop - found.start).astype(np.int64)
    if aligned.sum() < min(MIN_ALIGNED, lengths.sum() // 10 + 1):
        return UNMEASURED
    return max(weighted_median(found.edits / aligned, aligned) / 2, LEAST)
