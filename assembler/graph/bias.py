"""How far GC content alone raises or lowers the depth of each segment."""

from __future__ import annotations

import numpy as np

from assembler.graph.segments import Graph
from assembler.graph.threads import Threads
from assembler.jit import hot_kernel
from assembler.sequences import Calls, Floats, Int64s, Sequences

LONG_READS = 10  # read lengths from which a segment is taken for a single copy, to learn from
BINS = 25  # of GC share
PRIOR_READS = 100  # at the usual rate, added to each bin so that a rare GC share is not judged by a few reads
MOST_READS = 100_000  # of the long segments' reads are enough to draw the curve


@hot_kernel
def _count_gc(calls: Calls, start: Int64s, stop: Int64s, counts: Int64s) -> None:
    for i in range(len(start)):
        count = 0
        for call in calls[start[i] : stop[i]]:
            count += (call ^ call >> 1) & 1
        counts[i] = count


def gc_counts(calls: Calls, start: Int64s, stop: Int64s) -> Int64s:
    counts = np.empty(len(start), np.int64)
    _count_gc(calls, start, stop, counts)
    return counts


def gc_factors(graph: Graph, threads: Threads, reads: Sequences, read_length: int, single: Floats) -> Floats:
    """A segment may be too short to have a GC content of its own, so it takes that of its reads."""
    plain = (graph.length >= LONG_READS * read_length) & (np.abs(np.log(graph.depth / single)) < np.log(2))
    segment = threads.vertex >> 1
    on_plain = np.flatnonzero(plain[segment])
    if len(on_plain) < BINS * PRIOR_READS:
        return np.ones(len(graph))

    def read_bins(hits: np.ndarray) -> np.ndarray:
        read = threads.read[hits]
        return gc_counts(reads.calls, reads.offsets[read], reads.offsets[read + 1]) * (BINS - 1) // reads.lengths[read]

    sample = on_plain[:: len(on_plain) // MOST_READS + 1]
    observed = np.bincount(read_bins(sample), minlength=BINS)
    # The same reads, moved to even steps along their segments, show what GC shares there were to draw from.
    home, size = segment[sample], np.minimum(reads.lengths[threads.read[sample]], graph.length[segment[sample]])
    start = graph.sequences.offsets[home] + (
        np.arange(len(sample)) * 0.618034 % 1 * (graph.length[home] - size)
    ).astype(np.int64)
    offered = gc_counts(graph.sequences.calls, start, start + size) * (BINS - 1) // size
    expected = np.bincount(offered, single[home] / graph.depth[home], BINS)
    rate = (observed + PRIOR_READS) / (expected + PRIOR_READS)
    # Beyond the shares that long segments have, the nearest known rate is a better guess than the usual one.
    known = np.flatnonzero(expected >= PRIOR_READS / 2)
    rate = np.interp(np.arange(BINS), known, rate[known]) if len(known) else rate

    hits = np.append(np.flatnonzero(~plain[segment]), sample)
    count = np.bincount(segment[hits], minlength=len(graph))
    return (count + 1) / (np.bincount(segment[hits], 1 / rate[read_bins(hits)], len(graph)) + 1)
