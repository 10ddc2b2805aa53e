"""Places on contigs, and how commands and files write them. Written bases count from 1, and include both ends."""

from __future__ import annotations

from collections.abc import Sized
from typing import NamedTuple

from assembler.model.edit import Claim

NO_BASES = "-"  # as the bases of `asm edit set`, which then deletes


class Stretch(NamedTuple):
    """A range of a contig. `contig` and `start` count from 0, and `stop` is exclusive."""

    contig: int
    start: int
    stop: int


def contig_name(index: int) -> str:
    return f"contig_{index + 1}"


def end_name(end: int) -> str:
    """End 2i is the right end of contig i, and 2i + 1 its left."""
    return f"{contig_name(end >> 1)}:{'left' if end & 1 else 'right'}"


def range_name(stretch: Stretch) -> str:
    contig, start, stop = stretch
    return f"{contig_name(contig)}:{start + 1}" + f"-{stop}" * (stop != start + 1)


def stretch_name(stretch: Stretch, contig: Sized) -> str:
    """As `range_name`, but a whole contig goes by its name."""
    return contig_name(stretch.contig) if stretch.stop - stretch.start == len(contig) else range_name(stretch)


def claim_range(claim: Claim, length: int, circular: bool) -> str:
    """A claim's bases, as in 5001-5100. The boundary between two is 5000^5001, as in GenBank, or else left or right."""
    start, stop = claim.start, claim.stop
    if start < stop:
        return f"{start + 1}" + f"-{(stop - 1) % length + 1}" * (stop != start + 1)
    if circular or 0 < start < length:
        return f"{start or length}^{start % length + 1}"
    return "right" if start else "left"
