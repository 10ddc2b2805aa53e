"""Read-only queries behind the output files, `asm show` and `asm export`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Engine, select

from assembler.errors import AsmError
from assembler.output.context import NamedRead, RunContext, WholeRead
from assembler.sequences import Int64s
from assembler.store import schema
from assembler.store.datasets import list_datasets

SCAN_BATCH = 20_000  # reads in one query: large enough to hide its cost, and a few MB


def _rows(engine: Engine, query: str, **values: Any) -> list[Any]:
    """Plain tuples straight from the driver, which is several times quicker for many rows."""
    with engine.connect() as connection:
        driver: Any = connection.connection.driver_connection
        return driver.execute(query, values, binary=True, prepare=False).fetchall()


def _whole(rows: list[Any], expected: int) -> list[Any]:
    if len(rows) != expected:
        raise AsmError("the dataset was dropped while it was being read")
    return rows


def fetch_reads(engine: Engine, dataset_id: int, reads: Int64s) -> list[NamedRead]:
    distinct, places = np.unique(reads, return_inverse=True)
    query = """
        SELECT name, sequence, clear_start, clear_stop FROM asm.read
        WHERE dataset_id = %(dataset)s AND fragment_id = ANY (%(ids)s::integer[]) ORDER BY fragment_id"""
    ids = "{" + ",".join(map(str, (2 * distinct).tolist())) + "}"
    rows = _whole(_rows(engine, query, dataset=dataset_id, ids=ids), len(distinct))
    return [rows[place] for place in places.tolist()]


def scan_reads(engine: Engine, dataset_id: int, reads: int) -> Iterator[Sequence[WholeRead]]:
    """All reads in their order, in batches."""
    query = """
        SELECT name, sequence, clear_start, clear_stop, quality, mate_id >> 1, library FROM asm.read
        WHERE dataset_id = %(dataset)s AND fragment_id >= %(first)s AND fragment_id < %(last)s ORDER BY fragment_id"""
    for first in range(0, reads, SCAN_BATCH):
        last = min(first + SCAN_BATCH, reads)
        yield _whole(_rows(engine, query, dataset=dataset_id, first=2 * first, last=2 * last), last - first)


def run_context(engine: Engine, run_id: int) -> RunContext:
    with engine.connect() as connection:
        run = connection.execute(select(schema.run).filter_by(run_id=run_id)).one_or_none()
    if run is None or not (datasets := list_datasets(engine, dataset_id=run.dataset_id)):
        raise AsmError(f"run {run_id} was dropped")
    dataset = datasets[0]
    return RunContext(
        dataset=dataset.name,
        method=run.method,
        options=run.options,
        reads=dataset.reads,
        estimates=dataset.estimates,
        spectrum=np.array(dataset.spectrum, np.int64),
        trimming=dataset.trimming,
        notes=tuple(dataset.notes),
        fetch_reads=partial(fetch_reads, engine, dataset.dataset_id),
    )
