"""One pass over the user's files, giving batches of paired and trimmed reads."""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from assembler.errors import AsmError
from assembler.model.dataset import ReadBatch, ReadGroup, Reads
from assembler.model.options.load import ReadOptions
from assembler.model.platforms import Platform
from assembler.model.recipe import Recipe
from assembler.model.sequences import Sequences, offsets_of
from assembler.reads import limits
from assembler.reads.files import ReadFile, checksums, make_plan
from assembler.reads.grouping import Grouping, Lot
from assembler.reads.packing import CallBuffer, pack
from assembler.reads.pairing import PairedRecords
from assembler.reads.platforms import are_long
from assembler.reads.recording import RecipeWriter
from assembler.reads.records import NO_QUALITIES, Records
from assembler.reads.screens import MIN_PIECE, Screen
from assembler.reads.stored import StoredReads
from assembler.reads.trimming import LongTrimmer, Trimmer
from assembler.runtime.memory import spilled
from assembler.runtime.text import printable

__all__ = ["ReadOptions", "ReadSource", "checksums"]

BLOCK_BYTES = 2 << 20  # of text at a time: it stays in the processor's cache, and Python's share is small
ARCHIVE_SHARE = 4  # archives may take a quarter of the memory, since they are held packed and unpacked at once
POOLED = " and the files after it"

_JobResult = tuple[list[tuple[ReadBatch, Sequences]], dict[str, int]]


class ReadSource:
    """Parses, pairs and trims the input. Exhaust `batches` first; the other methods then describe what was read."""

    def __init__(
        self, options: ReadOptions, threads: int = 1, memory: int = 1 << 32, block_bytes: int = BLOCK_BYTES,
        stored: StoredReads | None = None,
    ) -> None:  # fmt: skip
        """The reads of the files follow those that are `stored`, if any are."""
        self._options, self._threads, self._block_bytes = options, threads, block_bytes
        plan = make_plan(options, memory // ARCHIVE_SHARE)
        self._plan, self.unpacked = plan if stored is None else stored.without_known(plan), plan.unpacked
        self._stored, self._recipe = stored, RecipeWriter()
        self._vector_letters = [vector.encode() for vector in stored.recipe.vectors] if stored else []
        self._archives = [
            {"path": file.label, "checksum": file.checksum(), "format": "archive", "reads": 0}
            for file in self._plan.archives
        ]
        self._open = ExitStack()
        self._grouping = Grouping(self._plan, options, self._read, stored)
        self._calls = CallBuffer(memory // 2)
        self._columns = [bytearray() for _ in range(5)]  # length, mate, library, shared, trimmed
        self._counts: Counter[str] = Counter()
        self._notes: list[str] = []
        self._groups: dict[int, tuple[str, Platform]] = {}  # each read group's label and platform, by its first read
        self._reads: Reads | None = None

    def batches(self) -> Iterator[ReadBatch]:
        """Yield the reads in the dataset's order. Call it only once."""
        with self._open:
            self._open.callback(self._calls.discard)
            for pieces, counts in _in_order(self._jobs(), self._threads):
                self._counts.update(counts)
                for batch, packed in pieces:
                    self._calls.add(packed.calls)
                    ends = np.column_stack([batch.clear_start, np.diff(batch.offsets) - batch.clear_stop])
                    values = batch.clear_stop - batch.clear_start, batch.mate, batch.library, batch.shared
                    for column, value in zip(self._columns, (*values, ends.astype(np.int32).ravel()), strict=True):
                        column += value.data
                    yield batch
            if self._counts["reads"] == (self._stored.recipe.lots[-1].stop if self._stored else 0):
                files = self._plan.read_files
                others = ", and neither do the other files" * (len(files) > 1)
                raise AsmError(f"{files[0].label}: it holds no reads{others}")
            lengths, mate, library, shared, trimmed = (np.frombuffer(column, np.int32) for column in self._columns)
            self._columns.clear()
            sequences = Sequences(self._calls.finish(), offsets_of(lengths))
            self._reads = Reads(sequences, mate, library, shared, trimmed=spilled(trimmed))

    def reads(self) -> Reads:
        """The clear ranges of all the reads, with their mates and libraries."""
        assert self._reads is not None, "the batches have not all been taken"
        return self._reads

    def sources(self) -> list[dict[str, Any]]:
        """Path, SHA-256 checksum, format and reads of each file, with .qual files, vectors and archives."""
        vectors = [s | {"format": "vector", "reads": 0} for file in self._plan.vectors for s in file.sources]
        own = [source for file in self._plan.read_files for source in file.sources]
        return [*(self._stored.sources if self._stored else ()), *own, *vectors, *self._archives]

    def counts(self) -> dict[str, int]:
        """Totals of reads and bases, and of what each kind of trimming removed."""
        return dict(self._counts)

    def notes(self) -> list[str]:
        """Messages for the user about how the input was interpreted."""
        notes = self._without_folders([*self._notes_on_files(), *self._notes])
        return list(dict.fromkeys(notes)) if self._stored else notes

    def recipe(self) -> Recipe:
        """What a later load needs in order to add to these reads."""
        return self._recipe.recipe(self._vector_letters, self._notes_on_files())

    def _notes_on_files(self) -> list[str]:
        of_files = (note for file in self._plan.read_files for note in file.notes)
        return [
            *(self._stored.recipe.notes if self._stored else ()),
            *self._plan.notes,
            *of_files,
            *self._grouping.notes,
        ]

    def groups(self) -> tuple[ReadGroup, ...]:
        """The name, first read and platform of each non-empty read group. Repeated names are numbered."""
        labels = {first: label for first, (label, _) in self._groups.items() if first < self._counts["reads"]}
        groups, seen = [], Counter[str]()
        for name, first in zip(self._without_folders(list(labels.values())), labels, strict=True):
            seen[name] += 1
            numbered = name if seen[name] == 1 else f"{name} ({seen[name]})"
            groups.append(ReadGroup(numbered, first, self._groups[first][1]))
        return tuple(groups)

    def _without_folders(self, texts: list[str]) -> list[str]:
        """The texts without the input files' folders, so that output does not depend on where the reads were."""
        paths = [given.path for file in self._plan.read_files for given in file.inputs]
        paths += [Path(source["path"]) for source in self._stored.sources] if self._stored else []
        folders = {printable(str(path.parent)) for path in paths}
        prefixes = "|".join(re.escape(folder.rstrip("/") + "/") for folder in sorted(folders, key=len, reverse=True))
        return [re.sub(f"(?<!\\S)({prefixes})", "", text) for text in texts]

    def _read(self, file: ReadFile) -> Generator[Records, None, None]:
        return self._open.enter_context(closing(file.records(self._options.phred_offset, self._block_bytes)))

    def _vectors(self) -> Screen | None:
        vectors: list[bytes] = []
        room = limits.MAX_VECTOR
        for file in self._plan.vectors:
            before = len(vectors)
            for records in self._read(file):
                if (room := room - len(records.letters.calls)) < 0:
                    raise AsmError(f"{file.label}: the vectors are over the limit of {limits.MAX_VECTOR:,} bases")
                long_enough = np.flatnonzero(records.letters.lengths >= MIN_PIECE).tolist()
                vectors += [records.letters[i].tobytes() for i in long_enough]
            if len(vectors) == before:
                raise AsmError(f"{file.label}: it holds no vector sequence of {MIN_PIECE} bases or more")
        self._vector_letters += [vector for vector in vectors if vector not in self._vector_letters]
        return Screen.of_vectors(self._vector_letters) if self._vector_letters else None

    def _jobs(self) -> Iterator[Callable[[], _JobResult]]:
        """Parse and pair the input, yielding for each batch a function that trims and packs it."""
        vectors, first, opening = self._vectors(), 0, (0, "")
        for lot in self._grouping.lots():
            group, trimmer = lot.reads, self._trimmer(lot, vectors)
            if not lot.pooled:
                opening = first, group.label  # replaces an empty group that started at the same read
            label = opening[1].removesuffix(POOLED) + POOLED if lot.pooled else opening[1]
            self._groups[opening[0]] = label, lot.platform
            in_doubt = not (lot.platform.is_long or self._options.platform)
            for part in group.parts:
                if in_doubt and (part.mate < 0).all() and are_long(part.records):
                    in_doubt = False
                    self._notes.append(f"{group.label}: long reads follow its short ones; give its --platform")
                if first + len(part.records) > limits.MAX_READS:
                    raise AsmError(f"{group.label}: there are more reads than the limit of {limits.MAX_READS:,}")
                self._recipe.add(lot, part, first)
                yield partial(_trim_and_pack, part, trimmer, first, self._block_bytes)
                first += len(part.records)

    def _trimmer(self, lot: Lot, vectors: Screen | None) -> Trimmer | LongTrimmer:
        if lot.platform.is_long:
            return LongTrimmer(lot.reads, lot.platform, self._options.trim, vectors)
        trimmer = Trimmer(lot.reads, self._options.trim, vectors)
        self._notes += trimmer.notes
        return trimmer


def _trim_and_pack(part: PairedRecords, trimmer: Trimmer | LongTrimmer, first: int, size: int) -> _JobResult:
    """Trim and pack, in batches of about `size` bases whose reads all have qualities or all have none."""
    trimmed = trimmer.trim(part)
    mate = np.where(part.mate >= 0, part.mate + np.int32(first), np.int32(-1))
    edges = {edge for span in part.records.letters.batches(2 * size) for edge in span}
    if part.has_qualities is not None:
        edges.update((np.flatnonzero(np.diff(part.has_qualities)) + 1).tolist())
    pieces = []
    for start, stop in pairwise(sorted(edges)):
        records = part.records.part(start, stop)
        names = records.names()
        qualities = records.qualities if part.has_qualities is None or part.has_qualities[start] else NO_QUALITIES
        columns = (c[start:stop] for c in (trimmed.start, trimmed.stop, mate, part.library, trimmed.shared))
        letters = records.letters
        texts = names.calls, names.offsets, letters.calls, qualities, letters.offsets
        batch = ReadBatch(first + start, *texts, *columns, traces=records.traces)
        pieces.append((batch, pack(batch)))
    return pieces, trimmed.counts


def _in_order(jobs: Iterator[Callable[[], _JobResult]], threads: int) -> Iterator[_JobResult]:
    """Run the jobs on worker threads while this one parses, and yield their results in order.

    Parsing is a third of the work, so more than two workers would only wait.
    """
    workers = min(threads - 1, 2)
    if workers < 1:
        yield from (job() for job in jobs)
        return
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[_JobResult]] = deque()
        for job in jobs:
            running.append(pool.submit(job))
            if len(running) > workers + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
