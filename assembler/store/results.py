"""A run's results to and from the small tables. Arrays count from 0, and these tables from 1."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import fields
from functools import partial
from itertools import groupby, zip_longest
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, Table, select

from assembler.model.assembly import Assembly, Branch, Contig, ContigGraph, End, Library, PlacedBridge, Repeat, Scaffold
from assembler.model.edit import Claim
from assembler.model.limits import check_contig_length
from assembler.model.sequences import CALL_OF_LETTER, Calls, Int32s, Sequences, offsets_of, spell
from assembler.model.variant import Variant
from assembler.store import schema
from assembler.store.transfer import copy_rows, storable

_CONTIG_FIELDS = ("contig", "to_contig")  # their columns end in _id, and count from 1


def _write(
    connection: Connection, run_id: int, table: Table, rows: Iterable[Sequence[Any]], first: int | None = 1
) -> None:
    """Each row gets the run's id in front and then, if `first` is given, its own number."""
    numbered = rows if first is None else ((number, *row) for number, row in enumerate(rows, first))
    if listed := [(run_id, *row) for row in numbered]:
        copy_rows(connection, table, listed)


def write_variants(connection: Connection, run_id: int, variants: Iterable[Variant]) -> None:
    _write(connection, run_id, schema.variant, map(_values, variants))


def write_results(connection: Connection, run_id: int, assembly: Assembly) -> None:
    """Write all of an assembly's tables but those of its layers and its variants."""
    write = partial(_write, connection, run_id)
    check_contig_length(int(assembly.sequences.lengths.max(initial=0)))
    graph = assembly.graph
    paths = [[_signed(vertex) for vertex in path] for path in graph.paths]
    write(
        schema.contig,
        (
            (len(calls := assembly.sequences[i]), *_values(contig), path, *_as_text(calls))
            for i, (contig, path) in enumerate(zip_longest(assembly.contigs, paths))
        ),
    )
    write(schema.branch, map(_values, assembly.branches))
    write(schema.repeat, map(_values, assembly.repeats))
    write(schema.bridge, map(_values, assembly.bridges))
    write(schema.claim, map(_values, assembly.claims))
    write(schema.faint, ((len(sequence), depth, sequence) for sequence, depth in assembly.faint))
    write(schema.library, map(_values, assembly.libraries), first=0)
    write(
        schema.scaffold,
        (
            (number, part, (vertex >> 1) + 1, not vertex & 1, gap, pairs)
            for number, scaffold in enumerate(assembly.scaffolds, 1)
            for part, (vertex, gap, pairs) in enumerate(zip_longest(*_values(scaffold)), 1)
        ),
        first=None,
    )
    write(schema.unconfirmed, ((contig + 1, start, stop) for contig, start, stop in assembly.unconfirmed))
    write(schema.segment, ((depth, *_as_text(graph.segments[i])) for i, depth in enumerate(graph.depth.tolist())))
    write(schema.link, ((_signed(before), _signed(after)) for before, after in graph.links.tolist()))
    write(schema.alternate, ((circular, sequence) for sequence, circular in assembly.alternates))
    write(schema.amount, _amount_ranges(assembly.best_traversal_amount, assembly.traversed_amount), first=None)


def read_contigs(connection: Connection, run_id: int) -> tuple[Sequences, tuple[Contig, ...]]:
    rows = _rows(connection, schema.contig, run_id)
    return _as_calls(rows), tuple(Contig(r.depth, r.circular, End(r.left_end), End(r.right_end)) for r in rows)


def read_branches(connection: Connection, run_id: int) -> tuple[Branch, ...]:
    return tuple(Branch(**_arguments(row, Branch)) for row in _rows(connection, schema.branch, run_id))


def read_repeats(connection: Connection, run_id: int) -> tuple[Repeat, ...]:
    return tuple(Repeat(**_arguments(row, Repeat)) for row in _rows(connection, schema.repeat, run_id))


def read_bridges(connection: Connection, run_id: int) -> tuple[PlacedBridge, ...]:
    return tuple(PlacedBridge(**_arguments(row, PlacedBridge)) for row in _rows(connection, schema.bridge, run_id))


def read_variants(connection: Connection, run_id: int) -> tuple[Variant, ...]:
    return tuple(Variant(**_arguments(row, Variant)) for row in _rows(connection, schema.variant, run_id))


def read_claims(connection: Connection, run_id: int) -> tuple[Claim, ...]:
    return tuple(Claim(**_arguments(row, Claim)) for row in _rows(connection, schema.claim, run_id))


def read_faint(connection: Connection, run_id: int) -> tuple[tuple[str, float], ...]:
    """The (sequence, depth) of each low-coverage sequence that was set aside."""
    return tuple((row.sequence, row.depth) for row in _rows(connection, schema.faint, run_id))


def read_libraries(connection: Connection, run_id: int) -> tuple[Library, ...]:
    return tuple(Library(**_arguments(row, Library)) for row in _rows(connection, schema.library, run_id))


def read_scaffolds(connection: Connection, run_id: int) -> tuple[Scaffold, ...]:
    scaffolds = []
    for _, group in groupby(_rows(connection, schema.scaffold, run_id), lambda row: row.scaffold_id):
        parts = list(group)
        vertices = tuple(2 * (part.contig_id - 1) + (not part.forward) for part in parts)
        scaffolds.append(Scaffold(vertices, tuple(p.gap for p in parts[:-1]), tuple(p.pairs for p in parts[:-1])))
    return tuple(scaffolds)


def read_unconfirmed(connection: Connection, run_id: int) -> tuple[tuple[int, int, int], ...]:
    """The (contig, start, stop) of each stretch that no pair spans."""
    return tuple((row.contig_id - 1, row.start, row.stop) for row in _rows(connection, schema.unconfirmed, run_id))


def read_alternates(connection: Connection, run_id: int) -> tuple[tuple[str, bool], ...]:
    """The (sequence, circular) of each alternative reconstruction."""
    return tuple((row.sequence, row.circular) for row in _rows(connection, schema.alternate, run_id))


def read_graph(connection: Connection, run_id: int) -> ContigGraph:
    segments = _rows(connection, schema.segment, run_id)
    links = [(_vertex(row.from_segment), _vertex(row.to_segment)) for row in _rows(connection, schema.link, run_id)]
    paths = connection.scalars(select(schema.contig.c.path).filter_by(run_id=run_id).order_by("contig_id")).all()
    return ContigGraph(
        segments=_as_calls(segments),
        depth=np.array([row.depth for row in segments], np.float64),
        overlap=connection.scalar(select(schema.run.c.segment_overlap).filter_by(run_id=run_id)) or 0,
        links=np.array(links, np.int32).reshape(-1, 2),
        paths=tuple(tuple(map(_vertex, path)) for path in paths if path is not None),
    )


def read_amounts(connection: Connection, run_id: int, tuples: int) -> tuple[Int32s, Int32s]:
    """For each tuple, its best traversal amount (estimated copy number) and its traversed amount."""
    rows = [tuple(row)[1:] for row in _rows(connection, schema.amount, run_id)] or [(0, 0, 0)]
    first_ids, best, traversed = np.array(rows, np.int32).T
    sizes = np.diff(first_ids >> 1, append=tuples)
    return np.repeat(best, sizes), np.repeat(traversed, sizes)


def _amount_ranges(best: Int32s, traversed: Int32s) -> Iterable[tuple[int, int, int]]:
    """Run-length encode the amounts as (first tuple id, best, traversed). Consecutive tuples mostly share them."""
    changes = np.ones(len(best), np.bool_)
    changes[1:] = (best[1:] != best[:-1]) | (traversed[1:] != traversed[:-1])
    firsts = np.flatnonzero(changes)
    return zip((2 * firsts).tolist(), best[firsts].tolist(), traversed[firsts].tolist(), strict=True)


def _rows(connection: Connection, table: Table, run_id: int) -> Sequence[Row[Any]]:
    return connection.execute(select(table).filter_by(run_id=run_id).order_by(*table.primary_key)).all()


def _values(record: Any) -> list[Any]:
    """A dataclass's fields, which are in the order of its table's columns."""
    values = {f.name: storable(getattr(record, f.name)) for f in fields(record)}
    return [value + 1 if name in _CONTIG_FIELDS and value is not None else value for name, value in values.items()]


def _arguments(row: Row[Any], kind: Any) -> dict[str, Any]:
    """The fields of a dataclass, from its table's row."""

    def field_value(name: str) -> Any:
        if name in _CONTIG_FIELDS:
            number = getattr(row, f"{name}_id")
            return None if number is None else number - 1
        return _frozen(getattr(row, name))

    return {f.name: field_value(f.name) for f in fields(kind)}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _signed(vertex: int) -> int:
    """A vertex (2 * segment + strand) as a segment_id, negative for the reverse strand."""
    number = (int(vertex) >> 1) + 1
    return -number if vertex & 1 else number


def _vertex(signed: int) -> int:
    return 2 * (abs(signed) - 1) + (signed < 0)


def _as_text(calls: Calls) -> tuple[str, str]:
    """The bases and their Phred+33 qualities."""
    return spell(calls), ((calls >> 2) + np.uint8(33)).tobytes().decode()


def _as_calls(rows: Sequence[Row[Any]]) -> Sequences:
    letters = np.frombuffer("".join(row.sequence for row in rows).encode(), np.uint8)
    qualities = np.frombuffer("".join(row.quality for row in rows).encode(), np.uint8)
    calls = CALL_OF_LETTER[letters] & np.uint8(3) | (qualities - np.uint8(33)) << 2
    return Sequences(calls.astype(np.uint8), offsets_of([len(row.sequence) for row in rows]))
