"""Extends a path from the end of an anchor, choosing at each branch by a vote of the fragments (reads and mates).

Only fragments that start in unique sequence and agree with the path so far may vote. A walk that reaches another anchor
becomes a bridge; otherwise `Walk.end` says why the contig stops.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple

import numpy as np

from assembler.align.pairwise import prefix_edits
from assembler.graph.read_paths import MAX_DRIFT
from assembler.graph.segments import Graph
from assembler.model.assembly import Branch, End
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Floats, Int64s, spell
from assembler.traversal.evidence import Evidence, Visits
from assembler.traversal.odds import MIN_SCORE, log_odds

DRIFT_RATE = 0.03  # further drift that indels may add for each base from where a read is anchored
LOOKAHEAD = 400  # tuples beyond a branch in which a fragment can still show which way it went
ALIGNED_BASES = 60  # bases of a fragment aligned with each option, where its tuples do not tell
MANY_MATES = 12  # two true copies would split this many mates four to one in under 2% of cases
RECORDED_BASES = 20  # bases of each option kept on record

Path = list[tuple[int, int]]  # from a branch: each vertex, and its distance from there


@dataclass
class Walk:
    """The result of `walk_from`. Positions count tuples from the end of the vertex where it began."""

    path: list[int] = field(default_factory=list)
    arrived: int | None = None  # the goal that comes after the path
    end: End = End.NO_COVERAGE  # why the contig stops here if no bridge is applied; the default is a dead end
    branches: list[Branch] = field(default_factory=list)
    reach: int = 0  # how far fragments anchored in unique sequence follow it
    evidence: str = "fragments"  # the weakest kind that some branch needed
    votes: dict[int, dict[int, int]] = field(default_factory=dict)  # step of the path -> option -> votes

    def votes_along(self, path: list[int]) -> list[tuple[int, int]]:
        """The votes (for, against) at each branch of `path`, up to where this walk left it."""
        own, found = [*self.path, self.arrived], []
        for step, vertex in enumerate(path):
            if votes := self.votes.get(step):
                found.append((votes.get(vertex, 0), max(n for option, n in votes.items() if option != vertex)))
            if step == len(own) or own[step] != vertex:
                return found if votes else [*found, (0, 0)]
        return found


def _unbranched_path(graph: Graph, vertex: int) -> Path:
    """The vertex and its forced successors within `LOOKAHEAD`."""
    path, distance = [(vertex, 0)], graph.span[vertex]
    while len(graph.successors[path[-1][0]]) == 1 and distance < LOOKAHEAD:
        path.append((next(iter(graph.successors[path[-1][0]])), distance))
        distance += graph.span[path[-1][0]]
    return path


class _Marks(NamedTuple):
    """Visits of fragments to vertices, with where on the walk each says that the vertex begins."""

    vertex: Int64s
    pair: Int64s
    position: Int64s
    slack: Floats
    previous: Int64s  # the fragment's vertex before, or -1

    def with_more(self, visits: Visits, pair: Int64s, end: int, slack: Floats) -> _Marks:
        """These marks, less any that the walk has left behind at `end`, and those of the visits from there."""
        previous = np.full(len(slack), -1)
        previous[1:] = np.where(visits.witness[1:] == visits.witness[:-1], visits.vertex[:-1], -1)
        more = _Marks(visits.vertex, pair[visits.witness], end + visits.at, slack, previous)
        kept = np.flatnonzero(self.position + self.slack >= end)
        return _Marks(*(np.append(old[kept], new) for old, new in zip(self, more, strict=True))) if len(kept) else more

    def fitting(self, paths: list[Path], position: int) -> tuple[Int64s, Int64s, Int64s]:
        """The marks that lie on the paths from `position`, each with its path's number and its distance along that."""
        steps = np.array([(number, *step) for number, path in enumerate(paths) for step in path])
        step, mark = (steps[:, 1:2] == self.vertex).nonzero()
        distance = steps[step, 2]
        fits = np.abs(self.position[mark] - distance - position) <= self.slack[mark]
        return mark[fits], steps[step[fits], 0], distance[fits]


_NO_MARKS = _Marks(*np.zeros((5, 0), np.int64))


class _Voters:
    """The fragments anchored on the path so far, with the vertices that they visit beyond it.

    Each `*_votes` method returns, for each option at a branch, the ids of the read pairs that support it.
    """

    def __init__(self, evidence: Evidence, stray_share: float) -> None:
        self.evidence, self.graph, self.stray_share = evidence, evidence.graph, stray_share
        self.reads = self.mates = _NO_MARKS
        self.spanning: list[tuple[int, int, int, int]] = []  # pair, fragment, start and stop, of reads past an anchor
        self.furthest = 0  # the position that the anchored fragments, or their mates, reach
        self.outvoted: set[int] = set()  # pairs that lost an earlier vote, so are of another copy or chimeric
        self.last_voters: set[int] = set()

    def anchor(self, vertex: int, end: int) -> None:
        """Adds the fragments on a unique vertex whose end is at position `end`."""
        found = self.evidence.witnesses(vertex)
        own, mates, past = found.visits, found.mate_visits, np.flatnonzero(found.stop > 0)
        self.reads = self.reads.with_more(own, found.pair, end, MAX_DRIFT + DRIFT_RATE * np.abs(own.at))
        self.mates = self.mates.with_more(mates, found.pair, end, found.mate_slack[mates.witness])
        self.furthest = max(self.furthest, (end + found.reach) * bool(len(found.read)))
        columns = found.pair, found.fragment, end + found.start, end + found.stop
        self.spanning += zip(*(column[past].tolist() for column in columns), strict=True)

    def _best_fits(self, misfits: list[dict[int, int]]) -> list[set[int]]:
        """For each option, the fragments that fit it better than any other."""
        votes = [own.keys() - self.outvoted for own in misfits]
        for (mine, own), (_, other) in permutations(zip(votes, misfits, strict=True), 2):
            mine -= {pair for pair in mine & other.keys() if other[pair] <= own[pair]}
        return votes

    def read_votes(self, paths: list[Path], position: int) -> list[set[int]]:
        """Votes of the reads that visit an option's path at the expected position."""
        mark, option, distance = self.reads.fitting(paths, position)
        # A read with the option's own tuples outranks one that only rejoins after it.
        misfit = np.abs(self.reads.position[mark] - distance - position) + LOOKAHEAD * (distance > 0)
        order = np.argsort(-misfit)  # a pair's least comes last, and stays
        option, pair, misfit = option[order], self.reads.pair[mark[order]], misfit[order]
        owns = (option == number for number in range(len(paths)))
        return self._best_fits([dict(zip(pair[own].tolist(), misfit[own].tolist(), strict=True)) for own in owns])

    def mate_votes(self, paths: list[Path], position: int, before: int | None) -> list[set[int]]:
        """Votes of the mates that lie on an option's path at a distance that fits the insert size.

        With `before`, only mates that pass from that vertex straight into the option count.
        """
        mark, option, _ = self.mates.fitting(paths if before is None else [path[:1] for path in paths], position)
        if before is not None:
            option[self.mates.previous[mark] != before] = -1
        pair = self.mates.pair[mark]
        votes = [set(pair[option == number].tolist()) - self.outvoted for number in range(len(paths))]
        # A mate that passes the branch twice, a different way each time, is in a loop too short for it to place.
        return self._best_fits([dict.fromkeys(own, 0) for own in votes]) if before is None else votes

    def aligned_votes(self, paths: list[Path], position: int, voted: set[int]) -> list[set[int]]:
        """Votes, by alignment, of the reads that cross the branch with an error and so hold no option's tuples."""
        size = self.graph.tuple_size
        texts = [self.graph.spell([vertex for vertex, _ in path], 2 * ALIGNED_BASES) for path in paths]
        shortest = min(ALIGNED_BASES + size, *map(len, texts))
        misfits: list[dict[int, int]] = [{} for _ in paths]
        self.spanning = [read for read in self.spanning if read[-1] > position]
        for pair, fragment, start, _ in self.spanning:
            if pair not in voted and start <= position:
                own = self.evidence.crossing.oriented(fragment)[position - start :][:shortest]
                edits = [prefix_edits(own, text) for text in texts]
                if sorted(edits)[1] - min(edits) >= 2 and min(edits) <= len(own) // 5:  # one edit could be an error
                    misfits[edits.index(min(edits))][pair] = 0
        return self._best_fits(misfits)

    def winner(self, votes: list[set[int]], min_votes: int = 2) -> int | None:
        """The index of the option that has `min_votes` and beats the runner-up by `MIN_SCORE`, or None."""
        counts = [len(v) for v in votes]
        best, second = sorted(counts, reverse=True)[:2]
        wins = best >= min_votes and log_odds(best, second, self.stray_share) >= MIN_SCORE
        return counts.index(best) if wins else None


def _choose_branch(voters: _Voters, walk: Walk, vertex: int, position: int) -> int | None:
    """Returns the successor that wins the vote, and records the branch on `walk`.

    Evidence is added until one wins: read paths, aligned reads, then mates. A single fragment decides only at the last.
    With no winner it returns None, and sets `walk.end` to TIE if several options have votes, or else to REPEAT.
    """
    graph = voters.graph
    options = graph.next_vertices(vertex)
    paths = [_unbranched_path(graph, option) for option in options]
    reads = votes = voters.read_votes(paths, position)
    if (choice := voters.winner(votes)) is None:
        aligned = voters.aligned_votes(paths, position, set().union(*reads))
        reads = votes = [a | b for a, b in zip(reads, aligned, strict=True)]
        choice = voters.winner(votes)
    mates = voters.mate_votes(paths, position, vertex)
    for widened in (False, True):
        if choice is None:
            mates = voters.mate_votes(paths, position, None) if widened else mates
            votes = [a | b for a, b in zip(reads, mates, strict=True)]
            choice, walk.evidence = voters.winner(votes, 2 - widened), "mates" if votes != reads else walk.evidence
    if choice is None and not walk.path:  # mates are anchored further back than reads, clear of a shared last stretch
        clear = [own - crossing for own, crossing in zip(mates, reads, strict=True)]
        votes = votes if (choice := voters.winner(clear, MANY_MATES)) is None else clear
    walk.votes[len(walk.path)] = dict(zip(options, map(len, votes), strict=True))
    for i, option in enumerate(options):
        sequence, depth = spell(graph.added_bases(option, RECORDED_BASES)), round(float(graph.depth[option >> 1]), 1)
        walk.branches.append(
            Branch(0, position, True, sequence, depth, len(reads[i]), len(mates[i] - reads[i]), i == choice)
        )
        if choice is not None and i != choice:
            voters.outvoted |= votes[i]
    if choice is None:
        walk.end = End.TIE if sum(map(bool, votes)) > 1 else End.REPEAT
        return None
    voters.last_voters = votes[choice]
    return options[choice]


def _anchor_history(voters: _Voters, history: list[int]) -> set[int]:
    """Anchors the fragments on the last vertices of `history`, as far back as any reaches. Returns their pair ids."""
    evidence, position, pairs = voters.evidence, 0, set[int]()
    for vertex in reversed(history):
        voters.anchor(vertex, position)
        pairs.update(evidence.witnesses(vertex).pair.tolist())
        position -= voters.graph.span[vertex]
        if position < -evidence.longest_reach:
            break
    return pairs


def walk_from(
    evidence: Evidence, profile: SampleProfile, history: list[int], is_goal: Callable[[int], bool],
    is_unique: Callable[[int], bool] = lambda _: False,
) -> Walk:  # fmt: skip
    """Walks on from `history`, a unique path, until a goal, a dead end, a cycle or a branch with no clear winner.

    Each vertex that `is_unique` adds its own fragments to the voters. The walk always ends: branches use up the reach
    of the anchored fragments, a unique vertex is passed only once, and a cycle with no branch is left at once.
    """
    graph, voters, walk = evidence.graph, _Voters(evidence, profile.stray_share), Walk()
    if not graph.successors[history[-1]]:  # as at the thousands of scraps of a background
        return walk
    first_pairs = _anchor_history(voters, history)
    own_reach = max((stop for *_, stop in voters.spanning), default=0)
    vertex, position, anchors, unbranched, merged = history[-1], 0, set[int](), set[int](), False
    while options := graph.next_vertices(vertex):
        if len(options) > 1:
            unbranched.clear()
        following = _choose_branch(voters, walk, vertex, position) if len(options) > 1 else options[0]
        if following is None:
            break
        vertex = following
        if is_goal(vertex):
            walk.arrived, walk.end = vertex, End.TIE  # the reason only if its bridge is then rejected
            break
        if vertex in unbranched or vertex >> 1 in anchors:  # a cycle
            walk.end = End.REPEAT
            break
        unbranched.add(vertex)
        walk.path.append(vertex)
        merged |= len(graph.successors[vertex ^ 1]) > 1
        if walk.reach == position:
            walk.reach += min(max(voters.furthest - position, 0), graph.span[vertex]) if merged else graph.span[vertex]
        position += graph.span[vertex]
        if is_unique(vertex):
            anchors.add(vertex >> 1)
            voters.anchor(vertex, position)
    if anchors and walk.branches and walk.branches[-1].position >= own_reach:
        walk.evidence = "mates" if first_pairs & voters.last_voters else "differences"
    return walk
