"""Finished sequences from a FASTA file: genomes and contigs, which the limits on reads do not bind."""

from __future__ import annotations

import codecs
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from assembler.errors import AsmError
from assembler.sequences import Calls, encode

_FILLER = re.compile(r"[\s\d.*-]+")
_NOT_DNA = re.compile(r"[^ACGTRYSWKMBDHVN]")


@dataclass(frozen=True)
class Reference:
    name: str
    circular: bool  # its header says circular=true
    calls: Calls


def _text(path: Path) -> str:
    from xopen import xopen

    try:
        with xopen(path, "rb", threads=0) as stream:
            data = stream.read()
    except (OSError, EOFError, zlib.error) as error:
        raise AsmError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", "replace")


def read_references(path: Path, *, allow_none: bool = False) -> list[Reference]:
    before, *records = re.split(r"[\r\n]>", "\n" + _text(path).lstrip())
    if before.strip():
        raise AsmError(f"{path} is not a FASTA file: it does not start with '>'")
    references = []
    for number, text in enumerate(records, 1):
        header, body = [*re.split(r"[\r\n]", text, maxsplit=1), ""][:2]
        letters = _FILLER.sub("", body).upper().replace("U", "T")
        if stray := _NOT_DNA.search(letters):
            raise AsmError(f"{path}, record {number}: {stray.group()!r} is not a DNA base")
        if letters:
            name = (header.split() or [f"sequence_{number}"])[0]
            references.append(Reference(name, "circular=true" in header.lower(), encode(letters)))
    if not references and not allow_none:
        raise AsmError(f"{path} holds no sequence")
    return references
