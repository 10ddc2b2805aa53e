"""Keeps the output folder and the database in step through an edit, however its process ends.

The files are written aside before the run commits. Then a process of its own moves them in, and finishes that even if
ours is killed. If the kill comes between the two, the next command on the folder moves them.
"""

from __future__ import annotations

import errno
import fcntl
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.output import swap
from assembler.output.files import UNSUPPORTED, write_files
from assembler.output.swap import JOURNAL, STAGING
from assembler.store.connection import Database, connect

if TYPE_CHECKING:
    from assembler.store.connection import Engine
    from assembler.store.runs import RunInfo

LAST_FILE = "summary.json"  # to appear, as after any run


class Busy(AsmError):
    """Another process is editing in the folder."""


@contextmanager
def editing_lock(directory: Path) -> Iterator[int]:
    """Be the only process that edits in a folder. Yields the descriptor that holds the lock."""
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Busy(f"another edit is under way in {directory}: try again when it has ended") from None
        except OSError as error:
            if error.errno not in (*UNSUPPORTED, errno.EBADF):  # NFS wants a descriptor that is open for writing
                raise
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def open_database(directory: Path, url: str | None, *, create: bool, wait: bool = True) -> Iterator[Database]:
    """As `connect`, and first finish or discard what a killed edit left in the folder."""
    with connect(directory, url, create=create, wait=wait) as database:
        if os.path.exists(directory / STAGING):
            with suppress(Busy, PermissionError), editing_lock(directory):
                settle(directory, database.engine)
        yield database


def settle(directory: Path, engine: Engine) -> None:
    """Move the staged files in if their run was stored, and otherwise discard them. The caller holds the lock."""
    from assembler.store.runs import FINISHED, list_runs

    if (path := directory / STAGING / JOURNAL).exists():
        journal = json.loads(path.read_text("utf-8"))
        runs = list_runs(engine, run_id=journal["run_id"], status=FINISHED)
        if runs and runs[0].started_at.timestamp() == journal["started_at"]:  # or it is another database's run
            swap.swap(directory)
    shutil.rmtree(directory / STAGING, ignore_errors=True)


def write_journal(directory: Path, run: RunInfo, optional: tuple[str, ...]) -> None:
    """Declare the staged files complete. Those `optional` files that are not among them are to be removed."""
    staging = directory / STAGING
    names = sorted((path.name for path in staging.iterdir()), key=lambda name: (name == LAST_FILE, name))
    journal = {"run_id": run.run_id, "started_at": run.started_at.timestamp(), "move": names}
    write_files({staging / JOURNAL: [json.dumps(journal | {"remove": [n for n in optional if n not in names]})]})


def move_in(directory: Path, lock: int) -> None:
    """Move the staged files in, by a process that neither Ctrl-C nor our own death stops."""
    command = [sys.executable, "-I", "-S", swap.__file__, str(directory)]
    with suppress(OSError):
        subprocess.Popen(command, stderr=subprocess.DEVNULL, pass_fds=[lock], start_new_session=True).wait()
    swap.swap(directory)  # if that failed, this says why
