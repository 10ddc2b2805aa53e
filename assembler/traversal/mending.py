"""Builds the graph to walk: the solid tuples, mended from the layers wherever they give out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.dataset import Dataset, Estimates, Reads, Runs
from assembler.graph.cleaning import clean
from assembler.graph.segments import Graph, build_graph, tally_runs
from assembler.graph.threads import thread_reads
from assembler.progress import stage
from assembler.restoration.fragments import restore_fragments
from assembler.sequences import Flags, Int64s, Sequences, offsets_of, ranges
from assembler.tuples.lookup import with_new_tuples
from assembler.tuples.spectrum import is_noisy, tuple_depth, typical_length

AMPLE_DEPTH = 40  # at this tuple depth the solid graph is whole, however noisy the reads
THIN_ARM = 2.2  # a depth that errors reach by chance; twice this where a vote has spread them
FEW_STRAYS = 20_000  # reads with no solid tuple that are cheap enough to restore, every one
MOST_AT_AN_END = 200  # reads restored at one dead end: more only repeat each other


@dataclass(frozen=True)
class Mended:
    """The graph, and the reads' runs on its tuples: the stored ones, then those that restoring added."""

    graph: Graph
    runs: Runs
    reads: Sequences  # as restored where all were, or else as loaded
    usual_depth: float  # of a true tuple
    thin_depth: float  # that errors reach
    noisy: bool  # whether all reads were restored


def _loose_reads(graph: Graph, runs: Runs, reads: Reads) -> Flags:
    """Reads that hang over a dead end, and those with no solid tuple that may lie beyond one."""
    threads = thread_reads(graph, runs)
    last_tuple = reads.sequences.lengths[threads.read] - graph.tuple_size
    dead = graph.degree == 0
    ahead, behind = dead[threads.vertex] & (threads.exit <= last_tuple), dead[threads.vertex ^ 1] & (threads.entry > 0)
    ends = np.append(threads.vertex[ahead], threads.vertex[behind] ^ 1)
    order = np.argsort(ends, kind="stable")
    rank = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    loose = np.zeros(len(reads), bool)
    loose[np.append(threads.read[ahead], threads.read[behind])[order[rank < MOST_AT_AN_END]]] = True

    stray = (np.diff(threads.offsets) == 0) & (reads.sequences.lengths >= graph.tuple_size)
    if stray.sum() > FEW_STRAYS:
        near_an_end = np.zeros(len(reads) + 1, bool)  # the last stands for no mate
        near_an_end[threads.read[dead[threads.vertex] | dead[threads.vertex ^ 1]]] = True
        stray &= near_an_end[reads.mate]
    return loose | stray


def _with_runs_of(runs: Runs, chosen: Int64s, new: Runs) -> Runs:
    """The runs, with those of the chosen reads replaced."""
    counts = np.diff(runs.offsets)
    kept = np.ones(len(runs.length), bool)
    kept[ranges(runs.offsets[chosen], counts[chosen])] = False
    counts[chosen] = np.diff(new.offsets)
    offsets = offsets_of(counts)
    added = np.zeros(offsets[-1], bool)
    added[ranges(offsets[chosen], counts[chosen])] = True
    columns = []
    for name in ("position", "tuple_id", "length"):
        column = np.empty(offsets[-1], np.int32)
        column[added], column[~added] = getattr(new, name), getattr(runs, name)[kept]
        columns.append(column)
    return Runs(offsets, *columns)


def mend(dataset: Dataset, estimates: Estimates, threads: int) -> Mended:
    reads, tuples, size = dataset.reads, dataset.tuples, dataset.tuples.size
    read_length = typical_length(reads.sequences.lengths)
    usual = tuple_depth(estimates.coverage, estimates.error_rate, size, read_length)
    noisy = is_noisy(estimates.error_rate, read_length) and usual < AMPLE_DEPTH
    thin = THIN_ARM * (1 + noisy)
    if noisy:
        chosen, solid = np.arange(len(reads)), np.zeros(len(tuples.keys), bool)
        usual = tuple_depth(estimates.coverage, 0, size, read_length)
    else:
        with stage("Building the graph"):
            graph = build_graph(size, tuples.keys, tuples.runs, tuples.multiplicity >= estimates.min_multiplicity)
            graph = clean(graph, usual, thin, read_length, estimates.error_rate)
            chosen = np.flatnonzero(_loose_reads(graph, tuples.runs, reads))
        if not len(chosen):
            return Mended(graph, tuples.runs, reads.sequences, usual, thin, noisy)
        solid = graph.for_rows(np.ones(len(graph))) > 0
    with stage("Restoring weak stretches"):
        loose = reads.sequences if noisy else reads.sequences.take(chosen)
        restored = restore_fragments(loose, estimates.error_rate, threads)
        keys, new_runs = with_new_tuples(tuples.keys, size, restored, threads)
        runs = _with_runs_of(tuples.runs, chosen, new_runs)
        usable = tally_runs(new_runs, len(keys))[0] > 0
        usable[: len(solid)] |= solid
        graph = clean(build_graph(size, keys, runs, usable), usual, thin, read_length, estimates.error_rate)
    return Mended(graph, runs, restored if noisy else reads.sequences, usual, thin, noisy)
