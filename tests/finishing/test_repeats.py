"""Repeats longer than any read: their counts, their bases, and when they are left open."""

import pytest
from engine import arrays, assemble, changed, dna, is_exactly, lies_in, load, pairs, scattered, texts, tiled
from twins import other_strand

from assembler.errors import AsmError
from assembler.model.assembly import End
from assembler.model.sequences import Sequences, encode
from assembler.tuples.lookup import TupleIndex

LEFT, RIGHT, MIDDLE, UNIT = dna(3000, 1), dna(3000, 2), dna(1500, 3), dna(500, 4)


def is_true_and_has_both_flanks(assembly, target):
    """Whether every contig is a piece of the target, and nearly all of LEFT and of RIGHT is in one."""
    found = texts(assembly)
    has_flanks = all(any(lies_in(flank[200:-200], text) for text in found) for flank in (LEFT, RIGHT))
    return has_flanks and all(lies_in(text, target) for text in found)


@pytest.mark.parametrize(
    ("figure", "amounts"),
    [
        ("AAGACGTAGACTGACGTAGACTGACA", {"AAG": 1, "AGA": 3, "GAC": 5, "ACG": 2, "ACT": 2, "TGA": 2, "ACA": 1}),
        ("AAGACGTAGACGTAGAC", {"AAG": 1, "AGA": 3, "GAC": 3, "ACG": 2, "TAG": 2}),
    ],
    ids=["figure 28", "figure 29"],
)
def test_the_graphs_of_li_2008(figure, amounts):
    """Its graphs have 3-base tuples on one strand, where ACG and CGT differ. So a block stands for each edge and node.

    Reads span seven edges, which is less than the repeat, and there is no baseline but the coverage given.
    """
    edges = [figure[i : i + 3] for i in range(len(figure) - 2)]
    target = "".join(dna(60, edge) + dna(40, edge[1:]) for edge in edges)
    dataset = load(tiled(target, 700, 5), coverage=140)
    assembly = assemble(dataset)
    assert is_exactly(assembly, target)
    assert (assembly.best_traversal_amount == assembly.traversed_amount).all()
    index = TupleIndex(dataset.tuples.keys, dataset.tuples.size)
    for edge, amount in amounts.items():
        row = index.runs(Sequences.of([encode(dna(60, edge))]), 1).tuple_id[0] >> 1
        assert assembly.best_traversal_amount[row] == amount


@pytest.mark.parametrize("copies", [2, 2.4, 5, 11])
def test_depth_counts_whole_and_part_copies(copies):
    target = LEFT + (UNIT * 12)[: round(copies * len(UNIT))] + RIGHT
    assembly = assemble(tiled(target))
    assert is_exactly(assembly, target)
    (array,) = arrays(assembly)
    assert (array.unit_length, array.evidence, array.resolved) == (500, "depth", True)
    assert array.copies == pytest.approx(copies, abs=0.02) and array.probability > 0.9
    assert assembly.traversed_amount.max() == assembly.best_traversal_amount.max() == -(-copies // 1)


@pytest.mark.parametrize("turn", range(0, 6000, 1000))
def test_an_array_on_a_circle_has_its_length_wherever_the_walk_began(turn):
    circle = LEFT + UNIT * 4 + MIDDLE
    circle = circle[turn:] + circle[:turn]
    assert is_exactly(assemble(tiled(circle, circular=True)), circle, circular=True)


def test_a_high_copy_plasmid_is_one_circle():
    plasmid = dna(2000, 7)
    assembly = assemble(tiled(LEFT + RIGHT) + tiled(plasmid, circular=True) * 12)
    assert [(len(t), c.circular) for t, c in zip(texts(assembly), assembly.contigs, strict=True)] == [
        (6000, False),
        (2000, True),
    ]


@pytest.mark.parametrize(
    "sites",
    [
        [(170, 400), (230, 480), (450, 480), (340, 420), (20, 300), (160, 420), (40, 110)],
        [(60, 370), (170, 320), (10, 30), (100, 430), (310, 380), (240, 480), (20, 210)],
    ],
)
def test_each_difference_is_put_in_its_own_copy(sites):
    """No walk gets through these, and climbing alone stops at a wrong order."""
    target = LEFT + "".join(changed(UNIT, *at) for at in sites) + RIGHT
    assembly = assemble(pairs(target, 100, 1), paired=True)
    (array,) = arrays(assembly)
    assert lies_in(texts(assembly)[0][50:-50], target) and len(texts(assembly)) == 1
    assert (round(array.copies), array.unphased) == (7, ())


def test_a_difference_that_no_fragment_can_place_is_unphased():
    target = LEFT + UNIT * 2 + changed(UNIT, 250) + UNIT * 2 + RIGHT
    assembly = assemble(tiled(target))
    (array,), (contig,) = arrays(assembly), texts(assembly)
    assert len(contig) == len(target) and array.resolved
    truth = target if contig.startswith(LEFT) else other_strand(target)
    common = (UNIT if contig.startswith(LEFT) else other_strand(UNIT)) * 5
    (site,) = [3000 + i for i in range(2500) if contig[3000 + i] != common[i]]
    assert any(start <= site < stop for start, stop in array.unphased)
    assert sum(a != b for a, b in zip(contig, truth, strict=True)) <= 2


def test_a_copy_with_a_cluster_of_differences_is_still_counted():
    target = LEFT + UNIT * 2 + changed(UNIT, 250, 253, 257, 260, 264, 266) + UNIT * 2 + RIGHT
    assert [len(text) for text in texts(assemble(tiled(target)))] == [len(target)]


def test_near_copies_inside_a_unit_keep_their_own_bases():
    inner = dna(50, 11) + "A" + dna(40, 12)
    unit = UNIT[:250] + inner[:44] + dna(20, 13) + inner + UNIT[250:] + changed(inner, 50) + dna(200, 14)
    target = LEFT + unit * 3 + RIGHT
    assert is_exactly(assemble(tiled(target, 200, 4)), target)


def test_slips_in_a_microsatellite_of_the_unit_do_not_hide_the_array():
    unit, slipped = (UNIT[:250] + "GATCCTAG" * n + UNIT[250:] for n in (7, 6))
    target = LEFT + unit * 8 + RIGHT
    assert is_exactly(assemble(tiled(target, 150, 3) + tiled(slipped, 150, 3)[110:130:4]), target)


@pytest.mark.parametrize("differences", [(30, 270), (60,), (290, 300)])
def test_a_short_unit_whose_copies_differ_is_not_taken_for_two_arrays(differences):
    target = LEFT + changed(UNIT[:43] * 8, *differences) + RIGHT
    assembly = assemble(pairs(target, 80, 1, 150), paired=True)
    (array,) = arrays(assembly)
    assert array.copies_low - 0.2 <= 8 <= array.copies_high + 0.2


def test_noisy_reads_of_identical_copies_leave_no_false_difference():
    target = LEFT + dna(1500, 8) * 3 + RIGHT
    (contig,) = texts(assemble(scattered(target, 25, 600, 1, errors=0.02)))
    assert lies_in(LEFT[-100:] + dna(1500, 8) * 3 + RIGHT[:100], contig)


def test_an_uncertain_count_ends_the_contig_until_the_user_gives_it():
    unit = dna(150, 9)
    target = LEFT + unit * 14 + RIGHT
    dataset = load(scattered(target, 25, 100, 2))
    assembly = assemble(dataset)
    (array,) = arrays(assembly)
    assert not array.resolved and array.probability < 0.9 and array.copies_low <= 14 <= array.copies_high
    assert len(assembly.contigs) == 2 and all(lies_in(text, target) for text in texts(assembly))
    assert all(End.UNCERTAIN_COPIES in (c.left_end, c.right_end) for c in assembly.contigs)

    told = assemble(dataset, copies=((array.name, 14),))
    assert lies_in(target[100:-100], texts(told)[0]) and arrays(told)[0].evidence == "user"
    assert len(assemble(dataset, repeat_confidence=0.05).contigs) == 1
    with pytest.raises(AsmError, match="no tandem repeat has that name"):
        assemble(dataset, copies=(("r1_0000", 2),))


def test_with_no_baseline_it_says_so_and_takes_the_coverage():
    target = LEFT[:60] + UNIT * 4 + RIGHT[:60]
    dataset = load(tiled(target))
    assembly = assemble(dataset)
    assert not arrays(assembly)[0].resolved and any("--coverage" in note for note in assembly.notes)
    assert is_exactly(assemble(dataset, coverage=25.0), target)
    assert is_exactly(assemble(dataset, genome_size=len(target)), target)


def test_an_array_may_end_the_molecule():
    target = LEFT + UNIT * 3 + UNIT[:200]
    assert is_exactly(assemble(tiled(target)), target)


def test_two_copies_with_one_possible_order_are_joined():
    target = LEFT + UNIT + MIDDLE + UNIT + RIGHT
    assembly = assemble(tiled(target))
    assert is_exactly(assembly, target)
    assert [(r.kind, r.copies, r.evidence, r.resolved) for r in assembly.repeats] == [
        ("dispersed", 2, "depth", True)
    ] * 2


def test_a_loop_deeper_than_its_flanks_is_not_taken_for_one_copy():
    """This is an array of two and a third copies, whose reads happen to be thin."""
    target = LEFT + (UNIT + MIDDLE) * 2 + UNIT + RIGHT
    reads = tiled(target, step=4)
    assembly = assemble([read for i, read in enumerate(reads) if not (lies_in(read, MIDDLE) and i % 4 == 0)])
    assert is_true_and_has_both_flanks(assembly, target)


def test_three_copies_are_left_open_with_both_orders_as_alternates():
    other = dna(1500, 10)
    orders = [LEFT + UNIT + a + UNIT + b + UNIT + RIGHT for a, b in ((MIDDLE, other), (other, MIDDLE))]
    assembly = assemble(tiled(orders[0]))
    assert all(lies_in(text, order) for text in texts(assembly) for order in orders)
    assert [(r.copies, r.resolved) for r in assembly.repeats] == [(3, False)]
    assert sorted(text for text, _ in assembly.alternates) == sorted(min(o, other_strand(o)) for o in orders)


def test_pairs_do_not_bridge_two_flanks_by_one_copy_of_a_repeat():
    target = LEFT + (dna(200, 15) + dna(250, 16) * 2 + dna(150, 17)) * 2 + RIGHT
    assembly = assemble(pairs(target, 60, 1, 150), paired=True)
    assert is_true_and_has_both_flanks(assembly, target)
    assert all(len(scaffold.vertices) == 1 for scaffold in assembly.scaffolds)


@pytest.mark.parametrize("circular", [False, True])
def test_a_long_palindrome_is_crossed_once(circular):
    target = LEFT + UNIT + other_strand(UNIT) + MIDDLE + UNIT[:60] + RIGHT
    assert is_exactly(assemble(tiled(target, circular=circular)), target, circular)


def test_two_arrays_close_together_are_not_taken_for_one():
    target = LEFT + UNIT[:300] * 3 + dna(150, 18) + dna(302, 19) * 2 + RIGHT
    assert is_true_and_has_both_flanks(assemble(tiled(target)), target)


def test_a_thin_loop_is_not_taken_for_a_rare_allele():
    target = LEFT + UNIT[:300] + dna(38, 20) + UNIT[:300] + RIGHT
    reads = tiled(target, 600, 40)
    thinned = [read for i, read in enumerate(reads) if i % 3 == 0 or not lies_in(dna(38, 20)[:20], read)]
    shortcuts = [LEFT[-200:] + UNIT[:300] + RIGHT[:100]] * 2
    assert is_true_and_has_both_flanks(assemble(thinned + shortcuts), target)


def test_pairs_inside_an_open_array_do_not_close_it():
    """A flank too short to count from leaves both contigs with a turn of the array at their ends."""
    shared = dna(500, 21)
    target = LEFT + shared + MIDDLE + (UNIT[:300] * 6)[:1600] + dna(200, 22) + shared + RIGHT + shared + dna(1500, 23)
    assert is_true_and_has_both_flanks(assemble(pairs(target, 60, 2, 150), paired=True), target)


def test_pairs_count_a_loop_inside_the_unit_and_depth_counts_the_units():
    inner = dna(130, 24)
    unit = dna(700, 25) + inner + dna(25, 26) + inner + dna(700, 27)
    target = LEFT + unit * 3 + RIGHT
    (contig,) = texts(assemble(pairs(target, 60, 3), paired=True))
    assert lies_in(target[50:-50], contig)


def test_an_inverted_repeat_gives_both_isomers():
    isomers = [LEFT + UNIT + middle + other_strand(UNIT) for middle in (MIDDLE, other_strand(MIDDLE))]
    assembly = assemble(tiled(isomers[0], circular=True))
    assert [(r.kind, r.copies) for r in assembly.repeats] == [("inverted", 2)]
    assert [(len(text), circular) for text, circular in assembly.alternates] == [(len(isomers[0]), True)] * 2
    assert all(any(lies_in(text, isomer * 2) for text, _ in assembly.alternates) for isomer in isomers)


def test_an_inverted_repeat_is_listed_once_although_a_third_place_shares_a_stretch():
    repeat = dna(1200, 28) + UNIT[:40] + dna(900, 29)
    circle = LEFT + UNIT[:40] + RIGHT + repeat + MIDDLE + other_strand(repeat)
    (listed,) = assemble(tiled(circle, circular=True)).repeats
    assert (listed.kind, listed.copies) == ("inverted", 2) and abs(listed.unit_length - len(repeat)) < 10


def test_an_array_that_is_read_too_thinly_keeps_the_copies_that_its_reads_show():
    array = (UNIT[:300] * 3)[:635]
    reads = tiled(LEFT + array + RIGHT, step=2)
    reads = [read for i, read in enumerate(reads) if i % 5 < 2 or not lies_in(read, array)]
    assert is_exactly(assemble(reads), LEFT + array + RIGHT)
