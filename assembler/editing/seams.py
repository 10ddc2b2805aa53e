"""Finds what lies between two ends that the user joins: an overlap, bases that reads or the graph give, or a gap."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assembler.align.mapping import find_overlaps
from assembler.align.seeds import MIN_SEED
from assembler.editing.bench import Bench, bridges_between, facing
from assembler.editing.ways import Ways
from assembler.model.assembly import MIN_GAP, UNKNOWN_GAP, ContigGraph, End
from assembler.model.bridge import LENGTH_SLACK, Bridge
from assembler.model.draft import Draft
from assembler.model.sequences import Calls, Sequences, reverse_complement, spell
from assembler.restoration.placement import Placer
from assembler.runtime.text import plural
from assembler.traversal.bridges import mates
from assembler.traversal.bridges.ends import DraftEnds
from assembler.traversal.bridges.overlaps import EDIT_COST, TIP_SLACK

MAX_OVERLAP = 50_000  # bases of each end that are searched; the inverted repeat of a plastome fits
MIN_OVERLAP = 20  # matching bases; two ends share so many by chance once in a million million
MAX_UNSEEDED = 100  # bases of an exact overlap that the search by seeds may miss
CONTIG_ERRORS = 0.02  # allowed in each of two ends, which rest on few reads
PERIOD_WORD = 8  # bases whose recurrence gives the period of a tandem repeat
PERIODIC = 0.9  # the share of a tandem repeat's bases that equal those a period before
TIP = 3_000  # bases of each end on which spanning reads are looked for
RAGGED = {False: 30, True: 300}  # bases of a tip that a short or a long spanning read may fail to match
LONE_FOOTING = 100  # bases on each side with which one read is enough
AGREEING = 2 / 3  # of the spanning reads, that must give about one length
LENGTH_ERROR = 0.1  # of a stretch, as a noisy read gives it
NO_BASES = np.zeros(0, np.uint8)


@dataclass(frozen=True)
class Seam:
    """How two ends are put together: what is taken off each, and the bases that go between."""

    trims: tuple[int, int]
    bases: Calls
    words: str
    shared: int = 0  # how many of the second end's first bases the first end had too
    sized: bool = True  # whether its length is known

    @property
    def length(self) -> int:
        return len(self.bases) - sum(self.trims)


def overlap(size: int) -> Seam:
    return Seam((size, 0), NO_BASES, f"an overlap of {plural(size, 'base')}" if size else "nothing between", size)


def gap(size: int, source: str, sized: bool = True) -> Seam:
    return Seam((0, 0), np.zeros(size, np.uint8), f"a gap of {size:,} N, {source}", sized=sized)


def _is_periodic(calls: Calls) -> bool:
    """Whether the bases are copies of a unit, so that they would match at several lengths."""
    text = spell(calls)
    period = text.find(text[:PERIOD_WORD], 1)
    return period > 0 and float(np.mean((calls[period:] ^ calls[:-period]) & 3 == 0)) >= PERIODIC


def _share(left: Calls, right: Calls, size: int) -> bool:
    """Whether the last so many bases of `left` are the first of `right`."""
    return size < min(len(left), len(right)) and spell(left[-size:]) == spell(right[:size])


def _by_overlap(left: Calls, right: Calls, threads: int) -> Seam | None:
    """The one way in which the end of `left` is the start of `right`, if there is one."""
    tips = Sequences.of([left[-MAX_OVERLAP:], right[:MAX_OVERLAP]])
    found = find_overlaps(tips, CONTIG_ERRORS, threads, MIN_SEED)
    left_over = len(tips[0]) - found.stop
    fits = (found.target == 0) & (found.fragment == 2) & (np.maximum(left_over, found.fragment_start) <= TIP_SLACK)
    fits &= (found.stop - found.start - EDIT_COST * found.edits >= MIN_OVERLAP) & (found.start > found.fragment_start)
    rows = np.flatnonzero(fits)
    if not len(rows):  # a short overlap may hold no seed
        exact = [size for size in range(MIN_OVERLAP, MAX_UNSEEDED) if _share(left, right, size)]
        return overlap(exact[0]) if len(exact) == 1 and not _is_periodic(right[: exact[0]]) else None
    if len(rows) > 1:
        return None
    start, skipped, stop = (int(column[rows[0]]) for column in (found.start, found.fragment_start, found.fragment_stop))
    if _is_periodic(tips[1][skipped:stop]):
        return None
    return Seam((len(tips[0]) - start, skipped), NO_BASES, overlap(stop - skipped).words, stop - skipped)


def _by_reads(left: Calls, right: Calls, placer: Placer) -> Seam | None:
    """The bases of a typical read that runs from the end of `left` into the start of `right`."""
    tips, ragged = (left[-TIP:], right[:TIP]), RAGGED[placer.reads.long]
    a = placer.place([Draft(tips[0])]).alignments
    a = a.take((a.stop >= len(tips[0]) - ragged) & (a.margin > 0))
    if not len(a):
        return None
    b = placer.place([Draft(tips[1])], np.sort(a.fragment >> 1).astype(np.int64)).alignments
    b = b.take((b.start <= ragged) & (b.margin > 0))
    _, on_a, on_b = np.intersect1d(a.fragment, b.fragment, return_indices=True)
    in_order = (a.fragment_start[on_a] < b.fragment_start[on_b]) & (a.fragment_stop[on_a] < b.fragment_stop[on_b])
    a, b = a.take(on_a[in_order]), b.take(on_b[in_order])
    if not len(a):
        return None
    lengths = b.fragment_start - a.fragment_stop - b.start - (len(tips[0]) - a.stop)
    middle = int(np.sort(lengths)[len(a) // 2])
    agreeing = int((np.abs(lengths - middle) <= LENGTH_SLACK + LENGTH_ERROR * abs(middle)).sum())
    footing = np.minimum(a.stop - a.start, b.stop - b.start)
    row = int(np.where(lengths == middle, footing, 0).argmax())
    if agreeing < AGREEING * len(a) or (agreeing == 1 and footing[row] < LONE_FOOTING):
        return None
    if _is_periodic(tips[0][a.start[row] : a.stop[row]]) or _is_periodic(tips[1][b.start[row] : b.stop[row]]):
        return None
    first, last = int(a.fragment_stop[row]), int(b.fragment_start[row])
    trims = len(tips[0]) - int(a.stop[row]) + max(first - last, 0), int(b.start[row])
    bases = placer.reads.sequences.oriented(int(a.fragment[row]))[first:last]
    words = f"{plural(middle, 'base')} from {plural(agreeing, 'read')}" if middle > 0 else overlap(-middle).words
    return Seam(trims, bases, words, max(first - last, 0))


def _by_graph(left: Calls, right: Calls, graph: ContigGraph, single: float) -> Seam | None:
    """The bases of the way through the graph from one end to the other, if all ways are alleles of one."""
    ways, segments = Ways(graph, single).between(left, right), graph.segments
    lengths = [sum(len(segments[vertex >> 1]) - graph.overlap for vertex in way) for way in ways]
    if not ways or max(lengths) - min(lengths) > LENGTH_SLACK or not min(lengths):
        return None
    way = max(ways, key=lambda way: min(graph.depth[vertex >> 1] for vertex in way))
    bases = np.concatenate([segments.oriented(vertex)[graph.overlap :] for vertex in way])
    if (between := len(bases) - graph.overlap) <= 0:
        return overlap(-between)
    return Seam((0, 0), bases[:between], f"{plural(between, 'base')} on the one way through the graph")


def _sides(bench: Bench, end: int, other: int) -> tuple[Calls, Calls]:
    """The bases that lead up to one end, and those that lead on from the other."""
    left, right = facing(bench.drafts[end >> 1], end).calls, facing(bench.drafts[other >> 1], other ^ 1).calls
    if end >> 1 == other >> 1:  # or each end would match the whole contig
        return left[len(left) // 2 :], right[: len(right) // 2]
    return left, right


def _single_depth(bench: Bench, end: int, other: int) -> float:
    return float(bench.placement.depths[[end >> 1, other >> 1]].min())


def leads_elsewhere(bench: Bench, end: int, other: int) -> bool:
    """Whether short reads go on from both ends, and every way that they take runs into the body of some contig."""
    left, right = _sides(bench, end, other)
    ways, strands = (
        Ways(bench.graph, _single_depth(bench, end, other)),
        ((left, right), (reverse_complement(right), reverse_complement(left))),
    )
    return not bench.reads.is_long.any() and all(ways.all_miss(*sides) for sides in strands)


def pair_links(bench: Bench, end: int, other: int) -> list[Bridge]:
    """The bridges that pairs give between two ends."""
    reads = bench.reads
    ends = DraftEnds(
        bench.placement,
        [_reopened(d) for d in bench.drafts],
        sorted({end >> 1, other >> 1}),
        reads.profile,
        reads.threads,
    )
    return [link for link in mates.propose(ends) if link.ends == {end, other}]


def _reopened(draft: Draft) -> Draft:
    """The draft with ends that pairs may link, even where the user has cut it."""
    return draft if draft.circular else replace(draft, left_end=End.NO_COVERAGE, right_end=End.NO_COVERAGE)


def known_seam(bench: Bench, end: int, other: int) -> Seam | None:
    """The bases between two ends, if the ends themselves, the reads or the graph give them."""
    left, right = _sides(bench, end, other)
    if seam := _by_overlap(left, right, bench.reads.threads):
        return seam
    for placer in reversed(bench.reads.placers):
        if seam := _by_reads(left, right, placer):
            return seam
    return _by_graph(left, right, bench.graph, _single_depth(bench, end, other))


def guessed_seam(bench: Bench, end: int, other: int) -> Seam:
    """A gap or a short overlap, of the size that pairs or a refused bridge give."""
    for link in [*pair_links(bench, end, other), *bridges_between(bench, end, other)]:
        size = link.length or 0
        if -size >= mates.MIN_CLOSURE and _share(*_sides(bench, end, other), -size):
            return overlap(-size)
        if size >= MIN_GAP and link.support:
            return gap(size, f"as {plural(link.support, 'pair' if link.kind == 'mates' else 'read')} measure it")
    return gap(UNKNOWN_GAP, "whose true size is not known", sized=False)
