"""`asm show` and its subcommands.

Modules that need numpy or SQLAlchemy are imported inside the commands, while the embedded server starts.
"""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Typer

from assembler.cli.options import DEFAULT_DIRECTORY, DatabaseUrl, Directory, Format, TableFormat
from assembler.cli.printing import print_rows, printable
from assembler.cli.stored import DatasetOption, RunOption, open_engine, open_run
from assembler.workflow.project import URL_VARIABLE

LABEL_WIDTH = 11  # columns for "layer 1234"
NAMES_WIDTH = 30  # columns left for read names
PIPED_WIDTH = 100  # bases in a block when there is no terminal to fit

show_app = Typer(help="Look into a run: tuples, reads, layers, repeats, ends, bridges and variants.")
REGION = "CONTIG[:FROM-TO]"
AnyRegion = Annotated[str | None, Argument(metavar=REGION, help="Only there. Bases count from 1.")]


def _print_fields(columns: Sequence[str], row: Sequence[Any]) -> None:
    """Print one row as name and value lines, leaving out NULLs and arrays."""
    for column, value in zip(columns, row, strict=True):
        if value is not None and not isinstance(value, list):
            print(column.ljust(max(map(len, columns))), printable(str(value)))


@show_app.command("tuple")
def tuple_(
    bases: Annotated[str, Argument(metavar="SEQ", help="Its bases, on either strand.")],
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    dataset: DatasetOption = None,
    format: Format = TableFormat.TABLE,
) -> None:
    """A tuple's row, its neighbours, and the fragments that hold it."""
    with open_engine(directory, db) as engine:
        from assembler.workflow.inspection.lookup import find_subject, look_up_tuple

        view = look_up_tuple(engine, find_subject(engine, dataset), bases)
    if format != TableFormat.TABLE:
        print_rows(view.row.columns, view.row.rows, format)
        return
    _print_fields(view.row.columns, view.row.rows[0])
    for table in view.neighbours, view.fragments:
        print()
        print_rows(table.columns, table.rows, format)
    if more := view.holders - len(view.fragments.rows):
        print(f"and {more:,} more: --format json lists every id")


@show_app.command()
def fragment(
    name: Annotated[str, Argument(metavar="NAME", help="A read's name or its first word, or else a fragment id.")],
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    dataset: DatasetOption = None,
    run: RunOption = None,
    format: Format = TableFormat.TABLE,
) -> None:
    """A read, its clear range, its mate, and where it was placed."""
    with open_engine(directory, db) as engine:
        from assembler.workflow.inspection.lookup import find_subject, look_up_fragment

        table = look_up_fragment(engine, find_subject(engine, dataset, run), name)
    if format != TableFormat.TABLE:
        print_rows(table.columns, table.rows, format)
        return
    for number, row in enumerate(table.rows):
        print(end="\n" if number else "")
        _print_fields(table.columns, row)


@show_app.command()
def layers(
    region: Annotated[str, Argument(metavar=REGION, help="As in contig_1:100-300. Bases count from 1.")],
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    dataset: DatasetOption = None,
    run: RunOption = None,
    format: Format = TableFormat.TABLE,
) -> None:
    """The consensus over the reads that made it.

    A dot is a base that agrees, and a comma one on the other strand. A letter differs, - is a missing base, and * makes
    room for another read's insertion. As TSV or JSON, the placed fragments are listed instead.
    """
    with open_run(directory, db, dataset, run) as (engine, info):
        from assembler.workflow.inspection.regions import layer_pileup, layer_rows

        if format != TableFormat.TABLE:
            table = layer_rows(engine, info, region)
            print_rows(table.columns, table.rows, format)
            return
        terminal = sys.stdout.isatty()
        width = (
            max(40, (shutil.get_terminal_size().columns - LABEL_WIDTH - NAMES_WIDTH) // 10 * 10)
            if terminal
            else PIPED_WIDTH
        )
        marked = "\x1b[1;97;41m\\g<0>\x1b[0m" if terminal and not os.environ.get("NO_COLOR") else "\\g<0>"
        for block in layer_pileup(engine, info, region, width):
            for line in block:
                text = re.sub("[A-Z-]+", marked, line.text) if line.is_layer else line.text
                print(f"{line.label:{LABEL_WIDTH}}{text}  {printable(line.names)}".rstrip())
            print()


@show_app.command()
def ends(
    region: AnyRegion = None,
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    dataset: DatasetOption = None,
    run: RunOption = None,
    format: Format = TableFormat.TABLE,
) -> None:
    """Why each contig stops, what it could join, and the command that would do it."""
    with open_run(directory, db, dataset, run) as (engine, info):
        from assembler.output.candidates import COLUMNS
        from assembler.store.datasets import list_datasets
        from assembler.workflow.inspection import regions

        flags = ["-o", str(directory)] * (directory != Path(DEFAULT_DIRECTORY))
        names = {other.dataset_id: other.name for other in list_datasets(engine)}
        if run is not None or len(names) > 1:
            flags += ["--dataset", names.get(info.dataset_id, "")] if run is None else ["--run", str(run)]
        flags += ["--db", "URL"] * (db is not None and db != os.environ.get(URL_VARIABLE))  # it may hold a password
        table = regions.ends(engine, info, region, "".join(f" {shlex.quote(word)}" for word in flags))
    if format != TableFormat.TABLE:
        print_rows(table.columns, table.rows, format)
        return
    print_rows(table.columns[: -len(COLUMNS)], (row[: -len(COLUMNS)] for row in table.rows), format)
    for contig, side, *_, joins, commands in table.rows:
        print(end=f"\n{contig}:{side} could join\n" if joins else "")
        for join, command in zip(joins, commands, strict=True):
            print(f"  {join}" + (f"\n      {printable(command)}" if command else ""))


def _add_table_command(name: str, description: str) -> None:
    """Add the subcommand `name`, which prints the table from the function of that name in `inspection.regions`."""

    @show_app.command(name, help=description)
    def command(
        region: AnyRegion = None,
        directory: Directory = DEFAULT_DIRECTORY,
        db: DatabaseUrl = None,
        dataset: DatasetOption = None,
        run: RunOption = None,
        format: Format = TableFormat.TABLE,
    ) -> None:
        with open_run(directory, db, dataset, run) as (engine, info):
            from assembler.workflow.inspection import regions

            table = getattr(regions, name)(engine, info, region)
        print_rows(table.columns, table.rows, format)


_add_table_command("branches", "Each option where the walk had several, with its support.")
_add_table_command("repeats", "Each repeat, with its count and how sure that is.")
_add_table_command("bridges", "Each join that was weighed, with its evidence, score and fate.")
_add_table_command("variants", "Each second allele, with its share and any reason to doubt it.")
