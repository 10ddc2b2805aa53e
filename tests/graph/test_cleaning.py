"""Each cleaning pass, on a graph drawn here."""

from dataclasses import replace

import pytest
from drawn import CLEAN, MIXED, SIZE, UNEVEN, graph_of, spells

from assembler.graph.bubbles import cut_crossings, fold_bubbles, pop_bubbles
from assembler.graph.cleaning import clean, clip_junk, cut_forked_tips, cut_weak_links, remove_weak_segments
from assembler.graph.parts import single_copy_depth
from assembler.model.profile import GroupErrors

CHIMERIC = replace(CLEAN, groups=(GroupErrors("reads", 1000, 0, 0, 0, (), junk=30, chimeras=0.1),))


def test_each_part_has_its_own_depth():
    graph = graph_of({"A R200 B R200 C": 20, "P": 300})
    assert sorted(set(single_copy_depth(graph, CLEAN).round().tolist())) == [20, 300]


def test_a_weak_tip_goes_and_one_of_a_copys_depth_stays():
    graph, removed = remove_weak_segments(graph_of({"A B": 20, "A T50": 2}), CLEAN)
    assert removed == 1 and spells(graph, "A B")
    assert remove_weak_segments(graph_of({"A B": 20, "A T50": 20}), CLEAN)[1] == 0


def test_a_thin_way_with_no_rival_stays():
    graph = graph_of({"A": 200, "A T60 B": 2, "B": 200})
    assert spells(clean(graph, CLEAN), "A T60 B")


@pytest.mark.parametrize(("profile", "depth", "removed"), [(CLEAN, 1, 1), (CLEAN, 3, 0), (CHIMERIC, 3, 1)])
def test_a_chimera_is_judged_by_how_common_chimeras_are(profile, depth, removed):
    assert remove_weak_segments(graph_of({"A B": 9, "C D": 9, "A D": depth}), profile)[1] == removed


def test_other_dna_that_shares_a_stretch_is_cut_off():
    graph, cut = cut_weak_links(graph_of({"A R80 B": 60, "C300 R80 D300": 9}), CLEAN)
    assert cut == 2 and max(graph.sequences.lengths) == 2080
    assert cut_weak_links(graph_of({"A R80 B": 60, "C300 R80 D300": 50}), CLEAN)[1] == 0


def test_crossing_errors_leave_no_dead_ends():
    """Slips in two nearby homopolymers, alone and together, whose thin links into the flanks have been cut."""
    errors = {"P18 M5~1 S6 N5 Q18 B": 9, "A P18 M5 S6 N5~1 Q18": 9, "P18 M5~1 S6 N5~1 Q18": 4}
    cleaned = clean(graph_of({"A P18 M5 S6 N5 Q18 B": 12, "A": 40, "B": 40} | errors), CLEAN)
    assert spells(cleaned.without(cleaned.length < SIZE)[0], "A P18 M5 S6 N5 Q18 B") and not len(cleaned.source)


@pytest.mark.parametrize(("flanks", "fork", "cut"), [(60, 4, 1), (60, 30, 0), (12, 1, 0)])
def test_a_forked_tip_is_cut_only_if_it_is_thin_in_a_deep_sample(flanks, fork, cut):
    graph = graph_of({"T25 A": fork, "T25 B": fork, "A": flanks, "B": flanks})
    assert cut_forked_tips(graph, CLEAN)[1] == cut


def test_a_rare_allele_is_popped_and_leaves_its_depth():
    graph, popped = pop_bubbles(graph_of({"A M41 B": 20, "A M41~1 B": 5}), CLEAN)
    assert popped == 1 and spells(graph, "A M41 B") and graph.depth.tolist() == [25]
    assert pop_bubbles(graph_of({"A M41 B": 20, "A M41~1 B": 15}), CLEAN)[1] == 0


def test_folding_leaves_the_commoner_arm_with_the_links_of_both():
    graph, folded = fold_bubbles(graph_of({"A M41 B": 20, "C M41~1 B": 15, "A M41~1 B": 3}), CLEAN)
    assert folded == 1 and sorted(set(graph.weight.tolist())) == [15, 23]


@pytest.mark.parametrize(("profile", "folded"), [(CLEAN, 0), (MIXED, 1)])
def test_only_a_mixture_has_alleles_that_differ_widely(profile, folded):
    assert fold_bubbles(graph_of({"A M100 B": 20, "A M100~12 B": 15}), profile)[1] == folded


def test_alleles_that_cross_are_cut_apart_and_the_commoner_stays():
    ways = {"A X9 Y9 B": 30, "A X9~1 Y9~1 B": 20, "A X9~1 Y9 B": 16, "A X9 Y9~1 B": 15}
    assert fold_bubbles(graph_of(ways), MIXED)[1] == 0 < cut_crossings(graph_of(ways), MIXED)[1]
    graph = clean(graph_of(ways), MIXED)
    assert graph.sequences.lengths.max() == 2018 and not graph.degree.any()


def test_unlike_ways_between_two_repeats_are_no_alleles():
    assert cut_crossings(graph_of({"A R200 X300 S200 B": 20, "C R200 Y300 S200 D": 20}), MIXED)[1] == 0


@pytest.mark.parametrize(("profile", "removed"), [(CLEAN, 0), (UNEVEN, 1), (MIXED, 1), (CHIMERIC, 1)])
def test_a_deep_primer_is_clipped_where_depth_cannot_vouch_for_it(profile, removed):
    assert clip_junk(graph_of({"A B": 20, "A T25": 50}), profile)[1] == removed


def test_of_two_equal_tips_one_stays():
    assert len(clean(graph_of({"A T25": 9, "A U25": 9}), UNEVEN)) == 1


def test_the_short_flanks_of_an_array_are_not_clipped_into_a_circle():
    assert (clean(graph_of({"L40 U300 U300 U300 R40": 20}), MIXED).degree == 0).sum() == 2


def test_of_two_stray_reads_at_the_end_of_a_deep_molecule_one_stays():
    assert len(clean(graph_of({"A": 50, "A T40": 1, "A U45": 1}), CLEAN)) == 1
