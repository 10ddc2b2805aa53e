"""Large arrays wait in mapped files, and the sums that go in slices give what whole arrays would."""

import tempfile
from unittest.mock import patch

import numpy as np
import psutil
import pytest
from engine import assemble, dna, load, pairs
from hypothesis import given
from hypothesis import strategies as st
from stored import assert_same

from assembler.model import sequences
from assembler.model.sequences import encode
from assembler.repeats.gc import gc_terms
from assembler.runtime import memory


def test_a_spilled_array_leaves_memory_and_keeps_its_values():
    array = memory.spilled(np.arange(8_000_000))
    assert array.sum() == 8_000_000 * 7_999_999 // 2 and array.flags.writeable
    before = psutil.Process().memory_info().rss
    memory.release()
    assert before - psutil.Process().memory_info().rss > 0.9 * array.nbytes
    assert array[-1] == 7_999_999


def test_with_no_temporary_folder_an_array_stays_in_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    array = np.arange(memory.MIN_SPILLED)
    assert memory.spilled(array) is array


def test_an_assembly_is_the_same_in_small_slices_and_mapped_files():
    repeat = dna(700, 1)
    reads = pairs(dna(3_000, 2) + repeat + dna(3_000, 3) + repeat + dna(250, 4) * 3 + dna(3_000, 5), 30, 1)
    whole = assemble(reads, paired=True)
    with (
        patch.multiple(sequences, BATCH_ROWS=97, BATCH_CALLS=5_000, RESIDENT_CALLS=40_000),
        patch.object(memory, "MIN_SPILLED", 1),
    ):
        dataset = load(reads, paired=True)
        assert not dataset.tuples.keys.flags.owndata
        assert_same(assemble(dataset, threads=2), whole)


@given(
    st.text("ACGT", min_size=12, max_size=40), st.lists(st.tuples(st.integers(0, 2), st.integers(10, 12)), max_size=6)
)
def test_gc_is_counted_in_each_stretch(text, stretches):
    start, stop = np.array(stretches, int).reshape(-1, 2).T
    shares = [sum(base in "CG" for base in text[a:b]) / (b - a) for a, b in stretches]
    assert gc_terms(encode(text), start, stop)[:, 0] / 10 + 0.5 == pytest.approx(shares)
