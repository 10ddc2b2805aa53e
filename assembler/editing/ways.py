"""The ways through a run's graph from one contig end to another."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from assembler.editing.evidence import REPEAT_DEPTH
from assembler.model.assembly import ContigGraph
from assembler.model.sequences import Calls, Flags, reverse_complement, spell

MAX_STEPS = 2_000  # of one search
MAX_ALLELE = 200  # tuples of a segment that may be one copy's own version of a repeat


class Ways:
    """Searches that pass through repeats and through sequence in no contig. `left` leads to one end, and `right` on."""

    def __init__(self, graph: ContigGraph, single: float) -> None:
        """`single` is the depth of one copy."""
        self._size, segments = graph.overlap + 1, graph.segments
        self._after = defaultdict[int, set[int]](set)
        for source, target in graph.links.tolist():
            self._after[source].add(target)
            self._after[target ^ 1].add(source ^ 1)
        self._ending = {spell(segments.oriented(vertex)[-self._size :]): vertex for vertex in self._after}
        self._tuples = segments.lengths - graph.overlap
        used = np.bincount([vertex >> 1 for path in graph.paths for vertex in path], minlength=len(segments))
        self._free: Flags = (used == 0) | (graph.depth > REPEAT_DEPTH * single)

    def _leaving(self, calls: Calls) -> int | None:
        """The vertex with which these bases end, if a link leaves it."""
        return self._ending.get(spell(calls[-self._size :]))

    def _reached(self, first: int, free: Flags) -> set[int]:
        """The vertices that follow `first` by way of free ones, with the first that is not on each way."""
        reached, waiting = set[int](), [first]
        while waiting:
            new = self._after[waiting.pop()] - reached
            reached |= new
            waiting += (vertex for vertex in new if free[vertex >> 1])
        return reached

    def between(self, left: Calls, right: Calls) -> list[tuple[int, ...]]:
        """The vertices on each way between two ends. There are none if a loop makes them countless."""
        first, back = self._leaving(left), self._leaving(reverse_complement(right))
        if first is None or back is None:
            return []
        leading = {vertex ^ 1 for vertex in self._reached(back, self._free) if self._free[vertex >> 1]}
        found, paths = list[tuple[int, ...]](), list[tuple[int, ...]]([()])
        for _ in range(MAX_STEPS):
            if not paths:
                return found
            path = paths.pop()
            for vertex in sorted(self._after[path[-1] if path else first]):
                if vertex == back ^ 1:
                    found.append(path)
                elif vertex in path:
                    return []
                elif vertex in leading:
                    paths.append((*path, vertex))
        return []

    def all_miss(self, left: Calls, right: Calls) -> bool:
        """Whether there are ways on from one end, and none reaches the other or gives out."""
        first, back = self._leaving(left), self._leaving(reverse_complement(right))
        if first is None or back is None:
            return False
        free = self._free | (self._tuples <= MAX_ALLELE)
        reached = self._reached(first, free)
        return back ^ 1 not in reached and all(self._after[vertex] for vertex in reached if free[vertex >> 1])
