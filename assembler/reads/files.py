"""Turns the given paths into a list of read files, and opens each in its own format."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions
from assembler.reads import limits
from assembler.reads.alignments import open_alignments, original_reads
from assembler.reads.annotated import SNAPGENE, annotated_format, read_annotated
from assembler.reads.chunks import find_chunks
from assembler.reads.compression import COMPRESSED_SUFFIXES
from assembler.reads.duplex import without_parents
from assembler.reads.fastx import Parser
from assembler.reads.folders import choose_reads, index_files, listed
from assembler.reads.inputs import InputFile
from assembler.reads.qualities import PHRED64_ZERO, as_phred33, with_qual
from assembler.reads.records import PHRED_ZERO, Records
from assembler.reads.sam_header import platform_of
from assembler.reads.streams import STANDARD_INPUT, TRACE_FORMATS, Content, Stream
from assembler.reads.traces import read_trace
from assembler.runtime.text import printable

NO_READS = "it holds no reads"


@dataclass
class ReadFile:
    """A file of reads, with its .qual file if it has one."""

    bases: InputFile
    qual: InputFile | None = None
    is_vector: bool = False  # it may then be GenBank, EMBL or SnapGene
    # Known once the file has been read.
    sources: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)  # reads or bases, by what a note says of them
    # What a SAM or BAM header says, known from the first records on: nanopore, hifi, pacbio or illumina.
    platform_hint: str | None = None

    @property
    def path(self) -> Path:
        return self.bases.path

    @property
    def label(self) -> str:
        return self.bases.label

    @property
    def inputs(self) -> list[InputFile]:
        return [self.bases, self.qual] if self.qual else [self.bases]

    def records(self, phred_offset: int | None, block_bytes: int) -> Generator[Records, None, None]:
        """Yield the records with Phred+33 qualities, then fill in `sources` and `notes`."""
        with self.bases.stream() as stream:
            if self.is_vector and (form := annotated_format(stream.start)):
                for record in read_annotated(_annotated_data(stream, form), form, self.label):
                    yield Records.one(record.name, record.letters.encode(), b"")
                self._add_source(self.bases, stream.content, form, 0)
            else:
                yield from self._parse(stream, phred_offset, block_bytes)

    def _parse(self, stream: Stream, phred_offset: int | None, block_bytes: int) -> Iterator[Records]:
        name = "stdin" if self.path == STANDARD_INPUT else printable(self.bases.plain_path.stem).replace(" ", "_")
        if stream.binary_format in TRACE_FORMATS:
            file_format, parts = stream.binary_format, iter([read_trace(stream, name)])
        elif stream.alignment_format:
            file_format, parts = stream.alignment_format, self._from_alignments(stream, block_bytes)
        else:
            parser = Parser(stream, name, block_bytes)
            file_format, parts = parser.format, parser.records()
        with ExitStack() as stack:
            if self.qual:
                if file_format != "fasta":
                    raise AsmError(f"{self.qual.label}: {self.label} is not FASTA, and has qualities of its own")
                qualities = stack.enter_context(self.qual.stream())
                parts = with_qual(parts, self.label, qualities, block_bytes)
            count, parts = 0, without_parents(parts, self.tally)
            for records in as_phred33(parts, phred_offset if file_format == "fastq" else PHRED_ZERO, stream):
                count += len(records)
                yield records
            self._add_source(self.bases, stream.content, file_format, count)
            if self.qual:
                self._add_source(self.qual, qualities.content, "qual", 0)
        self._note_counts(count)

    def _from_alignments(self, stream: Stream, block_bytes: int) -> Iterator[Records]:
        reader = open_alignments(stream, block_bytes)
        for batch, records in enumerate(original_reads(reader, self.label, block_bytes, self.tally)):
            if not batch:
                self.platform_hint = platform_of(bytes(reader.header))
            yield records

    def _note_counts(self, reads: int) -> None:
        self.notes += [f"{self.label}: {cause}: {count:,}" for cause, count in self.tally.items() if count]
        if not reads:
            self.notes.append(f"{self.label}: {NO_READS}")

    def _add_source(self, file: InputFile, content: Content, file_format: str, reads: int) -> None:
        path = printable(str(file.path))
        self.sources.append({"path": path, "checksum": content.checksum(), "format": file_format, "reads": reads})
        self.notes += content.notes


@dataclass
class ChunkedFile(ReadFile):
    """Many files that are read as one, with one open at a time. `bases` is the first of them."""

    chunks: list[ReadFile] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"{self.bases.label} and the files after it"

    @property
    def inputs(self) -> list[InputFile]:
        return [file for chunk in self.chunks for file in chunk.inputs]

    def records(self, phred_offset: int | None, block_bytes: int) -> Generator[Records, None, None]:
        notes: dict[str, list[str]] = {}  # by their cause
        for chunk in self.chunks:
            # A chunk may hold too few reads to tell the scale of its qualities.
            with closing(chunk.records(phred_offset or PHRED_ZERO, block_bytes)) as parts:
                for records in parts:
                    self.platform_hint = self.platform_hint or chunk.platform_hint
                    yield records
            self.sources += chunk.sources
            self.tally += chunk.tally
            for note in chunk.notes:
                cause = note.removeprefix(f"{chunk.label}: ")
                if cause != NO_READS and cause.rpartition(": ")[0] not in chunk.tally:
                    notes.setdefault(cause, []).append(note)
        self.notes += [same[0] + f" ({len(same):,} files in all)" * (len(same) > 1) for same in notes.values()]
        self._note_counts(sum(source["reads"] for source in self.sources))


def _annotated_data(stream: Stream, form: str) -> bytes:
    """A whole GenBank, EMBL or SnapGene file, decoded if it is text."""
    data = bytearray()
    for block in iter(partial(stream.read, 1 << 20), b"") if form == SNAPGENE else stream.blocks(1 << 20):
        data += block
        if len(data) > limits.MAX_VECTOR_FILE:
            raise AsmError(f"{stream.label}: the vector file is over the limit of {limits.MAX_VECTOR_FILE:,} bytes")
    return bytes(data)


@dataclass(frozen=True)
class InputPlan:
    """The files to read, by role, and notes on those that were skipped."""

    libraries: list[tuple[ReadFile, ReadFile]]  # from -1 and -2
    others: list[ReadFile]
    vectors: list[ReadFile]
    archives: list[InputFile]  # sources too, since the names in them name and pair reads
    notes: list[str]
    unpacked: int  # bytes of the archives' files, which are in memory

    @property
    def read_files(self) -> list[ReadFile]:
        return [*(file for pair in self.libraries for file in pair), *self.others]


def checksums(options: ReadOptions) -> list[str] | None:
    """The checksums that `ReadSource.sources` will give, in its order; None if a source can be read only once."""
    plan = make_plan(options)
    inputs = [given for file in plan.read_files + plan.vectors for given in file.inputs] + plan.archives
    return [file.checksum() for file in inputs] if all(file.is_regular() for file in inputs) else None


def make_plan(options: ReadOptions, room: int = sys.maxsize) -> InputPlan:
    """Check the options, list the folders and archives, and match .qual files, without consuming any pipe.

    All the archives together may unpack to `room` bytes.
    """
    if len(options.mates1) != len(options.mates2):
        raise AsmError(f"each -1 needs its -2, but there are {len(options.mates1)} and {len(options.mates2)}")
    if not options.files and not options.mates1:
        raise AsmError("no reads were given: name files or a folder, or use -1 and -2")
    if options.interleaved and not options.files:
        raise AsmError("--interleaved is for files that hold both mates, not for -1 and -2")
    if options.phred_offset not in (None, PHRED_ZERO, PHRED64_ZERO):
        raise AsmError(f"--phred-offset must be {PHRED_ZERO} or {PHRED64_ZERO}, not {options.phred_offset}")
    try:
        return _make_plan(options, room)
    except OSError as error:
        raise AsmError(f"{printable(str(error.filename))}: cannot read it: {error.strerror}") from error


def _make_plan(options: ReadOptions, room: int) -> InputPlan:
    notes: list[str] = []
    seen: set[object] = set()
    libraries = []
    for first, second in zip(_inputs(options.mates1), _inputs(options.mates2), strict=True):
        if first.identity() == second.identity():
            raise AsmError(f"{second.label}: the same file is given as both mates")
        for file in (first, second):
            if file.identity() in seen:
                raise AsmError(f"{file.label}: the same file is given in two libraries")
            seen.add(file.identity())
        libraries.append((ReadFile(first, _qual_beside(first)), ReadFile(second, _qual_beside(second))))
    given = _inputs(options.files)
    files, archives, unpacked = _new_files(given, seen, notes, room)
    if indexes := index_files(given):
        notes.append(f"named like index reads, but read because they were given by name: {listed(indexes)}")
    vectors = [ReadFile(file, is_vector=True) for file in _inputs(options.vectors)]
    for vector in vectors:
        if vector.bases.identity() in seen:
            raise AsmError(f"{vector.label}: the same file is given as reads and as a vector")
    return InputPlan(libraries, _join_chunks(_with_quals(files)), vectors, archives, notes, unpacked)


def _inputs(paths: Iterable[Path]) -> list[InputFile]:
    return [InputFile(Path(path)) for path in paths]


def _new_files(
    given: list[InputFile], seen: set[object], notes: list[str], room: int
) -> tuple[list[InputFile], list[InputFile], int]:
    """The files not yet `seen`, with the reads of each folder and archive in its place; the archives; their bytes."""

    def is_new(file: InputFile) -> bool:
        if file.identity() in seen:
            notes.append(f"{printable(file.path.name)}: it is given more than once, and was read once")
            return False
        seen.add(file.identity())
        return True

    files, archives, unpacked = [], [], 0
    for file in filter(is_new, given):
        members = file.members(room - unpacked)
        files += [file] if members is None else list(filter(is_new, choose_reads(file, members, notes)))
        if members is not None and file.is_regular():
            archives.append(file)
            unpacked += sum(member.held_bytes for member in members)
    return files, archives, unpacked


def _join_chunks(files: list[ReadFile]) -> list[ReadFile]:
    """The files, with each set of chunks as one file in the place of its first."""
    planned = {file.bases: file for file in files}
    for chunks in find_chunks(list(planned)):
        planned[chunks[0]] = ChunkedFile(chunks[0], chunks=[planned[chunks[0]], *map(planned.pop, chunks[1:])])
    return list(planned.values())


def _qual_beside(file: InputFile) -> InputFile | None:
    """The .qual file named after this FASTA file, if there is one."""
    if not file.is_regular():
        return None
    plain = file.plain_path
    names = (f"{stem}{suffix}" for stem in (plain.name, plain.stem) for suffix in (".qual", ".QUAL"))
    beside = (file.beside(name + compression) for name in names for compression in ("", *COMPRESSED_SUFFIXES))
    found = next((other for other in beside if other.is_regular()), None)
    return found if found and file.detect_format() == "fasta" else None


def _with_quals(inputs: list[InputFile]) -> list[ReadFile]:
    """Attach each .qual file to the FASTA file of its name, or else to the file given just before it."""
    quals = {file for file in inputs if file.is_regular() and file.detect_format() == "qual"}
    files = {file: ReadFile(file, _qual_beside(file)) for file in inputs if file not in quals}
    claimed = {file.qual.identity() for file in files.values() if file.qual}
    for before, file in zip([None, *inputs], inputs, strict=False):
        if file in quals and file.identity() not in claimed:
            if before is None or before not in files:
                raise AsmError(f"{file.label}: it holds qualities and no bases; give it just after its FASTA file")
            files[before].qual = file
    return list(files.values())
