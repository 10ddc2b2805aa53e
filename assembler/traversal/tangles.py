"""Searches tangles (the repeat segments between anchors) for the paths that reads and copy numbers allow.

A search moves between states, not vertices. A state is a path's last few vertices, so that a read which spans a short
repeat can rule out the wrong exits.
"""

from __future__ import annotations

import copy
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from assembler.graph.cleaning import NOISE_SHARE, WEAK_SHARE
from assembler.graph.read_paths import ReadPaths
from assembler.graph.segments import Graph
from assembler.model.sequences import Int64s, offsets_of, slices_of, stable_order

MAX_STATES = 300  # a larger tangle has too many orders for one to stand out
MAX_READS = 4000  # read paths gathered for one vertex
SPANNING_READS = 6  # a context is kept short enough for so many reads of one copy to span it
CONTEXT_SHARES = (0.15, 0.7)  # but within these shares of a read
MAX_SEARCH_STEPS = 20_000  # of backtracking, beyond which the orders count as too many

State = tuple[int, ...]  # the last vertices of a path, as far back as reads commonly span
Steps = dict[State, list[State]]  # the states that may follow each state


def vertex_of(state: State) -> int:
    """The last vertex of a state, which may be a goal's state."""
    return state[-1] if state[0] >= 0 else ~state[0]


def _first_hits(paths: ReadPaths, segments: int) -> tuple[Int64s, Int64s]:
    """By segment, the hits of reads that have several, to MAX_READS or more, and where each segment's begin."""
    several, seen, found = np.diff(paths.offsets) > 1, np.zeros(segments, np.int64), []
    for part in slices_of(len(paths.vertex)):
        segment = paths.vertex[part] >> 1
        hits = np.flatnonzero(several[paths.read[part]] & (seen[segment] < MAX_READS))
        seen += np.bincount(segment[hits], minlength=segments)
        found.append(part.start + hits)
    hits = np.concatenate(found)
    return hits[stable_order(paths.vertex[hits] >> 1)], offsets_of(seen)


class Contexts:
    """Says which vertices may follow a path, from the reads that share its last `length` tuples (its context)."""

    def __init__(self, graph: Graph, paths: ReadPaths, read_tuples: int, depth: float) -> None:
        self.graph, self.paths = graph, paths
        self.length = int(read_tuples * np.clip(1 - SPANNING_READS / max(depth, 1e-9), *CONTEXT_SHARES))
        self.expected = depth * (1 - self.length / read_tuples)
        self._hits, self._offsets = _first_hits(paths, len(graph))
        self._prefixes: dict[int, Counter[State]] = {}
        self._options: dict[State, list[int]] = {}

    @cached_property
    def without_history(self) -> Contexts:
        """A copy whose states hold only the last vertex."""
        other = copy.copy(self)
        other.length = -1
        return other

    def _prefixes_at(self, vertex: int) -> Counter[State]:
        """Counts the read paths that pass through a vertex, each cut one step after it."""
        if vertex not in self._prefixes:
            paths, found = self.paths, Counter[State]()
            hits = self._hits[self._offsets[vertex >> 1] : self._offsets[(vertex >> 1) + 1]][:MAX_READS]
            read = paths.read[hits]
            columns = hits, paths.offsets[read], paths.offsets[read + 1], paths.vertex[hits] == vertex
            for hit, first, last, forward in zip(*(column.tolist() for column in columns), strict=True):
                if forward and hit + 1 < last:
                    found[tuple(paths.vertex[first : hit + 2].tolist())] += 1
                elif not forward and hit > first:
                    found[tuple([v ^ 1 for v in paths.vertex[hit - 1 : last].tolist()[::-1]])] += 1
            self._prefixes[vertex] = found
        return self._prefixes[vertex]

    def after(self, state: State, vertex: int) -> State:
        """The state reached by appending a vertex, without the vertices that fall out of the context."""
        path, kept, total = (*state, vertex), 1, self.graph.span[vertex]
        while kept < len(path) and total <= self.length:
            kept += 1
            total += self.graph.span[path[-kept]]
        return path[-kept:]

    def options(self, state: State) -> list[int]:
        """The successors that reads support after this state, or all successors if no read tells."""
        if state not in self._options:
            self._options[state] = self._supported(state)
        return self._options[state]

    def _supported(self, state: State) -> list[int]:
        linked = self.graph.successors[state[-1]]
        support, size = Counter[int](), 1  # from the reads that share the most vertices with the state, and how many
        for path, count in self._prefixes_at(state[-1]).items() if len(linked) > 1 else ():
            if path[-1] in linked and path[-size - 1 : -1] == state[-size:]:
                while size < min(len(state), len(path) - 1) and path[-size - 2] == state[-size - 1]:
                    support, size = Counter[int](), size + 1
                support[path[-1]] += count
        if not support:
            return list(linked)
        min_support = max(WEAK_SHARE * min(max(support.values()), self.expected), NOISE_SHARE * max(support.values()))
        return [vertex for vertex in linked if support[vertex] > min_support]


@dataclass(frozen=True)
class Tangle:
    """The states reachable from the end of one vertex without passing a goal. `exits` are the goals reached."""

    start: State
    steps: Steps  # a goal's state is `(~goal,)`, and is not a key
    exits: frozenset[int]
    dead_ends: int

    def towards(self, goal: int) -> Steps:
        """The steps from which the goal can still be reached."""
        useful, grown = set[State]([(~goal,)]), True
        while grown:
            more = {state for state, nexts in self.steps.items() if not useful.isdisjoint(nexts)} - useful
            useful, grown = useful | more, bool(more)
        return {state: [n for n in nexts if n in useful] for state, nexts in self.steps.items() if state in useful}


def explore(contexts: Contexts, vertex: int, is_goal: Callable[[int], bool]) -> Tangle | None:
    """The tangle beyond a vertex, or None if it has more than `MAX_STATES` states."""
    steps: Steps = {}
    pending, exits, dead_ends = list[State]([(vertex,)]), set[int](), 0
    while pending:
        state = pending.pop()
        if state in steps:
            continue
        if len(steps) == MAX_STATES:
            return None
        options = contexts.options(state)
        dead_ends += not options
        exits.update(filter(is_goal, options))
        steps[state] = [(~v,) if is_goal(v) else contexts.after(state, v) for v in options]
        pending += [following for following in steps[state] if following[0] >= 0]
    return Tangle((vertex,), steps, frozenset(exits), dead_ends)


def has_loop(steps: Steps) -> bool:
    """Whether some vertex leads back to itself. Its states may not, if the contexts tell the turns apart."""
    order = TopologicalSorter[int]()
    for state, nexts in steps.items():
        order.add(state[-1], *(following[-1] for following in nexts))
    try:
        order.prepare()
    except CycleError:
        return True
    return False


def heaviest_path(graph: Graph, steps: Steps, start: State, min_ratio: float = math.inf) -> list[int] | None:
    """The vertices between `start` and a goal, taking the heaviest link at each fork.

    None if that link is under `min_ratio` times the next; by default, if there is any fork. Steps that fork must hold
    no loop.
    """
    path, state = [], start
    while state[0] >= 0:
        links = graph.successors[state[-1]]
        ranked = sorted(((links[vertex_of(n)], n) for n in steps[state]), reverse=True)
        if len(ranked) > 1 and ranked[0][0] < min_ratio * ranked[1][0]:
            return None
        state = ranked[0][1]
        path.append(state[-1])
    return path[:-1]


def paths_with_amounts(
    start: State, step: Callable[[State], list[tuple[list[int], State]]], amounts: dict[int, int],
    is_done: Callable[[State], bool], max_paths: int,
) -> list[list[int]] | None:  # fmt: skip
    """Finds, by backtracking, every path from `start` that crosses each listed segment exactly its amount of times.

    `step` gives each move's vertices and next state. None if there are over `max_paths`, or the search takes too long.
    """
    remaining, path, found = Counter(amounts), list[int](), list[list[int]]()
    stack = [(iter(step(start)), 0)]
    for _ in range(MAX_SEARCH_STEPS):
        if not stack:
            return found
        moves, length = stack[-1]
        while len(path) > length:
            remaining[path.pop() >> 1] += 1
        if (move := next(moves, None)) is None:
            stack.pop()
            continue
        vertices, state = move
        path += vertices
        remaining.subtract(vertex >> 1 for vertex in vertices)
        if any(remaining[vertex >> 1] < 0 and vertex >> 1 in amounts for vertex in vertices):
            continue
        if is_done(state) and not any(remaining[segment] for segment in amounts):
            found.append(list(path))
            if len(found) > max_paths:
                return None
        stack.append((iter(step(state)), len(path)))
    return None
