"""What the outputs need to know of a run besides its Assembly."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from assembler.dataset import Estimates
from assembler.sequences import Int64s


@dataclass(frozen=True)
class RunContext:
    dataset: str
    method: str
    options: Mapping[str, Any]  # as JSON; none may depend on the machine, or the files would
    reads: int
    estimates: Estimates
    spectrum: Int64s  # distinct tuples by multiplicity; the last bin holds all above
    trimming: Mapping[str, Any]
    notes: tuple[str, ...]  # from the load
    # The name and the clear range, as text, of each of these reads (not fragments), in the order asked.
    fetch_reads: Callable[[Int64s], list[tuple[str, str]]]
