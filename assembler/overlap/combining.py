"""Combines contigs that run side by side.

Where two neighbours in a layout have no overlap, because one of them has a bad stretch, the heaviest set of chains
ends one contig there and starts another, though other fragments bridge the place.
"""

from __future__ import annotations

import numpy as np

from assembler.overlap.graph import Graph
from assembler.overlap.layouts import Chain, place, places_of, tile, without_redundant


def _inner_span(chain: Chain, graph: Graph, flipped: int) -> tuple[int, int]:
    """The part that is not the tip of the first or the last fragment, either of which may be a bad end."""
    starts, second = chain.starts, min(1, len(chain.fragments) - 1)
    low, high = int(starts[second]), int(starts[-1 - second] + graph.lengths[chain.fragments[-1 - second]])
    return (-high, -low) if flipped else (low, high)


def _holds(chains: list[Chain], a: int, b: int, shift: int) -> bool:
    """Whether one of two groups lies within the other, once the second is shifted."""
    (a_low, a_high), (b_low, b_high) = (
        (-chains[g >> 1].length, 0) if g & 1 else (0, chains[g >> 1].length) for g in (a, b)
    )
    return (b_low + shift - a_low) * (b_high + shift - a_high) <= 0


def _bridges(graph: Graph, chains: list[Chain]) -> list[int]:
    """For pairs of chains, each chain at most once, an edge that lays them side by side with no disagreement.

    A chain that adds nothing to another's span is no gain, and must not keep that one busy.
    """
    places = places_of(chains, graph.lengths)
    u, v, shift, slack = places.group[graph.source], places.group[graph.target], places.shift(graph), 2 * graph.drift
    between = np.flatnonzero((u >= 0) & (v >= 0) & (u >> 1 != v >> 1))
    low = places.start[graph.source] + graph.indent
    high = np.minimum(low + graph.lengths[graph.target], places.start[graph.source] + graph.lengths[graph.source])
    by_pair: dict[tuple[int, int], list[int]] = {}
    for edge in between[np.argsort(-graph.weight[between], kind="stable")].tolist():
        by_pair.setdefault((int(u[edge]), int(v[edge])), []).append(edge)
    bridges, busy = [], set[int]()
    for (a, b), (edge, *_) in by_pair.items():
        if busy & {a >> 1, b >> 1} or _holds(chains, a, b, int(shift[edge])):
            continue
        (a_low, a_high), (b_low, b_high) = (_inner_span(chains[g >> 1], graph, g & 1) for g in (a, b))
        agreeing = [(low[e], high[e]) for e in by_pair[a, b] if abs(shift[e] - shift[edge]) <= slack[edge]]
        back = [e for e in by_pair.get((b, a), []) if abs(shift[e] + shift[edge]) <= slack[edge]]
        reach = max(a_low, b_low + shift[edge])
        for start, stop in sorted(agreeing + [(low[e] + shift[edge], high[e] + shift[edge]) for e in back]):
            reach = max(reach, stop) if start <= reach + slack[edge] else reach
        if reach + slack[edge] >= min(a_high, b_high + shift[edge]):
            busy |= {a >> 1, b >> 1}
            bridges.append(edge)
    return bridges


def combine(graph: Graph, chains: list[Chain]) -> list[Chain]:
    chains = without_redundant(chains, graph)
    while bridges := _bridges(graph, chains):
        joins = np.flatnonzero(np.isin(graph.overlap, np.concatenate([chain.overlaps for chain in chains])))
        places = place(graph, [*joins.tolist(), *bridges], [int(chain.fragments[0]) for chain in chains])
        combined = without_redundant(tile(graph, places), graph)
        if sum(chain.length for chain in combined) >= sum(chain.length for chain in chains):
            break
        chains = combined
    return chains
