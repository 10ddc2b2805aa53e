"""The process that creates and runs the embedded server, and stops it when no lease is left."""

from __future__ import annotations

import fcntl
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from assembler.errors import AsmError
from assembler.store.server.account import choose_account
from assembler.store.server.data_folder import create, spawn
from assembler.store.server.embedded import (
    FAILED,
    PINNED,
    POLL_SECONDS,
    PORT,
    READY,
    open_lock,
    socket_name,
    try_lock,
)

SETTINGS = {
    "listen_addresses": "",
    "port": PORT,
    "unix_socket_permissions": "0700",
    # A table that is filled in the transaction that made it skips the log, and is synced at commit instead.
    "wal_level": "minimal",
    "max_wal_senders": "0",
    "max_logical_replication_workers": "0",
    "wal_recycle": "off",  # keeps the project folder small
    "max_wal_size": "512MB",
    "shared_buffers": "32MB",  # bulk transfers go past these buffers
    "maintenance_work_mem": "32MB",
    "work_mem": "32MB",
    "max_connections": "100",
    "max_locks_per_transaction": "256",  # a query on a view locks the partitions of every dataset
    "dynamic_shared_memory_type": "mmap",  # stays inside the private folder
    "random_page_cost": "1.1",
    "jit": "off",
    "timezone": "UTC",
    "log_min_error_statement": "panic",
}
# Tools that copy only files leave these out, and the server does not start without them.
EMPTY_FOLDERS = (
    *("pg_commit_ts", "pg_dynshmem", "pg_logical/mappings", "pg_logical/snapshots", "pg_notify", "pg_replslot"),
    *("pg_serial", "pg_snapshots", "pg_stat", "pg_stat_tmp", "pg_tblspc", "pg_twophase"),
    *("pg_wal/archive_status", "pg_wal/summaries"),
)
ORPHAN_SECONDS = 60  # how long the processes of a killed server may take to notice
PIN_POLL_SECONDS = 0.1


class Keeper:
    """Creates, repairs and starts the server of one database folder."""

    def __init__(self, folder: Path, postgres: str) -> None:
        self.folder = folder
        self.postgres = postgres
        os.chdir(folder)  # so that the project may be moved meanwhile
        self.owner = os.stat(".").st_uid
        self.account = choose_account(postgres, os.stat("."))
        self.server_lock = open_lock(Path("server.lock"))
        self.log = os.open("server.log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND | os.O_NOFOLLOW, 0o600)

    def start(self, sockets: str) -> subprocess.Popen[bytes]:
        """Start the server, creating its data folder if need be, and return once it takes connections."""
        self._wait_for_orphans()
        streams = {"stdout": self.log, "stderr": self.log, "pass_fds": [self.server_lock]}
        if not os.path.exists("data") and not create(self.account, self.postgres, **streams):
            raise AsmError(_cause_in_log())
        self._repair()
        settings = SETTINGS | {"unix_socket_directories": f'"{sockets}"'}
        if "pginstall18" in self.postgres:
            settings["io_method"] = "sync"  # spares three processes
        arguments = (f"--{name}={value}" for name, value in settings.items())
        server = spawn(self.account, self.postgres, "data", *arguments, **streams)
        while not _is_ready():
            if server.poll() is not None:
                raise AsmError(_cause_in_log())
            time.sleep(POLL_SECONDS)
        return server

    def _wait_for_orphans(self) -> None:
        deadline = time.monotonic() + ORPHAN_SECONDS
        while not try_lock(self.server_lock, fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                raise AsmError("processes of an earlier server are still running")
            time.sleep(POLL_SECONDS)

    def _repair(self) -> None:
        """Restore the modes, owner and empty folders that a copy loses. We hold server.lock, so a pid file is stale."""
        Path("data/postmaster.pid").unlink(missing_ok=True)
        os.chmod("data", 0o700)
        missing = [name for name in EMPTY_FOLDERS if not os.path.isdir(f"data/{name}")]
        for name in missing:
            os.makedirs(f"data/{name}", 0o700)
        if os.geteuid() == 0 and (missing or os.stat("data").st_uid != self.account.owner):
            for parent, _, files in os.walk("data", topdown=False):
                for path in [*(os.path.join(parent, name) for name in files), parent]:
                    os.chown(path, self.account.owner, -1, follow_symlinks=False)

    def make_socket_folder(self) -> str:
        """Create a private folder for the socket, and return its path, which must be short."""
        parent = "/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir()
        path = f"{parent}/{socket_name(Path())}"
        try:
            os.mkdir(path, 0o700)
        except FileExistsError:
            found = os.lstat(path)
            mode = found.st_mode & ~stat.S_ISGID  # a folder inherits that bit, which opens it to no one
            if found.st_uid == self.owner and mode == stat.S_IFDIR | 0o700:  # left by a killed keeper
                for name in os.listdir(path):
                    os.unlink(os.path.join(path, name))
            else:
                path = tempfile.mkdtemp(prefix=socket_name(Path()), dir=parent)
        os.chown(path, self.owner, -1)
        return path


def _is_ready() -> bool:
    with suppress(FileNotFoundError):
        return Path("data/postmaster.pid").read_bytes().rstrip().endswith(b"\nready")
    return False


def _cause_in_log() -> str:
    """The line of server.log that best explains a failure."""
    lines = Path("server.log").read_text(errors="replace").strip().splitlines()
    for line in lines:
        for mark in "FATAL:", "PANIC:", "error:", "initdb:":
            if mark in line:
                return line.partition(mark)[2].strip()
    return lines[-1] if lines else "it left no message; the disk may be full"


def _stop_when_unused(server: subprocess.Popen[bytes], users: int) -> None:
    fcntl.flock(users, fcntl.LOCK_EX)
    while os.path.exists(PINNED):
        fcntl.flock(users, fcntl.LOCK_UN)
        time.sleep(PIN_POLL_SECONDS)
        fcntl.flock(users, fcntl.LOCK_EX)
    server.send_signal(signal.SIGINT)  # PostgreSQL's fast shutdown


def main() -> None:
    """The keeper process, started by a Lease. It writes its status to the inherited keeper.lock."""
    folder, report, postgres = Path(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
    os.umask(0o077)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # if it came ignored, the children would ignore it too
    with ExitStack() as stack:
        stack.callback(os.close, report)  # before users.lock, so that the next lease finds no keeper
        try:
            keeper = Keeper(folder, postgres)
            users = open_lock(Path("users.lock"))
            sockets = keeper.make_socket_folder()
            stack.callback(shutil.rmtree, sockets, ignore_errors=True)
            server = keeper.start(sockets)
        except (AsmError, OSError, subprocess.SubprocessError) as error:
            os.pwrite(report, os.fsencode(f"{FAILED}{error}\n"), 0)
            return
        signal.signal(signal.SIGTERM, lambda *_: server.send_signal(signal.SIGINT))
        os.pwrite(report, os.fsencode(f"{READY}{sockets}\n"), 0)
        threading.Thread(target=_stop_when_unused, args=(server, users), daemon=True).start()
        server.wait()
        os.ftruncate(report, 0)
