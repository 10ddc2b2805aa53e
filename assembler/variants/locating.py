"""Finds where in each read a few windows of the contigs lie."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.model.assembly import DELETION, MATCH
from assembler.model.sequences import Int64s
from assembler.restoration.pileup import END_MARGIN
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64
from assembler.variants.counting import Pile


class Spans(NamedTuple):
    """One entry for each time that a read holds a whole window, away from the ends of its alignment."""

    window: Int64s
    row: Int64s  # of the layers
    start: Int64s  # the fragment's bases from the window's first column to its last; none if all are deleted
    stop: Int64s
    margin: Int64s  # columns from the window to the nearer end of the alignment


def locate(pile: Pile, rows: Int64s, columns: Int64s, sizes: Int64s, room: int) -> Spans:
    """The spans of these rows over windows that start at the ascending `columns`. `room` is a guess at their number."""
    while True:
        found = np.empty((room, len(Spans._fields)), np.int64)
        room = _locate(pile, rows, np.ascontiguousarray(columns), np.ascontiguousarray(sizes), found)
        if room <= len(found):
            return Spans(*found[:room].T)


@inner_kernel
def _advance(pile: Pile, element: int, q: int, t: int, position: int) -> tuple[int, int, int]:
    """From the CIGAR element that starts at read[q] and contig[t], on to the one that holds `position`."""
    while True:
        kind, size = pile.cigar[element] & 15, int64(pile.cigar[element] >> 4)
        if kind in (MATCH, DELETION):
            if position < t + size:
                return element, q, t
            t += size
        q += size * (kind != DELETION)
        element += 1


@inner_kernel
def _first_from(columns: Int64s, column: int) -> int:
    """As `np.searchsorted`, which takes numba as long to compile as all the rest here."""
    low, high = 0, len(columns)
    while low < high:
        middle = low + high >> 1
        low, high = (middle + 1, high) if columns[middle] < column else (low, middle)
    return low


@hot_kernel
def _locate(pile: Pile, rows: Int64s, columns: Int64s, sizes: Int64s, found: Int64s) -> int:
    """Fill `found` as far as it goes, and return the number of spans."""
    count = int64(0)
    for row in rows:
        origin, end = pile.contig_offsets[pile.contig[row]], pile.contig_offsets[pile.contig[row] + 1]
        low, high = pile.start[row] + END_MARGIN, pile.stop[row] - END_MARGIN
        element, q, t = pile.cigar_offsets[row], int64(0), int64(pile.start[row])
        for lap in range(0, high, end - origin):
            for window in range(_first_from(columns, origin + max(low - lap, 0)), len(columns)):
                first = columns[window] - origin + lap
                last = first + sizes[window] - 1
                if first >= high or columns[window] >= end:
                    break
                if last >= high:
                    continue
                if count < len(found):
                    element, q, t = _advance(pile, element, q, t, first)
                    final, final_q, final_t = _advance(pile, element, q, t, last)
                    found[count, 0], found[count, 1] = window, row
                    found[count, 2] = q + (first - t) * (pile.cigar[element] & 15 == MATCH)
                    found[count, 3] = final_q + (last + 1 - final_t) * (pile.cigar[final] & 15 == MATCH)
                    found[count, 4] = min(first - pile.start[row], pile.stop[row] - 1 - last)
                count += 1
    return count
