"""Which run an edit is made on, which edits are replayed, and the log of a dataset's edits."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.model.edit import Edit, Kind
from assembler.store.datasets import find_dataset, list_datasets
from assembler.store.edits import as_edit, list_edits
from assembler.store.runs import FINISHED, RunInfo, find_run, list_runs

if TYPE_CHECKING:
    from assembler.store.connection import Engine


@dataclass(frozen=True)
class LogEntry:
    """A row of `asm edit log`. The fields are those of the table `edit`, but for `stands`."""

    edit_id: int
    run_id: int
    edited_at: datetime
    edited_by: str
    login: str | None
    stands: bool | None  # whether it is in the chosen run; None for an undo
    forced: bool
    command: str
    note: str | None
    outcome: str


def chosen_run(engine: Engine, directory: Path, dataset: str | None, run_id: int | None) -> RunInfo:
    """As `find_run`, but the default is the folder's own dataset: a server's latest run may be anyone's."""
    if dataset is None and run_id is None:
        with suppress(OSError, ValueError, KeyError, TypeError, AsmError):
            return find_run(engine, str(json.loads((directory / "summary.json").read_bytes())["dataset"]))
    return find_run(engine, dataset, run_id)


def edit_log(engine: Engine, run: RunInfo) -> list[LogEntry]:
    """Every edit of the run's dataset, the earliest first."""
    return [
        LogEntry(
            *(row.edit_id, row.run_id, row.edited_at, row.edited_by, row.login),
            None if row.kind == Kind.UNDO else row.edit_id in (run.edit_ids or ()),
            *(row.forced, row.command, row.note, row.outcome),
        )
        for row in list_edits(engine, run.dataset_id)
    ]


def edits_to_replay(engine: Engine, dataset: str | None, run_id: int | None) -> tuple[int, list[Edit]]:
    """A run and the edits that stand in it. The default is the last edited run of the dataset or of its ancestors."""
    if run_id is None:
        info = find_dataset(engine, dataset)
        lineage, parents = [info.dataset_id], {d.dataset_id: d.parent_id for d in list_datasets(engine)}
        while (parent := parents.get(lineage[-1])) is not None:
            lineage.append(parent)
        edited = [run for run in list_runs(engine, status=FINISHED) if run.parent_id and run.dataset_id in lineage]
        if not edited:
            raise AsmError(f"--replay: dataset {info.name!r} has no edited run; name one from `asm list --runs`")
        run_id = edited[-1].run_id
    run = find_run(engine, None, run_id)
    if not run.edit_ids:
        raise AsmError(f"--replay: run {run_id} has no edits; `asm edit log` shows the runs that have")
    return run_id, [as_edit(row) for row in list_edits(engine, run.dataset_id) if row.edit_id in run.edit_ids]
