"""Find, list, read and drop datasets. `loading` writes them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from datetime import datetime
from typing import TYPE_CHECKING, Any

from sqlalchemy import Engine, select

from assembler.dataset import Estimates
from assembler.errors import AsmError
from assembler.store import schema

if TYPE_CHECKING:
    from assembler.dataset import Dataset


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


def list_datasets(engine: Engine, **equal: Any) -> list[DatasetInfo]:
    """The datasets whose columns have the given values, in the order in which their loads finished."""
    query = select(schema.dataset).filter_by(**equal).order_by(schema.dataset.c.loaded_at, schema.dataset.c.dataset_id)
    with engine.connect() as connection:
        rows = [dict(row) for row in connection.execute(query).mappings()]
    for row in rows:
        row["given"] = tuple(row["given"])
        row["estimates"] = Estimates(**{field.name: row.pop(field.name) for field in fields(Estimates)})
    return [DatasetInfo(**row) for row in rows]


def find_dataset(engine: Engine, name: str | None = None) -> DatasetInfo:
    """The dataset of that name, or else of that id. With no name, the one loaded last."""
    raise NotImplementedError


def read_dataset(engine: Engine, info: DatasetInfo, threads: int = 1) -> Dataset:
    raise NotImplementedError


def drop_dataset(engine: Engine, info: DatasetInfo) -> None:
    """Remove a dataset with its runs."""
    raise NotImplementedError
