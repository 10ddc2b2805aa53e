"""Shared servers as others set them up: odd settings, other encodings, TLS and PgBouncer."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from commands import administer, asm, holds_target, make_reads, only_error, started, url_with, wait_for

from assembler.store import migrate
from assembler.store.connection import connect, make_engine, parse_url
from assembler.store.query import run_psql
from assembler.store.server import embedded

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
needs_pgbouncer = pytest.mark.skipif(PGBOUNCER is None, reason="needs pgbouncer")
# PgBouncer does not run as root. In a user namespace it is another user, who can still reach root's sockets.
NOT_ROOT = ("unshare", "--user", "--map-user=65534") if os.geteuid() == 0 else ()


@pytest.fixture
def sockets():
    """A private folder whose path is short enough for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def shared_url(db_url, sockets):
    """The database of `db_url`, at an address that asm does not take for an embedded server's."""
    if not embedded.is_embedded(parse_url(db_url)):
        return db_url
    (sockets / "link").symlink_to(parse_url(db_url)["host"])
    return url_with(db_url, host=str(sockets / "link"))


@contextmanager
def pgbouncer(url, folder, *settings):
    """The URL of a PgBouncer before a database. It listens on a socket in `folder`, unless the settings add a port."""
    if subprocess.run([*NOT_ROOT, "true"], capture_output=True).returncode:
        pytest.skip("needs an ordinary user or user namespaces")
    server = parse_url(url)
    target = " ".join(
        f"{key}='{server[key]}'" for key in ("host", "port", "dbname", "user", "password") if key in server
    )
    (folder / "users").write_text('"me" "s3cret"\n')
    lines = ["[databases]", f"pooled = {target}", "[pgbouncer]", f"unix_socket_dir = {folder}", "auth_type = plain"]
    lines += [f"auth_file = {folder}/users", f"logfile = {folder}/log", "listen_port = 6432", *settings]
    (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
    (folder / "log").touch()
    with started("--quiet", folder / "pgbouncer.ini", command=[*NOT_ROOT, PGBOUNCER]) as process:
        wait_for(lambda: "process up" in (folder / "log").read_text() or process.poll() is not None)
        assert process.poll() is None, (folder / "log").read_text()
        yield f"postgresql://me:s3cret@/pooled?host={folder}&port=6432"


@contextmanager
def encoded(server_url, encoding):
    name = f"asm_test_{uuid.uuid4().hex}"
    administer(server_url, f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'")
    try:
        yield url_with(server_url, dbname=name)
    finally:
        administer(server_url, f"DROP DATABASE {name} WITH (FORCE)")


def named_reads(folder, name):
    """A file with that name, which is also in the name of each read."""
    path = make_reads(folder / f"{name}.fasta", seed=1)
    path.write_text(path.read_text().replace(">r", f">{name}"))
    return path


def test_a_servers_own_settings_do_not_change_what_we_read(shared_url, reads, tmp_path, capfd, monkeypatch):
    for setting in "standard_conforming_strings = off", "IntervalStyle = iso_8601", "extra_float_digits = -9":
        administer(shared_url, f"ALTER DATABASE {parse_url(shared_url)['dbname']} SET {setting}")
    monkeypatch.setenv("PGDATESTYLE", "German")
    where = ("--db", shared_url, "-o", tmp_path)
    assert asm("assemble", reads, *where) == asm("list", *where) == 0
    query = r"SELECT concat_ws('|', date '2001-02-03', interval '1 day', 0.123456789::float8, length('\n'))"
    for statement in query, f"COPY ({query}) TO STDOUT":
        assert asm("sql", statement, *where) == 0
        assert "2001-02-03|1 day|0.123456789|2" in capfd.readouterr().out


def test_a_client_program_goes_where_we_do_whatever_a_service_file_says(shared_url, tmp_path, capfd, monkeypatch):
    ours = parse_url(shared_url)
    lines = [f"{name}={value}\n" for name, value in (ours | {"dbname": "absent"}).items()]
    (tmp_path / "services").write_text("".join(["[lab]\n", *lines]))
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    monkeypatch.setenv("PGHOST", str(tmp_path))
    with connect(tmp_path, f"service=lab dbname={ours['dbname']}", create=False) as database:
        assert run_psql(database, r"\echo in :DBNAME", write=False) == 0
    assert capfd.readouterr().out == f"in {ours['dbname']}\n"


def test_psql_follows_one_connection_of_ours_which_is_closed(shared_url, tmp_path, monkeypatch):
    opened, real_connect = [], psycopg.connect
    monkeypatch.setattr(psycopg, "connect", lambda **options: opened.append(real_connect(**options)) or opened[-1])
    monkeypatch.setenv("PATH", str(tmp_path))
    with connect(tmp_path, url_with(shared_url, sslmode="disable"), create=False) as database:
        assert run_psql(database, r"\dt", write=False) == 0
        assert [connection.closed for connection in opened] == [True]


def test_with_no_system_psql_ours_serves_a_server_without_tls(shared_url, tmp_path, capfd, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert asm("sql", r"\dt", "--db", url_with(shared_url, sslmode="disable")) == 0
    assert "dataset" in capfd.readouterr().out


@needs_pgbouncer
@pytest.mark.skipif(not (shutil.which("psql") and shutil.which("openssl")), reason="needs psql and openssl")
def test_over_tls_the_systems_psql_is_used_or_asked_for(db_url, sockets, capfd, monkeypatch):
    key, certificate = sockets / "key", sockets / "certificate"
    request = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=test",
        "-keyout",
        key,
        "-out",
        certificate,
    ]
    subprocess.run(["openssl", *request], check=True, capture_output=True)
    with socket.socket() as reserved:  # TLS needs TCP. The port stays ours, shared with PgBouncer alone.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.1", 0))
        port = str(reserved.getsockname()[1])
        settings = ["listen_addr = 127.0.0.1", f"listen_port = {port}", "client_tls_sslmode = require"]
        settings += [f"client_tls_key_file = {key}", f"client_tls_cert_file = {certificate}"]
        with pgbouncer(db_url, sockets, *settings) as pooled:
            url = url_with(pooled, host="127.0.0.1", port=port, sslmode="require", keepalives_idle="30")
            assert asm("sql", r"\dt", "--db", url) == 0
            assert "dataset" in capfd.readouterr().out
            monkeypatch.setenv("PATH", str(sockets))
            assert asm("sql", r"\dt", "--db", url) == 1
            assert "postgresql-client" in only_error(capfd.readouterr().err)


@needs_pgbouncer
@pytest.mark.parametrize("mode", ["transaction", "statement"])
@pytest.mark.parametrize("rotating", [0, 1])
def test_a_pooler_that_shares_sessions_is_refused_before_anything_leaks(db_url, sockets, reads, capsys, mode, rotating):
    traces = """SELECT name FROM pg_settings WHERE source = 'session' AND name <> 'application_name'
                UNION ALL SELECT name FROM pg_prepared_statements
                UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"""
    with (
        pgbouncer(db_url, sockets, f"pool_mode = {mode}", f"server_round_robin = {rotating}") as url,
        psycopg.connect(url, autocommit=True, prepare_threshold=None) as neighbour,
    ):
        if mode == "transaction":  # leave two sessions in the pool
            with neighbour.transaction(), psycopg.connect(url) as second:
                second.execute("SELECT 1")
        before = [neighbour.execute(traces).fetchall() for _ in range(2)]
        for arguments in ("assemble", reads), ("sql", r"\dt"), ("db", "upgrade"):
            assert asm(*arguments, "--db", url, "-o", reads.parent) == 1
            assert "pool_mode = session" in only_error(capsys.readouterr().err)
        assert [neighbour.execute(traces).fetchall() for _ in range(2)] == before


@needs_pgbouncer
def test_a_pooler_in_session_mode_works_and_psql_stays_read_only(db_url, sockets, reads, tmp_path):
    with pgbouncer(db_url, sockets, "pool_mode = session") as url:
        assert asm("assemble", reads, "--db", url, "-o", tmp_path) == 0 and holds_target(tmp_path, 1)
        with started("sql", "--db", url, stdin=subprocess.PIPE) as process:
            output, errors = process.communicate("COPY (SELECT name FROM dataset) TO STDOUT;\nDELETE FROM run;\n")
        assert output == "sample\n" and "read-only transaction" in errors and process.returncode != 0


def test_sql_ascii_holds_any_name(server_url, tmp_path, capsys):
    with encoded(server_url, "SQL_ASCII") as url:
        where = ("--db", url, "-o", tmp_path / "out")
        assert asm("assemble", named_reads(tmp_path, "é試料"), *where) == 0
        for arguments in ("list",), ("show", "fragment", "é試料3"), ("sql", "SELECT sources->0->>'path' FROM dataset"):
            assert asm(*arguments, *where) == 0
            assert "é試料" in capsys.readouterr().out


def test_a_new_latin1_database_is_refused_before_loading(server_url, reads, tmp_path, capsys):
    with encoded(server_url, "LATIN1") as url:
        for arguments in ("assemble", reads), ("db", "upgrade"):
            assert asm(*arguments, "--db", url, "-o", tmp_path) == 1
            assert "encoding is LATIN1" in only_error(capsys.readouterr().err)
        assert administer(url, "SELECT 1 FROM pg_namespace WHERE nspname = 'asm'") == []


def test_a_latin1_database_that_an_earlier_release_set_up_still_works(server_url, tmp_path, capfd):
    with encoded(server_url, "LATIN1") as url:
        engine = make_engine(parse_url(url))
        migrate.upgrade(engine)
        engine.dispose()
        where = ("--db", url, "-o", tmp_path / "out")
        assert asm("assemble", named_reads(tmp_path, "é"), *where) == 0
        assert asm("load", named_reads(tmp_path, "試料"), *where) == 1
        assert "ENCODING 'UTF8'" in only_error(capfd.readouterr().err)
        assert asm("sql", "COPY (SELECT name FROM dataset) TO STDOUT", *where) == 0
        assert capfd.readouterr().out == "é\n"
