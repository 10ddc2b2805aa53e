"""The rows for large events that some of the molecules have and that no contig shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from assembler.checking.anchors import AnchorIndex
from assembler.checking.changes import Change
from assembler.checking.coverage import beside_contig, open_ends
from assembler.checking.pile import Pile, Sample
from assembler.checking.placed import PlacedContig
from assembler.checking.split_reads import MIN_AGREEING, MIN_SHARE, SCATTER, Split, find_splits
from assembler.checking.support import LARGE
from assembler.checking.wording import bases, some_have
from assembler.model.assembly import Contig, End
from assembler.model.check import Difference, Kind
from assembler.model.draft import Draft
from assembler.model.maps import MapRecord
from assembler.model.sequences import Flags, Sequences, offsets_of
from assembler.restoration.layers import make_layers
from assembler.restoration.placement import Placer

MAX_DUPLICATED = 0.6  # share; from here up, chance may hide that every molecule has a duplication
MIN_DROP = 0.15  # of the depth; base composition alone moves a plasmid's by about a tenth
MIN_DEVIATIONS = 3  # of the drop from what chance gives; a false alarm only withholds a match
EDGE = 500  # bases beside a repeat in which the depth must step too, so that a slope does not count
REFUTABLE = (Kind.INSERTION, Kind.DELETION, Kind.INVERSION)  # a duplication keeps the map's junctions beside its own


def with_minorities(
    changes: list[Change], record: MapRecord, contigs: Sequence[PlacedContig], foreign: Flags
) -> list[Change]:
    """The rows of a record, and one more for each large event that its reads show and those rows do not.

    `foreign` flags the assembly's contigs that are other molecules.
    """
    if not contigs:
        return changes
    # A mixture breaks the contigs just where its molecules part, and the pieces share out the reads that show it.
    is_broken = bool(open_ends(record, contigs))
    if is_broken or len(contigs) + foreign.sum() < len(foreign):
        for row in _on_record(record, contigs, foreign):
            if is_broken or row.kind == Kind.MIXED:
                changes = _with_row(changes, row, len(record))
        found = []
    else:
        found = [row for placed in contigs for row in _on_contig(placed)]
    for row in *found, *(row for placed in contigs for row in _between_repeats(placed)):
        if not any(c.row.kind == Kind.MIXED and _shares_junction(row, c, len(record)) for c in changes):
            changes = [*changes, Change(row)]
    return changes


def _with_row(changes: list[Change], row: Difference, length: int) -> list[Change]:
    """The rows with one that was found on the record, where the reads also show all that the contigs have."""
    near = [change for change in changes if _shares_junction(row, change, length)]
    # What one contig has is not in every molecule, if other reads follow the map there.
    refuted = [c for c in near if row.kind == Kind.MIXED and c.row.kind in REFUTABLE and c.slack < LARGE]
    return [*(change for change in changes if change not in refuted), Change(row)] if refuted == near else changes


def _shares_junction(row: Difference, change: Change, length: int) -> bool:
    if change.kind == Kind.SUBSTITUTION and change.row.length < LARGE:
        return False
    apart = np.subtract.outer([row.start or 0, row.stop or 0], [change.row.start or 0, change.row.stop or 0])
    return bool((abs((apart + length // 2) % length - length // 2) <= 2 * SCATTER + change.slack).any())


def _row(split: Split, record: int, place: tuple[int, int], circle: int | None) -> Difference:
    """A split's row, at this place of a record. `circle` is the length of the circle that it was found on."""
    size, added = split.stop - split.start, split.added or 0
    if split.added is None:
        words = "insertion of other sequence"
    elif split.kind != Kind.INVERSION and min(size, added) >= LARGE:
        words = f"about {bases(size)} replaced by {bases(added)}"
    else:
        words = f"{split.kind} of about {bases(added - size if split.kind == Kind.INSERTION else size)}"
    most = circle and split.kind == Kind.DELETION and 2 * size > circle
    other = ", or else a duplication of all the rest" if most else ""
    row = Difference(Kind.MIXED, record, *place, "", "", len(split.rows), split.against)
    if split.against <= MIN_AGREEING or split.share > (
        MAX_DUPLICATED if split.kind == Kind.DUPLICATION else 1 - MIN_SHARE
    ):
        return replace(row, kind=Kind.NOT_COVERED, description=f"perhaps {words}{other}, which no contig shows")
    return replace(row, share=round(split.share, 3), description=some_have(split.share, words) + other)


def _on_contig(placed: PlacedContig) -> Iterator[Difference]:
    pile, assembly = placed.pile, placed.pile.sample.assembly
    if assembly.faint:  # a rare clone's junction may be among the scraps, whose reads lie on no contig
        others = np.arange(len(assembly.contigs)) != placed.contig
        pile = Pile(_laid_on(Draft(assembly.sequences[placed.contig], pile.circular), pile.sample, others), 0)
    for split in find_splits(pile):
        if placed.is_aligned(split.start) or placed.is_aligned(split.stop):
            circle = placed.pile.length if placed.pile.circular else None
            row = _row(split, placed.record, placed.range_on_map(split.start, split.stop), circle)
            yield replace(row, contig=placed.contig, contig_start=split.start, contig_stop=split.stop)


def _on_record(record: MapRecord, contigs: Sequence[PlacedContig], foreign: Flags) -> Iterator[Difference]:
    """The events of the contigs' reads, laid on the record itself."""
    laid = _laid_on(Draft(record.calls, bool(record.circular)), contigs[0].pile.sample, foreign)
    for split in find_splits(Pile(laid, 0)):
        row = _row(split, contigs[0].record, (split.start, split.stop), len(record) if record.circular else None)
        yield beside_contig(row, split.start - SCATTER, split.start + SCATTER, contigs)


def _laid_on(draft: Draft, sample: Sample, foreign: Flags) -> Sample:
    """The sample with the draft as its one contig, less the reads of the foreign contigs."""
    assembly, chosen = sample.assembly, np.ones(len(sample.reads), bool)
    chosen[assembly.layers.fragment_id[foreign[assembly.layers.contig]] >> 1] = False
    placer = Placer(sample.reads, assembly.profile.divergence if assembly.profile else 0, None, sample.threads)
    placement = placer.place([draft], np.flatnonzero(chosen))
    layers = make_layers(placement.alignments, sample.reads.sequences.lengths, placement.lengths)
    contig = Contig(0, draft.circular, End.NO_COVERAGE, End.NO_COVERAGE)
    return replace(
        sample, assembly=replace(assembly, sequences=Sequences.of([draft.calls]), contigs=(contig,), layers=layers)
    )


def _between_repeats(placed: PlacedContig) -> list[Difference]:
    """A row for the deepest drop in depth between two direct repeats that reads hardly span, if there is one.

    Recombination between them leaves no new junction, so only depth can hint at it.
    """
    pile, drops = placed.pile, []
    calls = pile.sample.assembly.sequences[placed.contig]
    copies = AnchorIndex(calls).anchors(calls)
    copies = copies[(2 * copies[:, 2] > pile.longest) & (copies[:, 1] - copies[:, 0] > copies[:, 2] + LARGE)]
    totals = offsets_of(np.tile(pile.depth(), 2)) if len(copies) else offsets_of([])
    for first, second, size in copies.tolist():
        arcs = (first + size, second), (second + size, first + pile.length)
        for inner, outer in (arcs, arcs[::-1])[: 1 + pile.circular]:
            if drop := _drop(totals, inner, outer, pile.longest):
                drops.append((drop, inner[0], inner[1] + size))
    if not drops:
        return []
    drop, start, stop = max(drops)
    start, stop = start % pile.length, start % pile.length + stop - start
    words = f"perhaps a deletion between two repeats in some molecules: the depth is {drop:.0%} lower there"
    row = Difference(Kind.NOT_COVERED, placed.record, *placed.range_on_map(start, stop), description=words)
    return [replace(row, contig=placed.contig, contig_start=start, contig_stop=stop)]


def _drop(totals: np.ndarray, inner: tuple[int, int], outer: tuple[int, int], read_length: int) -> float | None:
    """By what share one arc is thinner than the other, if beyond doubt. `totals` is the running sum of the depth."""

    def depth(start: int, stop: int) -> float:
        return (totals[stop] - totals[start]) / (stop - start)

    sizes = inner[1] - inner[0], outer[1] - outer[0]
    if min(sizes) <= 0 or not depth(*inner) or not depth(*outer):
        return None
    drop, edge = 1 - depth(*inner) / depth(*outer), min(EDGE, *sizes)
    chance = sum(2 * read_length / (depth(*arc) * size) for arc, size in zip((inner, outer), sizes, strict=True)) ** 0.5
    steps = (
        depth(inner[0], inner[0] + edge) / max(depth(outer[1] - edge, outer[1]), 1),
        depth(inner[1] - edge, inner[1]) / max(depth(outer[0], outer[0] + edge), 1),
    )
    return drop if drop >= max(MIN_DROP, MIN_DEVIATIONS * chance) and max(steps) < 1 - drop / 3 else None
