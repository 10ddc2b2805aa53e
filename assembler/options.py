"""The settings of the algorithms. None means: estimate it from the reads."""

from __future__ import annotations

from dataclasses import dataclass

LONGEST_TUPLE = 31  # two bits a base, in a signed 64-bit key
SHORTEST_TUPLE = 3  # the size in the figures of Li (2008)


@dataclass(frozen=True)
class TupleOptions:
    tuple_size: int | None = None
    min_multiplicity: int | None = None
    coverage: float | None = None
    error_rate: float | None = None
    genome_size: int | None = None


@dataclass(frozen=True)
class TraverseOptions:
    min_multiplicity: int | None = None
    coverage: float | None = None
    genome_size: int | None = None
    insert_size: int | None = None
    repeat_confidence: float = 0.9
    copies: tuple[tuple[str, float], ...] = ()  # (repeat name, the count that the user knows)
    confirmed_only: bool = False
    keep_faint: bool = False
