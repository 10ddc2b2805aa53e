"""Listing and dropping what a database holds.

Modules that need SQLAlchemy are imported inside the functions, so that `asm --help` does not load it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from assembler.errors import AsmError
from assembler.workflow.staging import open_database

Rows = tuple[Sequence[str], list[Sequence[Any]]]


def dataset_rows(directory: Path, url: str | None) -> Rows:
    """The columns and rows of `asm list`."""
    with open_database(directory, url, create=False) as database:
        from assembler.store import datasets, runs

        finished = Counter(run.dataset_id for run in runs.list_runs(database.engine) if run.status == runs.FINISHED)
        rows: list[Sequence[Any]] = [
            (
                *(d.dataset_id, d.name, d.reads, d.bases, d.estimates.tuple_size, d.tuples),
                *(round(d.estimates.coverage, 1), finished[d.dataset_id], d.loaded_by, _time(d.loaded_at)),
                d.parent_id,
            )
            for d in datasets.list_datasets(database.engine)
        ]
    sizes = ("reads", "bases", "tuple_size", "tuples", "coverage")
    return ("dataset_id", "name", *sizes, "runs", "loaded_by", "loaded_at", "parent_id"), rows


def run_rows(directory: Path, url: str | None) -> Rows:
    """The columns and rows of `asm list --runs`."""
    with open_database(directory, url, create=False) as database:
        from assembler.store import datasets, runs

        found = runs.list_runs(database.engine)
        names = {dataset.dataset_id: dataset.name for dataset in datasets.list_datasets(database.engine)}
    rows: list[Sequence[Any]] = [
        (
            *(r.run_id, names[r.dataset_id], r.method, r.status, r.started_by),
            *(_time(r.started_at), _time(r.finished_at), r.parent_id, len(r.edit_ids or ())),
        )
        for r in found
        if r.dataset_id in names  # unless it was dropped meanwhile
    ]
    return (
        "run_id",
        "dataset",
        "method",
        "status",
        "started_by",
        "started_at",
        "finished_at",
        "parent_id",
        "edits",
    ), rows


def drop(directory: Path, url: str | None, dataset: str | None, run_id: int | None) -> str:
    """Drop a dataset or a run, and return the message for the user."""
    if (dataset is None) == (run_id is None):
        raise AsmError("name either a dataset or a --run to drop; `asm list` shows them")
    with open_database(directory, url, create=False) as database:
        from assembler.store import datasets, runs

        if dataset is not None:
            info = datasets.find_dataset(database.engine, dataset)
            datasets.drop_dataset(database.engine, info)
            return f"Dropped the dataset {info.name} and its runs."
        for run in runs.list_runs(database.engine):
            if run.run_id == run_id:
                runs.drop_run(database.engine, run)
                return f"Dropped run {run_id}."
        raise AsmError(f"there is no run {run_id}; `asm list --runs` shows them")


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else moment.astimezone().isoformat(" ", "seconds")
