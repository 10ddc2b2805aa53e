"""The tables of a run. `start` counts from 0 and `stop` is exclusive, as in BED and in SQL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from assembler.assembly import Assembly, Repeat
from assembler.output.names import contig_name
from assembler.sequences import Calls

_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"})


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).translate(_ESCAPES)


def tsv(table: Table) -> Iterator[str]:
    for row in (table.columns, *table.rows):
        yield "\t".join(map(cell, row)) + "\n"


def rounded(value: float | None, digits: int) -> float | None:
    return None if value is None or not np.isfinite(value) else round(float(value), digits)


def gc_bases(calls: Calls) -> int:
    return int(np.count_nonzero((calls ^ (calls >> 1)) & 1))  # C and G are the bases whose two bits differ


def contigs_table(assembly: Assembly) -> Table:
    layers = assembly.layers
    edges = np.searchsorted(layers.contig, np.arange(len(assembly.contigs) + 1)).tolist()
    rows = []
    for index, contig in enumerate(assembly.contigs):
        calls, first, last = assembly.sequences[index], edges[index], edges[index + 1]
        gc = round(100 * gc_bases(calls) / len(calls), 1)
        sizes = (len(calls), rounded(contig.depth, 1), gc, last - first)
        rows.append((contig_name(index), *sizes, bool(contig.circular), str(contig.left_end), str(contig.right_end)))
    return Table(("contig", "length", "depth", "gc_percent", "reads", "circular", "left_end", "right_end"), rows)


def repeats_table(repeats: Sequence[Repeat]) -> Table:
    columns = (
        *("repeat", "kind", "contig", "start", "stop", "unit_length", "copies", "copies_low", "copies_high"),
        *("probability", "depth_ratio", "evidence", "resolved", "unphased"),
    )
    rows = [
        (
            *(r.name, r.kind, contig_name(r.contig), int(r.start), int(r.stop), int(r.unit_length)),
            *(rounded(copies, 2) for copies in (r.copies, r.copies_low, r.copies_high)),
            *(rounded(r.probability, 4), rounded(r.depth_ratio, 2), r.evidence, bool(r.resolved)),
            ",".join(f"{start}-{stop}" for start, stop in r.unphased),
        )
        for r in repeats
    ]
    return Table(columns, rows)


def unconfirmed_table(assembly: Assembly) -> Table:
    rows = [(contig_name(contig), start, stop, stop - start) for contig, start, stop in assembly.unconfirmed]
    return Table(("contig", "start", "stop", "length"), rows)
