"""The reads and mates that reach past the end of a segment (unitig), and so show which way the genome goes on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import proxy

import numpy as np

from assembler.graph.read_paths import ReadPaths
from assembler.graph.segments import Graph
from assembler.model.dataset import Reads
from assembler.model.pairs import INSERT_SDS
from assembler.model.sequences import Floats, Int32s, Int64s, Sequences, offsets_of, ranges, slices_of, stable_order
from assembler.reads.gathering import gathered
from assembler.restoration.inserts import Inserts, ReadPositions

MAX_WITNESSES = 400  # for one end of a segment: more only repeat each other
KNOWN_ENDS = 64  # whose witnesses are kept; a walk asks again only for those near it


class Visits(NamedTuple):
    """The vertices that some witnesses go on to, by witness and then in order."""

    witness: Int64s
    vertex: Int64s
    at: Int64s  # where the vertex begins


@dataclass(frozen=True)
class Witnesses:
    """The reads that lie on a vertex and reach past its end, themselves or by their mates.

    Positions count tuples from the vertex's end.
    """

    evidence: Evidence  # a weak reference, or each would keep the other and all the paths alive
    hit: Int64s  # of the read's path, on the vertex
    read: Int64s
    reverse: Int64s  # 1 if the read is on the other strand
    start: Int64s
    stop: Int64s
    paired: Int64s  # 1 if its mate should lie past the end

    @property
    def fragment(self) -> Int64s:
        """Each read, on the strand of the vertex."""
        return 2 * self.read + self.reverse

    @cached_property
    def mate(self) -> Int64s:
        return self.evidence.mate[self.read].astype(np.int64)

    @cached_property
    def pair(self) -> Int64s:
        """A number that a read shares with its mate."""
        return np.where(self.mate < 0, self.read, np.minimum(self.read, self.mate))

    @cached_property
    def mate_slack(self) -> Floats:
        return INSERT_SDS * self.evidence.inserts.sd[self.read] * self.paired

    @cached_property
    def _inserts(self) -> tuple[Int64s, Int64s]:
        """The witnesses whose mate should lie past the end and has a path, and where that mate should stop."""
        offsets = self.evidence.paths.offsets
        placed = np.flatnonzero((self.paired > 0) & (offsets[self.mate + 1] > offsets[self.mate]))
        return placed, self.start[placed] + self.evidence.inserts.size[self.read[placed]].astype(np.int64)

    @property
    def reach(self) -> int:
        """The furthest that any of them, or its mate, goes past the end."""
        return int(max(self.stop.max(initial=0), self._inserts[1].max(initial=0)))

    @cached_property
    def visits(self) -> Visits:
        offsets, hit, read = self.evidence.paths.offsets, self.hit, self.read
        passed = np.where(self.reverse, offsets[read + 1] - hit, hit - offsets[read] + 1)
        return self.evidence.visits(read, self.reverse, passed, self.start)

    @cached_property
    def mate_visits(self) -> Visits:
        """Those of the mates, as far as the insert size tells."""
        evidence, (placed, stop) = self.evidence, self._inserts
        mate = self.mate[placed]
        start = stop - evidence.tuples[mate] - evidence.graph.tuple_size + 1
        found = evidence.visits(mate, evidence.inserts.ahead[mate].astype(np.int64), np.zeros_like(mate), start)
        return found._replace(witness=placed[found.witness])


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
    for part in slices_of(len(paths.vertex)):
        hits = part.start + np.flatnonzero(np.minimum(paths.exit[part], -paths.entry[part]) < reach)
        near[np.searchsorted(paths.offsets, hits, "right") - 1] = True
    return paths.only(near[:-1] | near[reads.mate])


def evenly_sampled(vertex: Int32s, limit: int) -> Int64s:
    """The indexes of these rows in the order of their vertices, and of no more than `limit` for each."""
    counts = np.bincount(vertex)
    starts, kept = offsets_of(counts), np.repeat(counts <= limit, counts)
    for crowded in np.flatnonzero(counts > limit):
        kept[starts[crowded] + np.linspace(0, counts[crowded] - 1, limit).astype(int)] = True
    return stable_order(vertex)[kept]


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
        parts = (part.start + np.flatnonzero(anchoring[paths.vertex[part] >> 1]) for part in slices_of(len(paths.read)))
        both = [(self._reaching(hits, 0), self._reaching(hits, 1)) for hits in parts]
        rows = np.concatenate([own[reverse] for reverse in (0, 1) for own in both])
        del both
        self.longest_reach = int(rows[:, 3].max(initial=0))
        self._rows = rows = rows[evenly_sampled(rows[:, 0], MAX_WITNESSES)]
        self._offsets = np.searchsorted(rows[:, 0], np.arange(2 * len(graph) + 1))
        read = paths.read[rows[:, 1]]
        self.crossing = gathered(sequences, read[rows[:, 3] < self.tuples[read]])  # the reads that pass an end
        self._known: dict[int, Witnesses] = {}

    def _reaching(self, hits: Int64s, reverse: int) -> Int32s:
        """Rows of (vertex, hit, strand, the vertex's end in the read, paired) for the hits that are witnesses."""
        paths, inserts = self.paths, self.inserts
        read, vertex = paths.read[hits].astype(np.int64), paths.vertex[hits] ^ reverse
        tuples, strand = self.tuples[read], np.full(len(read), reverse)
        end = tuples - paths.entry[hits] if reverse else paths.exit[hits]
        paired = inserts.mate_follows(read, strand) & (end < inserts.reach(read))
        at = np.flatnonzero(((end < tuples) | paired) & (self.graph.degree[vertex] > 0))
        return np.column_stack([column[at] for column in (vertex, hits, strand, end, paired)]).astype(np.int32)

    def visits(self, read: Int64s, reverse: Int64s, skipped: Int64s, shift: Int64s) -> Visits:
        """For each read on one strand, its vertices after the first so many, with their places shifted."""
        paths, first, last = self.paths, self.paths.offsets[read], self.paths.offsets[read + 1]
        counts = np.maximum(last - first - skipped, 0)
        number, own = ranges(skipped, counts), np.repeat(np.arange(len(read)), counts)
        reverse = reverse[own]
        hit = np.where(reverse, last[own] - 1 - number, first[own] + number)
        at = np.where(reverse, self.tuples[read[own]] - paths.exit[hit], paths.entry[hit]) + shift[own]
        return Visits(own, paths.vertex[hit] ^ reverse, at)

    def witnesses(self, vertex: int) -> Witnesses:
        """The reads on a vertex that reach past its end, themselves or by their mates; at most MAX_WITNESSES."""
        if vertex not in self._known:
            if len(self._known) == KNOWN_ENDS:
                del self._known[next(iter(self._known))]
            rows = self._rows[self._offsets[vertex] : self._offsets[vertex + 1]]
            _, hit, reverse, end, paired = rows.T.astype(np.int64)
            read = self.paths.read[hit].astype(np.int64)
            self._known[vertex] = Witnesses(proxy(self), hit, read, reverse, -end, self.tuples[read] - end, paired)
        return self._known[vertex]
