"""Poly-A in very many reads neither tangles the graph nor changes the rest of the assembly."""

import random

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from twins import unpack_runs
from twins_inputs import random_text, reads_of, sample_reads, sequences_of

from assembler.graph import read_paths
from assembler.graph.segments import make_segments
from assembler.model.dataset import Dataset
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.traversal.correction import build_graph
from assembler.tuples.build import build_tuples
from assembler.tuples.low_complexity import MAX_LOW_COMPLEXITY, MIN_IDENTITY, flag_periodic
from assembler.workflow.assembling import measure, traverse


def load(texts):
    reads = reads_of(texts)
    return Dataset(reads, *build_tuples(reads, TupleOptions(tuple_size=31), 1, 1 << 30)[:2])


def with_an_error(rng, text):
    at = rng.randrange(len(text))
    return text[:at] + rng.choice("ACGT") + text[at + 1 :]


def tiling(target):
    return [target[start : start + 100] for start in range(0, len(target) - 99, 4)] * 2


@pytest.mark.parametrize("unit", ["A", "AT", "CAG", "GGAAT"])
def test_very_many_low_complexity_reads_are_left_out(unit):
    rng = random.Random(1)
    target = random_text(rng, 1000) + (unit * 40)[:40] + random_text(rng, 1000)
    repetitive = [
        with_an_error(rng, read) for read in sample_reads(rng, unit * 120, MAX_LOW_COMPLEXITY + 1, (100, 100))
    ]
    assembly = traverse(load([*repetitive, "", *tiling(target)]), TraverseOptions(), 1)
    assert [assembly.sequences.text(i) for i in range(len(assembly.contigs))] == [
        min(target, twins.other_strand(target))
    ]
    assert assembly.layers.fragment_id.min() // 2 > MAX_LOW_COMPLEXITY
    assert assembly.notes[0].startswith(f"{MAX_LOW_COMPLEXITY + 1:,} reads that only repeat")


def test_the_errors_around_a_very_deep_run_leave_no_tangle():
    rng = random.Random(1)
    amplicon = random_text(rng, 40) + "A" * 40 + random_text(rng, 40)
    reads = [with_an_error(rng, amplicon) for _ in range(20_000)]
    dataset = load(reads + tiling(random_text(rng, 20_000)))
    sample = measure(dataset, TraverseOptions(), 1)
    assert (
        len(build_graph(dataset, sample.solid, sample.profile, 1).graph) == 4
    )  # the target, and the loop between its two flanks


def test_only_a_very_deep_amplicon_has_the_paths_of_its_reads_sampled(monkeypatch):
    rng = random.Random(1)
    amplicon, target = random_text(rng, 40) + "A" * 40 + random_text(rng, 40), random_text(rng, 3_000)
    dataset = load([amplicon] * 2_000 + tiling(target))
    whole, graph = traverse(dataset, TraverseOptions(), 1), measure(dataset, TraverseOptions(), 1).solid
    monkeypatch.setattr(read_paths, "AMPLE_DEPTH", 200)
    traced = np.diff(read_paths.read_paths(graph, dataset.tuples.runs, sampled=True).offsets) > 0
    assert traced[:2_000].sum() == 200 and traced[2_000:].all()
    assert np.array_equal(traverse(dataset, TraverseOptions(), 1).sequences.calls, whole.sequences.calls)
    assert min(amplicon, twins.other_strand(amplicon)) in map(whole.sequences.text, range(len(whole.contigs)))


def test_the_arms_of_a_fork_are_sampled_alike(monkeypatch):
    rng = random.Random(1)
    stem = random_text(rng, 60)
    dataset = load([stem + "A" + random_text(rng, 80)] * 1_800 + [stem + "C" + random_text(rng, 80)] * 600)
    graph = make_segments(dataset.tuples, dataset.tuples.multiplicity > 0)
    monkeypatch.setattr(read_paths, "AMPLE_DEPTH", 100)
    traced = np.diff(read_paths.read_paths(graph, dataset.tuples.runs, sampled=True).offsets) > 0
    assert (traced[:1_800].sum(), traced[1_800:].sum()) == (300, 100)


@pytest.mark.parametrize(("length", "kept"), [(5, 200), (200, 2_000)], ids=["a scrap", "a long stretch"])
def test_what_is_thin_beside_a_deep_amplicon_stops_the_sampling_only_if_it_is_long(monkeypatch, length, kept):
    rng = random.Random(1)
    amplicon = random_text(rng, 300)
    dataset = load([amplicon] * 2_000 + [amplicon[:149] + twins.other_strand(amplicon[149]) + random_text(rng, length)])
    graph = make_segments(dataset.tuples, dataset.tuples.multiplicity > 0)
    monkeypatch.setattr(read_paths, "AMPLE_DEPTH", 6)
    assert (np.diff(read_paths.read_paths(graph, dataset.tuples.runs, sampled=True).offsets)[:2_000] > 0).sum() == kept


@given(st.lists(st.one_of(st.text("ACGT", max_size=40), st.text("AAAAAAAAAC", max_size=40)), max_size=5))
def test_a_periodic_read_is_nearly_itself_one_period_on(reads):
    def periodic(text, period):
        alike = [a == b for a, b in zip(text, text[period:], strict=False)]
        return sum(alike) > MIN_IDENTITY * len(alike)

    sequences, found = sequences_of(reads), np.zeros(len(reads), bool)
    flag_periodic(sequences.calls, sequences.offsets, found)
    assert found.tolist() == [any(periodic(text, period) for period in (4, 5, 6)) for text in reads]


@pytest.mark.parametrize("unit", ["A", "AC", "ACG"])
def test_a_flood_keeps_its_tuples_and_links_in_a_few_runs_a_read(unit):
    read = "GT" + (unit * 150)[:150] + "TG"
    few, many = (load([read] * count).tuples for count in (10, MAX_LOW_COMPLEXITY + 1))
    assert np.diff(many.runs.offsets).max() <= 6 < np.diff(few.runs.offsets).min()
    assert set(unpack_runs(many.runs)[0].values()) == set(unpack_runs(few.runs)[0].values())
    assert many.links.jumps.tolist() == few.links.jumps.tolist()
    assert (many.multiplicity // (MAX_LOW_COMPLEXITY + 1)).tolist() == (few.multiplicity // 10).tolist()
