"""Sorts columns by what surrounds them, since errors recur among the same bases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.model.sequences import Calls, Int32s
from assembler.runtime.kernels import hot_kernel

# (bases before the column, bases in all). Four hold Illumina's GGC with the base that it spoils, and Dam's GATC. Five
# hold Dcm's CCWGG, which is about what a nanopore senses at once.
MOTIFS = ((0, 4), (1, 4), (2, 4), (3, 4), (1, 5), (2, 5), (3, 5))
MAX_UNIT = 6  # bases; polymerases hardly slip by longer units
MAX_COPIES = 24  # longer runs are too rare to tell apart


class Contexts(NamedTuple):
    """For each column."""

    base: Calls
    motifs: tuple[Int32s, ...]  # for each of MOTIFS, with two bits a base
    run: Calls  # the length of the homopolymer that starts here, or 0 inside one
    copies: Calls  # the most whole copies of a unit of 2 to MAX_UNIT bases that start here, if 2 or more; else 0


def contexts_of(bases: Calls, first: int, last: int) -> Contexts:
    """The contexts of the columns from `first` up to `last`."""
    margin = MAX_UNIT * MAX_COPIES
    padded = bases.take(np.arange(first - margin, last + margin), mode="wrap")
    words, longest = {0: np.zeros(len(padded), np.int32)}, max(size for _, size in MOTIFS)
    for size in range(1, longest + 1):  # the word of each size that starts at each base
        words[size] = words[size - 1][:-1] << 2 | padded[size - 1 : -1]
    motifs = tuple(words[size][margin - before :][: last - first] for before, size in MOTIFS)
    run, copies = np.zeros((2, last - first), np.uint8)
    _count_copies(padded, margin, run, copies)
    return Contexts(bases[first:last], motifs, run, copies)


@hot_kernel
def _count_copies(bases: Calls, margin: int, run: Calls, copies: Calls) -> None:
    for unit in range(1, MAX_UNIT + 1):
        alike = same = 0  # bases from here on that equal the one a unit further, and the next one
        for at in range(len(bases) - unit - 1, margin - 1, -1):
            alike = (alike + 1) * (bases[at] == bases[at + unit])
            same = (same + 1) * (bases[at] == bases[at + 1])
            if at - margin >= len(run):
                continue
            if unit == 1:
                run[at - margin] = min(alike + 1, MAX_COPIES) * (bases[at - 1] != bases[at])
            elif alike >= unit and same < unit and bases[at - 1] != bases[at - 1 + unit]:
                copies[at - margin] = max(copies[at - margin], min(alike // unit + 1, MAX_COPIES))
