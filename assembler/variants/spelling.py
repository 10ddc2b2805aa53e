"""Writes a difference the way VCF wants it."""

from __future__ import annotations

from assembler.model.sequences import Calls, spell


def normalised(contig: Calls, start: int, size: int, alt: str) -> tuple[int, str, str] | None:
    """The position, ref and alt of `alt` in place of `size` bases from `start`, trimmed and moved to the left.

    The bases may run over a circle's origin. None if nothing differs, or if what differs lies across the origin.
    """
    ref = spell(contig.take(range(start, start + size), mode="wrap"))
    tail = shared_start(ref[::-1], alt[::-1])
    ref, alt = ref[: len(ref) - tail], alt[: len(alt) - tail]
    head = shared_start(ref, alt)
    start, ref, alt = start + head, ref[head:], alt[head:]
    if ref == alt:
        return None
    if ref or start != len(contig):  # what follows the last base stays there, as the contig may be no circle
        start %= len(contig)
    while start and not (ref and alt) and (before := spell(contig[start - 1 : start])) == (ref or alt)[-1]:
        start, ref, alt = start - 1, ref and before + ref[:-1], alt and before + alt[:-1]
    if len(ref) != len(alt) and start:
        before = spell(contig[start - 1 : start])
        start, ref, alt = start - 1, before + ref, before + alt
    elif len(ref) != len(alt):
        after = spell(contig.take([len(ref)], mode="wrap"))
        ref, alt = ref + after, alt + after
    return (start, ref, alt) if start + len(ref) <= len(contig) else None


def shared_start(one: str, other: str) -> int:
    """The number of letters with which both begin."""
    return next((i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
