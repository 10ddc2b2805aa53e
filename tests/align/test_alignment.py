"""Seeds and alignments, against full tables of edits and searches of every place."""

import itertools
import re
from collections import Counter
from unittest.mock import patch

import numpy as np
import twins
from hypothesis import given, settings
from hypothesis import strategies as st
from twins_inputs import (
    awkward_reads,
    awkward_text,
    batch_sizes,
    batches_of,
    edited,
    random_text,
    rngs,
    sample_reads,
    sequences_of,
    thread_counts,
    tuple_sizes,
)

from assembler.align import seeds
from assembler.align.mapping import MAX_MARGIN, MIN_OVERLAP, NO_HINTS, Mapper, find_overlaps, reaches_ends
from assembler.align.pairwise import (
    END_BONUS,
    align_from_seed,
    edit_distance,
    edit_penalty,
    prefix_edits,
    within_edits,
    workspace,
)
from assembler.align.unique import UniquePlacer
from assembler.model.sequences import encode

texts = st.text("ACGTN", max_size=30)
differences = st.sampled_from([0.0, 0.01, 0.05, 0.2])


@given(texts, texts)
def test_edit_distances(query, target):
    last_row = twins.edit_table(query, target)[-1]
    assert edit_distance(encode(query), encode(target)) == last_row[-1]
    assert prefix_edits(encode(query), encode(target)) == min(last_row)
    for most in range(max(last_row) + 1):
        assert within_edits(encode(query), encode(target), most, False) == (min(last_row) <= most)
        assert within_edits(encode(query), encode(target), most, True) == (last_row[-1] <= most)


def align(query, q, target, t, difference):
    """The aligned ranges, the edits and the columns, once they are shown to agree with each other."""
    fronts, columns = workspace(len(query))
    cigar = np.empty(len(columns), np.int32)
    q_start, q_stop, start, stop, edits, elements = align_from_seed(
        encode(query), q, encode(target), t, edit_penalty(difference), fronts, columns, cigar
    )
    assert 0 <= q_start <= q <= q_stop <= len(query)
    assert 0 <= start <= t <= stop <= len(target)
    cigar = twins.cigar_text(cigar[:elements])
    assert twins.count_edits(query[q_start:q_stop], target[start:stop], cigar) == edits
    return q_start, q_stop, start, stop, edits, cigar


@given(rngs, differences)
def test_a_few_edits_are_aligned_to_the_ends_at_the_least_cost(rng, difference):
    left, seed, right = (awkward_text(rng, length) for length in (rng.randint(0, 60), 11, rng.randint(0, 60)))
    own_left, own_right = (edited(rng, side, rng.randint(0, END_BONUS)) for side in (left, right))
    own_left, right = own_left[rng.choice([0, 9]) :], right[: rng.choice([60, 30])]
    query, target = own_left + seed + own_right, left + seed + right
    q_start, q_stop, start, stop, edits, _ = align(query, len(own_left), target, len(left), difference)
    assert q_start == 0 or start == 0
    assert q_stop == len(query) or stop == len(target)
    assert edits == twins.edits_to_an_end(own_left[::-1], left[::-1]) + twins.edits_to_an_end(own_right, right)


@given(rngs, differences, st.sampled_from([0.05, 0.2, 0.5, 2]))
def test_any_alignment_has_the_edits_that_it_claims(rng, difference, rate):
    target = awkward_text(rng, rng.randint(1, 400))
    query = edited(rng, target, int(rate * len(target))) or "A"
    t = rng.randrange(len(target))
    align(query, min(t, len(query) - 1), target, t, difference)


@given(rngs, st.integers(0, 39), st.booleans())
def test_an_n_is_an_edit_wherever_it_lies_and_whatever_the_qualities(rng, at, in_query):
    """An N has the bits of A, and bases are compared eight at a time."""
    query, target = (np.array([rng.randint(1, 63) << 2 for _ in range(60)], np.uint8) for _ in range(2))
    (query if in_query else target)[[at, 50]] = 0
    fronts, columns = workspace(60)
    seed = rng.randrange(60)
    found = align_from_seed(query, seed, target, seed, 12, fronts, columns, np.empty(len(columns), np.int32))
    assert found[4] == 2


@given(rngs, differences)
def test_an_alignment_stops_where_the_sequences_part(rng, difference):
    shared = "".join(rng.choices("ACGT", k=50))
    query, target = ("".join(rng.choices(bases, k=80)) for bases in ("AC", "GT"))
    assert align(query + shared + query, 100, target + shared + target, 100, difference)[:5] == (80, 130, 80, 130, 0)


@given(rngs, st.integers(1, 3), st.booleans(), st.booleans())
def test_a_gap_in_a_run_lies_at_its_left_end(rng, size, inserted, seed_after):
    left, right = random_text(rng, 40) + "C", "G" + random_text(rng, 40)
    run = "A" * rng.randint(1, 12)
    query, target = left + run + right, left + run + "A" * size + right
    if inserted:
        query, target = target, query
    q, t = (len(query) - 11, len(target) - 11) if seed_after else (0, 0)
    cigar = align(query, q, target, t, 0.01)[-1]
    assert re.fullmatch(f"M{{{len(left)}}}{'I' if inserted else 'D'}{{{size}}}M+", cigar)


@given(st.integers(0, 2**62 - 1))
def test_scramble(key):
    assert seeds.hash_key(key) == twins.hash_key(key)


@given(awkward_reads(), tuple_sizes)
def test_canonical_keys(reads, size):
    for text in reads:
        keys = np.empty(len(text) + 1, np.int64)
        count = seeds.canonical_keys(encode(text), size, keys)
        assert keys[:count].tolist() == [twins.canonical_key(window) for window in twins.windows(text, size)]


def list_seeds(text, index, stride=1):
    keys = list(enumerate(map(twins.canonical_key, twins.windows(text, index.size))))[::stride]
    return [(at, key) for at, key in keys if key >= 0 and not twins.hash_key(key // 2) >> 56 & index.skip_mask]


def make_index(reads, difference, overlap):
    with patch.object(seeds, "SMALL_INDEX", 300):  # so that some indexes are thinned, and others asked in strides
        return seeds.index_seeds(sequences_of(reads), difference, overlap)


@given(awkward_reads(), differences, st.sampled_from([30, 60, 150]))
def test_the_index_holds_each_seed_once(reads, difference, overlap):
    index = make_index(reads, difference, overlap)
    expected = [[key, i << 32 | at] for i, text in enumerate(reads) for at, key in list_seeds(text, index)]
    assert sorted(index.entries.tolist()) == sorted(expected)


@given(awkward_reads(), differences, st.sampled_from([30, 60, 150]), rngs)
def test_each_shared_seed_votes_for_one_candidate(reads, difference, overlap, rng):
    index, own = make_index(reads, difference, overlap), edited(rng, rng.choice(reads or [""]), 2)
    held = Counter((i, key) for i, text in enumerate(reads) for _, key in list_seeds(text, index))
    expected = Counter()
    asked = [key for key, _ in itertools.groupby(key for _, key in list_seeds(own, index, index.stride))]
    for key, i, strand in itertools.product(asked, range(len(reads)), (0, 1)):
        expected[2 * i + strand] += held[i, key ^ strand]

    room, heads = expected.total() + 1, np.full(2 * len(reads), -1, np.int32)
    found = np.empty((room, seeds.CANDIDATE_COLUMNS), np.int32)
    listed = list_seeds(own, index, index.stride)
    keys, positions = np.array([key for _, key in listed], np.int64), np.array([at for at, _ in listed], np.int32)
    count = seeds.find_candidates(keys, positions, index, 1 << 20, heads, found)
    assert (heads == -1).all()
    votes = Counter()
    for row in found[:count].tolist():
        other, seed = row[seeds.OTHER], own[row[seeds.OWN_AT] :][: index.size]
        votes[other] += row[seeds.VOTES]
        assert reads[other // 2][row[seeds.OTHER_AT] :][: index.size] == twins.oriented([seed], other % 2)
    assert votes == expected

    ranked = sorted(enumerate(found[:count, seeds.VOTES].tolist()), key=lambda row: -row[1])
    assert [seeds.take_best_candidate(found, count) for _ in ranked] == ranked
    assert seeds.take_best_candidate(found, count)[1] == 0


def check_alignments(found, reads, targets):
    for i, cigar in enumerate(twins.cigar_texts(found)):
        own = twins.oriented(reads, found.fragment[i])[found.fragment_start[i] : found.fragment_stop[i]]
        under = targets[found.target[i]][found.start[i] : found.stop[i]]
        assert twins.count_edits(own, under, cigar) == found.edits[i]


def exact_places(read, targets, circular):
    """Each (target, strand, start) where the whole read matches."""
    return {
        (i, strand, start)
        for i, (target, ring) in enumerate(zip(targets, circular, strict=True))
        for strand, text in enumerate([read, twins.other_strand(read)])
        for start in range(len(target))
        if (target * (1 + ring)).startswith(text, start)
    }


@given(rngs, st.lists(st.booleans(), min_size=1, max_size=3), thread_counts, batch_sizes)
def test_exact_reads_go_where_they_match_and_say_if_they_have_a_choice(rng, circular, threads, batch):
    repeat = random_text(rng, 90)
    copies = ["", repeat, twins.other_strand(repeat)]
    targets = ["".join(random_text(rng, 50) + rng.choice(copies) for _ in range(2)) for _ in circular]
    reads = [r for t, ring in zip(targets, circular, strict=True) for r in sample_reads(rng, t, 8, (30, 80), 0, ring)]
    reads += ["", "ACGT", "N" * 50, random_text(rng, 60)]
    rng.shuffle(reads)
    with batches_of(batch):
        found = Mapper(sequences_of(targets), circular, sequences_of(reads), 0.01).place(threads)
    places = {i: exact_places(read, targets, circular) for i, read in enumerate(reads) if len(read) >= 30}
    assert (found.fragment // 2).tolist() == [i for i in places if places[i]]
    for row, (read, strand) in enumerate(divmod(fragment, 2) for fragment in found.fragment.tolist()):
        assert (found.target[row], strand, found.start[row]) in places[read]
        assert (found.stop[row] - found.start[row], found.edits[row]) == (len(reads[read]), 0)
        assert (found.margin[row] == 0) == (len(places[read]) > 1)


@given(rngs, thread_counts, batch_sizes)
def test_a_hint_picks_among_the_copies_of_a_repeat(rng, threads, batch):
    repeat = random_text(rng, 60)
    target = "".join(repeat + random_text(rng, 40) for _ in range(4))
    chosen, starts = np.array([1, 3, 4]), [100 * rng.randrange(4) for _ in range(3)]
    near = np.array([[0, start - 20, start + 20] for start in starts])
    with batches_of(batch):
        found = Mapper(sequences_of([target]), [False], sequences_of([repeat] * 5), 0.01).place(threads, chosen, near)
    assert (found.fragment.tolist(), found.start.tolist()) == ([2, 6, 8], starts)


@given(rngs, st.booleans())
def test_a_read_with_errors_is_placed_whole_at_no_more_edits_than_were_made(rng, circular):
    target = random_text(rng, 300)
    made = [rng.randint(0, END_BONUS) for _ in range(10)]
    inside = target if circular else target[10:-10]
    reads = [edited(rng, sample_reads(rng, inside, 1, (100, 150), 0, circular)[0], edits) for edits in made]
    found = Mapper(sequences_of([target]), [circular], sequences_of(reads), 0.02).place(1)
    check_alignments(found, reads, [target * 2])
    assert (found.fragment_stop - found.fragment_start).tolist() == [len(read) for read in reads]
    assert (found.edits <= made).all()


@given(rngs, st.integers(1, 8))
def test_a_read_is_not_cut_at_a_circles_origin_for_an_error_before_it(rng, before):
    target = random_text(rng, 300)
    read = target[-before:-1] + "N" + target[:100]
    found = Mapper(sequences_of([target]), [True], sequences_of([read]), 0.02).place(1)
    assert (found.fragment_start.tolist(), found.edits.tolist(), found.margin.tolist()) == ([0], [1], [MAX_MARGIN])


@given(rngs, st.lists(st.booleans(), max_size=3), differences, batch_sizes)
def test_awkward_reads_are_placed_soundly_whatever_the_threads_and_batches(rng, circular, difference, batch):
    targets = [awkward_text(rng, rng.choice([1, 12, 60, 400])) for _ in circular]
    reads = [r for target in targets for r in sample_reads(rng, target, 12, (0, 150), difference, rng.random() < 0.5)]
    mapper = Mapper(sequences_of(targets), circular, sequences_of(reads), difference)
    found = mapper.place(1)
    check_alignments(found, reads, [target * (1 + 5 * ring) for target, ring in zip(targets, circular, strict=True)])
    assert (found.start < mapper.lengths[found.target]).all()
    with batches_of(batch):
        again = mapper.place(2)
    assert (again.rows.tolist(), again.cigar.tolist()) == (found.rows.tolist(), found.cigar.tolist())


@given(rngs, st.lists(st.booleans(), min_size=1, max_size=3), thread_counts, batch_sizes)
def test_placing_by_the_first_seed_gives_what_a_full_search_does(rng, circular, threads, batch):
    repeat = random_text(rng, 200)
    copies = ["", repeat, twins.other_strand(repeat), edited(rng, repeat, 2)]
    targets = ["".join(random_text(rng, 500) + rng.choice(copies) for _ in range(2)) for _ in circular]
    reads = [
        r for t, ring in zip(targets, circular, strict=True) for r in sample_reads(rng, t, 40, (150, 150), 0.005, ring)
    ]
    reads += [
        "",
        "ACGT",
        "N" * 50,
        random_text(rng, 60),
        targets[0][:40],
        targets[0][200:250] + "N" + targets[0][251:350],
    ]
    rng.shuffle(reads)
    with patch.object(seeds, "SMALL_INDEX", 0), batches_of(batch):
        mapper = Mapper(sequences_of(targets), circular, sequences_of(reads), 0.01)
        found, every = mapper.place(threads), np.arange(len(reads))
    searched = mapper._search(every, NO_HINTS)
    assert (found.rows.tolist(), found.cigar.tolist()) == (searched.rows.tolist(), searched.cigar.tolist())
    edits = UniquePlacer(mapper.targets, mapper.index).place(mapper.reads, every, mapper.longest)[3]
    assert (edits >= 0).any()


@settings(max_examples=5)
@given(rngs)
def test_placing_goes_on_after_its_buffer_fills(rng):
    target = random_text(rng, 300)
    reads = sample_reads(rng, target, 400, (150, 150), 0.06)
    mapper = Mapper(sequences_of([target]), [False], sequences_of(reads), 0.08)
    found = mapper.place(1)
    assert len(found.cigar) > 4 * len(reads) + len(workspace(mapper.longest)[1])
    with batches_of(1):
        one_by_one = mapper.place(1)
    assert (one_by_one.rows.tolist(), one_by_one.cigar.tolist()) == (found.rows.tolist(), found.cigar.tolist())


def exact_overlaps(reads):
    """Each (target, fragment, start, stop) where two reads agree for as long as they lie side by side."""
    for (i, target), fragment in itertools.product(enumerate(reads), range(2 * len(reads))):
        other = twins.oriented(reads, fragment)
        for shift in range(-len(other), len(target)):
            start, stop = max(shift, 0), min(shift + len(other), len(target))
            long_enough = stop - start >= MIN_OVERLAP
            if long_enough and fragment // 2 != i and target[start:stop] == other[start - shift : stop - shift]:
                yield i, fragment, start, stop


@settings(max_examples=50)
@given(rngs, st.booleans(), thread_counts, batch_sizes)
def test_exact_overlaps(rng, circular, threads, batch):
    reads = sample_reads(rng, random_text(rng, 200), rng.randint(0, 10), (0, 95), 0, circular)
    sequences = sequences_of(reads)
    with batches_of(batch):
        found = find_overlaps(sequences, 0.0, threads)
    listed = zip(*(column.tolist() for column in (found.target, found.fragment, found.start, found.stop)), strict=True)
    assert sorted(listed) == sorted(exact_overlaps(reads))
    assert reaches_ends(found, sequences.lengths, sequences.lengths, 0).all()


@given(awkward_reads(), differences, st.sampled_from([1, 3, 60]), batch_sizes)
def test_awkward_reads_overlap_soundly_whatever_the_threads_and_batches(reads, error_rate, most, batch):
    found = find_overlaps(sequences_of(reads), error_rate, 1, 20, most)
    check_alignments(found, reads, reads)
    assert found.target.tolist() == sorted(found.target)
    assert np.bincount(found.target, minlength=1).max() <= most
    assert (found.stop - found.start >= 20).all()
    with batches_of(batch):
        again = find_overlaps(sequences_of(reads), error_rate, 2, 20, most)
    assert (again.rows.tolist(), again.cigar.tolist()) == (found.rows.tolist(), found.cigar.tolist())


@settings(max_examples=2)
@given(rngs)
def test_overlapping_goes_on_after_its_buffers_fill(rng):
    reads = sequences_of(sample_reads(rng, random_text(rng, 300), 300, (80, 100), 0.02))
    found = find_overlaps(reads, 0.02, 1, MIN_OVERLAP, 2)
    assert len(found) > 256 * 2  # the rows that there is room for
    with batches_of(8):
        one_by_one = find_overlaps(reads, 0.02, 1, MIN_OVERLAP, 2)
    assert (one_by_one.rows.tolist(), one_by_one.cigar.tolist()) == (found.rows.tolist(), found.cigar.tolist())
