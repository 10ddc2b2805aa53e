"""The tables of a run. `start` counts from 0 and `stop` is exclusive, as in BED and in SQL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from assembler.model.assembly import Assembly, Branch, PlacedBridge, Repeat
from assembler.model.sequences import Calls
from assembler.model.variant import Variant
from assembler.output.names import contig_name
from assembler.output.tsv import tsv_lines


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value)


def tsv(table: Table) -> Iterator[str]:
    return tsv_lines(table.columns, (map(_text, row) for row in table.rows))


def rounded(value: float | None, digits: int) -> float | None:
    """A rounded plain float, or None for None, NaN and infinity."""
    return None if value is None or not np.isfinite(value) else round(float(value), digits)


def gc_bases(calls: Calls) -> int:
    """The number of G and C bases."""
    return int(np.count_nonzero((calls ^ (calls >> 1)) & 1))  # C and G are the bases whose two bits differ


def contig_rows(assembly: Assembly) -> list[slice]:
    """Each contig's rows of Layers."""
    edges = np.searchsorted(assembly.layers.contig, np.arange(len(assembly.contigs) + 1, dtype=np.int32))
    return [slice(first, last) for first, last in pairwise(edges.tolist())]


def contigs_table(assembly: Assembly) -> Table:
    rows = []
    for index, (contig, placed) in enumerate(zip(assembly.contigs, contig_rows(assembly), strict=True)):
        calls = assembly.sequences[index]
        gc = round(100 * gc_bases(calls) / max(len(calls), 1), 1)
        sizes = (len(calls), rounded(contig.depth, 1), gc, placed.stop - placed.start)
        rows.append((contig_name(index), *sizes, bool(contig.circular), str(contig.left_end), str(contig.right_end)))
    return Table(("contig", "length", "depth", "gc_percent", "reads", "circular", "left_end", "right_end"), rows)


def repeats_table(repeats: Sequence[Repeat]) -> Table:
    columns = (
        *("repeat", "kind", "contig", "start", "stop", "unit_length", "copies", "copies_low", "copies_high"),
        *("probability", "depth_ratio", "evidence", "resolved", "unphased", "assumption"),
    )
    rows = [
        (
            *(r.name, r.kind, contig_name(r.contig), int(r.start), int(r.stop), int(r.unit_length)),
            *(
                int(copies) if copies % 1 == 0 else rounded(copies, 2)
                for copies in (r.copies, r.copies_low, r.copies_high)
            ),
            *(rounded(r.probability, 4), rounded(r.depth_ratio, 2), r.evidence, bool(r.resolved)),
            ",".join(f"{start}-{stop}" for start, stop in r.unphased),
            r.assumption,
        )
        for r in repeats
    ]
    return Table(columns, rows)


def unconfirmed_table(assembly: Assembly) -> Table:
    rows = [(contig_name(contig), start, stop, stop - start) for contig, start, stop in assembly.unconfirmed]
    return Table(("contig", "start", "stop", "length"), rows)


def _towards(forward: bool | None) -> str | None:
    return None if forward is None else "right" if forward else "left"


def branches_table(branches: Sequence[Branch]) -> Table:
    rows = [
        (
            *(contig_name(b.contig), b.position, _towards(b.forward), b.sequence),
            *(rounded(b.depth, 1), b.reads, b.mates, b.chosen),
        )
        for b in sorted(branches, key=lambda b: (b.contig, b.position, b.forward))
    ]
    return Table(("contig", "position", "towards", "sequence", "depth", "reads", "mates", "chosen"), rows)


def bridges_table(bridges: Sequence[PlacedBridge]) -> Table:
    columns = (
        *("contig", "position", "towards", "to_contig", "to_position", "to_towards"),
        *("kind", "length", "support", "against", "score", "fate"),
    )
    rows = [
        (
            *(contig_name(b.contig), b.position, _towards(b.forward)),
            *(None if b.to_contig is None else contig_name(b.to_contig), b.to_position, _towards(b.to_forward)),
            *(b.kind, b.length, b.support, b.against, rounded(b.score, 2), b.fate),
        )
        for b in bridges
    ]
    return Table(columns, rows)


def repeats_bed(assembly: Assembly) -> Iterator[str]:
    """BED6, whose score is the count's probability in thousandths. A repeat over a circle's origin takes two lines."""
    lines = []
    for repeat in assembly.repeats:
        length = len(assembly.sequences[repeat.contig])
        label = f"{repeat.name}:{repeat.kind}:{round(repeat.copies, 2):g}x{repeat.unit_length}"
        rest = f"{label}{'' if repeat.resolved else ':open'}\t{round(1000 * (repeat.probability or 0))}\t."
        lines.append((repeat.contig, repeat.start, min(repeat.stop, length), rest))
        if repeat.stop > length:
            lines.append((repeat.contig, 0, min(repeat.stop - length, length), rest))
    for contig, start, stop, rest in sorted(lines):
        yield f"{contig_name(contig)}\t{start}\t{stop}\t{rest}\n"


def variants_table(variants: Sequence[Variant]) -> Table:
    """The fields of each variant, with its filters as in VCF."""
    rows = (vars(v) | {"contig": contig_name(v.contig), "filters": ";".join(v.filters) or "PASS"} for v in variants)
    return Table([field.name for field in fields(Variant)], [tuple(row.values()) for row in rows])
