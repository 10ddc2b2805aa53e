"""The compacted de Bruijn graph, whose segments (unitigs) are unbranched runs of tuples (k-mers).

A vertex is 2 * segment + strand, so `v >> 1` is its segment and `v ^ 1` its reverse complement. Lengths and offsets
count tuples, so they add up along a path. `make_segments` builds the graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from assembler.model.dataset import Runs, Tuples
from assembler.model.sequences import (
    BATCH_ROWS,
    PLAIN_QUALITY,
    Calls,
    Flags,
    Floats,
    Int32s,
    Int64s,
    Sequences,
    batches_in,
    offsets_of,
    reverse_complement,
)
from assembler.runtime.kernels import hot_kernel
from assembler.tuples.links import end_tuples, onward_rows


@dataclass(frozen=True)
class Pieces:
    """Ranges of consecutive rows of `Tuples`, in row order, and where each range lies in the graph."""

    row: Int64s
    length: Int64s
    vertex: Int64s  # the strand on which the rows ascend; -1 for a piece outside the graph
    offset: Int64s  # on that vertex


@dataclass(frozen=True)
class Graph:
    """An immutable graph of segments. `length` and `mass` are indexed by segment; the last three fields by link."""

    tuple_size: int
    keys: Int64s  # the packed bases of each tuple row
    pieces: Pieces
    length: Int64s
    mass: Floats  # the multiplicities of each segment's tuples, summed
    source: Int64s  # links, on both strands, ordered by source and target
    target: Int64s
    weight: Int64s  # reads across each link

    def __len__(self) -> int:
        return len(self.length)

    @cached_property
    def depth(self) -> Floats:
        """The mean multiplicity (k-mer count) of each segment."""
        return self.mass / self.length

    @cached_property
    def degree(self) -> Int64s:
        """The out-degree of each vertex. The in-degree of v is the out-degree of v ^ 1."""
        return np.bincount(self.source, minlength=2 * len(self))

    @property
    def end_degrees(self) -> Int64s:
        """For each segment, the number of links at its right end and at its left."""
        return self.degree.reshape(-1, 2)

    @cached_property
    def reverse_links(self) -> Int64s:
        """For each link, the index of its reverse complement."""
        return np.searchsorted(self.source << 32 | self.target, (self.target ^ 1) << 32 | self.source ^ 1)

    @cached_property
    def rival(self) -> Floats:
        """For each link, the weight of the strongest other link out of the same vertex, or 0."""
        order, (first, second) = np.lexsort((self.weight, self.source)), np.zeros((2, 2 * len(self)))
        first[self.source[order]] = self.weight[order]  # the last write, which is the heaviest link, wins
        weaker = order[:-1][np.diff(self.source[order]) == 0]
        second[self.source[weaker]] = self.weight[weaker]
        return np.where(self.weight < first[self.source], first[self.source], second[self.source])

    @cached_property
    def part(self) -> Int64s:
        """For each segment, its connected component, labelled by the component's lowest segment."""
        label, source, target = np.arange(len(self)), self.source >> 1, self.target >> 1
        while (label[source] != label[target]).any():
            np.minimum.at(label, label[source], label[target])
            while (label[label] != label).any():
                label = label[label]
        return label

    @cached_property
    def successors(self) -> list[dict[int, int]]:
        """For each vertex, a dict from successor to link weight."""
        found: list[dict[int, int]] = [{} for _ in range(2 * len(self))]
        for source, target, weight in zip(
            self.source.tolist(), self.target.tolist(), self.weight.tolist(), strict=True
        ):
            found[source][target] = weight
        return found

    @cached_property
    def span(self) -> list[int]:
        """The length of each vertex in tuples, as a list for fast indexing from Python."""
        return np.repeat(self.length, 2).tolist()

    @cached_property
    def sequences(self) -> Sequences:
        """The bases of each segment, on its forward strand."""
        offsets = offsets_of(self.length + self.tuple_size - 1)
        calls, pieces = np.empty(offsets[-1], np.uint8), self.pieces
        _spell(self.keys, self.tuple_size, pieces.row, pieces.length, pieces.vertex, pieces.offset, offsets, calls)
        return Sequences(calls, offsets)

    def next_vertices(self, vertex: int) -> list[int]:
        """The successors of a vertex, counting a palindromic segment (possible with even k) on one strand only."""
        linked = self.successors[vertex]
        both_strands = (v for v in linked if v & 1 and v ^ 1 in linked)
        palindromes = {v for v in both_strands if np.array_equal(self.sequences.oriented(v), self.sequences[v >> 1])}
        return [v for v in linked if v not in palindromes]

    def added_bases(self, vertex: int, max_tuples: int | None = None) -> Calls:
        """The bases that a vertex appends to a path, one for each tuple, up to `max_tuples`."""
        calls = self.sequences[vertex >> 1]
        count = self.span[vertex] if max_tuples is None else min(max_tuples, self.span[vertex])
        if vertex & 1:
            return calls[self.span[vertex] - count : self.span[vertex]][::-1] ^ np.uint8(3)
        return calls[self.tuple_size - 1 : self.tuple_size - 1 + count]

    def spell(self, path: list[int], max_tuples: int | None = None) -> Calls:
        """The bases of a path, cut to its first `max_tuples` tuples if that is given."""
        calls, overlap = self.sequences[path[0] >> 1], self.tuple_size - 1
        opening = reverse_complement(calls[-overlap:]) if path[0] & 1 else calls[:overlap]
        whole = np.concatenate([opening, *(self.added_bases(vertex, max_tuples) for vertex in path)])
        return whole if max_tuples is None else whole[: overlap + max_tuples]

    def for_rows(self, values: np.ndarray) -> Int32s:
        """Expands a value per segment to a value per tuple row; rows outside the graph get 0."""
        return np.repeat(np.append(values, 0).astype(np.int32)[self.pieces.vertex >> 1], self.pieces.length)

    def runs(self) -> Runs:
        """The tuples of each segment, as if it were a read."""
        pieces = self.pieces
        inside = np.flatnonzero(pieces.vertex >= 0)
        segment, reverse, length = pieces.vertex[inside] >> 1, pieces.vertex[inside] & 1, pieces.length[inside]
        position = np.where(reverse, self.length[segment] - pieces.offset[inside] - length, pieces.offset[inside])
        first = 2 * (pieces.row[inside] + reverse * (length - 1)) + reverse
        order = np.lexsort((position, segment))
        columns = (column[order].astype(np.int32) for column in (position, first, length))
        return Runs(offsets_of(np.bincount(segment, minlength=len(self))), *columns)

    def tuple_links(self) -> Int64s:
        """Each link as the ids of the two tuples that it joins, `id << 32 | id`."""
        first, last = end_tuples(self.runs())
        closing = np.column_stack([last, first ^ 1]).ravel()
        return closing[self.source] << 32 | closing[self.target ^ 1] ^ 1

    def with_links(self, kept: Flags) -> Graph:
        """The graph with only the flagged links, not compacted again."""
        return replace(self, source=self.source[kept], target=self.target[kept], weight=self.weight[kept])

    def without(self, segments: Flags | None = None, links: Flags | None = None) -> tuple[Graph, int]:
        """Removes the flagged segments and links (on both strands). Returns the compacted graph and the count."""
        alive = np.ones(len(self), bool) if segments is None else ~segments
        cut = np.zeros(len(self.source), bool) if links is None else links | links[self.reverse_links]
        if not (count := int((~alive).sum() + (cut & (self.source <= self.target ^ 1)).sum())):
            return self, 0
        thinned = self.with_links(alive[self.source >> 1] & alive[self.target >> 1] & ~cut)
        return _compact(thinned, alive, np.zeros(2 * len(self), bool)), count

    def members(self, fine: Graph) -> list[list[int]]:
        """For each segment, the path of vertices that it covers in `fine`, the graph it came from by `without`."""
        own, old = self.pieces, fine.pieces
        inside = np.flatnonzero(own.vertex >= 0)
        inside = inside[np.unique(old.vertex[inside] >> 1, return_index=True)[1]]
        segment, reverse = own.vertex[inside] >> 1, own.vertex[inside] & 1
        order = np.lexsort(
            (np.where(reverse, self.length[segment] - own.offset[inside] - 1, own.offset[inside]), segment)
        )
        vertices = (old.vertex[inside] ^ reverse)[order].tolist()
        return [vertices[a:b] for a, b in pairwise(offsets_of(np.bincount(segment, minlength=len(self))).tolist())]


@hot_kernel
def _spell(
    keys: Int64s, size: int, row: Int64s, length: Int64s, vertex: Int64s, offset: Int64s, offsets: Int64s, calls: Calls
) -> None:
    """Writes the bases of every piece into its segment's range of `calls`."""
    for piece in range(len(row)):
        if vertex[piece] < 0:
            continue
        segment, reverse = vertex[piece] >> 1, vertex[piece] & 1
        at = offsets[segment + 1] - 1 - offset[piece] if reverse else offsets[segment] + offset[piece]
        for i in range(length[piece] + size - 1):
            base = keys[row[piece] + max(i - size + 1, 0)] >> 2 * max(size - 1 - i, 0) & 3
            calls[at - i if reverse else at + i] = base ^ 3 * reverse | PLAIN_QUALITY << 2


@hot_kernel
def _chain(following: Int64s, alive: Flags, length: Int64s, vertex: Int64s, offset: Int64s, totals: Int64s) -> int:
    """Groups segments into chains along `following`, each vertex's only successor or -1. Returns the chain count.

    Fills in each segment's new `vertex` and `offset`, and each chain's length in `totals`.
    """
    chains = 0
    for segment in range(len(alive)):
        if not alive[segment] or vertex[segment] >= 0:
            continue
        back = 2 * segment + 1
        while following[back] >= 0 and following[back] != 2 * segment + 1:
            back = following[back]
        at, total = back ^ 1, 0
        while at >= 0 and vertex[at >> 1] < 0:
            vertex[at >> 1], offset[at >> 1] = 2 * chains + (at & 1), total
            total += length[at >> 1]
            at = following[at]
        totals[chains] = total
        chains += 1
    return chains


def _compact(graph: Graph, alive: Flags, stops: Flags) -> Graph:
    """Merges unbranched paths of `alive` segments, never past the end of a vertex flagged in `stops`."""
    source, target, degree = graph.source, graph.target, graph.degree
    only = (degree[source] == 1) & (degree[target ^ 1] == 1) & (source >> 1 != target >> 1)
    only &= ~stops[source] & ~stops[target ^ 1]
    following = np.full(2 * len(graph), -1)
    following[source[only]] = target[only]
    vertex, offset, length = np.full(len(graph), -1), np.zeros(len(graph), np.int64), np.zeros(len(graph), np.int64)
    length = length[: _chain(following, alive, graph.length, vertex, offset, length)]
    if not len(length):
        nothing = np.zeros(0, np.int64)
        pieces = replace(graph.pieces, vertex=np.full(len(graph.pieces.row), -1))
        return Graph(graph.tuple_size, graph.keys, pieces, length, np.zeros(0), nothing, nothing, nothing)
    offset = np.where(vertex & 1, length[vertex >> 1] - offset - graph.length, offset)

    def moved(old: Int64s) -> tuple[Int64s, Int64s]:
        new, start = vertex[old >> 1], offset[old >> 1]
        return np.where(new < 0, -1, new ^ old & 1), np.where(
            old & 1, length[new >> 1] - start - graph.length[old >> 1], start
        )

    (new_source, _), (new_target, start) = moved(source), moved(target)
    outer = np.flatnonzero(start == 0)
    outer = outer[np.lexsort((new_target[outer], new_source[outer]))]
    piece_vertex, start = moved(np.maximum(graph.pieces.vertex, 0))
    pieces = replace(
        graph.pieces, vertex=np.where(graph.pieces.vertex < 0, -1, piece_vertex), offset=start + graph.pieces.offset
    )
    mass = np.bincount(vertex[alive] >> 1, graph.mass[alive], len(length)).astype(float)
    links = new_source[outer], new_target[outer], graph.weight[outer]
    return Graph(graph.tuple_size, graph.keys, pieces, length, mass, *links)


def piece_masses(values: np.ndarray, row: Int64s) -> Floats:
    """The sum of a value for each tuple over the pieces that start at these rows."""
    edges, masses = np.append(row, len(values)), np.zeros(len(row))
    for first, last in batches_in(edges, BATCH_ROWS):  # reduceat makes floats of all that it is given
        own = values[edges[first] : edges[last]]
        np.add.reduceat(own, row[first:last] - edges[first], dtype=np.float64, out=masses[first:last])
    return masses


def make_segments(tuples: Tuples, usable: Flags, stops: Int64s | None = None) -> Graph:
    """Builds the compacted graph of the usable tuples. Each tuple id in `stops` is forced to end a segment."""
    multiplicity, onward = tuples.multiplicity, tuples.links.onward
    usable = usable & (multiplicity > 0)
    source, target = tuples.links.jumps >> 32, tuples.links.jumps & 0xFFFFFFFF
    kept = usable[source >> 1] & usable[target >> 1]
    source, target, weight = source[kept], target[kept], tuples.links.weight[kept]

    # Rows stay in one piece until a link leaves between them. Unusable ones, which may be most, share pieces too.
    next_usable = np.append(usable[1:], False)
    passes = (onward > 0) & usable & next_usable
    cut = ~passes & (usable | next_usable)
    cut[-1:] = True
    leaving = np.concatenate([source, target ^ 1, *([] if stops is None else [stops])])
    cut[onward_rows(leaving)] = True
    last_row = np.flatnonzero(cut)
    row = np.append(0, last_row + 1)[:-1]
    length = last_row - row + 1

    def piece_vertex(ids: Int64s) -> Int64s:
        return 2 * np.searchsorted(last_row, ids >> 1) + (ids & 1)

    straight = np.flatnonzero(passes[last_row])
    source, target = np.append(piece_vertex(source), 2 * straight), np.append(piece_vertex(target), 2 * straight + 2)
    weight = np.append(weight, onward[last_row[straight]])
    links, back = np.unique(np.append(source << 32 | target, (target ^ 1) << 32 | source ^ 1), return_inverse=True)
    pieces = Pieces(row, length, 2 * np.arange(len(row)), np.zeros(len(row), np.int64))
    mass = piece_masses(multiplicity, row)
    weight = np.bincount(back, np.tile(weight, 2)).astype(np.int64)
    stopped = np.zeros(2 * len(row), bool)
    if stops is not None:
        stopped[piece_vertex(stops)] = True
    graph = Graph(tuples.size, tuples.keys, pieces, length, mass, links >> 32, links & 0xFFFFFFFF, weight)
    return _compact(graph, usable[row], stopped)
