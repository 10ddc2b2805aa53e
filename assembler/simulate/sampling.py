"""Simulates library preparation: the positions, sizes and strands of the DNA fragments to sequence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from assembler.errors import AsmError
from assembler.model.options.simulate import MAX_BASES, SimulateOptions
from assembler.model.sequences import Calls, Flags, Floats, Int64s

MIN_FRAGMENT = 20  # size selection loses shorter pieces
GC_WINDOW = 400  # polymerases prefer whole fragments, which are about this long
BEST_GC, GC_TOLERANCE = 0.5, 0.17  # at --bias 1, depth falls to 61% this far from the best GC
NOISE_SD, NOISE_SPAN = 0.1, 600  # and log depth wanders this much, over this many bases
REPLICATION_SLOPE = 0.3  # log depth at the origin of replication over that at the terminus


@dataclass(frozen=True)
class Fragments:
    """The molecules to read, in random order. On a circle, `start + size` may pass the origin."""

    replicon: Int64s
    start: Int64s
    size: Int64s
    flipped: Flags


def draw_sizes(mean: float, sd: float, count: int, rng: Generator) -> Int64s:
    """Normally distributed lengths, raised to MIN_FRAGMENT or to the mean if that is less."""
    return np.maximum(np.rint(rng.normal(mean, sd, count)), min(MIN_FRAGMENT, mean)).astype(np.int64)


def depth_weights(bases: Calls, bias: float, circular: bool, rng: Generator) -> Floats:
    """The relative chance that a fragment is centred on each base, from GC bias, replication and noise."""
    size, half = len(bases), GC_WINDOW // 2
    is_gc = ((bases == 1) | (bases == 2)).astype(np.int64)
    sums = np.cumsum(np.pad(is_gc, half, "wrap" if circular else "reflect"))
    gc = (sums[GC_WINDOW:] - sums[:-GC_WINDOW]) / GC_WINDOW
    turn = np.arange(size) / size
    knots = size // NOISE_SPAN + 1
    noise = np.interp(turn, np.arange(knots) / knots, rng.normal(0, NOISE_SD, knots), period=1)
    from_origin = 2 * np.abs((turn + rng.random()) % 1 - 0.5)
    logs = bias * (noise - REPLICATION_SLOPE * from_origin - ((gc - BEST_GC) / GC_TOLERANCE) ** 2 / 2)
    return np.exp(logs - logs.max())


def _random_starts(bases: Calls, sizes: Int64s, options: SimulateOptions, rng: Generator) -> Int64s:
    room = np.full(len(sizes), len(bases)) if options.circular else len(bases) - sizes + 1
    if not options.bias:
        return rng.integers(0, room)
    below = np.concatenate([[0], np.cumsum(depth_weights(bases, options.bias, options.circular, rng))])
    first = np.zeros_like(sizes) if options.circular else sizes // 2
    centres = np.searchsorted(below, rng.uniform(below[first], below[first + room]), "right") - 1
    return (np.clip(centres, first, first + room - 1) - sizes // 2) % len(bases)


def _one_layer(total: int, mean: int, sd: float, circular: bool, rng: Generator) -> tuple[Int64s, Int64s]:
    """The starts and sizes of the fragments from cutting one copy of the target end to end."""
    cuts = np.array([0 if circular else -int(rng.integers(0, mean))])
    while cuts[-1] < total:
        cuts = np.append(cuts, cuts[-1] + np.cumsum(draw_sizes(mean, sd, total // mean + 2, rng)))
    cuts = np.unique(np.clip(cuts, 0, total))
    starts, sizes = cuts[:-1], np.diff(cuts)
    if circular:
        starts = (starts + rng.integers(0, total)) % total
    kept = sizes >= min(MIN_FRAGMENT, mean)
    return starts[kept], sizes[kept]


def replicon_depths(replicons: Sequence[Calls], options: SimulateOptions) -> list[float]:
    """The requested depth of each replicon, checked."""
    if len(options.depths) not in (1, len(replicons)):
        raise AsmError(f"give --depth once, or once for each of the target's {len(replicons)} sequences")
    depths: list[float] = np.broadcast_to(options.depths, len(replicons)).tolist()
    if sum(depth * len(bases) for depth, bases in zip(depths, replicons, strict=True)) > MAX_BASES:
        raise AsmError(f"that depth would make over {MAX_BASES:,} bases of reads")
    return depths


def sample_fragments(replicons: Sequence[Calls], options: SimulateOptions, rng: Generator) -> Fragments:
    """Enough fragments from each replicon to give its requested depth."""
    depths = replicon_depths(replicons, options)
    mean, sd, ends = options.length, options.length_sd, 1
    if options.insert_size is not None:
        mean, ends = options.insert_size, 2
        sd = mean / 10 if options.insert_sd is None else options.insert_sd
    parts: list[tuple[Int64s, Int64s]] = []
    owners = []
    for index, (bases, depth) in enumerate(zip(replicons, depths, strict=True)):
        typical = min(mean, len(bases))
        copies = depth * typical / (ends * min(options.length, typical))  # of the replicon, in fragments
        if options.layered:
            sampled = [_one_layer(len(bases), typical, sd, options.circular, rng) for _ in range(max(1, round(copies)))]
        else:
            sizes = np.minimum(draw_sizes(mean, sd, max(1, round(copies * len(bases) / typical)), rng), len(bases))
            sampled = [(_random_starts(bases, sizes, options, rng), sizes)]
        parts += sampled
        owners += [np.full(len(starts), index) for starts, _ in sampled]
    starts, sizes = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = rng.permutation(len(starts))
    return Fragments(np.concatenate(owners)[order], starts[order], sizes[order], rng.random(len(order)) < 0.5)
