"""Alignments as a pileup: one row for each aligned base."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.align.mapping import Alignments
from assembler.model.assembly import DELETION, INSERTION, MATCH
from assembler.model.sequences import KNOWN, Int64s, Sequences, ranges
from assembler.reads.gathering import picked

GAP = 4  # the allele of a deleted base
END_MARGIN = 5  # bases at an alignment's end, where a gap passes for a mismatch


class Pileup(NamedTuple):
    """Parallel arrays: which alignment shows which allele (a base code or GAP) at which position."""

    row: Int64s  # of the alignments
    position: Int64s  # on the target
    own: Int64s  # on the fragment
    allele: Int64s


def pile_up(reads: Sequences, found: Alignments) -> Pileup:
    """A row for each known base and each deletion in the alignments, except near an alignment's ends."""
    kind, size, offsets = found.cigar & 15, (found.cigar >> 4).astype(np.int64), found.cigar_offsets
    row = np.repeat(np.arange(len(found)), np.diff(offsets))

    def begins(used: Int64s, first: np.ndarray) -> Int64s:
        before = np.cumsum(used) - used
        return before - before[offsets[:-1]][row] + first[row]

    on_target = size * (kind != INSERTION)
    position = ranges(begins(on_target, found.start), on_target)
    own = ranges(begins(size * (kind != DELETION), found.fragment_start), on_target)
    row, matched = np.repeat(row, on_target), np.repeat(kind == MATCH, on_target)
    distinct, read = np.unique(found.fragment.astype(np.int64) >> 1, return_inverse=True)
    reads, read, fragment = picked(reads, distinct), read[row], found.fragment[row]
    at = np.where(fragment & 1, reads.offsets[read + 1] - 1 - own, reads.offsets[read] + own)
    calls = reads.calls[np.where(matched, at, 0)]
    inside = (position >= found.start[row] + END_MARGIN) & (position < found.stop[row] - END_MARGIN)
    sound, allele = inside & (~matched | (calls >= KNOWN)), np.where(matched, calls & 3 ^ 3 * (fragment & 1), GAP)
    return Pileup(row[sound], position[sound], own[sound], allele[sound])
