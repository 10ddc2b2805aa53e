"""Spells the joined segments as draft contigs, each once, with the repeats on their paths marked."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import takewhile
from typing import cast

import numpy as np

from assembler.assembly import Branch, End, Repeat
from assembler.draft import Draft
from assembler.repeats.naming import periodic_extent, repeat_name
from assembler.restoration.consensus import FROZEN
from assembler.sequences import Calls, bases_of
from assembler.traversal.joins import WEAKEST_FIRST, Join, Joiner
from assembler.traversal.tangles import State
from assembler.traversal.walk import Walk

SHORTEST_SCRAP = 100  # bases; a shorter piece of a tangle says nothing that its neighbours' ends do not
SHORTEST_REPEAT = 100  # tuples of a dispersed repeat that is worth a record
HALVED_FRAGMENTS = 2  # read or insert lengths that a contig may run on into a repeat, to meet its other flank
SOLID_QUALITY = 25  # of a draft's own vote where reads are clean: one stray read should not undo solid tuples
SOLID_DEPTH = 3  # from which a segment holds no error of a clean read
LEAST_TANDEM = 1.8  # copies from which a stretch that the walk passed twice is a tandem array
LONGEST_UNIT = 50_000  # bases; two copies further apart are dispersed
OPEN = "open"


@dataclass
class _Path:
    """Fine vertices, and what was decided along them. Positions count tuples."""

    vertices: list[int] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)
    evidence: list[str | None] = field(default_factory=list)  # None on a unique segment
    length: int = 0
    sure: list[tuple[int, int]] = field(default_factory=list)  # stretches that hold the bases of their own copy
    branches: list[Branch] = field(default_factory=list)
    loops: list[tuple[int, int]] = field(default_factory=list)


def _clear_of_repeats(circle: Draft) -> Draft:
    """With its origin in the longest stretch between tandem arrays, which are counted and rewritten in one piece."""
    arrays = sorted((r.start, r.stop) for r in circle.repeats if r.kind == "tandem")
    if not arrays:
        return circle
    starts = [*(start for start, _ in arrays[1:]), arrays[0][0] + len(circle)]
    room, stop = max((start - stop, stop) for start, (_, stop) in zip(starts, arrays, strict=True))
    return circle.rotated((stop + room // 2) % len(circle))


class Speller:
    def __init__(self, joiner: Joiner) -> None:
        self.joiner, self.survey, self.graph, self.fine = joiner, joiner.survey, joiner.graph, joiner.survey.fine
        self.lead = self.graph.tuple_size - 1
        self.written = np.zeros(2 * len(self.fine), np.int64)  # tuples from the start of each fine vertex
        self.parts: set[str] = set()  # the names of open repeats that proved to be parts of longer ones

    def drafts(self) -> list[Draft]:
        drafts, done = [], set[int]()
        for segment in sorted(self.joiner.unique):
            if segment not in done:
                chain = self.joiner.chain(self.joiner.chain(2 * segment + 1)[-1] ^ 1)
                done.update(vertex >> 1 for vertex in chain)
                scrap = (
                    len(chain) == 1 and self.graph.span[chain[0]] < SHORTEST_SCRAP and chain[0] not in self.joiner.joins
                )
                if not scrap or not self.graph.degree[2 * segment : 2 * segment + 2].all():
                    drafts.append(self._chain_draft(chain))
        shortest = min(SHORTEST_SCRAP, max(map(len, drafts), default=0))
        for segment in np.argsort(-self.graph.length, kind="stable").tolist():
            if self._is_missing(2 * segment) and self.graph.length[segment] + self.lead >= shortest:
                drafts.append(self._repeat_draft(2 * segment))
        return [
            replace(d, repeats=tuple(r for r in d.repeats if r.resolved or r.name not in self.parts)) for d in drafts
        ]

    def _is_missing(self, vertex: int) -> bool:
        members = np.array(self.survey.unfold([vertex]))
        written = self.written[members] + self.written[members ^ 1]
        missing = np.maximum(self.fine.length[members >> 1] - written, 0)[~self.survey.is_arm[members >> 1]]
        return not written.any() or missing.sum() > self.lead

    def _write(self, fine_vertices: list[int]) -> None:
        self.written[fine_vertices] = [self.fine.span[vertex] for vertex in fine_vertices]

    def _rest_of_repeat(self, vertex: int) -> list[int]:
        """The unwritten segments that all copies of a repeat go on to, through any short ones shared with others."""
        contexts, best = self.survey.contexts, self.survey.amounts.best
        way, kept, state = list[int](), 0, cast(State, (vertex,))
        while len(options := contexts.options(state)) == 1 and options[0] not in way:
            following = options[0]
            if self.graph.span[following] > contexts.length:
                back = [v ^ 1 for v in [following, *way[::-1], vertex][: len(way) - kept + 2]]
                sole = contexts.options(reduce(contexts.after, back[1:-1], cast(State, (back[0],)))) == back[-1:]
                if not sole or not self._is_missing(following) or best[following >> 1] != best[vertex >> 1]:
                    break
                kept = len(way) + 1
                self._write(self.survey.unfold([following]))
            way.append(following)
            state = contexts.after(state, following)
        return way[:kept]

    def _extend(self, path: _Path, vertices: list[int], evidence: str | None) -> None:
        for vertex in vertices:
            path.vertices.append(vertex)
            path.starts.append(path.length)
            path.evidence.append(evidence)
            path.length += self.fine.span[vertex]
        if evidence != OPEN:
            self._write(vertices)

    def _cross(self, path: _Path, join: Join, phased: bool) -> None:
        first = len(path.vertices)
        path.branches += [replace(b, position=path.length + self.lead + b.position) for b in join.branches]
        if join.loop:
            path.loops.append((path.length + join.loop[0], join.loop[1]))
        self._extend(path, join.path, join.evidence)
        for vertex, start in zip(path.vertices[first:], path.starts[first:], strict=True):
            if phased and not self.survey.noisy and self.fine.depth[vertex >> 1] >= SOLID_DEPTH:
                path.sure.append((start, start + self.fine.span[vertex] + self.lead))

    def _forced_way(self, end: int, walk: Walk) -> list[int]:
        """The walk's path, and on for as long as the reads allow just one way."""
        way, contexts = list(walk.path), self.survey.contexts
        state = reduce(contexts.after, way, cast(State, (end,)))
        while walk.end == End.REPEAT and len(options := contexts.options(state)) == 1:
            if options[0] >> 1 in self.joiner.unique or options[0] in way:
                break
            way.append(options[0])
            state = contexts.after(state, options[0])
        return way

    def _tail(self, end: int) -> tuple[Join, int]:
        """The way on from a chain's end, as far as its own fragments go, and the tuples of it to leave off."""
        if end in self.joiner.joins:
            return self.joiner.joins[end], 0
        walk = self.joiner.walks.get(end)
        if walk is None:
            return Join(None, [], OPEN), 0
        fine_walk = self.joiner.fine_walks.get(end, walk)
        way, reach, branches = fine_walk.path, fine_walk.reach, fine_walk.branches
        # The chain on the far side of a short repeat writes the other half, so it needs no contig of its own.
        forced = self.survey.unfold(self._forced_way(end, walk))
        half = (sum(self.fine.span[vertex] for vertex in forced) + 1) // 2
        further = max(walk.reach, half * (half <= HALVED_FRAGMENTS * self.survey.fragment_length))
        if walk.end == End.NO_COVERAGE:
            further = walk.reach
        if not self.survey.noisy:  # the folded arm may be another copy's, which matters where reads are this good
            plain = takewhile(lambda vertex: not self.survey.is_arm[vertex >> 1], forced)
            further = min(further, sum(self.fine.span[vertex] for vertex in plain))
        if further > reach:
            way, reach, branches = forced, further, walk.branches
        if walk.end != End.NO_COVERAGE:
            reach = min(reach, max(half, reach - self.survey.fragment_length // 2))
        kept, excess = [], 0
        for vertex in way:
            if reach <= 0:
                break
            kept.append(vertex)
            self.written[vertex] = max(self.written[vertex], min(reach, self.fine.span[vertex]))
            reach -= self.fine.span[vertex]
            excess = max(-reach, 0)
        return Join(None, kept, OPEN, tuple(branches)), excess

    def _chain_draft(self, chain: list[int]) -> Draft:
        path, last = _Path(), self.joiner.joins.get(chain[-1])
        circular, cut_left, cut_right = last is not None and last.target == chain[0], 0, 0
        if not circular:
            tail, cut_left = self._tail(chain[0] ^ 1)
            self._cross(path, self.joiner.turned(tail, None), tail.evidence == OPEN)
        for vertex in chain:
            self._extend(path, self.survey.unfold([vertex]), None)
            if circular or vertex != chain[-1]:
                self._cross(path, self.joiner.joins[vertex], vertex in self.joiner.phased)
        if not circular:
            tail, cut_right = self._tail(chain[-1])
            self._cross(path, tail, tail.evidence == OPEN)
        draft = self._spell(path, self.joiner.why_open(chain[0] ^ 1), self.joiner.why_open(chain[-1]))
        if circular:
            return _clear_of_repeats(draft.closed(path.length, 0))
        own = [i for i, evidence in enumerate(path.evidence) if evidence != OPEN]
        left = path.starts[own[0]] - cut_left
        right = path.length - path.starts[own[-1]] - self.fine.span[path.vertices[own[-1]]] - cut_right
        # A unique segment's last tuple has just one base of its own.
        left, right = (tail + self.lead * (tail > 0) for tail in (left, right))
        return replace(draft, tails=(left, right)).rewritten(
            draft.calls[cut_left : len(draft) - cut_right], lambda at: at - cut_left
        )

    def _repeat_draft(self, vertex: int) -> Draft:
        path, successors = _Path(), self.graph.successors
        self._write(self.survey.unfold([vertex]))
        way = [*(v ^ 1 for v in self._rest_of_repeat(vertex ^ 1)[::-1]), vertex, *self._rest_of_repeat(vertex)]
        self._extend(path, self.survey.unfold(way), OPEN)
        draft = self._spell(
            path, *(End.REPEAT if successors[end] else End.NO_COVERAGE for end in (way[0] ^ 1, way[-1]))
        )
        if self.survey.amounts.best[vertex >> 1] > 1:  # pairs that lead in and out may be of different copies
            draft = replace(draft, tails=(len(draft) + self.survey.read_length,) * 2)
        return draft.closed(path.length, 0) if all(list(successors[v]) == [v] for v in (vertex, vertex ^ 1)) else draft

    def _spell(self, path: _Path, left: End, right: End) -> Draft:
        calls = bases_of(self.fine.spell(path.vertices), 1 if self.survey.noisy else SOLID_QUALITY)
        tandems = self._tandems(path, calls)
        # Reads of other copies land on a repeat too, and would outvote its own. Arrays stay periodic until counted.
        for start, stop in [*path.sure, *((r.start, r.stop) for r in tandems if not r.resolved)]:
            calls[start:stop] |= FROZEN << 2
        dispersed = [
            r
            for r in self._dispersed(path, calls)
            if not any(t.start < r.stop - self.lead and r.start + self.lead < t.stop for t in tandems)
        ]
        return Draft(calls, False, left, right, tuple(path.branches), (*tandems, *dispersed))

    def _tandems(self, path: _Path, calls: Calls) -> list[Repeat]:
        """The loops that depth must count, then those that the walk went round by other evidence."""
        seen: dict[int, int] = {}
        walked = []
        for vertex, start, evidence in zip(path.vertices, path.starts, path.evidence, strict=True):
            if vertex in seen and evidence != OPEN:
                walked.append((-self.fine.span[vertex], seen[vertex], start - seen[vertex]))
            seen[vertex] = start
        found: list[Repeat] = []
        for number, (at, period) in enumerate([*path.loops, *(entry[1:] for entry in sorted(walked))]):
            uncounted = number < len(path.loops)
            if not uncounted and (any(r.start <= at < r.stop for r in found) or period > LONGEST_UNIT):
                continue
            start, stop = periodic_extent(calls, at, period)
            if not uncounted and (
                stop - start < LEAST_TANDEM * period or any(r.start < stop and start < r.stop for r in found)
            ):
                continue
            used = {e for e, s in zip(path.evidence, path.starts, strict=True) if start <= s + self.lead and s < stop}
            evidence = "none" if uncounted else next(e for e in WEAKEST_FIRST if e in used or e == "fragments")
            copies, name = round((stop - start) / period, 2), repeat_name(calls[at : at + period])
            found.append(
                Repeat(
                    name,
                    "tandem",
                    0,
                    start,
                    stop,
                    period,
                    copies,
                    copies,
                    copies,
                    None,
                    None,
                    evidence,
                    evidence not in ("none", "depth"),
                )
            )
        return found

    def _dispersed(self, path: _Path, calls: Calls) -> list[Repeat]:
        graph, amounts, found = self.graph, self.survey.amounts, list[Repeat]()
        visited = set(self.survey.fold(path.vertices))
        for fine_vertex, start, evidence in zip(path.vertices, path.starts, path.evidence, strict=True):
            vertex = self.survey.opened_by.get(fine_vertex)
            if (
                evidence is None
                or vertex is None
                or amounts.best[vertex >> 1] < 2
                or graph.span[vertex] < SHORTEST_REPEAT
            ):
                continue
            segment, unit = vertex >> 1, graph.sequences[vertex >> 1]
            copies, belief = int(amounts.best[segment]), amounts.posterior(segment)
            (low, high), stop = belief.interval(), min(start + len(unit), len(calls))
            kind = "inverted" if copies == 2 and (vertex ^ 1 in visited or segment in self._turning) else "dispersed"
            repeat = Repeat(
                repeat_name(unit), kind, 0, start, stop, len(unit), copies, min(low, copies), max(high, copies),
                round(belief.at(copies), 4), round(float(amounts.ratio[segment]), 2),
                "depth" if evidence == OPEN else evidence, evidence != OPEN,
            )  # fmt: skip
            # A short stretch shared with a third place splits a repeat's segment, but not the repeat.
            if (
                found
                and (found[-1].copies, found[-1].resolved) == (copies, repeat.resolved)
                and start < found[-1].stop + self.lead
            ):
                earlier = found.pop()
                part, repeat = sorted((earlier, repeat), key=lambda r: r.unit_length)
                self.parts.update([] if part.resolved or part.name == repeat.name else [part.name])
                repeat = replace(repeat, start=earlier.start, stop=stop, unit_length=stop - earlier.start)
            found.append(repeat)
        return [replace(repeat, unphased=self._unphased(path, repeat, found)) for repeat in found]

    def _unphased(self, path: _Path, repeat: Repeat, repeats: list[Repeat]) -> tuple[tuple[int, int], ...]:
        """The arms, in or just after a repeat that depth alone led through, which may belong to another copy."""
        if repeat.evidence != "depth" or not repeat.resolved:
            return ()
        survey, found = self.survey, []
        limit = min((other.start for other in repeats if other.start > repeat.start), default=path.length)
        for i in range(bisect_left(path.starts, repeat.start), bisect_left(path.starts, limit)):
            if path.evidence[i] != "depth":
                break
            segment, start = path.vertices[i] >> 1, path.starts[i] + self.lead
            if survey.is_arm[segment] or survey.amounts.best[survey.owner[segment]] == 1:
                found.append((start, start + max(self.fine.length[segment].item() - self.lead, 1)))
        return tuple(found)

    @cached_property
    def _turning(self) -> set[int]:
        """The segments that both ends of one chain run into, the same way."""
        walks, found = self.joiner.walks, set[int]()
        for end in self.joiner.open_ends():
            if (other := self.joiner.chain(end ^ 1)[-1]) in walks:
                found.update(
                    vertex >> 1
                    for vertex in set(self._forced_way(end, walks[end])) & set(self._forced_way(other, walks[other]))
                )
        return found
