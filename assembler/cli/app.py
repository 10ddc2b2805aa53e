"""The list of commands.

Command modules import numba, numpy, SQLAlchemy and Dask only inside the commands that use them. So `asm --help` needs
none of them, and `asm sql` and `asm list` do not import numba.
"""

from typing import Annotated

import typer

from assembler.cli import assembly, batch, check, database, datasets, edit, evaluate, export, layout, show, simulate
from assembler.runtime.version import __version__

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they would show local variables, and one may be a password
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"asm {__version__}")
        raise typer.Exit


@app.callback()
def _asm(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Assemble DNA reads into contigs, and keep every tuple, layer and decision in PostgreSQL.

    Start with: asm assemble -1 R1.fastq.gz -2 R2.fastq.gz -o DIR
    """


app.command(cls=assembly.Replaying)(assembly.assemble)
app.command()(check.check)
app.command()(assembly.load)
app.command(cls=assembly.Replaying)(assembly.traverse)
app.command()(layout.layout)
app.command()(layout.compare)
app.command("list")(datasets.list_)
app.command()(datasets.drop)
app.command()(batch.batch)
app.add_typer(edit.edit_app, name="edit")
app.add_typer(show.show_app, name="show")
app.command()(database.sql)
app.command()(export.export)
app.command()(export.report)
app.command()(simulate.simulate)
app.command()(evaluate.evaluate)
app.add_typer(database.db_app, name="db")
