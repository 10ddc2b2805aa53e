"""Heaviest paths of exact overlaps, held to a depth and confirmed by pairs: Quiroz-Ibarra et al., section 3.3."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from assembler.model.assembly import End
from assembler.model.dataset import Dataset
from assembler.model.draft import Draft
from assembler.model.sequences import Flags, Floats, Int32s, Int64s
from assembler.model.statistics import depth_of
from assembler.overlap.exact import exact_overlaps
from assembler.overlap.finding import significance_threshold
from assembler.overlap.graph import Graph, Overlaps
from assembler.overlap.layouts import Chain
from assembler.overlap.problem import Layout, Problem
from assembler.repeats.pairs import proper_pairs
from assembler.restoration.placement import Placer, ReadPlacement
from assembler.runtime.kernels import int64, kernel
from assembler.tuples.spectrum import typical_length

MIN_OVERLAP = 50  # the paper's, for reads of 101 bases at
PAPER_DEPTH = 20  # this depth. Thinner or shorter reads get less, in proportion
MIN_DEPTH = 4  # the paper's, likewise
CONFIRMING_DEPTH = 5  # with fewer pairs over a typical base, a stretch that none spans is no surprise
MIN_PART = 1.5  # read lengths, as in the paper

_UNSEEN, _OPEN, _DONE = range(3)


def _depth_ratio(dataset: Dataset) -> float:
    """The coverage as a share of the paper's, up to 1."""
    return min(dataset.estimates.coverage / PAPER_DEPTH, 1)


def find_exact_overlaps(dataset: Dataset, threads: int) -> Overlaps:
    """The exact overlaps, with a minimum length that suits the coverage and the read length."""
    reads = dataset.reads.sequences
    shortest = round(min(MIN_OVERLAP, typical_length(reads.lengths) / 2) * _depth_ratio(dataset))
    return exact_overlaps(reads, max(shortest, significance_threshold(len(reads))), threads)


@kernel
def _weigh_paths(
    offsets: Int64s, target: Int32s, weight: Floats, state: Int64s, cursor: Int64s, stack: Int64s, total: Floats,
    onward: Int64s,
) -> None:  # fmt: skip
    """The weight and first edge of the heaviest path from each vertex. An edge that closes a cycle is left out."""
    for root in range(len(state)):
        stack[0], depth = root, int(state[root] == _UNSEEN)
        while depth:
            vertex = stack[depth - 1]
            state[vertex], edge = _OPEN, cursor[vertex]
            if edge == offsets[vertex + 1]:
                state[vertex], depth = _DONE, depth - 1
            elif state[target[edge]] == _UNSEEN:
                stack[depth], depth = target[edge], depth + 1
            else:
                cursor[vertex] += 1
                if state[target[edge]] == _DONE and total[target[edge]] + weight[edge] > total[vertex]:
                    total[vertex], onward[vertex] = total[target[edge]] + weight[edge], edge


@kernel
def _take_paths(order: Int64s, target: Int32s, onward: Int64s, taken: Flags, vertices: Int64s, heads: Flags) -> int:
    """Follow each path up to a read that a heavier one has, on either strand. Returns the vertices written."""
    count = 0
    for first in order:
        vertex = first
        while vertex >= 0 and not taken[vertex >> 1]:
            taken[vertex >> 1], vertices[count], heads[count] = True, vertex, vertex == first
            vertex, count = int64(target[onward[vertex]] if onward[vertex] >= 0 else -1), count + 1
    return count


def _min_depth(problem: Problem) -> int:
    return problem.options.min_depth or max(int(MIN_DEPTH * _depth_ratio(problem.dataset)), 1)


def heaviest_paths(graph: Graph) -> tuple[Floats, Int64s]:
    """For each vertex, the weight of the heaviest path from it, and the first edge of that path or -1."""
    size = len(graph.lengths)
    total, onward = np.zeros(size), np.full(size, -1)
    state, stack = np.zeros(size, np.int64), np.empty(size, np.int64)
    _weigh_paths(graph.offsets, graph.target, graph.weight, state, graph.offsets.copy(), stack, total, onward)
    return total, onward


def take_paths(graph: Graph, total: Floats, onward: Int64s, taken: Flags) -> tuple[Int64s, Int64s]:
    """The vertices of the paths through the reads that are not taken, heaviest first, and each path's offset."""
    vertices, heads = np.empty(len(total), np.int64), np.empty(len(total), bool)
    count = _take_paths(np.argsort(-total, kind="stable"), graph.target, onward, taken, vertices, heads)
    return vertices[:count], np.r_[np.flatnonzero(heads[:count]), count]


def longest_path(problem: Problem) -> Layout:
    """A chain for each heaviest path that has enough reads to reach the minimum depth."""
    graph = problem.graph.dovetails()
    total, onward = heaviest_paths(graph)
    vertices, edges = take_paths(graph, total, onward, (problem.graph.contained | (graph.lengths == 0))[::2].copy())
    reads = 1 + np.bincount(problem.graph.source[problem.graph.contains], minlength=len(total))
    deep = np.diff(np.r_[0, np.cumsum(reads[vertices])][edges]) >= max(_min_depth(problem), 2)
    paths = (vertices[a:b] for a, b in zip(edges[:-1][deep].tolist(), edges[1:][deep].tolist(), strict=True))
    return Layout([Chain.along(graph, int(path[0]), onward[path[:-1]]) for path in paths])


def _cover(placement: ReadPlacement, target: np.ndarray, start: np.ndarray, stop: np.ndarray) -> list[Int64s]:
    """For each draft, how many of the ranges hold each base. They may run over the origin of a circle."""
    first, sizes = np.r_[0, np.cumsum(2 * placement.lengths)], 2 * placement.lengths[target]
    low, high = (first[target] + np.clip(edge, 0, sizes) for edge in (start, stop))
    depth = depth_of(low, high, first[-1])
    laps = (depth[a:b].reshape(2, -1) for a, b in itertools.pairwise(first))
    return [lap.sum(axis=0) if draft.circular else lap[0] for lap, draft in zip(laps, placement.drafts, strict=True)]


def confirm(problem: Problem, drafts: list[Draft]) -> list[Draft]:
    """The drafts, cut where coverage is too low and, with paired reads, where no pair spans them."""
    dataset = problem.dataset
    placement = Placer(dataset.reads, problem.profile.divergence, None, problem.threads).place(drafts)
    found, min_depth = placement.alignments, _min_depth(problem)
    depths, spans = (
        _cover(placement, found.target, found.start, found.stop),
        _cover(placement, *proper_pairs(placement)),
    )
    paired = np.median(np.concatenate(spans)) >= CONFIRMING_DEPTH
    shortest, parts = MIN_PART * typical_length(dataset.reads.sequences.lengths), []
    for draft, depth, span in zip(drafts, depths, spans, strict=True):
        unsupported = (depth < min_depth) | (paired & (span == 0))
        edges = np.flatnonzero(np.diff(np.r_[False, unsupported, False])).reshape(-1, 2).tolist()
        why = End.UNCONFIRMED if paired else End.NO_COVERAGE
        kept = [part for part in draft.without([(a, b) for a, b in edges], why) if len(part) >= shortest or not edges]
        if kept and not draft.circular:
            # Reads and pairs thin out towards any end, so trimming one does not change why it is an end.
            kept[0] = replace(kept[0], left_end=draft.left_end) if len(edges) and edges[0][0] == 0 else kept[0]
            kept[-1] = (
                replace(kept[-1], right_end=draft.right_end) if len(edges) and edges[-1][1] == len(draft) else kept[-1]
            )
        parts += kept
    return parts
