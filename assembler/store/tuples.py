"""Tuples (k-mers) to and from the `tuple` table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from sqlalchemy import Engine

from assembler.errors import AsmError
from assembler.model.dataset import Tuples
from assembler.model.sequences import Int32s, Int64s, slices_of
from assembler.runtime.kernels import kernel
from assembler.runtime.threads import in_threads
from assembler.store.links import WIDTH, neighbour_lists, stored_links
from assembler.store.pieces import BLOCK, Pieces, fetch_pieces, join_pieces
from assembler.store.rows import NULL, Varying, encode_rows, integer_arrays
from assembler.store.transfer import Bytes, fetch_packed, integers, require_complete
from assembler.tuples.links import tally_runs
from assembler.tuples.lookup import plain_keys

if TYPE_CHECKING:
    from assembler.store.datasets import DatasetInfo

ROWS_AT_ONCE = 1 << 13  # their buffer stays in the processor's cache
FETCH_TUPLES = 1 << 14  # read back by one query; the server would pay for fresh memory with each larger answer
FETCH_BASES = 1 << 21  # whose pieces are read back by one query

_LETTERS = np.frombuffer(b"ACGT", np.uint8)
_FOUR_LETTERS = _LETTERS[np.arange(256)[:, None] >> np.array([6, 4, 2, 0]) & 3].view(np.uint32).ravel()


def tuple_rows(dataset_id: int, tuples: Tuples) -> Iterator[Bytes]:
    """Yield binary COPY buffers for the `tuple` table."""
    keys, size = tuples.keys, tuples.size
    palindrome = np.concatenate([plain_keys(2 * keys[part] + 1, size) == keys[part] for part in slices_of(len(keys))])
    unusual, neighbours = neighbour_lists(tuples.links, palindrome)
    for first in range(0, len(keys), ROWS_AT_ONCE):
        part = slice(first, first + ROWS_AT_ONCE)
        text, complement = _spell(keys[part], size), _spell(plain_keys(2 * keys[part] + 1, size), size)
        complement.sizes[palindrome[part]] = NULL
        count = len(text.sizes)

        low, high = np.searchsorted(unusual, [first, first + count])
        arrays, rows = integer_arrays(neighbours[low:high]), unusual[low:high] - first
        lists = Varying(arrays.ravel(), np.zeros(count, np.int64), np.full(count, NULL))
        lists.starts[rows], lists.sizes[rows] = np.arange(len(rows)) * arrays.shape[1], arrays.shape[1]

        ids = 2 * np.arange(first, first + count)
        yield encode_rows([dataset_id, ids, tuples.multiplicity[part]], [text, complement, lists])


def read_tuples(engine: Engine, info: DatasetInfo, threads: int) -> Tuples:
    """Fetch all of a dataset's tuples, with their multiplicities, their links and the reads that contain them."""
    size = info.estimates.tuple_size
    keys, multiplicity = np.empty(info.tuples, np.int64), np.empty(info.tuples, np.int32)
    query = """SELECT array_agg(tuple_id), array_agg(multiplicity), string_agg(tuple, ''),
                      array_agg(tuple_id) FILTER (WHERE neighbours IS NOT NULL),
                      string_agg(array_send((neighbours || array_fill(-1, ARRAY[16]))[1:16]), '')
                          FILTER (WHERE neighbours IS NOT NULL)
               FROM asm.tuple WHERE dataset_id = %s AND tuple_id >= %s AND tuple_id < %s"""

    def fetch_rows(first: int) -> tuple[int, Int32s, Int32s]:
        with engine.connect() as connection:
            span = [info.dataset_id, 2 * first, 2 * (first + FETCH_TUPLES)]
            ids, counts, text, listing, lists = fetch_packed(connection, query, span)
        rows, listed = integers(ids) >> 1, integers(listing) >> 1
        keys[rows], multiplicity[rows] = _keys_of(text, size), integers(counts)
        if len(lists) != len(listed) * 4 * (5 + 2 * WIDTH):
            raise AsmError(f"dataset {info.name!r}: a tuple's neighbours hold NULL, where -1 stands for none")
        return len(rows), listed, lists.view(">i4").reshape(len(listed), 5 + 2 * WIDTH)[:, 6::2].astype(np.int32)

    def fetch_blocks(blocks: Int64s) -> tuple[Pieces, Int32s]:
        with engine.connect() as connection:
            return fetch_pieces(connection, info.dataset_id, blocks)

    # The pieces come first: if the dataset is dropped meanwhile, the count of tuples then shows it.
    blocks = np.array_split(np.arange(-(-info.tuples // BLOCK)), info.bases // FETCH_BASES + 1)
    runs = join_pieces(in_threads(fetch_blocks, blocks, threads), info.reads)
    parts = in_threads(fetch_rows, range(0, max(info.tuples, 1), FETCH_TUPLES), threads)
    require_complete(sum(count for count, _, _ in parts), info.tuples)
    rows, lists = np.concatenate([part[1] for part in parts]), np.concatenate([part[2] for part in parts])
    links = stored_links(rows, lists, tally_runs(runs, info.tuples)[1], keys, size)
    return Tuples(size, keys, multiplicity, runs, links).spilled()


def _spell(keys: Int64s, size: int) -> Varying:
    """Two-bit keys as a text column."""
    letters = _FOUR_LETTERS.take(keys.astype(">i8").view(np.uint8)).view(np.uint8)  # 32 for each key
    return Varying(letters, np.arange(32 - size, len(letters), 32), np.full(len(keys), size))


@kernel
def _keys_of(text: Bytes, size: int) -> Int64s:
    """The two-bit keys of concatenated k-mers."""
    keys = np.empty(len(text) // size, np.int64)
    for row in range(len(keys)):
        key = np.int64(0)
        for i in range(row * size, (row + 1) * size):
            letter = np.int64(text[np.uint64(i)])
            key = key << 2 | (letter >> 1 ^ letter >> 2) & 3  # A, C, G, T to 0, 1, 2, 3
        keys[row] = key
    return keys
