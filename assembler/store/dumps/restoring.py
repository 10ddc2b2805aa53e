"""Restoring a dump in one transaction. Nothing from the file becomes SQL: its names must equal the schema's own."""

from __future__ import annotations

import numpy as np
import psycopg
from sqlalchemy import Connection, Engine, text

from assembler.errors import AsmError
from assembler.store import migrate, partitions
from assembler.store.dumps import catalog
from assembler.store.dumps.format import DumpFile
from assembler.store.transfer import sending


def restore(engine: Engine, source: DumpFile, private: bool) -> None:
    """Fill a database that has no datasets, and bring the rows up to this release's revision.

    As elsewhere, a database at an older revision is upgraded only if it is `private`.
    """
    manifest = source.manifest
    if manifest.revision not in migrate.REVISIONS:
        raise AsmError(f"{source.path}: the dump is from a newer release of asm: install a newer asm")
    with migrate.changing_schema(engine) as connection:
        catalog.lift_timeouts(connection)
        if (revision := migrate.revision_of(connection)) is not None:
            _claim(connection, source)
            if revision != migrate.REVISIONS[-1] and not private:
                raise migrate.needs_upgrade(revision)
        migrate.move_to(connection, manifest.revision)
        columns = catalog.own_columns(connection)
        _check_manifest(source, columns)
        for table, key in manifest.sections:
            _fill(connection, source, table, key, catalog.column_list(columns[table]))
        source.finish()
        migrate.move_to(connection, migrate.REVISIONS[-1])
        for table in catalog.NUMBERED:  # last, since a sequence does not roll back
            _skip_ids(connection, table, manifest.last_ids[table])


def _claim(connection: Connection, source: DumpFile) -> None:
    """Refuse a database with a dataset, on which every other row depends, and keep loads from adding one."""
    occupied = "SELECT EXISTS (SELECT FROM asm.dataset)"
    if not connection.exec_driver_sql(occupied).scalar():  # a refusal then waits for nobody
        connection.exec_driver_sql("LOCK TABLE asm.dataset IN EXCLUSIVE MODE")
    if connection.exec_driver_sql(occupied).scalar():
        raise AsmError(
            f"cannot restore {source.path}: the database already holds datasets;"
            " name a new folder with -o, or an empty database with --db"
        )
    partitions.drop_unused(connection)  # those that a drop had to leave may have the dump's ids


def _check_manifest(source: DumpFile, columns: dict[str, list[str]]) -> None:
    manifest = source.manifest
    whole = {table for table, key in manifest.sections if key is None}
    parted = {table for table, key in manifest.sections if key is not None}
    if (
        manifest.columns != columns
        or whole != columns.keys() - catalog.KEYED_BY.keys()
        or not parted <= catalog.KEYED_BY.keys() & columns.keys()
        or manifest.last_ids.keys() != set(catalog.NUMBERED)
    ):
        raise source.damaged(f"its tables are not those of schema {manifest.revision}")


def _fill(connection: Connection, source: DumpFile, table: str, key: int | None, columns: str) -> None:
    """Copy the next section into its table, or into a new partition of it."""
    parent = catalog.TABLES[table]
    if key is None:
        statement = f"COPY {parent.fullname} ({columns}) FROM STDIN"
    else:
        statement = f"COPY {partitions.create(connection, parent, key)} ({columns}) FROM STDIN (FREEZE)"
    try:
        with sending(connection, statement) as send:
            for frame in source.section():
                send(np.frombuffer(frame, np.uint8))
    except (psycopg.DataError, psycopg.IntegrityError) as error:
        cause = " ".join(str(error.diag.message_primary).split())
        raise source.damaged(f"table {table}: {cause}") from error
    if key is not None:
        partitions.index(connection, parent, key)
        partitions.attach(connection, parent, key)


def _skip_ids(connection: Connection, table: str, last: int) -> None:
    """Move the table's sequence past `last` and past its rows, and never back."""
    values = {"sequence": f"asm.{catalog.sequence_of(table)}", "last": max(last, catalog.last_id(connection, table))}
    if not values["last"]:
        return
    if connection.execute(text("SELECT has_sequence_privilege(:sequence, 'UPDATE')"), values).scalar():
        query = "SELECT setval(CAST(:sequence AS regclass), :last)"
    else:  # the grants that let a role load allow only this
        query = """SELECT count(nextval(CAST(:sequence AS regclass)))
                   FROM generate_series(nextval(CAST(:sequence AS regclass)) + 1, :last)"""
    connection.execute(text(query), values)
