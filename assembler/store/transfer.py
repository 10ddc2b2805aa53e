"""Moving rows to and from the server, below SQLAlchemy, which would make an object of every value."""

from __future__ import annotations

import selectors
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
import psycopg
from numpy.typing import NDArray
from sqlalchemy import Connection, Table

from assembler.errors import AsmError
from assembler.model.sequences import Int32s

Bytes = NDArray[np.uint8]

# PostgreSQL holds no value or row of 1 GB, and an aggregate's answer is one row. These keep well within that.
MAX_PACKED_BYTES = 1 << 28  # of one string_agg, of which a query has at most two large ones
MAX_PACKED_ROWS = 1 << 20  # of one array_agg or array parameter, at eight bytes each

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = b"\xff\xff"
_SEND_BYTES = 1 << 17  # about what a socket's buffer takes at once
_ARRAY_HEADER_WORDS = 5  # of a one-dimensional array, in the binary format


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


@contextmanager
def copying(connection: Connection, table: str) -> Iterator[Callable[[Bytes], None]]:
    """Start a binary COPY into a table that this transaction created, and yield a function that sends rows."""
    with sending(connection, f"COPY {table} FROM STDIN (FORMAT binary, FREEZE)") as send:
        send(np.frombuffer(_COPY_HEADER, np.uint8))
        yield send
        send(np.frombuffer(_COPY_TRAILER, np.uint8))


@contextmanager
def sending(connection: Connection, statement: str) -> Iterator[Callable[[Bytes], None]]:
    """Start a COPY FROM STDIN, and yield a function that sends its data no faster than the server takes it."""
    raw = driver(connection)
    with (
        raw.cursor() as cursor,
        cursor.copy(statement) as copy,
        selectors.DefaultSelector() as selector,
    ):
        selector.register(raw.fileno(), selectors.EVENT_READ | selectors.EVENT_WRITE)

        def send(rows: Bytes) -> None:
            for start in range(0, len(rows), _SEND_BYTES):
                copy.write(rows[start : start + _SEND_BYTES].data)
                # libpq would keep in memory whatever the server is not ready for, without bound.
                while raw.pgconn.flush():
                    selector.select()
                    raw.pgconn.consume_input()

        yield send


def copy_rows(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    """Insert Python rows into a small table. Each row holds every column, in order."""
    with driver(connection).cursor() as cursor, cursor.copy(f"COPY {table.fullname} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def fetch_packed(connection: Connection, query: str, parameters: Sequence[Any] = ()) -> list[Bytes]:
    """The binary form of each value in a query's one row, empty for NULL. Meant for string_agg and array_agg."""
    with driver(connection).cursor(binary=True) as cursor:
        result = cursor.execute(query, parameters, prepare=False).pgresult
        assert result is not None
        return [np.frombuffer(bytearray(result.get_value(0, i) or b""), np.uint8) for i in range(result.nfields)]


def packed_slices(count: int) -> list[slice]:
    """Slices of `count` rows, each few enough for one array."""
    return [slice(first, first + MAX_PACKED_ROWS) for first in range(0, count, MAX_PACKED_ROWS)]


def packed_share(rows: int) -> int:
    """The longest text that a string_agg of so many rows can take from each."""
    return MAX_PACKED_BYTES // rows


def integers(array: Bytes) -> Int32s:
    """The elements of a binary integer[] with no NULL in it. Each comes after its size."""
    return array.view(">i4")[_ARRAY_HEADER_WORDS + 1 :: 2].astype(np.int32)


def require_complete(found: int, expected: int) -> None:
    """Raise AsmError unless as much was fetched as the dataset should hold."""
    if found != expected:
        raise AsmError("part of the dataset is missing: it was dropped or changed while it was being read")


def storable(value: Any) -> Any:
    """The value as plain JSON types. File names may hold bytes that are not UTF-8, which become escapes."""
    if value is None or type(value) in (int, float, bool):  # by far the commonest
        return value
    if isinstance(value, Mapping):
        return {storable(name): storable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, int | float):
        return value
    return str(value).encode("utf-8", "backslashreplace").decode().replace("\0", "\\0")
