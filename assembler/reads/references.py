"""Reads genomes, contigs and maps from FASTA, GenBank, EMBL or SnapGene, without the size limits of reads."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

from assembler.errors import AsmError
from assembler.model.maps import Map, MapRecord
from assembler.model.sequences import Calls
from assembler.reads import scanner
from assembler.reads.annotated import SNAPGENE, annotated_format, name_after_file, read_annotated
from assembler.reads.fastx import MIN_SEQUENCE_LINE, character_at, content_lines
from assembler.reads.features import translation_fault
from assembler.reads.streams import open_stream
from assembler.runtime.text import printable

_TOPOLOGY = re.compile(r"(?i)circular=(true|false)|topology=(circular|linear)")  # as assemblers and NCBI write it


@dataclass(frozen=True)
class Reference:
    """One known sequence."""

    name: str
    circular: bool  # its FASTA header says circular=true, or its topology is circular
    calls: Calls


def read_references(path: Path, *, allow_none: bool = False) -> list[Reference]:
    """The non-empty sequences of a file. A sequence with no name is named after its file."""
    records = _read_records(path, allow_none, with_features=False)
    return [Reference(record.name, bool(record.circular), record.calls) for record in records]


def read_map(path: Path) -> Map:
    """The non-empty sequences of a file, with their features. Records of one name are numbered from the second on."""
    records: dict[str, MapRecord] = {}
    for number, record in enumerate(_read_records(path, allow_none=False, with_features=True), 1):
        place = f"{printable(str(path))}, record {number}"
        if not record.calls.any():
            raise AsmError(f"{place}: {printable(record.name)} has no base but N")
        for feature in record.features:
            if fault := translation_fault(feature):
                raise AsmError(f"{place}: the CDS {printable(feature.name)} {fault}")
        name = record.name
        while name in records:
            name += f"_{number}"
        records[name] = replace(record, name=name)
    return Map(printable(path.name), tuple(records.values()))


def _read_records(path: Path, allow_none: bool, with_features: bool) -> list[MapRecord]:
    with open_stream(path) as stream:
        form = annotated_format(stream.start)
        data = b"".join(iter(lambda: stream.read(1 << 20), b"")) if form == SNAPGENE else stream.text()
    if form:
        records = read_annotated(data, form, stream.label, with_features=with_features)
    else:
        records = _fasta_records(data, path, stream.label)
    if not records and not allow_none:
        raise AsmError(f"{stream.label}: it holds no sequence")
    return records


def _fasta_records(text: bytes, path: Path, label: str) -> list[MapRecord]:
    """Each non-empty record of FASTA, or of a bare sequence."""
    start = _first_header(text, label)
    text = b">\n" + text if start is None else text[start:]
    found = scanner.scan(text + b"\n>\n", fastq=False, are_reads=False)
    if found.error:
        letter = character_at(text, found.error_at).upper()
        raise AsmError(f"{label}, record {len(found.records) + 1}: {letter!r} is not a DNA base")
    records = []
    for i in range(len(found.records)):
        header = name_after_file(path) if start is None else found.records.header(i)
        if len(letters := found.records.letters[i]):
            name = (header.split() or [f"sequence_{i + 1}"])[0]
            said = _TOPOLOGY.search(header)
            circular = (said[1] or said[2]).lower() in ("true", "circular") if said else None
            records.append(MapRecord(name, letters.tobytes().decode(), circular))
    return records


def _first_header(text: bytes, label: str) -> int | None:
    """The offset of the first header line, if there is one. Only a title and comments may come before it."""
    header = re.search(rb"(?m)^[ \t]*>", text)
    before = b"".join(line for _, line in content_lines(text[: header.start()] if header else text))
    if before.startswith(b"@"):
        raise AsmError(f"{label}: this is FASTQ; give the sequences as FASTA")
    if header and re.search(rb"(?i)[ACGTUN]{%d}" % MIN_SEQUENCE_LINE, before.translate(None, scanner.NON_BASES)):
        raise AsmError(f"{label}: bases come before the first header that starts with >")
    return header.start() if header else None
