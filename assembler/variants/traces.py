"""Variants from the signal of Sanger traces: double peaks, and heterozygous indels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from assembler.model.assembly import DELETION, MATCH, Assembly, Layers
from assembler.model.sequences import Calls, Int64s, spell
from assembler.model.trace import Trace
from assembler.model.variant import PEAKS, Filter, Variant
from assembler.reads.peaks import ABOVE_NOISE, Peaks, double_peaks, measure_peaks, noise_around
from assembler.reads.shifts import Shift, doubled_from, find_shift
from assembler.variants.copies import in_known_repeats
from assembler.variants.spelling import normalised

ALONE_SHARE = 0.3  # for a double peak on one strand only: pure traces have stray ones of up to a quarter
SINGLE_SHARE = 0.1  # a clean trace with a lower second peak speaks against an allele
STUTTER_COPIES = 8  # from this many copies of a base or short unit, PCR alone slips enough to double a trace
MAX_STUTTER_UNIT = 4
FLANKS = (2, 8, 25, 60)  # bases around an indel that are tried: the layers may hold its gap elsewhere in a repeat
NOISE_QUALITY = 10  # Phred points for each time that a peak exceeds the noise, which one neighbour in ten reaches
MAX_QUALITY = 60  # that one trace gives
MAX_UNEXPLAINED = 0.25  # of the traces may turn double for no known cause, before they cannot vouch for purity

Allele = tuple[int, int, str, str]  # contig, position, ref and alt


@dataclass(frozen=True)
class _Sighting:
    """A second allele in one trace."""

    fragment: int
    share: float
    quality: float


@dataclass(frozen=True)
class _Laid:
    """A trace on its contig."""

    contig: int
    fragment: int
    places: Int64s  # of each call, or -1; past a circle's length where it runs over the origin


def with_trace_variants(assembly: Assembly, traces: Iterable[tuple[int, Trace]]) -> Assembly:
    """The assembly with the second alleles in the traces of these reads."""
    layers, evidence, total, unexplained = assembly.layers, _Evidence(assembly), 0, 0
    row_of = dict(zip((layers.fragment_id >> 1).tolist(), range(len(layers.contig)), strict=True))
    for read, trace in traces:
        peaks = measure_peaks(trace)
        has_indel = read in row_of and evidence.add(_lay(layers, row_of[read], trace), peaks)
        total, unexplained = total + 1, unexplained + (not has_indel and doubled_from(peaks) is not None)
    variants = {(v.contig, v.position, v.ref, v.alt): v for v in assembly.variants}
    for allele, seen in evidence.sightings.items():
        if allele not in variants or not variants[allele].passed:
            variants[allele] = _judged(assembly, allele, seen, evidence.against(allele))
    legible = 2 * evidence.clean.sum() > len(evidence.clean) and unexplained < MAX_UNEXPLAINED * total
    limit = min(assembly.detectable_share or 1.0, ALONE_SHARE if legible else 1.0)
    return replace(assembly, detectable_share=limit, variants=tuple(variants[key] for key in sorted(variants)))


class _Evidence:
    """What the traces so far show."""

    def __init__(self, assembly: Assembly) -> None:
        self._contigs = assembly.sequences
        self.sightings = defaultdict[Allele, list[_Sighting]](list)
        self.clean = np.zeros(len(self._contigs.calls), bool)  # the columns at which a double peak would show
        self._agreeing: dict[int, Int64s] = {}  # by fragment: its sorted columns with one peak, of the contig's base

    def add(self, laid: _Laid, peaks: Peaks) -> bool:
        """Take in a trace, and return whether it shows an indel. Beyond one, it shows nothing else."""
        contig, noise, shift = self._contigs[laid.contig], noise_around(peaks), find_shift(peaks)
        plain = (laid.places >= 0) & (np.arange(len(noise)) < (shift.start if shift else len(noise)))
        clean, places = plain & (ABOVE_NOISE * noise <= ALONE_SHARE), laid.places % len(contig)
        single, columns = clean & (peaks.share < SINGLE_SHARE), self._contigs.offsets[laid.contig] + places
        agrees = contig[places] & 3 == peaks.first ^ 3 * (laid.fragment & 1)
        self.clean[columns[clean]] = True
        self._agreeing[laid.fragment] = np.sort(columns[single & agrees])
        for call in np.flatnonzero(plain & double_peaks(peaks) | single & ~agrees).tolist():
            own = {peaks.first[call]: 1.0}
            if not single[call]:
                own = {peaks.first[call]: 1 - peaks.share[call], peaks.second[call]: peaks.share[call]}
            ref, quality = spell(contig[places[call]][None]), NOISE_QUALITY * min(own.values()) / noise[call]
            for base, share in own.items():
                if ref != (alt := _spelled(np.array([base]), laid.fragment)) and ref != "N":
                    self.sightings[laid.contig, int(places[call]), ref, alt].append(
                        _Sighting(laid.fragment, share, quality)
                    )
        found = _indel(contig, laid, shift, peaks.first) if shift else None
        if shift and found:
            self.sightings[found[0]].append(_Sighting(laid.fragment, found[1], shift.score))
        return found is not None

    def against(self, allele: Allele) -> list[int]:
        """The fragments that have single peaks of the contig's bases on both sides of an allele, or at it."""
        first = self._contigs.offsets[allele[0]] + allele[1]
        ends, seen = [first, first + _reach(self._contigs[allele[0]], allele)], self.sightings[allele]
        near = (f for f, own in self._agreeing.items() if len(own) and own[0] <= first <= own[-1])
        return [f for f in near if np.isin(ends, self._agreeing[f]).all() and all(s.fragment != f for s in seen)]


def _lay(layers: Layers, row: int, trace: Trace) -> _Laid:
    parts, at = [], int(layers.start[row])
    for element in layers.cigar[layers.cigar_offsets[row] : layers.cigar_offsets[row + 1]].tolist():
        kind, size = element & 15, element >> 4
        if kind != DELETION:
            parts.append(np.arange(at, at + size) if kind == MATCH else np.full(size, -1))
        at += size * (kind in (MATCH, DELETION))
    fragment, places = int(layers.fragment_id[row]), np.full(len(trace.peaks), -1)
    clear = np.concatenate(parts)[:: -1 if fragment & 1 else 1]
    places[trace.clear_start : trace.clear_start + len(clear)] = clear
    return _Laid(int(layers.contig[row]), fragment, places)


def _indel(contig: Calls, laid: _Laid, shift: Shift, first: Int64s) -> tuple[Allele, float] | None:
    """The one of a trace's two alleles that the contig does not hold, with its share."""
    lacking = shift.size * (not shift.keeps_longer)  # bases of the longer allele that have no call
    for flank in FLANKS:
        start, stop = shift.start - flank, shift.start + shift.size + flank - lacking
        if start < 0 or stop > shift.start + len(shift.fits) or min(ends := laid.places[[start, stop - 1]]) < 0:
            continue
        longer = np.append(first[start : shift.start], shift.longer[: shift.size + flank])
        shorter = np.delete(longer, np.s_[flank : flank + shift.size])
        size = int(np.ptp(ends)) + 1
        for kept, other, share in (longer, shorter, 1 - shift.share), (shorter, longer, shift.share):
            if len(kept) == size:
                # Only the indel is taken from the trace, and its flanks from the contig.
                bases = spell(contig.take(range(ends.min(), ends.min() + size), mode="wrap"))
                kept_text, other_text = (_spelled(own, laid.fragment) for own in (kept, other))
                alt = bases[:flank] + other_text[flank:-flank] + bases[-flank:]
                agrees = kept_text[flank - 1 : size - flank + 1] == bases[flank - 1 : size - flank + 1]
                if agrees and (spelled := normalised(contig, int(ends.min()), size, alt)):
                    return (laid.contig, *spelled), share
    return None


def _spelled(bases: Int64s, fragment: int) -> str:
    return "".join("ACGT"[base] for base in (bases[::-1] ^ 3 if fragment & 1 else bases))


def _reach(contig: Calls, allele: Allele) -> int:
    """The columns from an allele's position to the first that lies beyond it however it is aligned."""
    _, position, ref, alt = allele
    if len(ref) == len(alt):
        return 0
    unit, after = max(ref, alt, key=len)[1:], spell(contig[position + 1 : position + 1 + 4 * FLANKS[-1]])
    return 1 + next((i for i, base in enumerate(after) if base != unit[i % len(unit)]), len(after))


def _is_stutter(contig: Calls, allele: Allele) -> bool:
    inserted = max(allele[2:], key=len)[1:]
    unit = (inserted + inserted).find(inserted, 1)  # the length of its shortest repeating part
    return bool(inserted) and unit <= MAX_STUTTER_UNIT and _reach(contig, allele) > STUTTER_COPIES * unit


def _by_strand(fragments: Iterable[int]) -> Int64s:
    return np.bincount(np.fromiter(fragments, np.int64) & 1, minlength=2)


def _judged(assembly: Assembly, allele: Allele, seen: list[_Sighting], against: list[int]) -> Variant:
    """The variant, from the traces that show it and the fragments whose clean traces do not."""
    alt, only_ref = _by_strand(s.fragment for s in seen), _by_strand(against)
    ref = only_ref + _by_strand(s.fragment for s in seen if s.share < 1)
    column = np.array([assembly.sequences.offsets[allele[0]] + allele[1]])
    is_plain = len(allele[2]) != len(allele[3]) or any(min(s.share, 1 - s.share) >= ALONE_SHARE for s in seen)
    filters = {
        Filter.STRAND: bool((only_ref[alt == 0] > 0).any()),
        Filter.HOMOPOLYMER: _is_stutter(assembly.sequences[allele[0]], allele),
        Filter.WEAK: not alt.all() and (not is_plain or only_ref[alt > 0].sum() > len(seen)),
        Filter.REPEAT: bool(in_known_repeats(assembly, column)[0]),
    }
    depth, quality = len(seen) + len(against), sum(min(s.quality, MAX_QUALITY) for s in seen)
    return Variant(
        *allele, round(float(sum(s.share for s in seen)) / depth, 4), depth, int(ref[0]), int(ref[1]), int(alt[0]),
        int(alt[1]), round(float(quality), 1), tuple(str(name) for name, applies in filters.items() if applies), PEAKS,
    )  # fmt: skip
