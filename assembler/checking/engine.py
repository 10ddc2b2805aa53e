"""The stages of a check: place the contigs, list and judge what differs, name the features, and give the verdict."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assembler.checking.alleles import variant_change
from assembler.checking.changes import MIN_FLANK, Change, edit_changes, flank_changes
from assembler.checking.coverage import uncovered
from assembler.checking.effects import Annotator
from assembler.checking.minorities import with_minorities
from assembler.checking.others import extra_contigs, reconciled, sort_out
from assembler.checking.pile import Pile, Sample
from assembler.checking.placed import PlacedContig
from assembler.checking.placing import Placer
from assembler.checking.split_reads import MIN_BACKBONE
from assembler.checking.verdict import judge
from assembler.checking.views import masks_of_letters
from assembler.checking.wording import bases, place_words
from assembler.model.check import Check, Difference, Kind
from assembler.model.dataset import Platform
from assembler.model.maps import Map, MapRecord
from assembler.model.sequences import Flags

MAX_ROUGH_NOTES = 5  # the verdict counts them all
LENGTH_BINS = 120  # of the reads' lengths
LONGEST_SHOWN = 0.995  # the share of the reads that those bins must hold; a few reads are far longer than the rest
DIMERS = 2.1  # times the map's length, up to which the bins go however few reads are so long


def check_sample(sample: Sample, map: Map) -> Check:
    """Hold an assembly, with the second alleles of its reads, against a map."""
    placed, unplaced = _place(sample, map)
    rows: list[Difference] = []
    records, main, notes, outside = [], [], [], 0
    for number, record in enumerate(map.records):
        own, rivals, thin = sort_out([p for p in placed if p.record == number], len(record))
        changes = [(p, list(edit_changes(p))) for p in own]
        if insert := _backbone(record, changes):
            outside += len(insert.row.found)
            changes[0][1].remove(insert)
        elif not record.circular and any(p.alignment.on_map.circular for p in own):
            notes.append(
                f"The map does not call {record.name} circular, but the reads run from its end into its start."
            )
            record = replace(record, circular=True)
        elif not record.circular:
            outside += sum(size for p in own for size in p.alignment.flanks if size >= MIN_FLANK)
        foreign = np.array([contig.circular for contig in sample.assembly.contigs], bool)
        foreign[[p.contig for p in placed if p.record != number]] = True
        foreign[[p.contig for p in own]] = False
        rows += _record_rows(number, record, changes, rivals, foreign)
        records.append(record)
        main += own
        unplaced += thin
    extra_rows, extra_notes = extra_contigs(sample, sorted(unplaced), main)
    map, rows = replace(map, records=tuple(records)), rows + extra_rows
    if outside and rows:
        notes.append(f"The contigs have {bases(outside)} that lie outside the map.")
    blocks = tuple(block for p in main for block in p.blocks)
    rough = [(p, run) for p in main for run in p.rough_runs]
    notes += [_rough_note(map, *pair) for pair in rough[:MAX_ROUGH_NOTES]]
    verdict, reason = judge(rows, map, outside, len(rough))
    return Check(map, verdict, reason, tuple(rows), blocks, (*notes, *extra_notes), _read_lengths(sample, map))


def _rough_note(map: Map, placed: PlacedContig, run: tuple[int, int]) -> str:
    place = place_words(Difference(Kind.NOT_COVERED, placed.record, *placed.range_on_map(*run)), map)
    name = map.records[placed.record].name
    return f"The reads agree with the run of {run[1] - run[0]} at {name} {place}, but it could be a base or two off."


def _place(sample: Sample, map: Map) -> tuple[list[PlacedContig], list[int]]:
    """The contigs that belong to the map, and the numbers of the others."""
    by_contig = defaultdict(list)
    for variant in sample.assembly.variants:
        by_contig[variant.contig].append(variant)
    placer, placed, unplaced = Placer(map.records), [], []
    for number, contig in enumerate(sample.assembly.contigs):
        if alignment := placer.align(number, sample.assembly.sequences[number], contig.circular):
            placed.append(PlacedContig(alignment, Pile(sample, number), by_contig[number]))
        else:
            unplaced.append(number)
    return placed, unplaced


def _backbone(record: MapRecord, changes: list[tuple[PlacedContig, list[Change]]]) -> Change | None:
    """The rest of a circle, where a record that is said to be linear is only its insert."""
    if record.circular is not False or not changes or not changes[0][0].pile.circular:
        return None
    for change in changes[0][1]:
        at_ends = not change.row.expected and -(change.row.start or 0) % len(record) <= change.slack
        if change.row.kind == Kind.INSERTION and at_ends and len(change.row.found) >= MIN_BACKBONE:
            return change
    return None


def _record_rows(
    number: int,
    record: MapRecord,
    edits: list[tuple[PlacedContig, list[Change]]],
    rivals: list[PlacedContig],
    foreign: Flags,
) -> list[Difference]:
    """All the rows of one record, in order, given the rows for the edits of its own contigs."""
    own = [placed for placed, _ in edits]
    edits = [(p, [*changes, *flank_changes(p, bool(record.circular))]) for p, changes in edits]
    changes = reconciled(edits, rivals, bool(record.circular))
    told = {variant for change in changes for variant in change.variants}
    for placed in own:
        alleles = (variant_change(placed, v, record) for v in placed.variants if v.passed and v not in told)
        changes += filter(None, alleles)
    changes = with_minorities(changes, record, own, foreign)
    changes += map(Change, list(uncovered(number, record, own, [change.row for change in changes])))
    return sorted(_annotated(record, changes), key=lambda row: (row.start, row.stop))


def _annotated(record: MapRecord, changes: list[Change]) -> Iterator[Difference]:
    """The rows with their features and effects."""
    annotator = Annotator(record)
    for change in changes:
        if change.row.kind == Kind.SUBSTITUTION:
            annotator.sample.put(np.arange(*change.replaced), masks_of_letters(change.row.found), mode="wrap")
    for change in changes:
        row = change.row
        effects = annotator.effects(change.kind, *change.replaced, row.found, change.slack) if change.kind else ()
        yield replace(row, features=annotator.names(row.start or 0, row.stop or 0), effects=effects)


def _read_lengths(sample: Sample, map: Map) -> tuple[tuple[int, int], ...]:
    """The histogram of the long reads' lengths. Its last bin holds all that are longer."""
    is_long = sample.by_platform({platform: platform.is_long for platform in Platform}, np.arange(len(sample.reads)))
    lengths = sample.reads.sequences.lengths[(is_long > 0) & (sample.reads.sequences.lengths > 0)]
    if not len(lengths):
        return ()
    dimers = min(lengths.max(), DIMERS * min(len(record) for record in map.records))
    step = int(max(np.quantile(lengths, LONGEST_SHOWN), dimers)) // (LENGTH_BINS - 2) + 1
    counts = np.bincount(np.minimum(lengths // step, LENGTH_BINS - 1), minlength=LENGTH_BINS)
    return tuple((step * i, count) for i, count in enumerate(counts.tolist()))
