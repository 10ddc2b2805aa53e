"""The rows for the second alleles of a contig, moved to the map's places and strand."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.checking.changes import Change
from assembler.checking.placed import PlacedContig
from assembler.checking.views import letters_of, masks_of_letters, other_strand
from assembler.checking.wording import change_words, some_have
from assembler.model.check import Difference, Kind
from assembler.model.maps import MapRecord
from assembler.model.variant import Variant


def variant_change(placed: PlacedContig, variant: Variant, record: MapRecord) -> Change | None:
    """A second allele's row, on the map's strand. None if the map's ambiguous bases allow it."""
    same = int(not variant.is_substitution and variant.ref[0] == variant.alt[0])
    ref, alt, low = variant.ref[same:], variant.alt[same:], variant.position + same
    if ref and alt and not variant.is_substitution and ref[-1] == alt[-1]:  # at a contig's first base
        ref, alt = ref[:-1], alt[:-1]
    pairs = placed.pair_of.take(np.arange(low - (not ref), low + max(len(ref), 1)), mode="wrap")
    on_map = bool((pairs >= 0).all())
    if not on_map and not placed.is_aligned(low):
        return None
    if not (placed.pairs.forward[pairs[0]] if on_map else placed.alignment.on_contig.forward):
        ref, alt, pairs = *(letters_of(other_strand(masks_of_letters(text))) for text in (ref, alt)), pairs[::-1]
    kind = Kind.SUBSTITUTION if len(ref) == len(alt) else Kind.DELETION if len(ref) > len(alt) else Kind.INSERTION
    counts = variant.alt_forward + variant.alt_reverse, variant.ref_forward + variant.ref_reverse
    row = Difference(Kind.MIXED, placed.record, 0, 0, "", "", *counts, round(variant.share, 3))
    row = replace(row, contig=placed.contig, contig_start=low, contig_stop=low + len(ref))
    if not on_map:
        at, words = placed.boundary_on_map(low), f"{change_words(kind, ref, alt)} within inserted bases"
        return Change(replace(row, start=at, stop=at, description=some_have(variant.share, words)))
    start, slack = int(placed.pairs.on_map[pairs[0]]) + (not ref), 0
    if not (ref and alt):
        start, moved, slack = _leftmost(record, start, ref or alt, len(ref))
        ref, alt = moved * bool(ref), moved * bool(alt)
    expected = "".join(record.letters[at % len(record)] for at in range(start, start + len(ref)))
    if kind == Kind.SUBSTITUTION and (masks_of_letters(expected) & masks_of_letters(alt)).all() and expected != alt:
        return None
    words = some_have(variant.share, change_words(kind, expected, alt))
    row = replace(row, start=start, stop=start + len(ref), expected=expected, found=alt, description=words)
    return Change(row, kind, slack)


def _leftmost(record: MapRecord, start: int, indel: str, removed: int) -> tuple[int, str, int]:
    """The leftmost start of an indel on the map, its bases there, and how far it can slide to the right."""
    letters, length = record.letters, len(record)
    lowest, highest = (start - length, start + length) if record.circular else (0, length)
    while start > lowest and letters[(start - 1) % length] == indel[-1]:
        start, indel = start - 1, indel[-1] + indel[:-1]
    slack = 0
    while (
        start + removed + slack < highest and letters[(start + removed + slack) % length] == indel[slack % len(indel)]
    ):
        slack += 1
    return start % length if record.circular else start, indel, slack
