"""Several people on one server: ordinary roles, work side by side, other releases, and passwords."""

import subprocess
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
from alembic import command
from commands import (
    ROOT,
    administer,
    asm,
    holds_target,
    make_reads,
    only_error,
    outputs,
    started,
    url_with,
)

import assembler
from assembler.store import migrate
from assembler.store.connection import make_engine, parse_url

PASSWORD = "s3cr@t/pa ss"


@pytest.fixture
def roles(empty_url):
    """The URLs of roles with no special rights, set up by the statements in docs/service.md."""
    suffix = uuid.uuid4().hex[:8]
    roles = {name: f"{name}_{suffix}" for name in ("asm_lab", "alice", "bob", "viewer")}
    setup = (ROOT / "docs/service.md").read_text().partition("```sql\n")[2].partition("```")[0]
    for name, role in roles.items():
        setup = setup.replace(name, role)
    administer(empty_url, setup.replace("...", PASSWORD))
    yield {name: url_with(empty_url, user=role, password=PASSWORD) for name, role in roles.items()}
    administer(empty_url, f"DROP SCHEMA asm CASCADE; DROP ROLE {', '.join(roles.values())}")


@pytest.fixture
def lab(roles):
    assert asm("db", "upgrade", "--db", roles["asm_lab"]) == 0
    return roles


def test_first_uses_of_an_empty_database_do_not_race(roles, tmp_path):
    with ExitStack() as stack:
        commands = [
            started("assemble", make_reads(tmp_path / f"{n}.fa", n), "--db", roles["asm_lab"], "-o", tmp_path / str(n))
            for n in range(3)
        ]
        for n, process in enumerate(list(map(stack.enter_context, commands))):
            stderr = process.communicate()[1]
            assert process.returncode == 0, stderr
            assert holds_target(tmp_path / str(n), n)


def test_users_load_and_traverse_at_once_on_one_dataset_too(lab, reads, tmp_path):
    assembler.load(reads, db=lab["alice"], directory=tmp_path)

    def work(n):
        where = {"db": lab["bob" if n % 2 else "alice"], "directory": tmp_path / str(n)}
        if n < 3:
            return assembler.traverse("sample", **where)
        where["directory"].mkdir()
        return assembler.assemble(make_reads(where["directory"] / "clone.fa", min(n, 5)), **where)

    with ThreadPoolExecutor(7) as pool:
        results = list(pool.map(work, range(7)))
    assert len({result.run_id for result in results}) == 7
    assert outputs(tmp_path / "0") == outputs(tmp_path / "1") == outputs(tmp_path / "2")
    assert all(holds_target(tmp_path / str(n), seed) for n, seed in enumerate([1, 1, 1, 3, 4, 5, 5]))
    assert {result.dataset for result in results[3:]} == {"clone", "clone-2", "clone-3"}
    assert all((tmp_path / f"{n}/asm.log").read_text().count("Traversing\n") == 1 for n in range(7))
    assert asm("drop", "sample", "--db", lab["bob"]) == 0


def test_other_schemas_are_left_alone(empty_url, reads, tmp_path):
    administer(empty_url, "CREATE TABLE public.alembic_version AS SELECT 'theirs'; CREATE TABLE public.dataset ()")
    foreign = """SELECT relname FROM pg_class WHERE relnamespace::regnamespace::text NOT IN ('asm', 'pg_toast')
                 UNION ALL SELECT proname FROM pg_proc WHERE pronamespace::regnamespace::text <> 'asm' ORDER BY 1"""
    before = administer(empty_url, foreign)
    assembler.assemble(reads, db=empty_url, directory=tmp_path)
    assert administer(empty_url, foreign) == before
    assert administer(empty_url, "TABLE public.alembic_version") == [("theirs",)]


def test_a_read_only_role_inspects_and_exports(lab, reads, tmp_path, capsys):
    assembler.assemble(reads, db=lab["alice"], directory=tmp_path / "alice")
    where = ("--db", lab["viewer"], "-o", tmp_path / "viewer")
    for arguments, words in [
        (("list",), "sample"),
        (("sql", "SELECT max(multiplicity) AS deepest FROM debruijn"), "deepest"),
        (("show", "fragment", "r3"), "contig_1"),
        (("show", "layers", "contig_1:1-50"), "r3"),
        (("export", "--format", "sam"), "@SQ"),
    ]:
        assert asm(*arguments, *where) == 0
        assert words in capsys.readouterr().out
    assert asm("report", *where) == 0 and (tmp_path / "viewer/report.html").exists()
    for arguments in ("traverse",), ("drop", "sample"), ("load", reads, "-k", 17):
        assert asm(*arguments, *where) == 1
        assert "permission denied" in only_error(capsys.readouterr().err)


def test_a_database_from_a_newer_release_is_refused(db_url, reads, tmp_path, capsys):
    administer(db_url, "UPDATE asm.alembic_version SET version_num = '9999'")
    for arguments in ("list",), ("load", reads), ("db", "upgrade"):
        assert asm(*arguments, "--db", db_url, "-o", tmp_path) == 1
        assert "newer release" in only_error(capsys.readouterr().err)


def test_a_database_from_an_older_release_asks_for_an_upgrade(db_url, reads, tmp_path, capsys, monkeypatch):
    assert asm("db", "upgrade", "--db", db_url) == 0 and "up to date" in capsys.readouterr().out
    monkeypatch.setattr(migrate, "REVISIONS", (*migrate.REVISIONS, "next"))
    for arguments in ("list",), ("load", reads):
        assert asm(*arguments, "--db", db_url, "-o", tmp_path) == 1
        assert "asm db upgrade" in only_error(capsys.readouterr().err)


def test_after_an_upgrade_every_role_has_its_old_rights_on_the_new_tables(roles, empty_url, reads, tmp_path, capsys):
    name = {role: parse_url(url)["user"] for role, url in roles.items()}
    owner = make_engine(parse_url(roles["asm_lab"]))
    with owner.begin() as connection:
        command.upgrade(migrate.alembic_config(connection), "0001")
    owner.dispose()
    administer(
        empty_url,
        f"""REVOKE {name["asm_lab"]} FROM {name["bob"]};
            GRANT USAGE ON SCHEMA asm TO {name["bob"]};
            GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA asm TO {name["bob"]};
            GRANT USAGE ON ALL SEQUENCES IN SCHEMA asm TO {name["bob"]}""",
    )
    assert asm("list", "--db", roles["alice"]) == 1 and "asm db upgrade" in only_error(capsys.readouterr().err)
    assert asm("db", "upgrade", "--db", roles["bob"]) == 1 and "permission denied" in only_error(
        capsys.readouterr().err
    )
    assert asm("db", "upgrade", "--db", roles["alice"]) == 0  # a member of the owning role

    owners = administer(empty_url, "SELECT DISTINCT tableowner FROM pg_tables WHERE schemaname = 'asm'")
    assert owners == [(name["asm_lab"],)]
    rights = f"""SELECT has_table_privilege('{name["bob"]}', added, 'INSERT'),
                        has_table_privilege('{name["viewer"]}', added, 'INSERT')
                 FROM unnest(ARRAY['asm.bridge', 'asm.faint', 'asm.variant', 'asm.trace', 'asm.map_check',
                                   'asm.map_record', 'asm.map_block', 'asm.difference', 'asm.recipe', 'asm.edit',
                                   'asm.claim']) added"""
    assert administer(empty_url, rights) == [(True, False)] * 11
    assert asm("assemble", reads, "--db", roles["bob"], "-o", tmp_path) == 0
    assert asm("edit", "flip", "contig_1", "--db", roles["bob"], "-o", tmp_path) == 0
    assert administer(empty_url, "SELECT edited_by FROM asm.edit") == [(name["bob"],)]
    assert asm("report", "--db", roles["viewer"], "-o", tmp_path) == 0


def test_no_password_shows_in_what_a_run_leaves(lab, reads, tmp_path, capsys):
    assert asm("assemble", reads, "--db", lab["alice"], "-o", tmp_path / "out") == 0
    assert asm("traverse", "--db", url_with(lab["alice"], dbname="absent"), "-o", tmp_path / "out") == 1
    texts = [*capsys.readouterr(), *(file.read_text() for file in (tmp_path / "out").iterdir())]
    texts += map(str, administer(lab["alice"], "SELECT d::text FROM dataset d UNION ALL SELECT r::text FROM run r"))
    assert len(texts) > 10 and not any("s3cr" in text for text in texts)


def test_no_password_shows_in_the_arguments_of_psql(lab, reads, tmp_path, monkeypatch):
    assembler.load(reads, db=lab["alice"], directory=tmp_path)
    monkeypatch.setenv("ASM_DB_URL", lab["alice"])
    with started("sql", stdin=subprocess.PIPE) as process:
        process.stdin.write("\\echo started\n")
        process.stdin.flush()
        assert process.stdout.readline() == "started\n"
        (psql,) = psutil.Process(process.pid).children()
        assert "psql" in psql.cmdline()[0] and "s3cr" not in str(psql.cmdline())
        answer = process.communicate("SELECT name, current_user FROM dataset;\n")[0]
        assert "sample" in answer and "alice" in answer


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:s3cret@/asm?host={folder}",
        "postgresql://me:p@s3cret@/asm?host={folder}&nonsense",
        "postgresql://me:p/s3cret@/asm?host={folder}",
        "postgresql://me:%s3cret@/asm?host={folder}",
        "mysql://me:s3cret@/asm",
        "host={folder} password=my s3cret",
    ],
)
def test_no_password_shows_in_an_error(url, tmp_path, capsys):
    assert asm("list", "--db", url.format(folder=tmp_path)) == 1
    assert "s3cret" not in only_error(capsys.readouterr().err)


def test_no_password_shows_when_the_url_is_in_the_wrong_place(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for arguments in ("list",), ("list", "-o"), ("load",):
        assert asm(*arguments, "postgresql://me:s3cret@nowhere/asm") != 0
        assert "s3cret" not in only_error(capsys.readouterr().err)
