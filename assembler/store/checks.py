"""A run's checks against maps, to and from their tables. Records count from 0 in Python, and from 1 here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from psycopg.types.json import Jsonb
from sqlalchemy import Connection, Engine, Row, Table, func, insert, select

from assembler.errors import AsmError
from assembler.model.check import Block, Check, Difference, Kind, Verdict
from assembler.model.maps import Feature, Map, MapRecord, Span
from assembler.store import schema
from assembler.store.transfer import copy_rows, storable


def write_check(connection: Connection, run_id: int, check: Check) -> int:
    """Store a check in the caller's transaction, and return its number among the run's checks."""
    own = schema.map_check
    # The lock makes checks of one run take their numbers in turn.
    if not connection.scalar(select(schema.run.c.run_id).filter_by(run_id=run_id).with_for_update(key_share=True)):
        raise AsmError(f"run {run_id} was dropped while it was being checked")
    check_id = 1 + (connection.scalar(select(func.max(own.c.check_id)).filter_by(run_id=run_id)) or 0)
    row = {"map": check.map.name, "verdict": check.verdict, "reason": check.reason, "notes": check.notes}
    row = storable(row | {"run_id": run_id, "check_id": check_id, "read_lengths": check.read_lengths})
    connection.execute(insert(own).values(**row, checked_by=func.current_user(), checked_at=func.now()))
    tables = {
        schema.map_record: map(_record_values, check.map.records),
        schema.map_block: ((b.record + 1, b.start, b.contig + 1, *b[3:]) for b in check.blocks),
        schema.difference: map(_difference_values, check.differences),
    }
    for table, rows in tables.items():
        copy_rows(connection, table, [(run_id, check_id, number, *values) for number, values in enumerate(rows, 1)])
    return check_id


def latest_check(engine: Engine, run_id: int) -> Check | None:
    """The check that was last made of a run, if any was."""
    own = schema.map_check
    with engine.connect() as connection:
        row = connection.execute(select(own).filter_by(run_id=run_id).order_by(own.c.check_id.desc()).limit(1)).first()
        if row is None:
            return None
        blocks, differences = (_rows(connection, table, row) for table in (schema.map_block, schema.difference))
        # Every map has a record, so if they are still there, all was read.
        if not (records := _rows(connection, schema.map_record, row)):
            raise AsmError(f"run {run_id} was dropped while it was being read")
    return Check(
        Map(
            row.map, tuple(MapRecord(r.name, r.sequence, r.circular, tuple(map(_feature, r.features))) for r in records)
        ),
        Verdict(row.verdict),
        row.reason,
        tuple(map(_difference, differences)),
        tuple(Block(b.record_id - 1, b.start, b.contig_id - 1, b.contig_start, b.length, b.forward) for b in blocks),
        tuple(row.notes),
        tuple(map(tuple, row.read_lengths)),
    )


def _rows(connection: Connection, table: Table, check: Row[Any]) -> Sequence[Row[Any]]:
    query = select(table).filter_by(run_id=check.run_id, check_id=check.check_id)
    return connection.execute(query.order_by(*table.primary_key)).all()


def _record_values(record: MapRecord) -> tuple[Any, ...]:
    features = [vars(feature) | {"name": feature.name} for feature in record.features]
    return storable(record.name), record.circular, record.letters, Jsonb(storable(features))


def _feature(stored: dict[str, Any]) -> Feature:
    spans = tuple(Span(*span) for span in stored["spans"])
    return Feature(stored["kind"], spans, tuple(map(tuple, stored["qualifiers"])), stored["joined"])


def _difference_values(row: Difference) -> list[Any]:
    """Its fields, which are in the order of the table's columns."""
    numbers = {name: number + 1 for name in ("record", "contig") if (number := getattr(row, name)) is not None}
    return storable(list((vars(row) | numbers).values()))


def _difference(row: Row[Any]) -> Difference:
    record, contig = (None if number is None else number - 1 for number in (row.record_id, row.contig_id))
    return Difference(
        *(Kind(row.kind), record, row.start, row.stop, row.expected, row.found, row.reads_for, row.reads_against),
        *(row.share, tuple(row.features), tuple(row.effects), contig, row.contig_start, row.contig_stop),
        row.description,
    )
