"""The likelihood of an arrangement of differences, the extent of an array, and the names of repeats."""

import math
import re

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from twins_inputs import awkward_text, random_text, rngs

from assembler.repeats.naming import MISMATCH_COST, least_window, periodic_extent, repeat_name
from assembler.repeats.phasing import MISCALL, UNSET, _Fragments, log_likelihood
from assembler.sequences import encode, offsets_of


@given(rngs, st.integers(1, 5), st.integers(1, 6))
def test_log_likelihood(rng, copies, sites):
    arrangement = [[rng.choice([0, 1, UNSET]) for _ in range(sites)] for _ in range(copies)]
    fragments = []  # each is its (slot, allele) pairs, and the whole copies that it may shift by
    for _ in range(rng.randint(0, 8)):
        slots = range(rng.randrange(copies * sites), copies * sites)[: rng.randint(1, 8)]
        shifts = range(-rng.randint(0, slots[0] // sites), rng.randint(1, copies - slots[-1] // sites))
        fragments.append(([(slot, rng.randint(0, 1)) for slot in slots], shifts))
    chosen = [i for i in range(len(fragments)) if rng.random() < 0.7]

    def chance(seen, shift):
        held = [(arrangement[slot // sites + shift][slot % sites], allele) for slot, allele in seen]
        return MISCALL ** sum(there not in (allele, UNSET) for there, allele in held)

    expected = sum(math.log(1e-12 + sum(chance(fragments[i][0], shift) for shift in fragments[i][1])) for i in chosen)
    packed = _Fragments(
        offsets_of([len(seen) for seen, _ in fragments]),
        np.array([slot for seen, _ in fragments for slot, _ in seen], np.int64),
        np.array([allele for seen, _ in fragments for _, allele in seen], np.uint8),
        np.array([shifts[0] for _, shifts in fragments], np.int64),
        np.array([shifts[-1] for _, shifts in fragments], np.int64),
    )
    found = log_likelihood(np.array(arrangement, np.uint8).ravel(), sites, packed, np.array(chosen, np.int64))
    assert found == pytest.approx(expected)


@given(rngs, st.integers(1, 12))
def test_the_extent_is_the_shortest_stretch_of_the_best_score(rng, period):
    text = awkward_text(rng, 60)
    at = rng.randint(0, len(text) - period)
    scores = [1 if text[i] == text[i + period] else -MISMATCH_COST for i in range(len(text) - period)]
    start = max(range(at, -1, -1), key=lambda start: sum(scores[start:at]))
    stop = max(range(at, len(scores) + 1), key=lambda stop: sum(scores[at:stop]))
    assert periodic_extent(encode(text), at, period) == (start, stop + period)


@given(rngs, st.integers(1, 40), st.integers(2, 5))
def test_the_extent_of_a_planted_array(rng, period, copies):
    unit = "".join(rng.choices("AC", k=period))
    text = "T" * period + unit * copies + "G" * period
    at = period + rng.randint(0, period * (copies - 1))
    assert periodic_extent(encode(text), at, period) == (period, period * (copies + 1))


@given(rngs, st.integers(1, 60), st.integers(1, 70))
def test_least_window(rng, length, size):
    text = awkward_text(rng, length)
    windows = [(rotation * size)[:size] for rotation in twins.rotations(text)]
    start, key = least_window(encode(text), size)
    assert windows[start] == twins.text_of(key, size) == min(windows)


@given(rngs, st.integers(1, 200))
def test_a_name_holds_for_each_strand_and_rotation(rng, length):
    unit = awkward_text(rng, length)
    name, rotated = repeat_name(encode(unit)), rng.choice(twins.rotations(unit))
    assert re.fullmatch(f"r{length}_[0-9a-f]{{4}}", name)
    assert repeat_name(encode(rotated)) == repeat_name(encode(twins.other_strand(rotated))) == name


@given(rngs)
def test_unrelated_units_seldom_share_a_name(rng):
    assert len({repeat_name(encode(random_text(rng, 50))) for _ in range(4)}) >= 3
