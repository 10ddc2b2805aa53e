"""Packed reads: the kernels, Python and SQL spell them alike, and large partitions find their rows by page ranges."""

import base64

import numpy as np
from alembic import command
from hypothesis import given
from hypothesis import strategies as st
from stored import batch_of, load, random_bases, rows_of

from assembler.model.sequences import offsets_of
from assembler.store import migrate
from assembler.store.packed import spelled
from assembler.store.packing import packed_columns, unpacked_letters, unpacked_qualities
from assembler.store.reads import read_batches

ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
LOW, EVERY = ("".join(map(chr, range(33, stop))) for stop in (97, 127))
calls = st.sampled_from([("ACGT", LOW), ("ACGTNR", LOW), ("ACGT", EVERY)]).flatmap(
    lambda letters: st.lists(st.tuples(*map(st.sampled_from, letters)), max_size=21)
)


def row_of(sequence, quality):
    """The columns sequence, quality, bases and scores."""
    bases = scores = b""
    spare = -len(sequence) % 4
    if sequence and set(sequence) <= set("ACGT"):
        codes = ["ACGT".index(letter) for letter in sequence + "A" * spare]
        digits = (f"{4 * a + b:x}" for a, b in zip(codes, codes[len(codes) // 2 :], strict=False))
        sequence, bases = "", bytes([spare]) + bytes.fromhex("".join(digits))
    if set(quality) <= set(LOW):
        quality, scores = "", base64.b64decode("".join(ALPHABET[LOW.index(q)] for q in quality + "!" * spare))
    return sequence.encode(), quality.encode(), bases, scores


@given(st.lists(calls, min_size=1, max_size=5).filter(any))
def test_reads_are_packed_as_described_and_come_back(reads):
    texts = [("".join(base for base, _ in read), "".join(quality for _, quality in read)) for read in reads]
    letters, qualities = (np.frombuffer(bytearray("".join(own), "ascii"), np.uint8) for own in zip(*texts, strict=True))
    offsets = offsets_of(list(map(len, reads)))
    columns = packed_columns(letters, qualities, offsets)
    rows = [tuple(c.data[c.starts[i] :][: c.sizes[i]].tobytes() for c in columns) for i in range(len(reads))]
    assert rows == [row_of(*own) for own in texts]
    assert [spelled(row[0].decode(), row[1].decode(), *row[2:]) for row in rows] == texts
    joined = [np.frombuffer(bytearray(b"".join(own)), np.uint8) for own in zip(*rows, strict=True)]
    sizes = [column.sizes.astype(np.int32) for column in columns]
    assert unpacked_letters(joined[0], joined[2], sizes[2], offsets).tolist() == letters.tolist()
    graded = np.ones(len(reads), np.int32)
    assert unpacked_qualities(joined[1], joined[3], sizes[3], offsets, graded, 20).tolist() == qualities.tolist()


def test_sql_spells_every_letter_and_a_downgrade_keeps_them(engine):
    reads = [random_bases(size, size) for size in (64, 94, 201, 1, 2, 3)] + ["ACGNT", ""]
    qualities = [LOW, EVERY, (LOW * 4)[:201], "`", "!a", "\\'I", "IIIII", ""]
    batch = batch_of(reads, qualities=qualities)
    info, _ = load(engine, [batch])
    assert [len(bases) for (bases,) in rows_of(engine, "SELECT bases FROM packed_read ORDER BY 1 DESC")].count(0) == 2
    assert next(read_batches(engine, info)).qualities.tolist() == batch.qualities.tolist()
    for revision in "head", "0004":
        with engine.begin() as connection:
            (command.upgrade if revision == "head" else command.downgrade)(migrate.alembic_config(connection), revision)
        found = rows_of(engine, "SELECT sequence, quality FROM read ORDER BY fragment_id")
        assert found == list(zip(reads, qualities, strict=True))
        odd = rows_of(engine, "SELECT quality FROM fragment WHERE fragment_id % 2 = 1 ORDER BY fragment_id")
        assert odd == [(quality[::-1],) for quality in qualities]


def test_a_large_partition_is_found_by_ranges_of_pages(engine):
    info, _ = load(engine, [batch_of([random_bases(420_000, 1)])], size=31)
    kinds = """SELECT DISTINCT amname FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
               WHERE indrelid = CAST(:table AS regclass)"""
    assert rows_of(engine, kinds, table=f"tuple_{info.dataset_id}") == [("brin",)]
    assert rows_of(engine, kinds, table=f"packed_read_{info.dataset_id}") == [("btree",)]
    for tuple_id in 500_000, 500_001:
        query = f"SELECT predecessor_ids FROM debruijn WHERE dataset_id = {info.dataset_id} AND tuple_id = {tuple_id}"
        assert rows_of(engine, query) == [([499_998 if tuple_id % 2 == 0 else 500_003],)]
        assert "Seq Scan on tuple" not in str(rows_of(engine, f"EXPLAIN {query}"))
