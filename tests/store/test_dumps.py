"""`asm db dump` and `asm db restore`. With ASM_TEST_DB_URL, the dumps cross versions of PostgreSQL both ways."""

import gzip
import json
import re
import uuid

import pytest
from commands import ROOT, administer, asm, only_error, scratch_database, url_with
from stored import assert_same, load, restore, sample_assembly, sample_batch, store_run, traced_batch

from assembler.store import migrate, schema
from assembler.store.connection import connect, parse_url
from assembler.store.datasets import drop_dataset, find_dataset
from assembler.store.dumps import format, writing
from assembler.store.runs import begin_run, find_run, read_assembly

PARTITIONS = "SELECT relname FROM pg_class WHERE relispartition ORDER BY 1"  # and their indexes
NO_SCHEMA = "SELECT to_regnamespace('asm') IS NULL"


def contents(url):
    rows = {name: sorted(administer(url, f"SELECT * FROM {name}"), key=repr) for name in schema.metadata.tables}
    return rows | {"partitions": administer(url, PARTITIONS), "revision": administer(url, "TABLE alembic_version")}


@pytest.fixture
def filled(engine, db_url):
    """Two datasets, an edit, a finished and a failed run, and a dropped dataset and run with the highest ids."""
    first, _ = load(engine, [traced_batch()], name="it's \\. 100%\té\n\\.\n")
    store_run(engine, first)
    with begin_run(engine, load(engine, [sample_batch(1)], name="second")[0], "traversal", {}):
        pass
    last, _ = load(engine, [traced_batch(2)], name="dropped")
    store_run(engine, last)
    drop_dataset(engine, last)
    administer(db_url, "UPDATE tuple SET multiplicity = 77 WHERE tuple_id = 4")
    return db_url


@pytest.fixture
def dump(filled, tmp_path):
    assert asm("db", "dump", tmp_path / "lab.asmdump", "--db", filled) == 0
    return tmp_path / "lab.asmdump"


@pytest.fixture
def role(server_url):
    """Ask for it before a database, so that it is dropped after that."""
    name = f"role_{uuid.uuid4().hex}"
    administer(server_url, f"CREATE ROLE {name} LOGIN PASSWORD 'p'")
    yield name
    administer(server_url, f"DROP ROLE {name}")


def test_a_database_goes_to_a_project_and_back_under_another_role(role, filled, empty_url, empty_engine, tmp_path):
    odd = url_with(filled, options="-c DateStyle=SQL,DMY -c extra_float_digits=-5 -c TimeZone=Asia/Kolkata")
    assert asm("db", "dump", tmp_path / "there", "--db", odd) == 0
    assert asm("db", "restore", tmp_path / "there", "-o", tmp_path / "project") == 0
    assert asm("db", "dump", tmp_path / "back", "-o", tmp_path / "project") == 0
    administer(empty_url, f"GRANT CREATE ON DATABASE {parse_url(empty_url)['dbname']} TO {role}")
    assert asm("db", "restore", tmp_path / "back", "--db", url_with(empty_url, user=role, password="p")) == 0

    assert contents(empty_url) == contents(filled)
    assert administer(empty_url, "SELECT dataset_id, fragment_id, t[120] FROM trace") == [(1, 2, 65535)]
    assert administer(empty_url, "SELECT DISTINCT run_id FROM variant") == [(1,)]
    assert_same(
        read_assembly(empty_engine, find_run(empty_engine)), sample_assembly(find_dataset(empty_engine, "1").tuples)
    )
    info, _ = load(empty_engine, [sample_batch()], name="next")
    assert (info.dataset_id, store_run(empty_engine, info).run_id) == (4, 4)


def test_a_reader_dumps_and_the_documented_grants_restore(role, filled, empty_url, empty_engine, tmp_path, monkeypatch):
    for module in format, writing:
        monkeypatch.setattr(module, "FRAME_BYTES", 50)
    administer(filled, f"GRANT USAGE ON SCHEMA asm TO {role}; GRANT SELECT ON ALL TABLES IN SCHEMA asm TO {role}")
    assert asm("db", "dump", tmp_path / "dump", "--db", url_with(filled, user=role, password="p")) == 0
    migrate.upgrade(empty_engine)
    grants = "".join(re.findall(r"^GRANT .*\n", (ROOT / "docs/sql.md").read_text(), re.MULTILINE))
    administer(empty_url, grants.replace("alice", role))
    assert asm("db", "restore", tmp_path / "dump", "--db", url_with(empty_url, user=role, password="p")) == 0
    assert contents(empty_url) == contents(filled)
    info, _ = load(empty_engine, [sample_batch()], name="next")
    assert (info.dataset_id, store_run(empty_engine, info).run_id) == (3, 3)


def test_an_older_revision_is_dumped_as_it_is_and_restored_up_to_date(server_url, empty_url, db_url, tmp_path, capsys):
    restore(empty_url, "release_0001/database.sql.gz")
    assert asm("db", "dump", tmp_path / "old", "--db", empty_url) == 0
    assert "leaves out" not in capsys.readouterr().err
    assert administer(empty_url, "TABLE alembic_version") == [("0001",)]
    assert asm("db", "upgrade", "--db", empty_url) == 0
    with scratch_database(server_url) as untouched:
        for url in untouched, db_url:
            assert asm("db", "restore", tmp_path / "old", "--db", url) == 0
            assert contents(url) == contents(empty_url)
    capsys.readouterr()
    exported = []
    for url in db_url, empty_url:
        assert asm("export", "--format", "sam", "--db", url) == 0
        exported.append(capsys.readouterr().out)
    assert exported[0] == exported[1] != ""


def test_a_shared_server_is_not_upgraded_by_a_restore(dump, empty_url, empty_engine, capsys):
    with migrate.changing_schema(empty_engine) as connection:
        migrate.move_to(connection, "0001")
    assert asm("db", "restore", dump, "--db", empty_url) == 1
    assert "asm db upgrade" in only_error(capsys.readouterr().err)


def test_a_database_with_datasets_is_refused(dump, filled, tmp_path, capsys):
    before = contents(filled)
    assert asm("db", "restore", dump, "-o", tmp_path / "project") == 0
    for place in ("--db", filled), ("-o", tmp_path / "project"):
        assert asm("db", "restore", dump, *place) == 1
        assert "already holds datasets" in only_error(capsys.readouterr().err)
    with connect(tmp_path / "project", None, create=False) as database:
        assert contents(database.url) == contents(filled) == before


def test_a_bad_file_is_refused_and_changes_nothing(dump, empty_url, tmp_path, capsys):
    whole = dump.read_bytes()
    magic, manifest, rows = gzip.decompress(whole).split(b"\n", 2)

    def changed(rows=rows, **fields):
        return gzip.compress(b"\n".join([magic, json.dumps(json.loads(manifest) | fields).encode(), rows]))

    cases = [
        (b"", "not a dump"),
        (b">read\nACGT\n", "not a dump"),
        ((ROOT / "tests/data/database_0001.sql.gz").read_bytes(), "not a dump"),
        (gzip.compress(b"asm dump 2\n"), "newer release"),
        (changed(revision="9999"), "newer release"),
        (whole[: len(whole) // 2], "truncated"),
        (whole[:-1], "truncated"),
        (whole[:-8] + bytes(4) + whole[-4:], "damaged"),
        (whole + whole, "damaged"),
        (changed(rows[: len(rows) // 2]), "damaged"),
        (changed(rows.replace(b"\t77\t", b"\txx\t")), "damaged: table tuple"),
        (changed(sections=[["it's mine", None]]), "damaged"),
        (changed(columns={"dataset": ["mine"]}), "damaged"),
        (changed(last_ids={"dataset": "3"}), "damaged"),
        (changed(sections=7), "damaged"),
    ]
    bad = tmp_path / "bad"
    for data, cause in cases:
        bad.write_bytes(data)
        assert asm("db", "restore", bad, "--db", empty_url) == 1
        message = only_error(capsys.readouterr().err)
        assert f"{bad}: " in message and cause in message
        assert administer(empty_url, NO_SCHEMA) == [(True,)]

    bad.write_bytes(whole[:-1])
    for file in bad, tmp_path / "missing", tmp_path:
        assert asm("db", "restore", file, "-o", tmp_path / "project") == 1
        assert str(file) in only_error(capsys.readouterr().err) and not (tmp_path / "project").exists()


def test_a_failed_dump_leaves_the_earlier_file(role, dump, filled, empty_url, capsys):
    before = dump.read_bytes()
    administer(filled, f"GRANT USAGE ON SCHEMA asm TO {role}; GRANT SELECT ON ALL TABLES IN SCHEMA asm TO {role}")
    administer(filled, f"REVOKE SELECT ON segment FROM {role}")
    for url, cause in (url_with(filled, user=role, password="p"), "permission denied"), (empty_url, "nothing to dump"):
        assert asm("db", "dump", dump, "--db", url) == 1
        assert cause in only_error(capsys.readouterr().err)
        assert list(dump.parent.iterdir()) == [dump] and dump.read_bytes() == before


def test_a_dump_is_one_snapshot(filled, engine, empty_url, tmp_path):
    before = contents(filled)
    with writing.dump(engine) as chunks:
        drop_dataset(engine, find_dataset(engine, "1"))
        store_run(engine, load(engine, [sample_batch()], name="later")[0])
        (tmp_path / "dump").write_bytes(b"".join(chunks))
    assert asm("db", "restore", tmp_path / "dump", "--db", empty_url) == 0
    assert contents(empty_url) == before


def test_the_users_own_tables_and_columns_are_named_as_left_out(filled, empty_url, tmp_path, capsys):
    before = contents(filled)
    administer(filled, "CREATE TABLE mine (note text); ALTER TABLE contig ADD gene text")
    assert asm("db", "dump", tmp_path / "dump", "--db", filled) == 0
    assert "did not make: contig.gene, mine" in capsys.readouterr().err
    assert asm("db", "restore", tmp_path / "dump", "--db", empty_url) == 0
    assert contents(empty_url) == before
