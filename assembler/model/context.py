"""What the outputs need to know of a run besides its Assembly."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from assembler.model.dataset import Estimates
from assembler.model.sequences import Int64s
from assembler.model.trace import Trace

# A read as its file gave it: name, sequence, and the start and stop of its clear range.
NamedRead = tuple[str, str, int, int]
# Takes indexes of reads (not ids of fragments), and keeps their order.
FetchReads = Callable[[Int64s], Sequence[NamedRead]]
# Likewise, but gives only the reads that have a trace.
FetchTraces = Callable[[Int64s], Iterable[tuple[int, Trace]]]
# The fields of a NamedRead, then the quality or None, the mate's index or -1, and the library.
WholeRead = tuple[str, str, int, int, str | None, int, int]


@dataclass(frozen=True)
class RunContext:
    """The dataset's and the run's settings and statistics, and access to the reads."""

    dataset: str
    method: str
    options: Mapping[str, Any]  # as JSON; none may depend on the machine, so that output is reproducible
    reads: int
    estimates: Estimates
    spectrum: Int64s  # distinct tuples by multiplicity; the last bin holds all above
    trimming: Mapping[str, Any]
    notes: tuple[str, ...]  # from the load
    fetch_reads: FetchReads
    fetch_traces: FetchTraces = lambda _: ()
