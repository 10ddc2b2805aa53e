"""What is believed and what is filtered, on reads whose faults are known."""

import dataclasses
import random
import re

import pytest
from engine import changed, dna, load, scattered
from piles import believed, called, laid, pile, sample
from twins import other_strand

from assembler.model.assembly import Contig, End, Repeat
from assembler.model.dataset import Dataset, Platform, ReadGroup
from assembler.model.draft import Draft
from assembler.model.purity import purity_of
from assembler.model.sequences import Sequences, encode
from assembler.model.variant import Variant
from assembler.restoration.layers import make_layers
from assembler.restoration.placement import Placer
from assembler.variants import engine
from assembler.variants.pore_errors import without_pore_errors

CONTIG = dna(300, 1) + "GCATTTGAC" + dna(300, 2)
OTHER = changed(CONTIG, *range(len(CONTIG)))


def mixed(share, changes, contig=CONTIG, depth=150, **options):
    return sample(contig, depth, lambda rng, *_: changes if rng.random() < share else {}, **options)


def filters(assembly):
    return {v.position: v.filters for v in assembly.variants}


def test_substitutions_and_indels_come_with_their_counts():
    reads = mixed(0.2, {150: OTHER[150], 305: "", 400: "+GGGG", **dict.fromkeys(range(470, 490), "")})
    found = called(CONTIG, reads)
    assert believed(found)[:2] == [(150, CONTIG[150], OTHER[150]), (302, "AT", "A")]
    assert [len(v.alt) - len(v.ref) for v in found.variants] == [0, -1, 4, -20]
    over = [r for r in reads if 56 <= r.start <= 145]
    with_alt = [sum(r.text[150 - r.start] == OTHER[150] for r in over if r.reverse == side) for side in (False, True)]
    first = found.variants[0]
    assert (first.depth, [first.alt_forward, first.alt_reverse]) == (len(over), with_alt)
    assert first.ref_forward + first.ref_reverse == len(over) - sum(with_alt)
    assert all(abs(v.share - 0.2) < 0.08 for v in found.variants) and purity_of(found).verdict == "mixed"


def test_neither_ranges_nor_threads_change_what_is_found(monkeypatch):
    reads = mixed(0.3, {203: OTHER[203], 305: "", 405: OTHER[405]})
    whole = believed(called(CONTIG, reads))
    monkeypatch.setattr(engine, "RANGE_COLUMNS", 203)
    monkeypatch.setattr(engine, "BATCH_SPANS", 10)
    assert believed(called(CONTIG, reads, threads=2)) == whole and len(whole) == 3


def test_alleles_at_the_origin_of_a_circle():
    circle = "AAAC" + CONTIG + "CG"
    reads = mixed(0.3, {1: "", len(circle) - 20: "A" if circle[-20] != "A" else "C"}, circle, circular=True)
    found = believed(called(circle, reads, circular=True))
    assert found[0] == (0, "AA", "A") and [position for position, *_ in found] == [0, len(circle) - 20]


@pytest.mark.parametrize(
    ("motif", "change", "share", "platform", "passes"),
    [
        ("CCTGG", "", 0.15, Platform.NANOPORE, False),
        ("GATCC", "", 0.15, Platform.NANOPORE, False),
        ("GATCC", "", 0.5, Platform.NANOPORE, True),
        ("GATCC", "A", 0.15, Platform.NANOPORE, True),
        ("GTTCC", "", 0.15, Platform.NANOPORE, False),
        ("GTTCC", "", 0.3, Platform.NANOPORE, True),
        ("GATCC", "", 0.15, Platform.HIFI, True),
    ],
)
def test_a_nanopore_s_slips_at_hard_places_are_filtered(motif, change, share, platform, passes):
    contig = CONTIG[:295] + "TCTCT" + motif + "TCTCT" + CONTIG[310:]
    reads = mixed(share, {302: change}, contig)
    (variant,) = called(contig, reads, (ReadGroup("long", 0, platform),)).variants
    assert (variant.passed, "motif" in variant.filters) == (passes, not passes and motif != "GTTCC")


def test_a_nanopore_s_allele_needs_both_strands_however_few_the_reads():
    variant = Variant(0, 302, "A", "AC", 0.33, 15, 5, 5, 5, 0, 70.0)
    assert without_pore_errors(variant, encode("AT" * 200)).filters == ("strand",)
    assert without_pore_errors(dataclasses.replace(variant, alt_reverse=2), encode("AT" * 200)).passed


def test_a_common_slip_at_a_methylated_site_is_left_in_doubt():
    variant = Variant(0, 20, "AG", "A", 0.32, 38, 13, 13, 6, 6, 70.0)
    assert without_pore_errors(variant, encode("AT" * 9 + "CCAGGGGG" + "AT" * 9)).is_undecided


def test_the_slips_of_a_run_are_not_believed_through_a_window_that_starts_beside_it():
    slip = Variant(0, 302, "AG", "A", 0.25, 240, 80, 70, 20, 40, 15.0, ("homopolymer",))
    assert engine._without_echoes([slip, dataclasses.replace(slip, quality=115.0, filters=())]) == (slip,)


def test_an_error_of_one_strand_is_filtered():
    reads = sample(CONTIG, 150, lambda rng, reverse, _: {200: OTHER[200]} if reverse and rng.random() < 0.4 else {})
    found = called(CONTIG, reads)
    assert filters(found) == {200: ("strand",)} and purity_of(found).verdict == "pure"


@pytest.mark.parametrize(("share", "expected"), [(0.4, ()), (0.12, ("strand",))])
def test_where_one_strand_was_read_only_a_large_share_is_believed(share, expected):
    reads = [dataclasses.replace(read, reverse=False) for read in mixed(share, {200: OTHER[200]})]
    found = called(CONTIG, reads)
    assert filters(found) == {200: expected} and found.detectable_share == 0.25


def test_an_error_near_read_ends_is_filtered():
    reads = sample(CONTIG, 150, lambda rng, _, start: {200: OTHER[200]} if 180 < start < 200 else {})
    assert filters(called(CONTIG, reads)) == {200: ("read_end",)}


def test_poor_calls_count_for_nothing():
    reads = mixed(0, {}) + [dataclasses.replace(read, quality=8) for read in mixed(1, {200: OTHER[200]}, depth=40)]
    assert called(CONTIG, reads).variants == ()


def test_overlapping_mates_count_once():
    pairs = [laid(CONTIG, 150 + i // 2, 100, i % 2 == 1, {200: OTHER[200]} if i < 24 else {}) for i in range(80)]
    (variant,) = called(CONTIG, pairs, paired=True).variants
    assert (variant.depth, variant.alt_forward, variant.alt_reverse) == (40, 6, 6)


def test_slips_are_judged_by_the_other_runs_of_the_sample():
    contig = "".join(f"{dna(70, i)}CAAAAAAG" for i in range(10)) + dna(70, 10)
    runs = [match.start() for match in re.finditer("A{6}G", contig)]
    noisy = called(contig, sample(contig, 150, lambda rng, *_: {at: "" for at in runs if rng.random() < 0.25}))
    assert believed(noisy) == [] and set(filters(noisy).values()) <= {("homopolymer",)}
    assert believed(called(contig, mixed(0.25, {runs[4]: ""}, contig))) == [(runs[4] - 1, "CA", "C")]


def test_an_error_at_every_site_of_a_motif_is_filtered_even_on_both_strands():
    contig = "".join(f"{dna(250, i)}CCAGG" for i in range(8)) + dna(100, 8)
    sites = [match.start() + 2 for match in re.finditer("CCAGG", contig)]

    def changes(rng, *_):
        return {at: "G" for at in sites if rng.random() < 0.2} | (
            {900: changed(contig[900], 0)} if rng.random() < 0.2 else {}
        )

    found = called(contig, sample(contig, 120, changes))
    assert [position for position, *_ in believed(found)] == [900]
    assert {own for position, own in filters(found).items() if position != 900} == {("motif",)}


def noisy_reads(contig, depth, rate, allele, seed=0):
    def changes(rng, *_):
        wrong = rng.sample(range(len(contig)), int(rate * len(contig)))
        errors = {at: rng.choice(["", "", "+" + rng.choice("ACGT"), changed(contig[at], 0)]) for at in wrong}
        return errors | (allele if rng.random() < 0.4 else {})

    return sample(contig, depth, changes, size=len(contig), circular=True, seed=seed)


def test_long_noisy_reads_show_an_allele_and_no_error():
    contig = dna(1500, 3)
    found = called(contig, noisy_reads(contig, 100, 0.1, {700: changed(contig[700], 0)}), circular=True)
    assert believed(found) == [(700, contig[700], changed(contig[700], 0))]
    assert 0.1 < found.detectable_share < 0.4


def test_each_read_group_has_its_own_rates():
    contig = dna(1200, 4)
    clean, noisy = sample(contig[:600], 100, lambda *_: {}), noisy_reads(contig, 60, 0.15, {})
    groups = ReadGroup("short", 0), ReadGroup("long", len(clean))
    assert believed(called(contig, clean + noisy, groups, circular=True)) == []


def test_differences_between_copies_are_filtered():
    reads = mixed(0.5, {200: OTHER[200], 400: OTHER[400]})
    repeat = Repeat("r", "dispersed", 0, 150, 250, 100, 2, 2, 2, None, None, "depth", False)
    assert filters(called(CONTIG, reads, repeats=(repeat,))) == {200: ("repeat",), 400: ()}

    copy = [laid(CONTIG, 140 + i % 30, 100, i % 4 < 2, {200: OTHER[200]}) for i in range(150)]
    assert "repeat" in filters(called(CONTIG, mixed(0, {}) + copy))[200]  # twice as deep as the rest

    loose = [dataclasses.replace(read, consumed=2) for read in mixed(1, {200: OTHER[200]}, depth=30, seed=1)]
    assert filters(called(CONTIG, mixed(0, {}) + loose)) == {200: ("repeat",)}


def test_the_end_of_a_contig_that_runs_into_an_open_repeat_is_filtered():
    contig = dna(1000, 6)
    assembly, reads = pile([contig], mixed(0.4, {at: changed(contig[at], 0) for at in (150, 700)}, contig, depth=60))
    segments = Sequences.of(map(encode, [contig[:60], contig[56:]]))
    graph = dataclasses.replace(assembly.graph, segments=segments, paths=((0, 2), (1,)))
    assembly = dataclasses.replace(assembly, graph=graph, contigs=(Contig(60, False, End.REPEAT, End.REPEAT),))
    assert filters(engine.with_variants(assembly, reads, Dataset.groups, 1)) == {150: ("repeat",), 700: ()}


def test_a_crowd_of_sites_in_a_long_contig_is_a_stray_copy():
    contig = dna(12_000, 5)
    changes = {at: changed(contig[at], 0) for at in (2000, *range(6000, 6240, 40))}
    found = called(contig, mixed(0.25, changes, contig, depth=60, size=400))
    assert [position for position, *_ in believed(found)] == [2000] and len(found.variants) == 7


def test_thin_reads_vouch_for_nothing():
    found = called(CONTIG, mixed(0, {}, depth=5))
    assert (found.detectable_share, purity_of(found).verdict) == (1, "unknown")


def aligned(major, texts, paired=False):
    """The variants of reads that asm's own aligner placed on `major`."""
    reads = load(texts, paired).reads
    placed = Placer(reads, 0.003, None, 1).place([Draft(encode(major))])
    layers = make_layers(placed.alignments, reads.sequences.lengths, placed.lengths)
    return engine.with_variants(dataclasses.replace(pile([major], [])[0], layers=layers), reads, Dataset.groups, 1)


@pytest.mark.parametrize(("lost", "gained"), [(2, 0), (6, 0), (10, 0), (25, 0), (700, 0), (0, 5), (0, 12), (0, 60)])
def test_an_indel_is_one_variant_whether_the_aligner_splits_it_or_gives_up(lost, gained):
    major = dna(2000, lost + gained)
    minor = major[:400] + dna(gained, 1) + major[400 + lost : 1500] + dna(gained, 2) + major[1500 + min(lost, 99) :]
    found = aligned(major, scattered(major, 90, 150, 1, 0.003) + scattered(minor, 30, 150, 2, 0.003))
    rebuilt = major
    for position, ref, alt in reversed(believed(found)):
        rebuilt = rebuilt[:position] + alt + rebuilt[position + len(ref) :]
    assert rebuilt == minor and [0.12 < v.share < 0.38 for v in found.variants if v.passed] == [True, True]


def test_chimeras_and_adapters_are_no_indels():
    major, rng = dna(2000, 1), random.Random(1)
    chimeras = [major[500:600] + major[at : at + 50] for at in rng.sample(range(700, 1900), 20)]
    adapters = [major[1000 - i : 1100] + dna(40, 2) for i in range(30)]
    assert believed(aligned(major, scattered(major, 60, 150, 1, 0.003) + chimeras + adapters)) == []


@pytest.mark.parametrize("turn", [str, other_strand])
def test_the_further_copies_of_an_array_that_ends_the_contig_are_no_insertion(turn):
    flank, unit = dna(1000, 1), dna(300, 2)
    assert believed(aligned(turn(flank + unit), scattered(flank + 6 * unit, 40, 150, 1, 0.003))) == []
