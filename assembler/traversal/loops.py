"""Finds the single loop of a tandem array in a tangle, even where differences between copies add side paths."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from assembler.align.pairwise import within_edits
from assembler.graph.bubbles import MAX_ARM, MAX_DIVERGENCE
from assembler.graph.segments import Graph
from assembler.traversal.tangles import State, Steps, vertex_of

PERIOD_SLACK = 3  # tuples by which indels may lengthen or shorten one copy


@dataclass(frozen=True)
class Loop:
    """A path through a tandem array: `before`, then `around` any number of times, then `after`."""

    before: list[int]  # from the start, through the last vertex of `around`
    around: list[int]
    after: list[int]  # up to the goal, if there is one


def strongest_path(graph: Graph, steps: Steps, start: State, goal: State) -> list[State] | None:
    """The states after `start`, goal included, on the path with the best-supported links; None if there is none."""
    pending, done = [(0.0, start, list[State]())], set[State]()
    while pending:
        cost, state, path = heapq.heappop(pending)
        if path and state == goal:
            return path
        for following in [] if state in done else steps.get(state, []):
            weight = graph.successors[state[-1]][vertex_of(following)]
            heapq.heappush(pending, (cost + 1 / weight**2, following, [*path, following]))
        done.add(state)
    return None


def _is_periodic(graph: Graph, steps: Steps, around: list[State]) -> bool:
    """Whether every side path keeps the loop's period, and resembles the unit if it returns to the loop."""
    unit = np.concatenate([graph.added_bases(state[-1]) for state in around])
    pivot, slack = around[-1], min(PERIOD_SLACK, len(unit) // 10)
    stop, pending = {pivot: 0}, [pivot]
    for state in pending:
        for following in steps.get(state, []):
            end = stop[state] + graph.span[vertex_of(following)]
            if following not in stop:
                stop[following] = end
                pending.append(following)
            elif (end - stop[following] + slack) % len(unit) > 2 * slack:
                return False
    for state in stop.keys() - set(around):
        if state[0] >= 0 and strongest_path(graph, steps, state, pivot):
            own = graph.added_bases(state[-1], MAX_ARM)
            start = stop[state] - graph.span[state[-1]]
            beside = unit[np.arange(start, start + len(own) + slack) % len(unit)]
            if not within_edits(own, beside, 2 + int(MAX_DIVERGENCE * len(own)), False):
                return False
    return True


def tandem_loop(graph: Graph, steps: Steps, start: State, goal: int | None) -> Loop | None:
    """The one loop between `start` and `goal`, or None if there are none or several.

    A goal of None means that the array ends the molecule.
    """
    for pivot in sorted(steps.keys() - {start}, key=lambda state: (-graph.mass[state[-1] >> 1], state)):
        if around := strongest_path(graph, steps, pivot, pivot):
            break
    else:
        return None
    before = strongest_path(graph, steps, start, pivot)
    after = [pivot] if goal is None else strongest_path(graph, steps, pivot, (~goal,))
    if not before or not after or not _is_periodic(graph, steps, around):
        return None
    for fork in (state for state, nexts in steps.items() if len(nexts) > 1 and state not in around):
        apart = not (strongest_path(graph, steps, pivot, fork) and strongest_path(graph, steps, fork, pivot))
        if apart and strongest_path(graph, steps, fork, fork):  # a second loop, on the way in or out
            return None
    return Loop(*([state[-1] for state in path] for path in (before, around, after[:-1])))
