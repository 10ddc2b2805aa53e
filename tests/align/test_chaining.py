"""Chains of seeds and the alignment of long reads, against exhaustive searches and reads of known origin."""

import numpy as np
import pytest
import twins
from engine import dna
from hypothesis import given, settings
from hypothesis import strategies as st
from long_runs import sequenced, sheared
from twins import other_strand
from twins_inputs import edited, random_text, rngs, sequences_of, thread_counts

from assembler.align import chaining
from assembler.align.chaining import ChainRules, find_matches, is_junk, link_seeds
from assembler.align.divergence import UNMEASURED, long_read_error_rate
from assembler.align.long_mapping import LongMapper, align_stretch
from assembler.model.assembly import DELETION, INSERTION, MATCH
from assembler.model.sequences import encode

RULES = ChainRules.of(0.03, 100_000)
texts = st.text("ACGTN", max_size=25)


@given(texts, texts, st.integers(0, 25))
def test_a_stretch_is_aligned_with_the_fewest_edits(query, target, allowed):
    columns, fewest = np.empty(60, np.uint8), twins.edit_table(query, target)[-1][-1]
    edits, stop = align_stretch(encode(query), encode(target), allowed, np.empty(26**2, np.int32), columns, 3)
    if fewest > allowed:
        assert (edits, stop) == (-1, 3)
    else:
        cigar = "".join({INSERTION: "I", DELETION: "D"}.get(kind, "M") for kind in columns[3:stop].tolist())
        assert edits == fewest == twins.count_edits(query, target, cigar)


@given(
    st.one_of(
        st.text("ACGT", max_size=60), st.text("AC", max_size=60), st.text("ACGT", max_size=7).map(lambda u: u * 9)
    )
)
def test_junk_is_a_read_that_is_mostly_itself_one_period_on(text):
    stop = len(text) - 6
    alike = [sum(text[i] == text[i + period] for i in range(stop)) for period in (4, 5, 6)]
    assert is_junk(encode(text)) == (max(alike) > chaining.JUNK_IDENTITY * stop)


def best_scores(seeds, rules):
    """For each seed, the best score of any chain that ends at it."""
    scores = []
    for own, other in seeds:
        ways = [rules.size]
        for (before, other_before), score in zip(seeds, scores, strict=False):
            gap, shift = min(own - before, other - other_before), abs(own - before - other + other_before)
            if gap > 0 and own - before <= rules.max_gap and shift <= rules.shift + rules.drift * gap:
                cost = -(-shift // chaining.SHIFT_COST) + (own - before) * rules.size // (2 * rules.slack)
                ways.append(score + min(gap, rules.size) - cost)
        scores.append(max(ways))
    return scores


@given(rngs, st.integers(1, chaining.LOOKBACK))
def test_seeds_off_one_diagonal_get_the_best_of_all_chains(rng, count):
    places = sorted(rng.sample(range(1_200), count))
    seeds = [(own, own + 2 * diagonal) for own, diagonal in zip(places, rng.sample(range(60), count), strict=True)]
    rows, before = np.array([(own, other, 0, own) for own, other in seeds], np.int32), np.empty(count, np.int32)
    link_seeds(rows, 0, count, RULES, before)
    assert rows[:, chaining.SCORE].tolist() == best_scores(seeds, RULES)


def rows_of(matches):
    return list(zip(*(column.tolist() for column in vars(matches).values()), strict=True))


@settings(max_examples=25)
@given(rngs, thread_counts)
def test_matches_are_the_overlaps_of_the_reads(rng, threads):
    target, starts = random_text(rng, 6_000), [rng.randrange(4_000) for _ in range(5)]
    strands = [rng.randrange(2) for _ in starts]
    reads = [twins.oriented([edited(rng, target[at:][:2_000], 20)], s) for at, s in zip(starts, strands, strict=True)]
    found = rows_of(find_matches(sequences_of(reads), RULES, 300, threads))
    for own, start, stop, other, other_start, other_stop in found:
        a, b = reads[own][start:stop], twins.oriented(reads, other)[other_start:other_stop]
        assert (a[: RULES.size], a[-RULES.size :]) == (b[: RULES.size], b[-RULES.size :])
        assert other % 2 == strands[own] ^ strands[other // 2]
    for a, b in np.ndindex(5, 5):
        overlap = (2_000 - abs(starts[a] - starts[b])) * (a != b)
        matched = sum(stop - start for own, start, stop, other, *_ in found if (own, other // 2) == (a, b))
        assert matched <= max(overlap, 0) + 30 and (overlap < 700 or matched >= overlap - 400)


def test_a_stuck_pore_matches_nothing():
    assert not len(find_matches(sequences_of(["AC" * 3_000] * 3), RULES, 100, 1))


def test_a_chain_crosses_a_minisatellite_whose_seeds_are_too_common():
    target = dna(1_000, 1) + dna(20, 2) * 50 + dna(1_000, 3)
    found = find_matches(sequences_of([target] * 12), RULES, 2_800, 1)
    assert {(own, other // 2) for own, _, _, other, *_ in rows_of(found)} >= {(0, i) for i in range(1, 12)}


def pieces(targets, circular, reads, threads=1):
    """(read, reverse, target, start, stop) of each piece, once its CIGAR is shown to have its edits."""
    found = LongMapper(sequences_of(targets), circular, sequences_of(reads), 0.03).place(threads, np.arange(len(reads)))
    assert set((found.cigar & 15).tolist()) <= {MATCH, INSERTION, DELETION}
    for i, cigar in enumerate(twins.cigar_texts(found)):
        own = twins.oriented(reads, found.fragment[i])[found.fragment_start[i] : found.fragment_stop[i]]
        under = (2 * targets[found.target[i]])[found.start[i] : found.stop[i]]
        assert twins.count_edits(own, under, cigar) == found.edits[i]
    return np.column_stack([*np.divmod(found.fragment, 2), found.target, found.start, found.stop])


@settings(max_examples=25)
@given(rngs, thread_counts)
def test_a_read_is_placed_where_it_came_from(rng, threads):
    targets = [random_text(rng, 3_000), random_text(rng, 2_000)]
    origins = [(i, rng.randrange(2), 0, start := rng.randrange(3_000), start + 1_500) for i in range(4)]
    reads = [twins.oriented([edited(rng, (2 * targets[0])[a:b], 25)], strand) for _, strand, _, a, b in origins]
    apart = (pieces(targets, [True, False], reads, threads) - origins + 1_500) % 3_000 - 1_500
    assert not apart[:, :3].any() and np.abs(apart).max() <= 20


def test_chimeras_folds_and_turns_give_a_piece_each():
    a, b = dna(2_000, 1), dna(3_000, 2)
    reads = [a[:900] + b[1_000:2_500], b[:1_500] + other_strand(b[500:1_500]), (a * 4)[700:6_200]]
    found = pieces([a, b], [True, False], reads)
    sizes = [sorted(np.round(np.diff(found[found[:, 0] == read, 3:]).ravel(), -2).tolist()) for read in range(3)]
    assert sizes[:2] == [[900, 1_500], [1_000, 1_500]] and found[found[:, 0] == 1, 1].tolist() == [0, 1]
    assert max(sizes[2]) == 2_000 and sum(sizes[2]) == pytest.approx(5_500, abs=100)


@pytest.mark.parametrize("errors", [0.002, 0.02, 0.07])
def test_the_error_rate_is_measured_from_the_reads_alone(errors):
    reads = sequences_of(sequenced(sheared(dna(8_000, 1), 10, (1_500, 3_000)), errors=errors))
    assert long_read_error_rate(reads, 8_000, 1) == pytest.approx(errors, rel=0.25)


def test_reads_that_do_not_overlap_are_taken_for_noisy():
    assert long_read_error_rate(sequences_of([dna(3_000, seed) for seed in range(6)]), 18_000, 1) == UNMEASURED
