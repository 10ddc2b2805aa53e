"""Chooses the files of reads among all that a folder or an archive holds."""

from __future__ import annotations

import re

from assembler.errors import AsmError
from assembler.reads.alignments import header_of
from assembler.reads.inputs import InputFile
from assembler.reads.run_names import BARCODE, PASS_FOLDER
from assembler.reads.sam_header import is_aligned
from assembler.reads.streams import ALIGNMENT_FORMATS, START_BYTES, TRACE_FORMATS, NeedsConverting, NotReads
from assembler.runtime.text import printable

MAX_NAMES_LISTED = 3  # of the files that a note lists
BAM_INDEX_SUFFIXES = (".bai", ".csi", ".pbi")  # one lies beside each BAM file, so they get no note
PACBIO_REJECTS = re.compile(r".*\.(scraps|fail_reads(\..+)?)\.bam")

# I1 or I2 must end the name, since a sample or a well may be called I1 too.
_INDEX_NAME = re.compile(r"(.*[._-])I[12]((_\d{3})?(?i:\.(?:fastq|fq|txt)))")


def choose_reads(holder: InputFile, members: list[InputFile], notes: list[str]) -> list[InputFile]:
    """The members that hold reads or their qualities, in order. The others are listed in `notes`."""
    members = [file for file in members if file.path.suffix.lower() not in BAM_INDEX_SUFFIXES]
    formats, to_convert = _detect_formats(members)
    skipped = {
        "not files of reads": [file for file in members if file not in formats],
        "copies of traces": _copies_of_traces(formats),
        "index reads": index_files([file for file in formats if formats[file] == "fastq"]),
        "copies of the FASTQ reads": _copies_of_fastq(formats),
        "reads that the instrument rejected": [file for file in formats if PACBIO_REJECTS.fullmatch(file.path.name)],
    }
    is_folder = holder.path.is_dir()
    for reason, files in skipped.items():
        if files:
            notes.append(f"skipped in {'a folder' if is_folder else 'an archive'}, as {reason}: {listed(files)}")
    left_out = {file for files in skipped.values() for file in files}
    if chosen := [file for file in members if file not in left_out]:
        return chosen
    place = "directly in this folder" if is_folder else "in this archive"
    message = f"{holder.label}: no FASTA, FASTQ, BAM, SAM or trace file lies {place}"
    if any(BARCODE.fullmatch(file.path.name) or PASS_FOLDER.fullmatch(file.path.name) for file in members):
        raise AsmError(f"{message}; give the folder that holds one sample's files, or give this one to asm batch")
    if to_convert:
        raise to_convert[0]
    raise AsmError(message + "".join(f", only {reason}" for reason, files in list(skipped.items())[1:] if files))


def index_files(files: list[InputFile]) -> list[InputFile]:
    """The files named as Illumina's index reads: x_I1_001.fastq, or x_I1.fastq if x_R1.fastq is there too."""
    paths = {file.plain_path for file in files}
    return [
        file
        for file in files
        if (match := _INDEX_NAME.fullmatch(file.plain_path.name))
        and (match[3] or file.path.with_name(f"{match[1]}R1{match[2]}") in paths)
    ]


def listed(files: list[InputFile]) -> str:
    """The first few names, for a note."""
    names = ", ".join(printable(file.path.name) for file in files[:MAX_NAMES_LISTED])
    return names + f" ({len(files)} in all)" * (len(files) > MAX_NAMES_LISTED)


def _detect_formats(members: list[InputFile]) -> tuple[dict[InputFile, str], list[NeedsConverting]]:
    """The format of each file that can be read, and the refusals of those that could be once converted."""
    formats, to_convert = {}, []
    for file in filter(InputFile.is_regular, members):
        try:
            formats[file] = file.detect_format()
        except NeedsConverting as error:
            to_convert.append(error)
        except NotReads:
            continue
    return formats, to_convert


def _copies_of_fastq(formats: dict[InputFile, str]) -> list[InputFile]:
    """The BAM and SAM files that repeat FASTQ files beside them: those of the same name, and those that are aligned."""
    stems = {file.plain_path.stem for file in formats if formats[file] == "fastq"}
    candidates = [file for file in formats if stems and formats[file] in ALIGNMENT_FORMATS]
    return [file for file in candidates if file.plain_path.stem in stems or _is_aligned(file)]


def _is_aligned(file: InputFile) -> bool:
    with file.stream() as stream:
        return is_aligned(header_of(stream, START_BYTES))


def _copies_of_traces(formats: dict[InputFile, str]) -> list[InputFile]:
    """The files that repeat a trace's calls, as sequencing services send them: a.seq, a.ab1.seq or a.scf for a.ab1."""
    copies: list[InputFile] = []
    traced: set[str] = set()
    for kinds in (*([kind] for kind in TRACE_FORMATS), ["fasta", "fastq", "qual"]):
        files = [file for file in formats if formats[file] in kinds]
        copies += [file for file in files if file.plain_path.stem in traced]
        traced.update(name for file in files for name in (file.plain_path.stem, file.plain_path.name))
    return copies
