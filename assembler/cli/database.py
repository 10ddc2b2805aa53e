"""`asm sql` and `asm db`.

Modules that need psycopg or SQLAlchemy are imported inside the commands, while the embedded server starts.
"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from assembler.cli.options import DEFAULT_DIRECTORY, DatabaseUrl, Directory, Format, TableFormat
from assembler.cli.printing import print_rows
from assembler.runtime.progress import log
from assembler.store.connection import connect, running_url
from assembler.store.server import embedded
from assembler.workflow.staging import open_database

db_app = typer.Typer(help="Keep the server up for other programs, or upgrade, dump or restore the database.")


def sql(
    query: Annotated[str | None, typer.Argument(metavar="QUERY", help="With none, psql opens.")] = None,
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
    format: Format = TableFormat.TABLE,
    write: Annotated[bool, typer.Option("--write", help="Allow changes to the database.")] = False,
) -> None:
    """Run SQL on the project's tables, read-only by default."""
    with open_database(directory, db, create=False, wait=False) as database:
        from assembler.store.query import is_for_psql, run_psql, run_query

        _ = database.engine  # refuses a schema of another release
        if query is None or is_for_psql(query):
            raise typer.Exit(run_psql(database, query, write=write))
        for result in run_query(database, query, write=write):
            if isinstance(result, str):
                print(result, file=sys.stderr)
            else:
                print_rows(*result, format)


@db_app.command()
def start(directory: Directory = DEFAULT_DIRECTORY) -> None:
    """Keep the server up until `asm db stop`, and print its URL."""
    with connect(directory, None, create=True, wait=False) as database:
        database.keep_running()
        print(database.url)


@db_app.command()
def stop(directory: Directory = DEFAULT_DIRECTORY) -> None:
    """Stop the server, once no asm command is using it."""
    log.info(embedded.stop(directory))


@db_app.command()
def url(directory: Directory = DEFAULT_DIRECTORY) -> None:
    """Print the URL of the running server."""
    print(running_url(directory))


@db_app.command()
def upgrade(directory: Directory = DEFAULT_DIRECTORY, db: DatabaseUrl = None) -> None:
    """Bring a database from an older release up to date."""
    with connect(directory, db, create=False, wait=False) as database:
        from assembler.store import migrate

        before, after = migrate.upgrade(database.unchecked_engine)
    print(f"The schema is up to date ({after})." if before == after else f"The schema is now at {after}.")


@db_app.command()
def dump(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="The file to write.")],
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
) -> None:
    """Write every dataset and run to one file."""
    from assembler.workflow.dumps import dump_database

    dump_database(file, directory, db)


@db_app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="A file from `asm db dump`.")],
    directory: Directory = DEFAULT_DIRECTORY,
    db: DatabaseUrl = None,
) -> None:
    """Read a dump into a new project, or a database with no datasets."""
    from assembler.workflow.dumps import restore_database

    restore_database(file, directory, db)
