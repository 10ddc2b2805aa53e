"""Decides from the reads at a site whether its second allele is believed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.model.assembly import CLIP, Layers
from assembler.model.sequences import Flags, Floats, Int64s
from assembler.model.variant import Filter
from assembler.restoration.layers import FOR_NOW
from assembler.variants.alleles import Observed
from assembler.variants.chance import STEADY, quality_of, surprise
from assembler.variants.error_rates import MAX_STRAND_RATIO, needs_no_confirming
from assembler.variants.screening import MIN_READS, MIN_SHARE, Sites

CONFIRMED = 20  # the quality that each strand must give by itself
LOPSIDED = 30  # the Phred score from which an uneven split is no accident; it costs a true site in a thousand
END_ZONES = (12, 25, 50)  # columns from an alignment's end, over which adapters and primers leave their marks
RECURRING = 10  # a count within this many times what its context gives is put down to the context
MIN_CLIPPED = 10  # bases left unaligned, which a poor last call or two would not cause


class Verdicts(NamedTuple):
    """For each site."""

    listed: Flags  # whether it is above the plain rate of errors at all
    depth: Int64s
    ref: Int64s  # by strand
    alt: Int64s
    quality: Floats
    filters: dict[Filter, Flags]


def judge(sites: Sites, seen: Observed, layers: Layers, needed: float) -> Verdicts:
    """The counts and filters of each site. One with no filter has a quality of `needed` or more."""

    def total(chosen: Flags) -> Int64s:
        return np.bincount(seen.site[chosen], minlength=len(sites.column))

    def by_strand(chosen: Flags) -> Int64s:
        return np.stack([total(chosen & ~reverse), total(chosen & reverse)])

    def is_mostly_in(kind: Flags) -> Flags:
        """Whether the allele is far commoner in these reads than in the others, beyond chance."""
        reads, held = total(seen.readable & kind), total(seen.is_alt & kind)
        uneven = held * (depth - reads) > MAX_STRAND_RATIO * (count - held) * reads
        return uneven & (2 * held > count) & (surprise(held, count, reads / np.maximum(depth, 1), STEADY) >= LOPSIDED)

    reverse = layers.fragment_id[seen.row] & 1 == 1
    trials, readable, alt = by_strand(np.ones_like(reverse)), by_strand(seen.readable), by_strand(seen.is_alt)
    depth, count = readable.sum(axis=0), alt.sum(axis=0)
    share = count / np.maximum(depth, 1)
    plain, quality = (quality_of(alt, trials, rate, sites.shape) for rate in (sites.plain, sites.rate))
    excused = needs_no_confirming(share, readable)
    confirmed = (excused | (surprise(alt, trials, sites.rate, sites.shape) >= CONFIRMED)).all(axis=0)
    weak = quality < needed
    recurs = weak & (RECURRING * (sites.rate * trials).sum(axis=0) >= count)
    at_ends = [*(seen.margin < zone for zone in END_ZONES), _is_clipped(layers, seen.row)]
    filters = {
        Filter.STRAND: ~confirmed & ~weak | is_mostly_in(reverse) | is_mostly_in(~reverse),
        Filter.READ_END: np.any([is_mostly_in(kind) for kind in at_ends], axis=0),
        Filter.HOMOPOLYMER: recurs & sites.slippery,
        Filter.MOTIF: recurs & ~sites.slippery,
        Filter.WEAK: weak & ~recurs,
        Filter.REPEAT: is_mostly_in(layers.consumed[seen.row] == FOR_NOW),
    }
    listed = (count >= MIN_READS) & (share >= MIN_SHARE) & (plain >= needed)
    return Verdicts(listed, depth, by_strand(seen.is_ref), alt, quality, filters)


def _is_clipped(layers: Layers, row: Int64s) -> Flags:
    ends = layers.cigar[np.stack([layers.cigar_offsets[row], layers.cigar_offsets[row + 1] - 1])]
    return ((ends & 15 == CLIP) & (ends >> 4 >= MIN_CLIPPED)).any(axis=0)
