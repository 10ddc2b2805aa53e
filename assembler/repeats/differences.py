"""The places where the copies of a tandem unit differ, and what each read shows there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from assembler.align.mapping import Alignments
from assembler.model.assembly import Repeat
from assembler.model.sequences import Floats, Int64s, Sequences, batches_in, offsets_of
from assembler.restoration.consensus import MIN_AGREEING
from assembler.restoration.pileup import GAP, pile_up
from assembler.restoration.placement import ReadPlacement

COPY_SHARE = 0.3  # of one copy's depth: a true difference seldom shows in fewer reads
FIRST_DIFFERENCE = 0.01  # the chance of a lone difference in an array, before any is seen
MIN_ERROR, MAX_ERROR = 1e-4, 0.2  # of one call at one site: no read is perfect, and no run of one base hopeless
STRAND_SHARE = 0.2  # of the long reads with an allele, on each strand: methylation misleads one strand at a time
MAX_SITES = 600  # more than this is no set of near copies
PILED_BASES = 1 << 17  # at once: a pileup takes over 100 bytes a base, and an array may be very deep


@dataclass(frozen=True)
class Variants:
    """The sites at which the copies of a tandem unit differ, and each read's alleles there.

    Sites are offsets in the unit. An observation is one read's allele at one site of the copy it was aligned to.
    """

    commonest: Int64s  # the allele of most reads at each offset in the unit, or GAP if they are too few
    sites: Int64s
    alleles: Int64s  # rows of (major, minor)
    counts: Int64s  # and their reads
    read: Int64s  # observations, ordered by read
    slot: Int64s  # copy * sites + site
    minor: np.ndarray
    miscall: float  # the chance that an error shows a site's other allele

    def share_likelihood(self, lengths: Int64s, unit: int) -> Floats:
        """The log-likelihood of each array length, from allele frequencies: each must be a whole number of copies."""
        copies = np.maximum((lengths[:, None] - self.sites - 1) // unit + 1, 2)  # that reach each site
        by_copies = np.zeros((copies.max() + 1, len(self.sites)))
        for n in np.unique(copies).tolist():
            j = np.arange(1, n)
            prior = 1 / j + 1 / (n - j)  # most differences are young, and lie in few copies
            fits = self.counts[:, 1:] * np.log(j / n) + self.counts[:, :1] * np.log(1 - j / n)
            by_copies[n] = np.logaddexp.reduce(fits + np.log(prior / prior.sum()), axis=1)
        return np.take_along_axis(by_copies, copies, axis=0).sum(axis=1)


def _true_sites(minor: Int64s, depth: Int64s, error: Floats, share: float) -> Int64s:
    """The sites whose minor allele is better explained by one differing copy than by errors.

    The clear cases set the prior, so an array of identical copies needs far more evidence for a first difference.
    """
    odds = minor * np.log(share / error) + (depth - minor) * np.log((1 - share) / (1 - error))
    possible = (minor >= MIN_AGREEING) & (minor >= COPY_SHARE * share * depth)
    chances = 3 * len(minor)
    plain = float((possible & (odds > np.log(chances / FIRST_DIFFERENCE))).sum())
    return np.flatnonzero(possible & (odds > np.log(chances / max(plain - 1, FIRST_DIFFERENCE))))


def _folded(reads: Sequences, found: Alignments, array: Repeat) -> Iterator[tuple[Int64s, Int64s, Int64s, Int64s]]:
    """The pileup of an array, in parts: each base's fragment, copy, offset in the unit, and allele."""
    for first, last in batches_in(offsets_of(found.stop - found.start), PILED_BASES):
        part = found.take(np.arange(first, last))
        row, position, _, allele = pile_up(reads, part)
        within = (position >= array.start) & (position < array.stop)
        copy, offset = np.divmod(position[within] - array.start, array.unit_length)
        yield part.fragment[row[within]].astype(np.int64), copy, offset, allele[within]


def find_variants(placement: ReadPlacement, contig: int, array: Repeat) -> Variants:
    """The differences between the copies of an array, from a pileup of all its reads folded onto one unit."""
    rows, unit = placement.rows(contig), array.unit_length
    inside = (placement.alignments.stop[rows] > array.start) & (placement.alignments.start[rows] < array.stop)
    found = placement.alignments.take(rows.start + np.flatnonzero(inside))
    reads, strands = placement.reads.sequences, np.zeros((unit, 5, 2), np.int64)
    for fragment, _, offset, allele in _folded(reads, found, array):
        strands += np.bincount((offset * 5 + allele) * 2 + (fragment & 1), minlength=strands.size).reshape(unit, 5, 2)

    table = strands.sum(axis=2)
    # Long reads slip too often at one site for a gap to be a copy's own.
    alleles = np.argsort(-table[:, : GAP + (not placement.reads.long)], axis=1, kind="stable")[:, :2]
    counts, depth = np.take_along_axis(table, alleles, axis=1), table.sum(axis=1)
    # Gaps gather at the start of a run of one base, so the errors of the whole run show there.
    bases = np.resize(placement.drafts[contig].calls[array.start : array.start + unit] & 3, 2 * unit)
    changes = np.append(np.flatnonzero(np.diff(bases)), 2 * unit)
    run = changes[np.searchsorted(changes, np.arange(unit))] - np.arange(unit) + 1
    gaps = table[:, GAP].sum() / max(depth.sum(), 1)
    wrong = table[:, :GAP].sum(axis=1) - table[:, :GAP].max(axis=1)
    ordinary = wrong <= 2 * wrong.mean() + MIN_AGREEING  # leaves out the true differences
    miscalls = wrong[ordinary].sum() / max(depth[ordinary].sum(), 1)
    error = np.where(alleles[:, 1] == GAP, gaps * (run + 1), miscalls / 3)
    error = np.clip(error, MIN_ERROR, MAX_ERROR)
    minor = counts[:, 1]
    if placement.reads.long:
        minor = minor * (strands[np.arange(unit), alleles[:, 1]].min(axis=1) >= STRAND_SHARE * minor)
    sites = _true_sites(minor, depth, error, 1 / max(array.copies, 2))
    sites = sites if len(sites) <= MAX_SITES else sites[:0]

    number = np.full(unit, -1)
    number[sites] = np.arange(len(sites))
    seen = [np.zeros((3, 0), np.int64)]
    for fragment, copy, offset, allele in _folded(reads, found, array) if len(sites) else ():
        at = np.flatnonzero((number[offset] >= 0) & (alleles[offset] == allele[:, None]).any(axis=1))
        slots = copy[at] * len(sites) + number[offset[at]]
        seen.append(np.stack([fragment[at] >> 1, slots, allele[at] == alleles[offset[at], 1]]))
    observed = np.concatenate(seen, axis=1)
    read, slot, shows_minor = observed.take(np.argsort(observed[0], kind="stable"), axis=1)
    miscall = float(error[sites].sum()) / max(len(sites), 1)
    commonest = np.where(counts[:, 0] >= MIN_AGREEING, alleles[:, 0], GAP)
    return Variants(commonest, sites, alleles[sites], counts[sites], read, slot, shows_minor > 0, miscall)
