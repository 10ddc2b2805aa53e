"""Finds the record of the map that each contig belongs to, and aligns the two."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from assembler.align.pairwise import align_from_seed, edit_penalty, workspace
from assembler.checking.anchors import ON_CONTIG, ON_MAP, SEED, SIZE, AnchorIndex, best_chain, rotated
from assembler.checking.edits import Edit, find_edits, is_inversion
from assembler.checking.views import View, calls_of, masks_of_calls, masks_of_letters
from assembler.model.check import Block
from assembler.model.maps import MapRecord
from assembler.model.sequences import Calls, Flags, Int64s, reverse_complement
from assembler.model.statistics import depth_of

MIN_SHARED = 100  # matched bases that tie a contig to a record; unrelated clones share primer sites and polylinkers
MIN_OVER_ORIGIN = 2 * SEED  # matched bases that show a contig to run from a record's end into its start
CUT_CANDIDATES = 16  # of the longest anchors, searched for a place to open a circle
END_DIFFERENCE = 0.05  # the rate of edits up to which an alignment is carried on beyond its last anchor


@dataclass(frozen=True)
class Alignment:
    """A stretch of a record, the stretch of a contig that stands for it, and the edits between the two views."""

    record: int
    contig: int
    on_map: View
    on_contig: View
    edits: tuple[Edit, ...]
    flanks: tuple[int, int] = (0, 0)  # bases of a linear contig before and after the stretch

    @cached_property
    def inversions(self) -> dict[Edit, Alignment]:
        """The alignment of the other strand within each edit that is an inversion."""
        found = {}
        for edit in self.edits:
            on_map, on_contig = self.on_map.part(*edit[:2]), self.on_contig.part(*edit[2:])
            if is_inversion(on_map.whole(), on_contig.whole()) and on_map.size < self.on_map.size:
                on_contig = on_contig.turned()
                chain = best_chain(AnchorIndex(calls_of(on_map.whole())).anchors(calls_of(on_contig.whole())))[1]
                edits = tuple(find_edits(on_map, on_contig, chain))
                found[edit] = Alignment(self.record, self.contig, on_map, on_contig, edits)
        return found

    def with_inversions(self) -> Iterator[Alignment]:
        yield self
        for inner in self.inversions.values():
            yield from inner.with_inversions()

    def blocks(self) -> Iterator[Block]:
        """The stretches with no indel, also within inversions."""
        gaps = [edit for edit in self.edits if edit.removed != edit.added or edit in self.inversions]
        start = contig_start = 0
        for gap in *gaps, Edit(self.on_map.size, 0, 0, 0):
            while start < gap.start:
                size, low = gap.start - start, self.on_map.span(start, start + 1)[0]
                first = self.on_contig.span(contig_start, contig_start + 1)[0]
                before_origin = len(self.on_contig.source) - first if self.on_contig.forward else first + 1
                size = min(size, len(self.on_map.source) - low, before_origin)
                place = self.on_contig.span(contig_start, contig_start + size)[0]
                yield Block(self.record, low, self.contig, place, size, self.on_contig.forward)
                start, contig_start = start + size, contig_start + size
            start, contig_start = gap.stop, gap.contig_stop
        for inner in self.inversions.values():
            yield from inner.blocks()


class _Chained(NamedTuple):
    """One strand of a contig, chained to one record."""

    score: int
    on_map: View
    on_contig: View
    chain: Int64s

    @property
    def merit(self) -> int:
        """The score, with the widest gap of a linear contig if that is inverted: its ends decide the strand."""
        if self.on_contig.circular or len(self.chain) < 2:
            return self.score
        stops, starts = self.chain[:-1, :SIZE] + self.chain[:-1, SIZE:], self.chain[1:, :SIZE]
        widest = np.argmax((starts - stops).min(axis=1))
        (q, t), (next_q, next_t) = stops[widest].tolist(), starts[widest].tolist()
        return self.score + (next_q - q) * is_inversion(self.on_map.cut(t, next_t), self.on_contig.cut(q, next_q))


def true_runs(flags: Flags) -> Int64s:
    """A row (start, stop) for each run of set flags."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _opening(anchors: Int64s, contig_length: int, map_length: int) -> tuple[int, int]:
    """Where to open a circular contig and its record: amid the longest match that is in no repeat of either."""
    on_contig, on_map = (
        depth_of(anchors[:, column], anchors[:, column] + anchors[:, SIZE], length) == 1
        for column, length in ((ON_CONTIG, contig_length), (ON_MAP, map_length))
    )
    longest = anchors[np.argsort(-anchors[:, SIZE], kind="stable")[:CUT_CANDIDATES]].tolist()
    places = [
        (stop - start, q + (start + stop) // 2, t + (start + stop) // 2)
        for q, t, size in longest
        for start, stop in true_runs(on_contig[q : q + size] & on_map[t : t + size]).tolist()
    ]
    q, t, size = longest[0]
    return max(places, default=(0, q + size // 2, t + size // 2))[1:]


def _chain_circle(anchors: Int64s, on_map: View, on_contig: View) -> _Chained:
    q, t = _opening(anchors, on_contig.size, on_map.size)
    score, chain = best_chain(rotated(rotated(anchors, ON_CONTIG, q, on_contig.size), ON_MAP, t, on_map.size))
    on_map = replace(on_map, circular=True).part(t, t + on_map.size)
    return _Chained(score, on_map, on_contig.part(q, q + on_contig.size), chain)


def _chain_line(anchors: Int64s, on_map: View, on_contig: View) -> _Chained:
    """A linear contig's chain. A record counts as a circle if the contig runs over its origin."""
    plain, length = best_chain(anchors), on_map.size
    next_turn = anchors + np.array([0, length, 0])
    first = best_chain(np.concatenate([anchors, next_turn]))[1][0, ON_MAP] % length
    # One turn from there, or a duplication would pass for a deletion and a second turn.
    turn = best_chain(np.where(anchors[:, [ON_MAP]] + anchors[:, [SIZE]] > first, anchors, next_turn))
    if not on_map.circular and turn[0] < plain[0] + MIN_OVER_ORIGIN:
        return _Chained(plain[0], on_map, on_contig, plain[1])
    score, chain = max(plain, turn, key=lambda found: found[0])
    return _Chained(score, replace(on_map, circular=True), on_contig, chain)


def _beyond(chained: _Chained, q: int, t: int, leftwards: bool) -> tuple[int, int]:
    """How many more bases of the contig and of the map align beyond an end of the chain."""
    size = q if leftwards else chained.on_contig.size - q
    query, target = (
        calls_of(view.cut(at - room, at)[::-1] if leftwards else view.cut(at, at + room))
        for view, at, room in ((chained.on_contig, q, size), (chained.on_map, t, size + size // 4 + SEED))
    )
    fronts, columns = workspace(size)
    aligned = align_from_seed(
        query, 0, target, 0, edit_penalty(END_DIFFERENCE), fronts, columns, np.empty(len(columns), np.int32)
    )
    return aligned[1], aligned[3]


def _aligned(record: int, contig: int, chained: _Chained) -> Alignment:
    _, on_map, on_contig, chain = chained
    flanks = 0, 0
    if not on_contig.circular:
        (q, t), (last_q, last_t) = chain[0, :SIZE].tolist(), (chain[-1, :SIZE] + chain[-1, SIZE]).tolist()
        before, after = _beyond(chained, q, t, leftwards=True), _beyond(chained, last_q, last_t, leftwards=False)
        q, t, last_q, last_t = q - before[0], t - before[1], last_q + after[0], last_t + after[1]
        flanks = q, on_contig.size - last_q
        on_map, on_contig, chain = on_map.part(t, last_t), on_contig.part(q, last_q), chain - np.array([q, t, 0])
    return Alignment(record, contig, on_map, on_contig, tuple(find_edits(on_map, on_contig, chain)), flanks)


class Placer:
    """Aligns any contig to the records of one map."""

    def __init__(self, records: tuple[MapRecord, ...]) -> None:
        self.views = [View.of(masks_of_letters(record.letters), bool(record.circular)) for record in records]
        self.indexes = [AnchorIndex(record.calls) for record in records]

    def align(self, contig: int, calls: Calls, circular: bool) -> Alignment | None:
        """The contig's alignment to the record that it is most like, or None if it is like none."""
        whole, found = View.of(masks_of_calls(calls), circular), []
        for on_contig, strand in (whole, calls), (whole.turned(), reverse_complement(calls)):
            for record, (on_map, index) in enumerate(zip(self.views, self.indexes, strict=True)):
                if len(anchors := index.anchors(strand)):
                    chained = (_chain_circle if circular else _chain_line)(anchors, on_map, on_contig)
                    if chained.score >= min(MIN_SHARED, on_map.size // 2, on_contig.size // 2):
                        found.append((record, chained))
        if not found:
            return None
        # Of two records that hold all of the contig, the shorter leaves less unexplained.
        record, chained = max(found, key=lambda pair: (pair[1].merit, -pair[1].on_map.size))
        return _aligned(record, contig, chained)
