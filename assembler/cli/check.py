"""`asm check`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from assembler import api
from assembler.cli import options as o
from assembler.cli.results import exit_status, print_check
from assembler.cli.stored import DatasetOption, RunOption


def check(
    map: Annotated[Path, Argument(metavar="MAP", readable=False, help="FASTA, GenBank, EMBL or SnapGene.")],
    directory: o.Directory = o.DEFAULT_DIRECTORY,
    db: o.DatabaseUrl = None,
    dataset: DatasetOption = None,
    run: RunOption = None,
    threads: o.Threads = None,
) -> int:
    """Hold a run against the sequence that you expected: matches, differs, mixed or cannot tell.

    It writes differences.tsv and contigs.gb, and the report again. The exit status is 0 for a match, and 3 for any
    other verdict.
    """
    result = api.check(map, directory=directory, db=db, dataset=dataset, run=run, threads=threads)
    print_check(result, directory)
    return exit_status([result.verdict])
