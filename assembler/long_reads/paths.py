"""Follows trusted overlaps from read to read. Every such path is true to the genome, so a greedy one will do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.long_reads.graph import ReadGraph
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.sequences import Int64s

HORIZON = 3  # lengths of the longest reads that a path looks ahead, so as not to run into a dead end


@dataclass(frozen=True)
class Path:
    """A first vertex and the edges on from it. A circle's last edge leads back to the first vertex."""

    first: int
    edges: list[int]
    circular: bool


def _prospects(graph: ReadGraph) -> tuple[Int64s, int]:
    """For each vertex, how far trusted overlaps lead on from it, up to the horizon, which is returned too."""
    steps = np.flatnonzero(graph.onward & graph.trusted)
    source, target, gain = graph.source[steps], graph.target[steps], graph.gain[steps]
    horizon, far = HORIZON * int(np.quantile(graph.pieces.lengths, 0.9)), np.zeros(2 * len(graph.pieces), np.int64)
    while len(steps) and (further := np.minimum(gain + far[target], horizon) > far[source]).any():
        np.maximum.at(far, source[further], np.minimum(gain + far[target], horizon)[further])
    return far, horizon


class _Walker:
    """Makes paths, and remembers which path each piece belongs to."""

    def __init__(self, graph: ReadGraph) -> None:
        self.graph, self.owner = graph, np.full(len(graph.pieces), -1)
        self.far, self.horizon = _prospects(graph)

    def _walk(self, first: int) -> Path:
        """The path on from a vertex, by the longest overlaps. It takes no piece of another path."""
        graph, edges, steps, passed = self.graph, list[int](), {first: 0}, {first >> 1}
        while True:
            options = graph.edges(int(graph.target[edges[-1]]) if edges else first)
            options = options[graph.onward[options] & graph.trusted[options]]
            options = options[np.argsort(-graph.length[options], kind="stable")]
            targets = graph.target[options].tolist()
            for edge, target in zip(options.tolist(), targets, strict=True):
                if target in steps:
                    return Path(target, [*edges[steps[target] :], edge], True)
            options = options[[self.owner[v >> 1] < 0 and v >> 1 not in passed for v in targets]]
            if not len(options):
                return Path(first, edges, False)
            far = np.minimum(graph.gain[options] + self.far[graph.target[options]], self.horizon)
            edges.append(int(options[np.argmax(far >= far.max() - graph.slack)]))
            steps[int(graph.target[edges[-1]])] = len(edges)
            passed.add(int(graph.target[edges[-1]]) >> 1)

    def path_through(self, piece: int, number: int) -> Path:
        """The longest path that the piece leads to, which takes up every piece that overlaps it."""
        graph = self.graph
        path = self._walk(2 * piece)
        if not path.circular:  # walk back from the far end, which is sure to be on the way
            path = self._walk(tips_of(graph, path)[1] ^ 1)
        vertices = np.append(graph.target[path.edges], path.first)
        edges = np.concatenate([graph.edges(v ^ strand) for v in vertices.tolist() for strand in (0, 1)])
        inside = graph.length[edges] >= graph.pieces.lengths[graph.target[edges] >> 1] - 2 * graph.slack
        taken = np.append(graph.target[edges[graph.trusted[edges] | inside]], [*vertices, 2 * piece]) >> 1
        self.owner[taken[self.owner[taken] < 0]] = number
        return path


def tips_of(graph: ReadGraph, path: Path) -> tuple[int, int]:
    """The vertices at the left and the right end of a linear path, both pointing out of it."""
    return path.first ^ 1, int(graph.target[path.edges[-1]]) if path.edges else path.first


def find_paths(graph: ReadGraph, min_pieces: int) -> list[Path]:
    """Paths that between them take up every piece, those with the most first, without those that have too few."""
    walker, paths = _Walker(graph), list[Path]()
    for piece in np.argsort(-graph.pieces.lengths, kind="stable").tolist():
        if walker.owner[piece] < 0:
            paths.append(walker.path_through(piece, len(paths)))
    support = np.bincount(walker.owner)
    return [paths[i] for i in np.argsort(-support, kind="stable").tolist() if support[i] >= min_pieces]


def draft_of(graph: ReadGraph, path: Path) -> Draft:
    """The path's bases, straight from its reads. An end stops in a repeat if any read overlaps it and goes on."""
    calls = graph.spell(path.first, path.edges, path.circular)
    if path.circular:
        return Draft(calls, True, End.CIRCULAR, End.CIRCULAR)
    tips = tips_of(graph, path)
    left, right = (End.REPEAT if graph.onward[graph.edges(v)].any() else End.NO_COVERAGE for v in tips)
    return Draft(calls, False, left, right, tails=(int(graph.tail[tips[0]]), int(graph.tail[tips[1]])))
