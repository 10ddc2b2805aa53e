"""Finds the samples of a nanopore run from its folders and files, with no sheet."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from pathlib import Path

from assembler.errors import AsmError
from assembler.reads.run_names import BARCODE, PASS_FOLDER, UUID, is_chunk_name, natural_order, reads_stem
from assembler.runtime.progress import log
from assembler.runtime.text import printable
from assembler.workflow.batch.sheet import Sample, name_fault

MAX_DEPTH = 4  # MinKNOW and dorado write EXPERIMENT/SAMPLE/RUN/fastq_pass
MAX_NAMES_LISTED = 6  # in a note

_NO_SAMPLE = re.compile(r"unclassified|mixed|(.*_)?fail", re.IGNORECASE)
_NO_SAMPLE_FILE = re.compile(r"(.*_)?unclassified(_.*)?|(.*_)?(mixed|fail)|.*_fail_.*_\d+", re.IGNORECASE)
_RUN_ID = re.compile(rf"^({UUID}|[0-9a-f]{{40}}|unknown_run_id)_")  # which dorado demux puts before a file's name
_KIT_AND_BARCODE = re.compile(rf"(?:^|[._-])((?:[A-Z0-9]+-)+[A-Z0-9]+_)?((?i:{BARCODE.pattern}))(?![^._-])")


def read_run_folder(folder: Path, output: Path) -> list[Sample]:
    """One sample for each barcode or alias, in natural order. `output` is the batch's own folder."""
    folder = Path(os.path.abspath(folder))  # for remote workers
    try:
        holder, left_out = _find_holder(folder)
        if holder.resolve() == output.resolve():
            raise AsmError(f"{_shown(holder)}: it holds the reads, so give another folder with -o")
        entries = [entry for entry in _entries(holder) if entry.resolve() != output.resolve()]
        left_out += filter(_is_no_sample, entries)
        kept = [entry for entry in entries if not _is_no_sample(entry)]
        files = _read_files(kept)
        found = {entry.name: [entry] for entry in kept if _is_sample_folder(entry)}
        if found:
            left_out += files
        elif any(map(_is_demultiplexed, _read_files(entries))):
            found = _by_barcode(files)
    except OSError as error:
        raise AsmError(f"{_shown(error.filename)}: cannot read it: {error.strerror}") from error
    if not found:
        raise AsmError(
            f"{_shown(folder)}: no FASTQ or BAM files of barcodes were found in it; "
            "give a sample sheet, or give the reads of one sample to asm assemble"
        )
    if left_out:
        log.warning("left out, as no sample of the run: %s", _listed([path.name for path in left_out]))
    uses = Counter(name.casefold() for name in found)  # some file systems ignore case
    return [_sample(name, found[name], uses[name.casefold()]) for name in sorted(found, key=natural_order)]


def _find_holder(folder: Path) -> tuple[Path, list[Path]]:
    """The folder in which the barcodes lie, and the folders of failed reads beside it."""
    level = [] if PASS_FOLDER.fullmatch(folder.name) else [folder]
    for depth in range(MAX_DEPTH):
        entries = [entry for parent in level if os.access(parent, os.R_OK) for entry in _entries(parent)]
        level = [entry for entry in entries if entry.is_dir()]
        passed = [entry for entry in level if PASS_FOLDER.fullmatch(entry.name) and _entries(entry)]
        if len(runs := sorted({str(entry.parent.relative_to(folder)) for entry in passed})) > 1:
            raise AsmError(f"{_shown(folder)}: it holds several runs ({_listed(runs)}); give one, or a sample sheet")
        if passed:
            chosen, *others = sorted(passed, key=lambda entry: "fastq" not in entry.name.lower())
            if others:
                log.warning("%s was read, and not %s, which holds the same reads", chosen.name, others[0].name)
            return chosen, [entry for entry in _entries(chosen.parent) if entry.is_dir() and _is_no_sample(entry)]
        named = [entry for entry in level if BARCODE.fullmatch(entry.name)]
        if not depth and (named or any(map(_is_demultiplexed, _read_files(entries)))):
            break
    return folder, []


def _entries(folder: Path) -> list[Path]:
    paths = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(paths, key=lambda path: natural_order(path.name))


def _read_files(entries: list[Path]) -> list[Path]:
    return [entry for entry in entries if reads_stem(entry.name) and not entry.is_dir()]


def _stem(file: Path) -> str:
    return reads_stem(file.name) or ""


def _is_no_sample(entry: Path) -> bool:
    return bool(_NO_SAMPLE.fullmatch(entry.name) if entry.is_dir() else _NO_SAMPLE_FILE.fullmatch(_stem(entry)))


def _is_sample_folder(entry: Path) -> bool:
    """An empty barcode is a sample too, so that the table shows it."""
    if not entry.is_dir():
        return False
    if BARCODE.fullmatch(entry.name) or PASS_FOLDER.fullmatch(entry.parent.name):
        return True
    return os.access(entry, os.R_OK) and bool(_read_files(_entries(entry)))


def _is_demultiplexed(file: Path) -> bool:
    """Whether its name shows that the files of its folder are one for each barcode."""
    stem = _stem(file)
    by_run = _RUN_ID.match(stem) and not is_chunk_name(stem)
    return bool(_KIT_AND_BARCODE.search(stem) or by_run or stem.lower().endswith("unclassified"))


def _by_barcode(files: list[Path]) -> dict[str, list[Path]]:
    """The files of each barcode or alias. Of a.bam and a.fastq, which hold the same reads, the later is taken."""
    matches = {file: _KIT_AND_BARCODE.search(stem) for stem, file in {_stem(file): file for file in files}.items()}
    several_kits = len({match[1] for match in matches.values() if match and match[1]}) > 1
    found = defaultdict(list)
    for file, match in matches.items():
        name = (match[1] or "") * several_kits + match[2] if match else _RUN_ID.sub("", _stem(file))
        found[name].append(file)
    return found


def _sample(name: str, reads: list[Path], uses: int) -> Sample:
    fault = name_fault(name) or ("another sample's name differs from this only in letter case" if uses > 1 else None)
    return Sample(printable(name), 0, tuple(reads), fault=fault and f"{_shown(reads[0])}: {fault}")


def _listed(names: list[str]) -> str:
    more = f" ({len(names):,} in all)" * (len(names) > MAX_NAMES_LISTED)
    return printable(", ".join(names[:MAX_NAMES_LISTED])) + more


def _shown(path: object) -> str:
    return printable(str(path))
