"""Each stage of the long reads' assembly, on drafts and reads drawn here."""

from dataclasses import replace

import numpy as np
import pytest
from drawn import CLEAN
from engine import dna, lies_in
from hypothesis import given
from hypothesis import strategies as st
from long_runs import circle, line, placed, sequenced, sheared
from twins import other_strand
from twins_inputs import sequences_of

from assembler.align.chaining import ChainRules, find_matches
from assembler.finishing.splicing import splice
from assembler.long_reads import arrays, graph, repeats, spanning, termini, units
from assembler.long_reads.breaks import cut_at_breaks
from assembler.long_reads.graph import build_read_graph, repeat_start
from assembler.long_reads.paths import draft_of, find_paths
from assembler.long_reads.redundancy import distinct, single_turns, without_repeat_scraps
from assembler.long_reads.splitting import split_reads
from assembler.model.assembly import End
from assembler.model.sequences import encode, spell
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.bridges.rounds import bridge_round

RULES = ChainRules.of(0.02, 100_000)
PROFILE = replace(CLEAN, read_length=2_000)
A, B, C, D, R = (dna(size, seed) for seed, size in enumerate([3_000, 3_200, 3_400, 3_600, 2_500]))


def spelled(drafts):
    return [spell(draft.calls) for draft in drafts]


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(1, 12), st.booleans(), st.booleans()), max_size=12))
def test_a_repeat_starts_where_other_reads_come_in_and_never_leave(rows):
    matches = [(start, start + size, enters, leaves) for start, size, enters, leaves in rows]

    def starts_repeat(at):
        foreign = [stop for start, stop, enters, _ in matches if enters and abs(start - at) <= 1]
        through = sum(start < at - 1 and stop > at + 2 for start, stop, *_ in matches)
        leaving = sum(leaves and start < max(foreign) - 1 <= stop for start, stop, _, leaves in matches)
        return len(foreign) >= max(graph.MIN_FOREIGN, graph.FOREIGN_SHARE * through) and leaving < graph.MIN_FOREIGN

    columns = [np.array([row[i] for row in matches], int if i < 2 else bool) for i in range(4)]
    starts = [start for start, _, enters, _ in matches if enters and starts_repeat(start)]
    assert repeat_start(*columns, 1, 24) == min(starts, default=24)


def test_chimeras_and_folds_are_split_and_other_reads_are_not():
    sound = [A[at:][:1_500] for at in range(0, 1_600, 100)] + [B[at:][:1_500] for at in range(0, 1_800, 100)]
    reads = sequences_of([A[400:1_600] + B[900:1_900], A[800:2_000] + other_strand(A[1_200:2_000]), *sound])
    pieces, _ = split_reads(reads, find_matches(reads, RULES, 300, 1), RULES.slack, 300)
    assert np.round(pieces.lengths[:4], -2).tolist() == [1_200, 1_000, 1_200, 800] and len(pieces) == len(sound) + 4


def laid_out(target, length):
    reads = sequences_of(sequenced(sheared(target, 25, (length, length + 500)), errors=0))
    found = build_read_graph(reads, find_matches(reads, RULES, 400, 1), RULES.slack)
    return distinct([draft_of(found, path) for path in find_paths(found, 2)], RULES, 1)


def test_a_layout_goes_through_a_repeat_only_where_reads_span_it():
    target = A + R + B + R + C + R
    (whole,) = laid_out(target, 4_500)
    assert whole.circular and len(whole) == len(target) and lies_in(spell(whole.calls), 2 * target)
    parts = laid_out(target, 1_500)
    assert len(parts) >= 3 and all(lies_in(text, 2 * target) for text in spelled(parts))
    assert all(sum(lies_in(own[1_000:1_100], text) for own in (A, B, C)) <= 1 for text in spelled(parts))


def test_a_dimer_is_cut_to_one_turn_and_a_partial_duplication_is_not():
    assert list(map(len, single_turns([circle(A * 3), circle(A + A[:2_000])], RULES, 1))) == [3_000, 5_000]


def test_only_drafts_that_add_something_are_kept():
    turned, clone = other_strand(A[1_000:] + A[:1_000]), A[:1_000] + A[1_800:]
    drafts = [line((A * 2)[2_000:]), circle(A), circle(turned), circle(clone), line(B), line(B[500:2_500])]
    assert spelled(distinct(drafts, RULES, 1)) == [A, clone, B]


def test_a_scrap_of_a_bridged_repeat_is_dropped():
    assert spelled(without_repeat_scraps([circle(A), line(A[100:230]), line(B[:130])], 0.01, 1)) == [A, B[:130]]


def joined(propose, ends):
    bridges = BridgeSet(range(len(ends.drafts)))
    bridge_round((propose,), ends, bridges, PROFILE)
    return splice(ends.drafts, bridges)


def across(drafts, reads):
    return spanning.CoreEnds(drafts, sequences_of(sequenced(reads, errors=0)), 0.02, PROFILE, 1)


def test_reads_across_a_repeat_pair_its_entrances_with_its_exits():
    drafts = [line(own + R[:600], End.REPEAT, tails=(0, 600)) for own in (A, C, other_strand(B), other_strand(D))]
    drafts[2:] = [
        replace(d, calls=encode(other_strand(R[-600:] + own))) for d, own in zip(drafts[2:], (B, D), strict=True)
    ]
    ends = across(drafts, [A[-1_500:] + R + B[:1_500], C[-1_500:] + R + D[:1_500]] * 4)
    assert [(b.kind, b.support) for b in spanning.propose(ends)] == [("long_reads", 4)] * 2
    assert {min(text, other_strand(text)) for text in spelled(joined(spanning.propose, ends))} == {
        min(text, other_strand(text)) for text in (A + R + B, C + R + D)
    }


def test_no_bridge_is_proposed_from_a_terminus_or_from_within_a_draft():
    assert not spanning.propose(across([line(A, End.TERMINUS)], [A + A] * 5))
    assert not spanning.propose(across([line(A), line(B)], [A[:2_000] + B[:2_000]] * 5))


def test_reads_that_go_two_ways_join_neither():
    reads = [A[-1_500:] + B[:1_500], A[-1_500:] + C[:1_500]] * 4
    assert len(joined(spanning.propose, across([line(A, End.REPEAT), line(B), line(C)], reads))) == 3


def into_array(*texts):
    drafts = [line(text, End.REPEAT, tails=(0, 1_500)) for text in texts]
    return arrays.ArrayEnds([replace(d, left_end=End.NO_COVERAGE) for d in drafts], [circle(R)], RULES, 600, 1)


def test_the_two_sides_of_an_array_are_joined_through_its_unit():
    (draft,) = joined(arrays.propose, into_array(A + R[:1_500], other_strand(R[-1_500:] + B)))
    assert any(spell(draft.calls) in (text, other_strand(text)) for text in (A + 2 * R + B, A + 3 * R + B))


def test_an_array_with_two_entrances_on_one_side_is_not_bridged():
    assert not arrays.propose(into_array(A + R[:1_500], C + R[:1_500], other_strand(R[-1_500:] + B)))


def test_a_unit_that_the_layout_passed_once_is_no_circle_of_its_own():
    drafts = [line(A + B + R + C + D), circle(other_strand(R[900:] + R[:900]))]
    assert spelled(units.with_second_turns(drafts, 2_000, RULES, 1)) == [A + B + 2 * R + C + D]
    assert units.with_second_turns(drafts, 6_000, RULES, 1) == drafts  # reads would have shown the array
    clones = [circle(R + A), circle(R)]
    assert units.with_second_turns(clones, 2_000, RULES, 1) == clones


@pytest.mark.parametrize("shape", [line, circle])
def test_a_transposon_in_a_unit_is_not_taken_for_its_second_turn(shape):
    transposon = dna(1_500, 9)
    unit = R + transposon
    once, twice = (shape(A + transposon + B + turns * unit + C + transposon + D) for turns in (1, 2))
    assert len(distinct([once, circle(unit)], RULES, 1)) == 2
    assert spelled(distinct([twice, circle(unit)], RULES, 1)) == spelled([twice])


def test_an_array_across_a_circles_origin_holds_its_unit():
    assert len(distinct([circle(R + A + B + R), circle(R)], RULES, 1)) == 1


def test_an_array_is_folded_in_phase_though_one_copy_has_lost_bases():
    (draft,) = repeats.with_repeats([line(A + 2 * R + R[:900] + R[964:] + R[:700] + B)], np.ones(1), 1)
    (array,) = units.open_arrays(draft)
    assert spell(units.folded(draft, array, units.unit_circle(draft, array).calls).calls) == A + 3 * R + R[:700] + B


@pytest.mark.parametrize(("length", "parts"), [(4_000, 1), (1_500, 3)])
def test_a_draft_is_cut_in_each_repeat_that_no_read_spans(length, parts):
    target = A + R + B + R + C
    drafts = repeats.with_repeats([line(target)], np.ones(1), 1)
    placement = placed(drafts, sheared(target, 30, (length, length), circular=False))
    (draft,) = repeats.with_spanned_repeats(placement, PROFILE).drafts
    assert [(r.kind, r.copies) for r in draft.repeats] == [("dispersed", 2)] * 2
    assert len(repeats.cut_open_repeats(draft)) == parts


def test_a_false_join_is_cut_and_a_true_draft_is_not():
    reads = sequenced(sheared(A + B, 25, (1_500, 2_500)) + sheared(C + D, 25, (1_500, 2_500)))
    assert cut_at_breaks(placed([circle(A + B), circle(C + D)], reads)) is None
    left, right = cut_at_breaks(placed([line(A + D)], reads))
    assert spell(left.calls) in A and spell(right.calls) in D and left.right_end == End.UNCONFIRMED


def test_a_draft_spelled_from_an_amplicons_chimera_is_cut_where_the_other_reads_end():
    chimera = other_strand(A) + A
    parts = cut_at_breaks(placed([line(chimera)], sequenced([A] * 90 + [chimera] * 2)))
    assert [lies_in(text, A) for text in spelled(parts)] == [True, True] and parts[0].right_end == End.NO_COVERAGE


def test_an_end_is_a_terminus_only_where_the_reads_stop():
    placement = placed([line(A)], sequenced([A + B[:500]] * 20 + [C[:500] + A]))
    (draft,) = termini.with_termini(placement, placement.drafts)
    assert (draft.left_end, draft.right_end) == (End.TERMINUS, End.NO_COVERAGE)


@pytest.mark.parametrize("adapter", ["", D[:35]])
def test_a_circle_that_only_chimeras_close_is_opened(adapter):
    drafts, chimeras = [circle(A[1_000:] + adapter + A[:1_000])], [A + adapter + A]
    (opened,) = termini.without_false_circles(placed(drafts, sequenced([A] * 40 + chimeras)), PROFILE)
    assert not opened.circular and spell(opened.calls) == A
    (closed,) = termini.without_false_circles(placed(drafts, sequenced([A] * 40 + chimeras * 20)), PROFILE)
    assert closed.circular
