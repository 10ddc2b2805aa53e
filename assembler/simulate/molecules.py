"""Simulates a long-read library: sheared molecules, whole circles and their dimers, chimeras and fold-backs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from assembler.model.options.simulate import SimulateOptions
from assembler.model.sequences import Calls, Int64s
from assembler.simulate.sampling import MIN_FRAGMENT, Fragments, depth_weights, replicon_depths

DIMER_SHARE = 0.1  # of the molecules that would be longer than their circle
MIN_FOLD = 0.3  # of its length, that a fold-back reads again on the other strand


@dataclass(frozen=True)
class Molecules(Fragments):
    """Fragments that are read whole. On a circle, one may go round twice."""

    partner: Int64s  # the molecule that follows in a chimeric read, or -1
    folded: Int64s  # how many of its last bases a fold-back reads again, or 0


def sample_molecules(replicons: Sequence[Calls], options: SimulateOptions, rng: Generator) -> Molecules:
    """Enough molecules from each replicon to give its requested depth, in random order."""
    depths = replicon_depths(replicons, options)
    parts = [_shear(bases, depth, options, rng) for bases, depth in zip(replicons, depths, strict=True)]
    owners = np.repeat(np.arange(len(parts)), [len(starts) for starts, _ in parts])
    order, count = rng.permutation(len(owners)), len(owners)
    starts, sizes = (np.concatenate(column)[order] for column in zip(*parts, strict=True))
    fault = rng.random(count)
    partner = np.where(fault < options.chimeras, rng.integers(0, count, count), -1)
    folded = np.where(1 - fault <= options.chimeras, np.ceil(sizes * rng.uniform(MIN_FOLD, 1, count)), 0)
    return Molecules(owners[order], starts, sizes, rng.random(count) < 0.5, partner, folded.astype(np.int64))


def _shear(bases: Calls, depth: float, options: SimulateOptions, rng: Generator) -> tuple[Int64s, Int64s]:
    """The starts and sizes of one replicon's molecules."""
    total, wanted = len(bases), depth * len(bases)
    weights = depth_weights(bases, options.bias, options.circular, rng) if options.bias else None
    variance = np.log1p((options.length_sd / options.length) ** 2)
    starts = sizes = np.zeros(0, np.int64)
    while (missing := wanted - sizes.sum()) > 0:
        count = int(missing / min(options.length, total)) + 1
        drawn = np.rint(options.length * rng.lognormal(-variance / 2, np.sqrt(variance), count))
        size = np.clip(drawn, min(MIN_FRAGMENT, options.length, total), total).astype(np.int64)
        start = rng.choice(total, count, p=None if weights is None else weights / weights.sum()) - size // 2
        if options.circular:
            start %= total
            size[(drawn > total) & (rng.random(count) < DIMER_SHARE)] *= 2
        else:
            start[size == total] = 0
            size = np.minimum(start + size, total) - np.maximum(start, 0)
            start = np.maximum(start, 0)
        starts, sizes = np.append(starts, start), np.append(sizes, size)
    enough = np.searchsorted(np.cumsum(sizes), wanted) + 1
    return starts[:enough], sizes[:enough]
