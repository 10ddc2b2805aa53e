"""Set up, check and upgrade the `asm` schema. Alembic is slow to import, so it is imported only at need."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, text

from assembler.errors import AsmError
from assembler.runtime.progress import log

if TYPE_CHECKING:
    from alembic.config import Config

# Every revision in migrations/versions, oldest first. A test holds the two together.
REVISIONS = ("0001", "0002", "0003", "0004", "0005")
# The first key of our advisory locks ("asm"). The second is 0 for the schema, -1 for dataset names, or a run_id.
LOCK_SPACE = 0x61736D
# IF NOT EXISTS would need the right to create schemas, even where an administrator has made this one.
CREATE_SCHEMA = "DO $$ BEGIN IF to_regnamespace('asm') IS NULL THEN CREATE SCHEMA asm; END IF; END $$"
# Revisions name their schema. With asm on the path, Alembic would also fail to match it with the models.
BARE_SEARCH_PATH = "SET LOCAL search_path = pg_catalog"
_PLAIN_UPGRADE = "def upgrade() -> None:\n    run_scripts(op.get_bind(), revision)"

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the migrations inside the package, and a checkout beside it.
MIGRATIONS = (_PACKAGE if (_PACKAGE / "migrations" / "env.py").exists() else _PACKAGE.parent) / "migrations"


def ensure_schema(engine: Engine, create: bool, private: bool = False) -> None:
    """Refuse a database that this release cannot use. With `create`, set up an empty one.

    An older one is upgraded only if it is `private`: on a shared server, others may still run the older release.
    """
    with engine.connect() as connection:
        revision = revision_of(connection)
    if revision is None:
        if not create:
            raise AsmError("this database holds no datasets yet: run `asm load` or `asm assemble` first")
        upgrade(engine)
    elif revision != REVISIONS[-1]:
        if not private:
            raise needs_upgrade(revision)
        log.info("Upgraded the project's database from schema %s to %s", revision, upgrade(engine)[1])


def needs_upgrade(revision: str) -> AsmError:
    """The error for a shared database at an older revision."""
    return AsmError(f"this database is from an older release of asm (schema {revision}): run `asm db upgrade`")


def upgrade(engine: Engine) -> tuple[str | None, str]:
    """Bring the schema up to date, all or nothing. Returns its revision before and after."""
    with changing_schema(engine) as connection:
        before = revision_of(connection)
        move_to(connection, REVISIONS[-1])
    return before, REVISIONS[-1]


@contextmanager
def changing_schema(engine: Engine) -> Iterator[Connection]:
    """A transaction that is the only one to change the schema."""
    with engine.connect().execution_options(isolation_level="READ COMMITTED") as connection, connection.begin():
        # Of two first uses, the second waits here and then finds the work done.
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({LOCK_SPACE}, 0)")
        yield connection


def move_to(connection: Connection, target: str) -> None:
    """Set up, upgrade or downgrade the schema to that revision, within `changing_schema`."""
    before = revision_of(connection)
    wanted = REVISIONS[: REVISIONS.index(target) + 1]
    if before is None and all(map(_is_plain_sql, wanted)):
        # What Alembic would do, without the third of a second that importing it takes.
        prepare(connection)
        for revision in wanted:
            run_scripts(connection, revision)
        connection.execute(text("INSERT INTO asm.alembic_version VALUES (:target)"), {"target": target})
    elif before != target:
        from alembic import command

        move = command.upgrade if before is None or before in wanted else command.downgrade
        move(alembic_config(connection), target)


def _is_plain_sql(revision: str) -> bool:
    """Whether a revision's `upgrade` only runs its SQL files, as the template's does."""
    scripts = (ast.parse(script.read_bytes()) for script in (MIGRATIONS / "versions").glob(f"{revision}_*.py"))
    return any(ast.unparse(statement) == _PLAIN_UPGRADE for script in scripts for statement in script.body)


def prepare(connection: Connection) -> None:
    """Make the schema and Alembic's table in it, and set the search path for revisions."""
    connection.exec_driver_sql(BARE_SEARCH_PATH)
    connection.exec_driver_sql(CREATE_SCHEMA)
    connection.exec_driver_sql(
        "CREATE TABLE IF NOT EXISTS asm.alembic_version"
        " (version_num varchar(32) NOT NULL, CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num))"
    )


def run_scripts(connection: Connection, revision: str) -> None:
    """Run a revision's SQL files in the order of their names."""
    for script in sorted((MIGRATIONS / "versions").glob(f"{revision}_*.sql")):
        run_sql(connection, script.read_text("utf-8"))


def run_sql(connection: Connection, statements: str) -> None:
    """Run the statements as they are written. Under `alembic --sql`, print them."""
    if isinstance(connection, Connection):
        connection.exec_driver_sql(statements, execution_options={"no_parameters": True})
    else:  # Alembic's stand-in, whose `execute` would take colons for parameters
        from alembic import op

        ending = "" if statements.rstrip().endswith(";") else "\n;"
        op.get_context().impl.static_output(statements.rstrip() + ending)


def alembic_config(connection: Connection | None = None) -> Config:
    """Alembic's settings for our migrations, on that connection."""
    from alembic.config import Config

    config = Config(stdout=sys.stdout, attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def revision_of(connection: Connection) -> str | None:
    """The schema's revision, or None if it is not set up."""
    readable = connection.exec_driver_sql(
        """SELECT has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
           FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
           WHERE n.nspname = 'asm' AND c.relname = 'alembic_version'"""
    ).scalar()
    if readable is None:
        return None
    if not readable:
        raise AsmError("this role may not read the asm schema: it needs USAGE on the schema and SELECT on its tables")
    revision: str | None = connection.exec_driver_sql("SELECT version_num FROM asm.alembic_version").scalar()
    if revision is not None and revision not in REVISIONS:
        raise AsmError(f"this database is from a newer release of asm (schema {revision}): install a newer asm")
    return revision
