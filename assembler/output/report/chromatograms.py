"""The report's data on the Sanger traces that its viewer draws under the layers."""

from __future__ import annotations

from base64 import b64encode
from typing import Any

import numpy as np

from assembler.model.assembly import DELETION, Assembly
from assembler.model.context import FetchTraces
from assembler.model.sequences import Int64s
from assembler.model.trace import Trace
from assembler.output.alignments import layer_cigar

SAMPLES = 8  # for each base: enough for a peak's shape at the closest zoom
MAX_BASES = 30_000  # of all traces together, which take 1.3 MB of the page
NEIGHBOURS = 20  # bases on each side that set a base's scale, since the signal fades along a read
TOP = 200  # of 255, for the usual tall peak


def chromatograms(assembly: Assembly, rows: Int64s, fetch_traces: FetchTraces) -> dict[str, Any]:
    """The traces of these rows of the layers, as many as fit, by fragment id. Each is base64 of `_levels`."""
    row_of = dict(zip((assembly.layers.fragment_id[rows] >> 1).tolist(), rows.tolist(), strict=True))
    drawn, room = {}, MAX_BASES
    for read, trace in fetch_traces(np.array(list(row_of), np.int64)):
        size = sum(size for size, kind in layer_cigar(assembly.layers, row_of[read]) if kind != DELETION)
        if (room := room - size) < 0:
            break
        fragment = int(assembly.layers.fragment_id[row_of[read]])
        levels = _levels(trace)[:, SAMPLES * trace.clear_start : SAMPLES * (trace.clear_start + size)]
        drawn[fragment] = b64encode((levels[::-1, ::-1] if fragment & 1 else levels).tobytes()).decode()
    return {"samples": SAMPLES, "signals": drawn, "complete": room >= 0}


def _levels(trace: Trace) -> np.ndarray:
    """A row of bytes for each of A, C, G and T, stretched so that each base has SAMPLES with its peak in the middle."""
    calls = np.arange(len(trace.peaks))
    steps = (np.arange(SAMPLES * len(calls)) + 0.5) / SAMPLES - 0.5
    places = np.interp(steps, calls, trace.peaks)
    levels = np.array([np.interp(places, np.arange(len(channel)), channel) for channel in trace.signal])
    tallest = np.pad(levels.max(axis=0).reshape(-1, SAMPLES).max(axis=1), NEIGHBOURS, mode="edge")
    usual = np.quantile(np.lib.stride_tricks.sliding_window_view(tallest, 2 * NEIGHBOURS + 1), 0.9, axis=1)
    return np.minimum(TOP * levels / np.maximum(np.interp(steps, calls, usual), 1), 255).astype(np.uint8)
