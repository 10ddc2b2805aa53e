import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from assembler.model.sequences import Sequences, encode, reverse_complement, spell, stable_order


def test_text_survives_encoding_and_other_codes_become_n():
    assert spell(encode("ACgtRN")) == "ACGTNN"
    assert spell(reverse_complement(encode("AACNG"))) == "CNGTT"


def test_batches_cover_every_sequence_once():
    sequences = Sequences.of(encode("A" * n) for n in (5, 0, 9, 1, 30, 0))
    assert [i for a, b in sequences.batches(7) for i in range(a, b)] == list(range(6))


@given(st.lists(st.integers(0, 3) | st.integers(0, 2**63 - 1).map(lambda n: n >> n % 8)))
def test_stable_order(values):
    assert stable_order(np.array(values, np.int64)).tolist() == sorted(range(len(values)), key=values.__getitem__)
