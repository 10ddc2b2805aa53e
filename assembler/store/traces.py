"""Chromatograms to and from the `trace` table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from sqlalchemy import Connection, Engine, select

from assembler.model.sequences import Int64s
from assembler.model.trace import Trace
from assembler.store import schema
from assembler.store.transfer import copy_rows, fetch_packed, integers, require_complete


def write_traces(connection: Connection, dataset_id: int, traces: Mapping[int, Trace]) -> None:
    """Store the traces, which are keyed by the index of their read."""

    def as_text(values: np.ndarray) -> str:
        return "{" + str(values.tolist())[1:-1] + "}"  # many times quicker than the driver's way with a list

    if traces:
        rows = ((dataset_id, 2 * read, t.calls, *map(as_text, (t.peaks, *t.signal))) for read, t in traces.items())
        copy_rows(connection, schema.trace, rows)


def traced_reads(engine: Engine, dataset_id: int) -> Int64s:
    """The indexes of the reads that have a trace, ascending."""
    query = select(schema.trace.c.fragment_id).filter_by(dataset_id=dataset_id).order_by("fragment_id")
    with engine.connect() as connection:
        return np.array(connection.scalars(query).all(), np.int64) >> 1


def fetch_traces(engine: Engine, dataset_id: int, reads: Int64s) -> Iterator[tuple[int, Trace]]:
    """Yield each of these reads that has a trace, with it, in the order given."""
    query = """SELECT calls, peaks, a, c, g, t, ARRAY[clear_start]
               FROM (VALUES (%s::integer, %s::integer)) wanted (dataset_id, fragment_id)
               LEFT JOIN (asm.trace JOIN asm.read USING (dataset_id, fragment_id)) USING (dataset_id, fragment_id)"""
    for read in reads[np.isin(reads, traced_reads(engine, dataset_id))].tolist():
        with engine.connect() as connection:
            calls, *arrays = fetch_packed(connection, query, [dataset_id, 2 * read])
        peaks, *signal, clear_start = map(integers, arrays)
        require_complete(bool(len(peaks)), True)
        yield read, Trace(np.array(signal, np.uint16), peaks, calls.tobytes().decode(), int(clear_start[0]))
