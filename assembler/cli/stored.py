"""How the commands that read a stored run choose and open it.

Modules that need numpy or SQLAlchemy are imported inside the functions, while the embedded server starts.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from assembler.workflow.project import Project
from assembler.workflow.staging import open_database

if TYPE_CHECKING:
    from assembler.store.connection import Engine
    from assembler.store.runs import RunInfo

DatasetOption = Annotated[
    str | None, Option("--dataset", metavar="NAME", help="A dataset's name or id. Default: the one used last.")
]
RunOption = Annotated[int | None, Option("--run", metavar="ID", help="A run from `asm list`. Default: the latest.")]


@contextmanager
def open_engine(directory: Path, db: str | None) -> Iterator[Engine]:
    """Connect to an existing project's database."""
    project = Project.of(directory, db)
    with open_database(project.directory, project.url, create=False, wait=False) as database:
        import assembler.store.views  # noqa: F401  (the slow imports, while the server starts)

        yield database.engine


@contextmanager
def open_run(directory: Path, db: str | None, dataset: str | None, run: int | None) -> Iterator[tuple[Engine, RunInfo]]:
    """Connect, and find the finished run that --dataset and --run select."""
    with open_engine(directory, db) as engine:
        from assembler.store.runs import find_run

        yield engine, find_run(engine, dataset, run)
