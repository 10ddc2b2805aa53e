"""Dumping one snapshot of the database. It needs only the right to read, and other commands carry on meanwhile."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine

from assembler.errors import AsmError
from assembler.runtime.progress import log
from assembler.store import migrate
from assembler.store.dumps import catalog
from assembler.store.dumps.format import FRAME_BYTES, Manifest, encode
from assembler.store.transfer import driver

SETTINGS = {
    # Text that any server reads back to the same values.
    "DateStyle": "ISO",
    "extra_float_digits": "3",
    # Rows in their stored order, which is that of the layers that start together.
    "synchronize_seqscans": "off",
    "max_parallel_workers_per_gather": "0",
    "row_security": "off",  # an error, rather than a dump that lacks rows
}


@contextmanager
def dump(engine: Engine) -> Iterator[Generator[bytes, None, None]]:
    """Give the bytes of a dump, to be read within the block."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        if migrate.revision_of(connection) is None:
            raise AsmError("this database holds no datasets yet: there is nothing to dump")
        stored = catalog.stored_columns(connection)
        connection.rollback()
        try:
            # Before the snapshot, which would not keep a partition from being dropped.
            parents = ", ".join(
                f"ONLY asm.{table}" for table in (*catalog.NUMBERED, *catalog.KEYED_BY) if table in stored
            )
            connection.exec_driver_sql(f"LOCK TABLE {parents} IN ACCESS SHARE MODE")
            catalog.lift_timeouts(connection)
            connection.exec_driver_sql("; ".join(f"SET LOCAL {name} = {value}" for name, value in SETTINGS.items()))
            manifest = _manifest(connection)
            _warn_of_additions(connection, manifest)
            yield encode(manifest, (_rows(connection, manifest, *section) for section in manifest.sections))
        finally:
            connection.invalidate()  # it may be in the middle of a COPY


def _manifest(connection: Connection) -> Manifest:
    columns = catalog.own_columns(connection)
    sections: list[tuple[str, int | None]] = []
    for table in columns:
        if owner := catalog.KEYED_BY.get(table):
            query = f"""SELECT {owner}_id FROM asm.{owner}
                        WHERE to_regclass('asm.{table}_' || {owner}_id) IS NOT NULL ORDER BY 1"""
            sections += [(table, key) for key in connection.exec_driver_sql(query).scalars()]
        else:
            sections.append((table, None))
    last_ids = {table: catalog.last_id(connection, table) for table in catalog.NUMBERED}
    return Manifest(str(migrate.revision_of(connection)), columns, sections, last_ids)


def _warn_of_additions(connection: Connection, manifest: Manifest) -> None:
    added = []
    for table, names in sorted(catalog.stored_columns(connection).items()):
        kept = manifest.columns.get(table)
        added += [table] if kept is None else [f"{table}.{name}" for name in names if name not in kept]
    if added:
        log.warning("The dump leaves out the tables and columns that asm did not make: %s", ", ".join(added))


def _rows(connection: Connection, manifest: Manifest, table: str, key: int | None) -> Iterator[bytes]:
    """Yield a section's rows, about a frame at a time."""
    query = f"SELECT {catalog.column_list(manifest.columns[table])} FROM asm.{table}"
    if key is not None:  # through the parent, since roles have no rights on a partition
        query += f" WHERE {catalog.KEYED_BY[table]}_id = {key:d}"
    rows = bytearray()
    with driver(connection).cursor() as cursor, cursor.copy(f"COPY ({query}) TO STDOUT") as copy:
        for row in copy:
            rows += row
            if len(rows) >= FRAME_BYTES:
                yield bytes(rows)
                rows.clear()
    yield bytes(rows)
