"""Bridges over a microsatellite. Slippage splits the vote of a walk, so this takes the commonest spanning read."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

from assembler.model.bridge import Bridge
from assembler.restoration.consensus import MIN_AGREEING
from assembler.traversal.bridges.ends import AnchorEnds


def _spanning_paths(ends: AnchorEnds, end: int) -> Counter[tuple[int, ...]]:
    """Counts the reads on each path that runs all the way from an end to an anchor."""
    graph, paths = ends.graph, Counter[tuple[int, ...]]()
    visits = zip(*(column.tolist() for column in ends.resolution.evidence.witnesses(end).visits), strict=True)
    for _, own in groupby(visits, itemgetter(0)):
        path, position = [end], 0
        for _, vertex, at in own:
            if at != position or vertex not in graph.successors[path[-1]]:
                break
            path.append(vertex)
            position += graph.span[vertex]
            if vertex >> 1 in ends.bridges.items:
                paths[tuple(path[1:])] += 1
                break
    return paths


def propose(ends: AnchorEnds) -> list[Bridge]:
    """A bridge along the commonest spanning path from each open end, if that path goes round a loop."""
    found = []
    for end in ends.open:
        (best, count), *others = _spanning_paths(ends, end).most_common() or [((), 0)]
        usual = count >= MIN_AGREEING and all(n < count for _, n in others)
        if usual and len(set(best)) < len(best) and best[-1] != end ^ 1 and ends.bridges.is_free(best[-1] ^ 1):
            # Reads of another length are slippage, and support the same two ends.
            elsewhere = sum(n for path, n in others if path[-1] != best[-1])
            support = count + sum(n for _, n in others) - elsewhere
            bridge = ends.bridge_along("spanning", end, best[-1], list(best[:-1]), odds=0)
            found.append(replace(bridge, support=support, against=elsewhere))
    return found
