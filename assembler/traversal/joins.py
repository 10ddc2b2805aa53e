"""Joins the ends of unique segments through the repeats between them, by the best evidence that there is."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import cast

import numpy as np

from assembler.assembly import Branch, End
from assembler.sequences import spell
from assembler.traversal.loops import Loop, either_way, tandem_loop
from assembler.traversal.survey import FOREIGN, SINGLE, Survey
from assembler.traversal.tangles import State, Tangle, explore, honour_amounts, shortest_way
from assembler.traversal.walk import Walk, walk_from

WEAKEST_FIRST = ("depth", "differences", "mates", "fragments")
LOCAL_READS = 5  # read lengths from which a segment says something of the depth around it
FIRM_READS = 2  # read lengths from which a chain is a flank, and no mere part of a tangle
ALLELE_SLACK = 5  # tuples by which two walks over one stretch may differ, as the vote will settle that
FEWEST_SPANNING = 3  # pairs across a join that say something of its length
DRIFT = math.log(1.35)  # of the depth between two single-copy stretches, short of halfway to two copies,
CHANCE = 1.6  # or this many deviations where reads are few: nine times in ten
MAJOR_ALLELE = 2  # between two unique flanks, a way this many times as deep as any other is the sample's


@dataclass(frozen=True)
class Join:
    """The way from the end of one unique vertex to the start of another. Positions count tuples along `path`."""

    target: int | None  # None where a tandem array ends the molecule
    path: list[int]  # fine vertices
    evidence: str
    branches: tuple[Branch, ...] = ()
    loop: tuple[int, int] | None = None  # where a loop begins and its length, if depth must still count it
    counted: bool = False  # whether the amounts, and not the reads alone, fixed its turns


def _flipped(path: list[int]) -> list[int]:
    return [vertex ^ 1 for vertex in reversed(path)]


def _standing(walks: dict[int, Walk], end: int) -> Walk | None:
    """An earlier walk, unless it stopped where a single fragment went on."""
    walk = walks.get(end)
    last = [b for b in walk.branches if b.position == walk.branches[-1].position] if walk else []
    return None if sum(b.reads + b.mates for b in last) == 1 and not any(b.chosen for b in last) else walk


class Joiner:
    def __init__(self, survey: Survey, confidence: float) -> None:
        self.survey, self.graph, self.confidence = survey, survey.graph, confidence
        self.unique: set[int] = set(np.flatnonzero(survey.unique()).tolist())
        self.joins: dict[int, Join] = {}
        self.phased: set[int] = set()  # the ends whose joins have the bases of their own copy
        self.walks: dict[int, Walk] = {}
        self.fine_walks: dict[int, Walk] = {}

    def join_all(self) -> None:
        self.fine_walks = self._join_by_differences(self.survey.least_support)
        self.walks = self._join_by_fragments(self.survey.least_support)
        if self.survey.least_support > 1:  # one fragment is enough where the walk back agrees at every branch
            self._join_by_differences(1)
            self._join_by_fragments(1)
        while self._join_by_amounts():
            pass

    def open_ends(self) -> list[int]:
        ends = (2 * segment + strand for segment in sorted(self.unique) for strand in (0, 1))
        return [end for end in ends if end not in self.joins and self.graph.successors[end]]

    def chain(self, vertex: int) -> list[int]:
        """A unique vertex and those joined on after it."""
        found = [vertex]
        while (join := self.joins.get(found[-1])) and join.target not in (None, vertex):
            found.append(join.target)  # type: ignore[arg-type]
        return found

    def _length(self, fine_path: list[int]) -> int:
        return sum(self.survey.fine.span[vertex] for vertex in fine_path)

    def turned(self, join: Join, target: int | None) -> Join:
        """The same way, walked back to `target`."""
        total, lead = self._length(join.path), self.graph.tuple_size - 1
        branches = tuple(replace(b, position=total - lead - b.position, forward=not b.forward) for b in join.branches)
        loop = (total - sum(join.loop), join.loop[1]) if join.loop else None
        return Join(target, _flipped(join.path), join.evidence, branches, loop)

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
            if abs(self._length(paths[source]) - self._length(paths[other])) <= ALLELE_SLACK:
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

    def _join_by_differences(self, least: int) -> dict[int, Walk]:
        """Walk the fine graph, where each difference that one copy alone has anchors fragments anew."""
        survey, fine = self.survey, self.survey.fine
        goals = {first: vertex for first, vertex in survey.opened_by.items() if vertex >> 1 in self.unique}
        unforked = (fine.degree.reshape(-1, 2).max(axis=1) == 1).tolist()
        walks = {end: walk for end in self.open_ends() if (walk := _standing(self.fine_walks, end))}
        for end in [end for end in self.open_ends() if end not in walks]:
            local = (
                self.graph.depth[end >> 1] / survey.bias[end >> 1]
                if self.graph.span[end] > LOCAL_READS * survey.read_length
                else 0
            )
            most = SINGLE * ((local + survey.single[end >> 1]) / 2 if local else survey.single[end >> 1])

            def is_unique(vertex: int, most: float = most) -> bool:
                return unforked[vertex >> 1] and survey.fine_depth[vertex >> 1] < most

            walk = walk_from(survey.fine_evidence, survey.unfold([end]), goals.__contains__, is_unique, least)
            walks[end] = replace(walk, arrived=None if walk.arrived is None else goals[walk.arrived])
        self._add_mutual(walks, {end: walk.path for end, walk in walks.items()})
        self.phased |= walks.keys() & self.joins.keys()
        return walks

    def _firm(self) -> set[int]:
        """The unique segments in chains that are long, or that end the molecule."""
        firm, seen = set[int](), set[int]()
        for segment in sorted(self.unique):
            if segment not in seen:
                chain = self.chain(self.chain(2 * segment + 1)[-1] ^ 1)
                length = sum(
                    self.graph.span[v] + (self._length(self.joins[v].path) if v in self.joins else 0) for v in chain
                )
                seen.update(v >> 1 for v in chain)
                ends_molecule = not self.graph.successors[chain[-1]] or not self.graph.successors[chain[0] ^ 1]
                if length >= FIRM_READS * self.survey.read_length or ends_molecule:
                    firm.update(v >> 1 for v in chain)
        return firm

    def _join_by_amounts(self) -> bool:
        """Join where only one order is possible. Returns whether any was."""
        firm, before = self._firm(), len(self.joins)
        tangles = {
            end: tangle
            for end in self.open_ends()
            if end >> 1 in firm and (tangle := explore(self.survey.contexts, end, lambda v: v >> 1 in firm))
        }
        # A palindrome leads back into the same end, which would cross a unique segment twice.
        free = {
            end: [v for v in sorted(t.exits) if v ^ 1 not in self.joins and v != end ^ 1]
            for end, t in tangles.items()
            if not t.dead_ends
        }
        taken = set[int]()
        for end, exits in free.items():
            ends = {end, *(v ^ 1 for v in exits)}
            if not taken.isdisjoint(ends):
                continue
            found: dict[int, tuple[list[int], Join]] = {}
            if not tangles[end].exits:
                found = self._closing_array(end, tangles[end])
            elif len(exits) == 1 and free.get(exits[0] ^ 1) == [end ^ 1]:
                found = self._through(end, tangles[end], exits[0])
            elif len(exits) == 2:
                found = self._twice_through(end, exits, free, tangles)
            for source, (path, join) in found.items():
                if join.loop is None and not join.counted and not self._fits_mates(source, join):
                    break
                self._dissolve({v >> 1 for v in path} & self.unique)
                self.add(
                    source,
                    replace(
                        self._with_own_arms(source, join),
                        branches=self._settled(source, path if join.target is None else [*path, join.target]),
                    ),
                )
                taken |= {source, *ends}
        return len(self.joins) > before

    def _fits_mates(self, source: int, join: Join) -> bool:
        """Whether the pairs that span a join agree with its length.

        With none, a path that crosses itself is not trusted: thin depth may hide another turn of it.
        """
        witnesses = self.survey.evidence.witnesses(source)
        seen = [(at, w.mate_slack) for w in witnesses for vertex, at in w.mate_visits if vertex == join.target]
        if len(seen) < FEWEST_SPANNING:
            return len(set(join.path)) == len(join.path)
        positions, slack = np.array(seen).T
        # Only the longer inserts span, so the target looks up to two deviations nearer than it is.
        excess, chance = positions.mean() - self._length(join.path), slack.mean() / math.sqrt(len(seen))
        return bool(-chance - slack.mean() / 2 <= excess <= chance)

    def _with_own_arms(self, source: int, join: Join) -> Join:
        """The folded path has the commonest arm of each bubble. Put in this copy's, as far as the fine walks got."""
        if join.loop or join.target is None:
            return join
        path, span = join.path, self.survey.fine.span
        for end in (source, join.target ^ 1):
            own = self.fine_walks[end].path if end in self.fine_walks else []
            places = {(v, at): i for i, (v, at) in enumerate(zip(path, accumulate(span[v] for v in path), strict=True))}
            shared = [
                (i, places[v, at])
                for i, (v, at) in enumerate(zip(own, accumulate(span[v] for v in own), strict=True))
                if (v, at) in places
            ]
            path = _flipped(own[: shared[-1][0]] + path[shared[-1][1] :] if shared else path)
        return replace(join, path=path)

    def _settled(self, source: int, path: list[int]) -> tuple[Branch, ...]:
        """The branches that the walk met, with the way that the amounts then took at its last."""
        walk = self.walks[source]
        if not walk.branches or path[: len(walk.path)] != walk.path:
            return ()
        following = spell(self.graph.added(path[len(walk.path)], 1)) if len(path) > len(walk.path) else None
        last = walk.branches[-1].position
        return tuple(
            replace(b, chosen=True) if b.position == last and b.sequence[0] == following else b for b in walk.branches
        )

    def _dissolve(self, segments: set[int]) -> None:
        """Short chains that a way through a tangle has used are no longer on their own."""
        members = {
            v >> 1 for segment in segments for start in (2 * segment, 2 * segment + 1) for v in self.chain(start)
        }
        self.unique -= members
        self.joins = {source: join for source, join in self.joins.items() if source >> 1 not in members}

    def _plain(self, target: int, path: list[int]) -> tuple[list[int], Join]:
        return path, Join(target, self.survey.unfold(path), "depth")

    def _looped(self, target: int | None, way: Loop) -> tuple[list[int], Join]:
        """Go round as often as depth suggests, for now: the layers will give a better count."""
        span, ratio = self.graph.span, self.survey.amounts.ratio
        before, loop, after = way.before, way.around, way.after
        period, lead = sum(span[v] for v in loop), sum(span[v] for v in before)
        longest = max(loop, key=span.__getitem__)
        rounds = round((ratio[longest >> 1] - (before + after).count(longest)) / loop.count(longest))
        # The draft must be longer than a read, or reads from inside the array would not fit.
        path = before + loop * max(rounds, math.ceil(self.survey.read_length / period) + (target is None), 1) + after
        return path, Join(target, self.survey.unfold(path), "depth", loop=(lead, period))

    def _closing_array(self, end: int, tangle: Tangle) -> dict[int, tuple[list[int], Join]]:
        """An array that ends the molecule: nothing leaves it, and nothing else enters it."""
        loop = tandem_loop(self.graph, tangle.steps, tangle.start, None)
        back = loop and explore(self.survey.contexts, loop.around[-1] ^ 1, lambda v: v >> 1 == end >> 1)
        return {end: self._looped(None, loop)} if loop and back and not back.dead_ends else {}

    def _through(self, end: int, tangle: Tangle, goal: int) -> dict[int, tuple[list[int], Join]]:
        steps = tangle.towards(goal)
        if (path := _only_path(steps, tangle.start)) is not None:
            return {} if self._leaves_over(tangle, path) else {end: self._plain(goal, path)}
        if loop := tandem_loop(self.graph, steps, tangle.start, goal):
            # A loop that other chains pass too may be theirs.
            return {end: self._looped(goal, loop)} if len(tangle.exits) == 1 and self._is_whole(loop, tangle) else {}
        if len(tangle.exits) > 1:
            return {}
        path = self._major_allele(steps, tangle.start)
        if path is not None:
            return {end: self._plain(goal, path)}
        path = self._only_order(steps, tangle.start)
        return {} if path is None else {end: (path, replace(self._plain(goal, path)[1], counted=True))}

    def _leaves_over(self, tangle: Tangle, path: list[int]) -> bool:
        """Whether the tangle has a segment that neither this path nor any join crosses.

        The true way may then lie through it, to an exit that a gap in the reads hides.
        """
        others = {state[-1] >> 1 for state in tangle.steps} - {vertex >> 1 for vertex in [*tangle.start, *path]}
        return self._any_uncrossed(others, FOREIGN)

    def _is_whole(self, loop: Loop, tangle: Tangle) -> bool:
        """Whether no deep segment hangs on the loop alone, as a turn inside the unit that the contexts missed."""
        around, successors = set(loop.around), self.graph.successors
        beside = {v for own in around for v in successors[own] if successors[v] and successors[v].keys() <= around}
        copies = self.survey.amounts.ratio[max(around, key=self.graph.span.__getitem__) >> 1]
        return not self._any_uncrossed({v >> 1 for v in beside - {state[-1] for state in tangle.steps}}, copies / 2)

    def _any_uncrossed(self, segments: set[int], least_ratio: float) -> bool:
        if deep := {segment for segment in segments - self.unique if self.survey.amounts.ratio[segment] >= least_ratio}:
            crossed = [vertex >> 1 for join in self.joins.values() for vertex in join.path]
            deep -= set(self.survey.owner[crossed].tolist())
        return bool(deep)

    def _major_allele(self, steps: dict[State, list[State]], start: State) -> list[int] | None:
        """With no loop, the ways between two unique flanks are alleles, and a clearly deepest one stands."""
        if any(len(nexts) > 1 and shortest_way(steps, state, [state]) for state, nexts in steps.items()):
            return None
        path, state = [], start
        while state[0] >= 0:
            links = self.graph.successors[state[-1]]
            ranked = sorted(((links[n[-1] if n[0] >= 0 else ~n[0]], n) for n in steps[state]), reverse=True)
            if len(ranked) > 1 and ranked[0][0] < MAJOR_ALLELE * ranked[1][0]:
                return None
            state = ranked[0][1]
            path.append(state[-1])
        return path[:-1]

    def sure_of(self, segments: set[int]) -> bool:
        """Whether depth leaves little doubt of the amounts of the longer segments; flow then fixes the rest."""
        chance = 1.0
        for segment in segments:
            if self.graph.length[segment] >= self.survey.read_tuples and segment not in self.unique:
                chance *= self.survey.amounts.posterior(segment).at(self.survey.amounts.best[segment])
        return chance >= self.confidence

    def _only_order(self, steps: dict[State, list[State]], start: State) -> list[int] | None:
        """The one path through nested loops that meets every amount, if there is just one."""
        segments = {state[-1] >> 1 for state in steps if state != start}
        orders = honour_amounts(
            start,
            lambda state: [([n[-1]] if n[0] >= 0 else [], n) for n in steps.get(state, ())],
            {segment: int(self.survey.amounts.best[segment]) for segment in segments},
            lambda state: state[0] < 0,
            most=1,
        )
        measured = any(self.graph.length[segment] >= self.survey.read_tuples for segment in segments)
        return orders[0] if orders and measured and self.sure_of(segments) else None

    def _twice_through(
        self, end: int, exits: list[int], free: dict[int, list[int]], tangles: dict[int, Tangle]
    ) -> dict[int, tuple[list[int], Join]]:
        """A R B R C: where one of a repeat's two exits comes back to it, there is one order that uses all."""
        for inner, outer in (exits, exits[::-1]):
            chain = self.chain(inner)
            turn, entrances = chain[-1], sorted([end ^ 1, chain[-1] ^ 1])
            if turn == end or free.get(turn) != exits or any(free.get(v ^ 1) != entrances for v in exits):
                continue
            # A loop at another depth is a replicon of its own, or a repeat itself.
            (own, own_reads), (other, other_reads) = self._depth(chain), self._depth(self.chain(end ^ 1))
            alike = abs(math.log(own / other)) < max(DRIFT, CHANCE * math.sqrt(1 / own_reads + 1 / other_reads))
            first = self._way(tangles[end], inner, [])
            second = self._way(tangles[turn], outer, first or [])
            if first is not None and second is not None and alike:
                return {end: self._plain(inner, first), turn: self._plain(outer, second)}
        return {}

    def _way(self, tangle: Tangle, goal: int, used: list[int]) -> list[int] | None:
        """Where reads are noisy, a few unphased bases are less of a loss than a break."""
        steps = tangle.towards(goal)
        path = _only_path(steps, tangle.start)
        return either_way(self.graph, steps, tangle.start, goal, used) if path is None and self.survey.noisy else path

    def _depth(self, chain: list[int]) -> tuple[float, float]:
        """The depth of a chain's unique segments, and about how many reads that rests on."""
        segments, read_tuples = np.array(chain) >> 1, self.survey.read_tuples
        length = self.graph.length[segments].sum()
        depth = float((self.graph.mass[segments] / self.survey.bias[segments]).sum() / length)
        return depth, depth * (length / read_tuples + 1)

    def why_open(self, end: int) -> End:
        return self.walks[end].end if end in self.walks and end not in self.joins else End.NO_COVERAGE


def _only_path(steps: dict[State, list[State]], start: State) -> list[int] | None:
    if any(len(nexts) != 1 for nexts in steps.values()):
        return None
    path, state = [], steps[start][0]
    while state[0] >= 0:
        path.append(state[-1])
        state = steps[state][0]
    return path
