"""Finds the files that are chunks of one set of reads, as a nanopore run writes hundreds for each barcode."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from pathlib import Path

from assembler.reads.inputs import InputFile
from assembler.reads.run_names import BARCODE, PASS_FOLDER, UUID, is_chunk_name, natural_order, reads_stem

MATE_NUMBERS = {0, 1, 2}  # `samtools fastq` numbers its files of single reads, first mates and second mates so

_NUMBERED = re.compile(r"(.*)[._-]([0-9]+)", re.DOTALL)
_ILLUMINA_MATE = re.compile(r"[._-]R[12]([._-]|$)")
_MATE_PREFIX = re.compile(r"[._-]R?[12]$")


def find_chunks(files: list[InputFile]) -> list[list[InputFile]]:
    """The sets of two or more chunks among the files, each in natural order. A set lies in one folder."""
    sets: defaultdict[tuple[Path, str | None], list[InputFile]] = defaultdict(list)
    numbers: dict[InputFile, int] = {}
    for file in files:
        if not file.is_regular() or not (stem := reads_stem(file.path.name)):
            continue
        if is_chunk_name(stem) or (_is_barcode_folder(file.path.parent) and not _ILLUMINA_MATE.search(stem)):
            sets[file.path.parent, None].append(file)
        elif match := _NUMBERED.fullmatch(stem):
            sets[file.path.parent, match[1]].append(file)
            numbers[file] = int(match[2])
    return [
        sorted(found, key=lambda file: natural_order(file.path.name))
        for (_, prefix), found in sets.items()
        if len(found) > 1
        and (prefix is None or _count_like_chunks(prefix, {numbers[file] for file in found}) or _are_nanopore(found))
    ]


def _is_barcode_folder(folder: Path) -> bool:
    """Whether it is barcode01 or the like, fastq_pass, or an alias's folder in fastq_pass."""
    folder = Path(os.path.abspath(folder))
    return bool(BARCODE.fullmatch(folder.name) or any(PASS_FOLDER.fullmatch(f.name) for f in (folder, folder.parent)))


def _count_like_chunks(prefix: str, numbers: set[int]) -> bool:
    return 0 in numbers and not numbers <= MATE_NUMBERS and not _MATE_PREFIX.search(prefix)


def _are_nanopore(files: list[InputFile]) -> bool:
    """Whether the first file that is not empty is FASTQ whose first read is named by a UUID, and not as a mate."""
    for file in files:
        with file.stream() as stream:
            if stream.start:
                return re.match(rf"@{UUID}[\s;](?![12]:)".encode(), stream.start) is not None
    return False
