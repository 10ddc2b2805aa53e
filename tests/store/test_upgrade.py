"""A project that release 0.1.0 wrote, at schema 0001.

data/release_0001 holds the dump of its database, two of its files, and what its `asm show ends` printed. The reads are
from `asm simulate --size 2400 --repeat dispersed:500:2 --depth 14 --length 100 --insert-size 260 --substitutions 0
--fasta`. Only that release can make them again.
"""

import json

import pytest
from alembic import command
from commands import ROOT, administer, asm, contigs, only_error
from stored import restore, rows_of

from assembler.model.dataset import Dataset
from assembler.store import migrate
from assembler.store.connection import connect
from assembler.store.datasets import find_dataset

RELEASE = ROOT / "tests/data/release_0001"
DUMP = "release_0001/database.sql.gz"
REVISION = "SELECT version_num FROM asm.alembic_version"
# Everything in the schema but the partitions, with the order of the columns.
CATALOGUE = """
    WITH own AS (SELECT * FROM pg_class WHERE relnamespace = 'asm'::regnamespace AND NOT relispartition
                 AND oid NOT IN (SELECT indexrelid FROM pg_index JOIN pg_inherits ON inhrelid = indrelid))
    SELECT concat_ws(' ', relname, relkind, obj_description(oid), pg_get_indexdef(oid),
                     ARRAY(SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), attnotnull, attstorage,
                                            col_description(own.oid, attnum))
                           FROM pg_attribute WHERE attrelid = own.oid AND attnum > 0 AND NOT attisdropped
                           ORDER BY attnum)) FROM own
    UNION ALL SELECT conname || pg_get_constraintdef(c.oid) FROM pg_constraint c JOIN own ON conrelid = own.oid
    UNION ALL SELECT proname || prosrc FROM pg_proc WHERE pronamespace = 'asm'::regnamespace
    ORDER BY 1"""


def in_project(directory, statement):
    """Without asm's check of the schema, which would upgrade it."""
    with connect(directory, None, create=False, wait=False) as database:
        return administer(database.url, statement)


@pytest.fixture
def project(tmp_path):
    with connect(tmp_path, None, create=True, wait=False) as database:
        restore(database.url, DUMP)
    return tmp_path


def test_a_project_folder_upgrades_itself_and_its_run_reads_as_before(project, capsys):
    def printed(*arguments):
        assert asm(*arguments, "-o", project) == 0
        return capsys.readouterr().out

    def as_released(table, released):
        """Without the columns that were added since."""
        width = len(released[0].split("\t"))
        return ["\t".join(line.split("\t")[:width]) for line in table.splitlines()]

    assert in_project(project, REVISION) == [("0001",)]
    assert printed("export") == (RELEASE / "contigs.fasta").read_text()
    assert in_project(project, REVISION) == [(migrate.REVISIONS[-1],)]
    with connect(project, None, create=False) as database:
        for name in "repeats", "ends":
            found = printed("show", name, "--format", "tsv")
            released = (RELEASE / f"{name}.tsv").read_text().splitlines()
            assert as_released(found, released) == released
        assert printed("show", "bridges", "--format", "json") == "[]\n" and printed("export", "--format", "faint") == ""
        assert printed("export", "--format", "sam").count("\tcontig_1\t") == 406
        assert printed("show", "variants", "--format", "json") == "[]\n"
        assert asm("export", "--format", "iupac", "-o", project) == 1
        assert "called no variants" in only_error(capsys.readouterr().err)
        page = printed("report", "--output", "-")
        assert "one linear contig of 2,888 bases" in page and "The sample</h2>" not in page

        assert asm("check", RELEASE / "contigs.fasta", "-o", project) in (0, 3)
        assert {row[0] for row in rows_of(database.engine, "SELECT kind FROM difference")} <= {"not covered"}
        assert rows_of(database.engine, "SELECT length FROM map_block") == [(2888,)]

        assert find_dataset(database.engine).read_groups == Dataset.groups
        printed("traverse")
        assert contigs(project) == contigs(RELEASE)
        profile = json.loads((project / "summary.json").read_text())["profile"]
        assert [group["name"] for group in profile["read_groups"]] == ["all reads"]
        assert rows_of(database.engine, "SELECT profile IS NULL FROM run ORDER BY run_id") == [(True,), (False,)]


def test_db_start_upgrades_too(project):
    try:
        assert asm("db", "start", "-o", project) == 0
        assert in_project(project, REVISION) == [(migrate.REVISIONS[-1],)]
    finally:
        asm("db", "stop", "-o", project)


def test_an_upgrade_that_fails_changes_nothing(project, capsys):
    in_project(project, "CREATE TABLE asm.faint (mine text)")
    before = in_project(project, CATALOGUE)
    assert asm("list", "-o", project) == 1
    assert '"faint" already exists' in only_error(capsys.readouterr().err)
    assert in_project(project, CATALOGUE) == before and in_project(project, REVISION) == [("0001",)]


def test_a_shared_server_waits_to_be_asked_and_then_equals_a_new_one(empty_url, empty_engine, db_url, capsys):
    restore(empty_url, DUMP)
    before = administer(empty_url, CATALOGUE)
    assert asm("list", "--db", empty_url) == 1 and "asm db upgrade" in only_error(capsys.readouterr().err)
    assert asm("db", "upgrade", "--db", empty_url) == 0
    assert administer(empty_url, CATALOGUE) == administer(db_url, CATALOGUE) != before

    administer(empty_url, "UPDATE contig SET left_end = 'terminus'")
    with empty_engine.begin() as connection:
        command.downgrade(migrate.alembic_config(connection), "0001")
    assert administer(empty_url, CATALOGUE) == before
    assert administer(empty_url, "SELECT left_end FROM contig") == [("no_coverage",)]
