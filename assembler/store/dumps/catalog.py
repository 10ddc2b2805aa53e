"""What the server's catalog says of the tables, at whichever revision they are."""

from __future__ import annotations

from sqlalchemy import Connection, MetaData, text

from assembler.store import partitions, schema

# Up to revision 0004, packed_read was the table read, with fewer columns.
_READ = schema.packed_read.to_metadata(MetaData(), name="read")
# Each comes after those that it refers to.
TABLES = {table.name: table for table in (*schema.metadata.sorted_tables, _READ)}
NUMBERED = ("dataset", "run")  # the tables whose ids come from a sequence
# Each partitioned table, and the table whose id is its key.
KEYED_BY = {table.name: "dataset" for table in (_READ, *partitions.OF_DATASET)} | {schema.layer.name: "run"}


def stored_columns(connection: Connection) -> dict[str, list[str]]:
    """The columns of each table in the schema, the user's own included."""
    query = """SELECT relname::text, ARRAY(SELECT attname::text FROM pg_attribute
                                           WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
               FROM pg_class c WHERE relnamespace = 'asm'::regnamespace AND relkind IN ('r', 'p')
                                 AND NOT relispartition AND relname <> 'alembic_version'"""
    return {table: names for table, names in connection.exec_driver_sql(query)}


def own_columns(connection: Connection) -> dict[str, list[str]]:
    """The stored tables and columns that asm made, in the order of TABLES."""
    stored = stored_columns(connection)
    return {
        name: [c.name for c in table.c if c.name in stored[name]] for name, table in TABLES.items() if name in stored
    }


def column_list(names: list[str]) -> str:
    """Names from `own_columns`, as SQL."""
    return ", ".join(f'"{name}"' for name in names)


def last_id(connection: Connection, table: str) -> int:
    """The last id that one of NUMBERED gave out. For a role that may not see its sequence, the highest stored."""
    query = f"""SELECT greatest(max({table}_id), 0, (SELECT last_value FROM pg_sequences
                                                     WHERE schemaname = 'asm' AND sequencename = :sequence))
                FROM asm.{table}"""
    return int(connection.execute(text(query), {"sequence": sequence_of(table)}).scalar_one())


def sequence_of(table: str) -> str:
    return f"{table}_{table}_id_seq"


def lift_timeouts(connection: Connection) -> None:
    """For this transaction, which takes as long as the file does."""
    connection.exec_driver_sql("SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0")
