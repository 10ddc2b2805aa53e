"""The faults of real libraries, one a test: uneven depth, mixtures, backgrounds, chimeras and molecules' ends."""

import random
from dataclasses import replace

import pytest
from engine import arrays, assemble, changed, dna, is_exactly, lies_in, load, miscalled, pairs, scattered, texts, tiled
from twins import other_strand

from assembler.model.assembly import End
from assembler.model.dataset import ReadGroup
from assembler.reads.ends import ADAPTERS

A, B, C, D = (dna(3000, seed) for seed in "abcd")


def substituted(text, rate, seed):
    return changed(text, *random.Random(seed).sample(range(len(text)), round(rate * len(text))))


def uneven(target, seed, length=100):
    """Depth swings from 15 to 400, every 600 bases."""
    rng = random.Random(seed)
    depths = [rng.choice([1, 2, 4, 8, 16]) for _ in range(len(target) // 600 + 2)]
    return [read for i, read in enumerate(tiled(target, length, 5)) for _ in range(depths[i // 120])]


def host(seed, size=60_000, depth=2):
    return scattered(dna(size, seed), depth, 100, seed)


def test_errors_are_measured_for_each_read_group_and_not_from_a_background():
    good, poor = scattered(A + B, 30, 100, 1, errors=0.002), scattered(A + B, 30, 100, 2, errors=0.015)
    dataset = load(good + poor + host(3, 300_000, 1))
    profile = assemble(replace(dataset, groups=(ReadGroup("good", 0), ReadGroup("poor", len(good))))).profile
    assert dataset.estimates.error_rate > 0.02
    assert [(g.name, g.rate) for g in profile.groups] == [
        ("good", pytest.approx(0.002, rel=0.3)),
        ("poor", pytest.approx(0.015, rel=0.3)),
    ]
    assert profile.groups[1].insertions == pytest.approx(0.005, rel=0.3)


def test_errors_are_measured_along_the_read():
    rng = random.Random(1)
    reads = [read[:70] + miscalled(read[70:], 0.03, rng) for read in scattered(A + B, 60, 100, 1)]
    (group,) = assemble(reads).profile.groups
    assert max(group.by_position[:6]) < 0.002 and group.by_position[8] > 0.01


def test_each_connected_part_has_its_own_depth_and_both_are_even():
    profile = assemble(tiled(A + B) + tiled(C, circular=True) * 10).profile
    assert [(part.length // 100, round(part.depth, -1)) for part in profile.parts] == [(59, 20), (30, 250)]
    assert profile.even and not profile.mixture and profile.depth_range < 1.5


def test_a_deep_stretch_with_no_fork_is_no_repeat():
    short = dna(40, 1)
    target = A + short + B[:1200] + short + C
    assembly = assemble(tiled(target) + tiled(B[:1200]))
    assert is_exactly(assembly, target) and not assembly.repeats
    assert assembly.best_traversal_amount.max() == assembly.traversed_amount.max() == 2


def test_uneven_depth_counts_no_copies_and_says_so():
    unit = dna(400, 2)
    assembly = assemble(uneven(A + B + unit * 3 + C + D, 1))
    (array,) = arrays(assembly)
    assert not assembly.profile.even and assembly.profile.depth_range > 5
    assert (array.resolved, array.probability, array.evidence) == (False, None, "none")
    assert len(assembly.contigs) == 2 and any("too uneven" in note for note in assembly.notes)


@pytest.mark.parametrize("seed", [4, 5])
def test_uneven_depth_counts_no_copies_from_the_shares_of_their_alleles(seed):
    unit = dna(600, 9)
    (array,) = arrays(assemble(uneven(A + B + unit + changed(unit, 50, 200, 350, 500, 560) + C + D, seed)))
    assert (array.resolved, array.evidence) == (False, "none")


def test_a_count_from_depth_names_its_assumption():
    dataset = load(tiled(A + dna(400, 2) * 3 + B))
    assumed = [arrays(assemble(dataset, **given))[0].assumption for given in ({}, {"coverage": 25.0})]
    assert assumed == ["unbiased_depth", "given_depth"]


def test_the_amount_that_depth_predicts_is_stored_beside_the_one_that_was_written():
    dataset = load(tiled(A + dna(400, 2) * 3 + B))
    told = assemble(dataset, copies=((arrays(assemble(dataset))[0].name, 6),))
    assert (told.best_traversal_amount.max(), told.traversed_amount.max()) == (3, 6)


@pytest.mark.parametrize(("distance", "minor"), [(0.005, 40), (0.02, 30), (0.05, 30), (0.02, 45)])
def test_two_strains_give_the_commoner_in_one_piece(distance, minor):
    target = A + B + C
    other = substituted(target, distance, 1)
    other = other[:2000] + other[2012:5000] + dna(150, 5) + other[5000:]
    assembly = assemble(tiled(target, 150, 5) * 3 + scattered(other, minor * 90 // (100 - minor), 150, 2, 0.002))
    (contig,) = texts(assembly)
    assert assembly.profile.mixture and not assembly.repeats and abs(len(contig) - len(target)) <= 150
    assert minor > 40 or lies_in(target[100:-100], contig)


def test_copies_that_differ_are_no_mixture():
    unit = dna(1500, 2)
    assert not assemble(tiled(A + unit + substituted(unit, 0.02, 1) + B)).profile.mixture


def test_an_error_that_recurs_on_one_strand_is_no_mixture():
    target = A + B
    wrong = tiled(substituted(target, 0.01, 1), step=8)[::2]
    assembly = assemble(tiled(target, step=2) + wrong * 2)
    assert is_exactly(assembly, target) and not assembly.profile.mixture


def test_a_background_is_set_aside_and_can_be_kept():
    dataset = load(tiled(A + B, step=2, circular=True) + host(1, depth=4))
    assembly, kept = assemble(dataset), assemble(dataset, keep_faint=True)
    assert is_exactly(assembly, A + B, circular=True) and sum(len(text) for text, _ in assembly.faint) > 40_000
    assert all(lies_in(text, dna(60_000, 1)) for text, _ in assembly.faint)
    assert sum(map(len, texts(kept))) > 30_000


@pytest.mark.parametrize("circular", [False, True])
def test_a_thin_molecule_that_is_whole_stays_beside_a_deep_one_and_its_host(circular):
    """Its tuples are too rare to be solid, so only the pass over the reads that are left finds it."""
    dataset = load(tiled(A, step=1) * 4 + tiled(B[:1500], step=8, circular=circular) + host(1))
    assembly = assemble(dataset)
    assert dataset.estimates.min_multiplicity > 12 and assembly.faint
    assert [(len(t), c.circular) for t, c in zip(texts(assembly), assembly.contigs, strict=True)] == [
        (3000, False),
        (pytest.approx(1500, abs=10), circular),
    ]


def test_a_long_thin_stretch_between_deep_ones_is_joined_in():
    target = A + B[:1500] + C
    assembly = assemble((tiled(A, step=1) + tiled(C, step=1)) * 3 + tiled(target, step=12))
    assert is_exactly(assembly, target)
    assert [b.kind for b in assembly.bridges if b.fate == "applied"] == ["overlap"] * 2


def test_mates_lead_past_other_dna_that_shares_an_anchors_last_stretch():
    """As a plant's mitochondrion holds pieces of its plastome."""
    target, other = A + B, A[-70:] + C[:1500]
    assert lies_in(target[100:-100], texts(assemble(pairs(target, 60, 1) + pairs(other, 70, 2), paired=True))[0])


def test_adapter_dimers_make_no_contig():
    dimer = ADAPTERS[0].decode()[1:] + dna(60, 1)
    assert is_exactly(assemble(tiled(A) + [dimer, dimer[:80]] * 200), A)


def test_a_loop_that_reads_go_round_again_is_no_circle():
    assembly = assemble(tiled(dna(60, 1), circular=True))
    assert [(c.circular, c.left_end) for c in assembly.contigs] == [(False, End.REPEAT)]


def test_chimeras_that_recur_do_not_break_a_thin_sample():
    rng, target = random.Random(1), A + B + C
    folds = [target[at - 60 : at] + other_strand(target[at + 300 : at + 340]) for at in rng.sample(range(99, 8000), 30)]
    assert is_exactly(assemble(tiled(target, step=8) + folds * 3), target)


def test_mates_that_overlap_count_once_when_they_are_corrected():
    target, tail = A + B, A[1000:1070] + dna(30, 1)
    dataset = load(
        [r for read in [*tiled(target, step=12), tail] for r in (read, other_strand(read))], paired=True, shared=True
    )
    assert is_exactly(assemble(dataset), target)


def test_sanger_tiles_with_junk_at_their_ends_give_one_contig():
    rng, target, reads = random.Random(1), A + B + C[:100], []
    for start in range(0, len(target) - 500, 450):
        for product in (target[start : start + 700], other_strand(target[start : start + 700])) * rng.choice([1, 2, 8]):
            reads.append(
                miscalled(product[:30], 0.15, rng)
                + miscalled(product[30:], 0.005, rng)
                + dna(rng.randrange(120), rng.random())
            )
    assembly = assemble(reads)
    assert len(assembly.contigs) == 1 and not assembly.repeats and 6050 < len(texts(assembly)[0]) < 6400


@pytest.mark.parametrize("size", [60, 200, 1500])
def test_terminal_repeats_give_a_linear_contig_with_both(size):
    target = C[:size] + A + B + C[:size]
    assembly = assemble(scattered(target, 80, 100, 3) + [target[:100], other_strand(target[-100:])] * 20)
    assert is_exactly(assembly, target) and assembly.contigs[0].left_end == End.TERMINUS
    assert [(r.kind, r.start, r.stop) for r in assembly.repeats] == [
        ("terminal", 0, size),
        ("terminal", len(target) - size, len(target)),
    ]


def test_terminal_repeats_do_not_join_the_halves_of_a_molecule_with_a_gap():
    halves = C[:500] + A, B + C[:500]
    piles = [halves[0][:100], other_strand(halves[1][-100:])] * 20
    assembly = assemble(tiled(halves[0], step=2)[49:-49] + tiled(halves[1], step=2)[49:-49] + piles)
    assert len(assembly.contigs) == 2 and all(any(lies_in(text, half) for half in halves) for text in texts(assembly))


def test_inverted_terminal_repeats_are_both_written():
    target = C[:800] + A + B + other_strand(C[:800])
    assembly = assemble(tiled(target))
    assert is_exactly(assembly, target) and [r.kind for r in assembly.repeats] == ["terminal"] * 2


def test_a_circle_with_a_doubled_stretch_and_no_piles_is_only_doubted():
    assembly = assemble(tiled(A + B + C + D, circular=True) + tiled(B[:1500])[24:-24])
    assert assembly.contigs[0].circular and not assembly.repeats and "may be linear" in assembly.notes[0]


@pytest.mark.parametrize("size", [60, 380])
def test_copies_of_one_fragment_do_not_open_a_circle(size):
    copies = [A[500 : 500 + size][:100], other_strand(A[500 : 500 + size])[:100]] * 20
    assert is_exactly(assemble(pairs(A + B, 40, 1, circular=True) + copies, paired=True), A + B, circular=True)


def test_reads_that_fold_back_at_a_hairpin_do_not_open_a_circle():
    folds = [dna(20 + i, i) + A[500 : 580 - i] for i in range(12)]
    folds += [dna(20 + i, -i) + other_strand(A[720 + i : 800]) for i in range(12)]
    assert is_exactly(assemble(tiled(A + B, circular=True) + folds), A + B, circular=True)


def test_junk_does_not_lengthen_a_deep_contig():
    """One read runs on into junk, and another into a scrap of the host."""
    rng, scrap = random.Random(1), dna(400, 1)
    chimeras = [A[at : at + 60] + dna(40, at) for at in rng.sample(range(2800), 200)]
    tails = [dna(40, 2) + A[:60], A[-78:] + scrap[:22], *(scrap[at : at + 100] for at in range(0, 301, 30))]
    assert lies_in(texts(assemble(tiled(A, step=1) * 2 + chimeras + tails))[0], A)


def test_a_thin_chromosome_is_no_background_to_its_plasmid():
    pieces = [dna(8000, seed) for seed in range(6)] + [dna(300, 7)]
    assembly = assemble(
        [read for piece in pieces for read in tiled(piece, step=14)] + tiled(A, step=1, circular=True) * 3
    )
    assert len(assembly.contigs) == 8 and not assembly.faint


def test_a_circle_read_as_two_amplicons_stays_a_circle():
    circle = A + B
    products = circle[:3500], circle[3000:] + circle[:500]
    piles = [end for product in products for end in (product[:100], other_strand(product[-100:]))] * 30
    assembly = assemble([read for product in products for read in tiled(product, step=2)] + piles)
    assert is_exactly(assembly, circle, circular=True)


@pytest.mark.parametrize("inward", [20, 80])
def test_a_mate_pair_library_uses_both_its_kinds(inward):
    """Only the outward pairs span the long repeat."""
    repeat, parts = dna(800, 1), [dna(7000, seed) for seed in range(2, 6)]
    target = repeat.join(parts)
    far = [other_strand(read) for read in pairs(target, 40 * (100 - inward) // 100, 1, insert=2500)]
    assembly = assemble(far + pairs(target, 40 * inward // 100, 2, insert=300), paired=True)
    (library,) = assembly.libraries
    kinds = {library.orientation: library.insert_size, library.minor_orientation: library.minor_insert_size}
    assert kinds == {"FR": pytest.approx(300, abs=10), "RF": pytest.approx(2500, abs=50)}
    assert lies_in(target[200:-200], texts(assembly)[0]) and not assembly.unconfirmed


def test_pairs_over_the_origin_of_a_circle_are_no_second_kind():
    (library,) = assemble(pairs(A, 60, 1, circular=True), paired=True).libraries
    assert library.minor_orientation is None


def test_every_open_end_in_a_repeat_has_its_refused_bridges_on_record():
    repeat = dna(500, 1)
    assembly = assemble(tiled(A + repeat + B) + tiled(C + repeat + D))
    ties = [b for b in assembly.bridges if b.kind == "elimination"]
    assert len(ties) == 4 and {b.fate for b in ties} == {"tie"}
    assert all(b.position == len(assembly.sequences[b.contig]) * b.forward for b in ties)
