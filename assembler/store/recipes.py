"""A dataset's Recipe to and from its table, and its reads as they were before trimming."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from sqlalchemy import Connection, Engine, insert, select

from assembler.model.dataset import ReadBatch
from assembler.model.platforms import Platform
from assembler.model.recipe import Recipe, StoredLot, Tier
from assembler.model.sequences import Sequences, offsets_of
from assembler.store import schema
from assembler.store.datasets import DatasetInfo
from assembler.store.reads import read_batches
from assembler.store.traces import fetch_traces
from assembler.store.transfer import storable


def write_recipe(connection: Connection, dataset_id: int, recipe: Recipe) -> None:
    row = storable({"lots": list(map(asdict, recipe.lots)), "vectors": recipe.vectors, "notes": recipe.notes})
    if (headers := recipe.headers) is not None:
        row |= {"headers": headers.calls.tobytes(), "header_sizes": headers.lengths.astype("<i4").tobytes()}
    connection.execute(insert(schema.recipe).values(**row, dataset_id=dataset_id, ungraded=recipe.ungraded))


def read_recipe(engine: Engine, dataset_id: int) -> Recipe | None:
    """The dataset's recipe, or None if an earlier release loaded it."""
    with engine.connect() as connection:
        row = connection.execute(select(schema.recipe).filter_by(dataset_id=dataset_id)).one_or_none()
    if row is None:
        return None
    headers = None
    if row.headers is not None:
        sizes = np.frombuffer(row.header_sizes, "<i4")
        headers = Sequences(np.frombuffer(bytearray(row.headers), np.uint8), offsets_of(sizes))
    return Recipe(tuple(map(_lot, row.lots)), tuple(row.vectors), tuple(row.ungraded), headers, tuple(row.notes))


def _lot(stored: dict[str, Any]) -> StoredLot:
    lot = replace(StoredLot(**stored), tier=Tier(stored["tier"]), platform=Platform(stored["platform"]))
    return replace(lot, head=tuple(stored["head"]), files=tuple(map(tuple, stored["files"])))


def untrimmed_reads(engine: Engine, info: DatasetInfo, first: int, stop: int) -> Iterator[ReadBatch]:
    """Yield a range of the dataset's reads, with their traces."""
    for batch in read_batches(engine, info, first, stop):
        traces = fetch_traces(engine, info.dataset_id, batch.first + np.arange(len(batch.mate)))
        yield replace(batch, traces={read - batch.first: trace for read, trace in traces})
