"""Which reads contain which tuples (k-mers), to and from the `holding` table.

Listing every fragment of every tuple would take an id for each base read. Instead a read is kept as Runs: stretches of
tuples with consecutive ids. Runs are cut into pieces at blocks of 64 tuples and stored by block, so the fragments of a
tuple are found among the pieces of its block.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from assembler.model.dataset import Runs
from assembler.model.sequences import Int32s, Int64s, batches_in, offsets_of, ranges, slices_of
from assembler.runtime.kernels import kernel
from assembler.store.rows import Varying, encode_rows
from assembler.store.transfer import Bytes, driver, fetch_packed, integers, packed_share

# asm.fragments_holding reads this layout too.
BLOCK = 64
PIECE = np.dtype(
    [
        ("low", "u1"),  # the lowest and the highest tuple of the piece, counted from the start of the block
        ("high", "u1"),
        ("times", "u1"),  # above 1 where a lone tuple follows itself, as in poly-A
        ("fragment_id", "<i4"),  # the strand that holds the even ids
        ("place", "<i4"),  # twice the position in the read, plus 1 if the piece goes on with the run before it
    ]
)
MAX_TIMES = 255
PIECES_IN_ROW = 176  # keeps a row below the size at which PostgreSQL compresses
CROWDED = (
    16 * PIECES_IN_ROW
)  # such a block is sorted, slice by slice, so that a frequent tuple does not slow those beside it
ROWS_AT_ONCE = 512
PIECES_AT_ONCE = 1 << 21  # each such lot takes a pass over the runs

Pieces = NDArray[Any]


def holding_rows(dataset_id: int, runs: Runs, tuples: int) -> Iterator[Bytes]:
    """Yield binary COPY buffers for the `holding` table. `tuples` is the number of tuples in the dataset."""
    counts = np.zeros(-(-tuples // BLOCK), np.int64)
    _cut(runs.offsets, runs.position, runs.tuple_id, runs.length, 0, counts, np.empty(0, PIECE))
    for first, last in batches_in(offsets_of(counts), PIECES_AT_ONCE):
        yield from _block_rows(dataset_id, runs, first, counts[first:last])


def _block_rows(dataset_id: int, runs: Runs, first_block: int, counts: Int64s) -> Iterator[Bytes]:
    """The buffers of consecutive blocks, which have so many pieces each."""
    offsets = offsets_of(counts)
    pieces = np.empty(offsets[-1], PIECE)
    _cut(runs.offsets, runs.position, runs.tuple_id, runs.length, first_block, offsets[:-1].copy(), pieces)
    for block in np.flatnonzero(counts > CROWDED):
        for own in slices_of(counts[block]):
            crowd = pieces[offsets[block] : offsets[block + 1]][own]
            crowd[:] = crowd.take(np.argsort(crowd["low"].astype(np.uint16) * BLOCK + crowd["high"], kind="stable"))

    rows = -(-counts // PIECES_IN_ROW)
    row_block = np.repeat(np.arange(len(counts)), rows)
    row_offsets = np.append(offsets[row_block] + PIECES_IN_ROW * ranges(np.zeros_like(rows), rows), len(pieces))
    for first in range(0, len(row_block), ROWS_AT_ONCE):
        edges = row_offsets[first : first + ROWS_AT_ONCE + 1]
        part, edges = pieces[edges[0] : edges[-1]], edges - edges[0]
        base = (first_block + row_block[first : first + ROWS_AT_ONCE]) * BLOCK
        low = base + np.minimum.reduceat(part["low"], edges[:-1])
        high = base + np.maximum.reduceat(part["high"], edges[:-1])
        yield encode_rows([dataset_id, 2 * low, 2 * high], [Varying.of(part.view(np.uint8), edges * PIECE.itemsize)])


def fetch_pieces(connection: Connection, dataset_id: int, blocks: Int64s) -> tuple[Pieces, Int32s]:
    """The pieces in some blocks, and for each piece the first row of Tuples in its block."""
    breaks = np.flatnonzero(np.diff(blocks) != 1)
    starts, stops = np.append(blocks[:1], blocks[breaks + 1]), np.append(blocks[breaks], blocks[-1:]) + 1
    rows = """SELECT pieces, first_tuple_id FROM unnest(%s::integer[], %s::integer[]) span (low, high), LATERAL (
                  SELECT * FROM asm.holding WHERE dataset_id = %s AND first_tuple_id BETWEEN low AND high OFFSET 0) h"""
    parameters = [(starts * 2 * BLOCK).tolist(), (stops * 2 * BLOCK - 1).tolist(), dataset_id]
    most = packed_share(PIECES_IN_ROW * PIECE.itemsize)  # rows that surely fit one answer
    query = f"""SELECT string_agg(pieces, ''), array_agg(first_tuple_id), array_agg(length(pieces))
                FROM ({rows} LIMIT %s) found"""
    data, *arrays = fetch_packed(connection, query, [*parameters, most + 1])
    first_ids, sizes = map(integers, arrays)
    if len(sizes) > most:  # as in a very deep amplicon, where even one block can be too much
        found = driver(connection).execute(rows, parameters, prepare=False, binary=True).fetchall()
        data = np.frombuffer(bytearray().join(pieces for pieces, _ in found), np.uint8)
        first_ids = np.array([first_id for _, first_id in found], np.int32)
        sizes = np.array([len(pieces) for pieces, _ in found], np.int32)
    return data.view(PIECE), np.repeat(first_ids // (2 * BLOCK) * BLOCK, sizes // PIECE.itemsize)


def join_pieces(parts: list[tuple[Pieces, Int32s]], reads: int) -> Runs:
    """Rebuild Runs from results of `fetch_pieces`. It empties `parts` as it goes, to free their memory."""
    counts = np.zeros(reads, np.int64)
    for pieces, bases in parts:
        _group_by_read(pieces, bases, counts, np.empty((0, 3), np.int32))
    offsets = offsets_of(counts)
    filed = np.empty((offsets[-1], 3), np.int32)
    cursors = offsets[:-1].copy()
    while parts:
        _group_by_read(*parts.pop(), cursors, filed)
    count = _join(offsets, filed)
    return Runs(offsets, *(filed[:count, column].copy() for column in range(3)))


@kernel
def _cut(
    offsets: Int64s, position: Int32s, tuple_id: Int32s, length: Int32s, first_block: int, cursors: Int64s,
    pieces: Pieces,
) -> None:  # fmt: skip
    """Cut the runs into pieces, and write those whose block has a cursor. With `pieces` empty, only advance those."""
    for read in range(len(offsets) - 1):
        run, stop = offsets[read], offsets[read + 1]
        while run < stop:
            times = 1
            while (
                length[run] == 1
                and run + times < stop
                and times < MAX_TIMES
                and tuple_id[run + times] == tuple_id[run]
                and length[run + times] == 1
                and position[run + times] == position[run] + times
            ):
                times += 1
            odd, row, done = tuple_id[run] & 1, tuple_id[run] >> 1, 0
            near = -length[run] < row - first_block * BLOCK < len(cursors) * BLOCK + length[run]
            while near and done < length[run]:
                block, within = row // BLOCK - first_block, row % BLOCK
                size = min(length[run] - done, within + 1 if odd else BLOCK - within)
                if len(pieces) and 0 <= block < len(cursors):
                    piece = pieces[cursors[block]]
                    piece["low"] = within - size + 1 if odd else within
                    piece["high"] = within if odd else within + size - 1
                    piece["times"] = times
                    piece["fragment_id"] = 2 * read + odd
                    piece["place"] = 2 * (position[run] + done) + (done > 0)
                if 0 <= block < len(cursors):
                    cursors[block] += 1
                done += size
                row += -size if odd else size
            run += times


@kernel
def _group_by_read(pieces: Pieces, bases: Int32s, cursors: Int64s, filed: Int32s) -> None:
    """Write (place, tuple id, length) at each read's cursor. With `filed` empty, only advance the cursors."""
    for i in range(len(pieces)):
        piece = pieces[i]
        read, odd = piece["fragment_id"] >> 1, piece["fragment_id"] & 1
        at = cursors[read]
        cursors[read] += piece["times"]
        if len(filed):
            low, high = np.int64(piece["low"]), np.int64(piece["high"])
            for time in range(piece["times"]):
                filed[at + time, 0] = piece["place"] + 2 * time
                filed[at + time, 1] = 2 * (bases[i] + (high if odd else low)) + odd
                filed[at + time, 2] = high - low + 1


@kernel
def _join(offsets: Int64s, filed: Int32s) -> int:
    """Sort each read's pieces and merge them into (position, tuple id, length) in place. Returns the number of runs."""
    count, stop = 0, 0
    for read in range(len(offsets) - 1):
        start, stop = stop, offsets[read + 1]
        gap = 1  # Shell's sort: as quick as insertion for a short read, and not quadratic for a long one
        while 9 * gap < stop - start:
            gap = 3 * gap + 1
        while gap:
            for i in range(start + gap, stop):
                place, tuple_id, length = filed[i, 0], filed[i, 1], filed[i, 2]
                j = i
                while j - gap >= start and filed[j - gap, 0] > place:
                    filed[j, 0], filed[j, 1], filed[j, 2] = filed[j - gap, 0], filed[j - gap, 1], filed[j - gap, 2]
                    j -= gap
                filed[j, 0], filed[j, 1], filed[j, 2] = place, tuple_id, length
            gap //= 3
        for i in range(start, stop):
            if filed[i, 0] & 1:
                filed[count - 1, 2] += filed[i, 2]
            else:
                filed[count, 0], filed[count, 1], filed[count, 2] = filed[i, 0] >> 1, filed[i, 1], filed[i, 2]
                count += 1
        offsets[read + 1] = count
    return count
