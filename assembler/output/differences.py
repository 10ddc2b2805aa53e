"""A check as the table differences.tsv, and as its part of summary.json."""

from __future__ import annotations

from collections import Counter
from typing import Any

from assembler.checking.wording import place_words
from assembler.model.check import Check
from assembler.output.names import contig_name
from assembler.output.tables import Table

MAX_BASES = 1_000  # in a cell; contigs.gb has the rest, and a spreadsheet's cell holds no chromosome
COLUMNS = (
    *("kind", "map", "start", "stop", "place", "length", "expected", "found", "reads_for", "reads_against", "share"),
    *("features", "effect", "contig", "contig_start", "contig_stop", "description"),
)


def differences_table(check: Check) -> Table:
    rows = [
        (
            *(str(d.kind), None if d.record is None else check.map.records[d.record].name, d.start, d.stop),
            *(place_words(d, check.map), d.length),
            *(bases if len(bases) <= MAX_BASES else None for bases in (d.expected, d.found)),
            *(d.reads_for, d.reads_against, d.share, "; ".join(d.features), "; ".join(d.effects)),
            *(None if d.contig is None else contig_name(d.contig), d.contig_start, d.contig_stop, d.description),
        )
        for d in check.differences
    ]
    return Table(COLUMNS, rows)


def check_figures(check: Check) -> dict[str, Any]:
    kinds = Counter(str(difference.kind) for difference in check.differences)
    return {
        "map": check.map.name,
        "verdict": str(check.verdict),
        "reason": check.reason,
        "differences": dict(sorted(kinds.items())),
        "notes": list(check.notes),
    }
