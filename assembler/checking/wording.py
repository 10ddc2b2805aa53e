"""Plain words for differences and their places."""

from __future__ import annotations

from assembler.model.check import Difference, Kind
from assembler.model.maps import Map

MAX_SPELLED = 12  # bases that a description spells out; more are counted


def bases(count: int) -> str:
    return f"{count:,} base" + "s" * (count != 1)


def _spelled(letters: str) -> str:
    return letters if len(letters) <= MAX_SPELLED else bases(len(letters))


def change_words(kind: Kind, expected: str, found: str) -> str:
    """Such as "substitution of G for A", or "deletion of 7,000 bases"."""
    if kind == Kind.INVERSION:
        return f"inversion of {bases(len(expected))}"
    if expected and found:
        return (
            f"{_spelled(expected)} replaced by {_spelled(found)}"
            if kind != Kind.SUBSTITUTION or len(found) > MAX_SPELLED
            else f"{expected}>{found}"
        )
    return f"{kind} of {_spelled(expected or found)}"


def some_have(share: float, words: str) -> str:
    return f"{words} in {share:.0%} of the reads"


def place_words(difference: Difference, map: Map) -> str:
    """Its place as a map editor counts, from 1: 120, 120..180, or 120^121 between two bases. Empty if it has none."""
    if difference.record is None or difference.start is None or difference.stop is None:
        return ""
    record, start, stop = map.records[difference.record], difference.start, difference.stop
    first, last = start % len(record) + 1, (stop - 1) % len(record) + 1
    if start == stop:
        return f"{last}^{first}" if record.circular else f"{start}^{start + 1}"
    return str(first) if stop - start == 1 else f"{first}..{last}"
