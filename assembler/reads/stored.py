"""Gives the reads of a stored dataset as a load would have had them from their files, to be loaded with more."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from assembler.errors import AsmError
from assembler.model.dataset import ReadBatch
from assembler.model.platforms import Platform
from assembler.model.recipe import Recipe, StoredLot, Tier
from assembler.model.sequences import PLAIN_QUALITY, Flags, Sequences, offsets_of
from assembler.reads.files import ChunkedFile, InputPlan, ReadFile
from assembler.reads.folders import listed
from assembler.reads.inputs import InputFile
from assembler.reads.pairing import PairedRecords, ReadGroup
from assembler.reads.records import PHRED_ZERO, Records


@dataclass
class StoredFile(ReadFile):
    """A file whose reads come from the store. Its path only says which files could hold their mates."""

    fetch: Callable[[], Iterator[Records]] = field(default=lambda: iter(()))

    def records(self, phred_offset: int | None, block_bytes: int) -> Generator[Records, None, None]:
        yield from self.fetch()


@dataclass(frozen=True)
class StoredReads:
    """A dataset that reads are added to. `fetch` yields its untrimmed reads in a range, with their traces."""

    name: str
    recipe: Recipe
    sources: list[dict[str, Any]]
    fetch: Callable[[int, int], Iterator[ReadBatch]]

    def without_known(self, plan: InputPlan) -> InputPlan:
        """The plan without the files that the dataset holds already, as when a folder that has grown is given again."""
        known = {source["checksum"] for source in self.sources if source["reads"]}
        skipped: list[InputFile] = []

        def is_new(*files: ReadFile) -> bool:
            if not all(file.bases.is_regular() and file.bases.checksum() in known for file in files):
                return True
            skipped.extend(file.bases for file in files)
            return False

        def new_part(file: ReadFile) -> ReadFile | None:
            if not isinstance(file, ChunkedFile):
                return file if is_new(file) else None
            chunks = list(filter(is_new, file.chunks))
            return ChunkedFile(chunks[0].bases, chunks=chunks) if chunks else None

        libraries = [pair for pair in plan.libraries if is_new(*pair)]
        others = [part for file in plan.others if (part := new_part(file))]
        if not (libraries or others):
            rest = ", and those of the other files" * (len(skipped) > 1)
            raise AsmError(f"{skipped[0].label}: dataset {self.name!r} holds its reads already{rest}")
        notes = [f"not added, since {self.name} holds their reads already: {listed(skipped)}"] if skipped else []
        return replace(plan, libraries=libraries, others=others, notes=[*plan.notes, *notes])

    def lots(self, tier: Tier) -> list[StoredLot]:
        return [lot for lot in self.recipe.lots if lot.tier == tier]

    def group(self, lot: StoredLot) -> ReadGroup:
        """The reads of a lot, paired as they are stored."""
        head = _joined(list(self._pieces(*lot.head)))
        parts = iter([self._whole(lot)]) if lot.in_pool else self._parts(lot)
        return ReadGroup(lot.label, _part(head, lot.head[0], 0, len(head.mate)), parts, None, lot.files, lot.in_pool)

    def files(self, lot: StoredLot) -> list[ReadFile]:
        """The reads of a lot that has `files`, to be paired again."""
        if not lot.in_pool:
            hint = lot.platform if lot.platform == Platform.ILLUMINA else None  # its headers may have shown that
            records = (part.records for part in self._pieces(lot.first, lot.stop))
            return [StoredFile(InputFile(Path(lot.files[0][0])), platform_hint=hint, fetch=lambda: records)]
        whole, edges = self._whole(lot), offsets_of([count for _, count in lot.files]).tolist()
        return [
            StoredFile(InputFile(Path(path)), fetch=partial(_of_one_file, whole, start, start + count))
            for (path, count), start in zip(lot.files, edges, strict=False)
        ]

    def _whole(self, lot: StoredLot) -> PairedRecords:
        whole = _part(_joined(list(self._pieces(lot.first, lot.stop))), lot.first, 0, lot.stop - lot.first)
        if self.recipe.headers is None or lot is not self.recipe.lots[-1]:
            return whole
        return replace(whole, records=replace(whole.records, headers=self.recipe.headers))

    def _parts(self, lot: StoredLot) -> Iterator[PairedRecords]:
        """Yield the lot in batches that part no mates."""
        held: list[PairedRecords] = []
        first = lot.first
        for piece in self._pieces(lot.first, lot.stop):
            both = _joined([*held, piece])
            closed = np.flatnonzero(np.maximum.accumulate(both.mate) <= first + np.arange(len(both.mate)))
            size = int(closed.max(initial=-1)) + 1
            if size:
                yield _part(both, first, 0, size)
            held, first = [_part(both, 0, size, len(both.mate), renumber=False)], first + size

    def _pieces(self, first: int, stop: int) -> Iterator[PairedRecords]:
        """Yield a range of reads as they are fetched. `mate` counts from the dataset's first read."""
        for batch in self.fetch(first, stop):
            names, letters = Sequences(batch.names, batch.name_offsets), Sequences(batch.letters, batch.offsets)
            graded = self._graded(batch)
            records = Records(names, names.lengths, letters, batch.qualities, graded, batch.traces)
            # The store fills in plain qualities where only some reads of a batch have any.
            has_qualities = graded | _any_quality(batch, batch.qualities != PHRED_ZERO + PLAIN_QUALITY)
            yield PairedRecords(records, batch.mate, batch.library, has_qualities)

    def _graded(self, batch: ReadBatch) -> Flags:
        if (edges := self.recipe.ungraded) is None:  # an earlier release did not record it
            return _any_quality(batch, batch.qualities != batch.qualities[:1])
        return np.searchsorted(edges, batch.first + np.arange(len(batch.mate)), "right") % 2 == 0


def _any_quality(batch: ReadBatch, flagged: Flags) -> Flags:
    """For each read, whether any of its qualities is flagged."""
    return np.diff(offsets_of(flagged)[batch.offsets]) > 0 if len(flagged) else np.zeros(len(batch.mate), bool)


def _joined(parts: list[PairedRecords]) -> PairedRecords:
    columns = (np.concatenate([getattr(p, name) for p in parts]) for name in ("mate", "library", "has_qualities"))
    return PairedRecords(Records.join([part.records for part in parts]), *columns)


def _part(whole: PairedRecords, first: int, start: int, stop: int, renumber: bool = True) -> PairedRecords:
    """A range of a batch that begins with the dataset's read `first`. Mates outside the range are forgotten."""
    assert whole.has_qualities is not None
    mate = whole.mate[start:stop]
    if renumber:
        mate = np.where((mate >= first + start) & (mate < first + stop), mate - first - start, -1).astype(np.int32)
    return PairedRecords(
        whole.records.part(start, stop), mate, whole.library[start:stop], whole.has_qualities[start:stop]
    )


def _of_one_file(whole: PairedRecords, start: int, stop: int) -> Iterator[Records]:
    records = whole.records.part(start, stop)
    has_qualities = whole.has_qualities is not None and whole.has_qualities[start:stop].any()
    yield records if has_qualities else replace(records, qualities=records.qualities[:0])
