"""Turns circles to begin with a sequence that the user chose."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assembler.align.mapping import Mapper
from assembler.model.draft import Draft
from assembler.model.sequences import Sequences, encode

MAX_DIFFERENCE = 0.1  # so that a gene of a related strain will do
MIN_ALIGNED = 0.8  # of the sequence; less may be only a motif that it shares


def _start_on(draft: Draft, starts: Sequence[str]) -> tuple[int, bool] | None:
    """Where on a circle the first of the sequences that it holds begins, and whether on the other strand."""
    if not (starts and draft.circular):
        return None
    wanted = Sequences.of(map(encode, starts))
    found = Mapper(Sequences.of([draft.calls]), [True], wanted, MAX_DIFFERENCE).place(1)
    sizes = wanted.lengths[found.fragment >> 1]
    for row in np.flatnonzero(found.fragment_stop - found.fragment_start >= MIN_ALIGNED * sizes).tolist():
        if found.fragment[row] & 1:
            return int(found.stop[row] + sizes[row] - found.fragment_stop[row]) % len(draft), True
        return int(found.start[row] - found.fragment_start[row]) % len(draft), False
    return None


def with_starts(drafts: list[Draft], starts: Sequence[str]) -> list[Draft]:
    """The drafts, with each circle that holds one of the sequences beginning with it."""
    turned = []
    for draft in drafts:
        if found := _start_on(draft, starts):
            draft = draft.rotated(found[0]).turned() if found[1] else draft.rotated(found[0])
        turned.append(draft)
    return turned


def start_notes(drafts: list[Draft], starts: Sequence[str]) -> tuple[str, ...]:
    if not starts or any(_start_on(draft, starts) for draft in drafts):
        return ()
    return ("No circle holds the sequence given with --start, so none was turned to begin with it.",)
