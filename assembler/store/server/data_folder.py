"""Makes a server's data folder, without the two template databases, which are twice the size of a plasmid's data.

Only CREATE DATABASE reads them. `restore_templates` makes them again for a server that is opened to other clients.
"""

from __future__ import annotations

import errno
import os
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from assembler.errors import AsmError
from assembler.store.server.account import LINUX, Account, choose_account
from assembler.store.server.nameless import initdb_for

USER = "asm"
TEMPLATES = "base/1", "base/4"  # the folders of template1 and template0, whose oids PostgreSQL fixes
INITDB_OPTIONS = (
    *("--auth-local=trust", "--auth-host=reject", "--encoding=UTF8", "--locale=C", "--wal-segsize=1", "--no-sync"),
    *(
        "--no-data-checksums",
        "--set=dynamic_shared_memory_type=mmap",
        "--set=shared_buffers=16MB",
        f"--username={USER}",
    ),
)
INITDB_BYTES = 40 << 20  # that it needs on the way
SYNC_THREADS = 16  # initdb would wait for the disk once for each of its files; these share their waits


def spawn(account: Account, program: str, data: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Start one of PostgreSQL's programs on a data folder. `options` are Popen's."""
    # Through /proc, the server needs no right to the folders above its own, and no care for their names.
    path = "/proc/self/cwd" if LINUX else os.path.abspath(data)
    environment = {"LC_ALL": "C", "TZ": "UTC", "PATH": os.defpath}
    command = [program, "-D", path, *arguments]
    return subprocess.Popen(command, cwd=data, env=environment, preexec_fn=account.enter, **options)


def _initialise(account: Account, postgres: str, data: str, **options: Any) -> bool:
    """Run initdb in an empty folder, and return whether it succeeded."""
    os.chown(data, account.owner, -1, follow_symlinks=False)
    with initdb_for(account.owner, Path(postgres).parent) as initdb:
        return spawn(account, str(initdb), data, *INITDB_OPTIONS, **options).wait() == 0


def create(account: Account, postgres: str, **options: Any) -> bool:
    """Make data.new in the working folder, and rename it to data only when it is complete and synced."""
    shutil.rmtree("data.new", ignore_errors=True)
    os.mkdir("data.new", 0o700)
    if not _initialise(account, postgres, "data.new", **options):
        shutil.rmtree("data.new", ignore_errors=True)
        if shutil.disk_usage(".").free < INITDB_BYTES:  # a write that is cut short gives initdb no cause to name
            raise AsmError(os.strerror(errno.ENOSPC))
        return False
    for name in TEMPLATES:
        shutil.rmtree(f"data.new/{name}")
    Path("data.new/pg_stat/pgstat.stat").unlink(missing_ok=True)  # or autovacuum would look for the templates
    _sync_tree("data.new")
    os.rename("data.new", "data")
    _sync(".")
    return True


def restore_templates(folder: Path, postgres: str) -> bool:
    """Give the data of a database folder its templates from a new initdb, and return whether it has them now."""

    def missing() -> list[str]:
        return [name for name in TEMPLATES if not (folder / "data" / name).is_dir()]

    if missing():
        account, quiet = choose_account(postgres, folder.stat()), subprocess.DEVNULL
        with tempfile.TemporaryDirectory(prefix="templates.", dir=folder) as scratch:
            if _initialise(account, postgres, scratch, stdout=quiet, stderr=quiet):
                _sync_tree(f"{scratch}/base")
                # Root must not write through the paths of another user's folder.
                move = ["mv", *missing(), "../data/base"]
                subprocess.run(move, cwd=scratch, env={"PATH": os.defpath}, preexec_fn=account.enter, stderr=quiet)
    return not missing()


def _sync_tree(top: str) -> None:
    paths = [os.path.join(parent, name) for parent, _, files in os.walk(top) for name in (*files, ".")]
    with ThreadPoolExecutor(SYNC_THREADS) as pool:
        list(pool.map(_sync, paths))


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
