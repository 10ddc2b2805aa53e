"""The reads and mates that reach past the end of a segment (unitig), and so show which way the genome goes on."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from assembler.graph.read_paths import ReadPaths
from assembler.graph.segments import Graph
from assembler.model.dataset import Reads
from assembler.model.pairs import INSERT_SDS
from assembler.model.sequences import Int64s, Sequences, offsets_of, ranges, slices_of
from assembler.restoration.inserts import Inserts, ReadPositions

MAX_WITNESSES = 400  # for one end of a segment: more only repeat each other
KNOWN_ENDS = 64  # whose witnesses are kept; a walk asks again only for those near it


class Witness(NamedTuple):
    """A read that lies on a vertex and reaches past its end, itself or by its mate.

    Positions count tuples from the vertex's end.
    """

    pair: int  # the same for a read and its mate
    fragment: int  # on the strand of the vertex
    start: int
    stop: int
    reach: int  # where its mate should stop, if that is further
    mate_slack: float
    visits: list[tuple[int, int]]  # each later vertex of the read, and where it begins
    mate_visits: list[tuple[int, int]]  # the same for the mate, as far as the insert size tells


def positions_on_segments(graph: Graph, paths: ReadPaths, reads: Reads) -> ReadPositions:
    """The positions of the reads that lie within a single segment, from which insert sizes are estimated."""
    found = ReadPositions.nowhere(len(reads))
    for part in slices_of(len(reads)):
        read = part.start + np.flatnonzero(np.diff(paths.offsets[part.start : part.stop + 1]) == 1)
        hit, lengths = paths.offsets[read], reads.sequences.lengths_of(read)
        found.target[read], found.reverse[read] = paths.vertex[hit] >> 1, paths.vertex[hit] & 1
        start = np.where(found.reverse[read], paths.exit[hit] + graph.tuple_size - 1 - lengths, -paths.entry[hit])
        found.start[read], found.stop[read] = start, start + lengths
    return found


def near_ends(paths: ReadPaths, reads: Reads, reach: int) -> ReadPaths:
    """The paths of the reads that start within `reach` of a segment's end or visit several, and of their mates.

    The rest, which are most, say nothing of any branch.
    """
    near = np.append(np.diff(paths.offsets) > 1, False)  # the extra entry is for mate -1, which means none
    near[np.searchsorted(paths.offsets, np.flatnonzero(np.minimum(paths.exit, -paths.entry) < reach), "right") - 1] = (
        True
    )
    return paths.only(near[:-1] | near[reads.mate])


class Evidence:
    """An index from each vertex to its witnesses."""

    def __init__(self, graph: Graph, paths: ReadPaths, sequences: Sequences, reads: Reads, inserts: Inserts) -> None:
        self.graph, self.paths, self.sequences = graph, paths, sequences
        self.mate, self.inserts = reads.mate, inserts
        self.tuples = sequences.lengths.astype(np.int32) - np.int32(graph.tuple_size - 1)
        # A read visits a short loop once for each turn, and no walk is anchored there.
        segment = graph.source[graph.source == graph.target] >> 1
        anchoring = np.ones(len(graph), bool)
        anchoring[segment] = graph.length[segment] >= graph.tuple_size
        hits = np.flatnonzero(anchoring[paths.vertex >> 1])
        read, vertex = paths.read[hits], paths.vertex[hits]
        tuples, found = self.tuples[read], []
        for reverse, end in enumerate((paths.exit[hits], tuples - paths.entry[hits])):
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

    def _visits(self, read: Int64s, reverse: Int64s, skipped: Int64s, shift: Int64s) -> list[list[tuple[int, int]]]:
        """For each read on one strand, its vertices after the first so many, and where each begins."""
        paths, first, last = self.paths, self.paths.offsets[read], self.paths.offsets[read + 1]
        counts = np.maximum(last - first - skipped, 0)
        number, own = ranges(skipped, counts), np.repeat(np.arange(len(read)), counts)
        hit = np.where(reverse[own], last[own] - 1 - number, first[own] + number)
        at = np.where(reverse[own], self.tuples[read[own]] - paths.exit[hit], paths.entry[hit]) + shift[own]
        visits = list(zip((paths.vertex[hit] ^ reverse[own]).tolist(), at.tolist(), strict=True))
        return [visits[a:b] for a, b in pairwise(offsets_of(counts).tolist())]

    def witnesses(self, vertex: int) -> list[Witness]:
        """The reads on a vertex that reach past its end, themselves or by their mates; at most MAX_WITNESSES."""
        if vertex not in self._known:
            if len(self._known) == KNOWN_ENDS:
                del self._known[next(iter(self._known))]
            rows = self._rows[self._offsets[vertex] : self._offsets[vertex + 1]]
            if len(rows) > MAX_WITNESSES:
                rows = rows[np.linspace(0, len(rows) - 1, MAX_WITNESSES).astype(int)]
            self._known[vertex] = self._witnesses(*rows[:, 1:].T)
        return self._known[vertex]

    def _witnesses(self, hit: Int64s, reverse: Int64s, end: Int64s, paired: Int64s) -> list[Witness]:
        offsets, inserts, read = self.paths.offsets, self.inserts, self.paths.read[hit]
        mate, size = self.mate[read].astype(np.int64), inserts.size[read].astype(np.int64)
        passed = np.where(reverse, offsets[read + 1] - hit, hit - offsets[read] + 1)
        mate_start = size - self.tuples[mate] - self.graph.tuple_size + 1 - end
        placed = (paired > 0) & (offsets[mate + 1] > offsets[mate])
        stop = self.tuples[read] - end
        numbers = (
            np.where(mate < 0, read, np.minimum(read, mate)),
            2 * read + reverse,
            -end,
            stop,
            np.maximum(stop, size * placed - end),
            INSERT_SDS * inserts.sd[read] * paired,
        )
        visits = self._visits(read, reverse, passed, -end)
        mate_visits = self._visits(mate, inserts.ahead[mate].astype(np.int64), ~placed * offsets[-1], mate_start)
        return list(map(Witness, *(column.tolist() for column in numbers), visits, mate_visits))
