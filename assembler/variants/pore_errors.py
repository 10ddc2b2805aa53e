"""Filters what a nanopore misreads at hard places, above all where E. coli methylates its DNA.

A plasmid has too few such places, and they differ too much, for their errors to be learned from one another.
"""

from __future__ import annotations

import re
from dataclasses import replace

from assembler.model.sequences import Calls, spell
from assembler.model.variant import Filter, Variant
from assembler.variants.error_rates import MAX_STRAND_RATIO, UNMISTAKABLE

METHYLATED = re.compile("GATC|CC[AT]GG")  # by Dam and Dcm; each reads the same on the other strand
REACH = 8  # bases on each side: a motif, and as many more as lie in the pore with it
MIN_EACH_STRAND = 2  # reads with the allele, whatever its share, where a strand was read at all
MAX_SLIP = 3  # bases that a read gains or loses there
MIN_SLIP_SHARE = 0.2  # for so short an indel anywhere: real reads of a pure plasmid reach 17%
SURE_SLIP_SHARE = 0.4  # of each strand, at a methylated site: one real strand reaches 38%, so less is left in doubt


def without_pore_errors(variant: Variant, contig: Calls) -> Variant:
    """The variant of nanopore reads, with a filter if a hard place may explain it.

    A base is misread on one strand at a time. Short indels come on both, but seldom in a quarter of each.
    """
    near = contig.take(range(variant.position - REACH, variant.position + len(variant.ref) + REACH), mode="wrap")
    change = abs(len(variant.ref) - len(variant.alt))
    strands = (variant.alt_forward, variant.ref_forward), (variant.alt_reverse, variant.ref_reverse)
    low, high = sorted(alt / max(alt + ref, 1) for alt, ref in strands)
    methylated = METHYLATED.search(spell(near))
    too_few = low < SURE_SLIP_SHARE if methylated else variant.share < MIN_SLIP_SHARE
    is_motif = methylated and low < (UNMISTAKABLE if change else high / MAX_STRAND_RATIO)
    applies = {
        Filter.STRAND: variant.passed and any(alt < MIN_EACH_STRAND <= ref for alt, ref in strands),
        Filter.MOTIF: is_motif,
        Filter.WEAK: variant.passed and change and too_few and not is_motif,
    }
    more = (
        str(name) for name, found in applies.items() if found and change <= MAX_SLIP and name not in variant.filters
    )
    return replace(variant, filters=(*variant.filters, *more))
