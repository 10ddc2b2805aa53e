"""Builds the graph to walk from the solid tuples (k-mers), filling coverage gaps with tuples of corrected reads."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assembler.graph.cleaning import clean
from assembler.graph.read_paths import read_paths
from assembler.graph.segments import Graph, make_segments
from assembler.model.dataset import Dataset, Reads, Runs, Tuples
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags, Sequences
from assembler.restoration.fragments import restore_fragments
from assembler.runtime.memory import release, spilled
from assembler.runtime.progress import stage
from assembler.traversal.profiling import first_profile, measure_sample
from assembler.tuples.links import tally_runs, with_corrected_runs
from assembler.tuples.lookup import with_new_tuples

MAX_READS_PER_END = 200  # reads corrected at one dead end; more add nothing


@dataclass(frozen=True)
class CorrectedGraph:
    """The cleaned graph, with the tuples, reads and profile that match it."""

    graph: Graph
    tuples: Tuples  # the stored ones, then those that correcting added
    reads: Sequences  # corrected if every read was, or else as loaded
    profile: SampleProfile


def solid_graph(tuples: Tuples, profile: SampleProfile) -> Graph:
    """The cleaned graph of the tuples seen at least `min_multiplicity` times."""
    with stage("Building the graph"):
        return clean(make_segments(tuples, tuples.multiplicity >= profile.min_multiplicity), profile)


def _reads_at_dead_ends(graph: Graph, runs: Runs, reads: Reads, threads: int) -> Flags:
    """Flags the reads that overhang a dead end, and those with no solid tuple whose mate lies near one."""
    paths, dead = read_paths(graph, runs, threads, sampled=True), graph.degree == 0
    hits = np.flatnonzero(np.repeat(~graph.end_degrees.all(axis=1), 2)[paths.vertex])
    read, vertex = paths.read[hits], paths.vertex[hits]
    last_tuple = reads.sequences.lengths_of(read) - graph.tuple_size
    ahead, behind = dead[vertex] & (paths.exit[hits] <= last_tuple), dead[vertex ^ 1] & (paths.entry[hits] > 0)
    ends = np.append(vertex[ahead], vertex[behind] ^ 1)
    order = np.argsort(ends, kind="stable")
    rank = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    overhangs = np.zeros(len(reads), bool)
    near_an_end = np.zeros(len(reads) + 1, bool)  # the extra entry is for mate -1, which means none
    overhangs[np.append(read[ahead], read[behind])[order[rank < MAX_READS_PER_END]]] = True
    near_an_end[read] = True
    return overhangs | (np.diff(paths.offsets) == 0) & near_an_end[reads.mate]


def build_graph(dataset: Dataset, solid: Graph, profile: SampleProfile, threads: int) -> CorrectedGraph:
    """Corrects the reads at the dead ends of `solid`, and rebuilds the graph with their tuples.

    If the sample is noisy, every read is corrected and the profile is measured again.
    """
    reads, tuples, correct_all = dataset.reads, dataset.tuples, profile.needs_correction
    graph = solid if correct_all else clean(solid, profile)
    chosen = np.ones(len(reads), bool) if correct_all else _reads_at_dead_ends(graph, tuples.runs, reads, threads)
    if not chosen.any():
        return CorrectedGraph(graph, tuples, reads.sequences, profile)
    with stage("Restoring weak stretches"):
        corrected = restore_fragments(reads.sequences.only(chosen), profile.error_rate, threads)
        keys, runs = with_new_tuples(tuples.keys, tuples.size, corrected, threads, reads.shared[chosen])
        keys = spilled(keys)  # the graph keeps them to the end
        usable = tally_runs(runs, len(keys))[0] > 0
        usable[: len(tuples.keys)] |= solid.for_rows(np.ones(len(solid))) > correct_all
        release()  # the index
        tuples = with_corrected_runs(tuples, keys, np.flatnonzero(chosen), runs)
        if correct_all:  # the solid tuples were too few to show anything but the errors
            profile = replace(
                first_profile(dataset), error_rate=profile.error_rate, coverage=profile.coverage, corrected=True
            )
        graph = clean(make_segments(tuples, usable), profile)
        if correct_all:
            profile = measure_sample(dataset, tuples, graph, profile, threads)
            graph = clean(graph, profile)
    return CorrectedGraph(graph, tuples, corrected if correct_all else reads.sequences, profile)
