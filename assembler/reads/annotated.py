"""Reads the records of GenBank, EMBL and SnapGene files.

Biopython reads SnapGene. Its GenBank and EMBL parser goes by columns, so it loses the topology or the first bases of
a line in files that editors have spaced differently, and only warns of a truncated file. Those two are read by words.
"""

from __future__ import annotations

import io
import re
import warnings
from pathlib import PurePath
from typing import Any

from assembler.errors import AsmError
from assembler.model.maps import Feature, MapRecord, Span
from assembler.reads.features import embl_table, genbank_table, read_features
from assembler.reads.scanner import DOT, MEANING, NON_BASES
from assembler.runtime.text import printable

GENBANK, EMBL, SNAPGENE = "GenBank", "EMBL", "SnapGene"

_SNAPGENE_START = re.compile(rb"\t?\0\0\0\x0eSnapGene")  # `Stream.start` has lost the first byte, which is a tab
_FIRST_KEYWORD = {GENBANK: b"LOCUS", EMBL: b"ID"}
# The line that the bases follow. Prose in a comment may start with the same word, but is indented.
_BEFORE_BASES = {
    GENBANK: re.compile(rb"(?m)^(?:ORIGIN\b.*|[ \t]+ORIGIN[ \t]*(?=\n\s*1\s))$"),
    EMBL: re.compile(rb"(?m)^[ \t]*SQ\b.*$"),
}
_FIRST_LINE = {
    GENBANK: re.compile(rb"(?m)^(?:LOCUS(?:  |\t)|[ \t]*LOCUS[ \t].*\d[ \t]*(?i:bp|aa)\b)"),
    EMBL: re.compile(rb"(?m)^(?:ID   \S|[ \t]*ID[ \t].*;.*\d[ \t]*(?i:bp|aa)\b)"),
}
_END = re.compile(rb"(?m)^[ \t]*//[ \t\x1a]*$")
# With the fence around text that was copied from Markdown. A line that is indented further is part of a qualifier.
_COMMENT = re.compile(rb"(?m)^[ \t]{0,20}(?:[#;]|```).*")
_TABLE = {GENBANK: genbank_table, EMBL: embl_table}
_LENGTH = re.compile(r"(?i)(?<![^\s;])(\d{1,18})\s*(bp|aa)(?![^\s.;])")
_LETTERS = MEANING.tobytes()
_LEGAL = bytes(c for c in range(256) if MEANING[c] > DOT)


def annotated_format(start: bytes) -> str | None:
    """The format, GenBank, EMBL or SnapGene, of a file that starts so once decompressed and decoded, or else None."""
    if _SNAPGENE_START.match(start):
        return SNAPGENE
    text = re.split(rb"(?m)^[ \t]*[>@]", _plain(start), maxsplit=1)[0]  # a title may come first, but no FASTA or FASTQ
    return next((form for form, line in _FIRST_LINE.items() if line.search(text)), None)


def read_annotated(data: bytes, form: str, label: str, *, with_features: bool = False) -> list[MapRecord]:
    """The records of a file. Features are read only if asked for, so that a faulty one stops nothing else.

    `data` is the whole file: as it is for SnapGene, and otherwise as UTF-8 or any other superset of ASCII.
    """
    if form == SNAPGENE:
        return [_snapgene(data, label, with_features)]
    text = _plain(data)
    if not (first := _FIRST_LINE[form].search(text)):
        raise AsmError(f"{label}: it holds no {form} record")
    if _END.search(text, 0, first.start()):
        raise AsmError(f"{label}, record 1: it does not start with {_FIRST_KEYWORD[form].decode()}")
    *ended, rest = _END.split(_COMMENT.sub(b"", text[first.start() :]))
    records = [(record.strip(), True) for record in ended] + [(rest.strip(b" \t\n\f\x1a\0"), False)]
    return [
        _flat_record(record, has_end, form, f"{label}, record {number}", with_features)
        for number, (record, has_end) in enumerate((pair for pair in records if pair[0]), 1)
    ]


def name_after_file(path: PurePath) -> str:
    """The name for a sequence that has none of its own."""
    return "_".join(printable(path.name).partition(".")[0].split()) or "sequence"


def _plain(data: bytes) -> bytes:
    """The text with line feeds as line ends, and with no byte-order marks or no-break spaces."""
    data = data.replace("\ufeff".encode(), b"").replace("\xa0".encode(), b" ")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _flat_record(record: bytes, has_end: bool, form: str, place: str, with_features: bool) -> MapRecord:
    """Parse a GenBank or EMBL record. It may lack its closing // only if it has all the bases that it declares."""
    line, _, body = record.partition(b"\n")
    keyword = _FIRST_KEYWORD[form]
    if line.split()[:1] != [keyword]:
        raise AsmError(f"{place}: it does not start with {keyword.decode()}, so the file is truncated or damaged")
    name, length, circular = _first_line(line[len(keyword) :].decode(errors="backslashreplace"), form, place)
    head, *tail = _BEFORE_BASES[form].split(body, maxsplit=1)
    bases = b"".join(tail)
    if b"\n%b " % keyword in b"\n" + head or keyword in bases:
        raise AsmError(f"{place}: the next record starts before this one's closing //")
    letters = _letters(bases, place)
    if not has_end and (length is None or len(letters) < length):
        raise AsmError(f"{place}: the file is truncated; copy or download it again")
    if not letters:
        raise AsmError(f"{place}: {name} has no sequence; download or export the record with its bases")
    if length not in (None, len(letters)):
        raise AsmError(f"{place}: its {keyword.decode()} line says {length:,} bases, but it has {len(letters):,}")
    table = _TABLE[form](head.decode(errors="backslashreplace")) if with_features else []
    return MapRecord(name, letters.decode(), circular, read_features(table, len(letters), circular is not False, place))


def _first_line(line: str, form: str, place: str) -> tuple[str, int | None, bool | None]:
    """The name, declared length and circularity in what follows LOCUS or ID."""
    size = next(reversed(list(_LENGTH.finditer(line))), None)  # the last, since a name may be "insert 500 bp"
    if form == GENBANK and size:
        name, traits = "_".join(line[: size.start()].split()), line[size.end() :]
    else:
        name, _, traits = " ".join(line.replace(";", " ").split()).partition(" ")
    words = traits.lower().split()
    if (size and size[2].lower() == "aa") or "aa" in words or "protein" in words:
        raise AsmError(f"{place}: {printable(name)} is a protein, not DNA")
    circular = "circular" in words if {"circular", "linear"} & set(words) else None
    return printable(name) or "sequence", int(size[1]) if size else None, circular


def _snapgene(data: bytes, label: str, with_features: bool) -> MapRecord:
    from Bio.SeqIO.SnapGeneIO import SnapGeneIterator  # Biopython is slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            record = next(SnapGeneIterator(io.BytesIO(data)))
    except Exception as error:  # Biopython lets through whatever a damaged file causes
        if "No DNA packet" in str(error):
            raise AsmError(f"{label}: this SnapGene file has no DNA sequence; it may be a protein or RNA") from error
        raise AsmError(
            f"{label}: this SnapGene file is truncated or damaged; export it again, or as GenBank"
        ) from error
    if not (letters := _letters(bytes(record.seq), label)):
        raise AsmError(f"{label}: this SnapGene file has no DNA sequence")
    features = tuple(_snapgene_feature(feature, len(letters), label) for feature in record.features if with_features)
    circular = record.annotations["topology"] == "circular"
    return MapRecord(name_after_file(PurePath(label)), letters.decode(), circular, features)


def _snapgene_feature(feature: Any, length: int, label: str) -> Feature:
    """A feature as Biopython read it."""
    spans = [Span(int(part.start), int(part.end), part.strand != -1) for part in feature.location.parts]
    for i in range(len(spans) - 1):
        # Biopython lists the halves of a range over the origin in the forward order, on either strand.
        if not spans[i].forward and spans[i].stop == length and spans[i + 1].start == 0:
            spans[i], spans[i + 1] = spans[i + 1], spans[i]
    qualifiers = tuple(
        (name, None if value is None else str(value))
        for name, values in feature.qualifiers.items()
        for value in values or [None]
    )
    found = Feature(feature.type, tuple(span for span in spans if span.start < span.stop), qualifiers)
    if not found.spans or any(span.start < 0 or span.stop > length for span in spans):
        raise AsmError(
            f"{label}: the feature {printable(found.name)} lies outside the {length:,} bases of the sequence"
        )
    return found


def _letters(text: bytes, place: str) -> bytes:
    """The bases of sequence lines, without their spaces and position numbers."""
    text = text.translate(None, NON_BASES + b"\n")
    if others := text.translate(None, _LEGAL):
        raise AsmError(f"{place}: {others[:4].decode(errors='replace')[0].upper()!r} is not a DNA base")
    return text.translate(_LETTERS)
