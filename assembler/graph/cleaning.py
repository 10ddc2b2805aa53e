"""Takes errors out of the graph: tips, bubbles and chimeric links, each judged beside its neighbours."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from assembler.align.pairwise import within_edits
from assembler.graph.segments import Graph
from assembler.sequences import Calls, Flags, Floats, Int64s

FAINT = 0.03  # this far below its neighbour is an error even at the depth of a single copy
WEAK = 0.2  # under this share of both its neighbour and a single copy, a short segment needs no alignment
STRAY = 0.1  # of a single copy: no stretch of the sample itself is so thin
MINOR = 0.33  # under this share of a single copy, a near twin of another path is an error or a rare allele
DEEP_SAMPLE = 25  # from this depth up, chance does not take a stretch of the sample down to a third
LONE = 1.5  # a mean depth under this is one read's word
ERROR_TUPLES = 3  # tuple sizes that a few errors close together can spoil
SIMILAR = 0.15  # edits a base, at most, between two paths that are readings of one stretch
CLOSE = 0.035  # and between two copies of a repeat that may be folded into one
CLUSTER = 4  # edits that one poor stretch of a read may add
LENGTH_SLACK = 0.1  # of an arm's length, for indels between it and its twin
SEARCH_STEPS = 200  # for one twin; only tangles of low complexity need more
LONGEST_ARM = 1500  # tuples; a longer arm is no error, and would be slow to align
MOST_ROUNDS = 30


def components(graph: Graph) -> Int64s:
    """For each segment, the lowest one that it is connected to."""
    label, source, target = np.arange(len(graph)), graph.source >> 1, graph.target >> 1
    while (label[source] != label[target]).any():
        np.minimum.at(label, label[source], label[target])
        while (label[label] != label).any():
            label = label[label]
    return label


def single_copy_depth(graph: Graph, usual: float) -> Floats:
    """For each segment, the median depth of its component's longer segments, so each replicon has its own."""
    label, found = components(graph), np.full(len(graph), float(usual))
    longer = np.flatnonzero(graph.length > ERROR_TUPLES * graph.tuple_size)
    longer = longer[np.lexsort((graph.depth[longer], label[longer]))]
    totals = np.cumsum(graph.length[longer])
    labels, first, counts = np.unique(label[longer], return_index=True, return_counts=True)
    middle = (totals[first] - graph.length[longer[first]] + totals[first + counts - 1]) / 2
    found[labels] = graph.depth[longer[np.searchsorted(totals, middle)]]
    return found[label]


def _rival_weights(graph: Graph) -> Floats:
    """For each link, the weight of the strongest one out of the same vertex."""
    strongest = np.zeros(2 * len(graph))
    np.maximum.at(strongest, graph.source, graph.weight.astype(float))
    return strongest[graph.source]


def _reverse_links(graph: Graph) -> Int64s:
    """For each link, the same one on the other strand."""
    return np.searchsorted(graph.source << 32 | graph.target, (graph.target ^ 1) << 32 | graph.source ^ 1)


def _faint_knots(graph: Graph) -> Flags:
    """Knots of short segments that hang on something far deeper, such as the errors in a million reads of poly-A.

    These link to each other as well, so none is weak at both ends. Only a graph that is otherwise clean will do:
    before that, a whole deep replicon is short segments.
    """
    rival = _rival_weights(graph)
    weak = graph.weight < WEAK * rival
    firm = ~weak & ~weak[_reverse_links(graph)]
    knot = components(replace(graph, source=graph.source[firm], target=graph.target[firm], weight=graph.weight[firm]))
    deepest, host = np.zeros((2, len(graph)))
    np.maximum.at(deepest, knot, np.where(graph.length > ERROR_TUPLES * graph.tuple_size, np.inf, graph.depth))
    np.maximum.at(host, knot[graph.target[weak] >> 1], rival[weak])
    return (deepest < FAINT * host)[knot]


def _outweighed(graph: Graph, single: Floats, usual: float, read_length: int) -> tuple[Flags, Flags]:
    """The segments and links that are far weaker than their rivals at every end where they attach."""
    rival, segment, depth = _rival_weights(graph), graph.target >> 1, graph.depth

    def far_below(weight: Floats) -> Flags:
        return (weight < FAINT * rival) | (weight < WEAK * np.minimum(rival, single[segment]))

    short = graph.length <= ERROR_TUPLES * graph.tuple_size
    attached = graph.degree.reshape(-1, 2)
    tip = (attached.min(axis=1) == 0) & (graph.length <= read_length)
    # One read's tip, or its link between two places, is a junk tail or a chimera once others go another way.
    lone = (depth[segment] < LONE) & (rival > 2 * graph.weight)
    weak = (far_below(np.maximum(depth[segment], graph.weight)) | lone) & (short | tip)[segment]
    weak |= tip[segment] & (graph.degree[graph.source] > 1) & (depth[segment] < STRAY * single[segment])
    holds = np.bincount(segment[~weak], minlength=len(graph)) > 0
    # Far below a single copy, one weak end is enough: the other may hang on more junk, such as an adapter.
    stray = (np.bincount(segment[weak], minlength=len(graph)) > 0) & (depth < STRAY * single)
    segments = stray | ~holds & ((attached.sum(axis=1) > 0) | (short & (depth < WEAK * usual) & (depth < ERROR_TUPLES)))

    twin = _reverse_links(graph)
    links = far_below(graph.weight.astype(float)) | ((graph.weight == 1) & (rival > 2))
    # Where the sample is deep, what leaves it at a fraction of its depth is other DNA that shares a stretch with it.
    minor = MINOR * np.minimum(rival, single[segment])
    foreign = (single[segment] >= DEEP_SAMPLE) & (graph.weight < minor) & (depth[segment] < MINOR * single[segment])
    return segments, links & links[twin] | foreign | foreign[twin]


def paths_on(
    graph: Graph, start: int, gone: list[bool], length: int, slack: int, stop: int | None
) -> Iterator[list[int]]:
    """Paths on from `start`, strongest first: of about this length to `stop`, or with none, at least as long."""
    pending: list[tuple[list[int], int]] = [([start], 0)]
    for _ in range(SEARCH_STEPS):
        if not pending:
            return
        path, total = pending.pop()
        options = graph.successors[path[-1]]
        if stop is None and total >= length:
            yield path[1:]
            continue
        if stop in options and total >= length - slack:
            yield path[1:]
        for vertex in sorted(options, key=options.__getitem__):
            if not gone[vertex >> 1] and (stop is None or total + graph.span[vertex] <= length + slack):
                pending.append(([*path, vertex], total + graph.span[vertex]))


def _twin(
    graph: Graph, vertex: int, gone: list[bool], least_depth: float, similar: tuple[int, float]
) -> list[int] | None:
    """Another path beside a tip or the arm of a bubble, at least this deep, that reads much the same.

    `similar` allows so many edits, and so many more for each base.
    """
    before, after = ([v for v in graph.successors[end] if not gone[v >> 1]] for end in (vertex ^ 1, vertex))
    turns_back = vertex ^ 1 in graph.successors[vertex] or vertex in graph.successors[vertex ^ 1]
    if len(before) != 1 or len(after) > 1 or turns_back:  # a hairpin, as in a run of AT, is no tip
        return None
    own, stop = graph.added(vertex), after[0] if after else None
    slack = 3 + int(LENGTH_SLACK * len(own))
    most = 2 + int(min(SIMILAR * len(own), similar[0] + similar[1] * len(own)))
    added = cache(lambda v: graph.added(v, len(own) + slack))  # the paths share most of their segments
    for path in paths_on(graph, before[0] ^ 1, gone, len(own), slack, stop):
        parts: list[Calls] = list(map(added, path))
        if not path or sum(graph.depth[v >> 1] * len(p) for v, p in zip(path, parts, strict=True)) < least_depth * sum(
            map(len, parts)
        ):
            continue
        if within_edits(own, np.concatenate(parts)[: len(own) + slack], most, stop is not None):
            return path
    return None


def _merge_twins(
    graph: Graph, suspect: Flags, outdone_by: Floats, thin: float, error_rate: float
) -> tuple[Graph, Flags]:
    """Find the suspects that have a twin, weakest first, so that one of each set stays and gets the others' depth.

    An arm under the `thin` depth may be all errors. A deeper one must be a close copy, or it is another locus.
    """
    degree, mass = graph.degree.reshape(-1, 2), graph.mass.copy()
    gone = [False] * len(graph)
    chosen = np.flatnonzero(suspect & (degree.max(axis=1, initial=0) == 1) & (graph.length <= LONGEST_ARM))
    for segment in chosen[np.argsort(graph.depth[chosen], kind="stable")].tolist():
        vertex = 2 * segment + int(degree[segment, 1] == 0)  # a tip is read towards its dead end
        gone[segment] = True
        similar = (
            (CLUSTER, CLOSE + error_rate * (1 + (graph.depth[segment] < LONE)))
            if graph.depth[segment] < thin
            else (0, CLOSE)
        )
        twin = _twin(graph, vertex, gone, outdone_by[segment] if degree[segment].all() else 0, similar)
        gone[segment] = twin is not None
        total = sum(graph.span[v] for v in twin or [])
        for v in twin or []:
            mass[v >> 1] += mass[segment] * graph.span[v] / total
    return replace(graph, mass=mass), np.array(gone, bool)


def clean(graph: Graph, usual: float, thin: float, read_length: int, error_rate: float = SIMILAR) -> Graph:
    """Remove errors, given the usual depth of a true tuple. Differences between copies of a repeat stay."""
    for _ in range(MOST_ROUNDS):
        single = single_copy_depth(graph, usual)
        segments, links = _outweighed(graph, single, usual, read_length)
        if not segments.any() and not links.any():
            is_tip = graph.degree.reshape(-1, 2).min(axis=1) == 0
            suspect = graph.depth < np.maximum(np.where(is_tip, 2 * MINOR, MINOR) * single, LONE)
            graph, segments = _merge_twins(
                graph, suspect | (is_tip & (graph.length < graph.tuple_size // 2)), 0.8 * graph.depth, thin, error_rate
            )
            if not segments.any() and not (segments := _faint_knots(graph)).any():
                break
        graph = graph.without(segments, links)[0]
    return graph


def collapse_variants(graph: Graph, thin: float, error_rate: float) -> tuple[Graph, list[list[int]]]:
    """The graph with one arm left of every bubble, however deep, and the old vertices that make each new segment."""
    vertex, offset = 2 * np.arange(len(graph)), np.zeros(len(graph), np.int64)
    fine = graph
    for _ in range(MOST_ROUNDS):
        graph, arms = _merge_twins(graph, np.ones(len(graph), bool), np.zeros(len(graph)), thin, error_rate)
        if not arms.any():
            break
        merged, new_vertex, new_offset = graph.without(arms)
        segment = np.maximum(vertex, 0) >> 1
        moved = new_vertex[segment]
        start = np.where(
            vertex & 1, merged.length[moved >> 1] - new_offset[segment] - graph.length[segment], new_offset[segment]
        )
        vertex, offset, graph = np.where((vertex < 0) | (moved < 0), -1, moved ^ vertex & 1), offset + start, merged
    forward = np.where(vertex & 1, graph.length[vertex >> 1] - offset - fine.length, offset) if len(graph) else offset
    members: list[list[int]] = [[] for _ in range(len(graph))]
    for old in np.argsort(forward, kind="stable").tolist():
        if vertex[old] >= 0:
            members[vertex[old] >> 1].append(2 * old + int(vertex[old] & 1))
    return graph, members
