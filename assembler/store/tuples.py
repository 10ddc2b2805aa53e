"""Tuples to and from the `tuple` table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from sqlalchemy import Engine

from assembler.dataset import Runs, Tuples
from assembler.jit import in_threads, kernel, prefetch
from assembler.sequences import Flags, Int32s, Int64s
from assembler.store.pieces import BLOCK, Pieces, fetch_pieces, join_pieces
from assembler.store.rows import NULL, Varying, encode_rows, integer_arrays
from assembler.store.transfer import Bytes, fetch_packed, integers, require_whole
from assembler.tuples.lookup import plain_keys

if TYPE_CHECKING:
    from assembler.store.datasets import DatasetInfo

ROWS_AT_ONCE = 1 << 13  # their buffer stays in the processor's cache
FETCH_TUPLES = 1 << 14  # read back by one query; the server would pay for fresh memory with each larger answer
FETCH_BASES = 1 << 21  # whose pieces are read back by one query
AHEAD = 16  # runs: their tuples are far apart in memory, and are asked for early

_LETTERS = np.frombuffer(b"ACGT", np.uint8)
_FOUR_LETTERS = _LETTERS[np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3].view(np.uint32).ravel()


def tuple_rows(dataset_id: int, tuples: Tuples) -> Iterator[Bytes]:
    others = plain_keys(2 * tuples.keys + 1, tuples.size)
    palindrome = others == tuples.keys
    unusual, neighbours = _neighbours(tuples.runs, palindrome)
    for first in range(0, len(others), ROWS_AT_ONCE):
        part = slice(first, first + ROWS_AT_ONCE)
        text, complement = _spell(tuples.keys[part], tuples.size), _spell(others[part], tuples.size)
        complement.sizes[palindrome[part]] = NULL
        count = len(text.sizes)

        low, high = np.searchsorted(unusual, [first, first + count])
        arrays, rows = integer_arrays(neighbours[low:high]), unusual[low:high] - first
        lists = Varying(arrays.ravel(), np.zeros(count, np.int64), np.full(count, NULL))
        lists.starts[rows], lists.sizes[rows] = np.arange(len(rows)) * arrays.shape[1], arrays.shape[1]

        ids = 2 * np.arange(first, first + count)
        yield encode_rows([dataset_id, ids, tuples.multiplicity[part]], [text, complement, lists])


def read_tuples(engine: Engine, info: DatasetInfo, threads: int) -> Tuples:
    size = info.estimates.tuple_size
    keys, multiplicity = np.empty(info.tuples, np.int64), np.empty(info.tuples, np.int32)
    query = """SELECT array_agg(tuple_id), array_agg(multiplicity), string_agg(tuple, '')
               FROM asm.tuple WHERE dataset_id = %s AND tuple_id >= %s AND tuple_id < %s"""

    def fetch_rows(first: int) -> int:
        with engine.connect() as connection:
            ids, counts, text = fetch_packed(
                connection, query, [info.dataset_id, 2 * first, 2 * (first + FETCH_TUPLES)]
            )
        rows = integers(ids) >> 1
        keys[rows], multiplicity[rows] = _keys_of(text, size), integers(counts)
        return len(rows)

    def fetch_blocks(blocks: Int64s) -> tuple[Pieces, Int32s]:
        with engine.connect() as connection:
            return fetch_pieces(connection, info.dataset_id, blocks)

    # The pieces come first: if the dataset is dropped meanwhile, the count of tuples then shows it.
    blocks = np.array_split(np.arange(-(-info.tuples // BLOCK)), info.bases // FETCH_BASES + 1)
    runs = join_pieces(in_threads(fetch_blocks, blocks, threads), info.reads)
    require_whole(sum(in_threads(fetch_rows, range(0, info.tuples, FETCH_TUPLES), threads)), info.tuples)
    return Tuples(size, keys, multiplicity, runs)


def _spell(keys: Int64s, size: int) -> Varying:
    letters = _FOUR_LETTERS.take(keys.astype(">i8").view(np.uint8)).view(np.uint8)  # 32 for each key
    return Varying(letters, np.arange(32 - size, len(letters), 32), np.full(len(keys), size))


def _neighbours(runs: Runs, palindrome: Flags) -> tuple[Int64s, Int32s]:
    """The rows of Tuples that do not simply lie between the rows beside them, and the `neighbours` of each."""
    count = len(palindrome)
    reach, jumps = np.zeros(count, np.int32), np.empty((len(runs.length), 2), np.int32)
    latest = np.full(2 * count, -1, np.int32)
    jumps = jumps[: _find_links(runs.offsets, runs.position, runs.tuple_id, runs.length, reach, latest, jumps)]
    leads_on = np.maximum.accumulate(reach) > np.arange(count, dtype=np.int32)  # to the next row; the last never does
    unusual = ~leads_on | ~np.roll(leads_on, 1) | palindrome | np.roll(palindrome, 1) | np.roll(palindrome, -1)
    unusual[jumps.ravel() >> 1] = True
    rows = np.flatnonzero(unusual)

    steps = 2 * np.flatnonzero(leads_on & (unusual | np.roll(unusual, -1)))
    links = np.concatenate([jumps, np.stack([steps, steps + 2], axis=1)])
    links = np.concatenate([links, links[:, ::-1] ^ 1])
    links -= links & palindrome[links >> 1]  # a palindrome goes by its even id
    neighbours = np.full((len(rows), 16), -1, np.int32)
    for column, (own, other) in ((0, links.T[::-1]), (4, links.T)):
        pairs = np.sort((own << 32 | other)[unusual[own >> 1]])
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        own = pairs >> 32
        rank = np.arange(len(own)) - np.searchsorted(own, own)  # at most four, one for each base
        neighbours[np.searchsorted(rows, own >> 1), 8 * (own & 1) + column + rank] = pairs & 0xFFFFFFFF
    return rows, neighbours


@kernel
def _find_links(
    offsets: Int64s, position: Int32s, tuple_id: Int32s, length: Int32s, reach: Int32s, latest: Int32s, jumps: Int32s
) -> int:
    """`reach` gets the highest row of any run, at its lowest row. `jumps` gets the pairs of ids where one run
    follows straight on another, less most repeats. Returns their count."""
    count = 0
    for read in range(len(offsets) - 1):
        last = 0
        for run in range(offsets[read], offsets[read + 1]):
            ahead = tuple_id[min(run + AHEAD, len(tuple_id) - 1)]
            prefetch(latest, ahead)
            prefetch(reach, ahead >> 1)
            first = np.int64(tuple_id[run])
            if run > offsets[read] and position[run] == position[run - 1] + length[run - 1] and latest[first] != last:
                latest[first] = last
                jumps[count, 0], jumps[count, 1] = last, first
                count += 1
            last = first + (length[run] - 1) * (-2 if first & 1 else 2)
            low = min(first, last) >> 1
            reach[low] = max(reach[low], max(first, last) >> 1)
    return count


@kernel
def _keys_of(text: Bytes, size: int) -> Int64s:
    keys = np.empty(len(text) // size, np.int64)
    for row in range(len(keys)):
        key = np.int64(0)
        for i in range(row * size, (row + 1) * size):
            letter = np.int64(text[np.uint64(i)])
            key = key << 2 | (letter >> 1 ^ letter >> 2) & 3  # A, C, G, T to 0, 1, 2, 3
        keys[row] = key
    return keys
