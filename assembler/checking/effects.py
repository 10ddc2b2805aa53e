"""The features that a difference touches, and what it does to the protein of each CDS."""

from __future__ import annotations

import numpy as np

from assembler.checking.views import Masks, letters_of, masks_of_letters, other_strand
from assembler.model.check import Kind
from assembler.model.maps import Feature, MapRecord, Span

MAX_SPELLED = 8  # amino acids that an effect spells out; more are counted


def arcs(feature: Feature, length: int) -> list[Span]:
    """A feature's spans from 5' to 3', with the two halves of one over the origin made one, which passes `length`."""
    joined: list[Span] = []
    for span in feature.spans:
        low, high = (joined[-1], span)[:: 1 if span.forward else -1] if joined else (span, span)
        if joined and low.forward == high.forward and low.stop == length and high.start == 0:
            joined[-1] = low._replace(stop=length + high.stop, open_stop=high.open_stop)
        else:
            joined.append(span)
    return joined


class Annotator:
    """Answers for one record. `sample` is its bases, into which the caller may write the sample's substitutions."""

    def __init__(self, record: MapRecord) -> None:
        self.record, self.masks = record, masks_of_letters(record.letters)
        self.sample = self.masks.copy()
        rows = [
            (number, arc.start, arc.stop)
            for number, feature in enumerate(record.features)
            if feature.kind != "source"  # it spans the whole record
            for arc in arcs(feature, len(record))
        ]
        self.owner, self.start, self.stop = np.array(rows, np.int64).reshape(-1, 3).T

    def touched(self, start: int, stop: int) -> list[Feature]:
        """The features that have a base of the range, or that an empty range lies within."""
        turns = np.array([[-1], [0], [1]]) * len(self.record)
        hit = ((self.start + turns < stop) & (self.stop + turns > start)).any(axis=0)
        return [self.record.features[number] for number in np.unique(self.owner[hit]).tolist()]

    def names(self, start: int, stop: int) -> tuple[str, ...]:
        return tuple(dict.fromkeys(feature.name for feature in self.touched(start, stop)))

    def effects(self, kind: Kind, start: int, stop: int, found: str, slack: int = 0) -> tuple[str, ...]:
        """The effect on each CDS of putting `found` for a range. An indel could also lie `slack` bases on."""
        # An indel that can slide out of a CDS leaves it as it was.
        still = self.touched(start + slack, stop + slack) if slack else None
        effects = (
            (feature.name, _Coding(feature, self).effect(kind, start, stop, masks_of_letters(found)))
            for feature in self.touched(start, stop)
            if feature.kind == "CDS" and feature.joined and (still is None or feature in still)
        )
        return tuple(dict.fromkeys(f"{name}: {effect}" for name, effect in effects if effect))


class _Coding:
    """The coding bases of one CDS."""

    def __init__(self, feature: Feature, annotator: Annotator) -> None:
        self.annotator, spans = annotator, feature.spans
        skipped = int(feature.value("codon_start") or 1) - 1
        self.positions = np.concatenate([np.arange(s.start, s.stop)[:: 1 if s.forward else -1] for s in spans])[
            skipped:
        ]
        self.forward = np.repeat([s.forward for s in spans], [s.stop - s.start for s in spans])[skipped:]
        self.table = int(feature.value("transl_table") or 1)
        self.has_start = not skipped and not (spans[0].open_start if spans[0].forward else spans[0].open_stop)

    def _bases(self, masks: Masks) -> str:
        own = masks[self.positions]
        return letters_of(np.where(self.forward, own, other_strand(own)[::-1]))

    def _protein(self, bases: str, from_start: bool) -> str:
        from Bio.Data.CodonTable import unambiguous_dna_by_id  # Biopython is slow to import

        table = unambiguous_dna_by_id[self.table]
        code = dict.fromkeys(table.stop_codons, "*") | table.forward_table
        protein = "".join(code.get(bases[at : at + 3], "X") for at in range(0, len(bases) - 2, 3))
        return "M" + protein[1:] if from_start and bases[:3] in table.start_codons else protein

    def _within(self, start: int, stop: int) -> np.ndarray:
        return np.flatnonzero((self.positions - start) % len(self.annotator.record) < stop - start)

    def effect(self, kind: Kind, start: int, stop: int, found: Masks) -> str | None:
        """The change to the protein, in words, or None if no coding base changes."""
        hit = self._within(start, stop) if stop > start else self._within(start - 1, start + 1)[1:]
        if not len(hit):
            return None
        first, last = int(hit[0]), int(hit[-1]) + (stop > start)
        if stop > start and len(hit) == len(self.positions):
            return {Kind.INVERSION: "inverted", Kind.DELETION: "deleted"}.get(kind, "replaced")
        if kind == Kind.INVERSION or last - first != stop - start:
            codons = np.unique(hit // 3) + 1
            lost = f"{len(codons):,} of its {-(-len(self.positions) // 3):,} codons"
            return f"{'inverted in' if kind == Kind.INVERSION else 'loses'} {lost}, from codon {codons[0]:,}"
        own, added = (
            self._bases(self.annotator.masks),
            letters_of(found if self.forward[first] else other_strand(found)),
        )
        # Two substitutions in one codon give one amino acid.
        others = self._bases(self.annotator.sample) if len(added) == last - first else own
        low, high = first - first % 3, last + -last % 3 if len(added) == last - first else len(own)
        # Only a CDS that begins with a start codon has one to lose, or to exchange for another.
        from_start = low == 0 and self.has_start and self._protein(own[:3], True) == "M"
        before = self._protein(own[low:high], from_start)
        after = self._protein(others[low:first] + added + others[last:high], from_start)
        return (
            _change(before, after, low // 3 + 1, (len(added) - last + first) % 3 != 0, from_start) if before else None
        )


def _same_start(one: str, other: str) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(one), len(other)))


def _change(before: str, after: str, number: int, shifted: bool, from_start: bool) -> str:
    """Words for a change of amino acids, of which the first has this number."""
    if before == after and not shifted:
        return f"{before[0]}{number}{before[0]} (silent)" if len(before) == 1 else f"codons from {number} (silent)"
    same = min(_same_start(before, after), len(before) - shifted)
    if from_start and not same:
        return "start codon lost"
    before, after, number = before[same:], after[same:], number + same
    if shifted:
        return f"frameshift at {before[0]}{number}"
    tail = _same_start(before[::-1], after[::-1])
    before, after = before[: len(before) - tail], after[: len(after) - tail]
    outcome = (
        "stop gained"
        if "*" in after and "*" not in before
        else "stop lost"
        if "*" in before and "*" not in after
        else ""
    )
    if len(before) == len(after) == 1:
        return f"{before}{number}{after} ({outcome or 'missense'})"
    old, new = (text if len(text) <= MAX_SPELLED else f"{len(text):,} amino acids" for text in (before, after))
    change = f"{old} replaced by {new}" if before and after else f"{old} deleted" if before else f"{new} inserted"
    return f"{change} at {number} ({outcome or 'in frame'})"
