"""Counts, strand by strand, how the placed reads differ from the contigs.

A column is a base of the contigs laid end to end. An allele is a base (0 to 3) or one of four kinds of indel, which is
counted at the first column that it could be aligned to.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.align.mapping import prefetch_read
from assembler.model.assembly import DELETION, INSERTION, MATCH, Layers
from assembler.model.sequences import KNOWN, Calls, Int32s, Int64s, Sequences, bases_of
from assembler.restoration.pileup import END_MARGIN
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64

ONE_DELETED, MORE_DELETED, ONE_INSERTED, MORE_INSERTED, ALLELES = 4, 5, 6, 7, 8


class Pile(NamedTuple):
    """The contigs, the reads and their layers, as plain arrays for the kernels."""

    bases: Calls
    contig_offsets: Int64s
    calls: Calls
    read_offsets: Int64s
    contig: Int32s
    fragment: Int32s
    start: Int32s
    stop: Int32s
    edits: Int32s
    cigar_offsets: Int64s
    cigar: Int32s

    @staticmethod
    def of(contigs: Sequences, reads: Sequences, layers: Layers) -> Pile:
        columns = layers.contig, layers.fragment_id, layers.start, layers.stop, layers.edits
        contig, fragment, start, stop, edits = (np.require(c, np.int32, ["C", "W"]) for c in columns)
        return Pile(
            bases_of(contigs.calls), contigs.offsets, reads.calls, reads.offsets, contig, fragment, start, stop, edits,
            layers.cigar_offsets, layers.cigar,
        )  # fmt: skip

    def rows_on(self, first: int, last: int) -> Int64s:
        """The rows of the layers that may touch the columns from `first` up to `last`."""
        contigs = np.searchsorted(self.contig_offsets, [first, last - 1], "right").astype(np.int32) - 1
        own = slice(np.searchsorted(self.contig, contigs[0]), np.searchsorted(self.contig, contigs[1], "right"))
        origin, end = self.contig_offsets[self.contig[own]], self.contig_offsets[1:][self.contig[own]]
        stop = origin + self.stop[own]
        return own.start + np.flatnonzero((origin + self.start[own] < last) & (stop > first) | (stop > end))


class Counts(NamedTuple):
    """Of a range of columns. Nothing counts within END_MARGIN of an alignment's end."""

    cover: Int32s  # reads, by strand and column
    alleles: Int32s  # those that differ from the contig, by strand, column and allele
    reach: Int32s  # by column and allele - ONE_DELETED: the sum of the columns over which each indel could lie
    cells: Int64s  # column * ALLELES + allele, ascending, for each allele that some read has


def count_alleles(pile: Pile, rows: Int64s, first: int, last: int, min_quality: int) -> Counts:
    """The counts of these rows on the columns from `first` up to `last`. A base counts from `min_quality` up."""
    size = last - first
    steps, alleles = np.zeros((2, size + 1), np.int32), np.zeros((2, size, ALLELES), np.int32)
    reach = np.zeros((size, ALLELES - ONE_DELETED), np.int32)
    _count(pile, rows, int(first), max(min_quality << 2, KNOWN), steps, alleles, reach)
    cells = np.flatnonzero(np.logical_or(alleles[0], alleles[1]))
    return Counts(np.cumsum(steps[:, :-1], axis=1, dtype=np.int32), alleles, reach, cells)


@inner_kernel
def _call_at(read: Calls, reverse: int, at: int) -> int:
    return int64(read[len(read) - 1 - at] ^ 3) if reverse else int64(read[at])


@inner_kernel
def _slide(contig: Calls, read: Calls, reverse: int, kind: int, size: int, q: int, t: int, step: int, room: int) -> int:
    """By how many bases, up to `room`, an indel at read[q] and contig[t] can move to the left (-1) or right (1)."""
    for moved in range(room):
        shift = moved if step > 0 else -1 - moved
        if kind == DELETION:
            other = int64(contig[(t + size + shift) % len(contig)])
        else:
            other = _call_at(read, reverse, q + shift % size) & 3
        if other != contig[(t + shift) % len(contig)]:
            return moved
    return max(room, 0)


@hot_kernel
def _count(  # noqa: C901
    pile: Pile, rows: Int64s, first: int, least_call: int, steps: Int32s, alleles: Int32s, reach: Int32s
) -> None:  # fmt: skip
    columns = len(reach)
    for row in rows:
        prefetch_read(pile.calls, pile.read_offsets, pile.fragment, row)
        contig = pile.bases[pile.contig_offsets[pile.contig[row]] : pile.contig_offsets[pile.contig[row] + 1]]
        origin, length = pile.contig_offsets[pile.contig[row]] - first, len(contig)
        low, high = int64(pile.start[row] + END_MARGIN), int64(pile.stop[row] - END_MARGIN)
        reverse = int64(pile.fragment[row] & 1)
        for lap in range(0, high, length):
            begin, end = max(origin + max(low - lap, 0), 0), min(origin + min(high - lap, length), columns)
            if begin < end:
                steps[reverse, begin] += 1
                steps[reverse, end] -= 1
        if not pile.edits[row]:
            continue
        read = pile.calls[pile.read_offsets[pile.fragment[row] >> 1] : pile.read_offsets[(pile.fragment[row] >> 1) + 1]]
        q, t = int64(0), int64(pile.start[row])
        for element in pile.cigar[pile.cigar_offsets[row] : pile.cigar_offsets[row + 1]]:
            kind, size = int64(element & 15), int64(element >> 4)
            if kind == MATCH:
                at = max(t, low) % length
                for i in range(max(low - t, 0), min(high - t, size)):
                    call = _call_at(read, reverse, q + i)
                    if call & 3 != contig[at] and call >= least_call and 0 <= origin + at < columns:
                        alleles[reverse, origin + at, call & 3] += 1
                    at = at + 1 if at + 1 < length else 0
            elif kind in (DELETION, INSERTION):
                left = _slide(contig, read, reverse, kind, size, q, t, int64(-1), t - pile.start[row])
                column = origin + (t - left) % length
                if low <= t - left < high and 0 <= column < columns:
                    allele = (ONE_DELETED if kind == DELETION else ONE_INSERTED) + (size > 1)
                    right = _slide(contig, read, reverse, kind, size, q, t, int64(1), pile.stop[row] - t)
                    alleles[reverse, column, allele] += 1
                    reach[column, allele - ONE_DELETED] += left + right + size * (kind == DELETION)
            q += size * (kind != DELETION)
            t += size * (kind in (MATCH, DELETION))
