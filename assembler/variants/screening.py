"""Picks from the counts the few sites that are worth going back to the reads for."""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from assembler.model.sequences import Floats, Int64s
from assembler.variants.chance import quality_of, surprise
from assembler.variants.contexts import contexts_of
from assembler.variants.counting import ALLELES, MORE_DELETED, MORE_INSERTED, ONE_DELETED, Counts, Pile
from assembler.variants.error_rates import MIN_EXPECTED, UNMISTAKABLE, ErrorRates

MIN_READS = 4  # with the second allele: two on each strand
MIN_SHARE = 0.02  # below it, early errors of PCR and reads of other samples on the same run look like alleles
FALSE_SAMPLES = 0.05  # of pure samples that may show a variant by chance
MIN_LISTED_SHARE = 0.1  # for a site that its context explains: a user would wonder about it in the layers
MAX_LISTED = 200  # of those in one range of columns, since noisy reads have one at every homopolymer
MIN_SLIPPERY = 3  # copies from which an indel is put down to the run
SHARES = np.arange(round(100 * MIN_SHARE), 51) / 100  # that a limit of detection may be


class Sites(NamedTuple):
    """Possible second alleles. The last axis of each array is the site, and rates are by strand."""

    column: Int64s
    allele: Int64s
    reach: Int64s  # the columns over which an indel could lie
    cover: Int64s
    plain: Floats  # the rate of this error anywhere
    rate: Floats  # and in this context
    shape: Floats
    slippery: np.ndarray  # whether it is an indel in a run
    explained: np.ndarray  # whether its context accounts for its count

    def take(self, chosen: np.ndarray | slice) -> Sites:
        return Sites._make(values[..., chosen] for values in self)


def needed_quality(columns: int) -> float:
    """The quality that chance gives to no site in all but FALSE_SAMPLES of the samples of this size."""
    return float(10 * np.log10(columns * (ALLELES - 1) / FALSE_SAMPLES))


def screen(pile: Pile, groups: list[Counts], first: int) -> tuple[Sites, float]:
    """The sites among the counted columns, and the smallest share that would pass at their median depth."""
    strands, needed = np.sum([counts.cover for counts in groups], axis=0), needed_quality(len(pile.bases))
    cover = strands.sum(axis=0)

    def seen(column: Int64s, allele: Int64s) -> Int64s:
        return np.sum([counts.alleles[:, column, allele] for counts in groups], axis=(0, 1))

    column, allele = np.divmod(reduce(np.union1d, (counts.cells for counts in groups)), ALLELES)
    common = seen(column, allele) >= np.maximum(MIN_READS, MIN_SHARE * cover[column])
    column, allele = column[common], allele[common]
    # Three more sites, the other bases at a column of median depth, stand for a typical base.
    typical = np.argpartition(strands.min(axis=0) << 32 | cover, len(cover) // 2)[len(cover) // 2]
    column, allele = np.append(column, [typical] * 3), np.append(allele, pile.bases[first + typical] ^ np.arange(1, 4))

    contexts = contexts_of(pile.bases, first, first + len(cover))
    plain, rate, shape = _pooled([(g.cover[:, column], ErrorRates(g, contexts)) for g in groups], column, allele)
    count, trials = seen(column, allele), cover[column]
    reach = sum(g.reach[column, np.maximum(allele - ONE_DELETED, 0)] for g in groups) * (allele >= ONE_DELETED)
    several = (allele == MORE_DELETED) | (allele == MORE_INSERTED)
    copies = np.maximum(contexts.run[column], contexts.copies[column] * several) * (allele >= ONE_DELETED)
    by_strand = np.sum([(g.alleles[:, column, allele], g.cover[:, column]) for g in groups], axis=0)
    # Half is enough for now, since the reads may yet add up the pieces of an indel.
    explained = quality_of(by_strand[0], by_strand[1], rate, shape) < needed / 2
    sites = Sites(
        first + column, allele, -(-reach // np.maximum(count, 1)), trials, plain, rate, shape, copies >= MIN_SLIPPERY,
        explained,
    )  # fmt: skip
    share = count / np.maximum(trials, 1)
    listed = explained & (share >= MIN_LISTED_SHARE) & (surprise(count, trials, plain.mean(axis=0), shape) >= needed)
    listed[np.argsort(-share * listed, kind="stable")[MAX_LISTED:]] = False
    limit = _detectable(by_strand[1][:, -1], float(plain[:, -3:].mean(axis=0).max()), float(shape[-1]), needed)
    return sites.take(np.flatnonzero((listed | ~explained)[:-3])), limit


def _pooled(groups: list[tuple[np.ndarray, ErrorRates]], column: Int64s, allele: Int64s) -> tuple[Floats, ...]:
    """The plain rate, the rate in context and the shape of all read groups together, given each one's cover."""
    weights = np.array([cover for cover, _ in groups]) + 1e-9
    weights /= weights.sum(axis=0)
    rates, shapes = map(np.array, zip(*(errors.in_context(column, allele) for _, errors in groups), strict=True))
    plain = np.array([errors.plain(column, allele) for _, errors in groups])
    blame = (weights * rates).sum(axis=1)
    shape = blame.sum(axis=0) / (blame / shapes).sum(axis=0)
    return (weights * plain).sum(axis=0), (weights * rates).sum(axis=0), shape


def _detectable(cover: Int64s, rate: float, shape: float, needed: float) -> float:
    """The smallest share that passes most of the time under this cover by strand, or 1 if none does."""
    depth = cover.sum()
    counts = np.floor(SHARES * depth - np.sqrt(SHARES * (1 - SHARES) * depth))  # a deviation short of the mean
    passes = (counts >= MIN_READS) & (surprise(counts, depth, rate, shape) >= needed)
    passes &= (SHARES >= UNMISTAKABLE) | (SHARES * cover.min() >= MIN_EXPECTED)
    return float(SHARES[passes].min(initial=1))
