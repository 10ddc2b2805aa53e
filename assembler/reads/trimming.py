"""Finds each read's clear range: what is left after trimming adapters, low quality, vector and primers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.model.platforms import Platform
from assembler.model.sequences import Int32s, ranges
from assembler.reads import ends, overlaps
from assembler.reads.dimers import without_dimers
from assembler.reads.long_adapters import LongAdapters
from assembler.reads.pairing import PairedRecords, ReadGroup
from assembler.reads.records import PHRED_ZERO, Records
from assembler.reads.screens import Screen
from assembler.reads.tails import find_tails

CAUSES = ("poly_g", "adapter", "quality", "vector", "primer")
MIN_KEPT = 0.1  # of a read group's bases; qualities that leave less are placeholders, or all there is to work with
NOISY_ERROR_RATE = 0.1  # errors for each base, above which few k-mers are free of errors
ADAPTER_SHARE = 0.01  # if more of the reads than this hold an adapter, matches down to SHORT_ADAPTER are trimmed
SHORT_ADAPTER = 3
READS_SAMPLED = 200  # for the warning about noise


@dataclass(frozen=True)
class Trimmed:
    """The clear ranges of a batch, the bases that each read shares with its mate, and trimming totals."""

    start: Int32s
    stop: Int32s
    shared: Int32s
    counts: dict[str, int]


class Trimmer:
    """Chooses the settings for a group of short or Sanger reads from its head, and applies them to each batch."""

    def __init__(self, group: ReadGroup, trim: bool, vectors: Screen | None) -> None:
        self.notes: list[str] = []
        self._trim, self._vectors = trim, vectors
        self._by_quality = True
        self._shortest_adapter = ends.MIN_ADAPTER_MATCH
        self._adapters = overlaps.KNOWN_OVERHANGS
        self._tails: Screen | None = None
        head, mate = group.head.records, group.head.mate
        sizes = head.letters.lengths.astype(np.int32)
        start, stop = np.zeros_like(sizes), sizes
        if trim:
            start, stop = ends.clear_range(head, sizes, True)
            if (stop - start)[head.graded].sum() < MIN_KEPT * sizes[head.graded].sum():
                self._by_quality = False
                self.notes.append(f"{group.label}: trimming by quality would leave almost nothing, so it was not done")
                start, stop = ends.clear_range(head, sizes, False)
            if (ends.before_adapter(head, sizes, ends.MIN_ADAPTER_MATCH) < sizes).sum() > ADAPTER_SHARE * len(head):
                self._shortest_adapter = SHORT_ADAPTER
            self._adapters += overlaps.learn_adapters(head, mate, overlaps.insert_sizes(head, mate, start, stop))
        if (errors := _error_rate(head, start, stop)) > NOISY_ERROR_RATE:
            self.notes.append(
                f"{group.label}: by their qualities {errors:.0%} of the bases are wrong, and reads with more than "
                f"{NOISY_ERROR_RATE:.0%} assemble poorly or not at all"
            )
        if trim and (tails := self._find_tails(group.head)):
            self._tails = Screen.of_tails(tails)
            if listed := ", ".join(tail.decode() for tail in tails if not self._is_vector(tail)):
                self.notes.append(
                    f"{group.label}: trimmed as primer or polylinker, found only at the ends of reads: {listed}"
                )

    def _is_vector(self, tail: bytes) -> bool:
        if self._vectors is None:
            return False
        start, stop = self._vectors.clear(Records.one("", tail, b""), *np.array([[0], [len(tail)]], np.int32))
        return bool(start[0] == stop[0])

    def _before_adapter(self, records: Records, stop: Int32s) -> Int32s:
        return without_dimers(records, ends.before_adapter(records, stop, self._shortest_adapter))

    def _find_tails(self, head: PairedRecords) -> list[bytes]:
        """The primer tails of the reads. Adapters are at read ends too, so they are trimmed first."""
        records = head.records
        size = self._before_adapter(records, ends.before_poly_g(records))
        start, stop = ends.clear_range(records, size, self._by_quality)
        insert = overlaps.insert_sizes(records, head.mate, start, stop)
        through = overlaps.reads_through(records, head.mate, insert, self._adapters)
        size = np.where(through, np.minimum(size, insert), size)
        return find_tails(records, start, np.minimum(stop, size), size)

    def trim(self, part: PairedRecords) -> Trimmed:
        """Trim one batch. Several threads may call this at once."""
        records, mate = part.records, part.mate
        sizes = records.letters.lengths.astype(np.int32)
        start, stop = np.zeros_like(sizes), sizes
        lost = {cause: np.zeros_like(sizes) for cause in CAUSES}

        def cut(cause: str, new_start: Int32s, new_stop: Int32s) -> tuple[Int32s, Int32s]:
            lost[cause] += (stop - start) - (new_stop - new_start)
            return new_start, new_stop

        if self._trim:
            start, stop = cut("poly_g", start, ends.before_poly_g(records))
            start, stop = cut("adapter", start, self._before_adapter(records, stop))
            start, stop = cut("quality", *ends.clear_range(records, stop, self._by_quality))
        insert = overlaps.insert_sizes(records, mate, start, stop)
        if self._trim:
            through = overlaps.reads_through(records, mate, insert, self._adapters)
            start, stop = cut("adapter", start, np.where(through, np.clip(insert, start, stop), stop))
        for cause, screen in (("vector", self._vectors), ("primer", self._tails)):
            if screen:
                start, stop = cut(cause, *screen.clear(records, start, stop))
        return _counted(sizes, start, stop, overlaps.shared_bases(mate, insert, start, stop), lost)


class LongTrimmer:
    """Trims adapters, barcodes and vector from long reads. Their qualities, poor here and there, cut nothing."""

    def __init__(self, group: ReadGroup, platform: Platform, trim: bool, vectors: Screen | None) -> None:
        self._adapters = LongAdapters.of(group.head.records.letters, platform) if trim else None
        self._vectors = vectors

    def trim(self, part: PairedRecords) -> Trimmed:
        """Trim one batch. Several threads may call this at once."""
        records = part.records
        sizes = records.letters.lengths.astype(np.int32)
        start, stop = self._adapters.clear(records.letters) if self._adapters else (np.zeros_like(sizes), sizes)
        insert = stop - start
        if self._vectors:
            start, stop = self._vectors.clear(records, start, stop)
        lost = {cause: np.zeros_like(sizes) for cause in CAUSES}
        lost |= {"adapter": sizes - insert, "vector": insert - (stop - start)}
        return _counted(sizes, start, stop, np.zeros_like(sizes), lost)


def _counted(sizes: Int32s, start: Int32s, stop: Int32s, shared: Int32s, lost: dict[str, Int32s]) -> Trimmed:
    """The clear ranges with their totals. `lost` has the bases that each read lost to each cause."""
    counts = {
        "reads": len(sizes),
        "bases": int(sizes.sum()),
        "bases_kept": int((stop - start).sum()),
        "reads_trimmed": int((stop - start < sizes).sum()),
        "reads_emptied": int(((stop == start) & (sizes > 0)).sum()),
    }
    for cause, bases in lost.items():
        counts |= {f"{cause}_reads": int(np.count_nonzero(bases)), f"{cause}_bases": int(bases.sum())}
    counts["overlapping_pairs"] = int(np.count_nonzero(shared))
    return Trimmed(start, stop, shared, counts)


def _error_rate(head: Records, start: Int32s, stop: Int32s) -> float:
    """The mean error probability that the qualities give for the clear ranges of the first reads."""
    reads = np.flatnonzero(head.graded)[:READS_SAMPLED]
    kept = head.qualities[ranges(head.letters.offsets[reads] + start[reads], (stop - start)[reads])]
    return float(np.mean(10 ** ((PHRED_ZERO - kept.astype(np.float32)) / 10))) if len(kept) else 0.0
