"""Streams reads from FASTA, FASTQ or a bare sequence, and words the scanner's errors for the user."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator
from itertools import chain

import numpy as np

from assembler.errors import AsmError
from assembler.reads import scanner
from assembler.reads.annotated import annotated_format
from assembler.reads.limits import MAX_HEADER, MAX_NAME, MAX_READ_LENGTH, MAX_RECORD
from assembler.reads.records import Records
from assembler.reads.streams import DamagedArchive, NotReads, Stream
from assembler.runtime.text import printable

OPENING_BYTES = 1 << 16  # titles and comments before the first record must end within these
MAX_QUOTED = 60  # of a name or line in a message
MIN_SEQUENCE_LINE = 20  # a word such as DATA is made of IUPAC codes too, but a line of this many bases is no title
PROTEIN_SHARE = 0.1  # E, F, I, L, P and Q are a third of most proteins, and no IUPAC codes

_CAUSES = {
    scanner.LONG_HEADER: f"the header is longer than the limit of {MAX_HEADER:,} bytes",
    scanner.LONG_NAME: f"the name is longer than the limit of {MAX_NAME:,} bytes",
    scanner.LONG_READ: f"the read is longer than the limit of {MAX_READ_LENGTH:,} bases",
    scanner.NUMBERS: "it holds numbers and not bases, as a .qual file or a colour-space read does",
    scanner.OTHER_NAME: "the + line names another read than the @ line",
    scanner.UNEQUAL: "the bases and their qualities differ in number",
}


def quoted(text: str) -> str:
    """The text in quotes for a message, escaped and shortened."""
    return f"'{printable(text[:MAX_QUOTED])}{'...' * (len(text) > MAX_QUOTED)}'"


def content_lines(text: bytes) -> list[tuple[int, bytes]]:
    """The number and stripped text of each line that is neither blank nor a comment."""
    return [(n, s) for n, line in enumerate(text.split(b"\n"), 1) if (s := line.strip()) and s[0] not in b"#;"]


def character_at(text: bytes, offset: int) -> str:
    """The UTF-8 character that starts at a byte offset."""
    return text[offset : offset + 4].decode(errors="ignore")[:1]


class Parser:
    """Detects the format from the start of a stream when created; `records` then parses all of it."""

    def __init__(self, stream: Stream, bare_name: str, block_bytes: int) -> None:
        if form := annotated_format(stream.start):
            raise NotReads(
                f"{stream.label}: this is in {form} format, which is read only as a vector or a reference; "
                "save reads as FASTA"
            )
        self._stream = stream
        self._blocks = stream.blocks(block_bytes)
        self._count = 0  # records so far
        self._line = 1  # the line number at which the unparsed text starts
        self.format = "fasta"
        self.has_title = False
        parts, size = [], 0
        while size <= OPENING_BYTES and (block := next(self._blocks, None)) is not None:
            parts.append(block)
            size += len(block)
        self._opening = self._from_first_record(b"".join(parts), bare_name)

    def records(self) -> Iterator[Records]:
        """Yield the records, a block of text at a time."""
        opening, self._opening = self._opening, b""
        rest, waiting, size = b"", [], 0  # the unfinished record, the blocks after it, and the bytes in both
        try:
            for block in chain([opening], self._blocks):
                waiting.append(block)
                size += len(block)
                # An unfinished record is scanned again only once its text has doubled, which keeps the cost linear.
                if size >= 2 * len(rest) or size > MAX_RECORD:
                    rest = yield from self._scan(b"".join([rest, *waiting] if rest else waiting))
                    waiting, size = [], len(rest)
        except DamagedArchive as error:
            raise DamagedArchive(f"{self._stream.label}, after record {self._count:,}", error.cause) from error
        rest = yield from self._scan(b"".join([rest, *waiting, b">\n" * (self.format == "fasta")]))
        if rest and self.format == "fastq":
            raise self._error(rest, 0, 0, "the file ends inside this record: it is truncated, or qualities are missing")

    def _from_first_record(self, text: bytes, bare_name: str) -> bytes:
        """Set the format, and return the text from its first header on. A bare sequence is given a header."""
        label = self._stream.label
        header = re.search(rb"(?m)^[ \t]*([>@])", text[:OPENING_BYTES])
        before = text[: header.start() if header else OPENING_BYTES]
        if b"\0" in before:
            raise NotReads(f"{label}: this is a binary file, not FASTA, FASTQ, BAM or a trace")
        lines = content_lines(before)
        if header and not any(_is_sequence(line, MIN_SEQUENCE_LINE) or line == b"+" for _, line in lines):
            if lines:
                self.has_title = True
                self._stream.notes.append(f"{label}: the text before the first record was skipped as a title")
            self.format = "fastq" if header[1] == b"@" else "fasta"
            self._line += before.count(b"\n")
            return text[len(before) :]
        if not lines:
            return text
        number, line = lines[0]
        if not _is_sequence(line, 1):
            kind = AsmError if any(_is_sequence(line, MIN_SEQUENCE_LINE) for _, line in lines) and header else NotReads
            cause = (
                "looks like protein" if line.isalpha() and len(line) >= MIN_SEQUENCE_LINE and _is_protein(line) else ""
            )
            cause = cause or "is neither a header (> for FASTA, @ for FASTQ) nor DNA"
            raise kind(f"{label}, line {number}: {quoted(line.decode(errors='replace'))} {cause}")
        if len(lines) > 1:
            self._stream.notes.append(f"{label}: the lines that have no header were read as one sequence")
        self._line -= 1
        return b">" + bare_name.encode() + b"\n" + text

    def _scan(self, text: bytes) -> Generator[Records, None, bytes]:
        """Yield the complete records in the text, and return the unparsed rest."""
        found = scanner.scan(text, fastq=self.format == "fastq", are_reads=True)
        if len(found.records):
            yield found.records
        rest, offset, code = text[found.bytes_used :], found.error_at - found.bytes_used, found.error
        self._count += len(found.records)
        self._line += found.lines_used
        if code:
            raise self._error(rest, offset, code, _CAUSES.get(code) or self._cause(rest, offset, code))
        if len(rest) > MAX_RECORD:
            raise self._error(rest, 0, 0, f"the record is longer than the limit of {MAX_RECORD:,} bytes")
        return rest

    def _cause(self, record: bytes, offset: int, code: int) -> str:
        """The explanation of a scanner error whose wording depends on the offending line."""
        line = record[record.rfind(b"\n", 0, offset) + 1 : record.find(b"\n", offset)].strip()
        character = character_at(record, offset)
        if code == scanner.NO_HEADER:
            mark = "@" if self.format == "fastq" else ">"
            return f"a header that starts with {mark} should be here, not {quoted(line.decode())}"
        if code == scanner.BAD_QUALITY:
            return f"{quoted(character)} is not a quality character"
        if line.startswith(b"@") and self.format == "fastq":
            return "the next record begins before this one has its + line and qualities"
        if line.startswith((b"@", b">")):
            return "FASTA and FASTQ are mixed in one file; give them as two"
        if character == ">":
            return "a header begins inside a sequence line, as when files with no last newline are joined"
        if character.isalpha() and _is_protein(line):
            return f"{quoted(line.decode())} looks like protein or text, not DNA"
        return f"{quoted(character)} is not a base or an IUPAC code"

    def _error(self, record: bytes, offset: int, code: int, cause: str) -> AsmError:
        """An error that names the file, the line and the record."""
        line = self._line + record.count(b"\n", 0, offset)
        words = record[: record.find(b"\n")].strip()[1:].split(maxsplit=1)
        name = f" ({quoted(words[0].decode())})" if words and code != scanner.NO_HEADER else ""
        return AsmError(f"{self._stream.label}, line {max(line, 1):,}, record {self._count + 1:,}{name}: {cause}")


def _is_sequence(line: bytes, min_bases: int) -> bool:
    """Whether the line is valid sequence text, at least three quarters ACGTN, with at least `min_bases` such bases."""
    meanings = scanner.MEANING[np.frombuffer(line, np.uint8)]
    letters = meanings[meanings > scanner.DOT].tobytes()
    plain = len(letters) - len(letters.translate(None, b"ACGTN"))
    return bool(meanings.all()) and plain >= max(min_bases, len(letters) * 3 // 4)


def _is_protein(line: bytes) -> bool:
    foreign = len(line) - len(line.upper().translate(None, b"EFILPQ"))
    return foreign > max(1, PROTEIN_SHARE * len(line))
