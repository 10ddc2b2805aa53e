import uuid
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from stored import assert_same, batch_of, dataset_of, load, other_strand, random_bases, rows_of, sample_batch, tuples_of

from assembler.errors import AsmError
from assembler.store import pieces, reads, tuples
from assembler.store.datasets import (
    drop_dataset,
    find_dataset,
    list_datasets,
    mark_latest,
    read_dataset,
)
from assembler.store.loading import begin_load

DEBRUIJN = """SELECT tuple_id, tuple, multiplicity, fragment_ids, predecessor_ids, successor_ids
              FROM debruijn WHERE dataset_id = :id ORDER BY tuple_id"""
PARTITIONS = r"SELECT relname FROM pg_class WHERE relkind = 'r' AND relname ~ '^(packed_read|tuple|holding|layer)_\d+$'"


@pytest.fixture
def tiny_batches(monkeypatch):
    monkeypatch.setattr(reads, "BATCH_BASES", 300)
    monkeypatch.setattr(tuples, "ROWS_AT_ONCE", 50)
    monkeypatch.setattr(tuples, "FETCH_TUPLES", 70)
    monkeypatch.setattr(tuples, "FETCH_BASES", 300)
    monkeypatch.setattr(pieces, "ROWS_AT_ONCE", 2)
    monkeypatch.setattr(pieces, "PIECES_AT_ONCE", 40)
    monkeypatch.setattr(pieces, "PIECES_IN_ROW", 5)
    monkeypatch.setattr(pieces, "CROWDED", 12)


def obvious_debruijn(texts, size, least):
    stored, ids = tuples_of(texts, size, least)
    rows = {word: (set(), set(), set()) for word in ids}
    for fragment, bases in enumerate(strand for read in texts for strand in (read, other_strand(read))):
        words = [bases[i : i + size] for i in range(len(bases) - size + 1)]
        for before, word, after in zip([None, *words], words, [*words[1:], None], strict=False):
            if word in ids:
                rows[word][0].add(fragment)
                rows[word][1].update([ids[before]] if before in ids else [])
                rows[word][2].update([ids[after]] if after in ids else [])
    return sorted((ids[w], w, stored.multiplicity[ids[w] // 2], *map(sorted, lists)) for w, lists in rows.items())


@st.composite
def read_sets(draw):
    parts = st.text("ACGT", max_size=8) | st.sampled_from(["N", "A" * 12, "AT" * 6, "ACGT" * 3, random_bases(150, 1)])
    target = "".join(draw(st.lists(parts, max_size=8)))
    places = st.tuples(st.integers(0, len(target)), st.integers(0, 300), st.booleans())
    spans = draw(st.lists(places, min_size=1, max_size=12))
    return [other_strand(target[i : i + n]) if flip else target[i : i + n] for i, n, flip in spans]


@settings(max_examples=40)
@given(read_sets(), st.sampled_from([3, 4, 6, 9, 17, 30, 31]), st.integers(1, 2), st.integers(1, 2))
@example(["A" * 700, "T" * 40 + "G", "CAAAA"], 4, 1, 1)
@example([random_bases(3000, 2), other_strand(random_bases(3000, 2))], 6, 1, 2)
def test_debruijn_and_the_dataset_read_back_match_the_reads(engine, tiny_batches, texts, size, least, threads):
    batches = [batch_of(texts[i : i + 5], i) for i in range(0, len(texts), 5)]
    info, dataset = load(engine, batches, size, least, name=uuid.uuid4().hex)
    assert rows_of(engine, DEBRUIJN, id=info.dataset_id) == obvious_debruijn(texts, size, least)
    assert_same(read_dataset(engine, info, threads), dataset)
    drop_dataset(engine, info)


def test_fragment_shows_both_strands_of_the_untrimmed_read(engine):
    pair = batch_of(
        ["AACGRTN", ""], names=["é'%s\\", ""], qualities=["!#5?IK~", ""], clear=[(1, 4), (0, 0)], paired=True
    )
    info, dataset = load(engine, [pair, batch_of(["BDHKMSVWY"], 2)], 3)
    assert rows_of(engine, "SELECT * FROM fragment ORDER BY fragment_id") == [
        (1, 0, "é'%s\\", "AACGRTN", "!#5?IK~", 1, 4, 2, 0, 0),
        (1, 1, "é'%s\\", "NAYCGTT", "~KI?5#!", 3, 6, 3, 0, 0),
        (1, 2, "", "", "", 0, 0, 0, 0, 0),
        (1, 3, "", "", "", 0, 0, 1, 0, 0),
        (1, 4, "r2", "BDHKMSVWY", None, 0, 9, None, None, 0),
        (1, 5, "r2", "RWBSKMDHV", None, 0, 9, None, None, 0),
    ]
    assert_same(read_dataset(engine, info), dataset)


def test_reading_back_does_not_depend_on_the_order_of_the_rows(engine):
    info, dataset = load(engine, [sample_batch(), batch_of(["ACGTACGTTT"], 4)])
    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE read SET shared = shared WHERE fragment_id = 2")  # moves it to the end
        connection.exec_driver_sql("UPDATE tuple SET multiplicity = multiplicity WHERE tuple_id < 9")
    assert_same(read_dataset(engine, info), dataset)


def test_a_dataset_keeps_what_its_load_knew(engine):
    sources = [{"path": Path("caf\udce9.fq"), "checksum": "ab", "reads": np.int64(4)}]
    details = {"options": {"vectors": (Path("v"),)}, "trimming": {"z": 1, "a": 2}, "notes": ["n"], "fingerprint": "f"}
    info, dataset = load(engine, [sample_batch()], sources=sources, **details)
    assert list_datasets(engine) == list_datasets(engine, fingerprint="f") == [info]
    assert (info.reads, info.bases, info.tuples) == (4, 113, len(dataset.tuples.keys))
    assert (info.estimates, info.spectrum, info.notes) == (dataset.estimates, [0, 3, 1], ["n"])
    assert info.sources == [{"path": "caf\\udce9.fq", "checksum": "ab", "reads": 4}]
    assert (info.options, list(info.trimming.items())) == ({"vectors": ["v"]}, [("z", 1), ("a", 2)])


def test_datasets_are_found_by_name_then_id_and_by_default_the_last(engine):
    with pytest.raises(AsmError, match="no datasets yet"):
        find_dataset(engine)
    first, second = (load(engine, [sample_batch()], name=name)[0] for name in ("x'; --", "1"))
    assert [find_dataset(engine, name) for name in ("x'; --", "1", "2", None)] == [first, second, second, second]
    mark_latest(engine, first)
    assert find_dataset(engine).name == first.name
    with pytest.raises(AsmError, match="there is no dataset 'nope"):
        find_dataset(engine, "nope\0\udcff")


def test_a_taken_name_is_refused_numbered_or_reused(engine):
    first, _ = load(engine, [sample_batch()], fingerprint="same")
    with pytest.raises(AsmError, match="already a dataset 'sample'"):
        load(engine, [sample_batch(1)])
    assert load(engine, [sample_batch()], fingerprint="same")[0] == first
    assert load(engine, [sample_batch(1)], numbered=True)[0].name == "sample-2"
    assert len(rows_of(engine, PARTITIONS)) == 6


@pytest.mark.parametrize("steps", range(4))
def test_a_load_that_is_given_up_leaves_nothing(engine, steps):
    stored = dataset_of([sample_batch()], 5).tuples
    with pytest.raises(KeyboardInterrupt), begin_load(engine) as loading:
        for step in [lambda: loading.add_reads(sample_batch()), loading.end_reads, lambda: loading.add_tuples(stored)][
            :steps
        ]:
            step()
        raise KeyboardInterrupt
    with pytest.raises(AsmError, match="given up"):  # as a thread that was still feeding it would find
        loading.add_tuples(stored)
    assert rows_of(engine, PARTITIONS) == list_datasets(engine) == []
    assert load(engine, [sample_batch()])[0].reads == 4


def test_a_drop_removes_one_dataset_and_reading_it_then_fails(engine):
    (gone, _), (kept, dataset) = (load(engine, [sample_batch(i)], name=f"n{i}") for i in range(2))
    drop_dataset(engine, gone)
    assert sorted(rows_of(engine, PARTITIONS)) == [("holding_2",), ("packed_read_2",), ("tuple_2",)]
    assert_same(read_dataset(engine, kept), dataset)
    with pytest.raises(AsmError, match="dropped"):
        read_dataset(engine, gone)
