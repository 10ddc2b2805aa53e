"""From a finished assembly to its variants: count, screen, go back to the reads, judge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from assembler.model.assembly import Assembly
from assembler.model.dataset import Platform, ReadGroup, Reads
from assembler.model.sequences import Int64s, offsets_of
from assembler.model.variant import Filter, Variant
from assembler.reads.gathering import gathered
from assembler.runtime.threads import in_threads
from assembler.variants.alleles import Windows, observe, over_windows, windows_of
from assembler.variants.copies import in_repeats, without_stray_copies
from assembler.variants.counting import Pile, count_alleles
from assembler.variants.judging import judge
from assembler.variants.long_indels import in_place_of_pieces, long_indels
from assembler.variants.pore_errors import without_pore_errors
from assembler.variants.screening import MIN_SHARE, Sites, needed_quality, screen
from assembler.variants.spelling import normalised

RANGE_COLUMNS = 600_000  # counted and learned from at once: 40 MB for each read group, and 600 sites of each motif
BATCH_SPANS = 1_000_000  # reads at sites that are held at once
MAX_GROUPS = 4  # with error rates of their own; more are pooled by platform
GOOD_QUALITY = 20  # a base counts from here up, or in a noisy group from
NOISY_QUALITY = 2 / 3  # this share of its median quality
CALLS_SAMPLED = 10_000  # for that median


def with_variants(assembly: Assembly, reads: Reads, groups: Sequence[ReadGroup], threads: int) -> Assembly:
    """The assembly with the second alleles that its placed reads hold."""
    columns = len(assembly.sequences.calls)
    if not columns:
        return replace(assembly, detectable_share=1.0)
    caller = _Caller(assembly, reads, groups)
    edges = np.linspace(0, columns, -(-columns // RANGE_COLUMNS) + 1).astype(int).tolist()
    found, limits = zip(*in_threads(caller.call, pairwise(edges), threads), strict=True)
    variants = _without_echoes(in_place_of_pieces([v for part in found for v in part], long_indels(assembly, reads)))
    if caller.is_nanopore:
        variants = tuple(without_pore_errors(v, assembly.sequences[v.contig]) for v in variants)
    variants = without_stray_copies(variants, assembly.sequences.offsets)
    return replace(assembly, detectable_share=float(np.sort(limits)[len(limits) // 2]), variants=variants)


class _Caller:
    """What all ranges of columns share."""

    def __init__(self, assembly: Assembly, reads: Reads, groups: Sequence[ReadGroup]) -> None:
        self.assembly, self.reads = assembly, reads
        self.pile = Pile.of(assembly.sequences, reads.sequences, assembly.layers)
        firsts = [group.first for group in groups]
        own = np.searchsorted(firsts, self.pile.fragment >> 1, "right") - 1
        kinds = np.unique([str(group.platform) for group in groups], return_inverse=True)[1]
        self.group = kinds[own] if len(groups) > MAX_GROUPS else own
        spans = self.pile.stop - self.pile.start
        of_pores = np.array([group.platform == Platform.NANOPORE for group in groups], bool)[own]
        self.is_nanopore = bool(spans[of_pores].sum() > MIN_SHARE * spans.sum())  # enough for errors to be listed
        self.min_quality = np.zeros(len(own), np.uint8)
        for group in np.flatnonzero(np.bincount(self.group)):
            self.min_quality[self.group == group] = self._min_quality(np.flatnonzero(self.group == group))

    def call(self, columns: tuple[int, int]) -> tuple[list[Variant], float]:
        """The variants in a range of columns, and the smallest share that would show there."""
        rows = self.pile.rows_on(*columns)
        by_group = (rows[self.group[rows] == group] for group in np.flatnonzero(np.bincount(self.group[rows])))
        pile = self._pile_of(rows)
        counts = [count_alleles(pile, own, *columns, int(self.min_quality[own[0]])) for own in by_group]
        if not counts:
            return [], 1.0
        sites, limit = screen(pile, counts, columns[0])
        windows, variants = windows_of(pile, sites), list[Variant]()
        batch = offsets_of(sites.cover)[:-1] // BATCH_SPANS
        for number in np.unique(batch):
            own = batch == number
            variants += self._judged(pile, rows, sites.take(own), Windows(*(values[own] for values in windows)))
        return variants, limit

    def _pile_of(self, rows: Int64s) -> Pile:
        """The pile, in which the reads of other rows may have no calls."""
        reads = gathered(self.reads.sequences, self.pile.fragment[rows] >> 1)
        return self.pile._replace(calls=reads.calls, read_offsets=reads.offsets)

    def _min_quality(self, rows: Int64s) -> int:
        sampled = np.resize(rows[:: len(rows) // CALLS_SAMPLED + 1], CALLS_SAMPLED)
        pile, read = self._pile_of(sampled), self.pile.fragment[sampled] >> 1
        start, stop = pile.read_offsets[read], pile.read_offsets[read + 1]
        qualities = pile.calls[start + np.arange(CALLS_SAMPLED) % (stop - start)] >> 2
        return max(min(GOOD_QUALITY, int(NOISY_QUALITY * np.median(qualities))), 1)

    def _judged(self, pile: Pile, rows: Int64s, sites: Sites, windows: Windows) -> Iterator[Variant]:
        contigs = self.assembly.sequences
        seen, alts = observe(pile, rows, sites, windows, self.reads.mate, self.min_quality)
        found = judge(over_windows(sites, windows), seen, self.assembly.layers, needed_quality(len(contigs.calls)))
        found.filters[Filter.REPEAT] |= in_repeats(self.assembly, sites.column, sites.cover)
        for i in np.flatnonzero(found.listed).tolist():
            contig = int(np.searchsorted(contigs.offsets, sites.column[i], "right")) - 1
            start = int(windows.column[i] - contigs.offsets[contig])
            if (spelled := normalised(contigs[contig], start, int(windows.size[i]), alts[i])) and "N" not in alts[i]:
                depth, ref, alt = int(found.depth[i]), found.ref[:, i].tolist(), found.alt[:, i].tolist()
                yield Variant(
                    contig, *spelled, round(sum(alt) / depth, 4), depth, ref[0], ref[1], alt[0], alt[1],
                    round(float(found.quality[i]), 1), tuple(str(f) for f, own in found.filters.items() if own[i]),
                )  # fmt: skip


def _without_echoes(variants: list[Variant]) -> tuple[Variant, ...]:
    """Each allele once and in order, less the substitutions that a believed indel's bases already hold."""
    # A window that takes in a run counts its slips, and would judge them by the lower rate of another column.
    ranked = sorted(variants, key=lambda v: (len(v.ref + v.alt) == 3 and Filter.HOMOPOLYMER in v.filters, v.quality))
    best = {(v.contig, v.position, v.ref, v.alt): v for v in ranked}
    indels = (v for v in best.values() if v.passed and len(v.alt) > 1)
    held = {(v.contig, v.position + i) for v in indels for i in range(1, min(len(v.ref), 2 * len(v.alt)))}
    return tuple(v for key, v in sorted(best.items()) if len(v.ref + v.alt) > 2 or key[:2] not in held)
