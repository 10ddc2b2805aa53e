"""Measures the peaks of a Sanger trace, and finds where two bases share one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from assembler.model.sequences import Flags, Floats, Int64s
from assembler.model.trace import Trace

OFF_CENTRE = 0.3  # of the spacing, by which a peak may miss its call: each dye and each allele runs at its own speed
LEVEL = 1.75  # the most that a channel varies across a call if it is no neighbour's slope
MIN_PEAK_SHARE = 0.2  # of the two peaks, for the lower; dyes bleed into each other and terminators vary below that
NEIGHBOURS = 12  # bases on each side that show the noise
NOISE_FLOOR = 0.02  # the least share that is taken for noise
NOISY_NEIGHBOURS = 2  # the highest among them, which may be alleles too, are left out
ABOVE_NOISE = 2.5  # times the highest of the others
MAX_REST = 0.5  # of the lower peak, for a third: a dye blob or a spike lifts several channels


class Peaks(NamedTuple):
    """For each call of a trace."""

    heights: Floats  # of the top of a peak of A, C, G and T, as shares of their sum; a neighbour's slope counts as 0
    first: Int64s  # the base of the highest
    second: Int64s
    share: Floats  # of the second, in the two together
    sharp: Flags  # whether the second has a top and falls away on both sides, as a dye blob does not


def measure_peaks(trace: Trace) -> Peaks:
    """The peaks under the trace's calls."""
    signal = trace.signal.astype(np.float64)
    sides = np.pad(signal, ((0, 0), (1, 1)), constant_values=np.inf)
    tops = signal * ((signal >= sides[:, :-2]) & (signal >= sides[:, 2:]))
    spacing = np.median(np.diff(trace.peaks)) if len(trace.peaks) > 1 else 0
    reach = min(max(round(OFF_CENTRE * spacing), 1), signal.shape[1])
    summits = np.zeros((4, len(trace.peaks)))
    for offset in range(-reach, reach + 1):
        np.maximum(summits, tops.take(trace.peaks + offset, axis=1, mode="clip"), out=summits)
    # Equal bases in a row merge into one hill late in a read, so a channel that is level or highest needs no top.
    centre, before, after = (signal.take(trace.peaks + at, axis=1, mode="clip") for at in (0, -reach, reach))
    level = np.maximum(before, after) <= LEVEL * np.minimum.reduce([before, centre, after])
    heights = np.maximum(summits, centre * (level | (centre == centre.max(axis=0)))).T
    heights /= np.maximum(heights.sum(axis=1, keepdims=True), 1)
    order, ranked = np.argsort(-heights, axis=1, kind="stable"), np.sort(heights, axis=1)
    first, second = order[:, 0], order[:, 1]
    share = ranked[:, 2] / np.maximum(ranked[:, 2] + ranked[:, 3], 1e-9)
    top = summits[second, np.arange(len(second))]
    sharp = top > 0
    for side in -1, 1:
        places = (trace.peaks[:, None] + side * np.arange(3 * reach + 1)).clip(0, signal.shape[1] - 1)
        sharp &= (signal[second[:, None], places].min(axis=1) <= top / 2) | (np.roll(first, -side) == second)
    return Peaks(heights, first, second, share, sharp)


def noise_around(peaks: Peaks) -> Floats:
    """For each call, the share that second peaks reach among its neighbours. Beyond the trace's ends all is noise."""
    near = sliding_window_view(np.pad(peaks.share, NEIGHBOURS, constant_values=0.5), 2 * NEIGHBOURS + 1)
    return np.maximum(np.sort(np.delete(near, NEIGHBOURS, axis=1))[:, -1 - NOISY_NEIGHBOURS], NOISE_FLOOR)


def double_peaks(peaks: Peaks) -> Flags:
    """Which calls have a second peak that stands clear of the noise around it."""
    ranked = np.sort(peaks.heights, axis=1)
    alone = ranked[:, 1] <= MAX_REST * ranked[:, 2]
    return alone & peaks.sharp & (peaks.share >= np.maximum(MIN_PEAK_SHARE, ABOVE_NOISE * noise_around(peaks)))
