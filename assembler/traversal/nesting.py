"""Settles the loops inside the unit of an array, where the fragments of all its copies agree on them."""

from __future__ import annotations

from itertools import pairwise

from assembler.align.pairwise import prefix_distance
from assembler.graph.cleaning import paths_on
from assembler.traversal.joins import ALLELE_SLACK, Joiner
from assembler.traversal.loops import Steps
from assembler.traversal.tangles import State


def _bridge(joiner: Joiner, vertex: int, piers: set[int]) -> list[int] | None:
    """The way from one long segment round a loop to the next, with that one, if the walk back agrees."""
    survey, graph = joiner.survey, joiner.graph
    goals = {first: opened for first, opened in survey.opened_by.items() if opened >> 1 in piers}
    depth = graph.depth[vertex >> 1] / survey.bias[vertex >> 1]
    walk = joiner.walk_fine(vertex, goals, depth, survey.least_support)
    if walk.arrived is None:
        return None
    back = joiner.walk_fine(walk.arrived ^ 1, goals, depth, survey.least_support)
    length = joiner.length(walk.path)
    if back.arrived != vertex ^ 1 or not walk.path or abs(joiner.length(back.path) - length) > ALLELE_SLACK:
        return None
    # The walk may have taken arms that the folded graph lacks, so take the folded way that reads most like it.
    text = survey.fine.spell(walk.path)
    ways = filter(None, paths_on(graph, vertex, [False] * len(graph), length, 0, walk.arrived))
    way = min(ways, key=lambda way: prefix_distance(text, graph.spell(way))[1], default=[])
    return [*way, walk.arrived] if len(set(way)) < len(way) else None


def bridge_inner_loops(joiner: Joiner, steps: Steps, start: State) -> Steps:
    """The steps from `start`, with each such loop unrolled into states of its own."""
    piers = {s[0] >> 1 for s in steps if len(s) == 1 and joiner.graph.span[s[0]] >= joiner.survey.fragment_length}
    bridged: Steps = {}
    pending = [start]
    for state in pending:
        if state in bridged or state not in steps:
            continue
        way = (
            _bridge(joiner, state[0], piers) if state != start and len(state) == 1 and state[0] >> 1 in piers else None
        )
        if way and (way[-1],) in steps:
            states = [*((*state, *way[:i]) for i in range(len(way))), (way[-1],)]
            bridged.update((own, [following]) for own, following in pairwise(states))
            pending.append(states[-1])
        else:
            bridged[state] = steps[state]
            pending += steps[state]
    return bridged
