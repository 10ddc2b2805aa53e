"""All that the walk needs to know of a graph, worked out once."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from assembler.dataset import Estimates, Reads
from assembler.graph.amounts import best_amounts
from assembler.graph.bias import gc_factors
from assembler.graph.cleaning import collapse_variants, single_copy_depth
from assembler.graph.threads import thread_reads
from assembler.sequences import Flags, Floats, Int32s
from assembler.traversal.evidence import Evidence, spots_on_segments
from assembler.traversal.inserts import estimate_inserts
from assembler.traversal.mending import Mended
from assembler.traversal.tangles import Contexts
from assembler.tuples.spectrum import typical_length

SURELY_UNIQUE = 10_000  # tuples with no fork at either end: unique, whatever the depth, which drifts along a genome
FORKED_UNIQUE = 3_000  # tuples at the depth of one copy: unique, though stray links fork both its ends
SHORTEST_UNIQUE = 120  # tuples; the depth of a shorter segment is too noisy to rule out a second copy
SINGLE = 1.5  # depth ratios under this are nearer one copy than two
FOREIGN = 0.5  # and under this, nearer none: a thinner segment is not of this replicon
SAFE_DEPTH = 10  # from this depth up, one fragment alone decides nothing


class Survey:
    """Two views of one graph. `fine` keeps the differences between copies of a repeat, and `graph` folds them."""

    def __init__(self, mended: Mended, reads: Reads, estimates: Estimates, insert_size: int | None) -> None:
        self.fine, self._mended, self._reads = mended.graph, mended, reads
        self.graph, self._members = collapse_variants(self.fine, mended.thin_depth, estimates.error_rate)
        self.noisy = mended.noisy
        self.read_length = typical_length(reads.sequences.lengths)
        self.read_tuples = max(self.read_length - self.graph.tuple_size + 1, 1)
        self.single = single_copy_depth(self.graph, mended.usual_depth)
        if {"coverage", "genome_size"} & set(estimates.given):
            self.single = np.full(len(self.graph), mended.usual_depth)
        self._threads = thread_reads(self.graph, mended.runs)
        self.bias = gc_factors(self.graph, self._threads, mended.reads, self.read_length, self.single)
        self.amounts = best_amounts(self.graph, self.single * self.bias, self.read_tuples)
        self.least_support = 1 + (mended.usual_depth >= SAFE_DEPTH)
        spots = spots_on_segments(self.graph, self._threads, reads)
        self.inserts = estimate_inserts(reads, spots, self.graph.sequences.lengths, insert_size)
        self.fragment_length = max(
            [self.read_length, *(int(library.insert_size) for library in self.inserts.libraries)]
        )
        self.evidence = Evidence(self.graph, self._threads, mended.reads, reads, self.inserts)
        self.owner = np.full(len(self.fine), -1)  # each fine segment's folded one
        for segment, members in enumerate(self._members):
            self.owner[np.array(members) >> 1] = segment

    @cached_property
    def fine_evidence(self) -> Evidence:
        return Evidence(
            self.fine, thread_reads(self.fine, self._mended.runs), self._mended.reads, self._reads, self.inserts
        )

    @cached_property
    def fine_depth(self) -> Floats:
        """The depth of each fine segment, as it would be with no GC bias."""
        threads, folded = self.fine_evidence.threads, np.maximum(self.owner, 0)
        return self.fine.depth / gc_factors(
            self.fine, threads, self._mended.reads, self.read_length, self.single[folded]
        )

    @cached_property
    def contexts(self) -> Contexts:
        usual = float(np.median(self.single)) if len(self.single) else 1.0
        return Contexts(self.graph, self._threads, self.read_tuples, usual)

    def unique(self) -> Flags:
        """The segments that lie in one place only, so that the fragments on them can vouch for a path."""
        graph, forks = self.graph, (self.graph.degree.reshape(-1, 2) > 1).sum(axis=1)
        shallow = self.amounts.ratio < SINGLE
        ends_molecule = graph.degree.reshape(-1, 2).min(axis=1) == 0
        return ((graph.length >= SHORTEST_UNIQUE) | ends_molecule) & (
            ((forks == 0) & ((self.amounts.best == 1) | ends_molecule | (graph.length >= SURELY_UNIQUE)))
            | ((forks == 1) & (self.amounts.best == 1) & shallow & (graph.length >= self.read_tuples))
            | (shallow & (graph.length >= FORKED_UNIQUE))
            | (graph.degree.reshape(-1, 2).sum(axis=1) == 0)
        )

    def unfold(self, path: list[int]) -> list[int]:
        """A folded path as fine vertices."""
        return [
            m for v in path for m in ([m ^ 1 for m in self._members[v >> 1][::-1]] if v & 1 else self._members[v >> 1])
        ]

    @cached_property
    def opened_by(self) -> dict[int, int]:
        """The folded vertex that begins with each fine one, where one does."""
        return {self.unfold([vertex])[0]: vertex for vertex in range(2 * len(self.graph))}

    def fold(self, fine_path: list[int]) -> list[int]:
        return [self.opened_by[vertex] for vertex in fine_path if vertex in self.opened_by]

    @cached_property
    def is_arm(self) -> Flags:
        """The fine segments that only some copies of their folded one have."""
        fine, owner = self.fine, self.owner
        lost = (owner[fine.target >> 1] < 0) & (fine.degree[fine.target] > 0)
        forked = np.bincount(fine.source[lost], minlength=2 * len(fine)) > 0
        beside = np.bincount(fine.target[forked[fine.source]] >> 1, minlength=len(fine)) > 0
        return (owner < 0) | beside & (fine.degree.reshape(-1, 2).max(axis=1) == 1)

    def tuple_amounts(self) -> Int32s:
        """The best traversal amount of each tuple. The arms of a bubble share out its copies by depth."""
        folded = np.maximum(self.owner, 0)
        single = np.where(self.owner < 0, np.median(self.single), self.graph.depth[folded] / self.amounts.best[folded])
        return self.fine.for_rows(np.where(self.is_arm, np.round(self.fine.depth / single), self.amounts.best[folded]))
