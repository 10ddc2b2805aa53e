"""Users' settings, checked before any work starts. Messages name the command line's options."""

from __future__ import annotations

import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from assembler.errors import AsmError
from assembler.options import LONGEST_TUPLE, SHORTEST_TUPLE, TraverseOptions, TupleOptions

DEFAULT_DIRECTORY = Path("assembly")
DEFAULT_RADIUS = 10_000  # a gene with its operon, or a small plasmid
URL_VARIABLE = "ASM_DB_URL"
MOST_DEFAULT_THREADS = 16  # more gain little, and a shared machine has other users
MOST_THREADS = 1024
LEAST_MEMORY = 64 << 20
MOST_DEFAULT_MEMORY = 4 << 30  # enough to count a bacterium's tuples in few passes
LARGEST_COUNT = 2**31 - 1  # positions and multiplicities are 32-bit
HIGHEST_ERROR_RATE = 0.5  # beyond it, 2 was meant as 2%
MOST_COPIES = 100_000
MULTIPLES = "KMGT"


@dataclass(frozen=True)
class Project:
    """Where a command works, and with how much of the machine. None of it shows in the results."""

    directory: Path
    url: str | None = field(repr=False)
    threads: int
    memory: int

    @staticmethod
    def of(
        directory: str | os.PathLike[str], db: str | None, threads: int | None = None, memory: int | str | None = None
    ) -> Project:
        folder = Path(directory)
        if os.path.exists(folder) and not folder.is_dir():
            raise AsmError(f"{folder} is a file: -o takes a folder")
        return Project(folder, db or os.environ.get(URL_VARIABLE) or None, thread_count(threads), memory_bytes(memory))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    check_range("--threads", threads, 1, MOST_THREADS, whole=True)
    return threads or min(cores(), MOST_DEFAULT_THREADS)


def memory_bytes(memory: int | str | None) -> int:
    if memory is None:
        return max(LEAST_MEMORY, min(MOST_DEFAULT_MEMORY, _machine_memory() // 2))
    size = parse_size("--memory", memory, 1024)
    if size < LEAST_MEMORY:
        raise AsmError(f"--memory must be at least {LEAST_MEMORY >> 20}M, not {memory}: give a unit, as in 2G")
    return size


def _machine_memory() -> int:
    size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # a container's limit, if there is one
        size = min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return size


def parse_size(option: str, size: int | float | str, thousand: int) -> int:
    """A number such as 48502, 48,502, 4.6e6, 4.6M or 2GB."""
    number = r"\d{1,3}(?:,\d{3})+|(?:\d{1,18}\.?\d*|\.\d+)(?:E\+?\d{1,2})?"
    match = re.fullmatch(rf"({number}) ?([{MULTIPLES}]?)(?:I?B|BP)?", str(size).strip().upper())
    if match is None:
        raise AsmError(f"{option} takes a size such as 500K, 4.6M or 2G, not {size!r}")
    return round(float(match[1].replace(",", "")) * thousand ** (MULTIPLES.index(match[2]) + 1 if match[2] else 0))


def check_range(option: str, value: float | None, low: float, high: float, *, whole: bool = False) -> None:
    if value is None:
        return
    if isinstance(value, str) or not low <= value <= high or (whole and not hasattr(value, "__index__")):
        kind = "a whole number" if whole else "a number"
        raise AsmError(f"{option} must be {kind} from {low:,} to {high:,}, not {value!r}")


def check_options(options: TupleOptions | TraverseOptions) -> None:
    check_range("--min-multiplicity", options.min_multiplicity, 1, LARGEST_COUNT, whole=True)
    check_range("--coverage", options.coverage, 0.01, 10_000_000)
    check_range("--genome-size", options.genome_size, 1, LARGEST_COUNT, whole=True)
    if isinstance(options, TupleOptions):
        check_range("-k", options.tuple_size, SHORTEST_TUPLE, LONGEST_TUPLE, whole=True)
        check_range("--error-rate", options.error_rate, 0, HIGHEST_ERROR_RATE)
        return
    check_range("--insert-size", options.insert_size, 1, LARGEST_COUNT, whole=True)
    check_range("--repeat-confidence", options.repeat_confidence, 0, 1)
    for name, copies in options.copies:
        check_range(f"--copies for {name}", copies, 1, MOST_COPIES)


def parse_copies(settings: list[str]) -> dict[str, float]:
    copies: dict[str, float] = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        count = math.nan
        with suppress(ValueError):
            count = float(text)
        if not name or math.isnan(count):
            raise AsmError(f"--copies takes NAME=COUNT, with a name from repeats.tsv, not {setting!r}")
        if copies.setdefault(name, count) != count:
            raise AsmError(f"--copies gives two counts for {name}")
    return copies
