"""From a dataset to draft contigs by an overlap method, as a list of stages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from assembler.errors import AsmError
from assembler.model.assembly import End
from assembler.model.dataset import Dataset
from assembler.model.draft import Draft
from assembler.model.options.layout import MAX_READS, LayoutOptions, Method
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags, Int64s, Sequences
from assembler.overlap.collapses import collapsed_repeats, entered_circles
from assembler.overlap.confirmation import confirm_map
from assembler.overlap.finding import weigh_and_cull
from assembler.overlap.forks import cut_at_forks
from assembler.overlap.graph import Culled, Graph, Overlaps
from assembler.overlap.layouts import Chain, close_circles, places_of, without_redundant
from assembler.overlap.methods.branching import branching
from assembler.overlap.methods.genetic import genetic
from assembler.overlap.methods.greedy import cluster, greedy
from assembler.overlap.methods.layers import layers
from assembler.overlap.methods.longest_path import confirm, find_exact_overlaps, longest_path
from assembler.overlap.methods.probes import build_map, probes
from assembler.overlap.methods.reduction import reduction
from assembler.overlap.methods.superpath import superpath
from assembler.overlap.problem import Layout, Problem
from assembler.overlap.thinning import thinned
from assembler.runtime.progress import log, stage

Strategy = Callable[[Problem], Layout]

# `probes` also needs its map, and `superpath` uses no overlaps.
STRATEGIES: dict[Method, Strategy] = {
    Method.BRANCHING: branching,
    Method.LONGEST_PATH: longest_path,
    Method.GREEDY: greedy,
    Method.CLUSTER: cluster,
    Method.GENETIC: genetic,
    Method.REDUCTION: reduction,
    Method.LAYERS: layers,
}


@dataclass(frozen=True)
class DraftLayout:
    """The result of an overlap method, before polishing and finishing."""

    drafts: list[Draft]
    overlaps: Overlaps
    used: Flags  # for each overlap, whether it joins two fragments of a contig
    alternates: tuple[Draft, ...] = ()  # from the layouts that scored next best
    notes: tuple[str, ...] = ()


def lay_out(dataset: Dataset, profile: SampleProfile, options: LayoutOptions, threads: int) -> DraftLayout:
    """The draft contigs that `options.method` makes of the dataset, with the overlaps behind them."""
    exact = options.method == Method.LONGEST_PATH
    reads = dataset.reads.sequences if exact or options.method == Method.SUPERPATH else thinned(dataset, profile)
    _check_size(options.method, reads)
    if options.method == Method.SUPERPATH:
        return DraftLayout(superpath(dataset, profile, threads), Overlaps.none(), np.zeros(0, bool))
    with stage("Finding overlaps"):
        overlaps, strategy = _find_overlaps(dataset, reads, profile, options, threads)
        required = _apply_constraints(overlaps, options)
        graph = Graph.of(overlaps, reads.lengths, overlaps.culled == Culled.KEPT, required)
        log.info("Kept %s of %s overlaps", f"{len(graph) // 2:,}", f"{len(overlaps):,}")
    problem = Problem(dataset, profile, reads, overlaps, graph, options, threads)
    with stage(f"Laying fragments out by {options.method}"):
        layout = strategy(problem)
        chains, drafts = _contigs(problem, layout.chains, required)
        if exact and drafts:
            drafts = confirm(problem, drafts)
    used = np.zeros(len(overlaps), bool)
    for chain in chains:
        used[chain.overlaps] = True
    unused_notes = [
        f"The required overlap {overlaps.left[row]},{overlaps.right[row]} is in no contig: other fragments cover it."
        for row in required
        if not (used[row] or overlaps.contains[row])
    ]
    alternates = tuple(Draft(chain.spell(reads), chain.circular) for chain in layout.alternates)
    return DraftLayout(drafts, overlaps, used, alternates, (*layout.notes, *unused_notes))


def _find_overlaps(
    dataset: Dataset, reads: Sequences, profile: SampleProfile, options: LayoutOptions, threads: int
) -> tuple[Overlaps, Strategy]:
    """The overlaps that the method works from, and the function that lays them out."""
    if options.method == Method.LONGEST_PATH:
        return find_exact_overlaps(dataset, threads), STRATEGIES[options.method]
    if options.method == Method.PROBES:
        probe_map = build_map(
            reads, profile, len(reads.calls) / max(len(dataset.reads.sequences.calls), 1), options.seed
        )
        named = np.isin(
            np.arange(len(reads)), [end >> 1 for pair in (*options.forbid, *options.require) for end in pair]
        )
        return confirm_map(probe_map, reads, profile.error_rate, named), partial(probes, probe_map)
    return weigh_and_cull(reads, profile.error_rate, threads), STRATEGIES[options.method]


def _check_size(method: Method, reads: Sequences) -> None:
    """Raise an AsmError if there are more reads than the method can lay out."""
    count, most = np.count_nonzero(reads.lengths), MAX_READS[method]
    if count > most:
        advice = "`--method longest-path` or " if count <= MAX_READS[Method.LONGEST_PATH] else ""
        raise AsmError(
            f"--method {method} can lay out {most:,} reads, and this dataset has {count:,}: use {advice}`asm traverse`"
        )
    if count < len(reads):
        log.info("Laying out %s of %s reads", f"{count:,}", f"{len(reads):,}")


def _apply_constraints(overlaps: Overlaps, options: LayoutOptions) -> list[int]:
    """Keep the `--require` overlaps and cull the `--forbid` ones, in place. Returns the rows of the required."""

    def rows(flag: str, pairs: tuple[tuple[int, int], ...]) -> Int64s:
        for a, b in pairs:
            if not len(overlaps.between(a, b)):
                raise AsmError(
                    f"{flag} {a},{b}: these fragments do not overlap; the table `overlap` lists those that do"
                )
        return np.array([overlaps.between(a, b)[0] for a, b in pairs], np.int64)

    required = rows("--require", options.require)
    overlaps.culled[required], overlaps.culled[rows("--forbid", options.forbid)] = Culled.KEPT, Culled.USER
    return required.tolist()


def _contigs(problem: Problem, chains: list[Chain], required: list[int]) -> tuple[list[Chain], list[Draft]]:
    """Close circles, cut chains at forks and collapsed repeats, drop redundant chains, and spell the rest."""
    reads, overlaps, graph = problem.reads, problem.overlaps, problem.graph
    with_repeats = significant = graph
    if overlaps.culled.any():
        with_repeats = Graph.of(
            overlaps, reads.lengths, np.isin(overlaps.culled, [Culled.KEPT, Culled.REPEAT]), required
        )
        significant = Graph.of(overlaps, reads.lengths, overlaps.culled != Culled.SIGNIFICANCE)
    collapsed = collapsed_repeats(with_repeats, chains)
    chains = without_redundant(close_circles(graph, chains), with_repeats, significant)
    collapsed |= entered_circles(significant, chains)
    chains = without_redundant(cut_at_forks(graph, significant, chains, collapsed), with_repeats, significant)

    # An end from which some overlap leads elsewhere did not run out of reads.
    places, why = places_of(chains, graph.lengths), np.full(len(graph.lengths), End.NO_COVERAGE, object)
    for edges, reason in ((with_repeats, End.REPEAT), (graph, End.TIE)):
        leads = ~edges.contains & ~places.closure(edges)
        why[edges.source[leads & ((places.group[edges.target] >= 0) | (reason == End.REPEAT))]] = reason
    ends = [(End.CIRCULAR, End.CIRCULAR) if c.circular else why[[c.fragments[0] ^ 1, c.fragments[-1]]] for c in chains]
    return chains, [Draft(chain.spell(reads), chain.circular, *end) for chain, end in zip(chains, ends, strict=True)]
