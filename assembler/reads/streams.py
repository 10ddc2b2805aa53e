"""Opens an input file: checksums it, decompresses it, rejects other formats, and decodes it to UTF-8."""

from __future__ import annotations

import codecs
import hashlib
import io
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from assembler.errors import AsmError
from assembler.reads.compression import COMPRESSIONS, Read, decompressing
from assembler.reads.limits import MAX_READ_LENGTH, MAX_RECORD
from assembler.runtime.text import printable

STANDARD_INPUT = Path("-")
START_BYTES = 4096  # enough to recognise any format
MAX_COMPRESSION_LAYERS = 3  # downloads are sometimes compressed twice

TRACE_FORMATS = ("ab1", "scf")  # a trace that comes in both is read from the first
ARCHIVE_FORMATS = ("zip", "tar")
ALIGNMENT_FORMATS = ("bam", "sam")

_OFFICE_ZIP = rb"PK\x03\x04.{26}(\[Content_Types\]|word/|xl/|_rels/|docProps/|mimetype)"  # by its first file's name
_READABLE_BINARIES = {
    rb".{257}ustar(\x0000|  \x00)": "tar",  # first, since a tar starts with a name, which may be anything
    rb"BAM\x01": "bam",
    rb"ABIF": "ab1",
    rb"\.scf": "scf",
    rb"(?!%b)PK(\x03\x04|\x05\x06)" % _OFFICE_ZIP: "zip",
}
_BGZF_START = b"\x06\x00BC"
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")  # an empty block
_SAVE_AS_TEXT = "save the sequences as plain text in FASTA format"
_BASECALL = "dorado basecaller sup FOLDER > reads.bam"
# A header line, or else the first six fields of a record.
_SAM_START = rb"@(HD|SQ|RG|PG)\t[A-Z]{2}:|@CO\t|[^@>#;\s][^\t\n]*\t\d+\t\S+\t\d+\t\d+\t(\*\t|\d+[MIDNSHP=X])"
_TO_CONVERT = {
    rb"CRAM[\x01-\x04]": "a CRAM file; convert it with: samtools view -b -T REFERENCE -o reads.bam FILE",
    rb"NCBI\.sra": "an SRA archive; convert it with fasterq-dump",
    rb"\x8bPOD": f"a POD5 file of raw signal; call its bases first, with: {_BASECALL}",
    rb"\x89HDF": f"a FAST5 or other HDF5 file of raw signal; run pod5 convert fast5, and then: {_BASECALL}",
}
_REFUSED_BINARY = {
    rb"(BAI|CSI|PBI)\x01": "the index of a BAM file; give the BAM file itself",
    _OFFICE_ZIP: f"a Word or other office file; {_SAVE_AS_TEXT}",
    rb"\xd0\xcf\x11\xe0": f"a Word or other office file; {_SAVE_AS_TEXT}",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it and give the folder",
    rb"%PDF-": f"a PDF file; {_SAVE_AS_TEXT}",
    rb"\xaeZTR|\.sff": "a ZTR or SFF trace file; give .ab1 or SCF traces, or convert it to FASTQ",
}
_REFUSED_TEXT = {
    rb"\{\\rtf": f"a rich text (Word or TextEdit) file; {_SAVE_AS_TEXT}",
    rb"(?i)<(!doctype|!--|\?xml|html|head|body|meta|pre|div)": "an HTML or XML page; download the reads themselves",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with: git lfs pull",
}
_ENCODINGS = {
    rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([\t-~]\x00){4}": "utf-16-le",
    rb"(\x00[\t-~]){4}": "utf-16-be",
}
# Invisible characters left by web pages, editors and concatenated files, and their replacements.
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u2028": "\n"}


class NotReads(AsmError):
    """The file is of some other format, as opposed to a damaged file of reads."""


class NeedsConverting(NotReads):
    """The file holds reads or their signal, in a format that another tool must convert."""


def label_of(path: Path) -> str:
    """The path as messages show it."""
    return "standard input" if path == STANDARD_INPUT else printable(str(path))


class _Peekable:
    """A stream whose first bytes, `start`, can be inspected without consuming them, even from a pipe."""

    def __init__(self, read: Read) -> None:
        self._read = read
        self.start = self._unread = read(START_BYTES)

    def read(self, size: int) -> bytes:
        if not self._unread:
            return self._read(size)
        data, self._unread = self._unread[:size], self._unread[size:]
        return data


class Content:
    """The decompressed bytes of one file, of any format. `start` holds the first of them."""

    def __init__(self, file: BinaryIO, label: str, stack: ExitStack) -> None:
        self.label = label
        self.notes: list[str] = []
        self._file, self._hash = file, hashlib.sha256()
        self._compressed, self._last = False, b""
        with self._translating_errors():
            self._bytes = _Peekable(self._read_file)
            self._first = self._bytes.start
            for _ in range(MAX_COMPRESSION_LAYERS):
                if not (kind := _first_match(COMPRESSIONS, self._bytes.start)):
                    break
                self._compressed = True
                self._bytes = _Peekable(decompressing(self._bytes.read, kind, stack))
        self.start = self._bytes.start
        self.binary_format = _first_match(_READABLE_BINARIES, self.start) or ""  # of BAM, a trace or an archive

    def read(self, size: int) -> bytes:
        with self._translating_errors():
            return self._bytes.read(size)

    def whole(self, limit: int) -> bytes:
        """All the bytes, or the first `limit` + 1 if there are more."""
        held = io.BytesIO()
        while held.tell() <= limit and (data := self.read(min(1 << 20, limit + 1 - held.tell()))):
            held.write(data)
        return held.getvalue()

    def checksum(self) -> str:
        """The SHA-256 of the file as it is on disk. Call it after reading the content."""
        with self._translating_errors():
            while self._read_file(1 << 20):
                pass
        if self._first.startswith(_BGZF_START, 10) and self._last != _BGZF_END:
            self.notes.append(f"{self.label}: it lacks the end mark of a bgzip file, and may be truncated")
        return self._hash.hexdigest()

    def _read_file(self, size: int) -> bytes:
        data = self._file.read(size)
        self._hash.update(data)
        self._last = (self._last + data[-len(_BGZF_END) :])[-len(_BGZF_END) :]
        return data

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        """Turn errors from reading or decompressing into one-line AsmErrors."""
        try:
            yield
        except EOFError as error:
            raise DamagedArchive(self.label, "is truncated; copy or download it again") from error
        except MemoryError:
            raise
        except Exception as error:  # each decompressor has errors of its own
            if isinstance(error, OSError) and (error.errno or not self._compressed):
                raise AsmError(f"{self.label}: cannot read it: {error.strerror or error}") from error
            raise DamagedArchive(self.label, f"is damaged ({printable(str(error))})") from error


class Stream:
    """The content of a file of sequences. Archives and foreign formats are refused."""

    def __init__(self, content: Content) -> None:
        self.content = content
        self.label, self.notes, self.binary_format = content.label, content.notes, content.binary_format
        self._encoding = _first_match(_ENCODINGS, content.start)
        # The first text, for detecting the format.
        self.start = content.start.decode(self._encoding or "utf-8", "replace").lstrip("\ufeff \t\r\n").encode()
        if self.binary_format in ARCHIVE_FORMATS:
            raise NotReads(
                f"{self.label}: this is an archive of files, which is read only as a file among READS; unpack it"
            )
        if form := _first_match(_TO_CONVERT, content.start):
            raise NeedsConverting(f"{self.label}: this is {form}")
        if form := _first_match(_REFUSED_BINARY, content.start) or _first_match(_REFUSED_TEXT, self.start):
            raise NotReads(f"{self.label}: this is {form}")
        is_sam = not self.binary_format and re.match(_SAM_START, self.start)
        self.alignment_format = "bam" if self.binary_format == "bam" else "sam" if is_sam else ""

    def read(self, size: int) -> bytes:
        """The next bytes, not decoded."""
        return self.content.read(size)

    def text(self) -> bytes:
        """The whole content as valid UTF-8, with line feeds as line ends."""
        return self._normalise(b"".join(self._decoded(1 << 20)))

    def blocks(self, size: int) -> Iterator[bytes]:
        """The text in whole lines of valid UTF-8, each ended by a line feed."""
        rest = bytearray()  # grows in place, so a long line is not copied again with each block
        for data in self._decoded(size):
            # A carriage return at the very end may be half of a line end.
            cut = max(data.rfind(b"\n"), data.rfind(b"\r", max(data.rfind(b"\n"), 0), -1)) + 1
            if cut:
                yield self._normalise(b"".join([rest, memoryview(data)[:cut]]))
                rest.clear()
            rest += data[cut:]
            if len(rest) > MAX_RECORD:
                yield self._normalise(bytes(rest) + b"\n")  # the parser can say which limit it breaks
                raise AsmError(
                    f"{self.label}: a line is far longer than the limit of {MAX_READ_LENGTH:,} bases for a read"
                )
        if rest:
            yield self._normalise(bytes(rest) + b"\n")

    def _decoded(self, size: int) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(self._encoding)() if self._encoding else None
        try:
            while data := self.read(size):
                yield decoder.decode(data).encode() if decoder else data
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise AsmError(f"{self.label}: its {str(self._encoding).upper()} text is cut short or damaged") from error

    def _normalise(self, block: bytes) -> bytes:
        """The block as valid UTF-8, with line feeds as line ends and no invisible characters."""
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if block.isascii():
            return block
        try:
            text = block.decode()
        except UnicodeDecodeError:
            text = block.decode(errors="backslashreplace")
            if not self.notes:
                self.notes.append(f"{self.label}: bytes that are not UTF-8 are written as \\xNN in names")
        for invisible, plain in _INVISIBLE.items():
            text = text.replace(invisible, plain)
        return text.encode()


class DamagedArchive(AsmError):
    """A compressed file is truncated or corrupt."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(f"{place}: the compressed file {cause}")
        self.cause = cause


@contextmanager
def open_stream(path: Path) -> Iterator[Stream]:
    """Open a file of genomes or contigs, or standard input for the path "-"."""
    with ExitStack() as stack:
        stream = Stream(Content(stack.enter_context(open_file(path)), label_of(path), stack))
        if form := stream.alignment_format.upper():
            raise NotReads(f"{stream.label}: this is a {form} file, which is read only as reads; give FASTA")
        yield stream


def open_file(path: Path) -> AbstractContextManager[BinaryIO]:
    """Open a file for binary reading, or raise an AsmError that names it. Standard input is left open afterwards."""
    if path == STANDARD_INPUT:
        if sys.stdin is None or sys.stdin.isatty():
            raise AsmError("standard input: nothing is piped into it")
        return nullcontext(sys.stdin.buffer)
    try:
        return path.open("rb")
    except OSError as error:
        raise AsmError(f"{label_of(path)}: cannot read it: {error.strerror}") from error


def _first_match(patterns: dict[bytes, str], start: bytes) -> str | None:
    return next((found for pattern, found in patterns.items() if re.match(pattern, start, re.DOTALL)), None)
