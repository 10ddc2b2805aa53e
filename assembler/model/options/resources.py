"""--threads and --memory: their limits, and their defaults on this machine."""

from __future__ import annotations

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from assembler.errors import AsmError
from assembler.model.options.checks import check_range, parse_size

MAX_DEFAULT_THREADS = 16  # more gain little, and a shared machine has other users
MAX_THREADS = 1024
MIN_MEMORY = 64 << 20


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """The checked value of --threads, or its default."""
    check_range("--threads", threads, 1, MAX_THREADS, whole=True)
    return threads or min(cores(), MAX_DEFAULT_THREADS)


def memory_bytes(memory: int | str | None) -> int:
    """The checked value of --memory in bytes, or its default."""
    if memory is None:
        return max(MIN_MEMORY, min(memory_limits()))
    size = parse_size("--memory", memory, 1024)
    if size < MIN_MEMORY:
        raise AsmError(f"--memory must be at least {MIN_MEMORY >> 20}M, not {memory}: give a unit, as in 2G")
    return size


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    """The machine's memory, and each limit that a container, a job scheduler or `ulimit -v` has set, in bytes."""
    yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        yield address_space
    for file in _cgroup_files(root):
        with suppress(OSError, ValueError):  # "max" is no limit
            yield int(file.read_text())
    # Slurm gives these in MB, also where it keeps to them by killing and not by a cgroup. 0 is the whole node.
    for name, count in ("SLURM_MEM_PER_NODE", "1"), ("SLURM_MEM_PER_CPU", os.environ.get("SLURM_CPUS_ON_NODE", "1")):
        with suppress(ValueError):
            if size := int(os.environ.get(name, "")) * int(count):
                yield size << 20


def _cgroup_files(root: Path) -> Iterator[Path]:
    """The limits of this process's control group and of those above it, in either version."""
    lines = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or "memory" in controllers.split(","):
            own, name = Path(path.lstrip("/")), "memory.limit_in_bytes" if controllers else "memory.max"
            yield from (root / "sys/fs/cgroup" / controllers / group / name for group in (own, *own.parents))
