"""Finds collapsed repeats: places where a chain has merged several copies of a repeat into one.

The reads from between the copies are then left over. One leftover contig ends by running into the chain, and a
little further on another begins by leaving it.
"""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import Flags, Int64s
from assembler.overlap.copies import CONFIRMING, MIN_RIVALS
from assembler.overlap.graph import DRIFT, Graph
from assembler.overlap.layouts import Chain, Places, places_of

MAX_REPEAT_READS = 10  # read lengths within which an entrance and an exit are taken for the ends of one repeat


def _entrances(graph: Graph, places: Places) -> tuple[Int64s, Int64s]:
    """Where the end of one contig runs into the middle of another: the group entered, and the position on it."""
    placed = np.flatnonzero(places.group >= 0)
    size = int(places.group.max()) + 1
    first, last = np.full(size, np.iinfo(np.int64).max), np.full(size, np.iinfo(np.int64).min)
    np.minimum.at(first, places.group[placed], places.start[placed])
    np.maximum.at(last, places.group[placed], (places.start + graph.lengths)[placed])
    lone = np.bincount(places.group[placed]) == 1
    u, v = places.group[graph.source], places.group[graph.target]
    graph = graph.where((u >= 0) & (v >= 0) & ~lone[v] & ~places.closure(graph))

    # Merge the edges that put the same two groups at the same offset.
    u, v, shift = places.group[graph.source], places.group[graph.target], places.shift(graph)
    order = np.lexsort((shift, v, u))
    u, v, shift, drift = u[order], v[order], shift[order], graph.drift[order]
    heads = np.flatnonzero(np.diff(u * size + v, prepend=-1).astype(bool) | (np.diff(shift, prepend=0) > drift))
    start = places.start[graph.source][order]
    low = np.minimum.reduceat(start + np.maximum(graph.indent, 0)[order], heads)
    stop = np.minimum(graph.indent + graph.lengths[graph.target], graph.lengths[graph.source])
    high = np.maximum.reduceat(start + stop[order], heads)
    u, v, position, margin = u[heads], v[heads], low - shift[heads], drift[heads] + CONFIRMING

    at_end, parts = high >= last[u] - margin, low > first[u] + margin
    continues_chain = np.isin(u >> 1, u[at_end & ~parts] >> 1)
    enters = at_end & parts & (position > first[v] + margin) & ~continues_chain
    # A read that parts from a chain more likely has a bad end, unless that end lies on the chain as well.
    enters &= ~lone[u] | np.isin((u ^ 1) * size + (v ^ 1), (u * size + v)[enters])
    return v[enters], position[enters]


def collapsed_repeats(graph: Graph, chains: list[Chain]) -> Flags:
    """For each vertex, whether its chain leaves a collapsed repeat there. One that a read spans does not count."""
    flags = np.zeros(len(graph.lengths), bool)
    if not chains:
        return flags
    places, reads = places_of(chains, graph.lengths), graph.outer_reads()
    spare = 2 * reads[places.group[2 * reads] < 0]
    places.group[spare] = 2 * (len(chains) + np.arange(len(spare)))
    places.group[spare + 1], places.start[spare + 1] = places.group[spare] + 1, -graph.lengths[spare]
    group, position = _entrances(graph.with_back_edges(np.ones(len(graph), bool)), places)
    for host in np.intersect1d(group[group & 1 == 0], group[group & 1 == 1] - 1).tolist():
        chain = chains[host >> 1]
        starts, stops = chain.starts, chain.starts + graph.lengths[chain.fragments]
        exits = np.sort(-position[group == host + 1])
        for low in np.unique(position[group == host]).tolist():
            for high in exits[exits > low][:1].tolist():
                spanned = ((starts < low - DRIFT) & (stops > high + DRIFT)).any()
                if not spanned and high - low <= MAX_REPEAT_READS * np.median(stops - starts):
                    flags[chain.fragments[max(np.searchsorted(stops, high - DRIFT, "right") - 1, 0)]] = True
    return flags


def entered_circles(aligned: Graph, chains: list[Chain]) -> Flags:
    """For each vertex, whether it closes a circle that another chain ends in. That may be one turn of a tandem repeat.

    `aligned` has the overlaps between copies too, since a flank may have no others with the turn.
    """
    flags, group = np.zeros(len(aligned.lengths), bool), places_of(chains, aligned.lengths).group >> 1
    for number in (i for i, chain in enumerate(chains) if chain.circular):
        touches = np.zeros(len(flags) // 2, bool)
        touches[aligned.source[group[aligned.target] == number] >> 1] = True
        touches[aligned.target[group[aligned.source] == number] >> 1] = True
        others = (touches[chain.fragments >> 1] for chain in chains if not chain.circular)
        flags[chains[number].fragments[-1]] = any((own[0] or own[-1]) and own.sum() >= MIN_RIVALS for own in others)
    return flags
