"""Where compiled kernels are kept, and the notice that a first run gives."""

from __future__ import annotations

import importlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.misc.appdirs import AppDirs

from assembler.progress import log

NOTICE = "Compiling kernels. This takes up to a minute, and happens only once."


class _Notice(event.Listener):
    given = False

    def on_start(self, event: event.Event) -> None:
        if not self.given and event.data["dispatcher"].py_func.__module__.startswith("assembler."):
            self.given = True
            log.info(NOTICE)

    def on_end(self, event: event.Event) -> None:
        pass


@cache
def prepare_compiler() -> None:
    """Call before the first kernel is defined."""
    event.register("numba:compile", _Notice())
    _skip_blas()
    # numba tries these in turn, and fails if it can write to none, as in a container with no home folder.
    config: Any = numba.config
    places = config.CACHE_DIR, Path(__file__).parent / "__pycache__", AppDirs("numba").user_cache_dir
    if not any(place and _is_writable(Path(place)) for place in places):
        config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())


def _skip_blas() -> None:
    """Before it loads any kernel, numba imports scipy.linalg to see if np.convolve can use BLAS.

    No kernel needs that, and it is a tenth of a small assembly's time.
    """
    blas = "scipy.linalg.cython_blas"
    if blas not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]  # makes its import fail at once
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[blas]


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return os.access(folder, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """Cached kernels are run as code, so a folder that anyone else could fill will not do."""
    folder = Path(tempfile.gettempdir()) / f"asm-{os.geteuid()}-kernels"
    with suppress(FileExistsError):
        folder.mkdir(0o700)
    found = folder.lstat()
    if found.st_uid == os.geteuid() and found.st_mode == stat.S_IFDIR | 0o700:
        return folder
    return Path(tempfile.mkdtemp(prefix=folder.name))
