"""How a dataset's reads were read. With it, a later load treats the stored reads as it would have treated the files."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from assembler.model.platforms import Platform
from assembler.model.sequences import Sequences


class Tier(IntEnum):
    """The kinds of input, in the order in which a dataset holds them."""

    LIBRARY = 0  # of -1 and -2
    LONG = 1
    OTHER = 2


@dataclass(frozen=True)
class StoredLot:
    """Consecutive reads that were trimmed alike."""

    label: str
    tier: Tier
    platform: Platform
    first: int
    stop: int
    head: tuple[int, int]  # the range of reads from which the trimming was chosen
    few: bool = False  # so few long reads that the next such file joins their read group
    # The path and the reads of each file, if the reads of a later file may be their mates or be trimmed with them.
    files: tuple[tuple[str, int], ...] = ()
    in_pool: bool = False  # whether those files were paired by name


@dataclass(frozen=True)
class Recipe:
    """What the files said that the table of reads does not hold."""

    lots: tuple[StoredLot, ...]
    vectors: tuple[str, ...] = ()
    ungraded: tuple[int, ...] | None = None  # start, stop, start, ... of the reads whose qualities say nothing
    headers: Sequences | None = None  # of the last lot, if it is a pool and they hold more than the names
    notes: tuple[str, ...] = ()  # on the files. Those on trimming are made again.
