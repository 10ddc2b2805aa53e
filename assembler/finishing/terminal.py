"""Finds the ends of linear molecules.

A terminal repeat makes a linear genome assemble as a circle, but many reads begin exactly at each true end.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from assembler.model.assembly import End, Repeat
from assembler.model.draft import Draft
from assembler.model.profile import DEEP, SampleProfile
from assembler.model.sequences import Int64s
from assembler.model.statistics import depth_of
from assembler.repeats.naming import repeat_name
from assembler.repeats.phasing import FOOTHOLD
from assembler.restoration.placement import ReadPlacement

MIN_PILE = 6  # molecules; a spot where DNA breaks easily gives fewer, or less than
PILE_SHARE = 0.2  # this share of the depth
PILE_LEAD = 3  # over the next such pile, of which amplicons and duplicates make many
SURE = 12  # log-likelihood by which a pile or a doubled stretch must beat chance, given that every place is tried
MAX_GENOME = 1_000_000  # bases; larger circles are chromosomes, not phages
TERMINUS = "terminus"  # the kind of a terminal repeat while its two copies are still one


def _least_pile(depth: float) -> float:
    return max(MIN_PILE, PILE_SHARE * depth)


def start_pile(places: Int64s, length: int, depth: float) -> int | None:
    """The one position at which far more reads begin than at any other, or None. Amplicons have many, so give None."""
    counts = np.bincount(places % length, minlength=length)
    at, chance = int(counts.argmax()), max(len(places), 1) / length
    beyond_chance = counts * np.log(np.maximum(counts, 1) / chance) - counts + chance > SURE
    others = np.roll(counts * beyond_chance, -at - PILE_LEAD)[: -2 * PILE_LEAD]
    scattered = PILE_LEAD * np.count_nonzero(counts) >= min(len(places), length)
    stands = beyond_chance[at] and counts[at] >= max(_least_pile(depth), PILE_LEAD * others.max(initial=1))
    return at if scattered and stands else None


def _between_piles(placement: ReadPlacement, contig: int, profile: SampleProfile) -> Repeat | None:
    """A draft's collapsed terminal repeat, from a pile of short reads' starts to a pile of their ends, or None."""
    found, rows, positions = placement.alignments, placement.rows(contig), placement.positions
    starts, stops = found.start[rows].astype(np.int64), found.stop[rows].astype(np.int64)
    length = len(placement.drafts[contig])
    # A read's first base, aligned or not, is its molecule's. Pairs that agree at both ends are copies of one molecule.
    read, reverse, depth = found.fragment[rows] >> 1, found.fragment[rows] & 1 == 1, placement.depths[contig]
    first, mate = np.where(reverse, positions.stop[read], positions.start[read]), placement.reads.mate[read]
    if np.bincount(first[~reverse] % length, minlength=1).max() < _least_pile(depth):
        return None  # as nearly always, and before the pairs are sorted
    far = np.where(mate < 0, -1 - read, np.where(reverse, positions.start[mate], positions.stop[mate]))
    own = np.unique(first.astype(np.int64) << 32 ^ far, return_index=True)[1]
    start, stop = (start_pile(first[own][reverse[own] == strand], length, depth) for strand in (False, True))
    if start is None or stop is None:
        return None
    paired = ~reverse & (mate >= 0) & (far - starts < placement.inserts.reach(read))
    spans = np.maximum(far * paired, stops) - starts
    return terminal_repeat(placement, contig, profile, (start, stop), starts, stops, spans)


def terminal_repeat(
    placement: ReadPlacement, contig: int, profile: SampleProfile, piles: tuple[int, int], starts: Int64s,
    stops: Int64s, spans: Int64s,
) -> Repeat | None:  # fmt: skip
    """The stretch between the piles, if it is deeper than the rest and no fragment spans it.

    The arrays hold each read's range, and how far its molecule reaches from its start.
    """
    (start, stop), draft, depth = piles, placement.drafts[contig], placement.depths[contig]
    length = len(draft)
    size, inner = (stop - start) % length, profile.read_length < start < stop < length - profile.read_length
    cover = np.roll(depth_of(starts, stops, 6 * length).reshape(-1, length).sum(axis=0), -start)
    passing = ((start - FOOTHOLD - starts) % length + size + 2 * FOOTHOLD <= spans).sum()
    if not size or not (draft.circular or (inner and profile.even)) or 2 * passing >= PILE_SHARE * depth:
        return None
    ratio, name = (
        float(cover[:size].mean() / max(np.median(cover[size:]), 1)),
        repeat_name(np.roll(draft.calls, -start)[:size]),
    )
    return (
        Repeat(name, TERMINUS, contig, start, start + size, size, 2, 2, 2, None, round(ratio, 2), "fragments", True)
        if ratio > 1
        else None
    )


def mark_terminal_repeats(placement: ReadPlacement, profile: SampleProfile) -> ReadPlacement:
    """The placement, with each terminal repeat found added to its draft's repeats."""
    marked = placement  # which keeps what it has worked out, if there is none
    for i in np.flatnonzero((placement.lengths <= MAX_GENOME) & (placement.depths >= MIN_PILE)).tolist():
        if repeat := _between_piles(placement, i, profile):
            marked = replace(marked, drafts=list(marked.drafts))
            marked.drafts[i] = replace(marked.drafts[i], repeats=(*marked.drafts[i].repeats, repeat))
    return marked


def without_lone_tails(placement: ReadPlacement, drafts: list[Draft], profile: SampleProfile) -> list[Draft]:
    """The drafts with each deep dead end trimmed back to its second read, if chimeras are common in the sample."""
    drafts, found = list(drafts), placement.alignments
    for i in np.flatnonzero((placement.depths >= DEEP) & (profile.stray_reads > 1)).tolist():
        draft, rows = drafts[i], placement.rows(i)
        left = int(found.start[rows][1]) * (draft.left_end == End.NO_COVERAGE)
        right = int(placement.lengths[i] - np.sort(found.stop[rows])[-2]) * (draft.right_end == End.NO_COVERAGE)
        drafts[i] = draft.part(left, len(draft) - right, End.NO_COVERAGE) if left or right else draft
    return drafts


def open_at_termini(draft: Draft) -> list[Draft]:
    """The draft cut where its molecule ends, with the terminal repeat on both sides of the cut."""
    if (mark := next((r for r in draft.repeats if r.kind == TERMINUS), None)) is None:
        return [draft]
    draft = replace(draft, repeats=tuple(replace(r, kind="terminal") if r is mark else r for r in draft.repeats))
    if not draft.circular:
        return [
            *open_at_termini(draft.part(0, mark.stop, End.TERMINUS)),
            *open_at_termini(draft.part(mark.start, len(draft), End.TERMINUS)),
        ]
    draft, size = draft.rotated(mark.start), mark.stop - mark.start
    last = replace(mark, kind="terminal", start=len(draft), stop=len(draft) + size)
    draft = replace(
        draft, circular=False, left_end=End.TERMINUS, right_end=End.TERMINUS, repeats=(*draft.repeats, last)
    )
    return [draft.rewritten(np.resize(draft.calls, last.stop), lambda at: at)]


def doubled_stretch(placement: ReadPlacement, contig: int, profile: SampleProfile) -> int:
    """The length of a stretch of a circle that has twice the circle's depth, or 0.

    It hints at a terminal repeat in a tagmented library, where no reads pile up at the ends.
    """
    draft, rows, size = placement.drafts[contig], placement.rows(contig), 2 * profile.read_length
    if not (draft.circular and profile.even and SURE * size <= len(draft) <= MAX_GENOME) or draft.repeats:
        return 0
    counts = np.bincount(placement.alignments.start[rows].astype(np.int64) * (len(draft) // size) // len(draft)) + 1
    level = np.log(counts / np.median(counts)).clip(max=math.log(2))
    odds = math.log(2) * (level - math.log(2) / 2) / (profile.spread**2 + 2 / np.median(counts))
    total = np.append(0, np.cumsum(np.tile(odds, 2)))
    stop = int((total - np.minimum.accumulate(total)).argmax())
    start = int(total[: stop + 1].argmin())
    return (stop - start) * size if total[stop] - total[start] > SURE else 0
