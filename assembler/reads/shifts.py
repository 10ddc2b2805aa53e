"""Reads the two alleles of a heterozygous indel out of one trace, with no reference.

After the indel the trace shows one sequence twice, a few bases apart: call i holds bases i and i + size of the longer
allele. So the calls that lie `size` apart form a chain, in which each shares a base with the next.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.model.sequences import Flags, Floats, Int64s
from assembler.reads.peaks import MIN_PEAK_SHARE, Peaks

MAX_SHIFT = 60  # bases; a longer one leaves too short chains in a read
MAX_CALLS = 3_000  # twice the longest Sanger read
MIN_CLEAN = 20  # single peaks before the indel; a trace that is double from the start has a faulty primer
MIN_DOUBLED = 25  # the lead of double over single peaks after it. Three in four are double there.
MISFIT = 5  # what a call that does not fit costs, where one that fits gains 1. Under a wrong size a third do not.
MIN_FIT = 30  # the gain that a wrong size reaches in under one trace of a thousand
SHARES = np.array([0.5, 0.35, 0.65, 0.22, 0.78])  # of the longer allele, that are tried
EVEN = 0.1  # peaks vary so much that shares this near to a half do not tell which allele is commoner


@dataclass(frozen=True)
class Shift:
    """From call `start` on, the shorter allele lacks the first `size` bases of the longer."""

    start: int
    size: int
    longer: Int64s  # its bases from `start`, as far as the shorter allele is read
    share: float  # of the longer
    fits: Flags  # for each call from `start`, whether its peaks are those of the two alleles
    score: int

    @property
    def keeps_longer(self) -> bool:
        """Whether the longer allele is the commoner, or as common. Traces from both sides then agree."""
        return self.share >= 0.5 - EVEN

    @property
    def bases(self) -> Int64s:
        """The allele that is kept, a base for each call from `start`."""
        return self.longer[: -self.size] if self.keeps_longer else self.longer[self.size :]


def doubled_from(peaks: Peaks) -> int | None:
    """The call at which a clean trace turns into mostly double peaks, if it does."""
    double = peaks.share[:MAX_CALLS] >= MIN_PEAK_SHARE
    steps = np.where(double, 1, -1)
    lead = np.append(0, np.cumsum(steps))
    # The trace is at its cleanest between where the lead is highest and where it is lowest after that.
    fall = np.maximum.accumulate(lead) - lead
    rise = np.maximum.accumulate(lead[::-1])[::-1] - lead
    turns = np.where((fall >= MIN_CLEAN) & (rise >= MIN_DOUBLED), rise, 0)
    return int(turns.argmax()) if turns.any() else None


def find_shift(peaks: Peaks) -> Shift | None:
    """The indel that explains a trace's double peaks, if one does."""
    if (turn := doubled_from(peaks)) is None:
        return None
    heights = peaks.heights[:MAX_CALLS]
    sizes = range(1, min(MAX_SHIFT, len(heights) - turn - MIN_FIT) + 1)
    best = max((_fit(heights, turn, size) for size in sizes), key=lambda shift: shift.score, default=None)
    if best is None or best.score < MIN_FIT:
        return None
    # The turn is rough, since alleles agree by chance and noise does not. The indel lies where the fit is best.
    starts = range(max(turn - MIN_CLEAN, 0), turn + MIN_CLEAN)
    return _fit(heights, min(starts, key=lambda start: _misfit(heights, start, best)), best.size)


def _costs(heights: Floats) -> Floats:
    """By call, share, the longer allele's base and the shorter's: the squared distance from the peaks seen."""
    one = np.eye(4)
    mixed = np.array([share * one[:, None] + (1 - share) * one for share in SHARES])
    return ((heights[:, None, None, None] - mixed) ** 2).sum(axis=-1)


def _chains(heights: Floats, size: int) -> tuple[Int64s, float]:
    """The longer allele that fits these calls best, by Viterbi's method on all chains at once, and its cost."""
    steps = -(-len(heights) // size)
    costs = np.zeros((steps * size, len(SHARES), 4, 4))
    costs[: len(heights)] = _costs(heights)
    total, back = np.zeros((size, len(SHARES), 4)), []
    for step in costs.reshape(steps, size, len(SHARES), 4, 4):
        ways = total[..., None] + step
        back.append(ways.argmin(axis=2))
        total = ways.min(axis=2)
    sums = total.min(axis=2).sum(axis=0)
    share = sums.argmin()
    bases = [total[:, share].argmin(axis=1)]
    for pointers in reversed(back):
        bases.append(pointers[np.arange(size), share, bases[-1]])
    return np.concatenate(bases[::-1])[: len(heights) + size], float(sums[share])


def _misfit(heights: Floats, start: int, rough: Shift) -> float:
    """The cost of the calls around an indel, if they hold one sequence before `start` and two from there."""
    single = ((heights[:start] ** 2).sum(axis=1) - 2 * heights[:start].max(axis=1) + 1).sum()
    return float(single) + _chains(heights[start : rough.start + 2 * MIN_CLEAN + 4 * rough.size], rough.size)[1]


def _fit(heights: Floats, start: int, size: int) -> Shift:
    """The alleles under a shift of this size, as far along the trace as they fit it."""
    longer, calls = _chains(heights[start:], size)[0], np.arange(start, len(heights))
    x, y = longer[:-size], longer[size:]
    own, other, rest = heights[calls, x], heights[calls, y], heights[start:].copy()
    rest[calls - start, x] = rest[calls - start, y] = 0
    third = rest.max(axis=1)
    fits = np.where(x == y, third < MIN_PEAK_SHARE * (own + third), third < np.minimum(own, other))
    gain = np.cumsum(np.where(fits, np.arange(len(fits)) >= size, -MISFIT))  # any bases fit a chain's first call
    stop = int(gain.argmax()) + 1
    differ = np.flatnonzero((fits & (x != y))[:stop])
    share = float(np.mean(own[differ] / (own + other)[differ])) if len(differ) else 1.0
    # Single peaks fit any size in a homopolymer, so most of the gain must come from double ones.
    return Shift(start, size, longer[: stop + size], share, fits[:stop], min(int(gain[stop - 1]), 2 * len(differ)))
