"""Tells the differences between copies of a repeat from alleles."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from assembler.model.assembly import Assembly, ContigGraph, End
from assembler.model.sequences import Flags, Int64s
from assembler.model.statistics import weighted_median
from assembler.model.variant import Filter, Variant
from assembler.variants.chance import STEADY, surprise

COLLAPSED = 1.6  # times the depth of one copy: nearer to two copies than to one, with room for chance
NEARBY = 300  # bases on each side of a site: about as far as a pair of reads from another copy reaches
ONE_EVENT = 10  # bases within which differences may have arisen together, as in a changed codon
CROWDED = 30  # the Phred score from which so many sites nearby are no accident
MIN_CROWDING = 10  # times the density of the whole assembly; a strain's genes differ among themselves by less
MAX_STRAY_SHARE = 1 / 3  # a copy as deep as the contig would have been assembled
MIN_UNIQUE = 500  # bases of one segment that no other place has: more than the copies of a repeat differ by
MIN_MOLECULE = 500  # bases; a shorter contig beside longer ones is a scrap of a repeat, whatever its ends
OWN_MOLECULE = (End.CIRCULAR, End.NO_COVERAGE, End.TERMINUS, End.RADIUS)  # ends that lead into no other contig


def in_known_repeats(assembly: Assembly, column: Int64s) -> Flags:
    """Which columns lie in a listed repeat, or in the part of a contig that runs into an open one."""
    offsets, lengths = assembly.sequences.offsets, assembly.sequences.lengths
    contig, found = np.searchsorted(offsets, column, "right") - 1, np.zeros(len(column), bool)
    for r in assembly.repeats:
        own = np.flatnonzero(contig == r.contig)
        found[own] |= (column[own] - offsets[r.contig] - r.start) % lengths[r.contig] < r.stop - r.start
    graph = assembly.graph
    uses = Counter(vertex >> 1 for path in graph.paths for vertex in path)
    for index in np.unique(contig[contig < len(graph.paths)]).tolist():
        own, ends, path = contig == index, assembly.contigs[index], graph.paths[index]
        if ends.left_end not in OWN_MOLECULE:
            found |= own & (column < offsets[index] + _shared_end(graph, path, uses))
        if ends.right_end not in OWN_MOLECULE:
            found |= own & (column >= offsets[index + 1] - _shared_end(graph, path[::-1], uses))
    return found


def _shared_end(graph: ContigGraph, path: tuple[int, ...], uses: Counter[int]) -> int:
    """The bases from a path's start through which it shares segments with other places, until it is on its own."""
    at = reach = 0
    for vertex in path:
        size = len(graph.segments[vertex >> 1]) - graph.overlap
        at += size
        if uses[vertex >> 1] > 1:
            reach = at + NEARBY
        elif size >= MIN_UNIQUE:
            break
    return reach


def in_repeats(assembly: Assembly, column: Int64s, cover: Int64s) -> Flags:
    """Which columns lie in a known repeat, or are so deep in reads that two copies may lie on them."""
    found, lengths, layers = in_known_repeats(assembly, column), assembly.sequences.lengths, assembly.layers
    contig = np.searchsorted(assembly.sequences.offsets, column, "right") - 1
    rows = pairwise(np.searchsorted(layers.contig, np.arange(len(lengths) + 1, dtype=np.int32)))
    depths = np.array([(layers.stop[first:last] - layers.start[first:last]).sum() for first, last in rows]) / lengths
    alone = np.array([c.left_end in OWN_MOLECULE and c.right_end in OWN_MOLECULE for c in assembly.contigs])
    one_copy = np.where(alone & (lengths >= MIN_MOLECULE), depths, weighted_median(depths, lengths))
    if assembly.profile is None or assembly.profile.even:
        return found | (cover >= COLLAPSED * one_copy[contig])
    return found | (depths >= COLLAPSED * one_copy)[contig]


def without_stray_copies(variants: tuple[Variant, ...], offsets: Int64s) -> tuple[Variant, ...]:
    """The ordered variants, with a filter on those that crowd into a few short stretches.

    A second strain differs all over. A crowd comes from a copy in thinner DNA that no contig holds, as a plant's
    mitochondrion has of its plastid.
    """
    column = np.array([offsets[v.contig] + v.position for v in variants], np.int64)
    sites = column[np.array([not {Filter.HOMOPOLYMER, Filter.MOTIF} & set(v.filters) for v in variants], bool)]
    events = sites[np.diff(sites, prepend=-ONE_EVENT) >= ONE_EVENT]
    others = np.searchsorted(events, column + NEARBY) - np.searchsorted(events, column - NEARBY) - 1
    chance = min(2 * NEARBY / offsets[-1], 1)
    crowded = others >= MIN_CROWDING * chance * len(events)
    crowded &= surprise(others, len(events), chance, STEADY) >= CROWDED
    return tuple(
        replace(v, filters=(*v.filters, str(Filter.REPEAT)))
        if is_crowded and v.share < MAX_STRAY_SHARE and Filter.REPEAT not in v.filters
        else v
        for v, is_crowded in zip(variants, crowded.tolist(), strict=True)
    )
