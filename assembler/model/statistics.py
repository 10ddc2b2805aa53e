"""Weighted quantiles, N50, and depth from intervals."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from assembler.model.sequences import Floats, Int64s


def weighted_quantile(values: Floats | Int64s, weights: Floats | Int64s, share: float) -> float:
    """The smallest value at or below which `share` of the total weight lies."""
    order = np.argsort(values, kind="stable")
    totals = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(totals, totals[-1] * share)])


def weighted_median(values: Floats | Int64s, weights: Floats | Int64s) -> float:
    return weighted_quantile(values, weights, 1 / 2)


def weighted_medians(values: Floats, weights: Int64s, group: np.ndarray) -> tuple[Int64s, Floats]:
    """The groups that have values, and the weighted median of each, for many groups at once."""
    order = np.lexsort((values, group))
    totals = np.cumsum(weights[order])
    groups, first, counts = np.unique(group[order], return_index=True, return_counts=True)
    middle = (totals[first] - weights[order[first]] + totals[first + counts - 1]) / 2
    return groups, values[order[np.searchsorted(totals, middle)]]


def n50(sizes: Iterable[int], total: int | None = None) -> int:
    """The size from which the pieces add up to half the total; 0 if they never do."""
    ordered = sorted(sizes, reverse=True)
    left = (sum(ordered) if total is None else total) / 2
    for size in ordered:
        left -= size
        if left <= 0:
            return size
    return 0


def depth_of(start: Int64s, stop: Int64s, length: int) -> Int64s:
    """For each of `length` positions, the number of intervals [start, stop) that cover it. No bound may be negative."""
    steps = np.bincount(start, minlength=length)[:length] - np.bincount(stop, minlength=length)[:length]
    return np.cumsum(steps)


def depth_on(offsets: Int64s, target: np.ndarray, start: np.ndarray, stop: np.ndarray) -> Int64s:
    """The depth along sequences laid end to end at `offsets`. An interval that passes its sequence's end wraps."""
    first, length = offsets[target], offsets[target + 1] - offsets[target]
    stops = np.append(first + np.minimum(stop, length), first + np.maximum(stop - length, 0))
    return depth_of(np.append(first + start, first), stops, offsets[-1])


def folded_depth(start: np.ndarray, stop: np.ndarray, length: int) -> Int64s:
    """As `depth_of`, on a circle: an interval that passes `length` goes on from 0."""
    turns = -(-int(stop.max(initial=1)) // length)
    return depth_of(start, stop, turns * length).reshape(turns, -1).sum(axis=0)
