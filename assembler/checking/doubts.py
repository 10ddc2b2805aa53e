"""Marks the bases of a contig that can neither confirm a map nor contradict it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from assembler.checking.pile import Pile
from assembler.model.assembly import Assembly, Repeat
from assembler.model.dataset import Platform
from assembler.model.variant import Filter, Variant

# The reads that make a base certain. A trace is already the mean of many molecules, so one from each strand will do.
# Three accurate reads outvote an error. Noisy reads make the same errors, in runs of one base above all.
MIN_READS = {Platform.SANGER: 2, Platform.ILLUMINA: 3, Platform.HIFI: 3, Platform.NANOPORE: 10, Platform.PACBIO: 20}
MIN_QUALITY = 30  # of the consensus: one error in a thousand such bases, and few bases are so low
MIN_QUALITY_TO_AGREE = 20  # an error makes a match only where it also happens to undo a mutation
MAX_DISSENT = 0.25  # of the reads; noisy ones get a long run of one base wrong this often, and the consensus may too
MIN_COUNT_PROBABILITY = 0.95  # of a repeat's copy count, as for the intervals of repeats.tsv

Doubts = NDArray[np.uint8]


class Doubt(IntFlag):
    NO_CONTIG = 1
    THIN = 2
    QUALITY = 4
    REPEAT = 8
    UNCONFIRMED = 16
    OPEN_END = 32
    ALLELE = 64


_WORDS = {
    Doubt.NO_CONTIG: "no contig holds it",
    Doubt.THIN: "too few reads cover it",
    Doubt.QUALITY: "the consensus is of low quality",
    Doubt.REPEAT: "the copies of a repeat are not counted or not told apart",
    Doubt.UNCONFIRMED: "no pair spans it",
    Doubt.OPEN_END: "a contig ends here, and nothing shows what follows",
    Doubt.ALLELE: "a second allele is neither believed nor ruled out",
}


def describe(doubts: int) -> str:
    """The doubts in words, without those that follow from another."""
    if doubts & Doubt.NO_CONTIG:
        doubts &= ~(Doubt.THIN | Doubt.OPEN_END)
    if doubts & (Doubt.NO_CONTIG | Doubt.THIN):
        doubts &= ~Doubt.QUALITY
    return "; ".join(words for doubt, words in _WORDS.items() if doubts & doubt)


def _is_counted(repeat: Repeat) -> bool:
    if not repeat.resolved or repeat.kind != "tandem":
        return repeat.resolved
    if repeat.evidence in ("fragments", "user"):
        return True
    return repeat.assumption != "fewest_copies" and (repeat.probability or 0) >= MIN_COUNT_PROBABILITY


def _doubtful_ranges(assembly: Assembly, contig: int, variants: Sequence[Variant]) -> Iterator[tuple[int, int, Doubt]]:
    for variant in variants:
        filters = set(variant.filters)
        if (
            filters == {Filter.REPEAT}
            or variant.is_undecided
            or (filters == {Filter.WEAK} and variant.share > MAX_DISSENT)
        ):
            yield variant.position, variant.position + len(variant.ref), Doubt.ALLELE
    for repeat in assembly.repeats:
        if repeat.contig == contig:
            for place in repeat.unphased if _is_counted(repeat) else [(repeat.start, repeat.stop)]:
                yield *place, Doubt.REPEAT
    yield from ((a, max(b, a + 1), Doubt.UNCONFIRMED) for own, a, b in assembly.unconfirmed if own == contig)


def find_doubts(pile: Pile, variants: Sequence[Variant]) -> Doubts:
    """The Doubt flags of each base of the pile's contig, whose variants are given."""
    assembly, doubts = pile.sample.assembly, np.zeros(pile.length, np.uint8)
    doubts[assembly.sequences[pile.contig] >> 2 < MIN_QUALITY] = Doubt.QUALITY
    for variant in variants:
        if variant.passed:  # the second allele explains a close vote
            doubts[variant.position : variant.position + len(variant.ref)] = 0
    needed = pile.sample.by_platform(MIN_READS, pile.layers.fragment_id[pile.rows] >> 1)
    enough = sum((pile.depth(needed == reads) / reads for reads in np.unique(needed)), np.zeros(pile.length))
    doubts[enough < 1] |= Doubt.THIN.value
    for start, stop, doubt in _doubtful_ranges(assembly, pile.contig, variants):
        doubts[np.arange(start, stop) % pile.length] |= doubt.value
    return doubts
