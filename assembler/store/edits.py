"""The table `edit`, and the parts of a run that come from edits or from added reads."""

from __future__ import annotations

import getpass
import zlib
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

from sqlalchemy import Connection, Engine, Row, func, insert, select
from sqlalchemy.exc import IntegrityError

from assembler.errors import AsmError
from assembler.model.edit import Addition, Edit, Figures
from assembler.store import schema
from assembler.store.transfer import storable

_EDIT = schema.edit


def next_edit_id(engine: Engine, dataset_id: int) -> int:
    with engine.connect() as connection:
        return 1 + (connection.scalar(select(func.max(_EDIT.c.edit_id)).filter_by(dataset_id=dataset_id)) or 0)


def write_edits(
    connection: Connection, edits: Sequence[Edit], dataset_id: int, run_id: int, parent_id: int, replay_of: int | None
) -> None:
    """Record the edits that made a run. Their ids are taken if another edit of the dataset has finished meanwhile."""
    shared = {"dataset_id": dataset_id, "run_id": run_id, "parent_run_id": parent_id, "replay_of": replay_of}
    who = {"edited_by": func.current_user(), "login": storable(_login()), "edited_at": func.clock_timestamp()}
    try:
        for edit in edits:
            connection.execute(insert(_EDIT).values(storable(asdict(edit)) | shared | who))
    except IntegrityError:
        raise AsmError("another edit of this dataset has just finished: see `asm edit log`, and try again") from None


def _login() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run as a user that has no name
        return None


def edit_rows(connection: Connection, dataset_id: int) -> Sequence[Row[Any]]:
    """Every edit of a dataset, the earliest first."""
    return connection.execute(select(_EDIT).filter_by(dataset_id=dataset_id).order_by(_EDIT.c.edit_id)).all()


def list_edits(engine: Engine, dataset_id: int) -> Sequence[Row[Any]]:
    with engine.connect() as connection:
        return edit_rows(connection, dataset_id)


def as_edit(row: Row[Any]) -> Edit:
    return replace(Edit(*(getattr(row, f.name) for f in fields(Edit))), fragment_ids=tuple(row.fragment_ids))


def read_edits(connection: Connection, dataset_id: int, edit_ids: Sequence[int] | None) -> tuple[Edit, ...]:
    return (
        tuple(as_edit(row) for row in edit_rows(connection, dataset_id) if row.edit_id in edit_ids) if edit_ids else ()
    )


def read_addition(connection: Connection, run_id: int) -> Addition | None:
    stored = connection.scalar(select(schema.run.c.addition).filter_by(run_id=run_id))
    return stored and Addition(
        **stored | {name: stored[name] and Figures(**stored[name]) for name in ("before", "after")}
    )


def read_identity(row: dict[str, Any]) -> tuple[str, int]:
    """What a row of `read` is known by in any dataset: its name, and a checksum of its bases."""
    return row["name"], zlib.crc32(row["sequence"].encode())
