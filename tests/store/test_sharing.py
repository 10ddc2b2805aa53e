"""Sessions and roles side by side. A wait for a lock fails here, where it would otherwise hang."""

import re
import uuid
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from commands import ROOT, administer, url_with, wait_for
from sqlalchemy.exc import ProgrammingError
from stored import assert_same, load, rows_of, sample_assembly, sample_batch, store_run

from assembler.errors import AsmError
from assembler.store.connection import make_engine, parse_url
from assembler.store.datasets import drop_dataset, list_datasets, read_dataset
from assembler.store.loading import begin_load
from assembler.store.migrate import ensure_schema
from assembler.store.runs import begin_run, list_runs, read_assembly

PARTITIONS = "SELECT count(*) FROM pg_class WHERE relkind = 'r' AND relispartition"


@pytest.fixture
def engine(db_url):
    engine = make_engine(parse_url(db_url) | {"options": "-c lock_timeout=20s"})
    yield engine
    engine.dispose()


@pytest.fixture
def role(db_url):
    """Makes an engine for a new role, after some grants to `alice`."""
    made = {}

    def make(grants):
        name = f"role_{uuid.uuid4().hex}"
        administer(db_url, f"CREATE ROLE {name} LOGIN PASSWORD 'p'; {grants.replace('alice', name)}")
        made[name] = make_engine(parse_url(url_with(db_url, user=name, password="p")))
        return made[name]

    yield make
    for name, engine in made.items():
        engine.dispose()
        administer(db_url, f"DROP OWNED BY {name}; DROP ROLE {name}")


def together(count, work):
    barrier = Barrier(count)
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda i: (barrier.wait(), work(i))[1], range(count)))


def test_first_uses_do_not_race(empty_engine):
    together(4, lambda _: ensure_schema(empty_engine, create=True))
    assert len(rows_of(empty_engine, "SELECT * FROM alembic_version")) == 1


def test_loads_runs_queries_and_drops_at_once_never_deadlock(engine):
    common, _ = load(engine, [sample_batch()], name="common")

    def work(seed):
        for _ in range(3):
            info, dataset = load(engine, [sample_batch(seed)], numbered=True)
            assert_same(read_assembly(engine, store_run(engine, common)), sample_assembly(common.tuples))
            store_run(engine, info)
            query = "SELECT l.*, d.* FROM layer l JOIN fragment USING (dataset_id, fragment_id), debruijn d LIMIT 1"
            assert len(rows_of(engine, query)) == 1
            assert_same(read_dataset(engine, info), dataset)
            drop_dataset(engine, info)

    together(4, work)
    assert list_datasets(engine) == [common]
    assert [run.status for run in list_runs(engine)] == ["finished"] * 12
    assert rows_of(engine, "SELECT DISTINCT dataset_id FROM fragment UNION SELECT dataset_id FROM layer") == [(1,)]


def test_a_load_in_progress_holds_up_nobody(engine):
    with begin_load(engine) as slow:
        slow.add_reads(sample_batch())
        wait_for(lambda: rows_of(engine, "SELECT 1 FROM pg_stat_progress_copy WHERE datname = current_database()"))
        info, _ = load(engine, [sample_batch(1)])
        store_run(engine, info)
        assert rows_of(engine, "SELECT DISTINCT dataset_id FROM fragment") == [(info.dataset_id,)]
        drop_dataset(engine, info)
        assert rows_of(engine, PARTITIONS) == [(0,)]


def test_an_open_transaction_holds_up_nobody_and_its_partitions_go_later(engine):
    first, _ = load(engine, [sample_batch()])
    store_run(engine, first)
    with engine.connect() as notebook:
        notebook.exec_driver_sql("SELECT * FROM fragment, debruijn, layer LIMIT 1")
        second, _ = load(engine, [sample_batch()], name="second")
        store_run(engine, second)
        drop_dataset(engine, first)
        assert rows_of(engine, PARTITIONS) == [(8,)]
        for table in ("dataset", "run", "fragment", "debruijn", "holding", "layer"):
            assert rows_of(engine, f"SELECT DISTINCT dataset_id FROM {table}") == [(second.dataset_id,)]
    load(engine, [sample_batch()], name="third")
    assert rows_of(engine, PARTITIONS) == [(7,)]


def test_a_run_whose_session_died_shows_as_failed(engine):
    info, _ = load(engine, [sample_batch()])
    with begin_run(engine, info, "traversal", {}):
        rows_of(
            engine,
            """SELECT pg_terminate_backend(pid, 20000) FROM pg_locks JOIN pg_database d ON d.oid = database
               WHERE locktype = 'advisory' AND datname = current_database()""",
        )
        assert [run.status for run in list_runs(engine)] == ["failed"]
    store_run(engine, info)
    assert rows_of(engine, "SELECT status FROM run ORDER BY run_id") == [("failed",), ("finished",)]


def test_the_documented_grants_let_roles_share_their_work(role):
    grants = "".join(re.findall(r"^GRANT .*\n", (ROOT / "docs/sql.md").read_text(), re.MULTILINE))
    alice, bob = role(grants), role(grants)
    viewer = role("GRANT USAGE ON SCHEMA asm TO alice; GRANT SELECT ON ALL TABLES IN SCHEMA asm TO alice")
    info, dataset = load(alice, [sample_batch()])
    run = store_run(bob, info)
    assert info.loaded_by != run.started_by

    ensure_schema(viewer, create=False)
    assert_same(read_dataset(viewer, info), dataset)
    assert_same(read_assembly(viewer, run), sample_assembly(info.tuples))
    assert rows_of(viewer, "SELECT * FROM debruijn, fragment LIMIT 1")
    for write in (
        lambda: load(viewer, [sample_batch()], name="other"),
        lambda: store_run(viewer, info),
        lambda: drop_dataset(viewer, info),
        lambda: rows_of(viewer, "SELECT create_partition('asm.packed_read', 7)"),
        lambda: rows_of(viewer, "SELECT index_partition('asm.packed_read', 1)"),
        lambda: rows_of(viewer, "INSERT INTO packed_read_1 SELECT * FROM packed_read"),
        lambda: rows_of(alice, "SELECT create_partition('asm.contig', 7)"),
    ):
        with pytest.raises(ProgrammingError, match="permission denied"):
            write()

    drop_dataset(bob, info)
    assert rows_of(viewer, PARTITIONS) == [(0,)]
    with pytest.raises(AsmError, match="may not read the asm schema"):
        ensure_schema(role(""), create=True)
