"""Finds the units of tandem arrays: short loops of the read graph, just beyond the ends that stop in a repeat."""

from __future__ import annotations

import heapq

from assembler.long_reads.graph import ReadGraph
from assembler.long_reads.paths import Path, draft_of, tips_of
from assembler.model.draft import Draft

MAX_UNIT = 60_000  # bases; a longer loop is more likely the way between two copies of a dispersed repeat
TRIES = 4  # vertices beyond an end from which a loop is sought; some lead out of the array


def _onward(graph: ReadGraph, vertex: int, min_overlap: int) -> list[tuple[int, int, int]]:
    """(bases gained, target, edge) for each long overlap that leads on from a vertex."""
    edges = graph.edges(vertex)
    edges = edges[graph.onward[edges] & (graph.length[edges] >= min_overlap)]
    return list(zip(graph.gain[edges].tolist(), graph.target[edges].tolist(), edges.tolist(), strict=True))


def shortest_loop(graph: ReadGraph, start: int, min_overlap: int) -> Path | None:
    """The shortest way from a vertex back to itself, if there is one within MAX_UNIT."""
    reached_by, queue = dict[int, int](), sorted(_onward(graph, start, min_overlap))
    while queue and start not in reached_by:
        length, vertex, edge = heapq.heappop(queue)
        if vertex not in reached_by and length <= MAX_UNIT:
            reached_by[vertex] = edge
            for gain, target, step in _onward(graph, vertex, min_overlap):
                if target not in reached_by:
                    heapq.heappush(queue, (length + gain, target, step))
    if start not in reached_by:
        return None
    edges = [reached_by[start]]
    while graph.source[edges[-1]] != start:
        edges.append(reached_by[int(graph.source[edges[-1]])])
    return Path(start, edges[::-1], True)


def units_beyond(graph: ReadGraph, paths: list[Path], min_overlap: int) -> list[Draft]:
    """A circle for each end of a linear path that leads into a loop. One array gives several."""
    units = []
    for tip in (tip for path in paths if not path.circular for tip in tips_of(graph, path)):
        nearest = sorted(_onward(graph, tip, min_overlap))[:TRIES]
        loops = (shortest_loop(graph, vertex, min_overlap) for _, vertex, _ in nearest)
        if loop := next(filter(None, loops), None):
            units.append(draft_of(graph, loop))
    return units
