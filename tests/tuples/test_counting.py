"""Counting and finding tuples, against their twins."""

import random
from collections import Counter

import numpy as np
import pytest
import twins
from hypothesis import example, given
from hypothesis import strategies as st
from twins_inputs import (
    awkward_reads,
    batch_sizes,
    batches_of,
    random_text,
    reads_of,
    rngs,
    sequences_of,
    thread_counts,
    tuple_sizes,
)

from assembler.tuples.build import count_tuples
from assembler.tuples.counting import QUEUE_SIZE, SPECTRUM_BINS
from assembler.tuples.lookup import GROUP_CALLS, GROUP_READS, TupleIndex, plain_keys, with_new_tuples


def keys_of(tuples):
    return np.array([twins.key_of(text) for text in tuples], np.int64)


def share_ends(rng, texts, size):
    """How many bases a mate read too, and each text less the tuples in them, but for the first."""
    shared = [rng.choice([0, rng.randint(0, len(text))]) for text in texts]
    return shared, [text[: len(text) - count + size] for text, count in zip(texts, shared, strict=True)]


def check_counts(found, texts, size, least):
    keys, multiplicity, spectrum = found
    counts = twins.count_tuples(texts, size)
    listed = [(twins.text_of(key, size), n) for key, n in zip(keys.tolist(), multiplicity.tolist(), strict=True)]
    assert listed == [(text, n) for text, n in counts.items() if n >= least]
    bins = Counter(min(n, SPECTRUM_BINS - 1) for n in counts.values())
    assert {n: spectrum[n] for n in np.flatnonzero(spectrum).tolist()} == bins


@given(awkward_reads(), tuple_sizes, st.integers(1, 3), thread_counts, st.sampled_from([10_000, 1 << 30]), rngs)
def test_counts(texts, size, least, threads, memory, rng):
    shared, counted = share_ends(rng, texts, size)
    check_counts(count_tuples(reads_of(texts, shared), size, least, 500, threads, memory), counted, size, least)


@pytest.mark.parametrize("threads", [1, 2])
def test_counts_outgrow_the_queue_the_table_and_the_spectrum(threads):
    rng = random.Random(1)
    texts = [random_text(rng, length) for length in (2 * QUEUE_SIZE, *[100] * 60)] + ["A" * (SPECTRUM_BINS + 50), ""]
    check_counts(count_tuples(reads_of(texts), 21, 1, 0, threads, 1 << 30), texts, 21, 1)


@given(rngs, tuple_sizes)
def test_keys_turn_both_ways(rng, size):
    half = random_text(rng, size // 2)
    tuples = ["A" * size, "T" * size, random_text(rng, size), half + "C" * (size % 2) + twins.other_strand(half)]
    canonical = TupleIndex(keys_of(tuples), size).canonical
    assert canonical.tolist() == [twins.canonical_key(text) for text in tuples]
    assert plain_keys(canonical, size).tolist() == keys_of(tuples).tolist()


@given(awkward_reads(), tuple_sizes, st.sampled_from([0, 0.8, 1]), thread_counts, batch_sizes, rngs)
def test_runs(texts, size, kept, threads, batch, rng):
    tuples = [text for text in twins.count_tuples(texts, size) if rng.random() < kept]
    shared, counted = share_ends(rng, texts, size)
    with batches_of(batch):
        runs = TupleIndex(keys_of(tuples), size).runs(sequences_of(texts), threads, np.array(shared, np.int32))
    expected = twins.tuple_ids(counted, tuples, size)
    assert twins.unpack_runs(runs) == expected
    # No run is split: one begins only where the id before it is not the one that it follows.
    begun = [at for ids in expected for at, i in ids.items() if ids.get(at - 1) != (i + 2 if i % 2 else i - 2)]
    assert runs.position.tolist() == begun


def test_runs_of_more_and_longer_reads_than_a_group_holds():
    rng = random.Random(1)
    target = random_text(rng, GROUP_CALLS + 500)
    texts = [target[at:][: rng.choice([0, 25, 60])] for at in rng.sample(range(GROUP_CALLS), 3 * GROUP_READS)]
    texts[GROUP_READS + 5], texts[-1] = target, twins.other_strand(target)
    tuples = [text for text in twins.count_tuples(texts, 21) if rng.random() < 0.95]
    runs = TupleIndex(keys_of(tuples), 21).runs(sequences_of(texts), 1)
    assert twins.unpack_runs(runs) == twins.tuple_ids(texts, tuples, 21)


@given(rngs, st.integers(2, 15))
def test_the_strands_of_a_palindrome_agree_where_its_surroundings_differ(rng, half):
    arm, flank = random_text(rng, half), random_text(rng, rng.randrange(half))
    palindrome = arm + twins.other_strand(arm)
    before, after = rng.choice([(a, b) for a in "ACGT" for b in "ACGT" if a != twins.other_strand(b)])
    text = before + flank + palindrome + twins.other_strand(flank) + after
    runs = TupleIndex(keys_of([palindrome]), 2 * half).runs(sequences_of([text, twins.other_strand(text)]), 1)
    assert sorted(ids[1 + len(flank)] for ids in twins.unpack_runs(runs)) == [0, 1]


@given(awkward_reads(), tuple_sizes, st.integers(0, 12), thread_counts, batch_sizes)
@example([], 3, 0, 1, 8)
def test_new_tuples_follow_the_known_ones(texts, size, known, threads, batch):
    earlier = texts[known:]
    with batches_of(batch):
        keys, runs = with_new_tuples(keys_of(twins.count_tuples(earlier, size)), size, sequences_of(texts), threads)
    tuples = list(twins.count_tuples(earlier + texts, size))
    assert keys.tolist() == keys_of(tuples).tolist()
    assert twins.unpack_runs(runs) == twins.tuple_ids(texts, tuples, size)
