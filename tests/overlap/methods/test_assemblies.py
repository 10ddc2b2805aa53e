"""Each overlap method from reads to contigs, with no database."""

import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from twins import other_strand
from twins_inputs import awkward_reads, random_text, reads_of, sample_reads, sequences_of

from assembler.model.assembly import End
from assembler.model.dataset import Dataset
from assembler.model.options.layout import Fitness, LayoutOptions, Method
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.sequences import spell
from assembler.overlap.disagreements import disagreements
from assembler.overlap.engine import lay_out
from assembler.overlap.graph import Culled
from assembler.overlap.methods import reduction
from assembler.overlap.thinning import thinned
from assembler.traversal.profiling import first_profile
from assembler.tuples.build import build_tuples
from assembler.workflow.assembling import measure
from assembler.workflow.overlapping import assemble_by_overlaps
from assembler.workflow.route import choose_route

EVERY_WAY = [*map(LayoutOptions, Method), LayoutOptions(Method.GENETIC, fitness=Fitness.F2)]
every_way = pytest.mark.parametrize("options", EVERY_WAY, ids=lambda o: f"{o.method}{o.fitness or ''}")


def dataset_of(texts, paired=False):
    reads = reads_of(texts)
    if paired:
        reads = replace(reads, mate=np.arange(len(texts), dtype=np.int32) ^ 1, library=np.zeros(len(texts), np.int32))
    return Dataset(reads, *build_tuples(reads, TupleOptions(), 1, 1 << 28)[:2])


def profile_of(dataset):
    return measure(dataset, TraverseOptions(), 1).profile


def run(dataset, options):
    assembly = assemble_by_overlaps(dataset, profile_of(dataset), options, TraverseOptions(), 1)[0]
    return assembly, [assembly.sequences.text(i) for i in range(len(assembly.contigs))]


def within(text, target):
    return text in target or other_strand(text) in target


def mates(rng, target, count, length, insert):
    starts = [rng.randint(0, len(target) - insert - 20) for _ in range(count)]
    clones = [
        rng.choice([clone := target[at : at + insert + rng.randint(-20, 20)], other_strand(clone)]) for at in starts
    ]
    return [read for clone in clones for read in (clone[:length], other_strand(clone)[:length])]


@every_way
def test_a_circle_and_a_line(options):
    rng = random.Random(1)
    circle, line = random_text(rng, 2500), random_text(rng, 1500)
    texts = sample_reads(rng, circle, 100, (200, 400), circular=True) + sample_reads(rng, line, 60, (200, 400))
    assembly, (first, second) = run(dataset_of(texts), options)
    assert [contig.circular for contig in assembly.contigs] == [True, False]
    assert len(first) == len(circle) and within(first, 2 * circle) and len(second) > 1300 and within(second, line)


@pytest.mark.parametrize("seed", [5, 6])
def test_one_turn_of_a_tandem_repeat_is_no_circle(seed):
    rng = random.Random(seed)
    unit = random_text(rng, 1200)
    texts = sample_reads(rng, random_text(rng, 1000) + 2 * unit + random_text(rng, 1000), 70, (300, 400), 0.09)
    assembly, _ = run(dataset_of(texts), LayoutOptions())
    ends = [end for contig in assembly.contigs for end in (contig.left_end, contig.right_end)]
    assert End.CIRCULAR not in ends and ends.count(End.NO_COVERAGE) == 2


@every_way
def test_errors_are_voted_out(options):
    rng = random.Random(2)
    target = random_text(rng, 2000)
    error_rate = 0.002 if options.method == Method.LONGEST_PATH else 0.01  # it takes exact overlaps only
    _, texts = run(dataset_of(sample_reads(rng, target, 250, (120, 180), error_rate)), options)
    assert all(within(text[60:-60], target) for text in texts) and 1800 < sum(map(len, texts)) < 2400
    # These two commit to neighbours early, and end a contig wherever such a pair has no overlap.
    assert len(texts) == 1 or options.method == Method.GREEDY or options.fitness == Fitness.F2


def test_branching_joins_chains_that_run_side_by_side():
    """At this depth many neighbours lose their overlap to the test of errors, which is no reason to stop."""
    for seed in range(2):
        rng = random.Random(seed)
        texts = sample_reads(rng, random_text(rng, 6000), 720, (150, 150), 0.012)
        assert len(run(dataset_of(texts), LayoutOptions())[1]) == 1


@every_way
def test_no_join_is_guessed_at_a_long_repeat(options):
    rng = random.Random(3)
    target = random_text(rng, 600).join(random_text(rng, 800) for _ in range(4))
    assembly, texts = run(dataset_of(sample_reads(rng, target, 250, (200, 300))), options)
    assert all(within(text, target) for text in texts) and sum(map(len, texts)) > 3200
    assert {End.REPEAT, End.TIE} & {end for c in assembly.contigs for end in (c.left_end, c.right_end)}


@settings(max_examples=25)
@given(awkward_reads().filter(any))
def test_awkward_reads_give_a_sound_result(texts):
    dataset = dataset_of(texts)
    for options in EVERY_WAY:
        layers = run(dataset, replace(options, generations=5, alternates=1))[0].layers
        assert len(set(layers.fragment_id >> 1)) == len(layers.fragment_id) <= len(texts)


def test_longest_path_trims_to_the_depth_and_cuts_where_no_pair_spans():
    rng = random.Random(4)
    left, right = random_text(rng, 1500), random_text(rng, 1500)
    texts, chimera = mates(rng, left, 300, 100, 300) + mates(rng, right, 300, 100, 300), left + right
    for start in range(1300, 1600, 10):  # reads across the joint, whose mates fit nowhere
        texts += [chimera[start : start + 100], random_text(rng, 100)]
    shallow, deep = (run(dataset_of(texts), LayoutOptions(Method.LONGEST_PATH, min_depth=n))[1] for n in (1, 6))
    assert len(shallow) == len(deep) == 1 and deep[0] != shallow[0] and within(deep[0], shallow[0])
    assembly, parts = run(dataset_of(texts, paired=True), LayoutOptions(Method.LONGEST_PATH))
    assert sorted(within(part, left) - within(part, right) for part in parts) == [-1, 1]
    assert all(End.UNCONFIRMED in (contig.left_end, contig.right_end) for contig in assembly.contigs)


@pytest.fixture(scope="module")
def end_reads():
    rng = random.Random(5)
    return (target := random_text(rng, 4000)), dataset_of(mates(rng, target, 200, 50, 350), paired=True)


def test_reduction_builds_scaffolds_from_end_reads(end_reads):
    target, dataset = end_reads
    assembly, texts = run(dataset, LayoutOptions(Method.REDUCTION))
    assert all(within(text, target) for text in texts) and sum(map(len, texts)) > 0.85 * len(target)
    assert len(assembly.scaffolds) < len(texts) and not assembly.notes


def test_reduction_keeps_its_pool_when_stopped(end_reads, monkeypatch):
    target, dataset = end_reads
    whole = run(dataset, LayoutOptions(Method.REDUCTION))[1]
    spent, texts = run(dataset, LayoutOptions(Method.REDUCTION, generations=1000))
    assert "spent its generations" in spent.notes[0]
    assert 0 < sum(map(len, texts)) < sum(map(len, whole)) and all(within(text, target) for text in texts)

    def rounds(budget, size):
        yield from ((done, size) for done in range(0, 1000, size))
        raise KeyboardInterrupt

    monkeypatch.setattr(reduction, "rounds", rounds)
    interrupted, same = run(dataset, LayoutOptions(Method.REDUCTION))
    assert "was interrupted" in interrupted.notes[0] and same == texts


def test_a_search_stopped_with_an_empty_pool_does_not_blame_the_reads(end_reads):
    assembly, texts = run(end_reads[1], LayoutOptions(Method.REDUCTION, generations=1))
    assert not texts and len(assembly.notes) == 1 and "spent its generations" in assembly.notes[0]


A, B, C, D = (random_text(random.Random(seed), 1000) for seed in range(4))


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([other_strand(A + B + C)], []),
        ([A, B + C], [("break", 1000, None)]),
        ([A + B], [("absent", 2000, 1000)]),
        ([A + B + D + C], [("length", 2000, 1000)]),
        ([A + D, D[::-1] + B + C], [("join", 1000, None)]),
        ([A + B[:100] + other_strand(B[100]) + B[101:] + C], [("bases", 1100, 1)]),
    ],
)
def test_each_kind_of_disagreement(others, expected):
    found = disagreements(sequences_of([A + B + C]), sequences_of(others), [False] * len(others), 1)
    assert [(d.kind, d.start, d.bases) for d in found] == expected


def test_a_circle_agrees_with_itself_from_any_origin():
    assert not disagreements(sequences_of([A + B + C]), sequences_of([B[77:] + C + A + B[:77]]), [True], 1)


@pytest.mark.parametrize("seed", range(3))
def test_a_required_overlap_within_a_repeat_is_in_a_contig(seed):
    rng = random.Random(seed)
    target = random_text(rng, 350).join(random_text(rng, 900) for _ in range(3))
    dataset = dataset_of(sample_reads(rng, target, 90, (200, 300)))
    found, fragment = (
        lay_out(dataset, profile_of(dataset), LayoutOptions(), 1).overlaps,
        dataset.reads.sequences.oriented,
    )
    for row in rng.sample(np.flatnonzero((found.culled == Culled.REPEAT) & ~found.contains).tolist(), 6):
        left, right = int(found.left[row]), int(found.right[row])
        joined = spell(fragment(left))[: found.indent[row]] + spell(fragment(right))
        joined = joined[15:-15]  # a contig's last few bases may be outvoted by reads of the other copy
        assert any(within(joined, text) for text in run(dataset, LayoutOptions(require=((left, right),)))[1])


def test_a_background_of_other_dna_is_not_taken_for_noise():
    rng = random.Random(6)
    target = random_text(rng, 3000)
    mixed = dataset_of(sample_reads(rng, target, 150, (400, 400)) + [random_text(rng, 400) for _ in range(900)])
    noisy = dataset_of(sample_reads(rng, target, 50, (400, 400), 0.11))
    assert first_profile(mixed).too_noisy
    assert choose_route(mixed, profile_of(mixed), TraverseOptions()) == (False, ())
    assert choose_route(noisy, profile_of(noisy), TraverseOptions())[0]
    assert not choose_route(noisy, profile_of(noisy), TraverseOptions(copies=(("r", 2),)))[0]


def test_deep_noisy_reads_are_thinned_too():
    rng = random.Random(7)
    dataset = dataset_of(sample_reads(rng, random_text(rng, 2000), 500, (400, 400), 0.11))
    dataset = replace(dataset, estimates=replace(dataset.estimates, coverage=100, error_rate=0.09))
    assert np.count_nonzero(thinned(dataset, first_profile(dataset)).lengths) == pytest.approx(100, abs=5)
