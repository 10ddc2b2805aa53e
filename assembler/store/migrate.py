"""Set up, check and upgrade the `asm` schema. Alembic is imported only when there is something to migrate."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, text

from assembler.errors import AsmError

if TYPE_CHECKING:
    from alembic.config import Config

# Every revision in migrations/versions, oldest first. A test holds the two together.
REVISIONS = ("0001",)
OLDEST_SERVER = 15
LOCK_SPACE = 0x61736D  # "asm": the first key of our advisory locks. The second is a run_id, or 0 for the schema.


def ensure_schema(engine: Engine, create: bool) -> None:
    """Refuse a database that this release cannot use. With `create`, set up an empty one."""
    with engine.connect() as connection:
        revision = _revision(connection)
    if revision is None:
        if not create:
            raise AsmError("this database holds no datasets yet: run `asm load` or `asm assemble` first")
        upgrade(engine)
    elif revision != REVISIONS[-1]:
        raise AsmError(f"this database is from an older release of asm (schema {revision}): run `asm db upgrade`")


def upgrade(engine: Engine) -> tuple[str | None, str]:
    """Bring the schema up to date, all or nothing. Returns its revision before and after."""
    from alembic import command

    with engine.begin() as connection:
        # Of two first uses, the second waits here and then finds the work done.
        connection.execute(text("SELECT pg_advisory_xact_lock(:space, 0)"), {"space": LOCK_SPACE})
        before = _revision(connection)
        if before != REVISIONS[-1]:
            command.upgrade(alembic_config(connection), "head")
    return before, REVISIONS[-1]


def alembic_config(connection: Connection | None = None) -> Config:
    from alembic.config import Config

    package = Path(__file__).resolve().parents[1]
    # A wheel holds the migrations inside the package, and a checkout beside it.
    scripts = package / "migrations" if (package / "migrations").is_dir() else package.parent / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


def _revision(connection: Connection) -> str | None:
    """The schema's revision, or None if it is not set up."""
    server, readable = connection.exec_driver_sql(
        """SELECT current_setting('server_version_num')::integer / 10000,
                  (SELECT has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
                   FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
                   WHERE n.nspname = 'asm' AND c.relname = 'alembic_version')"""
    ).one()
    if server < OLDEST_SERVER:
        raise AsmError(f"the server is PostgreSQL {server}, and asm needs {OLDEST_SERVER} or later")
    if readable is None:
        return None
    if not readable:
        raise AsmError("this role may not read the asm schema: its owner must grant USAGE on it and SELECT on its tables")
    revision: str | None = connection.exec_driver_sql("SELECT version_num FROM asm.alembic_version").scalar()
    if revision is not None and revision not in REVISIONS:
        raise AsmError(f"this database is from a newer release of asm (schema {revision}): install a newer asm")
    return revision
