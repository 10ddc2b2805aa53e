"""Real PostgreSQL for the tests: the server at ASM_TEST_DB_URL, or else an embedded one.

That URL's role must be allowed to create databases and roles. Each test gets a database of its own.
"""

import os
import signal

import pytest
from commands import administer, make_reads, scratch_database
from hypothesis import HealthCheck, settings

from assembler.store.connection import connect, make_engine, parse_url

settings.register_profile(
    "asm", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("asm")
os.environ.pop("ASM_DB_URL", None)  # never touch the developer's own data
# A shell starts background jobs with Ctrl-C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val):
    """The workers must name the tests alike, and compressed bytes hold the time."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "server_url" in item.fixturenames:
            item.add_marker("storage")


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    url = os.environ.get("ASM_TEST_DB_URL")
    with connect(tmp_path_factory.mktemp("server"), url, create=True, wait=False) as database:
        if url is None:
            administer(database.url, "ALTER SYSTEM SET fsync = off")
            database.lease.allow_new_databases()
            administer(database.url, "SELECT pg_reload_conf()")
        yield database.url


@pytest.fixture(scope="session")
def schema_template(server_url, tmp_path_factory):
    with scratch_database(server_url) as url:
        with connect(tmp_path_factory.getbasetemp(), url, create=True):
            pass
        yield parse_url(url)["dbname"]


@pytest.fixture
def empty_url(server_url):
    """A database that asm has never touched."""
    with scratch_database(server_url) as url:
        yield url


@pytest.fixture
def db_url(server_url, schema_template):
    """A database with the schema and no rows."""
    with scratch_database(server_url, schema_template) as url:
        yield url


@pytest.fixture
def engine(db_url):
    """An engine on the database of `db_url`."""
    engine = make_engine(parse_url(db_url))
    yield engine
    engine.dispose()


@pytest.fixture
def empty_engine(empty_url):
    """An engine on the database of `empty_url`."""
    engine = make_engine(parse_url(empty_url))
    yield engine
    engine.dispose()


@pytest.fixture
def reads(tmp_path):
    """A file of reads that assemble into `commands.target(1)`."""
    return make_reads(tmp_path / "sample.fasta", seed=1)
