"""Datasets too large for one answer or for their ids, with the limits lowered."""

import dataclasses

import numpy as np
import pytest
from stored import assert_same, batch_of, int32, load, random_bases, rows_of, sample_assembly, sample_batch, store_run

from assembler.errors import AsmError
from assembler.model import limits
from assembler.store import layers, pieces, reads, region, transfer
from assembler.store.datasets import list_datasets, read_dataset
from assembler.store.runs import read_assembly
from assembler.tuples import counting

ROWS, BYTES = 4, 200


@pytest.fixture
def answers(monkeypatch):
    """Lowers the limits, and lists the values of each packed answer."""
    found = []

    def fetch(*arguments):
        found.append(values := transfer.fetch_packed(*arguments))
        return values

    monkeypatch.setattr(transfer, "MAX_PACKED_ROWS", ROWS)
    monkeypatch.setattr(transfer, "MAX_PACKED_BYTES", BYTES)
    for module in layers, pieces, reads, region:
        monkeypatch.setattr(module, "fetch_packed", fetch)
    return found


def uneven_batch():
    """Thirty trimmed reads. Two are far longer than their clear ranges suggest."""
    texts = [random_bases(BYTES if i in (7, 8) else 20, i) for i in range(30)]
    clear = [(1 + i % 3, 15 + i % 4) for i in range(30)]
    return batch_of(texts, qualities=["I" * len(text) for text in texts], clear=clear, paired=True)


@pytest.mark.parametrize("chosen", [None, [29, 3, 4, 5, 6, 11, 8, 20, 0], []])
def test_trimmed_ends_come_in_batches(chosen, engine, answers):
    batch = uneven_batch()
    info, _ = load(engine, [batch])
    expected = np.column_stack([batch.clear_start, np.diff(batch.offsets) - batch.clear_stop])
    if chosen is not None:
        expected[np.setdiff1d(range(30), chosen)] = 0
    with engine.connect() as connection:
        found = reads.read_trimmed_ends(connection, info, None if chosen is None else int32(chosen))
    np.testing.assert_array_equal(found, expected)
    assert all(len(transfer.integers(ids)) <= ROWS for ids, _, _ in answers)


def test_long_reads_are_fetched_in_smaller_batches(engine, answers):
    batch = uneven_batch()
    info, dataset = load(engine, [batch])
    assert_same(reads.read_reads(engine, info, 1), dataset.reads)
    batches = list(reads.read_batches(engine, info))
    for column in "letters", "qualities", "names", "clear_stop", "mate":
        np.testing.assert_array_equal(np.concatenate([getattr(b, column) for b in batches]), getattr(batch, column))
    assert [b.first for b in batches] == np.cumsum([0] + [len(b.mate) for b in batches[:-1]]).tolist()
    assert max(transfer.integers(answer[9]).sum() for answer in answers) == BYTES  # the reads' lengths


@pytest.mark.parametrize("chosen", [[0, 2, 6, 7, 8, 9, 15, 21, 28], []])
def test_a_region_is_fetched_in_batches(chosen, engine, answers):
    info, dataset = load(engine, [uneven_batch()])
    texts = [text for (text,) in rows_of(engine, "SELECT tuple FROM tuple WHERE tuple_id % 40 = 0")]
    with engine.connect() as connection:
        part = region.Region(connection, info)
        part.look_up(texts)
        assert set(texts) <= part.row_of.keys() and len(texts) > ROWS
        assert part.with_mates(chosen).tolist() == sorted({*chosen, *(read ^ 1 for read in chosen)})
        assert all(len(transfer.integers(array)) <= ROWS for (array,) in answers)
        found = part.reads(np.array(chosen, np.int64)).sequences
    assert [found.text(i) for i in range(len(found))] == [dataset.reads.sequences.text(i) for i in chosen]


def test_a_block_too_deep_for_one_answer_comes_as_rows(engine, answers, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_PACKED_BYTES", pieces.PIECES_IN_ROW * pieces.PIECE.itemsize)
    monkeypatch.setattr(transfer, "MAX_PACKED_ROWS", 100)
    info, dataset = load(engine, [batch_of([random_bases(15, 1)] * 5 * pieces.PIECES_IN_ROW)], size=7)
    assert_same(read_dataset(engine, info), dataset)
    assert max(len(answer[0]) for answer in answers) <= 2 * transfer.MAX_PACKED_BYTES


def test_long_cigars_are_fetched_in_smaller_batches(engine, answers, monkeypatch):
    info, _ = load(engine, [sample_batch()])
    run = store_run(engine, info)
    longest, total = rows_of(engine, "SELECT max(length(cigar)), sum(length(cigar)) FROM layer")[0]
    monkeypatch.setattr(transfer, "MAX_PACKED_BYTES", longest)
    answers.clear()
    assert_same(read_assembly(engine, run), sample_assembly(info.tuples))
    assert max(len(answer[0]) for answer in answers if len(answer) > 3) == longest < total


@pytest.mark.parametrize(("limit", "count"), [("MAX_BASES", "bases"), ("MAX_TUPLES", "tuples")])
def test_a_dataset_over_a_limit_is_refused(limit, count, engine, monkeypatch):
    info, _ = load(engine, [sample_batch()])
    most = dataclasses.asdict(info)[count]
    monkeypatch.setattr(limits, limit, most)
    load(engine, [sample_batch()], name="at")
    monkeypatch.setattr(limits, limit, most - 1)
    with pytest.raises(AsmError, match=f"over the limit of {most - 1}"):
        load(engine, [sample_batch()], name="over")
    assert [dataset.name for dataset in list_datasets(engine)] == ["sample", "at"]


def test_a_contig_too_long_for_a_row_is_refused(engine, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CONTIG", 39)
    with pytest.raises(AsmError, match="a contig has 40 bases, over the limit of 39"):
        store_run(engine, load(engine, [sample_batch()])[0])


def test_the_limits_fit_what_holds_them():
    assert limits.MAX_BASES <= 1 << counting.POSITION_BITS
    assert 2 * (limits.MAX_TUPLES + pieces.BLOCK) < 1 << 31
    assert 2 * limits.MAX_CONTIG < 1 << 30
