"""Finds the ends of linear molecules: many long reads stop at one place, and only a few chimeras go on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.finishing.terminal import MAX_GENOME, MIN_PILE, PILE_SHARE, terminal_repeat
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags, Int64s
from assembler.restoration.placement import ReadPlacement

NEAR = 30  # bases by which errors and trimming scatter the ends of reads that stop at one place
RAGGED = 3 * NEAR  # bases at the tip of a read or a draft that may be an adapter
PILE_LEAD = 3  # over the reads that chance would end there


def _tips(placement: ReadPlacement, contig: int) -> tuple[tuple[Int64s, Flags], tuple[Int64s, Flags]]:
    """Where the pieces on a draft start, and whether their reads do too; and likewise where they stop."""
    found = placement.voters
    own = slice(*np.searchsorted(found.target, (contig, contig + 1)))
    rest = placement.reads.sequences.lengths[found.fragment[own] >> 1] - found.fragment_stop[own]
    starts, stops = found.start[own].astype(np.int64), found.stop[own].astype(np.int64)
    return (starts, found.fragment_start[own] <= RAGGED), (stops, rest <= RAGGED)


def _are_few(passing: int, depth: float) -> bool:
    return 2 * passing < PILE_SHARE * depth


def with_termini(placement: ReadPlacement, drafts: list[Draft]) -> list[Draft]:
    """The placement's `drafts`, with End.TERMINUS at each end where their reads stop. No bridge leaves such an end."""
    found = []
    for contig, draft in enumerate(drafts):
        ends = [draft.left_end, draft.right_end]
        for side, (at, whole) in enumerate(_tips(placement, contig)):
            halts = whole[np.abs(at - side * placement.lengths[contig]) <= RAGGED]
            if not draft.circular and halts.sum() >= MIN_PILE and _are_few(int((~halts).sum()), len(halts)):
                ends[side] = End.TERMINUS
        found.append(replace(draft, left_end=ends[0], right_end=ends[1]))
    return found


def pile_on_circle(places: Int64s, length: int, depth: float) -> int | None:
    """The place near which a good share of a circle's reads end, and far more than chance gives, or None."""
    counts = np.bincount(places % length, minlength=length)
    near = np.convolve(np.take(counts, np.arange(-NEAR, length + NEAR), mode="wrap"), np.ones(2 * NEAR + 1), "valid")
    if near.max() < max(MIN_PILE, PILE_SHARE * depth, PILE_LEAD * near.mean()):
        return None
    return int(np.argmax(counts * (near >= near.max() / 2)))


def _with_true_ends(placement: ReadPlacement, contig: int, profile: SampleProfile) -> Draft:
    draft, depth, tips = placement.drafts[contig], placement.depths[contig], _tips(placement, contig)
    (starts, _), (stops, halts) = tips
    start, stop = (pile_on_circle(at[whole], len(draft), depth) for at, whole in tips)
    if start is None or stop is None:
        return draft
    between = (start - stop + NEAR) % len(draft) - NEAR
    if between > RAGGED:
        repeat = terminal_repeat(placement, contig, profile, (start, stop), starts, stops, stops - starts)
        return replace(draft, repeats=(*draft.repeats, repeat)) if repeat else draft
    passing = (stop - RAGGED - starts) % len(draft) + between + 2 * RAGGED <= stops - starts
    # A read also passes if it goes on into the piece of its next turn.
    passing |= ~halts & ((stops - stop + RAGGED) % len(draft) <= between + 2 * RAGGED)
    if not _are_few(int(passing.sum()), depth):
        return draft
    return draft.rotated(start).without([(len(draft) - max(between, 0), len(draft))], End.TERMINUS)[0]


def without_false_circles(placement: ReadPlacement, profile: SampleProfile) -> list[Draft]:
    """The drafts. A circle that only chimeras close is opened, and one that a terminal repeat closes has it marked."""
    return [
        _with_true_ends(placement, contig, profile) if draft.circular and len(draft) <= MAX_GENOME else draft
        for contig, draft in enumerate(placement.drafts)
    ]
