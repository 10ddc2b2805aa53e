"""The graph in which repeats are resolved, with the anchors, copy numbers and read evidence that bridges need."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from assembler.graph.bubbles import fold_bubbles
from assembler.graph.parts import MAX_SINGLE_COPY_RATIO, single_copy_depth
from assembler.graph.read_paths import ReadPaths, read_paths
from assembler.graph.segments import Graph
from assembler.model.dataset import Reads
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags, Floats, Int32s, Sequences, slices_of
from assembler.repeats.amounts import segment_copy_numbers
from assembler.repeats.gc import gc_terms
from assembler.restoration.consensus import MIN_AGREEING
from assembler.restoration.inserts import estimate_inserts
from assembler.runtime.memory import let_go
from assembler.traversal.correction import CorrectedGraph
from assembler.traversal.evidence import Evidence, near_ends, positions_on_segments
from assembler.traversal.tangles import Contexts, explore
from assembler.traversal.walk import Walk, walk_from
from assembler.tuples.links import end_tuples

SURELY_UNIQUE = 10_000  # tuples with no fork at either end: unique, whatever the depth, which drifts along a genome
FORKED_UNIQUE = 3_000  # tuples at the depth of one copy: unique, though stray links fork both its ends
MIN_ANCHOR = 120  # tuples; the depth of a shorter segment is too noisy to rule out a second copy
LOCAL_READS = 5  # read lengths from which a segment says something of the depth around it


def _gc_factors(graph: Graph, paths: ReadPaths, reads: Sequences, profile: SampleProfile) -> Floats:
    """The factor by which GC content changes each segment's depth. A short segment takes the GC of its reads."""
    gc = gc_terms(graph.sequences.calls, graph.sequences.offsets[:-1], graph.sequences.offsets[1:])[:, 0]
    usual, short, voters = np.average(gc, weights=graph.length), graph.length < profile.read_length, np.ones(len(graph))
    for part in slices_of(len(paths.vertex)):
        hit = short[paths.vertex[part] >> 1]
        read, segment = paths.read[part][hit], paths.vertex[part][hit] >> 1
        of_reads = gc_terms(reads.calls, reads.offsets[read], reads.offsets[read + 1])[:, 0]
        gc = gc + np.bincount(segment, of_reads, len(graph))
        voters += np.bincount(segment, minlength=len(graph))
        let_go(reads.calls)
    gc /= voters
    return np.exp(np.column_stack([gc - usual, gc**2 - usual**2]) @ profile.gc_curve).clip(1 / 4, 4)


class ResolutionGraph:
    """Two views of one graph: `fine` keeps the differences between a repeat's copies, and `graph` folds them.

    An anchor is a single-copy segment of `graph`. Bridges run from anchor to anchor, on the evidence of their reads.
    """

    def __init__(self, corrected: CorrectedGraph, reads: Reads, insert_size: int | None, threads: int) -> None:
        self.fine, self.profile, tuples = corrected.graph, corrected.profile, corrected.tuples
        self._multiplicity, self._cut = tuples.multiplicity, tuples.links.cut
        graph, folded, profile = self.fine, 1, self.profile
        while folded:
            graph, folded = fold_bubbles(graph, profile)
        self.graph, self._members = graph, graph.members(self.fine)
        self.single = (
            np.full(len(graph), profile.tuple_depth) if profile.coverage_given else single_copy_depth(graph, profile)
        )
        paths = read_paths(graph, tuples.runs, threads, sampled=True)
        self.inserts = estimate_inserts(
            reads, positions_on_segments(graph, paths, reads), graph.sequences.lengths, insert_size
        )
        reach = int(max(self.inserts.longest_reach, corrected.reads.lengths.max(initial=0), profile.read_length))
        paths = near_ends(paths, reads, reach)
        self.fragment_length = int(max([profile.read_length, *(lib.insert_size for lib in self.inserts.libraries)]))
        self.evidence = self._fine_evidence = Evidence(graph, paths, corrected.reads, reads, self.inserts)
        self.contexts = Contexts(graph, paths, profile.read_tuples, profile.tuple_depth)
        if graph is not self.fine:
            fine_paths = near_ends(read_paths(self.fine, tuples.runs, threads, sampled=True), reads, reach)
            self._fine_evidence = Evidence(self.fine, fine_paths, corrected.reads, reads, self.inserts)
        self.bias = _gc_factors(graph, paths, corrected.reads, profile)
        self.amounts = segment_copy_numbers(graph, self.single * self.bias, profile)
        self.owner = np.full(len(self.fine), -1)  # each fine segment's folded one
        for segment, members in enumerate(self._members):
            self.owner[np.array(members) >> 1] = segment
        self.opened_by = {self.unfold([vertex])[0]: vertex for vertex in range(2 * len(graph))}  # by its first fine one
        self._walks: dict[int, Walk] = {}
        self._fine_walks: dict[int, Walk] = {}
        self.anchors = self._find_anchors()
        if repeated := [a for a in self.anchors if self._follows_itself(2 * a) or self._follows_itself(2 * a + 1)]:
            self.anchors.difference_update(repeated)
            self.amounts.best[repeated] = np.maximum(self.amounts.best[repeated], 2)
            self._walks.clear()
        self._goals = {first for first, vertex in self.opened_by.items() if vertex >> 1 in self.anchors}

    def _find_anchors(self) -> set[int]:
        """The single-copy segments: those that depth shows to be, and those joined one-to-one to such a segment."""
        graph, best, forks = self.graph, self.amounts.best, (self.graph.end_degrees > 1).sum(axis=1)
        shallow = self.amounts.ratio < MAX_SINGLE_COPY_RATIO if self.profile.even else best == 1
        ends_molecule = ~graph.end_degrees.all(axis=1)
        possible = (graph.length >= MIN_ANCHOR) | ends_molecule
        sure = possible & (
            ((forks == 0) & ((best == 1) | ends_molecule | (graph.length >= SURELY_UNIQUE)))
            | ((forks == 1) & (best == 1) & shallow & (graph.length >= self.profile.read_tuples))
            | (shallow & (graph.length >= FORKED_UNIQUE))
        )
        doubtful = possible & ~sure & (forks == 0)

        def sole_exit(end: int) -> int | None:
            tangle = explore(self.contexts, end, lambda v: sure[v >> 1] or doubtful[v >> 1])
            return min(tangle.exits) if tangle and len(tangle.exits) == 1 and not tangle.dead_ends else None

        ends = np.flatnonzero(np.repeat(doubtful, 2)).tolist()
        neighbours = {end: v >> 1 for end in ends if (v := sole_exit(end)) is not None and sole_exit(v ^ 1) == end ^ 1}
        while more := [end >> 1 for end, other in neighbours.items() if sure[other] and not sure[end >> 1]]:
            sure[more], self.single[more] = True, (graph.depth / self.bias)[more]
        if (sure & doubtful).any():
            self.amounts = segment_copy_numbers(graph, self.single * self.bias, self.profile)
        return set(np.flatnonzero(sure).tolist())

    def _follows_itself(self, end: int) -> bool:
        """Whether an anchor's fragments lead both back to its own start and away, so that it is a tandem unit.

        The way out must reach a longer anchor. Otherwise this may be a circle with two alleles.
        """
        walk, span = self.walk(end), self.graph.span
        if walk.arrived is not None or walk.votes.get(len(walk.path), {}).get(end, 0) < MIN_AGREEING:
            return False
        tangle = explore(self.contexts, end, lambda v: v >> 1 in self.anchors)
        return tangle is not None and any(span[vertex] > span[end] for vertex in tangle.exits)

    def walk(self, end: int) -> Walk:
        """The walk from an anchor's end to the next anchor on the folded graph, where bubbles are no obstacle."""
        if end not in self._walks:
            self._walks[end] = walk_from(self.evidence, self.profile, [end], lambda v: v >> 1 in self.anchors)
        return self._walks[end]

    def fine_walk(self, end: int) -> Walk:
        """The walk from an anchor's end on the fine graph, where a difference unique to one copy is a new anchor."""
        if end not in self._fine_walks:
            segment, single = end >> 1, self.single[end >> 1]
            if self.graph.span[end] > LOCAL_READS * self.profile.read_length:
                single = (single + self.graph.depth[segment] / self.bias[segment]) / 2
            self._fine_walks[end] = self.walk_fine_to(self._goals, end, single)
        return self._fine_walks[end]

    def walk_fine_to(self, goals: set[int], end: int, depth: float) -> Walk:
        """The fine walk from `end` to one of `goals`. Unforked segments of about `depth` count as single-copy."""
        fine, limit = self.fine, MAX_SINGLE_COPY_RATIO * depth * self.profile.even

        def is_unique(vertex: int) -> bool:
            return fine.end_degrees[vertex >> 1].max() == 1 and self._fine_depth[vertex >> 1] < limit

        return walk_from(self._fine_evidence, self.profile, self.unfold([end]), goals.__contains__, is_unique)

    @cached_property
    def _fine_depth(self) -> Floats:
        evidence = self._fine_evidence
        return self.fine.depth / _gc_factors(self.fine, evidence.paths, evidence.sequences, self.profile)

    def unfold(self, path: list[int]) -> list[int]:
        """A folded path as fine vertices."""
        return [
            m for v in path for m in ([m ^ 1 for m in self._members[v >> 1][::-1]] if v & 1 else self._members[v >> 1])
        ]

    def fold(self, fine_path: list[int] | tuple[int, ...]) -> list[int]:
        """A fine path as folded vertices."""
        return [self.opened_by[vertex] for vertex in fine_path if vertex in self.opened_by]

    def bases_between(self, fine_path: list[int]) -> int:
        """The number of bases that a path puts between the segments on its two sides; negative for an overlap."""
        return sum(self.fine.span[vertex] for vertex in fine_path) - self.fine.tuple_size + 1

    @cached_property
    def unlinked(self) -> Flags:
        """A mask of the folded vertices at whose end a user has deleted a link in the database."""
        first, last = end_tuples(self.graph.runs())
        return np.isin(np.column_stack([last, first ^ 1]).ravel(), self._cut)

    @cached_property
    def is_arm(self) -> Flags:
        """A mask of the fine segments that are arms of a bubble, and so lie in only some copies of a repeat."""
        fine, owner = self.fine, self.owner
        lost = (owner[fine.target >> 1] < 0) & (fine.degree[fine.target] > 0)
        forked = np.bincount(fine.source[lost], minlength=2 * len(fine)) > 0
        beside = np.bincount(fine.target[forked[fine.source]] >> 1, minlength=len(fine)) > 0
        return (owner < 0) | beside & (fine.end_degrees.max(axis=1) == 1)

    def tuple_amounts(self) -> Int32s:
        """The copy number of each tuple, by depth. The arms of a bubble share its copies between them."""
        graph, best, folded = self.graph, self.amounts.best, np.maximum(self.owner, 0)
        single = np.where(self.owner < 0, np.median(self.single), graph.depth[folded] / best[folded])
        amounts = self.fine.for_rows(np.where(self.is_arm, np.round(self.fine.depth / single), best[folded]))
        for loop in set((graph.source[graph.source == graph.target] >> 1).tolist()):
            if graph.end_degrees[loop].sum() == 3:  # an array that ends the molecule may do so within a copy
                rows, ratio = graph.for_rows(np.arange(len(graph)) == loop) > 0, self.amounts.ratio[loop]
                own = self._multiplicity[rows] * ratio / graph.depth[loop]
                amounts[rows] = np.clip(np.round(own), max(int(ratio), 1), int(ratio) + 1)
        return amounts
