"""The graph around the ends that could not be resolved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from assembler.assembly import ContigGraph, End
from assembler.output.ends import ContigEnd

MOST_ENDS = 400  # with a drawing
MOST_IN_COLUMN = 4  # segments, the deepest first


def end_graphs(graph: ContigGraph, ends: Sequence[ContigEnd]) -> list[dict[str, Any]]:
    """For each end that something follows: its last segment, what leads to it and from it, and the rival ways in."""
    after: dict[int, list[int]] = defaultdict(list)
    for source, target in graph.links.tolist():
        after[source].append(target)
        after[target ^ 1].append(source ^ 1)
    owners: dict[int, set[int]] = defaultdict(set)
    for contig, path in enumerate(graph.paths):
        for vertex in path:
            owners[vertex >> 1].add(contig)
    lengths, depths = graph.segments.lengths.tolist(), graph.depth.tolist()

    def onward(vertices: Iterable[int]) -> list[int]:
        return sorted({target for vertex in vertices for target in after[vertex]}, key=lambda v: (-depths[v >> 1], v))

    def backward(vertices: Iterable[int]) -> list[int]:
        return [vertex ^ 1 for vertex in onward(vertex ^ 1 for vertex in vertices)]

    def drawing(end: ContigEnd, path: Sequence[int]) -> dict[str, Any]:
        last, ways = path[-1], onward(path[-1:])
        columns: dict[int, int] = {last: 1}
        left_out = set()
        for column, vertices in (
            (2, ways),
            (0, [*path[-2:-1], *backward([last])]),
            (1, backward(ways)),
            (3, onward(ways)),
        ):
            for vertex in vertices:
                if list(columns.values()).count(column) < MOST_IN_COLUMN:
                    columns.setdefault(vertex, column)
                else:
                    left_out.add(vertex)
        return {
            "contig": end.contig,
            "side": end.side,
            "position": end.position,
            "why": end.why,
            "options": [[option.sequence[:12], option.reads, option.mates] for option in end.options],
            "nodes": [
                [v, column, lengths[v >> 1], round(depths[v >> 1], 1), sorted(owners[v >> 1])[:MOST_IN_COLUMN]]
                for v, column in columns.items()
            ],
            "links": [[source, target] for source in columns for target in onward([source]) if target in columns],
            "left_out": len(left_out - columns.keys()),
        }

    drawings: list[dict[str, Any]] = []
    for end in ends:
        spelled = graph.paths[end.contig] if end.contig < len(graph.paths) else ()
        outwards = spelled if end.right else [vertex ^ 1 for vertex in reversed(spelled)]
        if outwards and end.reason != End.CIRCULAR and after[outwards[-1]] and len(drawings) < MOST_ENDS:
            drawings.append(drawing(end, outwards))
    return drawings
