"""Chooses the long reads that make the layout: the best at each place, up to a fixed depth.

The depth is counted place by place, so a deep plasmid is thinned while a thin one beside it keeps every read.
"""

from __future__ import annotations

import numpy as np

from assembler.align.chaining import is_junk
from assembler.model.dataset import Dataset
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Calls, Flags, Floats, Int32s, Int64s
from assembler.restoration.placement import ReadPlacement
from assembler.runtime.kernels import hot_kernel

LAYOUT_DEPTH = 24  # the least at each place; chance then leaves no gap, and every repeat's other copies show
MIN_SEEN = 8  # times that a tuple is seen before its place counts as covered, however noisy the reads
SHORTEST = 0.1  # of the usual length; a shorter read would only lie within others
UNEXPLAINED = 0.15  # of a read, that its best piece leaves out; a ragged end is less
ATTESTED = 3  # times the solid multiplicity: about half a copy's, which no error reaches
ERROR_SHARE = 0.1  # of the mean multiplicity along a read; where it is very deep, errors are solid but stay under this
MAX_DEPTHS = 6  # times the layout's depth, from which not even a junction earns a read its place
SAMPLING = 8  # one tuple in this many stands for the rest


@hot_kernel
def _flag_junk(calls: Calls, offsets: Int64s, junk: Flags) -> None:
    for read in range(len(junk)):
        junk[read] = is_junk(calls[offsets[read] : offsets[read + 1]])


@hot_kernel
def grade_reads(
    offsets: Int64s, first_row: Int32s, length: Int32s, multiplicity: Int32s, solid: int, least: Floats, true: Int64s
) -> None:
    """Give each read the least multiplicity of a true tuple where it lies, and count its tuples that have it."""
    for read in range(len(least)):
        total = count = 0
        for run in range(offsets[read], offsets[read + 1]):
            for row in range(first_row[run], first_row[run] + length[run]):
                total, count = total + multiplicity[row], count + 1
        least[read], true[read] = max(solid, ERROR_SHARE * total / max(count, 1)), 0
        for run in range(offsets[read], offsets[read + 1]):
            for row in range(first_row[run], first_row[run] + length[run]):
                true[read] += multiplicity[row] >= least[read]


@hot_kernel
def take_while_new(
    order: Int64s, offsets: Int64s, first_row: Int32s, length: Int32s, multiplicity: Int32s, least: Floats,
    attested: int, enough: Floats, seen: Int32s, taken: Flags,
) -> None:  # fmt: skip
    """Take each read, in this order, if most of its true sampled tuples are new, or any `attested` one is.

    A tuple is new until it is in `enough` of the reads taken. One is all that the junction of two repeat copies has.
    """
    for read in order:
        count = new = crowded = junctions = 0
        for counting in range(2):
            for run in range(offsets[read], offsets[read + 1]):
                for row in range(-(-first_row[run] // SAMPLING), -(-(first_row[run] + length[run]) // SAMPLING)):
                    if multiplicity[row] >= least[read]:
                        count, new = count + 1, new + (seen[row] < enough[read])
                        crowded += seen[row] >= MAX_DEPTHS * enough[read]
                        junctions += multiplicity[row] >= attested and seen[row] < enough[read]
                    seen[row] += counting
            if not counting and 2 * new < count and (not junctions or 2 * crowded > count):
                break
            taken[read] = True


def choose_reads(dataset: Dataset, profile: SampleProfile) -> Int64s:
    """The reads for the layout. A read's share of true tuples is its quality, so it needs no qualities of its own."""
    reads, runs, multiplicity = dataset.reads.sequences, dataset.tuples.runs, dataset.tuples.multiplicity
    lengths, junk = reads.lengths, np.zeros(len(reads), bool)
    _flag_junk(reads.calls, reads.offsets, junk)
    first_row = (runs.tuple_id >> 1) - (runs.tuple_id & 1) * (runs.length - 1)
    least, true = np.empty(len(reads)), np.empty(len(reads), np.int64)
    grade_reads(runs.offsets, first_row, runs.length, multiplicity, profile.min_multiplicity, least, true)
    intact = true / np.maximum(lengths, 1)
    # Reads beyond the usual length gain nothing by it, or dimers and chimeras would crowd out the rest.
    merit = np.minimum(lengths, profile.read_length) * intact
    order = np.argsort(-merit, kind="stable")
    order = order[((true > 0) & ~junk & (lengths >= SHORTEST * profile.read_length))[order]]
    sampled, attested = multiplicity[::SAMPLING].copy(), ATTESTED * profile.min_multiplicity
    taken, seen = np.zeros(len(reads), bool), np.zeros(len(sampled), np.int32)
    enough = np.maximum(LAYOUT_DEPTH * intact, MIN_SEEN)
    take_while_new(order, runs.offsets, first_row, runs.length, sampled, least, attested, enough, seen, taken)
    return np.flatnonzero(taken)


def unexplained_reads(placement: ReadPlacement) -> Flags:
    """A mask of the reads that no one piece explains, unless it goes right round a circle or off a draft's end."""
    found, lengths = placement.alignments, placement.reads.sequences.lengths
    read, size, left = found.fragment >> 1, placement.lengths[found.target], lengths > 0
    linear = np.array([not draft.circular for draft in placement.drafts], bool)[found.target]
    before = found.fragment_start * ~(linear & (found.start == 0))
    after = (lengths[read] - found.fragment_stop) * ~(linear & (found.stop == size))
    left[read] = (before + after > UNEXPLAINED * lengths[read]) & (
        found.stop - found.start < (1 - UNEXPLAINED / 4) * size
    )
    return left
