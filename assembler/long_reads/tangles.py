"""Bridges two paths across the reads of a repeat, if these lead nowhere else, as those of a tandem array do.

The bridge takes a loop once, so that the draft shows the unit. Its copies are counted later, from depth.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assembler.graph.parts import MAX_SINGLE_COPY_RATIO
from assembler.long_reads.graph import ReadGraph
from assembler.long_reads.paths import PathLayout, last_vertex
from assembler.model.assembly import End
from assembler.model.bridge import Bridge
from assembler.model.dataset import Tuples
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Floats, Sequences
from assembler.model.statistics import weighted_median
from assembler.traversal.bridges.ends import IN_GRAPH_ODDS
from assembler.tuples.lookup import TupleIndex

MIN_FLANK = 1_000  # bases of a path outside its tails
LONG_OVERLAP = 0.4  # of the usual read; shorter overlaps would lead off through any small repeat in the unit
MAX_TANGLE = 5_000  # vertices: far more than the reads chosen from one array
LOOP_TRIES = 20  # vertices nearest the entrance from which a loop is sought


@dataclass(frozen=True)
class PathEnds:
    """The ends of the paths. End 2i is the right end of path i, and 2i + 1 its left."""

    graph: ReadGraph
    layout: PathLayout
    drafts: list[Draft]
    tuples: Tuples
    profile: SampleProfile
    threads: int

    def tip(self, end: int) -> int:
        """The last vertex at an end, pointing out of its path."""
        path = self.layout.paths[end >> 1]
        return path.first ^ 1 if end & 1 else last_vertex(self.graph, path)

    def onward(self, vertex: int) -> list[tuple[int, int, int]]:
        """(edge, target, bases gained) for each long overlap that leads on from a vertex."""
        graph, edges = self.graph, self.graph.edges(vertex)
        edges = edges[graph.onward[edges] & (graph.length[edges] >= LONG_OVERLAP * self.profile.read_length)]
        return list(zip(edges.tolist(), graph.target[edges].tolist(), graph.gain[edges].tolist(), strict=True))

    @cached_property
    def depths(self) -> Floats:
        """The usual multiplicity of each path's tuples outside its tails, or infinity if little lies there."""
        cores = Sequences.of(draft.calls[draft.tails[0] : len(draft) - draft.tails[1]] for draft in self.drafts)
        runs, found = TupleIndex(self.tuples.keys, self.tuples.size).runs(cores, self.threads), []
        for a, b, size in zip(runs.offsets[:-1], runs.offsets[1:], cores.lengths, strict=True):
            middle = (runs.tuple_id[a:b] >> 1) + runs.length[a:b] // 2 * (1 - 2 * (runs.tuple_id[a:b] & 1))
            multiplicity, weight = self.tuples.multiplicity[middle].astype(float), runs.length[a:b].astype(np.int64)
            found.append(weighted_median(multiplicity, weight) if size >= MIN_FLANK and b > a else np.inf)
        return np.array(found)

    def _explore(self, end: int) -> tuple[set[int], set[int]]:
        """The vertices beyond an end, as far as the next flanks, and the ends by which those are entered.

        A flank is a linear path that is no deeper than the end's own.
        """
        linear, entered = np.array([not path.circular for path in self.layout.paths] + [False]), self.layout.entered
        flank = linear & np.append(self.depths < MAX_SINGLE_COPY_RATIO * self.depths[end >> 1], False)
        first = self.onward(self.tip(end))
        queue = [v for edge, v, _ in first if not (self.graph.trusted[edge] and entered[v] == end ^ 1)]
        inside, exits = set[int](), set[int]()
        while queue and len(inside) < MAX_TANGLE:
            if flank[entered[vertex := queue.pop()] >> 1]:
                exits.add(int(entered[vertex]))
            elif vertex not in inside:
                inside.add(vertex)
                queue += [target for _, target, _ in self.onward(vertex)]
        return inside, set() if queue else exits

    @cached_property
    def tangles(self) -> dict[int, tuple[set[int], set[int]]]:
        """What lies beyond each end that stops in a repeat."""
        reasons = [why for draft in self.drafts for why in (draft.right_end, draft.left_end)]
        stopped = [end for end, why in enumerate(reasons) if why == End.REPEAT]
        return {end: self._explore(end) for end in stopped if self.depths[end >> 1] < np.inf}

    def opened(self, number: int) -> Draft:
        """A path's draft. A circle that lies between two flanks may be the unit of an array, and so is none."""
        draft, own = self.drafts[number], self.layout.paths[number].first
        if draft.circular and any(exits and {own, own ^ 1} & inside for inside, exits in self.tangles.values()):
            return replace(draft, circular=False, left_end=End.REPEAT, right_end=End.REPEAT, tails=(len(draft), 0))
        return draft

    def is_within(self, number: int, end: int) -> bool:
        """Whether a path lies wholly in the tangle beyond an end."""
        pieces = {vertex >> 1 for vertex in self.tangles[end][0]}
        return self.tip(2 * number) >> 1 in pieces and self.tip(2 * number + 1) >> 1 in pieces

    def routes(self, start: int, through: set[int]) -> dict[int, list[int]]:
        """The edges of the shortest way from a vertex to each that it reaches through these, nearest first."""
        found, queue = dict[int, list[int]](), [(gain, v, [edge]) for edge, v, gain in self.onward(start)]
        heapq.heapify(queue)
        while queue:
            length, vertex, edges = heapq.heappop(queue)
            if vertex not in found:
                found[vertex] = edges
                for edge, target, gain in self.onward(vertex) if vertex in through else ():
                    if target not in found:
                        heapq.heappush(queue, (length + gain, target, [*edges, edge]))
        return found


def _way_across(ends: PathEnds, start: int, goal: int, inside: set[int]) -> tuple[str, list[int] | None]:
    """The kind of bridge from one tip to another, and its edges, once round a loop if there is one."""
    from_start = ends.routes(start, inside)
    for vertex in [v for v in from_start if v in inside][:LOOP_TRIES]:
        if vertex in (onward := ends.routes(vertex, inside)) and goal in onward:
            return "array", from_start[vertex] + onward[vertex] + onward[goal]
    return "elimination", from_start.get(goal)


def propose(ends: PathEnds) -> list[Bridge]:
    """A bridge across each tangle that has one entrance and one exit."""
    graph, found = ends.graph, []
    for end, (inside, exits) in ends.tangles.items():
        other = min(exits, default=-1)
        if len(exits) != 1 or other <= end or ends.tangles.get(other, ((), ()))[1] != {end}:
            continue
        start, goal = ends.tip(end), ends.tip(other) ^ 1
        kind, edges = _way_across(ends, start, goal, inside)
        if edges:
            trims = len(graph.pieces[start >> 1]) - int(graph.leave[edges[0]]), int(graph.enter[edges[-1]])
            bases = graph.spell(start, edges)[graph.leave[edges[0]] :]
            bases = bases[: len(bases) - len(graph.pieces[goal >> 1]) + trims[1]]
            within = frozenset(ends.layout.owner[[v >> 1 for v in inside]].tolist()) - {end >> 1, other >> 1}
            bridge = Bridge(end, other, kind, len(bases) - sum(trims), odds=IN_GRAPH_ODDS, trims=trims, bases=bases)
            found.append(replace(bridge, absorbs=frozenset(i for i in within if ends.is_within(i, end))))
    return found
