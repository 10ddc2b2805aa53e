"""The consensus of long reads, against sums over every alignment and column-by-column counts."""

import itertools
import random
from functools import cache

import numpy as np
import pytest
import twins
from engine import changed, dna
from hypothesis import given, settings
from hypothesis import strategies as st
from long_runs import circle, line, placed, sequenced, sheared
from twins_inputs import edited, random_text, rngs

from assembler.model.sequences import encode, offsets_of, spell
from assembler.restoration import likelihood
from assembler.restoration.consensus import Voters
from assembler.restoration.likelihood import DELETE, INSERT, MAX_WINDOW, Workspace, climb, edit_odds
from assembler.restoration.polishing import LONGEST, choose_windows, to_fragments
from assembler.restoration.read_errors import DELETED, MAX_RUN, SLIPPED, STRAY, WRONG, Disagreements, ErrorModel

FLAT = ErrorModel(0.02, 0.003, np.full(MAX_RUN + 1, 0.01), np.full(MAX_RUN + 1, 0.015), np.ones(64))
SLIPPERY = FLAT._replace(deleted=np.linspace(0.01, 0.1, MAX_RUN + 1), slipped=np.linspace(0.005, 0.05, MAX_RUN + 1))


def chance(template, read, model):
    """The sum over all alignments. Each template base is called or deleted, and any insertions follow it."""
    ranks = [rank for _, run in itertools.groupby(template) for rank, _ in enumerate(run, 1)]

    @cache
    def after(done, used):
        """With so many bases of each behind, and insertions still possible."""
        slipped = model.slipped[ranks[done - 1]] if done else None
        total = (1 - slipped - 3 * model.stray if done else 1) * onward(done, used)
        if used < len(read):
            total += (slipped if done and read[used] == template[done - 1] else model.stray) * after(done, used + 1)
        return total

    def onward(done, used):
        if done == len(template):
            return used == len(read)
        deleted = model.deleted[ranks[done]]
        total = deleted * after(done + 1, used)
        if used < len(read):
            called = 1 - model.wrong if read[used] == template[done] else model.wrong / 3
            total += (1 - deleted) * called * after(done + 1, used + 1)
        return total

    return after(0, 0)


def with_edit(template, at, edit):
    return template[:at] + "ACGT"[edit & 3] * (edit != DELETE) + template[at + (edit < INSERT or edit == DELETE) :]


@settings(max_examples=40)
@given(st.text("ACGT", min_size=1, max_size=7), st.text("ACGT", max_size=8))
def test_the_odds_of_each_edit_are_those_of_all_its_alignments(template, read):
    work = Workspace.new()
    edit_odds(encode(template) & 3, encode(read), FLAT, work)
    for at, edit in itertools.product(range(len(template)), range(likelihood.EDITS)):
        odds = chance(with_edit(template, at, edit), read, FLAT) / chance(template, read, FLAT)
        assert work.odds[at, edit] == pytest.approx(odds)


@given(st.integers(1, 8), st.integers(0, 10))
def test_a_run_that_changes_at_its_end_has_the_odds_of_its_new_length(length, called):
    template, read, work = "CG" + "A" * length + "TC", "CG" + "A" * called + "TC", Workspace.new()
    edit_odds(encode(template) & 3, encode(read), SLIPPERY, work)
    for at, edit in (1 + length, DELETE), (2 + length, INSERT):
        odds = chance(with_edit(template, at, edit), read, SLIPPERY) / chance(template, read, SLIPPERY)
        assert work.odds[at, edit] == pytest.approx(odds)


def climbed(window, reads, reverse=None):
    """The window's bases, and their qualities."""
    bases, reverse = np.zeros(MAX_WINDOW, np.uint8), reverse or [i % 2 for i in range(len(reads))]
    bases[: len(window)], offsets = encode(window) & 3, offsets_of(list(map(len, reads)))
    size = climb(bases, len(window), encode("".join(reads)), offsets, np.array(reverse, bool), FLAT, Workspace.new())
    return spell(bases[:size]), (bases[:size] >> 2).tolist()


@settings(max_examples=30)
@given(rngs)
def test_a_climb_reaches_the_sequence_that_the_reads_are_of(rng):
    truth = random_text(rng, 30)
    window = truth[:10] + edited(rng, truth[10:20], 2).replace("N", "A") + truth[20:]
    assert climbed(window, [truth] * 5 + [edited(rng, truth, 1) for _ in range(5)])[0] == truth


def test_a_base_that_the_reads_split_on_has_a_low_quality():
    truth = dna(21, 1)
    _, qualities = climbed(truth, [truth] * 10 + [changed(truth, 10)] * 8)
    assert qualities[10] < 15 < 40 < min(qualities[:8] + qualities[13:])


def test_one_strand_cannot_outvote_the_other_by_its_numbers():
    """Methylation misleads one strand, and a library may be mostly of that strand."""
    truth = dna(21, 1)
    text, qualities = climbed(truth, [changed(truth, 10)] * 36 + [truth] * 28, [0] * 56 + [1] * 8)
    assert text == truth and qualities[10] <= likelihood.DOUBTED_QUALITY


@given(
    st.lists(st.tuples(st.integers(1, 6), st.sampled_from([False] * 6 + [True])), min_size=12, max_size=150), st.data()
)
def test_windows_hold_every_disputed_run_and_stay_in_one_draft(runs, data):
    edges, disputed = offsets_of([size for size, _ in runs]), np.array([flag for _, flag in runs])
    middle = data.draw(st.sampled_from(edges[1:-1].tolist()))
    windows = list(zip(*choose_windows(edges, disputed, np.array([0, middle, edges[-1]])), strict=True))
    assert all(b <= c for (_, b), (c, _) in itertools.pairwise(windows))
    assert all(a in edges and b in edges and 0 < b - a < LONGEST + 6 and not a < middle < b for a, b in windows)
    assert all(any(a <= at < b for a, b in windows) for at in edges[:-1][disputed])


def noisy_circle(rng):
    target = random_text(rng, 700)
    reads = sequenced(sheared(target, 4, (300, 600), rng.randrange(99)), errors=0.04)
    placement = placed([circle(target)], reads, 0.04)
    return target, reads, placement.reads.sequences, placement.voters


def columns(found, row):
    """(kind, place on the fragment, place on the draft) for each column of an alignment."""
    q, t = int(found.fragment_start[row]), int(found.start[row])
    for kind in twins.cigar_texts(found)[row]:
        yield kind, q, t
        q, t = q + (kind != "D"), t + (kind != "I")


@settings(max_examples=15)
@given(rngs)
def test_disagreements_are_counted_on_their_runs(rng):
    target, reads, sequences, found = noisy_circle(rng)
    counts = np.zeros((len(target), 4), int)
    for row in range(len(found)):
        for kind, q, t in columns(found, row):
            same = kind != "D" and twins.oriented(reads, found.fragment[row])[q] == target[t % 700]
            if kind != "M" or not same:
                counts[t % 700, {"M": WRONG, "D": DELETED, "I": SLIPPED if same else STRAY}[kind]] += 1
    runs = Disagreements.of(type(sequences).of([encode(target)]), sequences, found)
    assert runs.lengths.tolist() == [len(list(run)) for _, run in itertools.groupby(target)]
    assert counts.any() and runs.counts.tolist() == np.add.reduceat(counts, runs.edges[:-1]).tolist()


@settings(max_examples=15)
@given(rngs)
def test_places_on_the_draft_become_places_on_each_fragment(rng):
    _, _, sequences, found = noisy_circle(rng)
    wanted = [sorted(rng.sample(range(a, b), 20)) for a, b in zip(found.start, found.stop, strict=True)]
    places = np.array(wanted, np.int64).ravel()
    to_fragments(Voters.of(sequences, found), 20 * np.arange(len(found) + 1), places)
    first = [{t: q for _, q, t in reversed(list(columns(found, row)))} for row in range(len(found))]
    assert places.tolist() == [first[row][t] for row, own in enumerate(wanted) for t in own]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_draft_with_the_errors_of_a_read_is_polished_exact(threads):
    target = dna(1_000, 1) + "A" * 9 + dna(1_000, 2)
    draft = target[:50] + edited(random.Random(1), target[50:-50].replace("A" * 9, "A" * 8), 20) + target[-50:]
    placement = placed([line(draft.replace("N", "A"))], sequenced([target] * 25, errors=0.05), 0.05)
    assert placement.consensus(threads).sequences.text(0) == target
