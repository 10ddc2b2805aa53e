"""The report's data on depth along the contigs, and the reads that fit in its layer (pileup) viewer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from assembler.model.assembly import Assembly
from assembler.model.check import Check
from assembler.model.context import RunContext
from assembler.model.sequences import Int32s, Int64s, spell
from assembler.output.alignments import cigar_text, layer_cigar
from assembler.output.report.chromatograms import chromatograms
from assembler.output.report.clone import listed

MAX_BINS = 600  # of depth on one contig: about one for two pixels
# The viewer's share of a 5 MB page. A fragment with edits brings its bases and its CIGAR too.
MAX_FRAGMENTS = 25_000
MAX_BYTES = 3_300_000
FRAGMENT_BYTES, EDIT_BYTES = 85, 5
MAX_VARIANT_SITES = 30  # with the largest shares; more would crowd out the ends
NAME_LENGTH = 44  # a longer name keeps its end, which is where instruments' names differ
UNLIMITED = 2**31 - 1
# (bases on each side of a repeat's edge or a contig's end, layers), from the fullest view to the leanest
PLANS = ((UNLIMITED, UNLIMITED), (UNLIMITED, 100), (UNLIMITED, 40), (2000, 60), (400, 40), (100, 24))

Windows = dict[int, list[tuple[int, int]]]  # by contig: sorted ranges that do not touch


def _bases_before(positions: Int32s, edges: Int64s) -> Int64s:
    """For each edge, the sum of its distances from the sorted positions below it."""
    below = np.searchsorted(positions, edges)
    return below * edges - np.concatenate([[0], np.cumsum(positions, dtype=np.int64)])[below]


def mean_depths(starts: Int32s, stops: Int32s, length: int) -> list[float]:
    """Mean depth in up to MAX_BINS equal bins, from reads sorted by start. Reads wrap around a circle's origin."""
    edges = np.linspace(0, length, min(MAX_BINS, length) + 1).astype(np.int64)
    laps = edges + length * np.arange(-(-int(stops.max(initial=1)) // length))[:, None]
    covered = (_bases_before(starts, laps) - _bases_before(np.sort(stops), laps)).sum(axis=0)
    return np.round(np.diff(covered) / np.diff(edges), 1).tolist()


def _sites(assembly: Assembly, contigs: int, check: Check | None) -> Iterator[tuple[int, int]]:
    """The (contig, position) to show, by priority: differences, array edges, variants, contig ends, other repeats."""
    for row in listed(check) if check else ():
        if row.contig is not None and row.contig < contigs:
            yield from ((row.contig, at or 0) for at in (row.contig_start, row.contig_stop))
    repeats = [repeat for repeat in assembly.repeats if repeat.contig < contigs]
    yield from ((r.contig, at) for r in repeats if r.kind == "tandem" for at in (r.start, r.stop))
    believed = (v for v in assembly.variants if v.passed and v.contig < contigs)
    yield from ((v.contig, v.position) for v in sorted(believed, key=lambda v: -v.share)[:MAX_VARIANT_SITES])
    yield from ((contig, at) for contig in range(contigs) for at in (0, len(assembly.sequences[contig])))
    yield from ((r.contig, at) for r in repeats if r.kind != "tandem" for at in (r.start, r.stop))


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, stop in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(stop, merged[-1][1])
        else:
            merged.append((start, stop))
    return merged


def _choose_windows(assembly: Assembly, rows: list[slice], check: Check | None) -> tuple[Windows, Int64s, int]:
    """Choose what the viewer shows: the first of PLANS that fits the size limits, or as much of the last as fits.

    Returns the windows, the rows of Layers in them, and the limit on layers.
    """
    layers, lengths = assembly.layers, assembly.sequences.lengths.tolist()
    spans = layers.stop - layers.start
    longest = int(spans.max(initial=0))
    for reach, deepest in PLANS:
        windows: Windows = {}
        taken = np.zeros(len(spans), bool)
        fragments = size = 0
        for contig, position in _sites(assembly, len(rows), check):
            length, own = lengths[contig], rows[contig]
            centre = position if position <= length else position % length
            start, stop = max(0, centre - reach), min(length, centre + reach)
            if (start, stop) in windows.get(contig, ()):
                continue
            found = []
            for lap in (0, length) if assembly.contigs[contig].circular else (0,):
                bounds = np.array([start + lap - longest, stop + lap], np.int32)
                near = slice(*(own.start + np.searchsorted(layers.start[own], bounds)))
                shown = (layers.stop[near] > start + lap) & (layers.layer[near] < deepest) & ~taken[near]
                found.append(near.start + np.flatnonzero(shown))
            new = np.concatenate(found)
            fragments += len(new)
            size += stop - start + FRAGMENT_BYTES * len(new) + int(spans[new] @ (layers.edits[new] > 0))
            size += EDIT_BYTES * int(layers.edits[new].sum())
            if fragments > MAX_FRAGMENTS or size > MAX_BYTES:
                break
            taken[new] = True
            windows.setdefault(contig, []).append((start, stop))
        else:
            break
    return {contig: _merged(ranges) for contig, ranges in windows.items()}, np.flatnonzero(taken), deepest


def _short_name(name: str) -> str:
    """A read name cut to at most NAME_LENGTH characters."""
    word = name.partition(" ")[0] if len(name) > NAME_LENGTH else name
    return word if len(word) <= NAME_LENGTH else "…" + word[1 - NAME_LENGTH :]


def viewer_data(assembly: Assembly, rows: list[slice], context: RunContext, check: Check | None) -> dict[str, Any]:
    """The viewer's JSON, with fragments stored by column. One that matches the consensus omits its bases."""
    windows, chosen, deepest = _choose_windows(assembly, rows, check)
    layers = assembly.layers
    reads = context.fetch_reads((layers.fragment_id[chosen] >> 1).astype(np.int64))
    columns = {
        name: getattr(layers, name)[chosen].tolist()
        for name in ("contig", "layer", "fragment_id", "start", "stop", "edits", "consumed")
    }
    columns["name"] = [_short_name(read[0]) for read in reads]
    columns["bases"] = [r[1][r[2] : r[3]] if edits else "" for r, edits in zip(reads, columns["edits"], strict=True)]
    columns["cigar"] = [""] * len(chosen)  # stands for one run of matches
    for at in np.flatnonzero(layers.cigar_offsets[chosen + 1] - layers.cigar_offsets[chosen] > 1).tolist():
        columns["cigar"][at] = cigar_text(layer_cigar(layers, chosen[at]))
    return {
        "windows": [
            {"contig": contig, "start": start, "stop": stop, "bases": spell(assembly.sequences[contig][start:stop])}
            for contig, spans in sorted(windows.items())
            for start, stop in spans
        ],
        "fragments": columns,
        "deepest": deepest,
        "traces": chromatograms(assembly, chosen, context.fetch_traces),
    }
