"""The user's own SQL: one query, or a psql session."""

from __future__ import annotations

import os
import re
import signal
import subprocess
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import psycopg
from psycopg.conninfo import make_conninfo

from assembler.errors import AsmError
from assembler.store.clients import psql_environment, psql_program
from assembler.store.connection import SESSION_SETTINGS, Database, open_connection, set_statements
from assembler.store.pooling import is_pooled
from assembler.store.transfer import driver

ROWS_AT_A_TIME = 2000
Result = tuple[list[str], Iterable[tuple[Any, ...]]]
# Parameters of a URL that libpq has no variable for. A psql older than 16 would ignore PGREQUIREAUTH without a word.
PSQL_PARAMETERS = ("keepalives", "tcp_user_timeout", "oauth_issuer", "oauth_client_id", "oauth_scope", "require_auth")
# What DECLARE says of anything but one plain query.
NOT_A_QUERY = (psycopg.errors.SyntaxError, psycopg.errors.FeatureNotSupported)


def run_query(database: Database, query: str, *, write: bool) -> Iterator[Result | str]:
    """Yield each statement's columns and rows, or else its status, such as DELETE 3."""
    if not query.strip():
        raise AsmError("the query is empty")
    with open_connection(database.parameters) as connection:
        connection.autocommit = True
        try:
            yield from _results(connection, query) if write else _read_only_results(connection, query)
        except psycopg.errors.ReadOnlySqlTransaction as error:
            advice = "" if write else ": add --write to change the database"
            raise AsmError(f"{error.diag.message_primary}{advice}") from error
        except UnicodeError as error:
            raise AsmError("the query is not UTF-8 text") from error


def _read_only_results(connection: psycopg.Connection[Any], query: str) -> Iterator[Result | str]:
    connection.execute("SET default_transaction_read_only = on; SET cursor_tuple_fraction = 1")
    # A cursor streams the rows, of which a bacterium's tuples have millions.
    with connection.transaction(), connection.cursor("rows") as cursor:
        try:
            with connection.transaction():
                cursor.execute(query)
        except NOT_A_QUERY:
            yield from _results(connection, query)
            return
        first = cursor.fetchmany(ROWS_AT_A_TIME)  # so that most errors come before the header
        cursor.itersize = ROWS_AT_A_TIME
        yield [column.name for column in cursor.description or ()], chain(first, cursor)


def _results(connection: psycopg.Connection[Any], query: str) -> Iterator[Result | str]:
    cursor = connection.execute(query)
    while True:
        if cursor.description is None:
            yield cursor.statusmessage or ""
        else:
            yield [column.name for column in cursor.description], cursor.fetchall()
        if not cursor.nextset():
            return


def is_for_psql(query: str) -> bool:
    """Whether psql must run the query: a backslash command, or COPY, which has its own output format."""
    return re.match(r"\s*(\\|copy\b)", query, re.IGNORECASE) is not None


def run_psql(database: Database, command: str | None, *, write: bool) -> int:
    """Run psql, interactively if `command` is None, and return its exit status.

    Passwords reach it through its environment or its prompt, since any user can read its arguments.
    """
    with database.engine.connect() as checked:  # the connection that checked the schema, from the engine's pool
        connection = driver(checked)
        program, environment = psql_program(database, connection.pgconn), psql_environment(database, connection.pgconn)
        pooled = is_pooled(connection)
    database.engine.dispose()  # psql may need its place, under a limit on connections
    settings = SESSION_SETTINGS | ({} if write else {"default_transaction_read_only": "on"})
    script = [] if os.isatty(0) else ["--set=ON_ERROR_STOP=1"]
    if pooled:  # PgBouncer refuses or ignores settings that come with the connection
        script += [r"--command=\set QUIET on", f"--command={set_statements(settings)}", r"--command=\set QUIET off"]
        script += ["--file=-"] if command is None else []
    else:
        options = [environment.get("PGOPTIONS", ""), *(f"-c {name}={value}" for name, value in settings.items())]
        environment["PGOPTIONS"] = " ".join(options)
        environment.pop("PGDATESTYLE", None)  # it would outrank the options
    script += [] if command is None else ["--no-psqlrc", f"--command={command.strip()}"]
    if rest := {name: value for name, value in database.parameters.items() if name.startswith(PSQL_PARAMETERS)}:
        script.append(make_conninfo("", **rest))
    if not (os.isatty(0) and os.isatty(1)):  # with no terminal to follow, psql would use the database's encoding
        environment.setdefault("PGCLIENTENCODING", "UTF8")
    previous = signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for psql, where it cancels a query
    try:
        return subprocess.run([program, *script], env=environment).returncode
    finally:
        signal.signal(signal.SIGINT, previous)
