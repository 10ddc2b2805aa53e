"""Measures the sample's errors, depth, evenness and mixture, before any repeat is resolved.

It uses only safe segments (unitigs): long ones that do not fork at both ends, as a repeat does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.align.mapping import Alignments, Mapper
from assembler.graph.cleaning import clean
from assembler.graph.parts import MAX_SINGLE_COPY_RATIO, is_short, single_copy_depth
from assembler.graph.segments import Graph
from assembler.model.assembly import INSERTION
from assembler.model.dataset import Dataset, Tuples
from assembler.model.profile import USUAL_SPREAD, GroupErrors, Part, SampleProfile
from assembler.model.sequences import (
    BATCH_ROWS,
    Flags,
    Floats,
    Int32s,
    Int64s,
    Sequences,
    offsets_of,
    ranges,
    slices_of,
)
from assembler.model.statistics import weighted_median, weighted_quantile
from assembler.repeats.depth import PRIOR_WINDOWS
from assembler.repeats.gc import fit_gc_curve, gc_terms
from assembler.restoration.pileup import GAP, pile_up
from assembler.tuples.spectrum import typical_length

WINDOW = 500  # tuples, or a read if that is longer: about the shortest repeat whose depth is ever asked for
BLOCK = 4  # windows that reads are aligned to in one piece
ALIGNED_BASES = 600_000  # of each read group: enough for an error rate, and quick
ALIGNED_DEPTH = 60  # at which an allele in a tenth of the reads shows on both strands
CLUMPING = 1.5  # times the variance of scattered reads: mates come together, and errors take tuples in runs
TAIL = 0.05  # the share that counts as an extreme, of windows or of reads
SHOWN_PARTS = 10


def first_profile(dataset: Dataset) -> SampleProfile:
    """The profile that the load's estimates give, before anything is measured."""
    estimates, read_length = dataset.estimates, typical_length(dataset.reads.sequences.lengths)
    given = not {"coverage", "genome_size"}.isdisjoint(estimates.given)
    return SampleProfile(
        dataset.tuples.size, estimates.min_multiplicity, read_length, estimates.error_rate, estimates.coverage, given
    )


def _safe_segments(graph: Graph, profile: SampleProfile) -> tuple[int, Int64s]:
    """The size of a window, which is less for a small target, and the safe segments that hold two windows."""
    whole = graph.length[(BLOCK * graph.mass > graph.mass.sum()) & ~is_short(graph)]
    size = int(min([max(WINDOW, profile.read_length), *whole // 2]))
    return size, np.flatnonzero((graph.length >= 2 * size) & (graph.end_degrees.min(axis=1) <= 1))


def measure_sample(dataset: Dataset, tuples: Tuples, graph: Graph, known: SampleProfile, threads: int) -> SampleProfile:
    """The `known` profile, updated with all that can be measured on this graph. What the user gave is kept."""
    size, safe = _safe_segments(graph, known)
    graph = graph.without(np.bincount(graph.part, graph.length)[graph.part] < 2 * size)[
        0
    ]  # scraps would only cost time
    size, safe = _safe_segments(graph, known)
    if 2 * graph.length[safe].sum() <= graph.length[~is_short(graph)].sum():
        graph = clean(graph, replace(known, mixed_sites=np.inf))  # alleles or primers may be what breaks it up
        size, safe = _safe_segments(graph, known)
    if not len(safe):
        return known
    counts = graph.length[safe] // size
    segment, number = np.repeat(safe, counts), ranges(0 * counts, counts)
    start = (graph.length[segment] % size) // 2 + number * size
    window_of_row = _window_of_rows(graph, offsets_of(graph.length)[segment] + start, size)
    start += graph.sequences.offsets[segment]
    single = single_copy_depth(graph, known)

    # The deeper a window's part, the more its reads tell. Those of a thin background are left out.
    block = np.cumsum(number % BLOCK == 0) - 1
    sound = np.unique(block[single[segment] >= weighted_median(single[segment], single[segment]) / BLOCK])
    wanted = ALIGNED_BASES // (BLOCK * size * min(known.coverage + 1, ALIGNED_DEPTH))
    chosen = np.isin(block, sound[:: int(len(sound) // (wanted + 1)) + 1])
    targets = Sequences.of(
        graph.sequences.calls[start[block == b][0] :][: size * (block == b).sum()] for b in np.unique(block[chosen])
    )
    held = np.flatnonzero(np.append(chosen, False)[window_of_row[tuples.runs.tuple_id >> 1]])
    holders = np.unique(np.searchsorted(tuples.runs.offsets, held, "right") - 1)
    profile = _with_errors(known, dataset, targets, holders, threads)

    depth = np.zeros(len(segment))
    for part in slices_of(len(window_of_row)):
        depth += np.bincount(window_of_row[part] + 1, tuples.multiplicity[part], len(segment) + 1)[1:]
    depth /= size
    terms = gc_terms(graph.sequences.calls, start, start + size)
    profile = with_spread(profile, depth, single[segment], terms, segment, size)
    lengths = np.bincount(graph.part, graph.length)
    longest = np.argsort(-lengths, kind="stable")[: min(SHOWN_PARTS, (lengths >= 2 * size).sum())]
    parts = tuple(Part(int(lengths[p]), round(float(single[p]) / profile.depth_factor, 1)) for p in longest.tolist())
    coverage = round(float(np.median(single[segment])) / profile.depth_factor, 2)
    return replace(profile, parts=parts, coverage=known.coverage if known.coverage_given else coverage)


def _window_of_rows(graph: Graph, starts: Int64s, size: int) -> Int32s:
    """For each tuple, its window or -1. `starts` count tuples along all the segments, end to end."""
    pieces, found = graph.pieces, np.empty(len(graph.keys), np.int32)
    reverse, segment = pieces.vertex & 1, pieces.vertex >> 1
    first = offsets_of(graph.length)[segment] + np.where(
        reverse, graph.length[segment] - 1 - pieces.offset, pieces.offset
    )
    first, step = np.where(segment < 0, -1, first), (1 - 2 * reverse) * (segment >= 0)
    window_at = np.full(graph.length.sum() + 1, -1, np.int32)  # the extra entry is for a tuple outside the graph
    for part in slices_of(len(starts), BATCH_ROWS // size + 1):
        window_at[starts[part, None] + np.arange(size)] = np.arange(part.start, part.stop)[:, None]
    for part in slices_of(len(first), len(first) * BATCH_ROWS // len(found) + 1):
        piece = np.repeat(np.arange(part.start, part.stop), pieces.length[part])
        row = pieces.row[part.start] + np.arange(len(piece))
        found[row] = window_at[first[piece] + (row - pieces.row[piece]) * step[piece]]
    return found


def with_spread(
    profile: SampleProfile, depth: Floats, single: Floats, terms: Floats, segment: Int64s, size: int
) -> SampleProfile:
    """The profile with its GC curve, and the spread of depth between windows beyond GC and chance."""
    reads_a_depth = (size + profile.read_tuples / 2) / profile.read_tuples / CLUMPING
    curve = fit_gc_curve(terms, depth * reads_a_depth, np.ones(len(depth)), np.diff(segment) == 0, 1)[0]
    level, chance = np.log(depth / single), 1 / (single * reads_a_depth)
    weight, residual = 1 / (chance + USUAL_SPREAD**2), level - terms @ curve
    residual -= weighted_median(residual, weight)

    def excess(values: Floats, chance: Floats, weight: Floats) -> float:
        """The variance beyond that of chance. It uses quantiles, since a few windows may lie in a repeat."""
        low, high = (weighted_quantile(values, weight, share) for share in (2 * TAIL, 1 - 2 * TAIL))
        variance = ((high - low) / 2.563) ** 2  # as for a normal variable
        return max(variance / (1 + (2 / len(values)) ** 0.5) - np.average(chance, weights=weight), 0)

    # A segment much further from its part than its own windows are from it is a repeat, or another replicon.
    mean = (np.bincount(segment, residual) / np.maximum(np.bincount(segment), 1))[segment]
    own = np.abs(mean) < max(
        3 * (excess(residual - mean, chance, weight) + np.median(chance)) ** 0.5,
        np.log(MAX_SINGLE_COPY_RATIO),
        np.abs(mean).min() * 2,
    )
    level, chance, weight, residual, segment = level[own], chance[own], weight[own], residual[own], segment[own]
    count, near = len(level), np.flatnonzero(segment[2:] == segment[:-2])
    variance = (count * excess(residual, chance, weight) + PRIOR_WINDOWS * USUAL_SPREAD**2) / (count + PRIOR_WINDOWS)
    local = excess((residual[near + 2] - residual[near]) / 2**0.5, chance[near], weight[near]) if len(near) else 0
    extremes = [weighted_quantile(level, weight, share) for share in (TAIL, 1 - TAIL)]
    return replace(
        profile,
        spread=round(float(variance) ** 0.5, 3),
        local_spread=round(float(local * len(near) / (len(near) + PRIOR_WINDOWS)) ** 0.5, 3),
        depth_range=round(float(np.exp(np.ptp(extremes))), 1),
        gc_curve=(round(float(curve[0]), 4), round(float(curve[1]), 4)),
    )


def _with_errors(
    profile: SampleProfile, dataset: Dataset, targets: Sequences, chosen: Int64s, threads: int
) -> SampleProfile:
    """The profile with each read group's error rates and the density of mixed sites, from aligning to `targets`."""
    reads, firsts = dataset.reads.sequences, [group.first for group in dataset.groups]
    groups = np.split(chosen, np.searchsorted(chosen, firsts[1:]))
    chosen = np.concatenate([own[:: reads.lengths[own].sum() // ALIGNED_BASES + 1] for own in groups])
    found = Mapper(targets, [False] * len(targets), reads, profile.error_rate + TAIL).place(threads, chosen)
    row, position, own, allele = pile_up(reads, found)
    if not len(row):
        return profile
    at, reverse, length = targets.offsets[found.target[row]] + position, found.fragment[row] & 1, reads.lengths
    wrong = allele != targets.calls[at] & 3
    mixed, shares = _mixed_sites(at, reverse, allele, len(targets.calls), float((wrong & (allele != GAP)).mean()))
    wrong &= ~mixed[at]
    tenth = np.minimum(10 * own // length[found.fragment >> 1][row], 9)
    tenth = np.where(reverse, 9 - tenth, tenth)
    group = np.searchsorted(firsts, found.fragment >> 1, "right") - 1

    def errors_of(number: int) -> GroupErrors:
        mine, alignments = group[row] == number, found.take(group == number)
        inserted = int((alignments.cigar >> 4)[alignments.cigar & 15 == INSERTION].sum())
        kinds = (wrong & mine & (allele != GAP)).sum(), inserted, (wrong & mine & (allele == GAP)).sum()
        along = np.bincount(tenth[mine], wrong[mine], 10) / np.maximum(np.bincount(tenth[mine], minlength=10), 1)
        rates: tuple[float, float, float] = tuple((np.array(kinds) / mine.sum()).round(5).tolist())
        clipped = _clipped(alignments, length, targets.lengths)
        ends = int(np.quantile(clipped, 1 - TAIL)), round(float((clipped > profile.tuple_size).mean()), 4)
        return GroupErrors(dataset.groups[number].name, len(alignments), *rates, tuple(along.round(5).tolist()), *ends)

    numbers = np.unique(group[row]).tolist()
    measured = tuple(map(errors_of, numbers))
    rate = np.average([g.rate for g in measured], weights=np.diff(reads.offsets[[*firsts, -1]])[numbers])
    # Strains differ all along their genomes, and so the median leaves out a cluster of sites.
    sites = np.median(np.add.reduceat(mixed, targets.offsets[:-1], dtype=int) / targets.lengths)
    return replace(
        profile,
        groups=measured,
        error_rate=profile.error_rate if "error_rate" in dataset.estimates.given else round(float(rate), 5),
        mixed_sites=round(1000 * float(sites), 2),
        minor_share=round(float(np.median(shares)), 2) if sites else None,
    )


def _mixed_sites(at: Int64s, reverse: Int64s, allele: Int64s, size: int, miscalls: float) -> tuple[Flags, Floats]:
    """A mask of the positions where both strands show two alleles beyond errors, and the minor share at each."""
    table = np.bincount((2 * at + reverse) * 5 + allele, minlength=10 * size).reshape(size, 2, 5)[:, :, :GAP]
    beyond = table >= (2 + 2 * miscalls * table.sum(axis=2, keepdims=True)).astype(int)
    mixed = beyond.all(axis=1).sum(axis=1) > 1
    counts = np.sort(table[mixed].sum(axis=1), axis=1)
    return mixed, counts[:, -2] / counts.sum(axis=1)


def _clipped(found: Alignments, read_lengths: Int64s, target_lengths: Int64s) -> Int64s:
    """For each read, the longer of its ends that did not align, although the target goes on."""
    after = read_lengths[found.fragment >> 1] - found.fragment_stop
    clipped = np.maximum(found.fragment_start * (found.start > 0), after * (found.stop < target_lengths[found.target]))
    rate = found.edits / (found.stop - found.start)
    return clipped * (rate <= 2 * np.median(rate) + 1 / (found.stop - found.start))  # others are from another copy
