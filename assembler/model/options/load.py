"""The options of a load: what to read, and how to count its tuples. None means: estimate it from the reads."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from assembler.model.platforms import Platform

MAX_TUPLE_SIZE = 31  # two bits a base, in a signed 64-bit key
MIN_TUPLE_SIZE = 3  # the size in the figures of Li (2008)


@dataclass(frozen=True)
class ReadOptions:
    files: tuple[Path, ...] = ()  # files or folders; "-" is standard input
    mates1: tuple[Path, ...] = ()  # one file for each library
    mates2: tuple[Path, ...] = ()
    interleaved: bool = False  # in `files`, each read is followed by its mate
    trim: bool = True
    vectors: tuple[Path, ...] = ()
    phred_offset: int | None = None  # 33 or 64; None means 33 unless the data rule it out
    platform: Platform | None = None  # None means recognise each read group's; a long one never applies to pairs


@dataclass(frozen=True)
class TupleOptions:
    tuple_size: int | None = None
    min_multiplicity: int | None = None
    coverage: float | None = None
    error_rate: float | None = None
    genome_size: int | None = None
