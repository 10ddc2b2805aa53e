"""Keeps out of memory what the stage at hand does not use.

The largest arrays live in temporary files, mapped into memory. After each stage their pages are let go, and the next
stage takes up those that it reads: from the system's cache if there is room, and else from the disk.
"""

from __future__ import annotations

import ctypes
import math
import mmap
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar, cast

if TYPE_CHECKING:
    import numpy as np

A = TypeVar("A", bound="np.ndarray")

MIN_SPILLED = 8 << 20  # bytes; a smaller array is not worth a file
MIN_TRIMMED = 512 << 20  # bytes; a smaller process keeps what it has freed, since fresh pages are slow to get
MIN_MAPPED = 1 << 20  # bytes; where memory is short, the pages of a larger array go back as soon as it is freed
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -3, -4, -8  # from glibc's malloc.h
_USUAL_MMAP_MAX = 65536
_LIBC: Any = ctypes.CDLL(None)
_maps: list[weakref.ref[mmap.mmap]] = []
_tuned = False  # whether the allocator is ours to set; a program that calls asm keeps its own
_spare = math.inf  # bytes that may be taken beyond what the job needs


def mapped(file: IO[bytes]) -> mmap.mmap:
    """A temporary file's bytes, which `release` will let go of."""
    found = mmap.mmap(file.fileno(), 0)
    _maps.append(weakref.ref(found, _maps.remove))
    return found


def spilled(array: A) -> A:
    """The same values, in a temporary file if they are many and it has room."""
    import numpy as np  # the command line imports this module before it knows that it needs numpy

    if array.nbytes >= MIN_SPILLED:
        with suppress(OSError), tempfile.TemporaryFile(prefix="asm-") as file:
            file.write(array.data)
            file.flush()
            return cast(A, np.frombuffer(mapped(file), array.dtype))
    return array


def let_go(array: np.ndarray) -> None:
    """Let go of the pages of one array, if it is mapped."""
    base: Any = array
    while base is not None and not isinstance(base, mmap.mmap):
        base = base.obj if isinstance(base, memoryview) else getattr(base, "base", None)
    if base is not None:
        base.madvise(mmap.MADV_DONTNEED)


def _resident() -> float:
    """This process's bytes in memory, or infinity if the system does not say."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return math.inf


def release() -> None:
    """Let go of the mapped pages, and give the system what has been freed. Other threads may be reading them."""
    if not _maps and _spare >= MIN_TRIMMED:  # a small job, which has little to give and no time to lose
        return
    for reference in list(_maps):
        if (found := reference()) is not None:
            found.madvise(mmap.MADV_DONTNEED)
    make_room(0)


def make_room(size: float) -> None:
    """Give the system what has been freed, if `size` more bytes would make this a large process or memory is short."""
    if hasattr(_LIBC, "malloc_trim") and (_spare < MIN_TRIMMED or _resident() + size > MIN_TRIMMED):
        _LIBC.malloc_trim(0)


def tune_allocator() -> None:
    """Take charge of glibc's allocator, and have it share freed memory between threads."""
    global _tuned
    _tuned = hasattr(_LIBC, "mallopt")
    if _tuned:
        _LIBC.mallopt(_M_ARENA_MAX, 1)
    allow_spare(math.inf)


def allow_spare(size: float) -> None:
    """Say how many bytes are allowed beyond the job's needs. With plenty, freed arrays stay, to be used again."""
    global _spare
    _spare, short = size, size < MIN_TRIMMED
    if _tuned:
        _LIBC.mallopt(_M_MMAP_THRESHOLD, MIN_MAPPED)
        _LIBC.mallopt(_M_MMAP_MAX, _USUAL_MMAP_MAX if short else 0)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, MIN_MAPPED if short else MIN_TRIMMED)
