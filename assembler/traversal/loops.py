"""Ways through a tangle whose copies differ: round one tandem array, or along either of two like arms."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from assembler.align.pairwise import prefix_distance
from assembler.graph.cleaning import LONGEST_ARM, SIMILAR
from assembler.graph.segments import Graph
from assembler.traversal.evidence import Evidence
from assembler.traversal.tangles import State, has_loop
from assembler.traversal.walk import LEAD

FEWEST_READS = 3  # that span a loop alike, for their length to be no slip
MOST_UNPHASED = 40  # edits between two ways that may stand for each other: a microsatellite's worth
LONGEST_WAY = 10_000  # tuples that are quick to align
PERIOD_SLACK = 3  # tuples by which indels may lengthen or shorten one copy

Steps = dict[State, list[State]]


@dataclass(frozen=True)
class Loop:
    before: list[int]  # up to and with the last vertex of `around`
    around: list[int]
    after: list[int]  # on to the goal, if there is one


def _vertex(state: State) -> int:
    return state[-1] if state[0] >= 0 else ~state[0]


def strongest_way(
    graph: Graph, steps: Steps, start: State, goal: State, used: Container[int] = ()
) -> list[State] | None:
    """The states after `start`, up to and with the goal, over the links that most reads cross.

    It keeps off the `used` vertices where it can.
    """
    pending, done = [(0.0, start, list[State]())], set[State]()
    while pending:
        cost, state, way = heapq.heappop(pending)
        if way and state == goal:
            return way
        for following in [] if state in done else steps.get(state, []):
            weight = graph.successors[state[-1]][_vertex(following)]
            heapq.heappush(pending, (cost + 1 / weight**2 + (following[-1] in used), following, [*way, following]))
        done.add(state)
    return None


def usual_way(evidence: Evidence, end: int, is_goal: Callable[[int], bool]) -> list[int] | None:
    """The commonest path round a loop, with its goal, among reads that go all the way from an end to one goal."""
    graph, ways = evidence.graph, Counter[tuple[int, ...]]()
    for witness in evidence.witnesses(end):
        way, position = [end], 0
        for vertex, at in witness.visits:
            if at != position or vertex not in graph.successors[way[-1]]:
                break
            way.append(vertex)
            position += graph.span[vertex]
            if is_goal(vertex):
                ways[tuple(way[1:])] += 1
                break
    (best, count), *others = ways.most_common() or [((), 0)]
    rivals = any(n == count or (way[-1] != best[-1] and LEAD * n > count) for way, n in others)
    return list(best) if count >= FEWEST_READS and not rivals and len(set(best)) < len(best) else None


def either_way(graph: Graph, steps: Steps, start: State, goal: int, used: Container[int]) -> list[int] | None:
    """With no loop, and ways that differ by little: the strongest that keeps off the `used` vertices."""
    if has_loop(steps):
        return None
    ways: list[list[int]] = []
    for _ in range(2):
        way = strongest_way(graph, steps, start, (~goal,), ways[0] if ways else used) or []
        ways.append([state[-1] for state in way[:-1]])
    one, other = (graph.spell([start[-1], *way])[graph.span[start[-1]] :] for way in ways)
    return ways[0] if len(one) <= LONGEST_WAY and prefix_distance(one, other)[1] <= MOST_UNPHASED else None


def _is_periodic(graph: Graph, steps: Steps, around: list[State]) -> bool:
    """Whether every way on from the loop keeps in step with it, and reads like it unless it leaves for good."""
    unit = np.concatenate([graph.added(state[-1]) for state in around])
    pivot, slack = around[-1], min(PERIOD_SLACK, len(unit) // 10)
    stop, pending = {pivot: 0}, [pivot]
    for state in pending:
        for following in steps.get(state, []):
            end = stop[state] + graph.span[_vertex(following)]
            if following not in stop:
                stop[following] = end
                pending.append(following)
            elif (end - stop[following] + slack) % len(unit) > 2 * slack:
                return False
    for state in stop.keys() - set(around):
        if state[0] >= 0 and strongest_way(graph, steps, state, pivot):
            own = graph.added(state[-1], LONGEST_ARM)
            start = stop[state] - graph.span[state[-1]]
            beside = unit[np.arange(start, start + len(own) + slack) % len(unit)]
            if prefix_distance(own, beside)[0] > 2 + SIMILAR * len(own):
                return False
    return True


def tandem_loop(graph: Graph, steps: Steps, start: State, goal: int | None) -> Loop | None:
    """None if there is no loop, or more than one. With no goal, the array ends the molecule."""
    for pivot in sorted(steps.keys() - {start}, key=lambda state: (-graph.mass[state[-1] >> 1], state)):
        if around := strongest_way(graph, steps, pivot, pivot):
            break
    else:
        return None
    before = strongest_way(graph, steps, start, pivot)
    after = [pivot] if goal is None else strongest_way(graph, steps, pivot, (~goal,))
    if not before or not after or not _is_periodic(graph, steps, around):
        return None
    for fork in (state for state, nexts in steps.items() if len(nexts) > 1 and state not in around):
        apart = not (strongest_way(graph, steps, pivot, fork) and strongest_way(graph, steps, fork, pivot))
        if apart and strongest_way(graph, steps, fork, fork):  # a second loop, on the way in or out
            return None
    return Loop(*([state[-1] for state in way] for way in (before, around, after[:-1])))
