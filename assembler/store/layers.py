"""Layers (read placements) to and from the `layer` table.

A stored CIGAR covers the whole read, with trimmed bases soft-clipped. One in Layers covers only the clear range.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from sqlalchemy import Connection

from assembler.errors import AsmError
from assembler.model.assembly import CLIP, Layers
from assembler.model.sequences import Int32s, Int64s, offsets_of, ranges
from assembler.runtime.kernels import kernel
from assembler.store import partitions, schema
from assembler.store.datasets import DatasetInfo
from assembler.store.reads import read_trimmed_ends
from assembler.store.rows import Varying, encode_rows
from assembler.store.transfer import Bytes, copy_rows, copying, fetch_packed, integers, packed_share

ROWS_AT_ONCE = 1 << 15
FETCH_FRAGMENTS = 1 << 21  # ids whose layers are read back by one query
FEW_READS = 20  # with under one read in this many placed, their trimming is looked up by the index
OPERATIONS = np.frombuffer(b"MIDNSHP=X", np.uint8)  # by their codes in BAM
MAX_ELEMENT = 10  # letters: nine digits hold the 28 bits of a length


def write_layers(
    connection: Connection, dataset: DatasetInfo, run_id: int, layers: Layers, trimmed: Int32s | None
) -> None:
    """Fill and index the run's partition, for the caller to attach, and mark the reads as consumed.

    `trimmed` is as in Reads, and spares a pass over the stored reads.
    """
    trimmed = _fetch_trimmed(connection, dataset, layers.fragment_id) if trimmed is None else trimmed
    with copying(connection, partitions.create(connection, schema.layer, run_id)) as send:
        for rows in _layer_rows(dataset.dataset_id, run_id, layers, trimmed):
            send(rows)
    partitions.index(connection, schema.layer, run_id)

    consumed = np.zeros((-(-dataset.reads // schema.CONSUMPTION_BLOCK), schema.CONSUMPTION_BLOCK), np.uint8)
    consumed.reshape(-1)[layers.fragment_id >> 1] = layers.consumed
    blocks = np.flatnonzero(consumed.any(axis=1)).tolist()
    copy_rows(connection, schema.consumption, ((run_id, block, consumed[block].tobytes()) for block in blocks))


def read_layers(connection: Connection, dataset: DatasetInfo, run_id: int) -> Layers:
    """A run's placements, ordered by contig and start."""
    firsts = range(0, 2 * dataset.reads + 1, FETCH_FRAGMENTS)
    parts = (part for first in firsts for part in _fetch_layers(connection, run_id, first, first + FETCH_FRAGMENTS))
    texts, columns, places = zip(*parts, strict=True)
    sizes, contig, layer, fragment_id, start, stop, edits, consumed = map(np.concatenate, zip(*columns, strict=True))
    written = np.concatenate(places).view([("page", ">u4"), ("item", ">u2")])
    order = np.argsort(written["page"].astype(np.int64) << 16 | written["item"], kind="stable")
    place = contig[order].astype(np.int64) << 32 | start[order]
    order = order[np.argsort(place, kind="stable")]

    text = np.concatenate(texts)[ranges(offsets_of(sizes)[order], sizes[order])]
    fragment_id = fragment_id[order]
    offsets, cigar = offsets_of(sizes[order]), np.empty(len(text) // 2, np.int32)
    _parse_cigars(text, offsets, _ends_of(fragment_id, _fetch_trimmed(connection, dataset, fragment_id)), cigar)
    return Layers(
        contig=contig[order] - 1,
        layer=layer[order],
        fragment_id=fragment_id,
        start=start[order],
        stop=stop[order],
        edits=edits[order],
        consumed=consumed[order].astype(np.uint8),
        cigar_offsets=offsets,
        cigar=cigar[: offsets[-1]].copy(),
    )


def _fetch_layers(
    connection: Connection, run_id: int, first: int, stop: int
) -> Iterator[tuple[Bytes, list[Int32s], Bytes]]:
    """Yield the CIGARs, numbers and row places of a range of fragments: at once, or in halves if a CIGAR is long."""
    # The last column is the row's place in its table, which keeps the order of fragments that start together.
    query = """SELECT string_agg(cigar, '') FILTER (WHERE octet_length(cigar) <= %s), array_agg(octet_length(cigar)),
                      array_agg(contig_id), array_agg(layer), array_agg(fragment_id), array_agg(start),
                      array_agg(stop), array_agg(edits), array_agg(consumed), string_agg(tidsend(ctid), '')
               FROM asm.layer WHERE run_id = %s AND fragment_id >= %s AND fragment_id < %s"""
    longest = packed_share((stop - first + 1) // 2)  # a read has two ids, and is placed once
    text, *arrays, places = fetch_packed(connection, query, [longest, run_id, first, stop])
    columns = [integers(array) for array in arrays]
    if len(text) == columns[0].sum():
        yield text, columns, places
    elif stop - first == 1:
        raise AsmError(f"run {run_id}: the CIGAR of fragment {first} is too long to read")
    else:
        yield from _fetch_layers(connection, run_id, first, (first + stop) // 2)
        yield from _fetch_layers(connection, run_id, (first + stop) // 2, stop)


def _fetch_trimmed(connection: Connection, dataset: DatasetInfo, fragment_id: Int32s) -> Int32s:
    """As `Reads.trimmed`, for at least the reads of these fragments."""
    reads = fragment_id >> 1
    return read_trimmed_ends(connection, dataset, reads if FEW_READS * len(reads) < dataset.reads else None).ravel()


def _ends_of(fragment_id: Int32s, trimmed: Int32s) -> Int32s:
    """The bases trimmed before and after each of these fragments."""
    return np.stack([trimmed.take(fragment_id), trimmed.take(fragment_id ^ 1)], axis=1)


def _layer_rows(dataset_id: int, run_id: int, layers: Layers, trimmed: Int32s) -> Iterator[Bytes]:
    """Yield binary COPY buffers for the `layer` table."""
    columns = (layers.layer, layers.fragment_id, layers.start, layers.stop, layers.edits, layers.consumed)
    for first in range(0, len(layers.fragment_id), ROWS_AT_ONCE):
        part = slice(first, first + ROWS_AT_ONCE)
        offsets = layers.cigar_offsets[first : first + ROWS_AT_ONCE + 1].copy()
        text = np.empty(MAX_ELEMENT * (offsets[-1] - offsets[0] + 2 * len(offsets)), np.uint8)
        _format_cigars(layers.cigar, offsets, _ends_of(layers.fragment_id[part], trimmed), text)
        numbers = [run_id, dataset_id, layers.contig[part] + 1, *(column[part] for column in columns)]
        yield encode_rows(numbers, [Varying.of(text, offsets)])


@kernel
def _format_cigars(cigar: Int32s, offsets: Int64s, trimmed: Int32s, text: Bytes) -> None:
    """Write the CIGARs to `text`, adding the trimmed bases as clips. `offsets` is rewritten to index `text`."""
    at, stop = 0, offsets[0]
    offsets[0] = 0
    for row in range(len(trimmed)):
        start, stop = stop, offsets[row + 1]
        operation, length = CLIP, trimmed[row, 0]
        for i in range(start, stop + 2):
            element = cigar[i] if i < stop else trimmed[row, 1] << 4 | CLIP if i == stop else 0
            if element & 15 == operation == CLIP:
                length += element >> 4
                continue
            if length:
                power = 1
                while power * 10 <= length:
                    power *= 10
                while power:
                    text[at] = 48 + length // power % 10
                    at += 1
                    power //= 10
                text[at] = OPERATIONS[operation]
                at += 1
            operation, length = element & 15, element >> 4
        offsets[row + 1] = at


@kernel
def _parse_cigars(text: Bytes, offsets: Int64s, trimmed: Int32s, cigar: Int32s) -> None:
    """Parse `text` into `cigar`, taking the trimmed bases off the clips. `offsets` is rewritten to index `cigar`."""
    count, stop = 0, 0
    for row in range(len(trimmed)):
        start, stop = stop, offsets[row + 1]
        length, first = 0, True
        for i in range(start, stop):
            if 48 <= text[i] < 58:
                length = 10 * length + text[i] - 48
                continue
            operation = 0
            while operation < len(OPERATIONS) - 1 and OPERATIONS[operation] != text[i]:
                operation += 1
            if operation == CLIP:
                length -= (trimmed[row, 0] if first else 0) + (trimmed[row, 1] if i == stop - 1 else 0)
            if length:
                cigar[count] = length << 4 | operation
                count += 1
            length, first = 0, False
        offsets[row + 1] = count
