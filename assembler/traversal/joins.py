"""Joins the ends of unique segments through the repeats between them, by what the fragments say."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from assembler.assembly import Branch, End
from assembler.sequences import spell
from assembler.traversal.loops import usual_way
from assembler.traversal.survey import SINGLE, Survey
from assembler.traversal.walk import Walk, walk_from

WEAKEST_FIRST = ("depth", "differences", "mates", "fragments")
LOCAL_READS = 5  # read lengths from which a segment says something of the depth around it
ALLELE_SLACK = 5  # tuples by which two walks over one stretch may differ, as the vote will settle that


@dataclass(frozen=True)
class Join:
    """The way from the end of one unique vertex to the start of another. Positions count tuples along `path`."""

    target: int | None  # None where a tandem array ends the molecule
    path: list[int]  # fine vertices
    evidence: str
    branches: tuple[Branch, ...] = ()
    loop: tuple[int, int] | None = None  # where a loop begins and its length, if depth must still count it
    counted: bool = False  # whether the amounts, and not the reads alone, fixed its turns


def flipped(path: list[int]) -> list[int]:
    return [vertex ^ 1 for vertex in reversed(path)]


def _standing(walks: dict[int, Walk], end: int) -> Walk | None:
    """An earlier walk, unless it stopped where a single fragment went on."""
    walk = walks.get(end)
    last = [b for b in walk.branches if b.position == walk.branches[-1].position] if walk else []
    return None if sum(b.reads + b.mates for b in last) == 1 and not any(b.chosen for b in last) else walk


class Joiner:
    def __init__(self, survey: Survey) -> None:
        self.survey, self.graph = survey, survey.graph
        self.unique: set[int] = set(np.flatnonzero(survey.unique()).tolist())
        self.joins: dict[int, Join] = {}
        self.phased: set[int] = set()  # the ends whose joins have the bases of their own copy
        self.walks: dict[int, Walk] = {}
        self.fine_walks: dict[int, Walk] = {}

    def join_by_walks(self) -> None:
        self.fine_walks = self._join_by_differences(self.survey.least_support)
        self.walks = self._join_by_fragments(self.survey.least_support)
        if self.survey.least_support > 1:  # one fragment is enough where the walk back agrees at every branch
            self._join_by_differences(1)
            self._join_by_fragments(1)
        self._join_by_spanning_reads()

    def open_ends(self) -> list[int]:
        ends = (2 * segment + strand for segment in sorted(self.unique) for strand in (0, 1))
        return [end for end in ends if end not in self.joins and self.graph.successors[end]]

    def chain(self, vertex: int) -> list[int]:
        """A unique vertex and those joined on after it."""
        found = [vertex]
        while (join := self.joins.get(found[-1])) and join.target not in (None, vertex):
            found.append(join.target)  # type: ignore[arg-type]
        return found

    def length(self, fine_path: list[int]) -> int:
        return sum(self.survey.fine.span[vertex] for vertex in fine_path)

    def turned(self, join: Join, target: int | None) -> Join:
        """The same way, walked back to `target`."""
        total, lead = self.length(join.path), self.graph.tuple_size - 1
        branches = tuple(replace(b, position=total - lead - b.position, forward=not b.forward) for b in join.branches)
        loop = (total - sum(join.loop), join.loop[1]) if join.loop else None
        return Join(target, flipped(join.path), join.evidence, branches, loop)

    def add(self, source: int, join: Join) -> None:
        self.joins[source] = join
        if join.target is not None:
            self.joins[join.target ^ 1] = self.turned(join, source ^ 1)

    def _add_mutual(self, walks: dict[int, Walk], paths: dict[int, list[int]]) -> None:
        """Join where the walk back comes the same way: either alone may have missed a copy."""
        for source, walk in walks.items():
            if walk.arrived in (None, source ^ 1) or source in self.joins:
                continue
            other = cast(int, walk.arrived) ^ 1
            back = walks.get(other)
            if not back or back.arrived != source ^ 1:
                continue
            if abs(self.length(paths[source]) - self.length(paths[other])) <= ALLELE_SLACK:
                kind = min(walk.evidence, back.evidence, key=WEAKEST_FIRST.index)
                returning = self.turned(Join(None, paths[other], kind, tuple(back.branches)), None).branches
                self.add(source, Join(walk.arrived, paths[source], kind, (*walk.branches, *returning)))

    def _join_by_fragments(self, least: int) -> dict[int, Walk]:
        """Walk the folded graph, where differences that cannot be phased, or two alleles, are no obstacle."""
        survey = self.survey
        walks = {
            end: _standing(self.walks, end)
            or walk_from(survey.evidence, [end], lambda v: v >> 1 in self.unique, lambda _: False, least)
            for end in self.open_ends()
        }
        self._add_mutual(walks, {end: survey.unfold(walk.path) for end, walk in walks.items()})
        return walks

    def walk_fine(self, end: int, goals: dict[int, int], depth: float, least: int) -> Walk:
        """`goals` has the folded vertex that each opens. A segment of about this depth anchors fragments anew."""
        survey, degree = self.survey, self.survey.fine.degree

        def is_unique(vertex: int) -> bool:
            return max(degree[vertex], degree[vertex ^ 1]) == 1 and survey.fine_depth[vertex >> 1] < SINGLE * depth

        walk = walk_from(survey.fine_evidence, survey.unfold([end]), goals.__contains__, is_unique, least)
        return replace(walk, arrived=None if walk.arrived is None else goals[walk.arrived])

    def _join_by_differences(self, least: int) -> dict[int, Walk]:
        """Walk the fine graph, where each difference that one copy alone has anchors fragments anew."""
        survey = self.survey
        goals = {first: vertex for first, vertex in survey.opened_by.items() if vertex >> 1 in self.unique}
        walks = {end: walk for end in self.open_ends() if (walk := _standing(self.fine_walks, end))}
        for end in [end for end in self.open_ends() if end not in walks]:
            segment, single = end >> 1, survey.single[end >> 1]
            if self.graph.span[end] > LOCAL_READS * survey.read_length:
                single = (single + self.graph.depth[segment] / survey.bias[segment]) / 2
            walks[end] = self.walk_fine(end, goals, single, least)
        self._add_mutual(walks, {end: walk.path for end, walk in walks.items()})
        self.phased |= walks.keys() & self.joins.keys()
        return walks

    def _join_by_spanning_reads(self) -> None:
        """Slips among the many turns of a short loop stop a walk, but the reads across it still have a usual length."""
        walks = {}
        for end in self.open_ends():
            if found := usual_way(self.survey.evidence, end, lambda v: v >> 1 in self.unique):
                walks[end] = Walk(found[:-1], found[-1], branches=list(self.settled(end, found)))
        self._add_mutual(walks, {end: self.survey.unfold(walk.path) for end, walk in walks.items()})

    def settled(self, source: int, path: list[int]) -> tuple[Branch, ...]:
        """The branches that the walk met, with the way that the amounts then took at its last."""
        walk = self.walks[source]
        if not walk.branches or path[: len(walk.path)] != walk.path:
            return ()
        following = spell(self.graph.added(path[len(walk.path)], 1)) if len(path) > len(walk.path) else None
        last = walk.branches[-1].position
        return tuple(
            replace(b, chosen=True) if b.position == last and b.sequence[0] == following else b for b in walk.branches
        )

    def dissolve(self, segments: set[int]) -> None:
        """Short chains that a way through a tangle has used are no longer on their own."""
        members = {
            v >> 1 for segment in segments for start in (2 * segment, 2 * segment + 1) for v in self.chain(start)
        }
        self.unique -= members
        self.joins = {source: join for source, join in self.joins.items() if source >> 1 not in members}

    def why_open(self, end: int) -> End:
        return self.walks[end].end if end in self.walks and end not in self.joins else End.NO_COVERAGE
