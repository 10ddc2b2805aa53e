"""Which psql to run, and how it reaches a database."""

from __future__ import annotations

import os
import shutil
from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.store.connection import Database
from assembler.store.server import embedded

if TYPE_CHECKING:
    from psycopg.pq.abc import PGconn

# The bundled programs are built without TLS and Kerberos, and refuse these modes even on a local socket.
TLS_MODES = (b"require", b"verify-ca", b"verify-full")


def psql_program(database: Database, link: PGconn) -> str:
    """The path of the psql to use for the database that `link` reaches. On a shared server, the system's is first."""
    if embedded.is_embedded(database.parameters):
        return embedded.program("psql")
    if installed := shutil.which("psql"):
        return installed
    wants_tls = any(option.keyword == b"sslmode" and option.val in TLS_MODES for option in link.info)
    if not (link.ssl_in_use or wants_tls):
        return embedded.program("psql")
    version = link.server_version // 10000
    raise AsmError(
        "this server is reached over TLS, which asm's own psql lacks: install PostgreSQL's client programs, "
        f"version {version} or later (postgresql-client on Debian and Ubuntu, postgresql on Fedora and conda)"
    )


def psql_environment(database: Database, link: PGconn) -> dict[str, str]:
    """The whole environment for psql, with the database's address and any password in libpq's variables.

    They are read from our own `link`, so the program goes where we went, whatever a URL or a service file says.
    """
    environment = dict(os.environ)
    if embedded.is_embedded(database.parameters):
        environment = {name: value for name, value in environment.items() if not name.startswith("PG")}
    for option in link.info:
        if option.envvar and option.keyword != b"client_encoding":  # psql follows the terminal's
            environment.pop(option.envvar.decode(), None)
            if option.val and option.keyword != b"service":  # a service file would outrank the variables
                environment[option.envvar.decode()] = os.fsdecode(option.val)
    if not {"hostaddr", "service"} & database.parameters.keys() and not {"PGHOSTADDR", "PGSERVICE"} & os.environ.keys():
        environment.pop("PGHOSTADDR", None)  # psycopg looked it up, and it would outrank a host given to \connect
    return environment
