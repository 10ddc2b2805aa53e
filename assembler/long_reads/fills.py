"""Mends the bases that long reads put between drafts of short reads. The drafts' own bases are marked FROZEN."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from assembler.model.draft import Draft
from assembler.model.sequences import KNOWN, PLAIN_QUALITY, Calls, Int64s, bases_of, offsets_of
from assembler.restoration.consensus import FROZEN, Vote
from assembler.restoration.placement import ReadPlacement
from assembler.tuples.mending import Mender

SEAM = 2  # tuples on each side of a fill that may change with it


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


def _replaced(draft: Draft, changes: list[tuple[int, int, Calls]]) -> Draft:
    """The draft with the ordered ranges given new bases."""
    edges = [0, *(edge for start, stop, _ in changes for edge in (start, stop)), len(draft)]
    parts = [draft.calls[a:b] for a, b in pairwise(edges)]
    parts[1::2] = [calls for _, _, calls in changes]
    moved = offsets_of([len(part) for part in parts])
    return draft.rewritten(
        np.concatenate(parts),
        lambda at: at // len(draft) * int(moved[-1]) + int(np.interp(at % len(draft), edges, moved)),
    )


def voted_fills(drafts: list[Draft], vote: Vote) -> list[Draft]:
    """The drafts with the vote's bases in their fills."""
    found = []
    for i, draft in enumerate(drafts):
        calls = vote.sequences[i]
        moved = np.concatenate([[0], vote.moved[vote.offsets[i] :][1 : len(draft)], [len(calls)]])
        found.append(
            _replaced(draft, [(a, b, below_frozen(calls[moved[a] : moved[b]])) for a, b in fills_of(draft, 1)])
        )
    return found


def mended_fills(draft: Draft, mender: Mender) -> Draft:
    """The draft with each fill made of the short reads' tuples, as far as they go."""
    changes = [
        (start + a, start + b, bases_of(bases, PLAIN_QUALITY))
        for start, stop in fills_of(draft, SEAM * mender.size)
        for a, b, bases in mender.replacements(draft.calls[start:stop])
    ]
    return _replaced(draft, changes)
