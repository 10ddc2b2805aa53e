"""The partitions of the bulk tables: one for each dataset or run, whose id is its `key`.

A partition is created, filled, indexed and attached in one transaction. So it appears whole or not at all, and no other
session waits while it is filled.
"""

from __future__ import annotations

from sqlalchemy import Connection, Table, delete, text

from assembler.store import schema

# In the order in which every transaction locks them.
OF_DATASET = (schema.packed_read, schema.tuple_, schema.holding)


def _call(connection: Connection, function: str, table: Table, key: int) -> str:
    query = text(f"SELECT asm.{function}(CAST(:table AS regclass), CAST(:key AS integer))")
    return str(connection.execute(query, {"table": table.fullname, "key": key}).scalar())


def create(connection: Connection, table: Table, key: int) -> str:
    """Create a partition, not yet attached, and return its name."""
    return _call(connection, "create_partition", table, key)


def index(connection: Connection, table: Table, key: int) -> None:
    """Build the parent table's indexes on a filled partition."""
    _call(connection, "index_partition", table, key)


def attach(connection: Connection, table: Table, key: int) -> None:
    """Attach a partition to its parent. Other writers then wait until the commit, so do it last."""
    _call(connection, "attach_partition", table, key)


def drop_unused(connection: Connection) -> bool:
    """Drop the partitions of deleted datasets and runs, or return False if another session is using the parents.

    After a drop, other sessions wait until the commit.
    """
    return bool(connection.exec_driver_sql("SELECT asm.drop_unused_partitions()").scalar())


def remove(connection: Connection, dataset_ids: list[int], run_ids: list[int]) -> None:
    """Remove the bulk rows of datasets and runs whose own rows this transaction has deleted."""
    if not drop_unused(connection):
        # Deleting is slower, but waits for nobody. A later load or drop gives the space back.
        for table in OF_DATASET:
            connection.execute(delete(table).where(table.c.dataset_id.in_(dataset_ids)))
        connection.execute(delete(schema.layer).where(schema.layer.c.run_id.in_(run_ids)))
