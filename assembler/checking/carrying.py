"""Turns each contig to read as the map does, and carries the map's features over to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from assembler.checking.effects import arcs
from assembler.checking.projection import Projection
from assembler.checking.views import masks_of_calls, masks_of_letters
from assembler.model.check import Block
from assembler.model.maps import Feature, MapRecord, Span
from assembler.model.sequences import Calls, Int64s, reverse_complement

POSITIONAL = ("transl_except", "anticodon", "rpt_unit_range", "tag_peptide")  # their values are places on the map
CHANGED = "note", "differs from the map"


@dataclass(frozen=True)
class Turn:
    """The strand on which a contig is written, and for a circle the base of the contig that comes first."""

    length: int
    circular: bool
    forward: bool = True
    first: int = 0

    @staticmethod
    def of(length: int, circular: bool, blocks: Sequence[Block]) -> Turn:
        """The strand of most of the blocks, from the first base of the map that the contig has on that strand."""
        forward = sum(block.length if block.forward else -block.length for block in blocks) >= 0
        if not circular or not blocks:
            return Turn(length, circular, forward, 0 if forward else length - 1)
        lead = min((block for block in blocks if block.forward == forward), key=lambda block: block.start)
        return Turn(length, circular, forward, lead.contig_start + (0 if forward else lead.length - 1))

    def positions(self, on_contig: Int64s) -> Int64s:
        return (on_contig - self.first if self.forward else self.first - on_contig) % self.length

    def calls(self, calls: Calls) -> Calls:
        if self.forward:
            return np.roll(calls, -self.first)
        return np.roll(reverse_complement(calls), self.first + 1)

    def spans(self, start: int, stop: int) -> tuple[Span, ...]:
        """A range of the contig as it is written: in two parts, if it now runs over the origin."""
        low = start - self.first if self.forward else self.first + 1 - stop
        low = low % self.length if self.circular else low
        high = low + min(stop - start, self.length)
        return (Span(low, high),) if high <= self.length else (Span(low, self.length), Span(0, high - self.length))


def carry_features(record: MapRecord, blocks: Sequence[Block], turn: Turn, calls: Calls) -> Iterator[Feature]:
    """The features of which a contig has any base, at their places on the turned contig."""
    pairs = Projection(blocks)
    index, places, forward = (
        pairs.index_of_map(len(record)),
        turn.positions(pairs.on_contig),
        pairs.forward == turn.forward,
    )
    held = masks_of_calls(calls[pairs.on_contig] ^ np.where(pairs.forward, 0, 3).astype(np.uint8))
    agrees = held & masks_of_letters(record.letters)[pairs.on_map] != 0
    for feature in record.features:
        if feature.kind == "source":
            continue
        spans, kept = [], []
        for arc in arcs(feature, len(record)):
            own = index.take(np.arange(arc.start, max(arc.stop, arc.start + 1)), mode="wrap")
            kept.append(own if arc.forward else own[::-1])
            if len(found := own[own >= 0]):
                arc = arc._replace(open_start=arc.open_start or own[0] < 0, open_stop=arc.open_stop or own[-1] < 0)
                spans += _moved(arc, places[found], forward[found])
        if spans:
            chosen = np.concatenate(kept)
            sizes = [sum(span.stop - span.start for span in parts) for parts in (spans, feature.spans)]
            whole = (
                sizes[0] == sizes[1]
                and (chosen >= 0).all()
                and agrees[chosen].all()
                and np.ptp(forward[chosen] * 1) == 0
            )
            yield replace(
                feature, spans=tuple(spans), qualifiers=_qualifiers(feature, bool(whole), int(np.argmax(chosen >= 0)))
            )


def _moved(arc: Span, places: Int64s, forward: np.ndarray) -> list[Span]:
    """An arc's spans on the contig, given where its bases lie. It breaks at an inversion's edge and at the origin."""
    breaks = np.flatnonzero((forward[1:] != forward[:-1]) | ((np.diff(places) > 0) != forward[1:])) + 1
    spans = []
    for first, last in zip([0, *breaks.tolist()], [*breaks.tolist(), len(places)], strict=True):
        low, high = sorted((int(places[first]), int(places[last - 1])))
        along = bool(forward[first])
        is_open = bool(arc.open_start) and first == 0, bool(arc.open_stop) and last == len(places)
        start, stop = (low, high + 1) if arc.stop > arc.start else (low + (not along),) * 2
        spans.append(Span(start, stop, arc.forward == along, *(is_open if along else is_open[::-1])))
    return spans if arc.forward else spans[::-1]


def _qualifiers(feature: Feature, whole: bool, lost: int) -> tuple[tuple[str, str | None], ...]:
    """The qualifiers that still hold for a feature that has lost this many bases at its 5' end."""
    stale = POSITIONAL if whole else (*POSITIONAL, "translation", *["codon_start"] * (lost > 0))
    kept = tuple(pair for pair in feature.qualifiers if pair[0] not in stale)
    if lost and feature.kind == "CDS":
        kept += (("codon_start", str((int(feature.value("codon_start") or 1) - 1 - lost) % 3 + 1)),)
    return kept if whole else (*kept, CHANGED)
