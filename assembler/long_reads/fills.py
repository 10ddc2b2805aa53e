"""Mends the bases that long reads put between drafts of short reads. The drafts' own bases are marked FROZEN."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from assembler.model.draft import Draft
from assembler.model.sequences import KNOWN, PLAIN_QUALITY, Calls, Int64s, bases_of, offsets_of
from assembler.restoration.consensus import FROZEN, Vote
from assembler.restoration.placement import Placer, ReadPlacement
from assembler.tuples.mending import Mender

SEAM = 2  # tuples on each side of a fill that may change with it
UNMENDED = 4  # errors, each of which breaks a tuple's length of them; fewer may be a gap in the short reads
SHORT_VOTES = 3  # each lets the reads align further into the noise


def frozen(draft: Draft) -> Draft:
    return replace(draft, calls=bases_of(draft.calls, FROZEN))


def below_frozen(calls: Calls) -> Calls:
    """The calls as known bases that a vote can change."""
    return np.clip(calls, calls & 3 | KNOWN, calls & 3 | (FROZEN - 1) << 2)


def fills_of(draft: Draft, margin: int = 0) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is not frozen, with so many bases on each side."""
    loose = np.flatnonzero(draft.calls >> 2 != FROZEN)
    apart = np.flatnonzero(np.diff(loose) > 2 * margin + 1)
    starts, stops = np.append(loose[:1], loose[apart + 1]) - margin, np.append(loose[apart], loose[-1:]) + 1 + margin
    return list(zip(starts.clip(min=0).tolist(), stops.clip(max=len(draft)).tolist(), strict=True))


def reads_on_fills(placement: ReadPlacement) -> Int64s:
    """The reads with a piece on a base that is not frozen."""
    found, loose = placement.voters, offsets_of(placement.targets.calls >> 2 != FROZEN)
    origin = placement.targets.offsets[found.target]
    return np.unique(found.fragment[loose[origin + found.stop] > loose[origin + found.start]] >> 1).astype(np.int64)


def voted_fills(drafts: list[Draft], vote: Vote) -> list[Draft]:
    """The drafts with the vote's bases in their fills."""
    found = []
    for i, draft in enumerate(drafts):
        calls = vote.sequences[i]
        moved = vote.boundaries(i, len(draft))
        found.append(draft.replaced([(a, b, below_frozen(calls[moved[a] : moved[b]])) for a, b in fills_of(draft, 1)]))
    return found


def mended_fills(draft: Draft, mender: Mender) -> Draft:
    """The draft with each fill made of the short reads' tuples, as far as they go."""
    changes = [
        (start + a, start + b, bases_of(bases, PLAIN_QUALITY))
        for start, stop in fills_of(draft, SEAM * mender.size)
        for a, b, bases in mender.replacements(draft.calls[start:stop])
    ]
    return draft.replaced(changes)


def _unmended(draft: Draft, mender: Mender) -> list[tuple[int, int]]:
    """The fills, with their seams, that still lack many tuples."""
    fills = fills_of(draft, SEAM * mender.size)
    return [(a, b) for a, b in fills if np.count_nonzero(~mender.held(draft.calls[a:b])) > UNMENDED * mender.size]


def voted_one_by_one(drafts: list[Draft], mender: Mender, placer: Placer) -> list[Draft]:
    """The drafts, with each fill that is too noisy to mend voted by the short reads of every copy of its repeat.

    Among all drafts, those reads would go to a better copy.
    """
    places = [(i, a, b) for i, draft in enumerate(drafts) for a, b in _unmended(draft, mender)]
    if not places:
        return drafts
    parts, changes = [Draft(drafts[i].calls[a:b]) for i, a, b in places], defaultdict(list)
    near = placer.place(parts)
    chosen = np.sort(near.alignments.fragment >> 1).astype(np.int64)
    for (i, a, b), part in zip(places, parts, strict=True):
        for _ in range(SHORT_VOTES):
            placement = placer.place([part], chosen, near.inserts)
            (part,) = voted_fills([part], placement.vote(placer.threads, drafts_vote=True))
        changes[i].append((a, b, part.calls))
    return [mended_fills(draft.replaced(changes[i]), mender) for i, draft in enumerate(drafts)]
