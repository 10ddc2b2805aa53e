"""Joins drafts whose dead ends overlap by too little, or with too many errors, to share a tuple."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from assembler.align.mapping import find_overlaps, reaches_ends
from assembler.assembly import End
from assembler.draft import Draft
from assembler.sequences import Calls, Sequences

CHANCE_MARGIN = 7  # bases beyond what chance gives among all the ends: one false join in 16,000 assemblies
EDIT_COST = 3  # bases' worth of evidence that an edit takes away
END_SLACK = 8  # bases at a tip that may fail to align

# From an end (2 * draft, plus 1 for the left end) to the start of another vertex, with the bases to leave off each.
Splices = dict[int, tuple[int, int, int]]


def _complexity(calls: Calls) -> int:
    """About as many as the bases of ordinary sequence, and few for a short unit repeated, which matches by chance."""
    bases = (calls & 3).astype(np.int64)
    return len(np.unique(sum(bases[i : len(bases) - 4 + i] << 2 * i for i in range(5)))) + 4


def oriented(drafts: list[Draft], vertex: int) -> Draft:
    return drafts[vertex >> 1].turned() if vertex & 1 else drafts[vertex >> 1]


def add_splice(splices: Splices, end: int, onto: int, off_end: int, off_start: int) -> None:
    splices[end], splices[onto ^ 1] = (onto, off_end, off_start), (end ^ 1, off_start, off_end)


def splice(drafts: list[Draft], splices: Splices, dropped: Iterable[int] = ()) -> list[Draft]:
    joined, done = [], set(dropped)
    for number in range(len(drafts)):
        if number in done:
            continue
        back = 2 * number + 1
        while back in splices and splices[back][0] != 2 * number + 1:
            back = splices[back][0]
        first = vertex = back ^ 1
        draft = oriented(drafts, first)
        done.add(first >> 1)
        while vertex in splices:
            vertex, off_end, off_start = splices[vertex]
            if vertex == first:
                draft = draft.closed(len(draft) - off_end, off_start) if len(draft) > off_end + off_start else draft
                break
            draft = draft.followed_by(oriented(drafts, vertex), len(draft) - off_end, off_start)
            done.add(vertex >> 1)
        joined.append(draft)
    return joined


def join_overlapping_ends(drafts: list[Draft], error_rate: float, read_length: int, threads: int) -> list[Draft]:
    """Join two dead ends where each overlaps the other and no third, beyond chance."""
    ends = [
        2 * i + side
        for i, d in enumerate(drafts)
        for side, why in enumerate((d.right_end, d.left_end))
        if why == End.NO_COVERAGE
    ]
    if len(ends) < 2:
        return drafts
    whole = Sequences.of(draft.calls for draft in drafts)
    tips = Sequences.of(whole.oriented(end)[-min(read_length, len(drafts[end >> 1]) * 3 // 4) :] for end in ends)
    needed = math.ceil(math.log(len(ends) ** 2, 4)) + CHANCE_MARGIN + (4 if error_rate else 0)
    found = find_overlaps(tips, error_rate, threads, needed)
    # Two tips both point outwards, so a true overlap is on opposite strands and holds both their points.
    facing = (
        (found.fragment & 1 == 1)
        & (found.fragment_start <= END_SLACK)
        & (found.stop >= tips.lengths[found.target] - END_SLACK)
    )
    options = {}
    for row in np.flatnonzero(facing & reaches_ends(found, tips.lengths, tips.lengths, END_SLACK)).tolist():
        own, other, start, stop = (int(c[row]) for c in (found.target, found.fragment >> 1, found.start, found.stop))
        if min(_complexity(tips[own][start:stop]), stop - start - EDIT_COST * found.edits[row]) >= needed:
            options[min(own, other), max(own, other)] = (
                own,
                other,
                len(tips[own]) - start,
                int(found.fragment_start[row]),
            )
    partners = Counter(tip for pair in options for tip in pair)
    splices: Splices = {}
    for own, other, off_end, off_start in options.values():
        if partners[own] == partners[other] == 1:
            add_splice(splices, ends[own], ends[other] ^ 1, off_end, off_start)
    return splice(drafts, splices)
