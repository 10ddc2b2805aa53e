"""The report's data on a check: the map to draw, and the differences with the places of their reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from assembler.checking.effects import arcs
from assembler.checking.projection import Projection
from assembler.checking.verdict import verdict_of, weight
from assembler.checking.wording import place_words
from assembler.model.assembly import Assembly
from assembler.model.check import Check, Difference
from assembler.model.statistics import folded_depth
from assembler.output.tables import contig_rows

MAX_RECORDS = 100  # that are drawn
MAX_FEATURES = 300  # drawn on one record: those that a difference touches, and then the longest
MAX_DIFFERENCES = 500  # listed, of those that matter most
DEPTH_BINS = 360  # one for each degree of a circle
CLOSE = 40  # bases of a difference that still fit the viewer with their letters


def listed(check: Check) -> list[Difference]:
    """The differences that the report shows, those that matter most first."""
    return sorted(check.differences, key=weight)[:MAX_DIFFERENCES]


def difference_rows(check: Check) -> list[dict[str, Any]]:
    """What the table and the drawing show of each listed difference."""
    return [
        {name: value for name, value in vars(row).items() if name not in ("expected", "found")}
        | {
            "tone": verdict_of(row).name.lower(),
            "place": f"{check.map.records[row.record].name} " * (len(check.map.records) > 1)
            + place_words(row, check.map)
            if row.record is not None
            else "",
            "close": (row.contig_stop or 0) - (row.contig_start or 0) <= CLOSE,
        }
        for row in listed(check)
    ]


def map_data(assembly: Assembly, check: Check) -> list[dict[str, Any]]:
    """Each record with its features and its depth."""
    layers, rows, drawn = assembly.layers, contig_rows(assembly), []
    for number, record in enumerate(check.map.records[:MAX_RECORDS]):
        depth, blocks = np.zeros(len(record)), [block for block in check.blocks if block.record == number]
        for contig in {block.contig for block in blocks}:
            own = folded_depth(layers.start[rows[contig]], layers.stop[rows[contig]], len(assembly.sequences[contig]))
            pairs = Projection(block for block in blocks if block.contig == contig)
            np.add.at(depth, pairs.on_map, own[pairs.on_contig])
        edges = np.linspace(0, len(record), min(DEPTH_BINS, len(record)) + 1).astype(np.int64)
        touched = {name for row in check.differences if row.record == number for name in row.features}
        # A gene with a CDS or an RNA in just its place would be drawn twice.
        features = {f.spans: f for f in sorted(record.features, key=lambda f: f.kind != "gene") if f.kind != "source"}
        ranked = sorted(
            features.values(), key=lambda f: (f.name not in touched, sum(s.start - s.stop for s in f.spans))
        )
        drawn.append(
            {
                "name": record.name,
                "length": len(record),
                "circular": bool(record.circular),
                "bins": np.round(np.add.reduceat(depth, edges[:-1]) / np.diff(edges), 1).tolist(),
                "features": [
                    {"name": f.name, "kind": f.kind, "arcs": [arc[:3] for arc in arcs(f, len(record))]}
                    for f in ranked[:MAX_FEATURES]
                ],
                "hidden": len(ranked[MAX_FEATURES:]),
            }
        )
    return drawn


def clone_data(assembly: Assembly, check: Check) -> dict[str, Any]:
    return {"records": map_data(assembly, check), "differences": difference_rows(check), "lengths": check.read_lengths}
