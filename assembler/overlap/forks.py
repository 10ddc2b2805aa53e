"""Ends chains where a method had to guess."""

from __future__ import annotations

import numpy as np

from assembler.overlap.graph import Graph
from assembler.overlap.layouts import Chain, places_of
from assembler.sequences import Flags, Int64s

RIVAL_WEIGHT = 0.5  # an overlap of under half the chosen one's weight is only a short repeat
REPEAT_REACH = 10  # read lengths within which a fork out is taken for the far end of a fork in


def _forks(graph: Graph, chains: list[Chain]) -> Flags:
    """The vertices that dovetail to two chained fragments which do not overlap each other."""
    following, step = np.full(len(graph.lengths), -1), np.zeros(len(graph.lengths))
    for chain in chains:
        here, there = chain.fragments[: len(chain.overlaps)], np.roll(chain.fragments, -1)[: len(chain.overlaps)]
        following[here], following[there ^ 1] = there, here ^ 1
    places = places_of(chains, graph.lengths)
    chosen = following[graph.source] == graph.target
    step[graph.source[chosen]] = graph.weight[chosen]
    rivals = (following[graph.source] >= 0) & (places.group[graph.target] >= 0) & ~graph.contains & ~chosen
    rivals = graph.where(rivals & ~places.closure(graph) & (graph.weight >= RIVAL_WEIGHT * step[graph.source]))
    pairs = graph.source.astype(np.int64) << 32 | graph.target
    near, far = following[rivals.source], rivals.target.astype(np.int64)
    agree = np.isin(np.r_[near << 32 | far, far << 32 | near], pairs).reshape(2, -1).any(axis=0)
    return np.bincount(rivals.source[~agree], minlength=len(graph.lengths)) > 0


def cut_at_forks(graph: Graph, chains: list[Chain], required: Int64s) -> list[Chain]:
    """A chain that runs through a repeat is cut once, at the fork out, so the repeat stays with one flank."""
    forks, pieces = _forks(graph, chains), []
    for chain in chains:
        joins, starts = len(chain.overlaps), chain.starts
        free = ~np.isin(chain.overlaps, required)
        outward = np.flatnonzero(forks[chain.fragments[:joins]] & free)
        inward = np.flatnonzero(forks[np.roll(chain.fragments, -1)[:joins] ^ 1] & free)
        ahead = np.r_[starts[outward], np.inf][np.searchsorted(outward, inward)] - starts[inward]
        cuts = np.union1d(outward, inward[ahead > REPEAT_REACH * graph.lengths[chain.fragments[inward]]])
        if not len(cuts):
            pieces.append(chain)
            continue
        order = np.arange(len(chain.fragments))
        if chain.circular:
            order, cuts = np.roll(order, -cuts[-1] - 1), cuts[:-1] + len(order) - cuts[-1] - 1
        for part in np.split(order, cuts + 1):
            steps = np.r_[chain.steps[part[:-1]], graph.lengths[chain.fragments[part[-1]]]]
            pieces.append(Chain(chain.fragments[part], steps, chain.overlaps[part[:-1]]))
    return pieces
