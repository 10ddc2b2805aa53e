"""How GC content raises or lowers depth: a parabola in log depth."""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import Calls, Flags, Floats, Int64s
from assembler.runtime.kernels import hot_kernel

GC_SLOPE = 0.15  # of log depth for a tenth more GC, and for its square: the usual size in a biased library
SHARED_WINDOWS = 1.5  # neighbouring differences share a window, so each says this much less than a free one
MIN_PAIRS = 4  # of neighbouring windows, to fit the two numbers of a curve


@hot_kernel
def count_gc(calls: Calls, start: Int64s, stop: Int64s, counts: Int64s) -> None:
    for i in range(len(counts)):
        if i and start[i] == start[i - 1] and stop[i] == stop[i - 1]:  # a read that goes round a loop comes many times
            counts[i] = counts[i - 1]
            continue
        total = 0
        for call in calls[start[i] : stop[i]]:
            total += (call ^ call >> 1) & 1
        counts[i] = total


def gc_terms(calls: Calls, start: Int64s, stop: Int64s) -> Floats:
    """For each stretch, the tenths by which its GC share passes a half, and the square of that."""
    counts = np.empty(len(start), np.int64)
    count_gc(calls, start.astype(np.int64), stop.astype(np.int64), counts)
    gc = (counts / (stop - start) - 0.5) * 10
    return np.column_stack([gc, gc**2])


def fit_gc_curve(terms: Floats, reads: Floats, bases: Floats, beside: Flags, poisson: float) -> tuple[Floats, Floats]:
    """The curve's mean and covariance, from windows in a library as likely to have a GC bias as none.

    `beside` says which windows the next one adjoins. Differences between those leave out slow drifts and replicons.
    """
    level = np.log((reads + 0.5) / bases)
    pairs = np.flatnonzero(beside & (np.abs(np.diff(level)) < 1))
    if len(pairs) < MIN_PAIRS:
        return np.zeros(2), np.zeros((2, 2))
    weights = 1 / (1 / (reads[pairs] + 0.5) + 1 / (reads[pairs + 1] + 0.5))
    x, y = np.diff(terms, axis=0)[pairs], np.diff(level)[pairs]
    curve, gram, moment = np.zeros(2), (x.T * weights) @ x, (x.T * weights) @ y
    for _ in range(3):  # the noise and the curve each depend on the other
        noise = SHARED_WINDOWS * max(float(np.mean(weights * (y - x @ curve) ** 2)), poisson / 10)
        spread = np.linalg.inv(gram / noise + np.eye(2) / GC_SLOPE**2)
        curve = spread @ moment / noise
    odds = (curve @ moment / noise + np.log(np.linalg.det(spread) / GC_SLOPE**4)) / 2
    chance = 1 / (1 + np.exp(-odds))
    return chance * curve, chance * (spread + (1 - chance) * np.outer(curve, curve))
