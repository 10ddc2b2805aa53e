"""What to read, and how."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    files: tuple[Path, ...] = ()  # files or folders; "-" is standard input
    mates1: tuple[Path, ...] = ()  # one file for each library
    mates2: tuple[Path, ...] = ()
    interleaved: bool = False  # in `files`, each read is followed by its mate
    trim: bool = True
    vectors: tuple[Path, ...] = ()
    phred_offset: int | None = None  # 33 or 64; None means 33 unless the data rule it out
