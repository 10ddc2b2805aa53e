"""Bridges drafts by the long reads that run from the unique sequence of one into that of the next.

A core is a draft without the repeats at its ends. The bases of a bridge are those of one read.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from assembler.align.long_mapping import LongMapper
from assembler.model.assembly import End
from assembler.model.bridge import Bridge
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Sequences
from assembler.traversal.odds import MIN_SCORE, log_odds

KIND = "long_reads"
MIN_CORE = 300  # bases; noisy reads often fail to align to less
FOOTING = 1_000  # bases of a core, or most of a shorter one, that a read must hold: an unmarked repeat may end it
RAGGED = 200  # bases at the end of a read or a core that may fail to align
LENGTH_SLACK, LENGTH_SHARE = 60, 0.1  # by which reads of one gap differ in its length
REPEAT_READS = 3  # usual reads; a longer core is not taken for a collapsed repeat, however its ends fork


class Visit(NamedTuple):
    """One piece of a read on a core, in the read's direction."""

    start: int  # on the read
    stop: int
    leaves: int  # the end that it runs towards
    before: int  # bases of the core behind it,
    after: int  # and ahead of it
    error_rate: float


class Crossing(NamedTuple):
    """A fragment's way from one end to another."""

    length: int  # between the cores
    fragment: int
    start: int
    stop: int
    trims: tuple[int, int]  # of the cores
    error_rate: float


def core_of(draft: Draft) -> tuple[int, int]:
    """The start and stop of a draft's core."""
    start, stop = (0, len(draft)) if draft.circular else (draft.tails[0], len(draft) - draft.tails[1])
    unresolved = [repeat for repeat in draft.repeats if not repeat.resolved and not draft.circular]
    for repeat in sorted(unresolved, key=lambda repeat: repeat.start):
        start = max(start, repeat.stop) if repeat.start <= start + RAGGED else start
    for repeat in sorted(unresolved, key=lambda repeat: -repeat.stop):
        stop = min(stop, repeat.start) if repeat.stop >= stop - RAGGED else stop
    return (start, stop) if stop - start >= MIN_CORE else (0, 0)


@dataclass(frozen=True)
class CoreEnds:
    """The ends of the drafts, and the long reads. End 2i is draft i's right end, and 2i + 1 its left."""

    drafts: list[Draft]
    reads: Sequences
    difference: float  # between a read and a draft
    profile: SampleProfile  # of the long reads
    threads: int

    @cached_property
    def cores(self) -> list[tuple[int, int]]:
        return list(map(core_of, self.drafts))

    def tail(self, end: int) -> int:
        start, stop = self.cores[end >> 1]
        return start if end & 1 else len(self.drafts[end >> 1]) - stop

    def is_open(self, end: int) -> bool:
        draft = self.drafts[end >> 1]
        return (draft.left_end if end & 1 else draft.right_end) not in (End.CIRCULAR, End.TERMINUS, End.UNLINKED)

    @cached_property
    def visits(self) -> dict[int, list[Visit]]:
        """For each read that has several, its pieces in order, without those that stop within both read and core."""
        cores = Sequences.of(draft.calls[a:b] for draft, (a, b) in zip(self.drafts, self.cores, strict=True))
        mapper = LongMapper(cores, [draft.circular for draft in self.drafts], self.reads, self.difference)
        found = mapper.place(self.threads, np.flatnonzero(self.reads.lengths))
        read, reverse, core = found.fragment >> 1, found.fragment & 1, cores.lengths[found.target]
        own, other = (
            (found.fragment_start, self.reads.lengths[read] - found.fragment_stop),
            (found.start, core - found.stop),
        )
        head, rest, before, after = (np.where(reverse, pair[1 - i], pair[i]) for pair in (own, other) for i in (0, 1))
        order = np.lexsort((head, read))
        # Noise may break an alignment in two.
        follows = np.append(False, np.diff((found.fragment.astype(np.int64) << 32 | found.target)[order]) == 0)
        broken = np.empty((2, len(found)), bool)
        broken[:, order] = follows, np.roll(follows, -1)
        sound = ((np.minimum(head, before) <= RAGGED) | broken[0]) & ((np.minimum(rest, after) <= RAGGED) | broken[1])
        aligned = found.stop - found.start
        sound &= (aligned >= np.minimum(FOOTING, core - RAGGED)) & (found.margin > 0) & (np.bincount(read)[read] > 1)
        columns = (
            head,
            self.reads.lengths[read] - rest,
            2 * found.target + reverse,
            before,
            after,
            found.edits / aligned,
        )
        visits, order = defaultdict(list), order[sound[order]]
        for number, *row in zip(read[order].tolist(), *(column[order].tolist() for column in columns), strict=True):
            visits[number].append(Visit(*row))
        return visits

    def crossings(self, ignored: set[int]) -> dict[tuple[int, int], list[Crossing]]:
        """The reads between each two ends, from the lower, as if the `ignored` drafts were not there."""
        found, lengths = defaultdict(list), self.reads.lengths
        for read, visits in self.visits.items():
            kept = [visit for visit in visits if visit.leaves >> 1 not in ignored]
            for a, b in pairwise(kept):
                ends, size = (a.leaves, b.leaves ^ 1), int(lengths[read])
                if max(a.after, b.before) > RAGGED or ends[0] == ends[1] or not all(map(self.is_open, ends)):
                    continue
                length, noise = b.start - a.stop - a.after - b.before, a.error_rate + b.error_rate
                if ends[0] < ends[1]:
                    found[ends].append(Crossing(length, 2 * read, a.stop, b.start, (a.after, b.before), noise))
                else:
                    way = 2 * read + 1, size - b.start, size - a.stop, (b.before, a.after)
                    found[ends[::-1]].append(Crossing(length, *way, noise))
        return found


def _bridges(ends: CoreEnds, ignored: set[int]) -> list[Bridge]:
    found = []
    for (a, b), crossings in ends.crossings(ignored).items():
        length = sorted(crossing.length for crossing in crossings)[len(crossings) // 2]
        slack = LENGTH_SLACK + LENGTH_SHARE * abs(length)
        alike = [crossing for crossing in crossings if abs(crossing.length - length) <= slack]
        best = min(alike, key=lambda crossing: crossing.error_rate + abs(crossing.length - length) / (10 * slack))
        trims, bases = (ends.tail(a) + best.trims[0], ends.tail(b) + best.trims[1]), ends.reads.oriented(best.fragment)
        bases, against = bases[best.start : best.stop], len(crossings) - len(alike)
        between = len(bases) - sum(trims)
        found.append(Bridge(a, b, KIND, between, slack, len(alike), against, trims=trims, bases=bases))
    return found


def _without_leaps(ends: CoreEnds, bridges: list[Bridge]) -> list[Bridge]:
    """Drop each bridge with room for a core that other bridges from its ends lead to: its reads missed that."""
    nearest = defaultdict(list)
    for bridge in bridges:
        for end in bridge.ends:
            start, stop = ends.cores[min(bridge.ends - {end}) >> 1]
            nearest[end].append((bridge, _gap(bridge) + stop - start - bridge.slack))
    return [
        bridge
        for bridge in bridges
        if not all(any(b is not bridge and far <= _gap(bridge) for b, far in nearest[end]) for end in bridge.ends)
    ]


def _gap(bridge: Bridge) -> int:
    return 0 if bridge.bases is None else len(bridge.bases)


def propose(ends: CoreEnds) -> list[Bridge]:
    """A bridge for each two ends that reads join. A short core that forks is a repeat, and is bridged over."""
    ignored = set[int]()
    while True:
        bridges, support = _without_leaps(ends, _bridges(ends, ignored)), defaultdict(list)
        for bridge in bridges:
            for end in bridge.ends:
                support[end].append(bridge.support)
        forked = {
            end >> 1
            for end, counts in support.items()
            if len(counts) > 1 and log_odds(*sorted(counts, reverse=True)[:2], ends.profile.stray_share) < MIN_SCORE
        }
        forked = {i for i in forked if np.ptp(ends.cores[i]) <= REPEAT_READS * ends.profile.read_length}
        if not forked:
            return bridges
        # A repeat's neighbours may fork through it, so the shortest go first.
        shortest = min(np.ptp(ends.cores[i]) for i in forked)
        ignored |= {i for i in forked if np.ptp(ends.cores[i]) <= 2 * shortest}
