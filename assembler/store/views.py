"""Read-only queries behind the output files, `asm show` and `asm export`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Engine, select

from assembler.errors import AsmError
from assembler.model.assembly import Branch, Contig, End, PlacedBridge, Repeat
from assembler.model.context import NamedRead, RunContext, WholeRead
from assembler.model.sequences import Int64s
from assembler.model.variant import Variant
from assembler.store import results, schema
from assembler.store.datasets import list_datasets
from assembler.store.packed import among, spelled
from assembler.store.traces import fetch_traces

SCAN_BATCH = 20_000  # reads in one query: large enough to hide its cost, and a few MB


def _rows(engine: Engine, query: str, **values: Any) -> list[Any]:
    """Plain tuples straight from the driver, which is several times quicker for many rows."""
    with engine.connect() as connection:
        driver: Any = connection.connection.driver_connection
        return driver.execute(query, values, binary=True, prepare=False).fetchall()


def _complete(rows: list[Any], expected: int) -> list[Any]:
    if len(rows) != expected:
        raise AsmError("the dataset was dropped while it was being read")
    return rows


def fetch_reads(engine: Engine, dataset_id: int, reads: Int64s) -> list[NamedRead]:
    """The reads with these indexes, in the order given."""
    distinct, places = np.unique(reads, return_inverse=True)
    query = f"""
        SELECT name, clear_start, clear_stop, sequence, bases FROM asm.packed_read
        WHERE dataset_id = %(dataset)s AND {among(len(distinct))} (%(ids)s::integer[]) ORDER BY fragment_id"""
    ids = "{" + ",".join(map(str, (2 * distinct).tolist())) + "}"
    rows = _complete(_rows(engine, query, dataset=dataset_id, ids=ids), len(distinct))
    found = [(name, spelled(text, None, bases, b"")[0], start, stop) for name, start, stop, text, bases in rows]
    return [found[place] for place in places.tolist()]


def scan_reads(engine: Engine, dataset_id: int, reads: int) -> Iterator[Sequence[WholeRead]]:
    """All reads in their order, in batches."""
    query = """
        SELECT name, clear_start, clear_stop, mate_id >> 1, library, sequence, quality, bases, scores
        FROM asm.packed_read
        WHERE dataset_id = %(dataset)s AND fragment_id >= %(first)s AND fragment_id < %(last)s ORDER BY fragment_id"""
    for first in range(0, reads, SCAN_BATCH):
        last = min(first + SCAN_BATCH, reads)
        rows = _complete(_rows(engine, query, dataset=dataset_id, first=2 * first, last=2 * last), last - first)
        texts = (spelled(*row[5:]) for row in rows)  # the view is slower at this
        yield [(r[0], text, r[1], r[2], quality, r[3], r[4]) for r, (text, quality) in zip(rows, texts, strict=True)]


def run_context(engine: Engine, run_id: int) -> RunContext:
    """What the output files need to know about a run's dataset and options."""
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
        fetch_traces=partial(fetch_traces, engine, dataset.dataset_id),
    )


def has_qualities(engine: Engine, dataset_id: int) -> bool:
    """Whether any read of the dataset has base qualities."""
    query = "SELECT EXISTS (SELECT FROM asm.read WHERE dataset_id = %(dataset)s AND quality <> '')"
    return bool(_rows(engine, query, dataset=dataset_id)[0][0])


def read_branches(engine: Engine, run_id: int) -> tuple[Branch, ...]:
    with engine.connect() as connection:
        return results.read_branches(connection, run_id)


def read_bridges(engine: Engine, run_id: int) -> tuple[PlacedBridge, ...]:
    with engine.connect() as connection:
        return results.read_bridges(connection, run_id)


def read_repeats(engine: Engine, run_id: int) -> tuple[Repeat, ...]:
    with engine.connect() as connection:
        return results.read_repeats(connection, run_id)


def read_variants(engine: Engine, run_id: int) -> tuple[Variant, ...]:
    with engine.connect() as connection:
        return results.read_variants(connection, run_id)


def contigs_and_lengths(engine: Engine, run_id: int) -> tuple[list[Contig], list[int]]:
    """The contigs and their lengths, without their bases."""
    query = (
        "SELECT depth, circular, left_end, right_end, length FROM asm.contig WHERE run_id = %(run)s ORDER BY contig_id"
    )
    rows = _rows(engine, query, run=run_id)
    return [Contig(row[0], row[1], End(row[2]), End(row[3])) for row in rows], [row[4] for row in rows]


def contig_bases(engine: Engine, run_id: int, contig_id: int, start: int, stop: int) -> str:
    query = """
        SELECT substr(sequence, %(first)s, %(size)s) FROM asm.contig
        WHERE run_id = %(run)s AND contig_id = %(contig)s"""
    return str(
        _complete(_rows(engine, query, run=run_id, contig=contig_id, first=start + 1, size=stop - start), 1)[0][0]
    )


def layers_between(engine: Engine, run_id: int, contig_id: int, length: int, start: int, stop: int) -> list[Any]:
    """(layer, fragment_id, start, stop, cigar, edits, consumed) of the fragments that reach into a range."""
    query = """
        SELECT layer, fragment_id, start, stop, cigar, edits, consumed FROM asm.layer
        WHERE run_id = %(run)s AND contig_id = %(contig)s
          AND (start < %(stop)s AND stop > %(start)s OR stop - %(length)s > %(start)s)
        ORDER BY start, layer"""
    return _rows(engine, query, run=run_id, contig=contig_id, length=length, start=start, stop=stop)


def _records(engine: Engine, query: str, **values: Any) -> list[dict[str, Any]]:
    with engine.connect() as connection:
        return [dict(row) for row in connection.exec_driver_sql(query, values).mappings()]


def places(engine: Engine, run_id: int, fragment_ids: Sequence[int]) -> dict[int, dict[str, Any]]:
    """The `layer` row of each of these fragments that is placed, on either strand, keyed by read index."""
    query = "SELECT * FROM asm.layer WHERE run_id = %(run)s AND fragment_id = ANY (%(ids)s::integer[])"
    rows = _records(engine, query, run=run_id, ids=[id ^ strand for id in fragment_ids for strand in (0, 1)])
    return {row["fragment_id"] >> 1: row for row in rows}


def reads_named(engine: Engine, dataset_id: int, name: str, most: int) -> list[dict[str, Any]]:
    """Up to `most` reads whose name or its first word is `name`, with or without /1 or /2."""
    query = """
        SELECT * FROM asm.read WHERE dataset_id = %(dataset)s AND (
            name >= %(name)s AND name < %(name)s || '!' OR name >= %(name)s || '/1' AND name < %(name)s || '/1!'
            OR name >= %(name)s || '/2' AND name < %(name)s || '/2!')
        ORDER BY fragment_id + 0 LIMIT %(most)s"""  # + 0 keeps the planner on the index of names
    return _records(engine, query, dataset=dataset_id, name=name, most=most)


def read_with_id(engine: Engine, dataset_id: int, fragment_id: int) -> list[dict[str, Any]]:
    """The `read` row of a fragment of either strand, as a list of at most one."""
    query = "SELECT * FROM asm.read WHERE dataset_id = %(dataset)s AND fragment_id = %(id)s"
    return _records(engine, query, dataset=dataset_id, id=fragment_id & ~1)


def tuple_row(engine: Engine, dataset_id: int, bases: str) -> dict[str, Any] | None:
    """The `debruijn` row with these bases, or None."""
    query = "SELECT * FROM asm.debruijn WHERE dataset_id = %(dataset)s AND tuple = %(bases)s"
    return next(iter(_records(engine, query, dataset=dataset_id, bases=bases)), None)


def tuple_summaries(engine: Engine, dataset_id: int, tuple_ids: Sequence[int]) -> list[Any]:
    """(tuple_id, tuple, multiplicity, traversed_amount) of each of these tuples."""
    query = """
        SELECT tuple_id, tuple, multiplicity, traversed_amount FROM asm.debruijn
        WHERE dataset_id = %(dataset)s AND tuple_id = %(id)s"""
    return [row for tuple_id in tuple_ids for row in _rows(engine, query, dataset=dataset_id, id=tuple_id)]
