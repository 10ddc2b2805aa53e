"""The overlap graph of long reads, in which an overlap is trusted only if it reaches beyond every repeat.

A repeat shows on a read as a place where other reads that match it come in from other sequence.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assembler.align.chaining import Matches
from assembler.model.sequences import Calls, Flags, Int64s, Sequences
from assembler.runtime.kernels import hot_kernel, inner_kernel

MIN_FOREIGN = 2  # reads that come in at one place; one alone may have a stretch of noise there
FOREIGN_SHARE = 0.25  # of the reads that run through the place; fewer are a rarer clone, which the others outvote


@inner_kernel
def _is_left_again(start: Int64s, stop: Int64s, leaves: Flags, furthest: int, slack: int) -> bool:
    """Whether reads leave for other sequence where those that came in, and reach as far as `furthest`, give out."""
    count = 0
    for i in range(len(start)):
        count += leaves[i] and start[i] < furthest - slack <= stop[i]
    return count >= MIN_FOREIGN


@hot_kernel
def repeat_start(start: Int64s, stop: Int64s, enters: Flags, leaves: Flags, slack: int, length: int) -> int:
    """The first place on a read from which a repeat runs to its end, or its `length` if there is none.

    Each match has its range on the read, and whether the other read has other sequence before it and after it.
    """
    first = length
    for i in range(len(start)):
        if not enters[i] or start[i] >= first:
            continue
        foreign = through = furthest = 0
        for j in range(len(start)):
            through += start[j] < start[i] - slack and stop[j] > start[i] + 2 * slack
            if enters[j] and abs(start[j] - start[i]) <= slack:
                foreign, furthest = foreign + 1, max(furthest, stop[j])
        if foreign >= max(MIN_FOREIGN, FOREIGN_SHARE * through) and not _is_left_again(
            start, stop, leaves, furthest, slack
        ):
            first = start[i]
    return first


@hot_kernel
def _repeat_starts(
    offsets: Int64s, start: Int64s, stop: Int64s, enters: Flags, leaves: Flags, slack: int, found: Int64s
) -> None:
    for vertex in range(len(found)):
        a, b = offsets[vertex], offsets[vertex + 1]
        found[vertex] = repeat_start(start[a:b], stop[a:b], enters[a:b], leaves[a:b], slack, found[vertex])


@dataclass(frozen=True)
class ReadGraph:
    """Pieces of reads, and their overlaps that run to an end on both sides, ordered by the vertex they leave."""

    pieces: Sequences
    slack: int  # how far short of its true end a match may stop
    tail: Int64s  # of each vertex
    source: Int64s
    target: Int64s
    leave: Int64s  # where the overlap stops on the source,
    enter: Int64s  # and on the target
    length: Int64s
    gain: Int64s  # bases by which the target reaches beyond the source; not above 0 if it does not
    onward: Flags  # whether the target starts within the source and goes beyond it
    trusted: Flags

    @cached_property
    def offsets(self) -> Int64s:
        return np.searchsorted(self.source, np.arange(2 * len(self.pieces) + 1))

    def edges(self, vertex: int) -> Int64s:
        return np.arange(self.offsets[vertex], self.offsets[vertex + 1])

    def spell(self, first: int, edges: list[int], closed: bool = False) -> Calls:
        """The bases of vertex `first` and of those that the edges lead to; if `closed`, of one turn of that cycle."""
        vertices = [first, *self.target[edges].tolist()]
        starts, stops = [0, *self.enter[edges].tolist()], [*self.leave[edges].tolist(), None]
        if closed:
            vertices, starts, stops = vertices[:-1], starts[-1:] + starts[1:-1], stops[:-1]
        return np.concatenate([self.pieces.oriented(v)[a:b] for v, a, b in zip(vertices, starts, stops, strict=True)])


def _on_both_strands(pieces: Sequences, matches: Matches) -> Matches:
    """The matches of each vertex, in the order of the vertices."""
    own_length, other_length = pieces.lengths[matches.own], pieces.lengths[matches.other >> 1]
    turned = (
        *(2 * matches.own + 1, own_length - matches.stop, own_length - matches.start),
        *(matches.other ^ 1, other_length - matches.other_stop, other_length - matches.other_start),
    )
    forward = 2 * matches.own, matches.start, matches.stop, matches.other, matches.other_start, matches.other_stop
    order = np.argsort(np.append(forward[0], turned[0]), kind="stable")
    return Matches(*(np.append(a, b)[order] for a, b in zip(forward, turned, strict=True)))


def build_read_graph(pieces: Sequences, matches: Matches, slack: int) -> ReadGraph:
    """The graph of the pieces, from their matches as seen from both sides."""
    both, lengths = _on_both_strands(pieces, matches), np.repeat(pieces.lengths, 2)
    own_rest, other_rest = lengths[both.own] - both.stop, lengths[both.other] - both.other_stop
    enters, leaves = np.minimum(both.start, both.other_start) > slack, np.minimum(own_rest, other_rest) > slack
    starts, offsets = lengths.copy(), np.searchsorted(both.own, np.arange(len(lengths) + 1))
    _repeat_starts(offsets, both.start, both.stop, enters, leaves, slack, starts)
    tail, kept = lengths - starts, ~enters & ~leaves
    both, gain = both.take(kept), (other_rest - own_rest)[kept]
    # A read that ends within `slack` of a repeat's start cannot see it, so an overlap must reach further than that.
    trusted = np.ones(len(both), bool)
    for vertex, start, stop in (both.own, both.start, both.stop), (both.other, both.other_start, both.other_stop):
        trusted &= (start < starts[vertex] - 2 * slack) & (stop > tail[vertex ^ 1] + 2 * slack)
    onward = (gain > slack) & (both.start >= both.other_start)
    return ReadGraph(
        pieces,
        slack,
        tail,
        both.own,
        both.other,
        both.stop,
        both.other_stop,
        both.stop - both.start,
        gain,
        onward,
        trusted,
    )
