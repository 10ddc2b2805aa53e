"""Turns chains of bridged anchors into draft contigs, marks their repeats, and records why each end stops."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import takewhile
from typing import cast

import numpy as np

from assembler.align.pairwise import within_edits
from assembler.graph.bubbles import MAX_COPY_DIVERGENCE
from assembler.model.assembly import End
from assembler.model.bridge import Bridge, BridgeEnd
from assembler.model.draft import Draft
from assembler.model.sequences import Calls, bases_of
from assembler.restoration.consensus import FROZEN, MIN_AGREEING
from assembler.traversal.bridges.ends import WEAKEST_FIRST, AnchorEnds
from assembler.traversal.repeat_marks import MIN_REPEAT, OPEN, Path, RepeatMarker
from assembler.traversal.tangles import State

MAX_HALF_REPEAT = 2  # read or insert lengths that a contig may extend into a repeat, to meet its other flank
# The draft's own weight in the consensus of clean reads: one stray read should not outvote solid tuples.
SOLID_QUALITY = 25
EVIDENCE = {kind: kind for kind in (*WEAKEST_FIRST, OPEN)} | {"spanning": "fragments"}  # other bridges rest on depth


def _rotate_off_arrays(circle: Draft) -> Draft:
    """Moves a circle's origin to the middle of the longest stretch between tandem arrays.

    An array is later counted and rewritten in one piece, so it must not cross the origin.
    """
    arrays = sorted((r.start, r.stop) for r in circle.repeats if r.kind == "tandem")
    if not arrays:
        return circle
    starts = [*(start for start, _ in arrays[1:]), arrays[0][0] + len(circle)]
    room, stop = max((start - stop, stop) for start, (_, stop) in zip(starts, arrays, strict=True))
    return circle.rotated((stop + room // 2) % len(circle))


class ContigBuilder:
    """Builds the drafts, tracking which segments are written so that leftover repeats get a contig only once."""

    def __init__(self, ends: AnchorEnds) -> None:
        self.bridges, self.resolution, self.profile = ends.bridges, ends.resolution, ends.profile
        self.graph, self.fine, self.overlap = ends.graph, ends.resolution.fine, ends.graph.tuple_size - 1
        self.written = np.zeros(2 * len(self.fine), np.int64)  # tuples written, from each fine vertex's start
        self.leaving: dict[int, list[Bridge]] = defaultdict(list)
        for bridge in self.bridges.judged:
            for end in bridge.ends:
                self.leaving[end].append(bridge)
        # A repeat is inverted if both ends of one chain run into it the same way.
        paths = {end: set(self._forced_path(end)) for end in ends.open}
        inverted = {
            v >> 1 for end, path in paths.items() for v in path & paths.get(self.bridges.chain(end ^ 1)[-1], set())
        }
        self.marker = RepeatMarker(self.resolution, inverted)

    def drafts(self) -> list[Draft]:
        """Returns a draft for each chain, then one for each repeat that the chains left unwritten."""
        drafts = []
        for chain in self.bridges.chains():
            # A short unjoined anchor inside a tangle adds nothing to the ends of its neighbours.
            tiny = len(chain) == 1 and self.graph.span[chain[0]] < MIN_REPEAT and self.bridges.is_free(chain[0])
            if not tiny or not self.graph.end_degrees[chain[0] >> 1].all():
                drafts.append(self._chain_draft(chain))
        shortest = min(MIN_REPEAT, max(map(len, drafts), default=0))
        for segment in np.argsort(-self.graph.length, kind="stable").tolist():
            if self.graph.length[segment] + self.overlap >= shortest and self._is_missing(2 * segment):
                drafts.append(self._repeat_draft(2 * segment))
        merged = self.marker.merged_names
        return [replace(d, repeats=tuple(r for r in d.repeats if r.resolved or r.name not in merged)) for d in drafts]

    def _is_missing(self, vertex: int) -> bool:
        """Whether no draft holds this folded vertex yet, or more than k - 1 of its tuples are still unwritten."""
        members = np.array(self.resolution.unfold([vertex]))
        written = self.written[members] + self.written[members ^ 1]
        missing = np.maximum(self.fine.length[members >> 1] - written, 0)[~self.resolution.is_arm[members >> 1]]
        return not written.any() or missing.sum() > self.overlap

    def _mark_written(self, fine_vertices: list[int]) -> None:
        self.written[fine_vertices] = [self.fine.span[vertex] for vertex in fine_vertices]

    def _rest_of_repeat(self, vertex: int) -> list[int]:
        """The unwritten vertices that follow `vertex` in every copy of its repeat, which it marks as written.

        The path may pass through short segments that other repeats share.
        """
        contexts, best = self.resolution.contexts, self.resolution.amounts.best
        path, kept, state = list[int](), 0, cast(State, (vertex,))
        while len(options := contexts.options(state)) == 1 and options[0] not in path:
            following = options[0]
            if self.graph.span[following] > contexts.length:
                back = [v ^ 1 for v in [following, *path[::-1], vertex][: len(path) - kept + 2]]
                sole = contexts.options(reduce(contexts.after, back[1:-1], cast(State, (back[0],)))) == back[-1:]
                if not sole or not self._is_missing(following) or best[following >> 1] != best[vertex >> 1]:
                    break
                kept = len(path) + 1
                self._mark_written(self.resolution.unfold([following]))
            path.append(following)
            state = contexts.after(state, following)
        return path[:kept]

    def _append(self, path: Path, vertices: list[int], evidence: str | None) -> None:
        for vertex in vertices:
            path.vertices.append(vertex)
            path.starts.append(path.length)
            path.evidence.append(evidence)
            path.length += self.fine.span[vertex]
        if evidence != OPEN:
            self._mark_written(vertices)

    def _append_bridge(self, path: Path, bridge: Bridge) -> None:
        """Appends a bridge's vertices to the path, with its branches, loop and phased ranges."""
        first, start = len(path.vertices), path.length + self.overlap
        path.marks += [replace(b, position=start + b.position) for b in bridge.branches]
        if bridge.loop:
            path.loops.append((start + bridge.loop[0], bridge.loop[1]))
        if bridge.kind == "terminal":
            path.terminal.update(bridge.path or ())
        self._append(path, list(bridge.path or ()), EVIDENCE.get(bridge.kind, "depth"))
        for vertex, start in zip(path.vertices[first:], path.starts[first:], strict=True):
            if (
                bridge.phased
                and not (self.profile.corrected or self.profile.mixture)
                and self.fine.depth[vertex >> 1] >= MIN_AGREEING
            ):
                path.phased.append((start, start + self.fine.span[vertex] + self.overlap))

    def _forced_path(self, end: int) -> list[int]:
        """The walk's path from an end, continued into the repeat for as long as the reads allow only one successor."""
        walk, contexts = self.resolution.walk(end), self.resolution.contexts
        path, state = list(walk.path), reduce(contexts.after, walk.path, cast(State, (end,)))
        while walk.end == End.REPEAT and len(options := contexts.options(state)) == 1:
            if options[0] >> 1 in self.bridges.items or options[0] in path:
                break
            path.append(options[0])
            state = contexts.after(state, options[0])
        return path

    def _is_contradicted(self, end: int, tail: Calls) -> bool:
        """Whether all reads that pass an anchor's end differ from `tail` by more than errors and near copies do.

        At a gap in coverage, the last read may share a tuple with a distant relative, and so link the end to that.
        """
        evidence, rate = self.resolution.evidence, MAX_COPY_DIVERGENCE + self.profile.error_rate
        found = evidence.witnesses(end)
        passing = np.column_stack([found.fragment, -found.start])[(found.stop > 0) & (found.start <= 0)].tolist()
        beyond = (evidence.crossing.oriented(fragment)[at:][: len(tail)] for fragment, at in passing)
        return bool(passing) and not any(within_edits(own, tail, 2 + int(rate * len(own)), False) for own in beyond)

    def _extension(self, end: int) -> tuple[Bridge, int]:
        """Returns what follows an anchor's end, as a bridge, and the number of tuples to trim from its last vertex.

        A joined end gives its applied bridge. An open end extends as far as its own fragments reach, or to the middle
        of a short repeat.
        """
        if not self.bridges.is_free(end) or not self.graph.successors[end]:
            return self.bridges.applied.get(end, Bridge(end, None, OPEN)), 0
        walk, fine_walk = self.resolution.walk(end), self.resolution.fine_walk(end)
        path, reach, branches = fine_walk.path, fine_walk.reach, fine_walk.branches
        # The chain on the far side of a short repeat writes the other half, so it needs no contig of its own.
        forced = self.resolution.unfold(self._forced_path(end))
        half = (sum(self.fine.span[vertex] for vertex in forced) + 1) // 2
        further = max(walk.reach, half * (half <= MAX_HALF_REPEAT * self.resolution.fragment_length))
        if walk.end == End.NO_COVERAGE:
            further = walk.reach
        if not self.profile.corrected:  # the folded arm may be another copy's, which matters where reads are this good
            before_arm = takewhile(lambda vertex: not self.resolution.is_arm[vertex >> 1], forced)
            further = min(further, sum(self.fine.span[vertex] for vertex in before_arm))
        if further > reach:
            path, reach, branches = forced, further, walk.branches
        if walk.end != End.NO_COVERAGE:
            reach = min(reach, max(half, reach - self.resolution.fragment_length // 2))
        if path and reach > 0 and self._is_contradicted(end, self.fine.spell(path, reach)):
            reach = 0
        kept, excess = [], 0
        for vertex in path:
            if reach <= 0:
                break
            kept.append(vertex)
            self.written[vertex] = max(self.written[vertex], min(reach, self.fine.span[vertex]))
            reach -= self.fine.span[vertex]
            excess = max(-reach, 0)
        length = self.resolution.bases_between(kept)
        return Bridge(end, None, OPEN, length, path=tuple(kept), branches=tuple(branches), phased=True), excess

    def _end_reason(self, end: int) -> End:
        """Why the contig stops at this end of a chain."""
        if bridge := self.bridges.applied.get(end):  # it leads to no other anchor
            return End.TERMINUS if bridge.kind == "terminal" else End.NO_COVERAGE
        if self.graph.successors[end]:  # the graph goes on, but no bridge was applied: see `walk.walk_from`
            return self.resolution.walk(end).end
        return End.UNLINKED if self.resolution.unlinked[end] else End.NO_COVERAGE

    def _chain_draft(self, chain: list[int]) -> Draft:
        """The draft of one chain: its anchors, the bridges between them, and an extension at each open end."""
        path, circular, cut_left, cut_right = Path(), self.bridges.is_circle(chain), 0, 0
        if not circular:
            tail, cut_left = self._extension(chain[0] ^ 1)
            self._append_bridge(path, tail.turned())
        places = {}  # end -> (position, forward); an open end is at the draft's tip
        for vertex in chain:
            places[vertex ^ 1] = cut_left if self.bridges.is_free(vertex ^ 1) else path.length, False
            self._append(path, self.resolution.unfold([vertex]), None)
            stop = path.length + self.overlap
            bridge, cut_right = self._extension(vertex)
            self._append_bridge(path, bridge)
            places[vertex] = path.length + self.overlap - cut_right if self.bridges.is_free(vertex) else stop, True
        path.marks += [BridgeEnd(bridge, *place) for end, place in places.items() for bridge in self.leaving[end]]
        draft = self._spell(path, self._end_reason(chain[0] ^ 1), self._end_reason(chain[-1]))
        if circular and path.length <= self.profile.read_length:  # shorter than a read: an array with no flanks
            return replace(draft, left_end=End.REPEAT, right_end=End.REPEAT, marks=())
        if circular:
            return _rotate_off_arrays(draft.closed(path.length, 0))
        own = [i for i, evidence in enumerate(path.evidence) if evidence != OPEN]
        left = path.starts[own[0]] - cut_left
        right = path.length - path.starts[own[-1]] - self.fine.span[path.vertices[own[-1]]] - cut_right
        # A unique segment's last tuple has just one base of its own.
        left, right = (tail + self.overlap * (tail > 0) for tail in (left, right))
        return replace(draft, tails=(left, right)).rewritten(
            draft.calls[cut_left : len(draft) - cut_right], lambda at: at - cut_left
        )

    def _repeat_draft(self, vertex: int) -> Draft:
        """The draft of a repeat that no chain crosses. An end is REPEAT if the graph goes on, or else NO_COVERAGE."""
        path, successors = Path(), self.graph.successors
        self._mark_written(self.resolution.unfold([vertex]))
        vertices = [*(v ^ 1 for v in self._rest_of_repeat(vertex ^ 1)[::-1]), vertex, *self._rest_of_repeat(vertex)]
        self._append(path, self.resolution.unfold(vertices), OPEN)
        draft = self._spell(
            path, *(End.REPEAT if successors[end] else End.NO_COVERAGE for end in (vertices[0] ^ 1, vertices[-1]))
        )
        if self.resolution.amounts.best[vertex >> 1] > 1:  # pairs that lead in and out may be of different copies
            draft = replace(draft, tails=(len(draft) + self.profile.read_length,) * 2)
        return draft

    def _spell(self, path: Path, left: End, right: End) -> Draft:
        """The draft of a path, with its repeats marked and the bases that the consensus must not change frozen."""
        calls = bases_of(self.fine.spell(path.vertices), 1 if self.profile.corrected else SOLID_QUALITY)
        repeats = self.marker.repeats_on(path, calls)
        # Reads of other copies land on a repeat too, and would outvote its own. Arrays stay periodic until counted.
        uncounted = [(r.start, r.stop) for r in repeats if r.kind == "tandem" and not r.resolved]
        for start, stop in [*path.phased, *uncounted]:
            calls[start:stop] |= FROZEN << 2
        return Draft(calls, False, left, right, tuple(path.marks), repeats)
