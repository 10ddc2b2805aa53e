"""Flags and help text that several commands share. The option records are in `assembler.model.options`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from assembler.model.options.checks import DEFAULT_DIRECTORY as DEFAULT_DIRECTORY
from assembler.model.options.load import MAX_TUPLE_SIZE, MIN_TUPLE_SIZE
from assembler.model.options.resources import MAX_DEFAULT_THREADS
from assembler.model.options.traverse import DEFAULT_RADIUS
from assembler.workflow.project import URL_VARIABLE


class TableFormat(StrEnum):
    TABLE = "table"
    TSV = "tsv"
    JSON = "json"


Directory = Annotated[Path, Option("-o", "--dir", metavar="DIR", help="The project folder.")]
DatabaseUrl = Annotated[
    str | None,
    Option("--db", envvar=URL_VARIABLE, metavar="URL", help="Use this PostgreSQL server, not the one in DIR/db."),
]
Threads = Annotated[
    int | None,
    Option("-t", "--threads", metavar="N", help=f"Threads to use. Default: the cores, up to {MAX_DEFAULT_THREADS}."),
]
Memory = Annotated[
    str | None,
    Option(
        metavar="SIZE",
        help="The most memory to use, such as 1G. Default: the machine's, or a container's or a job's limit.",
    ),
]
Format = Annotated[TableFormat, Option("--format", help="How to print the rows.")]
DatasetName = Annotated[
    str | None, Argument(metavar="DATASET", help="A dataset's name or id. Default: the one loaded last.")
]

Reads = Annotated[
    list[Path] | None,
    Argument(
        metavar="READS",
        readable=False,
        help="FASTA, FASTQ, BAM, SAM, .ab1 or .scf files, folders, zip or tar archives, or - for standard input.",
    ),
]
Mates1 = Annotated[
    list[Path] | None, Option("-1", metavar="R1", readable=False, help="First reads of pairs. Repeat for each library.")
]
Mates2 = Annotated[
    list[Path] | None, Option("-2", metavar="R2", readable=False, help="Their mates, in the same order.")
]
Interleaved = Annotated[bool, Option("--interleaved", help="Each read is followed by its mate, in one file.")]
Name = Annotated[str | None, Option("--name", metavar="NAME", help="The dataset's name. Default: from the first file.")]
AddTo = Annotated[
    str | None, Option(metavar="DATASET", help="Make a child of this dataset, with its stored reads and these.")
]
NoTrim = Annotated[bool, Option("--no-trim", help="Keep poor ends, adapters, barcodes and poly-G tails.")]
Vectors = Annotated[
    list[Path] | None,
    Option(
        "--vector",
        metavar="FILE",
        readable=False,
        help="Trim this cloning vector (FASTA, GenBank, EMBL or SnapGene). May be repeated.",
    ),
]
PhredOffset = Annotated[
    int | None, Option(metavar="33|64", help="The qualities' offset. Default: 33 unless the data rule it out.")
]
Platform = Annotated[
    str | None,
    Option(
        "--platform",
        metavar="NAME",
        help="sanger, illumina (any accurate short reads), nanopore, hifi or pacbio (CLR). Pairs are never long."
        " Default: recognised for each file.",
    ),
]

TupleSize = Annotated[
    int | None,
    Option(
        "-k",
        "--tuple-size",
        metavar="K",
        help=f"Bases in a tuple, {MIN_TUPLE_SIZE} to {MAX_TUPLE_SIZE}. Default: estimated.",
    ),
]
MinMultiplicity = Annotated[
    int | None, Option(metavar="N", help="A tuple seen this often is solid. Default: estimated.")
]
Coverage = Annotated[float | None, Option(metavar="DEPTH", help="Read depth of unique sequence. Default: estimated.")]
ErrorRate = Annotated[
    float | None, Option(metavar="RATE", help="Errors for each base, as in 0.02. Default: estimated.")
]
GenomeSize = Annotated[str | None, Option(metavar="SIZE", help="The target's length, as in 4.6M. Default: estimated.")]

InsertSize = Annotated[int | None, Option(metavar="N", help="Mean length of the paired inserts. Default: estimated.")]
RepeatConfidence = Annotated[
    float, Option(metavar="P", help="Write through a repeat only if its count is at least this probable.")
]
Copies = Annotated[
    list[str] | None, Option(metavar="NAME=COUNT", help="Set the count of a repeat in repeats.tsv. May be repeated.")
]
ConfirmedOnly = Annotated[bool, Option("--confirmed-only", help="Cut contigs where no pair spans them.")]
KeepFaint = Annotated[
    bool,
    Option("--keep-faint", help="Keep a thin background among the contigs. Specks of a few reads stay in faint.fasta."),
]
Expect = Annotated[
    Path | None,
    Option(metavar="MAP", readable=False, help="Then check the contigs against this map, as `asm check` does."),
]
Start = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="Begin each circle with the first of these sequences that it holds."),
]
Replay = Annotated[
    str | None,
    Option(
        metavar="[RUN]", help="Then apply this run's edits. Default: the last edited run of the dataset or its parent."
    ),
]
Around = Annotated[
    Path | None,
    Option(metavar="FILE", readable=False, help="Assemble only the contigs that hold part of this known sequence."),
]
Radius = Annotated[
    int | None, Option(metavar="BASES", help=f"How far to go from that sequence. Default: {DEFAULT_RADIUS}.")
]
