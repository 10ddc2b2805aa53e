"""Reads to and from the `packed_read` table."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from sqlalchemy import Connection, Engine

from assembler.model.dataset import ReadBatch, Reads
from assembler.model.sequences import PLAIN_QUALITY, Int32s, Sequences, offsets_of, ranges
from assembler.reads.packing import pack
from assembler.runtime.memory import spilled
from assembler.runtime.threads import in_threads
from assembler.store.packed import among
from assembler.store.packing import packed_columns, unpacked_letters, unpacked_qualities
from assembler.store.rows import Varying, encode_rows
from assembler.store.transfer import Bytes, fetch_packed, integers, packed_share, packed_slices, require_complete

if TYPE_CHECKING:
    from assembler.store.datasets import DatasetInfo

BATCH_BASES = 1 << 20  # fetched at once: enough to hide the cost of a query, while the server reuses its memory
_BASES_FOR_ROW = 32  # what a read's other columns weigh
_LENGTH = "asm.read_length(sequence, bases)"


def read_rows(dataset_id: int, batch: ReadBatch) -> Bytes:
    """A batch of reads as a binary COPY buffer for the `packed_read` table."""
    ids = 2 * (batch.first + np.arange(len(batch.mate)))
    mates = np.maximum(2 * batch.mate, -1)
    return encode_rows(
        [dataset_id, ids, mates, batch.library, batch.shared, batch.clear_start, batch.clear_stop],
        [Varying.of(batch.names, batch.name_offsets), *packed_columns(batch.letters, batch.qualities, batch.offsets)],
    )


def read_batches(engine: Engine, info: DatasetInfo, start: int = 0, end: int | None = None) -> Iterator[ReadBatch]:
    """Yield the untrimmed reads. In a batch where only some have qualities, the others get PLAIN_QUALITY."""
    for first, stop in _spans(info, start, end):
        with engine.connect() as connection:
            batches = list(_fetch(connection, info.dataset_id, np.arange(first, stop, dtype=np.int32), names=True))
        yield from batches


def read_reads(engine: Engine, info: DatasetInfo, threads: int) -> Reads:
    """Fetch the clear ranges (trimmed bases) of all reads of a dataset."""

    def fetch(span: tuple[int, int]) -> Reads:
        with engine.connect() as connection:
            return read_chosen(connection, info.dataset_id, np.arange(*span, dtype=np.int32))

    calls = np.empty(info.bases, np.uint8)
    lengths, mate, library, shared = (np.empty(info.reads, np.int32) for _ in range(4))
    spans, filled = _spans(info), 0
    window = 16 * threads  # batches in memory at once
    for start in range(0, len(spans), window):
        chosen = spans[start : start + window]
        for (first, stop), part in zip(chosen, in_threads(fetch, chosen, threads), strict=True):
            calls[filled : filled + len(part.sequences.calls)] = part.sequences.calls
            filled += len(part.sequences.calls)
            lengths[first:stop] = part.sequences.lengths
            mate[first:stop], library[first:stop], shared[first:stop] = part.mate, part.library, part.shared
    require_complete(filled, info.bases)
    return Reads(Sequences(spilled(calls), offsets_of(lengths)), mate, library, shared)


def read_chosen(connection: Connection, dataset_id: int, chosen: Int32s) -> Reads:
    """Fetch the reads with these ascending indexes. `mate` still holds indexes into the whole dataset."""
    batches = (_fetch(connection, dataset_id, chosen[part], names=False) for part in packed_slices(len(chosen)))
    parts = [_clear_ranges(batch) for batch in chain.from_iterable(batches)]
    if len(parts) == 1:
        return parts[0]
    calls = np.concatenate([np.empty(0, np.uint8), *(part.sequences.calls for part in parts)])
    columns = [np.array([part.sequences.lengths, part.mate, part.library, part.shared], np.int32) for part in parts]
    lengths, mate, library, shared = np.hstack([np.empty((4, 0), np.int32), *columns])
    return Reads(Sequences(calls, offsets_of(lengths)), mate, library, shared)


def read_trimmed_ends(connection: Connection, info: DatasetInfo, chosen: Int32s | None) -> Int32s:
    """For each read, the bases trimmed from its start and its end. With `chosen`, other reads' rows are left at 0."""
    query = f"""SELECT array_agg(fragment_id), array_agg(clear_start), array_agg({_LENGTH} - clear_stop)
                FROM asm.packed_read WHERE dataset_id = %s AND clear_stop - clear_start < {_LENGTH} AND """
    wanted = np.arange(info.reads, dtype=np.int32) if chosen is None else np.unique(chosen)
    ends = np.zeros((info.reads, 2), np.int32)
    for part in packed_slices(len(wanted)):
        where, parameters = _matching(wanted[part])
        ids, left, right = map(integers, fetch_packed(connection, query + where, [info.dataset_id, *parameters]))
        ends[ids >> 1, 0], ends[ids >> 1, 1] = left, right
    return ends


def _clear_ranges(batch: ReadBatch) -> Reads:
    return Reads(pack(batch), batch.mate, batch.library, batch.shared)


def _spans(info: DatasetInfo, start: int = 0, end: int | None = None) -> list[tuple[int, int]]:
    """The (first, stop) ranges of reads to fetch, each of about BATCH_BASES."""
    step = max(1, BATCH_BASES // (info.bases // max(info.reads, 1) + _BASES_FOR_ROW))
    end = info.reads if end is None else end
    return [(first, min(first + step, end)) for first in range(start, end, step)]


def _matching(chosen: Int32s) -> tuple[str, list[Any]]:
    """An SQL condition for the reads with these ascending indexes, and its parameters."""
    first, last = int(chosen[0]), int(chosen[-1])
    if last - first + 1 == len(chosen):
        return "fragment_id BETWEEN %s AND %s", [2 * first, 2 * last]
    return f"{among(len(chosen))} (%s::integer[])", [(2 * chosen).tolist()]


def _fetch(connection: Connection, dataset_id: int, chosen: Int32s, names: bool) -> Iterator[ReadBatch]:
    """Yield the reads with these ascending indexes: as one batch, or in halves if some are too long for that."""
    batch = _fetch_short(connection, dataset_id, chosen, names)
    if len(batch.mate) < len(chosen) and len(chosen) > 1:
        for half in np.array_split(chosen, 2):
            yield from _fetch(connection, dataset_id, half, names)
    else:
        require_complete(len(batch.mate), len(chosen))
        yield batch


def _fetch_short(connection: Connection, dataset_id: int, chosen: Int32s, names: bool) -> ReadBatch:
    """Those of the reads that fit their share of one answer, in id order. Without `names`, their names are empty."""
    where, parameters = _matching(chosen)
    first, longest = int(chosen[0]), packed_share(len(chosen))
    name_columns = "string_agg(name, ''), array_agg(octet_length(convert_to(name, 'UTF8')))" if names else "'', ''"
    # Every aggregate of a query sees the rows in one order, but the server does not promise which.
    query = f"""SELECT string_agg(sequence, ''), string_agg(quality, ''), string_agg(bases, ''), string_agg(scores, ''),
                       {name_columns}, array_agg(octet_length(bases)), array_agg(octet_length(scores)),
                       array_agg(fragment_id + (quality IS NULL)::integer), array_agg({_LENGTH}),
                       array_agg(clear_start), array_agg(clear_stop),
                       array_agg(mate_id), array_agg(library), array_agg(shared)
                FROM asm.packed_read WHERE dataset_id = %s AND {_LENGTH} <= %s AND {where}"""
    letters, qualities, bases, scores, text, *arrays = fetch_packed(
        connection, query, [dataset_id, longest, *parameters]
    )
    name_sizes, base_sizes, score_sizes, marked_ids, sizes, *columns = map(integers, arrays)
    if not names:
        name_sizes = np.zeros(len(sizes), np.int32)
    letters = unpacked_letters(letters, bases, base_sizes, offsets_of(sizes))
    qualities = unpacked_qualities(qualities, scores, score_sizes, offsets_of(sizes), ~marked_ids & 1, PLAIN_QUALITY)
    if (np.diff(marked_ids) < 0).any():
        order = np.argsort(marked_ids)
        places = ranges(offsets_of(sizes)[order], sizes[order])
        letters, qualities = letters[places], qualities[places] if len(qualities) else qualities
        text = text[ranges(offsets_of(name_sizes)[order], name_sizes[order])]
        name_sizes, sizes, *columns = (column[order] for column in (name_sizes, sizes, *columns))
    start, stop, mate, library, shared = columns
    name_offsets, offsets = offsets_of(name_sizes), offsets_of(sizes)
    return ReadBatch(first, text, name_offsets, letters, qualities, offsets, start, stop, mate >> 1, library, shared)
