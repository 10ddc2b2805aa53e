"""The input of the proposers: `AnchorEnds` while the graph is traversed, and `DraftEnds` once there are drafts."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import cast

import numpy as np

from assembler.model.assembly import End
from assembler.model.bridge import LENGTH_SLACK, Bridge
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Sequences, spell
from assembler.restoration.inserts import MIN_PAIRS
from assembler.restoration.placement import ReadPlacement
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.odds import log_odds
from assembler.traversal.resolution import ResolutionGraph
from assembler.traversal.tangles import Tangle, explore, has_loop, heaviest_path
from assembler.traversal.walk import Walk

WEAKEST_FIRST = ("depth", "differences", "mates", "fragments")  # the kinds of evidence
MIN_FLANK_READS = 2  # read lengths from which a chain counts as a flank, not as part of a tangle
IN_GRAPH_ODDS = math.log(100)  # log-odds that the graph holds the true path: a coverage gap seldom hides it


def reverse_path(path: list[int]) -> list[int]:
    """The same path on the other strand."""
    return [vertex ^ 1 for vertex in reversed(path)]


class AnchorEnds:
    """The anchor ends in one round of bridging. `open` lists those not yet joined that have a successor."""

    def __init__(self, resolution: ResolutionGraph, bridges: BridgeSet, confidence: float) -> None:
        self.resolution, self.graph, self.profile = resolution, resolution.graph, resolution.profile
        self.bridges, self.confidence = bridges, confidence
        ends = (2 * anchor + strand for anchor in sorted(bridges.items) for strand in (0, 1))
        self.open = [end for end in ends if bridges.is_free(end) and self.graph.successors[end]]

    def bridges_from_walks(self, walk_from: Callable[[int], Walk], fine: bool) -> list[Bridge]:
        """A bridge for each open end whose walk reaches a free anchor. `fine` says which graph was walked.

        Its support is that of the weakest branch in either direction, because one walk alone may miss a copy.
        """
        resolution, found = self.resolution, []
        unfold, opened = (list, resolution.opened_by) if fine else (resolution.unfold, range(2 * len(self.graph)))
        for end in self.open:
            walk = walk_from(end)
            if walk.arrived is None or (other := opened[walk.arrived] ^ 1) == end or not self.bridges.is_free(other):
                continue
            back, path = walk_from(other), unfold(walk.path)
            path_back = reverse_path([resolution.unfold([end])[-1] if fine else end, *walk.path])
            length, back_length = map(resolution.bases_between, (path, unfold(back.path)))
            if back.arrived == path_back[-1] and abs(length - back_length) <= LENGTH_SLACK:
                if other < end:
                    continue
                path_back = [*back.path, path_back[-1]]
            votes = walk.votes_along([*walk.path, walk.arrived]) + back.votes_along(path_back)
            unbranched = max(self.graph.successors[end].values()), 0
            support, against = min(votes, key=lambda v: log_odds(*v, self.profile.stray_share), default=unbranched)
            returning = Bridge(other, end, "", back_length, branches=tuple(back.branches)).turned().branches
            kind, branches = min(walk.evidence, back.evidence, key=WEAKEST_FIRST.index), (*walk.branches, *returning)
            # Each arm that folding put on the path may be a base longer or shorter than that of this copy.
            slack = LENGTH_SLACK + (0 if fine else sum(bool(resolution.is_arm[vertex >> 1]) for vertex in path))
            bridge = Bridge(end, other, kind, length, slack, support, against, path=tuple(path))
            found.append(replace(bridge, branches=branches, phased=fine))
        return found

    @cached_property
    def tangles(self) -> dict[int, Tangle | None]:
        """The tangle beyond each open end of a flank, or None where it is too large.

        A flank is a chain that is long, or that ends the molecule.
        """
        flanks, applied, graph = set[int](), self.bridges.applied, self.graph
        for chain in self.bridges.chains():
            length = sum(graph.span[v] + (v in applied and (applied[v].length or 0) + graph.tuple_size) for v in chain)
            if (
                length >= MIN_FLANK_READS * self.profile.read_length
                or not graph.degree[[chain[-1], chain[0] ^ 1]].all()
            ):
                flanks.update(vertex >> 1 for vertex in chain)

        def beyond(end: int) -> Tangle | None:
            tangle = explore(self.resolution.contexts, end, lambda v: v >> 1 in flanks)
            if tangle and not tangle.exits and not tangle.dead_ends:  # all reads out of it were on a merged arm
                return explore(self.resolution.contexts.without_history, end, lambda v: v >> 1 in flanks)
            return tangle

        return {end: beyond(end) for end in self.open if end >> 1 in flanks}

    def exits(self, end: int) -> list[int]:
        """The free anchors that an end's tangle leads to, other than back into the same end (a palindrome)."""
        tangle = self.tangles.get(end)
        return [v for v in sorted(tangle.exits if tangle else ()) if self.bridges.is_free(v ^ 1) and v != end ^ 1]

    @cached_property
    def without_dead_ends(self) -> dict[int, Tangle]:
        """The tangles with no dead end. Behind a dead end, a coverage gap might hide the true path."""
        return {end: tangle for end, tangle in self.tangles.items() if tangle and not tangle.dead_ends}

    @cached_property
    def enclosed(self) -> list[tuple[int, int, Tangle]]:
        """(end, exit, tangle) for each tangle that has just one entrance and one exit."""
        pairs = (
            (end, min(tangle.exits), tangle) for end, tangle in self.without_dead_ends.items() if len(tangle.exits) == 1
        )
        return [
            (end, goal, tangle) for end, goal, tangle in pairs if self.exits(end) and self.exits(goal ^ 1) == [end ^ 1]
        ]

    def only_path(self, end: int, goal: int) -> list[int] | None:
        """The only path from an end to one of its exits, or None.

        With corrected reads, the heaviest path passes too if the others are short: a few doubtful bases beat a break.
        """
        steps = self.without_dead_ends[end].towards(goal)
        path = heaviest_path(
            self.graph, steps, (end,), 1 if self.profile.corrected and not has_loop(steps) else math.inf
        )
        aside = {state[-1] for state in steps} - {end, *(path or ())}
        return path if sum(self.graph.span[vertex] for vertex in aside) <= self.profile.read_length / 2 else None

    def any_uncrossed(self, segments: set[int], min_ratio: float) -> bool:
        """Whether any of the segments has a depth ratio of `min_ratio` or more, yet is no anchor and on no bridge."""
        resolution = self.resolution
        deep = {segment for segment in segments - self.bridges.items if resolution.amounts.ratio[segment] >= min_ratio}
        crossed = (resolution.owner[v >> 1] for bridge in self.bridges.applied.values() for v in bridge.path or ())
        return bool(deep and deep.difference(crossed))

    def bridge_along(
        self, kind: str, end: int, goal: int | None, path: list[int], odds: float = IN_GRAPH_ODDS
    ) -> Bridge:
        """Makes the bridge that follows a path of the folded graph, with the branches that the walk met on it."""
        walk, fine_path, way = self.resolution.walk(end), self.resolution.unfold(path), [*path, goal]
        branches = walk.branches if way[: len(walk.path)] == walk.path else []
        if branches and walk.arrived is None and (following := way[len(walk.path)]) is not None:
            taken = branches[-1].position, spell(self.graph.added_bases(following, 1))
            branches = [replace(b, chosen=True) if (b.position, b.sequence[0]) == taken else b for b in branches]
        return Bridge(
            end, None if goal is None else goal ^ 1, kind, self.resolution.bases_between(fine_path), odds=odds,
            path=tuple(fine_path), absorbs=frozenset(v >> 1 for v in path if v >> 1 in self.bridges.items),
            branches=tuple(branches), slack=self.profile.read_length,  # the way back may take other arms
        )  # fmt: skip

    def refined(self, bridge: Bridge) -> Bridge:
        """Checks a bridge's length against read pairs, and swaps in its own copy's arms as far as the fine walks got.

        Pairs that do not fit count as `against`. With too few pairs, a path that repeats a vertex is dropped, because
        low depth may hide another turn.
        """
        resolution, path, span = self.resolution, list(bridge.path or ()), self.resolution.fine.span
        other = cast(int, bridge.to_end)
        witnesses = resolution.evidence.witnesses(bridge.from_end)
        visits = witnesses.mate_visits
        seen = np.flatnonzero(visits.vertex == other ^ 1)
        if len(seen) >= MIN_PAIRS:
            at, slack = visits.at[seen].mean(), witnesses.mate_slack[visits.witness[seen]].mean()
            # Only the longer inserts span, so the far end looks up to two deviations nearer than it is.
            excess, chance = at - sum(span[v] for v in path), slack / math.sqrt(len(seen))
            bridge = replace(bridge, against=len(seen) * (not -chance - slack / 2 <= excess <= chance))
        elif len(set(path)) < len(path):
            return replace(bridge, path=None)
        for end in bridge.from_end, other:
            own = resolution.fine_walk(end).path
            places = {place: i for i, place in enumerate(zip(path, accumulate(span[v] for v in path), strict=True))}
            steps = enumerate(zip(own, accumulate(span[v] for v in own), strict=True))
            shared = [(i, places[place]) for i, place in steps if place in places]
            path = reverse_path(own[: shared[-1][0]] + path[shared[-1][1] :] if shared else path)
        return replace(bridge, path=tuple(path))


@dataclass(frozen=True)
class DraftEnds:
    """The ends of the drafts, with the reads placed on them. End 2i is draft i's right end, and 2i + 1 its left."""

    placement: ReadPlacement
    drafts: list[Draft]  # as they are now; those of the placement may predate the last consensus
    items: list[int]  # the drafts that may be joined
    profile: SampleProfile
    threads: int

    @cached_property
    def sequences(self) -> Sequences:
        return Sequences.of(draft.calls for draft in self.drafts)

    def end_reason(self, end: int) -> End:
        """Why the draft stops at this end."""
        return self.drafts[end >> 1].left_end if end & 1 else self.drafts[end >> 1].right_end

    @cached_property
    def open(self) -> list[int]:
        """The ends that may be joined."""
        ends = (2 * item + strand for item in self.items for strand in (0, 1))
        return [end for end in ends if self.end_reason(end) not in (End.CIRCULAR, End.UNLINKED, End.TERMINUS, End.USER)]
