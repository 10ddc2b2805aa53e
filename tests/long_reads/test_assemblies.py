"""Whole assemblies of long reads, alone and with short ones, with no database."""

import pytest
from engine import arrays, dna, is_exactly, lies_in, scattered, texts, tiled
from long_runs import assemble_long, sequenced, sheared
from twins import other_strand

from assembler.model.assembly import End

PLASMID = dna(3_000, 1)


def ends(assembly):
    return {end for contig in assembly.contigs for end in (contig.left_end, contig.right_end)}


@pytest.mark.parametrize("lengths", [(1_000, 2_000), (3_000, 3_000), (5_500, 6_000), (2_000, 14_000)])
def test_a_plasmid_is_one_turn_however_often_its_reads_go_round(lengths):
    host = [dna(2_500, seed) for seed in range(10, 14)]
    assert is_exactly(assemble_long(sequenced(sheared(PLASMID, 50, lengths) + host)), PLASMID, circular=True)


def test_noisy_reads_give_the_same_bases_on_any_number_of_threads():
    target = dna(12_000, 2)
    reads = sequenced(sheared(target, 35, (2_000, 5_000)), errors=0.07)
    one, two = (assemble_long(reads, threads=threads) for threads in (1, 2))
    assert is_exactly(one, target, circular=True) and (one.sequences.calls == two.sequences.calls).all()


def test_a_vector_keeps_its_terminal_repeats_and_its_operators():
    repeat = dna(600, 2)
    target = dna(1_000, 3) + repeat + dna(900, 4) + dna(42, 5) * 7 + dna(900, 6) + repeat
    assembly = assemble_long(sequenced(sheared(target, 40, (2_500, 4_200))))
    assert is_exactly(assembly, target, circular=True) and all(r.resolved for r in assembly.repeats)


def test_two_clones_of_one_backbone_are_two_circles_with_their_shares():
    clones = PLASMID + dna(1_500, 2), PLASMID + dna(900, 3)
    molecules = [sheared(clone, depth, (len(clone),) * 2) for clone, depth in zip(clones, (21, 49), strict=True)]
    assembly = assemble_long(sequenced(molecules[0] + molecules[1]))
    assert [len(text) for text in texts(assembly)] == [4_500, 3_900] and ends(assembly) == {End.CIRCULAR}
    assert all(lies_in(text, 2 * clone) for text, clone in zip(texts(assembly), clones, strict=True))
    assert "contig_1 30%, contig_2 70%" in assembly.notes[0]


def test_an_amplicon_stays_linear_beside_its_chimeras_and_folds():
    amplicon = dna(900, 2)
    assembly = assemble_long(sequenced([amplicon] * 200 + [amplicon * 2] * 6 + [amplicon + other_strand(amplicon)] * 3))
    assert is_exactly(assembly, amplicon) and ends(assembly) == {End.TERMINUS}


def test_a_phage_with_terminal_repeats_stays_linear():
    target = (core := dna(12_000, 2)) + core[:1_500]
    assembly = assemble_long(sequenced(sheared(target, 40, (2_500, 5_000), circular=False)))
    assert is_exactly(assembly, target) and [r.kind for r in assembly.repeats] == ["terminal"] * 2


def test_a_small_plasmid_survives_beside_a_chromosome():
    chromosome = dna(30_000, 2)
    reads = sheared(chromosome, 20, (3_000, 6_000)) + sheared(PLASMID, 8, (3_000, 3_000))
    assembly = assemble_long(sequenced(reads))
    assert assembly.sequences.lengths.tolist() == [30_000, 3_000] and ends(assembly) == {End.CIRCULAR}


def test_an_array_longer_than_the_reads_is_counted_from_depth():
    target = dna(25_000, 2) + dna(2_500, 3) * 4
    reads = sequenced(sheared(target, 50, (1_200, 2_000)))
    assembly = assemble_long(reads)
    (array,) = arrays(assembly)
    assert is_exactly(assembly, target, circular=True)
    assert (array.unit_length, round(array.copies), array.evidence) == (2_500, 4, "depth")
    assert assemble_long(reads, copies=((array.name, 6),)).sequences.lengths.tolist() == [40_000]


def test_thin_long_reads_bridge_the_short_reads_repeats_and_leave_them_the_bases():
    repeat = dna(1_200, 2)
    target = "".join(dna(4_000, seed) + repeat for seed in (3, 4, 5))
    long = sequenced(sheared(target, 8, (4_000, 7_000)), errors=0.07)
    assembly = assemble_long(long, tiled(target, circular=True))
    assert is_exactly(assembly, target, circular=True)
    assert {b.kind for b in assembly.bridges if b.fate == "applied"} == {"long_reads"}


def test_a_bridge_from_one_very_noisy_read_gets_the_short_reads_bases():
    repeat, (a, b, c) = dna(2_500, 2), (dna(4_000, seed) for seed in (3, 4, 5))
    long = sequenced([a + repeat + b, a[500:] + repeat + b, b + repeat + c, b[500:] + repeat + c], errors=0.17)
    target = a + repeat + b + repeat + c + repeat + dna(2_000, 6)
    contig = max(texts(assemble_long(long, tiled(target))), key=len)
    assert len(contig) > 16_000 and lies_in(contig, target)


def test_a_deep_plasmid_that_passes_for_a_repeat_is_closed_by_long_reads():
    shared = dna(800, 2)
    chromosome, plasmid = dna(20_000, 3) + shared + dna(9_000, 4) + shared, dna(2_500, 5) + shared
    long = sequenced(sheared(chromosome, 10, (4_000, 7_000)) + sheared(plasmid, 20, (3_300, 3_300)), errors=0.05)
    assembly = assemble_long(long, tiled(chromosome, circular=True) + 2 * tiled(plasmid, circular=True))
    assert assembly.sequences.lengths.tolist() == [30_600, 3_300] and ends(assembly) == {End.CIRCULAR}


def test_thin_short_reads_correct_an_error_that_all_long_reads_share():
    target = dna(3_000, 2) + "A" * 10 + dna(3_000, 3)
    long = sequenced(sheared(target.replace("A" * 10, "A" * 9), 30, (2_000, 4_000)))
    assert is_exactly(assemble_long(long, scattered(target, 7, 150, 1)), target, circular=True)


@pytest.mark.parametrize("reads", [[PLASMID], [dna(3_000, seed) for seed in range(5)], ["AC" * 2_000] * 5])
def test_reads_that_do_not_overlap_give_nothing_and_a_note(reads):
    assembly = assemble_long(reads)
    assert not assembly.contigs and assembly.notes[0].startswith("Nothing to assemble")
