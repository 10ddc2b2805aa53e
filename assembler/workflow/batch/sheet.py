"""Reading sample sheets: CSV or TSV, typed or saved from a spreadsheet, in any common encoding."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from assembler.errors import AsmError
from assembler.runtime.progress import log
from assembler.workflow.request import check_name

MAX_SHEET = 16 << 20  # a hundred thousand samples; anything larger is a file of reads
MAX_TITLE_ROWS = 100  # how far down the header may be
SEPARATORS = "\t,;|"
# What Windows, old Macs and DOS call plain text. Nothing in a file tells them apart.
CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gbk")
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Headers, in lower case and with only their letters and digits. Of several for a sample or a map, the first wins.
HEADERS = {
    "sample": ("sample", "sampleid", "samplename", "samples", "name", "id"),
    "reads": ("reads", "read", "file", "files", "path", "fastq", "fasta", "single", "unpaired"),
    "r1": ("r1", "read1", "reads1", "fastq1", "fq1", "file1", "mate1", "mates1", "forward"),
    "r2": ("r2", "read2", "reads2", "fastq2", "fq2", "file2", "mate2", "mates2", "reverse"),
    "expected": ("expected", "expect", "expectedmap", "expectedsequence"),
}
NO_FILE = ("", "-", "na", "n/a", "#n/a", "none", "null")
TOTALS = ("total", "totals", "sum", "grand total")  # a row so named, with no files, is no sample
TABLE, PAGE = "batch.tsv", "batch.html"
RESERVED = ("db", "asm.log", TABLE, PAGE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\0"))
_MARKDOWN = re.compile(r"```\w*|:?-{3,}:?")  # a code fence, or the rule below a table's header


@dataclass(frozen=True)
class Sample:
    """One row of a sample sheet, or one barcode of a run."""

    name: str
    line: int  # in the sheet, or 0
    reads: tuple[Path, ...] = ()
    mates1: tuple[Path, ...] = ()
    mates2: tuple[Path, ...] = ()
    fault: str | None = None  # why this row cannot be assembled
    expected: Path | None = None  # its map


def read_sheet(path: Path) -> list[Sample]:
    """The sheet's samples. A bad row is returned with its `fault` set; an unusable sheet raises AsmError."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SHEET + 1)
    except OSError as error:
        raise AsmError(f"{path}: {error.strerror}") from error
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise AsmError(f"{path} is a workbook: save it as CSV or as tab-separated text")
    if len(data) > MAX_SHEET:
        raise AsmError(f"{path} is too large for a sample sheet")
    readings = {encoding: _samples(path, text) for encoding, text in _decodings(path, data)}
    encoding = max(readings, key=lambda name: sum(map(_files_found, readings[name])))
    samples = readings[encoding]
    if not encoding.startswith("utf") and not all(sample.name.isascii() for sample in samples):
        log.warning("%s was read as %s: if names look wrong, save it as CSV UTF-8", path, encoding)
    if not samples:
        raise AsmError(f"{path} has a header, but no samples")
    uses = Counter(sample.name.casefold() for sample in samples)  # some file systems ignore case
    twice = "another row has the same name; put all of a sample's files in one row, with ; between them"
    return [
        replace(s, fault=f"{path}, line {s.line}: {s.fault or twice}") if s.fault or uses[s.name.casefold()] > 1 else s
        for s in samples
    ]


def name_fault(name: str) -> str | None:
    """Why a sample cannot have this name, if it cannot."""
    try:
        check_name(name)
    except AsmError as error:
        return str(error) if name else "the sample has no name"
    if "/" in name or "\\" in name or name.startswith(".") or name.casefold() in RESERVED:
        rule = f"it has no slash, starts with no dot, and is none of {', '.join(RESERVED)}"
        return f"a sample's name becomes a folder, so {rule}"
    return None


def _decodings(path: Path, data: bytes) -> Iterator[tuple[str, str]]:
    """Yield each plausible (encoding, text): one for Unicode, or else every code page that decodes the bytes.

    The caller picks the one under which most of the named files exist.
    """
    marked = [encoding for mark, encoding in BYTE_ORDER_MARKS.items() if data.startswith(mark)]
    if not marked and re.search(rb"(\0[^\0]){3}", data[:200]):
        marked = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    try:
        encoding = marked[0] if marked else "utf-8"
        yield encoding, data.decode(encoding)
    except UnicodeError:
        if marked:
            raise AsmError(f"{path} is not a text file: save the sheet as CSV") from None
        damaged = data.decode(errors="surrogateescape")
        mended, strays = re.subn(r"[\udc80-\udcff]", _as_cp1252, damaged)
        if len(re.findall(r"[^\0-\x7f]", damaged)) - strays > strays:
            yield "UTF-8 with stray cp1252 bytes", mended
        for encoding in CODE_PAGES:
            with suppress(UnicodeError):
                yield encoding, data.decode(encoding)


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _files_found(sample: Sample) -> int:
    return sum(map(os.path.exists, (*sample.reads, *sample.mates1, *sample.mates2, *filter(None, [sample.expected]))))


def _samples(path: Path, text: str) -> list[Sample]:
    """Find the separator and the header row, and parse the rows below it."""
    text = text.translate(_INVISIBLE).replace("\xa0", " ")
    for separator in SEPARATORS:
        rows = _rows(path, text, separator)
        with suppress(AsmError):  # the wrong separator can make nonsense of the quotes
            for _, (_, header) in zip(range(MAX_TITLE_ROWS), rows, strict=False):
                if columns := _columns(header):
                    break
            else:
                continue
            break
    else:
        raise AsmError(f"{path} has no header row with the columns `sample` and either `reads` or `r1` and `r2`")
    ours = {i for positions in columns.values() for i in positions}
    samples = [
        _sample(path.parent, line, row, columns, len(header))
        for line, row in rows
        if any(cell for i, cell in enumerate(row) if i in ours)
        and not row[0].startswith("#")
        and not all(_MARKDOWN.fullmatch(cell) for cell in row if cell)
        and _columns(row) != columns
    ]
    return [s for s in samples if s.reads or s.mates1 or s.mates2 or s.name.casefold().rstrip(":") not in TOTALS]


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield (line number, cells)."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and row and separator in row[-1].partition("\n")[2]:
                raise csv.Error("a quote is not closed")  # it would swallow the samples below
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1
    except csv.Error as error:
        raise AsmError(f"{path}, line {line}: {error}") from error


def _columns(row: list[str]) -> dict[str, list[int]] | None:
    """The positions of each kind of column, if this row is a header."""
    words = [re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", cell).lower()) for cell in row]
    columns = {kind: [i for i, word in enumerate(words) if word in names] for kind, names in HEADERS.items()}
    for kind in "sample", "expected":
        columns[kind] = [i for name in HEADERS[kind] for i in columns[kind] if words[i] == name]
    return columns if columns["sample"] and (columns["reads"] or columns["r1"]) else None


def _sample(folder: Path, line: int, row: list[str], columns: dict[str, list[int]], width: int) -> Sample:
    row = row + [""] * (width - len(row))
    name = unicodedata.normalize("NFC", row[columns["sample"][0]])
    reads, mates1, mates2 = (
        tuple(path for i in columns[kind] for path in _files(folder, row[i])) for kind in ("reads", "r1", "r2")
    )
    if not mates2:  # single reads, in a sheet that has pairs too
        reads, mates1 = reads + mates1, ()
    maps = [path for i in columns["expected"][:1] for path in _files(folder, row[i])]
    sample = Sample(name, line, reads, mates1, mates2, expected=next(iter(maps), None))
    if fault := name_fault(name):
        return replace(sample, fault=fault)
    if any(row[width:]):
        return replace(sample, fault="the row has more cells than the header; quote a cell that holds the separator")
    if len(maps) > 1:
        return replace(sample, fault="expected names several files; put all the records in one")
    if len(mates1) != len(mates2):
        return replace(sample, fault="r1 and r2 name different numbers of files")
    return sample if reads or mates1 else replace(sample, fault="the sample has no files")


def _files(folder: Path, cell: str) -> list[Path]:
    """The files that a cell names: one path, or several separated by semicolons or line breaks."""
    parts = [cell] if os.path.exists(_find(folder, cell)) else [part.strip() for part in re.split(r"[;\n]", cell)]
    return [_find(folder, part) for part in parts if part.casefold() not in NO_FILE]


def _find(folder: Path, text: str) -> Path:
    """Resolve a path from the sheet's folder, or else the current one. It is made absolute for remote workers."""
    slashed = text.strip('"').replace("\\", "/")  # as Windows copies a path
    forms = [text, slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    paths = [(start / os.path.expanduser(form)).absolute() for start in (folder, Path()) for form in forms]
    return next(filter(os.path.exists, paths), paths[0])
