"""Learns from a read group's own counts how often it makes each error, on each strand and in each context."""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import Flags, Floats, Int32s, Int64s
from assembler.runtime.kernels import hot_kernel
from assembler.variants.chance import SHAPES, fit_shape, surprise
from assembler.variants.contexts import MAX_COPIES, Contexts
from assembler.variants.counting import ALLELES, MORE_DELETED, MORE_INSERTED, ONE_DELETED, Counts

MIN_RATE = 1e-4  # about what PCR and damage leave in the best reads
MAX_RATE = 0.5  # beyond it the error would be the consensus
PRIOR_READS = 50  # the weight of a prior rate: it decides only for a context with a site or two
SLIP_GROWTH = 3  # with each further copy, where the sample has no other run so long; it errs on the high side
STANDS_OUT = 4  # times the rate, on both strands, for a site to be kept out of what is learned about errors
MAX_STRAND_RATIO = 3  # between the shares of a true allele on the two strands
UNMISTAKABLE = 0.25  # a share that needs no second strand where there is none: recurring errors seldom reach it
MIN_EXPECTED = 3  # reads with the allele that a strand should have, for its silence to mean anything
MIN_RECURRENCES = 2  # other sites of a motif that stand out alike, to blame the motif
RECURRING_SHARE = 1 / 3  # of its other sites, likewise; strains differ at far fewer
# A hard place gives indels on both strands alike. So they are learned as errors up to this many times the group's rate
# of indels, and up to this share. Real nanopore reads of a pure plasmid reach 7%.
HARD_PLACE, MAX_SLIP_SHARE = 20, 0.1
STRAY_COLUMNS = 12  # on each side of an indel
SHAPE_CELLS = 10_000  # pairs of a column and an allele that a shape is fitted to


class ErrorRates:
    """The rates of one read group. Those for a site are learned from all the other sites, and never from itself."""

    def __init__(self, counts: Counts, contexts: Contexts) -> None:
        self._cover, self._alleles, self._contexts = counts.cover, counts.alleles, contexts
        self._column, self._allele = np.divmod(counts.cells, ALLELES)
        self._seen = counts.alleles[:, self._column, self._allele]
        base, cover = contexts.base, self._cover[:, self._column]
        trials = self._totals(base, 4)[:2, :, None] + 1
        rough = np.maximum(self._errors(base, 4, self._seen) / trials, MIN_RATE)
        self._is_site = _stands_out(self._seen, cover, rough[:, base[self._column], self._allele])
        self._plain = np.clip(self._errors(base, 4, self._seen * ~self._is_site) / trials, MIN_RATE, MAX_RATE)
        self._rough = rough

    def plain(self, column: Int64s, allele: Int64s) -> Floats:
        """By strand, the rate of each allele at all columns with the same base."""
        return self._plain[:, self._contexts.base[column], allele]

    def in_context(self, column: Int64s, allele: Int64s) -> tuple[Floats, Floats]:
        """By strand, the highest rate that any context of each site gives. And each site's shape: see `surprise`."""
        step = len(self._column) // SHAPE_CELLS + 1
        columns, alleles = np.append(column, self._column[::step]), np.append(allele, self._allele[::step])
        rates = np.minimum(np.maximum(self._by_motif(columns, alleles), self._by_slips(columns, alleles)), MAX_RATE)
        shapes = self._shapes(columns[len(column) :], alleles[len(column) :], rates[:, len(column) :])
        return rates[:, : len(column)], shapes[(allele >= ONE_DELETED).astype(int)]

    def _totals(self, keys: np.ndarray, size: int) -> Int64s:
        """For each key, the reads on its columns on one strand, on the other, and the number of those columns."""
        totals = np.zeros((size, 3), np.int64)
        _add_columns(keys.astype(np.int32, copy=False), self._cover[0], self._cover[1], totals)
        return totals.T

    def _errors(self, keys: np.ndarray, size: int, values: np.ndarray) -> Floats:
        """Sums of values given for the cells that are not empty, by strand, key and allele."""
        cell = keys[self._column].astype(np.int64) * ALLELES + self._allele
        return np.stack([np.bincount(cell, row, size * ALLELES).reshape(size, ALLELES) for row in values])

    def _by_motif(self, column: Int64s, allele: Int64s) -> Floats:
        seen, cover, plain = self._alleles[:, column, allele], self._cover[:, column], self.plain(column, allele)
        is_site = _stands_out(seen, cover, self._rough[:, self._contexts.base[column], allele])
        values = np.vstack([self._seen * ~self._is_site, self._seen * self._is_site, self._is_site])
        own = np.vstack([seen * ~is_site, seen * is_site, is_site])
        highest = plain
        for keys in self._contexts.motifs:
            size, key = int(keys.max()) + 1, keys[column]
            others = self._errors(keys, size, values)[:, key, allele] - own
            totals = self._totals(keys, size)[:, key]
            recurs = others[4] >= np.maximum(MIN_RECURRENCES, RECURRING_SHARE * (totals[2] - 1))
            errors, trials = others[:2] + others[2:4] * recurs, totals[:2] - cover
            highest = np.maximum(highest, (errors + PRIOR_READS * plain) / (trials + PRIOR_READS))
        return highest

    def _by_slips(self, column: Int64s, allele: Int64s) -> Floats:
        """The rates of indels by the length of the run: of any bases, of this base, and of a longer unit."""
        base, _, run, copies = self._contexts
        several = (allele == MORE_DELETED) | (allele == MORE_INSERTED)
        return np.maximum.reduce(
            [
                self._by_length(run, np.zeros_like(base), column, allele) * (allele >= ONE_DELETED),
                self._by_length(run, base, column, allele) * (allele >= ONE_DELETED),
                self._by_length(copies, np.zeros_like(base), column, allele) * several,
            ]
        )

    def _by_length(self, lengths: np.ndarray, kinds: np.ndarray, column: Int64s, allele: Int64s) -> Floats:
        """Rates that never fall as a run grows. Where few runs are so long, they follow from the shorter ones."""
        keys, size = 4 * lengths + kinds, 4 * (MAX_COPIES + 1)
        errors, trials = self._errors(keys, size, self._seen), self._totals(keys, size)[:2]
        # A site counts towards longer runs only if it looks like an error.
        usual = self._errors(keys, size, self._seen * ~self._is_site)
        deepest = self._cover.max(initial=0)
        shorter = np.full((2, size, ALLELES), MIN_RATE)
        for at in range(4, size - 4, 4):
            these, before = slice(at, at + 4), shorter[:, at : at + 4]
            is_common = trials[:, these, None] > MIN_RECURRENCES * deepest
            found = np.where(is_common, errors[:, these], usual[:, these])
            rate = (found + PRIOR_READS * SLIP_GROWTH * before) / (trials[:, these, None] + PRIOR_READS)
            shorter[:, at + 4 : at + 8] = np.clip(rate, before, MAX_RATE)
        key = keys[column]
        least, others = shorter[:, key, allele], errors[:, key, allele] - self._alleles[:, column, allele]
        rate = (others + PRIOR_READS * SLIP_GROWTH * least) / (trials[:, key] - self._cover[:, column] + PRIOR_READS)
        return np.maximum(rate, least) * (lengths[column] > 0)

    def _shapes(self, column: Int64s, allele: Int64s, rates: Floats) -> Floats:
        """How much sites still differ from their rates: for substitutions, and for indels."""
        seen, cover = self._alleles[:, column, allele], self._cover[:, column]
        high, is_indel = _is_high(seen, cover, rates), allele >= ONE_DELETED
        slips = min(HARD_PLACE * self._plain[:, :, ONE_DELETED:].sum(axis=2).mean(), MAX_SLIP_SHARE)
        high &= ~is_indel | (seen.sum(axis=0) >= slips * cover.sum(axis=0))
        # The reads of a true indel are aligned in several ways, which leave stray counts around it.
        stray = np.isin(column, column[high & is_indel][:, None] + np.arange(-STRAY_COLUMNS, STRAY_COLUMNS + 1))
        kinds = ~is_indel & ~high & ~stray, is_indel & ~stray
        for own in kinds:  # the worst site is the one to be judged, and must not excuse itself
            if own.any():
                own[np.argmax(own * surprise(seen, cover, rates, SHAPES[0]).max(axis=0))] = False
        return np.array([fit_shape(seen[:, own], cover[:, own], rates[:, own]) for own in kinds])


@hot_kernel
def _add_columns(keys: Int32s, forward: Int32s, reverse: Int32s, totals: Int64s) -> None:
    for column in range(len(keys)):
        key = np.uint64(keys[column])
        totals[key, 0] += forward[column]
        totals[key, 1] += reverse[column]
        totals[key, 2] += 1


def needs_no_confirming(share: Floats, cover: np.ndarray) -> Flags:
    """By strand, whether it has too few reads to judge an allele that is common enough to stand without it."""
    return (share >= UNMISTAKABLE) & (share * cover < MIN_EXPECTED)


def _is_high(seen: np.ndarray, cover: np.ndarray, rates: Floats) -> Flags:
    """Which sites are far above the rate on each strand that can tell."""
    high, share = seen > 1 + STANDS_OUT * rates * cover, seen.sum(axis=0) / np.maximum(cover.sum(axis=0), 1)
    return high.any(axis=0) & (high | needs_no_confirming(share, cover)).all(axis=0)


def _stands_out(seen: np.ndarray, cover: np.ndarray, rates: Floats) -> Flags:
    """Which sites look like true alleles: far above the rate on both strands, and alike on the two."""
    shares = seen / np.maximum(cover, 1)
    alike = shares.max(axis=0) <= MAX_STRAND_RATIO * shares.min(axis=0)
    return _is_high(seen, cover, rates) & (alike | needs_no_confirming(shares.max(axis=0), cover).any(axis=0))
