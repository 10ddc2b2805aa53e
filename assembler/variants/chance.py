"""How unlikely a count is, given a rate of errors that itself varies from site to site."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from assembler.model.sequences import Floats, Int32s, Int64s
from assembler.runtime.kernels import hot_kernel

STEADY = 1e4  # a shape at which the rate hardly varies, so that counts are binomial
# The shapes tried. Even the steadiest lets a site's rate be off by half, since no context explains a site in full.
SHAPES = 4 / 2 ** np.arange(0, 6.5, 0.5)
TWO_TRIES = 3  # the Phred score of twice the chance
NEGLIGIBLE = 1e-6  # of a sum, for a further term


def surprise(count: ArrayLike, trials: ArrayLike, rate: ArrayLike, shape: ArrayLike) -> Floats:
    """The chance of `count` or more, as a Phred score, under the beta-binomial whose alpha is `shape`.

    It is 0 for a count that is not above the mean.
    """
    arrays = np.broadcast_arrays(count, trials, np.clip(np.asarray(rate), 1e-9, 1 - 1e-9), shape)
    counts, sizes = (np.array(a, np.int64).ravel() for a in arrays[:2])
    rates, shapes = (np.array(a, np.float64).ravel() for a in arrays[2:])
    scores = np.zeros(len(counts))
    _tails(counts, sizes, rates, shapes, scores)
    return scores.reshape(arrays[0].shape)


def quality_of(counts: Int64s, trials: Int64s, rates: Floats, shape: Floats) -> Floats:
    """The surprise of both strands together, or of one alone where errors on the other would drown it."""
    total = trials.sum(axis=0)
    together = surprise(counts.sum(axis=0), total, (rates * trials).sum(axis=0) / np.maximum(total, 1), shape)
    return np.maximum(together, surprise(counts, trials, rates, shape).max(axis=0) - TWO_TRIES)


def fit_shape(counts: Int32s, trials: Int32s, rates: Floats) -> float:
    """The likeliest of SHAPES, judged by how far the counts that are above their means exceed them.

    The others are left out, since a rate that is too high, which is harmless, would pass for a wide spread.
    """
    least = np.floor(trials * rates) + 1
    high = counts >= least
    counts, trials, rates, least = counts[high], trials[high], rates[high], least[high]
    over = counts > least

    def likelihood(shape: float) -> float:
        own, more = (surprise(k, trials, rates, shape) / 10 for k in (counts, counts + 1))
        above = surprise(least[over], trials[over], rates[over], shape) / 10
        exactly = np.where(counts < trials, np.maximum(1 - 10 ** (own - more), NEGLIGIBLE), 1)
        return float(np.log10(exactly).sum() + (above - own[over]).sum())

    return float(max(SHAPES, key=likelihood))


@hot_kernel
def _tails(counts: Int64s, trials: Int64s, rates: Floats, shapes: Floats, scores: Floats) -> None:
    for i in range(len(counts)):
        k, n, a = min(counts[i], trials[i]), trials[i], shapes[i]
        if k <= n * rates[i]:
            continue
        b = a * (1 - rates[i]) / rates[i]
        first = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
        first += math.lgamma(k + a) + math.lgamma(n - k + b) - math.lgamma(n + a + b)
        first += math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
        term = total = 1.0
        for x in range(k, n):
            term *= (n - x) * (x + a) / ((x + 1) * (n - x - 1 + b))
            total += term
            if term < NEGLIGIBLE * total:
                break
        scores[i] = max(-10 * (first + math.log(total)) / math.log(10), 0.0)
