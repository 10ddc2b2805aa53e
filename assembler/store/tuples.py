"""Tuples to and from the `tuple` table."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Engine

from assembler.dataset import Tuples
from assembler.jit import in_threads, kernel, prefetch
from assembler.sequences import Flags, Int32s, Int64s
from assembler.store.pieces import BLOCK, Pieces, fetch_pieces, join_pieces
from assembler.store.rows import NULL, Bytes, put_integer
from assembler.store.transfer import fetch_packed, integers, require_whole

if TYPE_CHECKING:
    from assembler.store.datasets import DatasetInfo

ROWS_AT_ONCE = 1 << 15
FETCH_TUPLES = 1 << 17  # read back by one query
FETCH_BASES = 1 << 23  # whose pieces are read back by one query
LONGEST_ROW = 170  # bytes: three integers, 31 letters, and two arrays of four
AHEAD = 16  # rows come in the order of their text, so their data are far apart, and are asked for early
INTEGER_TYPE = 23  # PostgreSQL's oid for it
LETTERS = np.frombuffer(b"ACGT", np.uint8)


def tuple_rows(dataset_id: int, tuples: Tuples) -> Iterator[Bytes]:
    """A row for each strand, in the order of their first 16 bases."""
    keys, runs = tuples.keys, tuples.runs
    order = np.empty(2 * len(keys), np.int64)
    palindrome = np.empty(len(keys), np.bool_)
    order = order[: _sort_keys(keys, tuples.size, order, palindrome)]
    order.sort()
    successors = np.full((2 * len(keys), 4), -1, np.int32)
    _link(runs.offsets, runs.position, runs.tuple_id, runs.length, palindrome, successors)
    for first in range(0, len(order), ROWS_AT_ONCE):
        ids = order[first : first + ROWS_AT_ONCE] & 0x7FFFFFFF
        rows = np.empty(len(ids) * LONGEST_ROW, np.uint8)
        yield rows[: _put_rows(dataset_id, ids, tuples.size, keys, tuples.multiplicity, palindrome, successors, rows)]


def read_tuples(engine: Engine, info: DatasetInfo, threads: int) -> Tuples:
    size = info.estimates.tuple_size
    keys, multiplicity = np.empty(info.tuples, np.int64), np.empty(info.tuples, np.int32)

    def fetch_prefix(prefix: str) -> int:
        with engine.connect() as connection:
            where = "tuple >= %s AND tuple < %s AND tuple_id & 1 = 0"
            ids, *found = fetch_tuples(connection, info, where, [prefix, prefix + "Z"])
        keys[ids >> 1], multiplicity[ids >> 1] = found
        return len(ids)

    def fetch_blocks(blocks: Int64s) -> tuple[Pieces, Int32s]:
        with engine.connect() as connection:
            return fetch_pieces(connection, info.dataset_id, blocks)

    # The pieces come first: if the dataset is dropped meanwhile, the count of tuples then shows it.
    blocks = np.array_split(np.arange(-(-info.tuples // BLOCK)), info.bases // FETCH_BASES + 1)
    runs = join_pieces(in_threads(fetch_blocks, blocks, threads), info.reads)
    letters = min(size, ((info.tuples // FETCH_TUPLES).bit_length() + 1) // 2)
    prefixes = ["".join(prefix) for prefix in product("ACGT", repeat=letters)]
    require_whole(sum(in_threads(fetch_prefix, prefixes, threads)), info.tuples)
    return Tuples(size, keys, multiplicity, runs)


def fetch_tuples(
    connection: Connection, info: DatasetInfo, where: str, parameters: list[Any]
) -> tuple[Int32s, Int64s, Int32s]:
    """The ids, keys and multiplicities of some rows, in no set order."""
    query = f"""SELECT array_agg(tuple_id), array_agg(multiplicity), string_agg(tuple, '')
                FROM asm.tuple WHERE dataset_id = %s AND {where}"""
    ids, multiplicity, text = fetch_packed(connection, query, [info.dataset_id, *parameters])
    return integers(ids), _keys_of(text, info.estimates.tuple_size), integers(multiplicity)


@kernel
def _keys_of(text: Bytes, size: int) -> Int64s:
    keys = np.empty(len(text) // size, np.int64)
    for row in range(len(keys)):
        key = 0
        for i in range(row * size, (row + 1) * size):
            letter = np.int64(text[np.uint64(i)])
            key = key << 2 | (letter >> 1 ^ letter >> 2) & 3  # A, C, G, T to 0, 1, 2, 3
        keys[row] = key
    return keys


@kernel
def other_strand(key: int, size: int) -> int:
    """The key of the reverse complement."""
    key = ~key
    key = (key >> 2 & 0x3333333333333333) | (key & 0x3333333333333333) << 2
    key = (key >> 4 & 0x0F0F0F0F0F0F0F0F) | (key & 0x0F0F0F0F0F0F0F0F) << 4
    key = (key >> 8 & 0x00FF00FF00FF00FF) | (key & 0x00FF00FF00FF00FF) << 8
    key = (key >> 16 & 0x0000FFFF0000FFFF) | (key & 0x0000FFFF0000FFFF) << 16
    key = (key >> 32 & 0xFFFFFFFF) | key << 32
    return key >> 64 - 2 * size & (1 << 2 * size) - 1


@kernel
def _sort_keys(keys: Int64s, size: int, order: Int64s, palindrome: Flags) -> int:
    """Each row's first bases above its id, and the count of rows. A palindrome has no odd row."""
    count, shift = 0, max(2 * size - 32, 0)
    for row in range(len(keys)):
        other = other_strand(keys[row], size)
        palindrome[row] = other == keys[row]
        order[count] = keys[row] >> shift << 31 | 2 * row
        order[count + 1] = other >> shift << 31 | 2 * row + 1
        count += 1 if palindrome[row] else 2
    return count


@kernel
def _add_successor(successors: Int32s, palindrome: Flags, before: int, after: int) -> None:
    """A tuple has at most four, one for each next base. They are kept in ascending order."""
    before -= before & palindrome[before >> 1]
    after -= after & palindrome[after >> 1]
    for slot in range(4):
        held = np.int64(successors[before, slot])
        if held == after:
            return
        if held < 0 or held > after:
            successors[before, slot] = after
            if held < 0:
                return
            after = held


@kernel
def _link(
    offsets: Int64s, position: Int32s, tuple_id: Int32s, length: Int32s, palindrome: Flags, successors: Int32s
) -> None:
    reach = np.zeros(len(palindrome), np.int32)  # the highest row of any run whose lowest row is this one
    for read in range(len(offsets) - 1):
        last = 0
        for run in range(offsets[read], offsets[read + 1]):
            if run + AHEAD < len(tuple_id):
                prefetch(successors, tuple_id[run + AHEAD] * 4)
                prefetch(reach, tuple_id[run + AHEAD] >> 1)
            first = np.int64(tuple_id[run])
            if run > offsets[read] and position[run] == position[run - 1] + length[run - 1]:
                _add_successor(successors, palindrome, last, first)
                _add_successor(successors, palindrome, first ^ 1, last ^ 1)
            last = first + (length[run] - 1) * (-2 if first & 1 else 2)
            low = min(first, last) >> 1
            reach[low] = max(reach[low], max(first, last) >> 1)
    highest = 0
    for row in range(len(reach)):
        highest = max(highest, reach[row])
        if row < highest:
            _add_successor(successors, palindrome, 2 * row, 2 * row + 2)
            _add_successor(successors, palindrome, 2 * row + 3, 2 * row + 1)


@kernel
def _put_ids(rows: Bytes, at: int, ids: Int64s, count: int, usual: int) -> int:
    """An integer[] field, or NULL if it holds the usual id alone."""
    if count == 1 and ids[0] == usual:
        return put_integer(rows, at, np.int64(NULL))
    for word in (20 + 8 * count, np.int64(1), np.int64(0), np.int64(INTEGER_TYPE), count, np.int64(1)):
        at = put_integer(rows, at, word)  # size, dimensions, has NULL, type, length, lower bound
    for i in range(count):
        at = put_integer(rows, put_integer(rows, at, np.int64(4)), ids[i])
    return at


@kernel
def _put_rows(
    dataset_id: int,
    ids: NDArray[np.int64],
    size: int,
    keys: Int64s,
    multiplicity: Int32s,
    palindrome: Flags,
    successors: Int32s,
    rows: Bytes,
) -> int:
    at = 0
    listed = np.empty(4, np.int64)
    for i in range(len(ids)):
        ahead = ids[min(i + AHEAD, len(ids) - 1)]
        prefetch(keys, ahead >> 1)
        prefetch(multiplicity, ahead >> 1)
        prefetch(successors, ahead * 4)
        tuple_id = ids[i]
        rows[at], rows[at + 1] = 0, 6
        at += 2
        for value in (dataset_id, tuple_id, np.int64(multiplicity[tuple_id >> 1])):
            at = put_integer(rows, put_integer(rows, at, np.int64(4)), value)
        at = put_integer(rows, at, size)
        key = other_strand(keys[tuple_id >> 1], size) if tuple_id & 1 else keys[tuple_id >> 1]
        for base in range(size):
            rows[np.uint64(at + base)] = LETTERS[np.uint64(key >> 2 * (size - 1 - base) & 3)]
        at += size
        # Its predecessors are the other strands of its other strand's successors. An odd size has no palindromes.
        step = -2 if tuple_id & 1 else 2
        for flip in range(1, -1, -1):
            source = tuple_id if size & 1 == 0 and palindrome[tuple_id >> 1] else tuple_id ^ flip
            count = np.int64(0)
            while count < 4 and successors[source, count] >= 0:
                other = np.int64(successors[source, count])
                listed[count] = other if size & 1 == 0 and palindrome[other >> 1] else other ^ flip
                if count and listed[count] < listed[count - 1]:  # both strands of one tuple
                    listed[count], listed[count - 1] = listed[count - 1], listed[count]
                count += 1
            at = _put_ids(rows, at, listed, count, tuple_id - step if flip else tuple_id + step)
    return at
