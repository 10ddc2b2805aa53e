"""What the fragments on a stretch of unique sequence say about the way on from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.dataset import Reads
from assembler.graph.segments import Graph
from assembler.graph.threads import Threads
from assembler.sequences import Sequences
from assembler.traversal.inserts import SPREAD, Inserts, Spots

MOST_WITNESSES = 400  # for one end of a segment: more only repeat each other


@dataclass(frozen=True, slots=True)
class Witness:
    """A fragment on a vertex. Positions count tuples from the vertex's end."""

    pair: int  # the same for a read and its mate
    fragment: int  # on the strand of the vertex
    start: int
    stop: int
    reach: int  # where its mate should stop, if that is further
    visits: list[tuple[int, int]]  # each later vertex of the read, and where it begins
    mate_visits: list[tuple[int, int]]  # the same for the mate, as far as the insert size tells
    mate_slack: float


def spots_on_segments(graph: Graph, threads: Threads, reads: Reads) -> Spots:
    """Where the reads that visit one segment only lie on it."""
    read = np.flatnonzero(np.diff(threads.offsets) == 1)
    hit, lengths = threads.offsets[read], reads.sequences.lengths
    target, reverse, start = np.full(len(reads), -1), np.zeros(len(reads), bool), np.zeros(len(reads), np.int64)
    target[read], reverse[read] = threads.vertex[hit] >> 1, threads.vertex[hit] & 1
    start[read] = np.where(reverse[read], threads.exit[hit] + graph.tuple_size - 1 - lengths[read], -threads.entry[hit])
    return Spots(target, reverse, start, start + lengths)


class Evidence:
    def __init__(self, graph: Graph, threads: Threads, sequences: Sequences, reads: Reads, inserts: Inserts) -> None:
        self.graph, self.threads, self.sequences, self.mate, self.inserts = (
            graph,
            threads,
            sequences,
            reads.mate,
            inserts,
        )
        self.tuples = sequences.lengths - graph.tuple_size + 1
        # A read visits a short loop once for each turn, and no walk is anchored there.
        segment = graph.source[graph.source == graph.target] >> 1
        anchoring = np.ones(len(graph), bool)
        anchoring[segment] = graph.length[segment] >= graph.tuple_size
        hits = np.flatnonzero(anchoring[threads.vertex >> 1])
        read, vertex = threads.read[hits], threads.vertex[hits]
        tuples, found = self.tuples[read], []
        for reverse, end in enumerate((threads.exit[hits], tuples - threads.entry[hits])):
            paired = inserts.mate_follows(read, np.full(len(read), reverse)) & (end < inserts.reach(read))
            at = np.flatnonzero(((end < tuples) | paired) & (graph.degree[vertex ^ reverse] > 0))
            found.append(
                np.column_stack([vertex[at] ^ reverse, hits[at], np.full(len(at), reverse), end[at], paired[at]])
            )
        rows = np.concatenate(found)
        self._rows = rows[np.argsort(rows[:, 0], kind="stable")]
        self._offsets = np.searchsorted(self._rows[:, 0], np.arange(2 * len(graph) + 1))
        self.longest_reach = int(rows[:, 3].max(initial=0))
        self._known: dict[int, list[Witness]] = {}

    def visits(self, read: int, reverse: int) -> list[tuple[int, int]]:
        """The vertices of a read on one strand, and the read position at which each begins."""
        first, last = self.threads.offsets[read : read + 2].tolist()
        vertices = self.threads.vertex[first:last].tolist()
        if not reverse:
            return list(zip(vertices, self.threads.entry[first:last].tolist(), strict=True))
        tuples = int(self.tuples[read])
        return [(v ^ 1, tuples - end) for v, end in zip(vertices, self.threads.exit[first:last].tolist(), strict=True)][
            ::-1
        ]

    def witnesses(self, vertex: int) -> list[Witness]:
        """The fragments on a vertex that reach past its end, themselves or by their mates."""
        if vertex not in self._known:
            rows = self._rows[self._offsets[vertex] : self._offsets[vertex + 1]]
            if len(rows) > MOST_WITNESSES:
                rows = rows[np.linspace(0, len(rows) - 1, MOST_WITNESSES).astype(int)]
            self._known[vertex] = [self._witness(*row) for row in rows[:, 1:].tolist()]
        return self._known[vertex]

    def _witness(self, hit: int, reverse: int, end: int, paired: int) -> Witness:
        read = int(self.threads.read[hit])
        mate, first, last = int(self.mate[read]), int(self.threads.offsets[read]), int(self.threads.offsets[read + 1])
        passed = last - hit if reverse else hit - first + 1
        visits = [(v, at - end) for v, at in self.visits(read, reverse)[passed:]] if passed < last - first else []
        mate_visits, slack, stop = [], 0.0, int(self.tuples[read]) - end
        if paired:
            start = int(self.inserts.size[read] - self.tuples[mate]) - self.graph.tuple_size + 1 - end
            mate_visits = [(v, start + at) for v, at in self.visits(mate, int(self.inserts.ahead[mate]))]
            slack = SPREAD * float(self.inserts.sd[read])
        reach = max(stop, int(self.inserts.size[read]) - end) if mate_visits else stop
        pair = read if mate < 0 else min(read, mate)
        return Witness(pair, 2 * read + reverse, -end, stop, reach, visits, mate_visits, slack)
