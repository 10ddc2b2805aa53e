"""Lays the reads of a dataset, short and long, on edited drafts, and lets them vote."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assembler.long_reads.fills import below_frozen
from assembler.model.dataset import Dataset, Reads, made_by
from assembler.model.draft import Draft
from assembler.model.platforms import LONG_PLATFORMS
from assembler.model.profile import SampleProfile
from assembler.model.sequences import KNOWN, Calls, Flags, offsets_of
from assembler.model.statistics import depth_on
from assembler.restoration.consensus import MIN_AGREEING, Vote
from assembler.restoration.placement import Placer, ReadPlacement
from assembler.tuples.hybrid import reads_of_kind

MAX_VOTES = 4  # bases that came from one noisy read settle within so many rounds
# Errors for each base that are allowed in a kind of read that the run did not measure.
UNMEASURED = {False: 0.02, True: 0.1}


@dataclass(frozen=True)
class ReadSet:
    """The reads of a run. Excluded ones are empty, and keep their numbers."""

    dataset: Dataset
    profile: SampleProfile
    insert_size: int | None
    threads: int

    def without(self, excluded: tuple[int, ...]) -> ReadSet:
        """The set without these reads, which are given by their even fragment ids."""
        return replace(self, dataset=replace(self.dataset, reads=self.dataset.reads.without(excluded)))

    @cached_property
    def is_long(self) -> Flags:
        return made_by(self.dataset.groups, len(self.dataset.reads), LONG_PLATFORMS)

    @cached_property
    def placers(self) -> list[Placer]:
        """One for each kind of read that there is, the long first."""
        kinds = (reads_of_kind(self.dataset, long) for long in (True, False))
        return [self.placer_of(reads) for reads in kinds if len(reads.sequences.calls)]

    def placer_of(self, reads: Reads) -> Placer:
        """A placer for reads of one kind, or for parts of them."""
        return Placer(reads, self._error_rate(reads.long), self.insert_size, self.threads)

    def _error_rate(self, long: bool) -> float:
        if (self.is_long == long).all():
            return self.profile.error_rate if long else self.profile.divergence
        names = {group.name for group in self.dataset.groups if (group.platform in LONG_PLATFORMS) == long}
        return max((group.rate for group in self.profile.groups if group.name in names), default=UNMEASURED[long])

    def place(self, drafts: list[Draft]) -> ReadPlacement:
        first, *short = (placer.place(drafts) for placer in self.placers)
        return short[0].beside(first, self.dataset.reads) if short else first

    def place_and_vote(self, drafts: list[Draft]) -> tuple[ReadPlacement, Vote]:
        """The placement, and the vote that gives its bases their qualities. Short reads have the last word."""
        first = self.placers[0].place(drafts)
        vote = first.consensus(self.threads)
        if len(self.placers) == 1:
            return first, vote
        calls = (with_gaps(below_frozen(c), d.calls) for c, d in zip(first.with_qualities(vote), drafts, strict=True))
        short = self.placers[1].place([replace(draft, calls=own) for draft, own in zip(drafts, calls, strict=True)])
        return short.beside(first, self.dataset.reads), short.vote(self.threads, drafts_vote=True)

    def voted(self, drafts: list[Draft], loose: Callable[[Draft], Flags]) -> list[Draft]:
        """The drafts with the reads' consensus in the bases that `loose` flags."""
        for placer in self.placers:
            for _ in range(MAX_VOTES):
                flags = list(map(loose, drafts))
                if placer.reads.long and len(self.placers) > 1:
                    flags = [own & thin for own, thin in zip(flags, self._few_short_reads(drafts), strict=True)]
                if not any(own.any() for own in flags):
                    break
                before, drafts = drafts, self._voted_once(drafts, flags, placer)
                if all(np.array_equal(a.calls & 3, b.calls & 3) for a, b in zip(before, drafts, strict=True)):
                    break
        return drafts

    def _voted_once(self, drafts: list[Draft], loose: list[Flags], placer: Placer) -> list[Draft]:
        if placer is self.placers[0]:
            vote = placer.place(drafts).consensus(self.threads)
        else:  # a few short reads must outvote what the long ones made
            unfrozen = [replace(d, calls=with_gaps(below_frozen(d.calls), d.calls)) for d in drafts]
            vote = placer.place(unfrozen).vote(self.threads, drafts_vote=True)
        found = []
        for i, (draft, flags) in enumerate(zip(drafts, loose, strict=True)):
            calls = np.maximum(vote.sequences[i], vote.sequences[i] & 3 | KNOWN)
            moved = vote.boundaries(i, len(draft))
            changes = [(a, b, calls[moved[a] : moved[b]]) for a, b in stretches(flags)]
            found.append(draft.replaced(changes) if changes else draft)
        return found

    def _few_short_reads(self, drafts: list[Draft]) -> list[Flags]:
        placement = self.placers[1].place(drafts)
        found, offsets = placement.alignments, offsets_of(placement.lengths)
        return np.split(depth_on(offsets, found.target, found.start, found.stop) < MIN_AGREEING, offsets[1:-1])


def with_gaps(calls: Calls, model: Calls) -> Calls:
    """The calls with an N wherever `model` has one. A vote gives every place a base."""
    return np.where(model < KNOWN, model, calls)


def stretches(flags: Flags) -> list[tuple[int, int]]:
    """The start and stop of each run of flagged places."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
