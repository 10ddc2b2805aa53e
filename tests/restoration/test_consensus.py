"""Votes and layers against their twins, and the one form that a contig is written in."""

import itertools
from unittest.mock import patch

import numpy as np
import twins
import twins_votes
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from twins_inputs import (
    awkward_text,
    batch_sizes,
    batches_of,
    edited,
    random_text,
    rngs,
    sample_reads,
    sequences_of,
    thread_counts,
)

from assembler.align.mapping import MIN_OVERLAP, Mapper, Overlapper, find_overlaps
from assembler.model.draft import Draft
from assembler.model.sequences import KNOWN, Sequences, encode, spell
from assembler.restoration import layers
from assembler.restoration.canonical import canonical, in_order
from assembler.restoration.consensus import DOUBT, FROZEN, vote_contigs, vote_reads

shapes = st.lists(st.booleans(), max_size=3)  # whether each contig is a circle


def with_qualities(rng, texts, qualities):
    plain = sequences_of(texts)
    drawn = np.array(rng.choices(qualities, k=len(plain.calls)), np.uint8)
    return Sequences(plain.calls & 3 | drawn * (plain.calls >= KNOWN) << 2, plain.offsets)


def pairs_of(calls):
    return [("ACGT"[call % 4], call // 4) for call in calls.tolist()]


def lay(drafts, circular, reads):
    mapper = Mapper(drafts, circular, reads, 0.05)
    found = mapper.place(1)
    return mapper, found.take(np.lexsort((found.start, found.target)))


def lay_awkward_reads(rng, circular):
    truths = [rng.choice([awkward_text, random_text])(rng, rng.choice([30, 80, 150])) for _ in circular]
    texts = []
    for truth, ring in zip(truths, circular, strict=True):
        texts += sample_reads(rng, truth, rng.choice([0, 3, 15]), (0, 100), 0.02, ring)
    drafts = with_qualities(rng, [edited(rng, truth[4:], 3) for truth in truths], [1, 1, 1, 30, FROZEN])
    reads = with_qualities(rng, texts, [2, 20, 41])
    return drafts, reads, *lay(drafts, circular, reads)


@given(rngs, shapes, thread_counts, batch_sizes)
def test_votes_on_contigs(rng, circular, threads, batch):
    drafts, reads, mapper, laid = lay_awkward_reads(rng, circular)
    with batches_of(batch):
        vote = vote_contigs(mapper.targets, drafts.lengths, reads, laid, threads)
    voters = twins_votes.voters_by_target(reads, laid, [1 if margin else DOUBT for margin in laid.margin])
    expected = [twins_votes.vote(drafts[i], voters[i], circular[i]) for i in range(len(drafts))]
    assume(None not in expected)
    for i, (called, moved) in enumerate(expected):
        assert pairs_of(vote.sequences[i]) == called
        assert vote.moved[mapper.targets.offsets[i] :][: len(moved)].tolist() == moved


@given(rngs, st.booleans(), st.sampled_from([-1, 0, 1]))
def test_exact_reads_mend_one_base_of_a_draft_anywhere(rng, circular, change):
    truth = random_text(rng, 200)
    at = rng.choice([0, 1, 199, 100]) if circular else rng.randint(30, 170)
    wrong = random_text(rng, change) if change else twins.other_strand(truth[at])
    draft = truth[:at] + wrong + truth[at + (max(-change, 0) if change else 1) :]
    reads = sequences_of(
        (truth * (1 + circular))[start : start + 80] for start in range(0, 200 if circular else 121, 5)
    )
    mapper, laid = lay(sequences_of([draft]), [circular], reads)
    voted = vote_contigs(mapper.targets, mapper.lengths, reads, laid, 1).sequences.text(0)
    assert voted in (twins.rotations(truth) if circular else [truth])


@settings(max_examples=50)
@given(rngs, st.sampled_from([0.0, 0.01, 0.03]), batch_sizes)
def test_votes_on_reads(rng, error_rate, batch):
    unit = rng.choice([awkward_text, random_text])(rng, 100)
    copies = [unit, edited(rng, unit, rng.choice([0, 2, 6]))]
    texts = [read for copy in copies for read in sample_reads(rng, copy, rng.randint(0, 6), (50, 90), error_rate)]
    reads = with_qualities(rng, [*(text.replace("N", "G") for text in texts), "", "ACG"], [2, 20, 41])
    overlaps = find_overlaps(reads, 0.03, 1)
    with batches_of(batch):
        overlapper = Overlapper(reads, 0.03, MIN_OVERLAP)
    voted = Sequences.joined([vote_reads(reads, b, overlapper.overlaps(b), error_rate) for b in overlapper.batches])
    voters = twins_votes.voters_by_target(reads, overlaps, [1] * len(overlaps))
    for i in range(len(reads)):
        expected = twins_votes.vote(reads[i], twins_votes.of_this_copy(reads.text(i), voters[i], error_rate), read=i)
        assert expected is None or pairs_of(voted[i]) == expected[0]


@given(rngs, st.integers(1, 6))
def test_a_vote_mends_a_lone_error_and_keeps_a_shared_difference(rng, unknown):
    unit = random_text(rng, 100)
    other = unit[:50] + twins.other_strand(unit[50]) + unit[51:]
    flawed = unit[:20] + "N" * unknown + unit[20 + unknown : 80] + twins.other_strand(unit[80]) + unit[81:]
    reads = sequences_of([flawed, *[unit] * 6, *[other] * 3])
    voted = vote_reads(reads, (0, 10), find_overlaps(reads, 0.03, 1), 0.01)
    assert [voted.text(i) for i in range(10)] == [unit] * 7 + [other] * 3


@given(rngs, shapes, st.sampled_from([1, 2, 128]))
def test_layers(rng, circular, first_room):
    drafts, reads, _, laid = lay_awkward_reads(rng, circular)
    with patch.object(layers, "FIRST_ROOM", first_room):
        made = layers.make_layers(laid, reads.lengths, drafts.lengths)
    for contig, length in enumerate(drafts.lengths.tolist()):
        own = made.contig == contig
        spans = list(zip(laid.start[own].tolist(), laid.stop[own].tolist(), strict=True))
        assert made.layer[own].tolist() == twins.stack(spans, length)
        covered = [
            {(layer, at % length) for at in range(*span)} for layer, span in zip(made.layer[own], spans, strict=True)
        ]
        assert not any(a & b for a, b in itertools.combinations(covered, 2))

    for row, (whole, aligned) in enumerate(zip(twins.cigar_texts(made), twins.cigar_texts(laid), strict=True)):
        before, after = laid.fragment_start[row], reads.lengths[laid.fragment[row] // 2] - laid.fragment_stop[row]
        assert whole == "S" * before + aligned + "S" * after
        hangs = (before and laid.start[row] == 0) or (after and laid.stop[row] == drafts.lengths[laid.target[row]])
        assert made.consumed[row] == (layers.FOR_NOW if hangs or laid.margin[row] == 0 else layers.DETERMINED)


@given(rngs, st.sampled_from([1, 5, 100, 400]), st.booleans())
def test_a_contig_is_written_in_its_alphabetically_first_form(rng, length, circular):
    text = awkward_text(rng, length)
    forms = [text, twins.other_strand(text)]
    if circular:
        forms = [rotation for strand in forms for rotation in twins.rotations(strand)]
    assert spell(canonical(Draft(encode(rng.choice(forms)), circular)).calls) == min(forms)


@given(rngs)
def test_a_circle_has_one_origin_even_if_that_lies_in_a_long_repeat(rng):
    repeat = "A" * 12 + random_text(rng, 200)
    forms = twins.rotations("".join(repeat + random_text(rng, 50) for _ in range(3)))
    assert len({spell(canonical(Draft(encode(form), True)).calls) for form in rng.sample(forms, 4)}) == 1


@given(st.lists(st.text("ACGT", min_size=1, max_size=4)))
def test_contigs_come_longest_first_and_then_alphabetically(texts):
    expected = sorted((min(text, twins.other_strand(text)) for text in texts), key=lambda text: (-len(text), text))
    assert [spell(draft.calls) for draft in in_order([Draft(encode(text)) for text in texts])] == expected
