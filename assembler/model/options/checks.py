"""Users' settings, checked before any work starts. Messages name the command line's options."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from pathlib import Path

from assembler.errors import AsmError
from assembler.model.options.load import MAX_TUPLE_SIZE, MIN_TUPLE_SIZE, TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.platforms import Platform

DEFAULT_DIRECTORY = Path("assembly")
MAX_COUNT = 2**31 - 1  # positions and multiplicities are 32-bit
MAX_ERROR_RATE = 0.5  # a larger value is probably a percentage
MAX_COPIES = 100_000
MULTIPLES = "KMGT"


def parse_size(option: str, size: int | float | str, thousand: int) -> int:
    """Parses a size such as 48502, 48,502, 4.6e6, 4.6M or 2GB. `thousand` is 1000 or 1024."""
    number = r"\d{1,3}(?:,\d{3})+|(?:\d{1,18}\.?\d*|\.\d+)(?:E\+?\d{1,2})?"
    match = re.fullmatch(rf"({number}) ?([{MULTIPLES}]?)(?:I?B|BP)?", str(size).strip().upper())
    if match is None:
        raise AsmError(f"{option} takes a size such as 500K, 4.6M or 2G, not {size!r}")
    return round(float(match[1].replace(",", "")) * thousand ** (MULTIPLES.index(match[2]) + 1 if match[2] else 0))


def parse_platform(name: str | None) -> Platform | None:
    """Parses the value of --platform, in either case."""
    try:
        return None if name is None else Platform(str(name).lower())
    except ValueError:
        raise AsmError(f"--platform is one of {', '.join(Platform)}, not {name!r}") from None


def check_range(option: str, value: float | None, low: float, high: float, *, whole: bool = False) -> None:
    """Raises AsmError unless the value is None or a number from `low` to `high` inclusive."""
    if value is None:
        return
    if isinstance(value, str) or not low <= value <= high or (whole and not hasattr(value, "__index__")):
        kind = "a whole number" if whole else "a number"
        raise AsmError(f"{option} must be {kind} from {low:,} to {high:,}, not {value!r}")


def check_options(options: TupleOptions | TraverseOptions) -> None:
    """Raises AsmError for the first option that is out of range."""
    check_range("--min-multiplicity", options.min_multiplicity, 1, MAX_COUNT, whole=True)
    check_range("--coverage", options.coverage, 0.01, 10_000_000)
    check_range("--genome-size", options.genome_size, 1, MAX_COUNT, whole=True)
    if isinstance(options, TupleOptions):
        check_range("-k", options.tuple_size, MIN_TUPLE_SIZE, MAX_TUPLE_SIZE, whole=True)
        check_range("--error-rate", options.error_rate, 0, MAX_ERROR_RATE)
        return
    check_range("--insert-size", options.insert_size, 1, MAX_COUNT, whole=True)
    check_range("--repeat-confidence", options.repeat_confidence, 0, 1)
    for name, copies in options.copies:
        check_range(f"--copies for {name}", copies, 1, MAX_COPIES)


def parse_copies(settings: list[str]) -> dict[str, float]:
    """Parses the NAME=COUNT values of --copies."""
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
