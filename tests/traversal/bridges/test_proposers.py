"""Each proposer of bridges, on a graph or on drafts drawn here."""

from dataclasses import replace

import pytest
from drawn import CLEAN, MIXED, UNEVEN, block, draft_ends, ends_of, spelled, text_of, ways_of
from engine import lies_in

from assembler.model.assembly import End
from assembler.traversal.bridges import (
    amounts,
    arrays,
    detours,
    differences,
    exits,
    fragments,
    mates,
    overlaps,
    spanning,
    terminal,
)
from assembler.traversal.bridges.rounds import bridge_anchors
from assembler.traversal.bridges.scoring import score_bridges
from assembler.traversal.odds import MIN_SCORE


def accepted(ends, *proposers):
    """The proposed bridges that score high enough to be applied."""
    scored = score_bridges([bridge for proposer in proposers for bridge in proposer.propose(ends)], ends.profile)
    return [bridge for bridge in scored if bridge.score >= MIN_SCORE]


def test_fragments_lead_through_a_short_repeat():
    ends = ends_of({"A R40 B": 20, "C R40 D": 20}, {"A R40 B": 7, "C R40 D": 4})
    found = accepted(ends, fragments)
    assert spelled(ends, found) == ways_of("A R40 B", "C R40 D")
    assert sorted((b.kind, b.support, b.against) for b in found) == [("fragments", 4, 0), ("fragments", 7, 0)]


def test_fragments_that_go_two_ways_tie_and_both_are_on_record():
    ends = ends_of({"A3000 B": 10, "A3000 C": 10}, {"A3000 B": 9, "A3000 C": 8})
    assert sorted((b.support, b.against) for b in fragments.propose(ends)) == [(8, 9), (9, 8)]
    assert not accepted(ends, fragments)


def test_differences_lead_where_no_fragment_spans():
    first, second = "X61 Y61 Z61", "X61~1 Y61~1 Z61~1"
    steps = ["A X61 Y61", "X61 Y61 Z61", "Y61 Z61 B"]
    steps += ["C X61~1 Y61~1", "X61~1 Y61~1 Z61~1", "Y61~1 Z61~1 D"]
    ends = ends_of({f"A {first} B": 20, f"C {second} D": 20}, dict.fromkeys(steps, 5))
    assert not accepted(ends, fragments)
    assert spelled(ends, accepted(ends, differences)) == ways_of(f"A {first} B", f"C {second} D")


def test_the_commonest_length_of_a_microsatellite_is_proposed():
    short, usual, long = (f"A {'U4 ' * turns}B" for turns in (9, 10, 11))
    ends = ends_of({short: 5, usual: 10, long: 5}, {short: 5, usual: 10, long: 5})
    assert not accepted(ends, fragments)
    assert spelled(ends, accepted(ends, spanning)) == ways_of(usual)


def test_exits_tie_until_all_but_one_are_taken():
    ways = {"A R300 B": 20, "C R300 D": 20}
    assert len({b.ends for b in exits.propose(ends_of(ways))}) == 4 and not accepted(ends_of(ways), exits)
    ends = ends_of(ways, {"A R300 B": 5, "C R300": 5, "R300 D": 5})
    applied = bridge_anchors(ends.resolution, 0.9).applied.values()
    assert spelled(ends, applied) == ways_of(*ways) and {b.kind for b in applied} == {"fragments", "elimination"}


def test_a_dead_end_in_a_tangle_is_a_rival_to_its_last_exit():
    ends = ends_of({"A R300 B": 20, "C R300 T150": 20, "D S300 T150": 20})
    assert "dead_end" in {b.kind for b in exits.propose(ends)} and not spelled(ends, accepted(ends, exits))


@pytest.mark.parametrize(("profile", "minor", "joined"), [(CLEAN, 6, True), (CLEAN, 9, False), (MIXED, 9, True)])
def test_the_commoner_of_two_unlike_alleles_is_proposed(profile, minor, joined):
    ends = ends_of({"A3000 X30 B3000": 20 - minor, "A3000 Y90 B3000": minor}, profile=profile)
    assert spelled(ends, accepted(ends, exits)) == ways_of("A3000 X30 B3000") * joined


def test_an_array_is_gone_round_as_often_as_its_depth_says():
    way = "A U300 U300 U300 U300 B"
    ends = ends_of({way: 20})
    found = accepted(ends, arrays, exits)
    assert spelled(ends, found) == ways_of(way) and {b.loop[1] for b in found if b.has_bases} == {300}


def test_an_array_may_lead_to_no_other_end():
    (bridge,) = accepted(ends_of({"A U300 U300 U300": 20}), arrays)
    assert bridge.to_end is None and bridge.loop[1] == 300


@pytest.mark.parametrize(("profile", "joined"), [(CLEAN, True), (UNEVEN, False)])
def test_amounts_give_the_one_order_of_nested_loops(profile, joined):
    way = "A3000 R150 X100 R150 S150 Y110 S150 B3000"
    ends = ends_of({way: 20}, profile=profile)
    assert spelled(ends, accepted(ends, amounts)) == ways_of(way) * joined


def test_a_repeat_with_one_loop_between_its_copies_is_passed_twice():
    ends = ends_of({"A R300 B R300 C": 20})
    texts = spelled(ends, accepted(ends, detours, exits))
    assert len(texts) == 2 and all(lies_in(text, text_of("A R300 B R300 C")) and len(text) > 2290 for text in texts)


@pytest.mark.parametrize(("loop", "profile"), [(4, CLEAN), (20, UNEVEN)])
def test_a_loop_that_may_be_another_replicon_is_not_passed(loop, profile):
    ends = ends_of({"A3000 R300 C3000": 20, "R300 B R300": loop}, profile=profile)
    assert not accepted(ends, detours, exits)


@pytest.mark.parametrize(("way", "bridges"), [("R300 B R300", 2), ("R300 B R300 B R300", 0)])
def test_a_dip_in_depth_does_not_hide_the_second_turn_of_a_loop(way, bridges):
    ends = ends_of({"A3000": 6, "C3000": 6, f"A3000 {way} C3000": 14})
    assert len({b.ends for b in accepted(ends, detours, exits)}) == bridges


def test_inverted_terminal_repeats_end_both_sides_of_their_chain():
    ends = ends_of({"T300 A3000 T300'": 20})
    assert [b.to_end for b in accepted(ends, terminal, exits) if b.has_bases] == [None, None]
    assert not terminal.propose(ends_of({"A T300": 20, "B T300": 20}))


def test_dead_ends_that_overlap_beyond_chance_are_bridged():
    (bridge,) = accepted(draft_ends([text_of("A O16"), text_of("O16 B")]), overlaps)
    assert (bridge.ends, bridge.length) == ({0, 3}, -16)
    assert not accepted(draft_ends([text_of("A O7"), text_of("O7 B")]), overlaps)


def test_an_overlap_with_a_rival_or_in_a_repeat_is_on_record_and_not_sure():
    rivals = draft_ends([text_of("A O60"), text_of("O60 B"), block("O60")[30:] + block("C")])
    repeat = draft_ends([text_of("A O60"), text_of("O60 B")], left_end=End.REPEAT, right_end=End.REPEAT)
    assert [(len(overlaps.propose(ends)), len(accepted(ends, overlaps))) for ends in (rivals, repeat)] == [
        (2, 0),
        (1, 0),
    ]


def test_a_draft_does_not_overlap_itself_in_its_middle():
    assert not overlaps.propose(draft_ends([block("A180")], profile=UNEVEN))


@pytest.mark.parametrize(("pile", "closed"), [(1, True), (6, False)])
def test_ends_at_which_reads_pile_up_do_not_close_a_circle(pile, closed):
    places = [(0, 0, False), (0, 0, False)] * pile + [(0, 990, True), (0, 990, True)] * pile
    assert len(accepted(draft_ends([text_of("O20 A O20")], places), overlaps)) == closed


def across(first, second, gap, count):
    """Pairs from the right end of one 1,000-base draft to the left end of another."""
    return [p for i in range(count) for p in ((first, 930 - 3 * i, False), (second, 180 - gap - 3 * i, True))]


@pytest.mark.parametrize(("count", "linked"), [(2, False), (3, True)])
def test_three_pairs_make_a_gap(count, linked):
    found = accepted(draft_ends([block("A"), block("B")], across(0, 1, 100, count)), mates)
    assert [(b.ends, abs(b.length - 100) < 5, b.has_bases) for b in found] == [({0, 3}, True, False)] * linked


def test_pairs_close_a_gap_by_an_overlap_too_short_to_stand_alone():
    (bridge,) = accepted(draft_ends([text_of("A991 O9"), text_of("O9 B991")], across(0, 1, -9, 4)), mates)
    assert sum(bridge.trims) == 9


def test_pairs_that_reach_over_a_short_draft_are_no_rivals():
    far = [p for i in range(5) for p in ((0, 950 - i, False), (2, 50 - i, True))]
    near = [p for i in range(5) for p in ((0, 820 - i, False), (1, 45 - i, True))]
    ends = draft_ends([block("A"), block("B100"), block("C")], far + near)
    assert [b.ends for b in accepted(ends, mates)] == [{0, 3}]


def test_noisy_reads_pass_a_repeat_twice_although_its_arms_differ_in_length():
    ends = ends_of({"A R300 X3 S300 B R300 Y20 S300 C": 20}, profile=replace(CLEAN, corrected=True, read_length=200))
    assert len({b.ends for b in accepted(ends, detours, exits)}) == 2


def test_walks_on_the_two_graphs_agree_although_folding_changed_the_length():
    plain = " ".join(f"{name}40" for name in "PQRSTUVW")
    ways = {f"A {plain} B": 22, f"C {plain.replace(' ', ' I1 ')} D": 18}
    ends = ends_of(ways, dict.fromkeys(ways, 4))
    found = accepted(ends, fragments, differences)
    assert len(found) == 4 and len({b.ends for b in found}) == 2 and not any(b.against for b in found)
