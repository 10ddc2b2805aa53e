"""`asm export` and `asm report`.

Modules that need numpy or SQLAlchemy are imported inside the commands, while the embedded server starts.
"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from assembler.cli.options import DEFAULT_DIRECTORY, DatabaseUrl, Directory
from assembler.cli.printing import printable
from assembler.cli.stored import DatasetOption, RunOption, open_run
from assembler.output.files import Chunks, write_chunks, write_files

STANDARD_OUTPUT = Path("-")


class ExportFormat(StrEnum):
    FASTA = "fasta"
    FASTQ = "fastq"
    GFA = "gfa"
    SAM = "sam"
    ACE = "ace"
    AGP = "agp"
    BED = "bed"
    UNPLACED = "unplaced"
    FAINT = "faint"
    IUPAC = "iupac"
    VCF = "vcf"
    GENBANK = "genbank"


def export(
    format: Annotated[ExportFormat, Option("--format", help="What to write.")] = ExportFormat.FASTA,
    output: Annotated[Path | None, Option(metavar="FILE", readable=False, help="Default: standard output.")] = None,
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    dataset: DatasetOption = None,
    run: RunOption = None,
) -> None:
    """Write a stored run in a format that other tools read.

    fasta, fastq: the contigs. gfa: the graph. sam, ace: the reads on the contigs. agp: the scaffolds. bed: the repeats.
    unplaced: the reads in no contig. faint: the thin scraps that were set aside. iupac: the contigs with ambiguity
    codes at mixed bases. vcf: the variants. genbank: the contigs with their repeats and the last check.
    """
    with open_run(directory, db, dataset, run) as (engine, info):
        from assembler.workflow.inspection.export import export

        _write(output or STANDARD_OUTPUT, export(engine, info, format))


def report(
    output: Annotated[Path | None, Option(metavar="FILE", readable=False, help="Default: DIR/report.html.")] = None,
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    dataset: DatasetOption = None,
    run: RunOption = None,
) -> None:
    """Write the HTML report of a stored run."""
    with open_run(directory, db, dataset, run) as (engine, info):
        from assembler.output.folder import REPORT
        from assembler.workflow.inspection.export import report

        path = output or directory / REPORT
        _write(path, [report(engine, info)])
    if path != STANDARD_OUTPUT:
        print(printable(str(path)))


def _write(path: Path, chunks: Chunks) -> None:
    if path == STANDARD_OUTPUT:
        write_chunks(sys.stdout.buffer, chunks)
    else:
        write_files({path: chunks})
