"""`asm edit` and its subcommands."""

from dataclasses import astuple, fields
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from assembler import edit
from assembler.cli import options as o
from assembler.cli.printing import print_rows
from assembler.cli.results import print_run
from assembler.cli.stored import RunOption
from assembler.errors import AsmError

edit_app = Typer(
    help="Finish an assembly by hand. Each edit makes a child run and rewrites the output folder."
    " Contigs are numbered by length again after each."
)

Dataset = Annotated[
    str | None,
    Option("--dataset", metavar="NAME", help="A dataset's name or id. Default: the one whose files are in DIR."),
]
Note = Annotated[str | None, Option("-m", "--note", metavar="TEXT", help="Why, such as the gel that shows it.")]
Force = Annotated[bool, Option("--force", help="Make the edit even if the reads contradict it.")]
Overlap = Annotated[int | None, Option(metavar="N", help="The ends share this many bases; 0 if they just meet.")]
Gap = Annotated[int | None, Option(metavar="N", help="This many unknown bases lie between the ends.")]
Bases = Annotated[str | None, Option(metavar="SEQ", help="These bases lie between, read from the first end on.")]


@edit_app.command()
def join(
    first: Annotated[str, Argument(metavar="END", help="As in contig_1:right.")],
    second: Annotated[str, Argument(metavar="OTHER", help="As in contig_2:left.")],
    overlap: Overlap = None, gap: Gap = None, bases: Bases = None, note: Note = None, force: Force = False,
    directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None, dataset: Dataset = None,
    run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Join two ends.

    What lies between comes from their overlap, the reads or the graph, and otherwise is a gap of N. Bare contigs
    are joined at the ends that have evidence between them, or with none from the first's right to the second's left.
    """
    print_run(edit.join(**locals()))


@edit_app.command()
def close(
    contig: Annotated[str, Argument(metavar="CONTIG", help="As in contig_1.")],
    overlap: Overlap = None, gap: Gap = None, bases: Bases = None, note: Note = None, force: Force = False,
    directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None, dataset: Dataset = None,
    run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Close a contig into a circle, by joining its right end to its left."""
    print_run(edit.close(**locals()))


@edit_app.command()
def split(
    place: Annotated[str, Argument(metavar="CONTIG:BASE", help="As in contig_1:5000. Bases count from 1.")],
    note: Note = None, force: Force = False, directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None,
    dataset: Dataset = None, run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Cut a contig after a base, or open a circle there."""
    print_run(edit.split(**locals()))


@edit_app.command()
def flip(
    place: Annotated[str, Argument(metavar="CONTIG[:FROM-TO]", help="Bases count from 1.")],
    note: Note = None, force: Force = False, directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None,
    dataset: Dataset = None, run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Reverse-complement a contig, or invert a range of it."""
    print_run(edit.flip(**locals()))


@edit_app.command()
def remove(
    places: Annotated[list[str], Argument(metavar="CONTIG[:FROM-TO]...", help="Bases count from 1.")],
    note: Note = None, force: Force = False, directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None,
    dataset: Dataset = None, run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Take out contigs, or ranges. The two sides of a range become contigs of their own."""
    print_run(edit.remove(**locals()))


@edit_app.command("set")
def set_(
    place: Annotated[str, Argument(metavar="PLACE", help="CONTIG:BASE, CONTIG:FROM-TO, or a name in repeats.tsv.")],
    value: Annotated[str | None, Argument(metavar="BASES|COUNT", help="The bases, - for none, or the copies.")] = None,
    note: Note = None, force: Force = False, directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None,
    dataset: Dataset = None, run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Replace bases, or give a tandem repeat its count."""
    print_run(edit.set(**locals()))


@edit_app.command()
def exclude(
    reads: Annotated[list[str] | None, Argument(metavar="READ...", help="Names, as for `asm show fragment`.")] = None,
    names: Annotated[
        Path | None, Option("--names", metavar="FILE", readable=False, help="A file of more names, one to a line.")
    ] = None,
    note: Note = None, force: Force = False, directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None,
    dataset: Dataset = None, run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Leave reads out, with whatever rests on them alone."""
    options = {name: value for name, value in locals().items() if name not in ("reads", "names")}
    try:
        lines = names.read_text("utf-8-sig").splitlines() if names else []
    except UnicodeError:
        raise AsmError(f"{names}: it is not text with one name to a line") from None
    print_run(edit.exclude([*(reads or ()), *(line.split()[0] for line in lines if line.strip())], **options))


@edit_app.command()
def undo(
    note: Note = None, directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None, dataset: Dataset = None,
    run: RunOption = None, threads: o.Threads = None,
) -> None:  # fmt: skip
    """Take back the last edit, and bring back the files as they were."""
    print_run(edit.undo(**locals()))


@edit_app.command()
def log(
    directory: o.Directory = o.DEFAULT_DIRECTORY, db: o.DatabaseUrl = None, dataset: Dataset = None,
    run: RunOption = None, format: o.Format = o.TableFormat.TABLE,
) -> None:  # fmt: skip
    """Who made which edit, when and why."""
    entries = edit.log(directory=directory, db=db, dataset=dataset, run=run)
    from assembler.workflow.history import LogEntry  # it imports SQLAlchemy

    rows = (
        [cell.astimezone().isoformat(" ", "seconds") if isinstance(cell, datetime) else cell for cell in astuple(entry)]
        for entry in entries
    )
    print_rows([field.name for field in fields(LogEntry)], rows, format)
