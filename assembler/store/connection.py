"""Opening a project's database: the embedded server in its folder, or the server at a URL.

psycopg and SQLAlchemy are slow to import, so they are imported inside the functions, while the server starts.
"""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from assembler.errors import AsmError
from assembler.store.server import embedded
from assembler.store.server.data_folder import USER

if TYPE_CHECKING:
    import psycopg
    from sqlalchemy import Connection as Connection
    from sqlalchemy import Engine as Engine

CONNECT_SECONDS = "10"  # libpq would wait for minutes on a host that does not answer
# What our SQL and psycopg's parsers rely on, whatever the server, the role or the user's variables say.
SESSION_SETTINGS = {
    "search_path": "asm,public",
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "extra_float_digits": "1",  # below 1, floats are rounded on their way out
}
# These hold any name. SQL_ASCII keeps the UTF-8 that we send as it is.
FULL_ENCODINGS = ("UTF8", "SQL_ASCII")
ENCODING_ADVICE = "use a database made with CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0"


class Database:
    """A project's database. It connects on first use, so the embedded server can start during other work."""

    def __init__(self, url: str | None, lease: embedded.Lease | None, create: bool) -> None:
        self.lease = lease
        self.discard_if_new = False  # on closing, remove an embedded database that was made for this command
        self._url = url
        self._create = create

    @cached_property
    def url(self) -> str:
        """The connection URL. It may hold a password: never show it."""
        if self.lease is None:
            return str(self._url)
        host = quote(self.lease.socket_folder())
        return f"postgresql://{USER}@/{embedded.DATABASE}?host={host}&port={embedded.PORT}"

    @cached_property
    def parameters(self) -> dict[str, str]:
        """libpq's connection parameters."""
        return parse_url(self.url)

    @cached_property
    def unchecked_engine(self) -> Engine:
        """An engine for upgrading, with no check that the schema exists or is current."""
        engine = make_engine(self.parameters)
        try:
            _refuse_narrow_encoding(engine)
        except BaseException:
            engine.dispose()
            raise
        return engine

    @cached_property
    def engine(self) -> Engine:
        """An engine on a current schema. The first use waits for the server."""
        from assembler.store.migrate import ensure_schema

        ensure_schema(self.unchecked_engine, self._create, private=self.lease is not None)
        return self.unchecked_engine

    @property
    def is_new(self) -> bool:
        """Whether it is an embedded one that this command is creating."""
        return self.lease is not None and self.lease.is_new

    def keep_running(self) -> None:
        """Leave the embedded server up after this command, even if its schema is from a newer release."""
        assert self.lease is not None
        with suppress(AsmError):  # a server that did not start is reported below
            _ = self.engine
        self.lease.socket_folder()
        self.lease.pin()

    def close(self) -> None:
        if "unchecked_engine" in vars(self):
            self.unchecked_engine.dispose()
        if self.lease is not None:
            self.lease.release(discard=self.discard_if_new)


@contextmanager
def connect(directory: Path, url: str | None, *, create: bool, wait: bool = True) -> Iterator[Database]:
    """The database at `url`, or else the one in `directory`. Its errors leave the block as AsmError.

    With `wait=False` the block starts at once, and the first use of `engine` waits for the server.
    """
    database = Database(url, None if url else embedded.Lease(directory, create=create), create)
    try:
        if wait:
            _ = database.engine
        yield database
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        raise AsmError(message) from error
    finally:
        database.close()


def running_url(directory: Path) -> str:
    """The URL of the embedded server, which must already be running."""
    if not embedded.is_running(directory):
        raise AsmError(f"no server is running in {directory}: run `asm db start` first")
    with connect(directory, None, create=False, wait=False) as database:
        return database.url


def parse_url(url: str) -> dict[str, str]:
    """libpq's parameters for a URL. Errors never quote it, since a malformed one may have its password anywhere."""
    import psycopg

    advice = "write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for @ and %2F for / in a password"
    try:
        parsed = psycopg.conninfo.conninfo_to_dict(re.sub(r"^postgresql\+\w+://", "postgresql://", url.strip()))
    except (psycopg.Error, UnicodeError):
        raise AsmError(f"the database URL is malformed: {advice}") from None
    parameters = {name: str(value) for name, value in parsed.items()}
    host, port = parameters.get("host", ""), parameters.get("port", "")
    if "@" in parameters.get("dbname", "") or re.match(r"[^/].*@", host) or not re.fullmatch(r"[\d,]*", port):
        raise AsmError(f"the database URL is malformed: {advice}")
    return parameters


def make_engine(parameters: dict[str, str]) -> Engine:
    from sqlalchemy import create_engine

    return create_engine(
        "postgresql+psycopg://",
        creator=lambda: open_connection(parameters),
        use_native_hstore=False,
        pool_pre_ping=True,  # a firewall may cut a connection that idles through a long traversal
    )


def open_connection(parameters: dict[str, str]) -> psycopg.Connection[Any]:
    """A psycopg connection with a session of its own, under SESSION_SETTINGS. A failure raises AsmError."""
    import psycopg
    from psycopg.types.json import set_json_dumps

    from assembler.store.pooling import refuse_shared_sessions

    connection = _connect(parameters)
    try:
        if not embedded.is_embedded(parameters):
            refuse_shared_sessions(connection, partial(_connect, parameters))
        connection.execute(set_statements(SESSION_SETTINGS))
        # The server then drops the work and the locks of a command that was killed. Not every system can.
        with suppress(psycopg.errors.InvalidParameterValue, psycopg.errors.UndefinedObject):
            connection.execute("SET client_connection_check_interval = '1s'")
    except BaseException:
        connection.close()
        raise
    set_json_dumps(_json_bytes, connection)
    connection.autocommit = False
    return connection


def set_statements(settings: dict[str, str]) -> str:
    """The SQL that applies settings of ours to a session."""
    return "; ".join(f"SET {name} = {value}" for name, value in settings.items())


def _connect(parameters: dict[str, str]) -> psycopg.Connection[Any]:
    """An autocommit connection on which nothing has been run."""
    import psycopg

    from assembler.store.isolation import cancelling_parameters, libpq_environment

    private = embedded.is_embedded(parameters)
    if private:
        defaults = cancelling_parameters() | {"connect_timeout": CONNECT_SECONDS}
    else:
        defaults = {"connect_timeout": os.environ.get("PGCONNECT_TIMEOUT", CONNECT_SECONDS)}
    settings: dict[str, Any] = defaults | {"application_name": "asm"} | parameters | {"client_encoding": "UTF8"}
    try:
        with libpq_environment(hide=private):
            return psycopg.connect(autocommit=True, **settings)
    except (psycopg.Error, UnicodeError) as error:
        cause = _first_line(error).removeprefix("connection failed: ").removeprefix("connection is bad: ")
        raise AsmError(f"cannot connect to the database: {cause}") from None


def _json_bytes(value: Any) -> bytes:
    """JSON as plain UTF-8, since a database in SQL_ASCII refuses escapes for characters beyond ASCII."""
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace")


def _refuse_narrow_encoding(engine: Engine) -> None:
    """Refuse a database that cannot hold every name, unless an earlier release has already set it up."""
    with engine.connect() as connection:
        encoding, is_set_up = connection.exec_driver_sql(
            """SELECT current_setting('server_encoding'),
                      EXISTS (SELECT FROM pg_tables WHERE schemaname = 'asm' AND tablename = 'alembic_version')"""
        ).one()
    if encoding not in FULL_ENCODINGS and not is_set_up:
        raise AsmError(f"the database's encoding is {encoding}, which cannot hold every name: {ENCODING_ADVICE}")


def explain(error: BaseException) -> str | None:
    """One line for an error that came from the database, or None for any other."""
    psycopg = sys.modules.get("psycopg")
    cause = getattr(error, "orig", error)  # SQLAlchemy wraps the driver's errors
    if psycopg is None or not isinstance(cause, psycopg.Error):
        return None
    message = cause.diag.message_primary or _first_line(cause)
    if isinstance(cause, psycopg.OperationalError) and (cause.sqlstate or "08").startswith(("08", "57P")):
        return f"lost the connection to the database: {message}"
    if isinstance(cause, psycopg.errors.UntranslatableCharacter) and "has no equivalent" in message:
        return f"the database's encoding cannot hold a name ({message}): change the name, or {ENCODING_ADVICE}"
    if isinstance(cause, psycopg.errors.DiskFull) and "space left" not in message:  # a write that was cut short
        return f"the database has no space left: {message}"
    return f"the database reports: {message}"


def _first_line(error: BaseException) -> str:
    return " ".join(str(error).strip().partition("\n")[0].split())
