"""Flags terminal repeats. They fold a linear genome into a circle, with twice the depth where its ends meet."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from assembler.assembly import Repeat
from assembler.draft import Draft
from assembler.repeats.naming import repeat_name
from assembler.restoration.laying import Laid
from assembler.tuples.spectrum import typical_length

BIN = 25  # bases
SURE = 12  # log-likelihood by which two copies must beat one, given that every stretch is tried
RATIOS = (1.6, 2.6)  # around two; a steeper step is something else
LONGEST_SHARE = 0.35  # of the circle
LONGEST_GENOME = 1_000_000  # bases; larger circles are chromosomes, not phages


def _terminal_repeat(laid: Laid, contig: int) -> Repeat | None:
    draft, rows, found = laid.drafts[contig], laid.rows(contig), laid.alignments
    bins, read_bins = len(draft) // BIN, typical_length(laid.reads.sequences.lengths) // BIN + 1
    if bins < 20 * read_bins:
        return None
    middles = (found.start[rows].astype(np.int64) + found.stop[rows]) // 2 % len(draft)
    counts = np.bincount(middles * bins // len(draft), minlength=bins)
    windows = counts[: bins - bins % (4 * read_bins)].reshape(-1, 4 * read_bins).sum(axis=1)
    usual = float(np.median(windows))
    if not usual:
        return None
    # Robust to the step itself: the median deviation of a normal variable is 0.674 of its standard one.
    dispersion, rate = max(float(np.median(np.abs(windows - usual)) / 0.674) ** 2 / usual, 1), usual / (4 * read_bins)
    total = np.append(0, np.cumsum(np.tile(counts * math.log(2) - rate, 2) / dispersion))
    stop = int((total - np.minimum.accumulate(total)).argmax())
    start = int(total[: stop + 1].argmin())
    if total[stop] - total[start] < SURE or stop - start > LONGEST_SHARE * bins:
        return None
    ratio = float(np.tile(counts, 2)[start:stop].mean() / rate)
    first, size = start % bins * len(draft) // bins, (stop - start) * len(draft) // bins
    if not RATIOS[0] <= ratio <= RATIOS[1] or any(r.start < first + size and first < r.stop for r in draft.repeats):
        return None
    name, chance = (
        repeat_name(np.roll(draft.calls, -first)[:size]),
        round(1 - math.exp(SURE / 2 - total[stop] + total[start]), 4),
    )
    return Repeat(name, "terminal", contig, first, first + size, size, 2, 2, 2, chance, round(ratio, 2), "depth", False)


def flag_terminal_repeats(laid: Laid) -> list[Draft]:
    drafts = list(laid.drafts)
    for i, draft in enumerate(drafts):
        if draft.circular and len(draft) <= LONGEST_GENOME and (repeat := _terminal_repeat(laid, i)):
            drafts[i] = replace(draft, repeats=(*draft.repeats, repeat))
    return drafts
