"""Joins the ends that no fragment could, where the traversal amounts allow only one order."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import accumulate

import numpy as np

from assembler.traversal.joins import Join, Joiner, flipped
from assembler.traversal.loops import Loop, either_way, tandem_loop
from assembler.traversal.nesting import bridge_inner_loops
from assembler.traversal.survey import FOREIGN
from assembler.traversal.tangles import State, Tangle, explore, has_loop, honour_amounts

FIRM_READS = 2  # read lengths from which a chain is a flank, and no mere part of a tangle
FEWEST_SPANNING = 3  # pairs across a join that say something of its length
DRIFT = math.log(1.35)  # of the depth between two single-copy stretches, short of halfway to two copies,
CHANCE = 1.6  # or this many deviations where reads are few: nine times in ten
MAJOR_ALLELE = 2  # between two unique flanks, a way this many times as deep as any other is the sample's


def join_by_amounts(joiner: Joiner, confidence: float) -> None:
    """Each join leaves fewer exits free, which may settle another."""
    untangler = _Untangler(joiner, confidence)
    while untangler.join_once():
        pass


class _Untangler:
    def __init__(self, joiner: Joiner, confidence: float) -> None:
        self.joiner, self.survey, self.graph, self.confidence = joiner, joiner.survey, joiner.graph, confidence

    def _firm(self) -> set[int]:
        """The unique segments in chains that are long, or that end the molecule."""
        firm, seen = set[int](), set[int]()
        for segment in sorted(self.joiner.unique):
            if segment not in seen:
                chain = self.joiner.chain(self.joiner.chain(2 * segment + 1)[-1] ^ 1)
                length = sum(
                    self.graph.span[v]
                    + (self.joiner.length(self.joiner.joins[v].path) if v in self.joiner.joins else 0)
                    for v in chain
                )
                seen.update(v >> 1 for v in chain)
                ends_molecule = not self.graph.successors[chain[-1]] or not self.graph.successors[chain[0] ^ 1]
                if length >= FIRM_READS * self.survey.read_length or ends_molecule:
                    firm.update(v >> 1 for v in chain)
        return firm

    def _explore(self, end: int, firm: set[int]) -> Tangle | None:
        """Where short copies differ, every read that leaves the array may pass an arm that was folded away."""
        tangle = explore(self.survey.contexts, end, lambda v: v >> 1 in firm)
        if tangle and not tangle.exits and not tangle.dead_ends:
            return explore(self.survey.contexts.forgetful, end, lambda v: v >> 1 in firm)
        return tangle

    def join_once(self) -> bool:
        """Join where only one order is possible. Returns whether any was."""
        firm, before = self._firm(), len(self.joiner.joins)
        tangles = {end: t for end in self.joiner.open_ends() if end >> 1 in firm and (t := self._explore(end, firm))}
        # A palindrome leads back into the same end, which would cross a unique segment twice.
        free = {
            end: [v for v in sorted(t.exits) if v ^ 1 not in self.joiner.joins and v != end ^ 1]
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
                self.joiner.dissolve({v >> 1 for v in path} & self.joiner.unique)
                self.joiner.add(
                    source,
                    replace(
                        self._with_own_arms(source, join),
                        branches=self.joiner.settled(source, path if join.target is None else [*path, join.target]),
                    ),
                )
                taken |= {source, *ends}
        return len(self.joiner.joins) > before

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
        excess, chance = positions.mean() - self.joiner.length(join.path), slack.mean() / math.sqrt(len(seen))
        return bool(-chance - slack.mean() / 2 <= excess <= chance)

    def _with_own_arms(self, source: int, join: Join) -> Join:
        """The folded path has the commonest arm of each bubble. Put in this copy's, as far as the fine walks got."""
        if join.loop or join.target is None:
            return join
        path, span = join.path, self.survey.fine.span
        for end in (source, join.target ^ 1):
            own = self.joiner.fine_walks[end].path if end in self.joiner.fine_walks else []
            places = {(v, at): i for i, (v, at) in enumerate(zip(path, accumulate(span[v] for v in path), strict=True))}
            shared = [
                (i, places[v, at])
                for i, (v, at) in enumerate(zip(own, accumulate(span[v] for v in own), strict=True))
                if (v, at) in places
            ]
            path = flipped(own[: shared[-1][0]] + path[shared[-1][1] :] if shared else path)
        return replace(join, path=path)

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
        loop = tandem_loop(self.graph, steps, tangle.start, goal)
        if not loop and len(tangle.exits) == 1 and has_loop(steps):
            loop = tandem_loop(self.graph, bridge_inner_loops(self.joiner, steps, tangle.start), tangle.start, goal)
        if loop:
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
        if deep := {
            segment for segment in segments - self.joiner.unique if self.survey.amounts.ratio[segment] >= least_ratio
        }:
            crossed = [vertex >> 1 for join in self.joiner.joins.values() for vertex in join.path]
            deep -= set(self.survey.owner[crossed].tolist())
        return bool(deep)

    def _major_allele(self, steps: dict[State, list[State]], start: State) -> list[int] | None:
        """With no loop, the ways between two unique flanks are alleles, and a clearly deepest one stands."""
        if has_loop(steps):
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

    def _sure_of(self, segments: set[int]) -> bool:
        """Whether depth leaves little doubt of the amounts of the longer segments; flow then fixes the rest."""
        chance = 1.0
        for segment in segments:
            if self.graph.length[segment] >= self.survey.read_tuples and segment not in self.joiner.unique:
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
        return orders[0] if orders and measured and self._sure_of(segments) else None

    def _twice_through(
        self, end: int, exits: list[int], free: dict[int, list[int]], tangles: dict[int, Tangle]
    ) -> dict[int, tuple[list[int], Join]]:
        """A R B R C: where one of a repeat's two exits comes back to it, there is one order that uses all."""
        for inner, outer in (exits, exits[::-1]):
            chain = self.joiner.chain(inner)
            turn, entrances = chain[-1], sorted([end ^ 1, chain[-1] ^ 1])
            if turn == end or free.get(turn) != exits or any(free.get(v ^ 1) != entrances for v in exits):
                continue
            # A loop at another depth is a replicon of its own, or a repeat itself.
            (own, own_reads), (other, other_reads) = self._depth(chain), self._depth(self.joiner.chain(end ^ 1))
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


def _only_path(steps: dict[State, list[State]], start: State) -> list[int] | None:
    if any(len(nexts) != 1 for nexts in steps.values()):
        return None
    path, state = [], steps[start][0]
    while state[0] >= 0:
        path.append(state[-1])
        state = steps[state][0]
    return path
