"""Finds the extent of a tandem array, and names a repeat by its bases."""

from __future__ import annotations

import zlib

import numpy as np
from numpy.typing import NDArray

from assembler.model.sequences import Calls, reverse_complement

MISMATCH_COST = 5  # copies at 95% identity still gain, and unrelated sequence soon loses
NAME_BASES = 24


def periodic_extent(calls: Calls, at: int, period: int) -> tuple[int, int]:
    """The start and stop of the tandem array with this period that contains position `at`."""
    score = 1 - (MISMATCH_COST + 1) * ((calls[:-period] ^ calls[period:]) & 3 != 0).view(np.int8)
    return at - _best_reach(score[:at][::-1]), at + _best_reach(score[at:]) + period


def _best_reach(score: NDArray[np.int8]) -> int:
    """How many of the first scores have the highest sum."""
    sums = np.zeros(len(score) + 1, np.int32)
    np.cumsum(score, dtype=np.int32, out=sums[1:])
    return int(sums.argmax())


def least_window(calls: Calls, size: int) -> tuple[int, int]:
    """The start and the key of the alphabetically first window of a circle."""
    bases = np.resize(calls & 3, len(calls) + size)
    starts, key = np.arange(len(calls)), 0
    for i in range(size):
        column = bases[starts + i]
        starts, key = starts[column == column.min()], key << 2 | int(column.min())
    return int(starts[0]), key


def repeat_name(unit: Calls) -> str:
    """A name such as r600_1f3a, which is the same for either strand of a unit and for any rotation of it."""
    key = min(least_window(strand, NAME_BASES)[1] for strand in (unit, reverse_complement(unit)))
    return f"r{len(unit)}_{zlib.crc32(key.to_bytes(8, 'big')) & 0xFFFF:04x}"
