"""Find, list, read and drop datasets. `loading` writes them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Engine, delete, func, select, update

from assembler.errors import AsmError
from assembler.model.dataset import Dataset, Estimates, Platform, ReadGroup
from assembler.store import partitions, schema
from assembler.store.liveness import IS_ALIVE

MAX_CONNECTIONS = 4  # that one command reads through, to leave a shared server room for others


@dataclass(frozen=True)
class DatasetInfo:
    """A row of `dataset`."""

    dataset_id: int
    name: str
    reads: int
    bases: int
    tuples: int
    estimates: Estimates
    spectrum: list[int]
    sources: list[dict[str, Any]]
    options: dict[str, Any]
    fingerprint: str | None
    trimming: dict[str, int]
    notes: list[str]
    version: str
    loaded_by: str
    loaded_at: datetime
    read_groups: tuple[ReadGroup, ...]
    parent_id: int | None = None


def list_datasets(engine: Engine, **equal: Any) -> list[DatasetInfo]:
    """The datasets whose columns have the given values, in the order in which their loads finished."""
    with engine.connect() as connection:
        return select_datasets(connection, **equal)


def select_datasets(connection: Connection, **equal: Any) -> list[DatasetInfo]:
    """As `list_datasets`, on an open connection."""
    query = select(schema.dataset).filter_by(**equal).order_by(schema.dataset.c.loaded_at, schema.dataset.c.dataset_id)
    rows = [dict(row) for row in connection.execute(query).mappings()]
    for row in rows:
        row["given"] = tuple(row["given"])
        row["read_groups"] = tuple(map(_read_group, row["read_groups"] or ())) or Dataset.groups
        row["estimates"] = Estimates(**{field.name: row.pop(field.name) for field in fields(Estimates)})
    return [DatasetInfo(**row) for row in rows]


def _read_group(stored: dict[str, Any]) -> ReadGroup:
    platform = stored.get("platform")
    return ReadGroup(stored["name"], stored["first_read"], Platform(platform) if platform else None)


def find_dataset(engine: Engine, name: str | None = None) -> DatasetInfo:
    """The dataset of that name, or else of that id. With no name, the one loaded last."""
    columns = schema.dataset.c
    with engine.connect() as connection:
        query = select(columns.name, columns.dataset_id).order_by(columns.loaded_at, columns.dataset_id)
        ids = {row.name: row.dataset_id for row in connection.execute(query)}
        if name is None:
            matches = list(ids.values())[-1:]
        else:
            matches = [ids[name]] if name in ids else [i for i in ids.values() if str(i) == name]
        if matches and (found := select_datasets(connection, dataset_id=matches[0])):
            return found[0]
    if name is None:
        raise AsmError("this database holds no datasets yet: run `asm load` or `asm assemble` first")
    raise AsmError(f"there is no dataset {name!r}: `asm list` shows the datasets")


def name_taken(name: str) -> AsmError:
    """The error for a load whose name is in use."""
    return AsmError(f"there is already a dataset {name!r}: choose another name, or `asm drop` it")


def read_dataset(engine: Engine, info: DatasetInfo, threads: int = 1) -> Dataset:
    """Fetch all of a dataset's reads and tuples into memory."""
    # These import numba, which `asm list` and `asm show` must not wait for.
    from assembler.store.reads import read_reads
    from assembler.store.tuples import read_tuples

    threads = min(threads, MAX_CONNECTIONS)
    tuples = read_tuples(engine, info, threads)  # first, since it needs the most memory in passing
    return Dataset(read_reads(engine, info, threads), tuples, info.estimates, info.read_groups)


def mark_latest(engine: Engine, info: DatasetInfo) -> DatasetInfo:
    """Set the load time to now, so that a reused dataset becomes the default one."""
    with engine.begin() as connection:
        now = func.clock_timestamp()
        connection.execute(update(schema.dataset).filter_by(dataset_id=info.dataset_id).values(loaded_at=now))
    return find_dataset(engine, info.name)


def drop_dataset(engine: Engine, info: DatasetInfo) -> None:
    """Remove a dataset with its runs."""
    dataset, run, this = schema.dataset, schema.run, {"dataset_id": info.dataset_id}
    with engine.begin() as connection:
        connection.execute(select(dataset.c.name).filter_by(**this).with_for_update())  # no new run can start now
        runs = connection.execute(select(run.c.run_id, run.c.started_by, IS_ALIVE).filter_by(**this)).all()
        for run_id, role, alive in runs:
            if alive:
                raise AsmError(
                    f"dataset {info.name!r} is in use by run {run_id} of {role}: try again when it has ended"
                )
        connection.execute(delete(dataset).filter_by(**this))
        partitions.remove(connection, [info.dataset_id], [row.run_id for row in runs])
