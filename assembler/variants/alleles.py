"""Goes back to the reads at each site, and tells which allele each one holds."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from assembler.model.sequences import Calls, Flags, Int32s, Int64s, spell
from assembler.variants.counting import ONE_DELETED, ONE_INSERTED, Pile
from assembler.variants.error_rates import MAX_RATE
from assembler.variants.locating import Spans, locate
from assembler.variants.screening import Sites

MAX_APART = 5  # columns between indels that may be pieces of one, split by chance matches
SIZE_SLACK = 0.2  # of a long indel's size, by which a noisy read may be off
MAX_SPELLED = 50  # reads that vote on an indel's bases


class Windows(NamedTuple):
    """The columns to read for each site: a substitution's own, or an indel's with one more on each side."""

    column: Int64s
    size: Int64s
    shared: Flags  # whether it takes in other indels nearby


class Observed(NamedTuple):
    """One entry for each molecule at each site, ordered by site."""

    site: Int64s
    row: Int64s  # of the layers
    margin: Int64s  # as in Spans
    readable: Flags  # a poor call is not
    is_ref: Flags
    is_alt: Flags


def windows_of(pile: Pile, sites: Sites) -> Windows:
    """The windows of sites that are ordered by column."""
    is_indel = sites.allele >= ONE_DELETED
    first, last = sites.column - is_indel, sites.column + sites.reach
    contig = np.searchsorted(pile.contig_offsets, sites.column, "right") - 1
    shared, own = np.zeros(len(first), bool), np.flatnonzero(is_indel & ~sites.explained)
    if len(own):
        apart = (first[own][1:] > np.maximum.accumulate(last[own])[:-1] + MAX_APART) | (np.diff(contig[own]) > 0)
        begins, cluster = np.flatnonzero(np.append(True, apart)), np.append(0, np.cumsum(apart))
        first[own], last[own] = first[own][begins][cluster], np.maximum.reduceat(last[own], begins)[cluster]
        shared[own] = np.bincount(cluster)[cluster] > 1
    before_origin = first < pile.contig_offsets[contig]
    return Windows(np.where(before_origin, pile.contig_offsets[contig + 1] - 1, first), last + 1 - first, shared)


def over_windows(sites: Sites, windows: Windows) -> Sites:
    """The sites with the rates of their whole windows, since an indel at any column changes a window's length."""
    elsewhere = sites.plain * (windows.size - 1)
    plain, rate = (np.minimum(own + elsewhere, MAX_RATE) for own in (sites.plain, sites.rate))
    return sites._replace(plain=plain, rate=rate)


def observe(
    pile: Pile, rows: Int64s, sites: Sites, windows: Windows, mate: Int32s, min_quality: Calls
) -> tuple[Observed, list[str]]:
    """What these rows show, and each window's bases with the second allele. `min_quality` is for each row."""
    order = np.argsort(windows.column, kind="stable")
    spans = locate(pile, rows, windows.column[order], windows.size[order], int(sites.cover.sum()))
    spans = _one_for_each_molecule(spans._replace(window=order[spans.window]), pile, mate)
    site, change = spans.window, spans.stop - spans.start - windows.size[spans.window]
    calls = _calls_at(pile, spans.row, spans.start)
    readable = (sites.allele[site] >= ONE_DELETED) | (change == 0) & (calls >> 2 >= min_quality[spans.row])
    is_ref = readable & (calls & 3 == pile.bases[sites.column[site]])
    is_alt = readable & (calls & 3 == sites.allele[site])
    alts = ["ACGT"[allele & 3] for allele in sites.allele.tolist()]
    edges = np.searchsorted(site, np.arange(len(alts) + 1))
    for i in np.flatnonzero(sites.allele >= ONE_DELETED).tolist():
        own = slice(edges[i], edges[i + 1])
        size = _commonest_change(change[own], int(sites.allele[i]), bool(windows.shared[i]))
        slack = int(SIZE_SLACK * abs(size))
        is_ref[own], is_alt[own] = np.abs(change[own]) <= slack, (np.abs(change[own] - size) <= slack) & (size != 0)
        voters = own.start + np.flatnonzero(change[own] == size)[:MAX_SPELLED]
        texts = (spell(_calls_at(pile, spans.row[v], np.arange(spans.start[v], spans.stop[v]))) for v in voters)
        alts[i] = max((votes := Counter(texts)), key=lambda text: ("N" not in text, votes[text]), default="")
    return Observed(site, spans.row, spans.margin, readable, is_ref, is_alt), alts


def _one_for_each_molecule(spans: Spans, pile: Pile, mate: Int32s) -> Spans:
    """Overlapping mates share their molecule's errors, so one speaks for both: the first and the second by turns."""
    read = (pile.fragment[spans.row] >> 1).astype(np.int64)
    molecule = np.where(mate[read] >= 0, np.minimum(read, mate[read]), read)
    key = spans.window << 32 | molecule
    order = np.argsort(key << 1 | (read != molecule) ^ (molecule >> 1 & 1), kind="stable")
    kept = order[np.diff(key[order], prepend=-1) != 0]
    return Spans(*(values[kept] for values in spans))


def _calls_at(pile: Pile, row: Int64s, at: Int64s) -> Calls:
    """Calls of the fragments, on the contigs' strand."""
    read, reverse = pile.fragment[row] >> 1, pile.fragment[row] & 1
    index = np.where(reverse, pile.read_offsets[read + 1] - 1 - at, pile.read_offsets[read] + at)
    return pile.calls.take(index, mode="clip") ^ (3 * reverse).astype(np.uint8)


def _commonest_change(changes: Int64s, allele: int, any_size: bool) -> int:
    """The commonest change of length that is of this allele's kind, or 0."""
    fits = changes > 0 if allele >= ONE_INSERTED else changes < 0
    if not any_size:
        fits &= (np.abs(changes) == 1) == (allele in (ONE_DELETED, ONE_INSERTED))
    sizes, counts = np.unique(changes[fits], return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else 0
