"""A second process that compiles kernels beside a command that has to, since one process compiles on one core."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

SIZE = 350 << 20  # bytes that it may reach: Python and the compiler again

_planned: list[str] = []
_running: list[subprocess.Popen[bytes]] = []  # each ends when this process does, and with it the pipe


def plan(module: str) -> None:
    """Have `start` run this module."""
    _planned[:] = [module]


def start() -> None:
    """Run the planned module, if there is one. The command does not depend on it."""
    if _planned:
        script = "import runpy, sys; sys.path.append(sys.argv[1]); runpy.run_module(sys.argv[2], run_name='__main__')"
        command = [sys.executable, "-P", "-c", script, str(Path(__file__).parents[2]), _planned.pop()]
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            _running.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet))


def stop() -> None:
    """Do without the second process, whether or not it has started."""
    _planned.clear()
    while _running:
        with _running.pop() as process:
            process.kill()  # a kernel enters the cache whole or not at all


def end_with_command() -> None:
    """In the second process: exit as soon as the command has, however it ended."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
