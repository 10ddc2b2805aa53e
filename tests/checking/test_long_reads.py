"""Checks of long reads, laid down by hand with the faults that real ones have."""

import random
from dataclasses import replace

import pytest
from clones import map_of
from engine import changed, dna
from piles import Laid, laid, pile

from assembler.checking.engine import check_sample
from assembler.checking.pile import Sample
from assembler.model.assembly import Contig, End
from assembler.model.dataset import Platform, ReadGroup
from assembler.model.sequences import Sequences
from assembler.model.variant import Variant
from assembler.output.purity import purity_figures

HEAD, TAIL = dna(499, 1) + "C", "G" + dna(699, 2)


def sample_of(contigs, reads, platform=Platform.NANOPORE, low=(), quality=4, edits=0, **fields):
    """A sample whose contigs are sure of all bases but the `low` ones."""
    assembly, reads = pile(contigs, reads, circular=True, detectable_share=0.05, **fields)
    calls = assembly.sequences.calls & 3 | 60 << 2
    calls[list(low)] = calls[list(low)] & 3 | quality << 2
    depths = [float((assembly.layers.contig == i).sum()) for i in range(len(contigs))]
    assembly = replace(
        assembly,
        sequences=Sequences(calls, assembly.sequences.offsets),
        contigs=tuple(Contig(depth, True, End.CIRCULAR, End.CIRCULAR) for depth in depths),
        layers=replace(assembly.layers, edits=assembly.layers.edits + edits),
        graph=replace(assembly.graph, paths=()),
        unconfirmed=(),
    )
    return Sample(assembly, reads, (ReadGroup("long", 0, platform),))


def whole(contig, count, changes=lambda i: {}, number=0):
    starts = random.Random(1).sample(range(100, 400), count)
    return [
        replace(laid(contig, at, len(contig), i % 2 == 1, changes(i)), contig=number) for i, at in enumerate(starts)
    ]


@pytest.mark.parametrize(
    ("platform", "run", "edits", "verdict"),
    [
        (Platform.NANOPORE, 8, 0, "differs"),
        (Platform.NANOPORE, 9, 0, "cannot tell"),
        (Platform.NANOPORE, 6, 70, "cannot tell"),
        (Platform.NANOPORE, 2, 70, "differs"),
        (Platform.NANOPORE, 2, 180, "cannot tell"),
        (Platform.HIFI, 9, 0, "differs"),
    ],
)
def test_an_error_that_noisy_reads_share_is_no_difference(platform, run, edits, verdict):
    contig = HEAD + "A" * (run - 1) + TAIL
    sample = sample_of([contig], whole(contig, 30), platform, edits=edits)
    assert check_sample(sample, map_of(HEAD + "A" * run + TAIL)).verdict == verdict


def test_a_long_run_matches_with_a_warning_if_the_reads_scatter_closely_around_its_length():
    contig = HEAD + "A" * 20 + TAIL

    def line(slips, expected=contig):
        reads = whole(contig, 30, lambda i: {505: slips[i % len(slips)]})
        return check_sample(sample_of([contig], reads, Platform.HIFI, low=[519]), map_of(expected)).line

    assert line(["", "A", "+A"]).endswith("of map.gb; the reads count 1 long run of one base only roughly")
    assert line(["A", "A", "+AAAAAAAA"]).startswith("cannot tell")
    assert line(["", "", "A"]).startswith("cannot tell")
    assert line(["", "A", "+A"], HEAD + "A" * 21 + TAIL).startswith("cannot tell")


def test_a_fair_base_confirms_the_map_but_does_not_contradict_it():
    sample = sample_of([HEAD + TAIL], whole(HEAD + TAIL, 30), low=[600], quality=25)
    maps = map_of(HEAD + TAIL), map_of(changed(HEAD + TAIL, 600))
    assert [check_sample(sample, own).verdict for own in maps] == ["matches", "cannot tell"]


def test_a_common_allele_that_is_nearly_believed_is_neither_pure_nor_a_match():
    contig = HEAD + "AAAA" + TAIL
    variant = Variant(0, 499, "CA", "C", 0.5, 30, 8, 7, 7, 8, 48.0, ("homopolymer",))
    for own, expected in (variant, ("cannot tell", "unknown")), (replace(variant, quality=15.0), ("matches", "pure")):
        sample = sample_of([contig], whole(contig, 30), variants=(own,))
        assert (check_sample(sample, map_of(contig)).verdict, purity_figures(sample.assembly)["verdict"]) == expected


def test_the_close_votes_beside_a_mixed_base_are_no_rows_of_their_own():
    contig = HEAD + TAIL
    variant = Variant(0, 499, "C", "T", 0.5, 30, 8, 7, 7, 8, 300.0)
    check = check_sample(sample_of([contig], whole(contig, 30), low=[497, 502], variants=(variant,)), map_of(contig))
    assert [row.kind for row in check.differences] == ["mixed"]


def test_a_rarer_clone_counts_though_reads_of_the_other_lie_on_it():
    insert = "T" + dna(298, 3) + "T"
    common, rare = HEAD + TAIL, HEAD + insert + TAIL
    strays = [Laid(100, common[100:], "M" * 400 + "D" * 300 + "M" * 700, i % 2 == 1) for i in range(4)]
    sample = sample_of([rare, common], whole(rare, 16) + strays + whole(common, 80, number=1))
    check = check_sample(sample, map_of(common))
    assert check.line == "mixed: at 500^501, insertion of 300 bases in 20% of the reads, by the depth of the contigs"
    assert [(row.reads_for, row.reads_against) for row in check.differences] == [(16, 84)]
    assert purity_figures(sample.assembly, check)["verdict"] == "mixed"


def test_dimers_whose_alignments_stop_a_little_apart_are_no_deletion():
    contig = HEAD + TAIL
    # Those that stop last have the longest tails, and so tell where the reads go on.
    reads = [
        Laid(100, contig[100:stop_of_read], ("M" * (stop - 100)).ljust(stop_of_read - 100, "S"), i % 2 == 1)
        for i, (stop, stop_of_read) in enumerate([(586, 900)] * 8 + [(600, 900)] + [(614, 1200)] * 5)
    ]
    assert check_sample(sample_of([contig], reads + whole(contig, 30)), map_of(contig)).verdict == "matches"
