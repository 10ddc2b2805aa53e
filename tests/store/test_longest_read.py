"""A read as long as the limit allows is loaded, stored, and comes back."""

import numpy as np
from commands import administer, asm

from assembler.model.dataset import Runs
from assembler.reads.limits import MAX_READ_LENGTH
from assembler.store import datasets, pieces
from assembler.store.reads import read_batches


def test_the_longest_read_comes_back(tmp_path, db_url, engine):
    random = np.random.default_rng(1)
    unit, end = (random.choice(list(b"ACGT"), size).astype(np.uint8).tobytes() for size in (9_997, 300))
    bases = (unit * (MAX_READ_LENGTH // len(unit) + 1))[
        : MAX_READ_LENGTH - len(end)
    ] + end  # few tuples, so it is quick
    qualities = b"IH" * (MAX_READ_LENGTH // 2)
    reads = {b"long": bases, b"end": end, b"again": end}
    text = b"".join(b"@%b\n%b\n+\n%b\n" % (name, read, qualities[: len(read)]) for name, read in reads.items())
    (tmp_path / "a.fq").write_bytes(text)
    assert asm("load", tmp_path / "a.fq", "--no-trim", "-o", tmp_path / "out", "--db", db_url) == 0
    (info,) = datasets.list_datasets(engine)
    batch = next(read_batches(engine, info))
    assert batch.clear_stop[0] == MAX_READ_LENGTH
    assert batch.letters.tobytes().startswith(bases) and batch.qualities.tobytes().startswith(qualities)
    assert administer(db_url, "SELECT max(length(sequence)) FROM asm.fragment") == [(MAX_READ_LENGTH,)]


def test_a_piece_holds_the_last_position():
    runs = Runs(np.array([0, 1]), *(np.array([value], np.int32) for value in (MAX_READ_LENGTH - 60, 4, 30)))
    cut = np.empty(1, pieces.PIECE)
    pieces._cut(runs.offsets, runs.position, runs.tuple_id, runs.length, 0, np.zeros(1, np.int64), cut)
    assert pieces.join_pieces([(cut, np.zeros(1, np.int32))], 1).position.tolist() == [MAX_READ_LENGTH - 60]
