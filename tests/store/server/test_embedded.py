"""The embedded server: its life, its folder, and who can reach it."""

import errno
import fcntl
import os
import pwd
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest
from commands import administer, as_root, asm, only_error, servers, started, url_with, wait_for
from psycopg import pq

from assembler.errors import AsmError
from assembler.runtime import compiling
from assembler.store.connection import connect
from assembler.store.server import embedded

NAMELESS = 54321  # a uid with no passwd entry
HOLD = """
import pathlib, sys
from assembler.store.server.embedded import Lease
lease = Lease(pathlib.Path(sys.argv[1]), create=True)
print(lease.socket_folder(), flush=True)
sys.stdin.read()
lease.release()
"""
KNOCK = """
import os, socket, sys
door = socket.socket(socket.AF_UNIX)
os.setgroups([])
os.setgid(int(sys.argv[2]))
os.setuid(int(sys.argv[2]))
sys.exit(door.connect_ex(sys.argv[1] + "/.s.PGSQL.5432"))
"""


@contextmanager
def held(directory, prefix=()):
    """A process that holds a lease, and the folder of the socket."""
    with started(directory, command=[*prefix, sys.executable, "-c", HOLD], stdin=subprocess.PIPE) as process:
        sockets = process.stdout.readline().strip()
        assert sockets, process.stderr.read()
        yield process, sockets
    wait_for(lambda: not servers(directory))


def query(directory, statement):
    with connect(directory, None, create=True, wait=False) as database:
        return administer(database.url, statement)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    directory = tmp_path_factory.mktemp("original")
    query(directory, "CREATE TABLE public.kept AS SELECT 7 AS n")
    return directory


@pytest.fixture
def project(original, tmp_path):
    return shutil.copytree(original, tmp_path / "project")


def test_the_server_has_no_tcp_port_and_ends_with_its_last_user(project):
    with connect(project, None, create=False, wait=False) as first:
        with connect(project, None, create=False, wait=False) as second:
            start = "SELECT pg_postmaster_start_time()"
            assert administer(second.url, start) == administer(first.url, start)
            sockets = first.parameters["host"]
        assert administer(first.url, "SELECT n FROM kept") == [(7,)]
        postmaster = psutil.Process(int((project / "db/data/postmaster.pid").read_text().split()[0]))
        assert postmaster.net_connections("unix") and not postmaster.net_connections("inet")
    assert not postmaster.is_running() and not os.path.exists(sockets)


def test_many_commands_may_create_use_and_leave_a_project_at_once(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda n: query(tmp_path / "new", f"SELECT {n}"), range(24)))
    assert answers == [[(n,)] for n in range(24)]
    wait_for(lambda: not servers(tmp_path / "new"))


@pytest.mark.parametrize("victim", ["command", "keeper", "postmaster"])
def test_no_server_outlives_a_sigkill_and_the_data_do(project, victim):
    with held(project) as (process, _):
        postmaster = psutil.Process(int((project / "db/data/postmaster.pid").read_text().split()[0]))
        {"command": process, "keeper": postmaster.parent(), "postmaster": postmaster}[victim].kill()
        wait_for(lambda: not servers(project))
    assert query(project, "SELECT n FROM kept") == [(7,)]


def test_a_command_killed_while_it_creates_the_database_leaves_no_server(tmp_path):
    with started(tmp_path, command=[sys.executable, "-c", HOLD], stdin=subprocess.PIPE) as process:
        wait_for(lambda: (tmp_path / "db/data.new").exists() or (tmp_path / "db/data").exists())
        for doomed in *psutil.Process(process.pid).children(), process:  # the keeper first, which would end by itself
            doomed.send_signal(signal.SIGKILL)
    wait_for(lambda: not servers(tmp_path))
    assert query(tmp_path, "SELECT 1") == [(1,)]


def test_a_loose_copy_with_a_live_pid_file_and_no_empty_folders_opens(project, tmp_path):
    copy = tmp_path / "a copy, with 'odd' é$(characters)%" / ("long" * 50)
    shutil.copytree(project, copy)  # while no server changes its files
    with connect(project, None, create=False, wait=False) as database:
        administer(database.url, "SELECT 1")
        for name in "keeper.lock", "data/postmaster.pid":
            shutil.copy(project / "db" / name, copy / "db" / name)
        for path in sorted(copy.rglob("*"), reverse=True):
            path.chmod(0o777)
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()
        assert query(copy, "UPDATE kept SET n = n + 1 RETURNING n") == [(8,)]
        assert administer(database.url, "SELECT n FROM kept") == [(7,)]
    assert stat.S_IMODE((copy / "db").stat().st_mode) == 0o700
    assert query(copy.rename(tmp_path / "moved"), "SELECT n FROM kept") == [(8,)]


@pytest.mark.parametrize("odd", [False, True], ids=["valid", "invalid"])
def test_variables_for_other_servers_do_not_reach_this_one_and_stay_set(tmp_path, monkeypatch, capfd, odd):
    (tmp_path / "services").write_text("[other]\nreplication=true\n")
    variables = {option.envvar.decode(): "x" for option in pq.Conninfo.get_defaults() if option.envvar}
    variables |= {"PGDATESTYLE": "x", "PGTZ": "x", "PGGEQO": "x", "PGREQUIRESSL": "1", "PGDATA": str(tmp_path / "x")}
    if not odd:
        variables = {"PGSSLROOTCERT": "system", "PGREQUIREAUTH": "scram-sha-256", "PGTARGETSESSIONATTRS": "standby"}
        variables |= {"PGDATESTYLE": "German", "PGTZ": "UTC+3", "PGOPTIONS": "-c geqo=off", "PGSERVICE": "other"}
    variables |= {"PGHOST": str(tmp_path), "PGSERVICEFILE": str(tmp_path / "services")}
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    settings = (
        "SELECT concat_ws('|', current_setting('DateStyle'), current_setting('TimeZone'), current_setting('geqo'))"
    )
    with connect(tmp_path / "new", None, create=True) as database:
        for where in ("-o", tmp_path / "new"), ("--db", database.url):  # a batch's workers get the URL
            for statement in settings, f"COPY ({settings}) TO STDOUT":
                assert asm("sql", statement, *where) == 0
                assert "ISO, MDY|UTC|on" in capfd.readouterr().out
    inherited = subprocess.run(["env", "-0"], capture_output=True, text=True).stdout.split("\0")
    assert all(os.environ[name] == value and f"{name}={value}" in inherited for name, value in variables.items())


def test_a_uid_with_no_name_makes_a_project(tmp_path):
    prefix = ("unshare", "--user", f"--map-user={NAMELESS}", f"--map-group={NAMELESS}")
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True).returncode:
        pytest.skip("needs user namespaces, to take another uid")
    (tmp_path / "temporary").mkdir()
    with held(tmp_path, ("env", f"TMPDIR={tmp_path / 'temporary'}", *prefix)) as (_, sockets):
        assert f"asm-{NAMELESS}-" in sockets
        assert administer(f"postgresql://asm@/postgres?host={sockets}", "SELECT current_user::text") == [("asm",)]
    assert os.listdir(tmp_path / "temporary") == []


def test_a_socket_folder_left_under_a_setgid_parent_is_used_again(project):
    with held(project) as (_, sockets):
        pass
    os.mkdir(sockets)
    os.chmod(sockets, 0o2700)
    with held(project) as (_, again):
        assert again == sockets


def test_the_kernel_cache_under_a_setgid_parent_is_used_again(tmp_path, monkeypatch):
    tmp_path.chmod(0o2770)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = compiling._private_folder()
    assert compiling._private_folder() == folder
    folder.chmod(0o2770)
    assert compiling._private_folder() != folder


def test_a_folder_of_another_major_version_is_refused(project):
    (project / "db/data/PG_VERSION").write_text("42\n")
    with pytest.raises(AsmError, match="made by PostgreSQL 42"):
        query(project, "SELECT 1")


def test_a_damaged_folder_gets_the_servers_reason(project):
    (project / "db/data/global/pg_control").write_bytes(bytes(8192))
    with pytest.raises(AsmError, match=r"did not start: .*(incompatible|checksum)"):
        query(project, "SELECT 1")


def test_a_users_own_db_folder_is_left_alone(tmp_path):
    (tmp_path / "db").mkdir(0o755)
    (tmp_path / "db/blast.nsq").touch()
    with pytest.raises(AsmError, match="other files"):
        query(tmp_path, "SELECT 1")
    assert os.listdir(tmp_path / "db") == ["blast.nsq"]


def test_a_new_database_is_discarded_only_if_nobody_else_used_it(tmp_path):
    embedded.Lease(tmp_path / "a/b", create=True).release(discard=True)
    assert os.listdir(tmp_path) == []
    lease = embedded.Lease(tmp_path, create=True)
    query(tmp_path, "CREATE TABLE public.other AS SELECT 1")
    lease.release(discard=True)
    assert query(tmp_path, "TABLE other") == [(1,)]


def test_db_start_keeps_the_server_for_other_programs(project, capsys):
    assert asm("db", "url", "-o", project) == 1
    assert "asm db start" in only_error(capsys.readouterr().err)
    urls = []
    for _ in range(2):
        try:
            assert asm("db", "start", "-o", project) == asm("db", "url", "-o", project) == 0
            urls += capsys.readouterr().out.split()
            psql = subprocess.run([embedded.program("psql"), urls[-1], "-XAtc", "TABLE kept"], capture_output=True)
            assert psql.stdout == b"7\n"
        finally:
            assert asm("db", "stop", "-o", project) == 0
        assert not embedded.is_running(project)
    assert len(urls) == 4 and len(set(urls)) == 1


@as_root
@pytest.mark.parametrize("prefix", [(), ("setpriv", "--bounding-set=-setfcap")], ids=["namespace", "container"])
def test_under_root_a_second_user_cannot_reach_it_and_no_folder_is_opened(tmp_path, prefix):
    """Without CAP_SETFCAP, root cannot map itself into a user namespace."""
    tmp_path.chmod(0o700)
    directory = tmp_path / ("long " * 40)
    before = {folder: folder.stat().st_mode for folder in directory.parents}
    with held(directory, prefix) as (_, sockets):
        for uid, outcome in (0, 0), (pwd.getpwnam("nobody").pw_uid, 13), (NAMELESS, 13):
            assert subprocess.run([sys.executable, "-c", KNOCK, sockets, str(uid)]).returncode == outcome
        assert (directory / "db").stat()[stat.ST_MODE : stat.ST_UID + 1 : stat.ST_UID] == (stat.S_IFDIR | 0o700, 0)
        if prefix:
            assert (directory / "db/data").stat().st_uid != 0
    assert before == {folder: folder.stat().st_mode for folder in directory.parents}
    assert query(directory, "SELECT 1") == [(1,)]


def test_a_file_system_with_no_locks_is_named_as_the_cause(reads, tmp_path, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert asm("assemble", reads, "-o", tmp_path / "out") == 1
    assert "needs file locks" in only_error(capsys.readouterr().err)


def test_a_project_is_small_until_it_is_opened_to_other_clients(tmp_path, reads, capsys):
    project = tmp_path / "project"
    assert asm("assemble", reads, "-o", project) == 0
    assert sum(path.stat().st_size for path in project.rglob("*")) < 16_000_000
    capsys.readouterr()
    assert asm("db", "start", "-o", project) == 0
    url = capsys.readouterr().out.strip()
    try:
        for number, template in enumerate(["template0", "template1"]):
            administer(url, f"CREATE DATABASE other{number} TEMPLATE {template}")
            assert asm("assemble", reads, "--db", url_with(url, dbname=f"other{number}"), "-o", tmp_path / "out") == 0
        administer(url, "CHECKPOINT")
    finally:
        assert asm("db", "stop", "-o", project) == 0
    assert not list(project.glob("db/templates*")) and "FATAL" not in (project / "db/server.log").read_text()
