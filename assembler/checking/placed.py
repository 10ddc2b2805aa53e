"""A contig that belongs to the map, with all that is known of it: its alignment, its reads and its doubts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from assembler.checking.doubts import MIN_QUALITY_TO_AGREE, Doubt, Doubts, find_doubts
from assembler.checking.pile import Pile
from assembler.checking.placing import Alignment
from assembler.checking.projection import Projection
from assembler.checking.slips import rough_runs
from assembler.model.sequences import Int64s
from assembler.model.variant import Variant


class PlacedContig:
    def __init__(self, alignment: Alignment, pile: Pile, variants: Sequence[Variant]) -> None:
        self.alignment, self.pile, self.variants = alignment, pile, variants
        self.record, self.contig = alignment.record, alignment.contig
        self.depth = pile.sample.assembly.contigs[self.contig].depth
        self.map_length = len(alignment.on_map.source)
        self.blocks = tuple(alignment.blocks())
        self.pairs = Projection(self.blocks)
        self.doubts = find_doubts(pile, variants)

    @cached_property
    def extent(self) -> Int64s:
        """The positions of the record from the contig's first aligned base to its last, deleted ones too."""
        view = self.alignment.on_map
        return np.arange(*view.span(0, min(view.size, self.map_length))) % self.map_length

    @cached_property
    def pair_of(self) -> Int64s:
        """For each base of the contig, its index in `pairs`, or -1."""
        return self.pairs.index_of_contig(self.pile.length)

    @cached_property
    def _paired(self) -> Int64s:
        return np.flatnonzero(self.pair_of >= 0)

    @cached_property
    def rough_runs(self) -> list[tuple[int, int]]:
        """The long runs of one base that the reads count only roughly, of those that the map has at the same length."""
        runs = rough_runs(self.pile, self._fair_doubts)
        around = ((run, self.pair_of.take(np.arange(run[0] - 1, run[1] + 1), mode="wrap")) for run in runs)
        steps = 1, self.map_length - 1
        return [
            run
            for run, pairs in around
            if (pairs >= 0).all() and np.isin(abs(np.diff(self.pairs.on_map[pairs])), steps).all()
        ]

    @cached_property
    def _fair_doubts(self) -> Doubts:
        fair = self.pile.sample.assembly.sequences[self.contig] >> 2 >= MIN_QUALITY_TO_AGREE
        return np.where(fair & (self.doubts == Doubt.QUALITY), 0, self.doubts).astype(np.uint8)

    @cached_property
    def doubts_if_agreeing(self) -> Doubts:
        """The doubts that are left where the contig agrees with the map."""
        doubts = self._fair_doubts.copy()
        for run in self.rough_runs:
            doubts.put(np.arange(*run), 0, mode="wrap")
        return doubts

    def doubts_in(self, start: int, stop: int) -> int:
        """All the doubts about a range of the contig."""
        return int(
            np.bitwise_or.reduce(
                self.doubts.take(np.arange(start, stop), mode="wrap" if self.pile.circular else "clip")
            )
        )

    def is_aligned(self, position: int) -> bool:
        """Whether a place of the contig lies within its alignment, and not in a flank."""
        start, stop = self.alignment.on_contig.span(0, self.alignment.on_contig.size)
        return self.pile.circular or start <= position <= stop

    def boundary_on_map(self, position: int) -> int:
        """The boundary of the map that stands for one of the contig. Within an insertion, it is the insertion's."""
        after = int(np.searchsorted(self._paired, position % self.pile.length if self.pile.circular else position))
        pair = self.pair_of[self._paired[min(after, len(self._paired) - 1)]]
        return int(self.pairs.on_map[pair] + (self.pairs.forward[pair] == (after == len(self._paired))))

    def range_on_map(self, start: int, stop: int) -> tuple[int, int]:
        """The range of the map between the ends of a range of the contig."""
        low, high = (
            self.boundary_on_map(at) for at in ((start, stop) if self.alignment.on_contig.forward else (stop, start))
        )
        if not self.alignment.on_map.circular:
            return min(low, high), max(low, high)
        return low % self.map_length, low % self.map_length + (high - low) % self.map_length
