"""Checks of assembled reads, whose faults are known."""

from dataclasses import replace

import pytest
from clones import PLASMID as P
from clones import checked, map_of, ring, rows, sample_of
from engine import changed, dna, pairs, tiled
from twins import other_strand

from assembler.checking.engine import check_sample
from assembler.model.assembly import Repeat
from assembler.model.dataset import Platform, ReadGroup
from assembler.model.sequences import Sequences
from assembler.output.purity import purity_figures


@pytest.fixture(scope="module")
def clone():
    return sample_of(ring(P))


def near(found, expected, slack=4):
    """Whether the rows are those expected, but for the few bases by which chance lets an event slide."""
    return len(found) == len(expected) and all(
        a[0] == b[0] and abs(a[1] - b[1]) <= slack and abs(a[2] - b[2]) <= slack
        for a, b in zip(found, expected, strict=True)
    )


@pytest.mark.parametrize("circular", [True, False, None])
def test_a_circle_matches_from_any_start_on_either_strand(clone, circular):
    for text in P, P[1234:] + P[:1234], other_strand(P[7:] + P[:7]):
        check = check_sample(clone, map_of(text, circular=circular))
        assert (check.line, check.differences) == ("matches: all 3,000 bases of map.gb", ())
        assert check.map.records[0].circular and len(check.notes) == (not circular)


@pytest.mark.parametrize("flip", [str, other_strand])
def test_a_substitution_has_its_bases_and_all_its_reads(clone, flip):
    record = changed(flip(P), 800)
    check = check_sample(clone, map_of(record))
    (row,) = check.differences
    assert (row.kind, row.start, row.expected, row.found) == ("substitution", 800, record[800], flip(P)[800])
    assert (row.reads_for, row.reads_against) == (25, 0)
    assert check.line == f"differs: at 801, {row.expected}>{row.found}"


@pytest.mark.parametrize(
    ("contig", "expected"),
    [
        (P[:400] + P[2600:], ("deletion", 400, 2600)),
        (P[300:2500], ("deletion", 2500, 3300)),
        (P[:900] + dna(700, 1) + P[900:], ("insertion", 900, 900)),
        (P[:900] + dna(700, 1) + P[1300:], ("insertion", 900, 1300)),
        (P[:900] + other_strand(P[900:1700]) + P[1700:], ("inversion", 900, 1700)),
        (P[200:2700] + other_strand(P[2700:] + P[:200]), ("inversion", 2700, 3200)),
        (P[:960] + P[900:], ("duplication", 900, 960)),
        (P[20:] + P[:20] + P[2970:] + P[:20], ("duplication", 2970, 3020)),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_large_event_is_one_row(contig, expected):
    check = checked(ring(contig))
    assert check.verdict == "differs" and near(rows(check), [expected]), check.differences
    assert check.differences[0].reads_for >= 5 and check.differences[0].reads_against == 0


def test_a_substitution_within_an_inversion_has_its_own_row():
    check = checked(ring(P[:900] + other_strand(changed(P, 1200)[900:1700]) + P[1700:]))
    assert near(rows(check), [("inversion", 900, 1700), ("substitution", 1200, 1201)])
    assert (check.differences[1].found, check.differences[1].reads_for) == (changed(P, 1200)[1200], 25)


def test_a_circle_that_the_reads_do_not_close_is_no_match():
    check = checked(tiled(P[1000:] + P[:1000]))
    assert check.verdict == "cannot tell" and rows(check) == [("not covered", 999, 1001)]
    assert "a contig ends here" in check.reason


def test_a_fragmented_assembly_lists_its_gaps_and_its_differences():
    check = checked(tiled(P[100:1400]) + tiled(changed(P, 2000)[1600:2900]))
    assert rows(check) == [("not covered", 1399, 1601), ("substitution", 2000, 2001), ("not covered", 2899, 3101)]
    assert check.line.startswith("differs: at 2001") and check.line.endswith("; also 2 unsettled places")


def test_a_linear_record_needs_no_closing_and_may_be_part_of_a_contig(clone):
    line = sample_of(tiled(P))
    assert check_sample(line, map_of(P, circular=None)).verdict == "matches"
    assert rows(check_sample(line, map_of(changed(P, 2), circular=None))) == [("substitution", 2, 3)]
    assert rows(check_sample(line, map_of(P + "ACGTA", circular=None))) == [("not covered", 2999, 3005)]
    for sample in line, clone:
        check = check_sample(sample, map_of(P[500:1500], circular=False))
        assert check.line == "matches: all 1,000 bases of map.gb; 2,000 bases beyond its ends were not checked"
    # A record that may be the whole plasmid has an insertion at its origin.
    assert check_sample(clone, map_of(P[500:1500], circular=None)).differences[0].kind == "insertion"
    assert check_sample(clone, map_of(P[:2900], circular=False)).differences[0].kind == "insertion"


def test_a_contig_that_leaves_the_map_differs():
    check = checked(tiled(P[:2000] + dna(400, 5)), map_of(P, circular=False))
    assert check.verdict == "differs" and "insertion of at least" in check.reason


def test_too_few_reads_are_no_match_and_no_difference(clone):
    layers = clone.assembly.layers
    on_site = (layers.start < 1500) & (layers.stop > 1400)
    kept = ~on_site | (layers.layer < 2)
    thin = replace(
        clone, assembly=replace(clone.assembly, layers=replace(layers, stop=layers.stop * kept + layers.start * ~kept))
    )
    contig = clone.assembly.sequences.text(0)
    for record in contig, changed(contig, 1450):
        check = check_sample(thin, map_of(record))
        assert check.verdict == "cannot tell" and "too few reads" in check.reason


def test_noisy_reads_must_be_deeper():
    sample = sample_of(ring(P, step=14))
    noisy = replace(sample, groups=(ReadGroup("all", 0, Platform.NANOPORE),))
    assert check_sample(sample, map_of(P)).verdict == "matches"
    check = check_sample(noisy, map_of(P))
    assert rows(check) == [("not covered", 0, 3000)] and sum(n for _, n in check.read_lengths) == len(sample.reads)


def test_a_poor_base_cannot_tell_whether_it_agrees_or_not(clone):
    calls = clone.assembly.sequences.calls.copy()
    calls[700] = calls[700] & 3 | 12 << 2
    poor = replace(clone, assembly=replace(clone.assembly, sequences=Sequences.of([calls])))
    contig = clone.assembly.sequences.text(0)
    for record in contig, changed(contig, 700):
        check = check_sample(poor, map_of(record))
        assert (check.verdict, rows(check)) == ("cannot tell", [("not covered", 700, 701)])
    assert check.differences[0].found == contig[700] and "low quality" in check.reason


@pytest.mark.parametrize(("probability", "verdicts"), [(0.99, ["matches", "differs"]), (0.9, ["cannot tell"] * 2)])
def test_a_repeat_counts_only_if_its_copies_are_sure(probability, verdicts):
    unit = dna(25, 4)
    sample = sample_of(ring(P[:1000] + unit * 3 + P[1000:]))
    contig = sample.assembly.sequences.text(0)
    start = max(contig.find(unit * 3), contig.find(other_strand(unit) * 3))
    array = Repeat("r", "tandem", 0, start, start + 75, 25, 3, 2, 4, probability, 3, "depth", True)
    sample = replace(sample, assembly=replace(sample.assembly, repeats=(array,)))
    assert [check_sample(sample, map_of(P[:1000] + unit * n + P[1000:])).verdict for n in (3, 4)] == verdicts


@pytest.mark.parametrize("minor_is_map", [False, True])
@pytest.mark.parametrize(
    ("other", "place"),
    [
        (changed(P, 1500), (1500, 1501)),
        (P[:1500] + P[1503:], (1500, 1503)),
        (P[:1500] + P[1530:], (1500, 1530)),
        (P[:1000] + P[2000:], (1000, 2000)),
        (P[:1000] + dna(800, 2) + P[1000:], (1000, 1000)),
        (P[:1000] + other_strand(P[1000:1800]) + P[1800:], (1000, 1800)),
    ],
    ids=["substitution", "indel", "short deletion", "deletion", "insertion", "inversion"],
)
def test_a_mixture_is_one_mixed_row(other, place, minor_is_map):
    major, minor = (other, P) if minor_is_map else (P, other)
    check = checked(ring(major, 2) + ring(major, 5) + ring(minor, 9))
    on_map = [row for row in rows(check) if row[1] is not None]  # the inserted bases may be a contig too
    assert check.verdict == "mixed" and near(on_map, [("mixed", *place)], 8), check.differences
    assert check.differences[0].share == pytest.approx(0.85 if minor_is_map else 0.15, abs=0.08)


def test_an_even_mixture_in_pairs_is_no_match():
    check = checked(pairs(P, 40, 1, circular=True) + pairs(P[:1000] + P[2000:], 40, 2, circular=True), paired=True)
    assert check.verdict == "mixed", check.differences


@pytest.mark.parametrize(
    "other", [P[:1000] + P[1025:], P[:1000] + dna(60, 2) + P[1000:]], ids=["deletion", "insertion"]
)
def test_a_mixture_that_breaks_the_contig_is_still_mixed(other):
    sample = sample_of(ring(P) + ring(other))
    check = check_sample(sample, map_of(P))
    assert not sample.assembly.contigs[0].circular and check.verdict == "mixed"
    assert [row.share for row in check.differences if row.share and row.start] == [pytest.approx(0.5, abs=0.15)]


def test_a_drop_in_depth_between_direct_repeats_is_no_match():
    """Molecules that have recombined between them have no junction of their own."""
    whole, lost = P[:500] + P[2500:2700] + P[500:], P[:500] + P[2500:]
    assert checked(pairs(whole, 100, 1, 150, circular=True), whole, paired=True).verdict == "matches"
    check = checked(
        pairs(whole, 70, 1, 150, circular=True) + pairs(lost, 30, 2, 150, circular=True), whole, paired=True
    )
    assert check.verdict == "cannot tell" and "perhaps a deletion between two repeats" in check.reason


def test_stray_chimeras_are_no_mixture():
    chimeras = [P[1000:1060] + P[at : at + 40] for at in range(1500, 2500, 100)]
    assert checked(ring(P) + chimeras).verdict == "matches"


@pytest.mark.parametrize(("tail", "verdict"), [("CTGTCTCTTATACACATCTCCGAGCCC", "matches"), (dna(27, 1), "mixed")])
def test_adapters_before_reads_of_one_place_are_no_mixture(tail, verdict):
    reads = [other_strand(tail) + P[1000 : 1070 + i] for i in range(4)]
    assert checked(ring(P, 2) + reads[:2] + list(map(other_strand, reads[2:]))).verdict == verdict


def test_a_thin_contig_is_not_said_to_be_absent():
    sample = sample_of(tiled(P[20:], step=50))
    check = check_sample(replace(sample, groups=(ReadGroup("long", 0, Platform.NANOPORE),)), map_of(P, circular=False))
    assert "3,000 bases not covered: too few reads cover it" in check.line


def test_a_library_may_be_mixed_where_the_map_is_ambiguous():
    assert checked(ring(P, 2) + ring(changed(P, 1500), 9), P[:1500] + "N" + P[1501:]).verdict == "matches"


def test_each_record_needs_its_contig_and_each_contig_its_record():
    second = dna(2000, 12)
    both = sample_of(ring(P) + ring(second))
    assert check_sample(both, map_of(second, P)).line == "matches: all 5,000 bases of map.gb"
    assert check_sample(both, map_of(P)).line == "mixed: a circle of 2,000 bases is not in the map"
    check = check_sample(both, map_of(P, second, dna(500, 13)))
    assert check.line == "cannot tell: at p3 1..500, 500 bases not covered: no contig holds it"
    assert check_sample(both, map_of(dna(500, 13))).line.startswith("differs: a circle of 3,000 bases is not in")


def test_a_thin_contig_is_only_noted():
    check = checked(ring(P, 1) * 3 + ring(dna(2000, 12), 14))
    assert check.verdict == "matches" and "leaves out 1 thin contig" in check.notes[0]


def test_circles_of_one_backbone_are_a_mixture_even_with_no_map():
    assembly = sample_of(ring(P) + ring(dna(2000, 3))).assembly
    assert purity_figures(assembly)["verdict"] == "pure"
    (shared,), (own,) = assembly.graph.paths
    clones = replace(assembly, graph=replace(assembly.graph, paths=((shared, own), (own ^ 1,))))
    assert purity_figures(clones)["statement"].endswith("of their sequence (by depth, contig_1 50%, contig_2 50%).")
