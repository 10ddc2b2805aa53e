"""The rows for the stretches of a record that the contigs do not settle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from assembler.checking.doubts import Doubt, Doubts, describe
from assembler.checking.placed import PlacedContig
from assembler.checking.placing import true_runs
from assembler.checking.wording import bases
from assembler.model.check import Difference, Kind
from assembler.model.maps import MapRecord

MIN_APART = 30  # good bases between two doubtful stretches that keep them two rows; a thin end has many poor bases
MIN_ABSENT = 0.25  # of a stretch that no contig holds, for that to be the reason that its row gives
BESIDE_MIXED = 12  # bases around a mixed place in which its two alleles explain a close vote


def _doubts_on_map(record: MapRecord, contigs: Sequence[PlacedContig]) -> Doubts:
    """The doubts about each base. One contig that is sure of a base settles it, but none settles another's open end."""
    doubts = np.full(len(record), Doubt.NO_CONTIG, np.uint8)
    for placed in contigs:
        own = np.zeros(len(record), np.uint8)
        own[placed.pairs.on_map] = placed.doubts_if_agreeing[placed.pairs.on_contig]
        own, earlier = own[placed.extent], doubts[placed.extent]
        doubts[placed.extent] = np.where((earlier == Doubt.NO_CONTIG) | (own == 0), own, earlier)
    doubts[open_ends(record, contigs)] |= Doubt.OPEN_END.value
    return doubts


def open_ends(record: MapRecord, contigs: Sequence[PlacedContig]) -> list[int]:
    """The bases of the record at which a contig ends, though the record does not."""
    views = [placed.alignment.on_map for placed in contigs if not placed.pile.circular]
    ends = [(view.span(at, at + 1)[0], own) for view in views for at, own in ((0, 0), (view.size - 1, len(record) - 1))]
    return [end for end, own in ends if record.circular or end != own]


def _stretches(doubts: Doubts, circular: bool) -> list[list[int]]:
    stretches: list[list[int]] = []
    for start, stop in true_runs(doubts > 0).tolist():
        if stretches and start - stretches[-1][1] < MIN_APART:
            stretches[-1][1] = stop
        else:
            stretches.append([start, stop])
    if circular and len(stretches) > 1 and stretches[0][0] + len(doubts) - stretches[-1][1] < MIN_APART:
        stretches[-1][1] = stretches.pop(0)[1] + len(doubts)
    return stretches


def uncovered(
    number: int, record: MapRecord, contigs: Sequence[PlacedContig], told: Sequence[Difference]
) -> Iterator[Difference]:
    """A row for each such stretch of record `number`, unless it is just the bases of a row that is `told` already."""
    doubts = _doubts_on_map(record, contigs)
    for row in told:
        if row.kind == Kind.MIXED:
            near = np.add.outer([row.start or 0, row.stop or 0], np.arange(-BESIDE_MIXED, BESIDE_MIXED)) % len(record)
            doubts[near] &= ~np.uint8(Doubt.QUALITY)
    places = {(row.start, row.stop) for row in told if row.kind == Kind.NOT_COVERED}
    for start, stop in _stretches(doubts, bool(record.circular)):
        if (start, stop) not in places:
            own = doubts.take(np.arange(start, stop), mode="wrap")
            absent = (own & Doubt.NO_CONTIG.value) > 0
            why = describe(int(np.bitwise_or.reduce(own if absent.mean() > MIN_ABSENT else own[~absent])))
            row = Difference(
                Kind.NOT_COVERED, number, start, stop, description=f"{bases(stop - start)} not covered: {why}"
            )
            yield beside_contig(row, start, stop, contigs)


def beside_contig(row: Difference, start: int, stop: int, contigs: Sequence[PlacedContig]) -> Difference:
    """The row with the first range of a contig that lies in its stretch, so that its reads can be shown."""
    for block in (block for placed in contigs for block in placed.blocks):
        for turn in 0, contigs[0].map_length:
            low, high = max(start - turn - block.start, 0), min(stop - turn - block.start, block.length)
            if low < high:
                first = block.contig_start + (low if block.forward else block.length - high)
                return replace(row, contig=block.contig, contig_start=first, contig_stop=first + high - low)
    return row
