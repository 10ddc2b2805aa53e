"""Large arrays wait in mapped files, and the sums that go in slices give what whole arrays would."""

import platform
import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial
from unittest.mock import patch

import numpy as np
import psutil
import pytest
import twins
from engine import assemble, changed, dna, load, pairs, scattered
from hypothesis import given
from hypothesis import strategies as st
from long_runs import assemble_long, sequenced, sheared
from stored import assert_same
from twins_inputs import awkward_reads, rngs, sequences_of

from assembler.align import chaining, mapping
from assembler.finishing import arrays
from assembler.graph import segments
from assembler.long_reads import layout, selection
from assembler.model import sequences
from assembler.model.sequences import encode
from assembler.reads import gathering
from assembler.repeats import differences
from assembler.repeats.gc import gc_terms
from assembler.restoration import consensus, fragments
from assembler.runtime import memory
from assembler.traversal.evidence import evenly_sampled
from assembler.tuples import links
from assembler.variants import engine
from assembler.variants.engine import with_variants


@pytest.mark.parametrize("free", [lambda _: memory.release(), lambda array: memory.let_go(array[5:])])
def test_a_spilled_array_leaves_memory_and_keeps_its_values(free):
    array = memory.spilled(np.arange(8_000_000))
    assert array.sum() == 8_000_000 * 7_999_999 // 2 and array.flags.writeable
    before = psutil.Process().memory_info().rss
    free(array)
    assert before - psutil.Process().memory_info().rss > 0.9 * array.nbytes
    assert array[-1] == 7_999_999


KEPT_AFTER_FREEING = """
import sys, numpy, psutil
from assembler.runtime import memory
memory.tune_allocator()
memory.allow_spare(float(sys.argv[1]))
before = psutil.Process().memory_info().rss
numpy.ones(100 << 20, "uint8")
print(psutil.Process().memory_info().rss - before >> 20)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is tuned")
@pytest.mark.parametrize(("spare", "kept"), [("0", 0), ("inf", 100)])
def test_freed_arrays_go_back_at_once_only_where_memory_is_short(spare, kept):
    said = subprocess.check_output([sys.executable, "-c", KEPT_AFTER_FREEING, spare])
    assert int(said) == pytest.approx(kept, abs=10)


def traced_peak(work):
    """The most bytes that `work` holds at once, when its kernels are ready."""
    work()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_reads_are_corrected_without_holding_all_their_overlaps():
    target = dna(10_000, 1)
    reads = sequences_of(scattered(target, 30, 100, 2, errors=0.01))
    overlaps = mapping.find_overlaps(reads, 0.01, 1)
    with patch.object(mapping, "BATCH_CALLS", 8 * 2_000), patch.object(fragments, "BATCH_CALLS", 2_000):
        corrected = fragments.restore_fragments(reads, 0.01, 2)
        assert_same(fragments.restore_fragments(reads, 0.01, 1), corrected)
        index = mapping.index_seeds(reads, 0.02, 2 * mapping.MIN_OVERLAP)
        peak = traced_peak(lambda: fragments.restore_fragments(reads, 0.01, 1))
    assert peak - index.entries.nbytes - index.bucket_offsets.nbytes < overlaps.rows.nbytes
    both = target + " " + twins.other_strand(target)
    assert sum(corrected.text(i) in both for i in range(len(reads))) > 0.95 * len(reads)  # a third were, at first


def test_an_array_is_piled_up_in_parts_with_the_same_result():
    unit = dna(400, 1)
    reads = pairs(dna(1_500, 2) + unit + changed(unit, 100, 160) + unit + dna(1_500, 3), 80, 1)
    with patch.object(arrays, "find_variants", wraps=differences.find_variants) as spy:
        assemble(reads, paired=True)
    find = partial(differences.find_variants, *spy.call_args_list[0].args)
    whole, peak = find(), traced_peak(find)
    with patch.object(differences, "PILED_BASES", 2_000):
        assert_same(find(), whole)
        assert len(whole.sites) == 2 and traced_peak(find) < peak / 5


def test_long_reads_are_overlapped_without_the_pages_that_chose_them(monkeypatch):
    pages, resident = memory.spilled(np.arange(8_000_000)), []

    def choose_reads(*arguments):
        pages.sum()  # as it reads the tuples of a large sample
        resident.append(psutil.Process().memory_info().shared)
        return selection.choose_reads(*arguments)

    def find_matches(*arguments):
        resident.append(psutil.Process().memory_info().shared)
        return chaining.find_matches(*arguments)

    monkeypatch.setattr(layout, "choose_reads", choose_reads)
    monkeypatch.setattr(layout, "find_matches", find_matches)
    assemble_long(sequenced(sheared(dna(3_000, 1), 20, (1_000, 2_000))))
    assert resident[0] - resident[1] > 0.8 * pages.nbytes


def test_rows_outside_the_graph_share_their_pieces():
    tuples = load(scattered(dna(3_000, 1), 30, 100, 2, errors=0.01)).tuples
    weak = tuples.multiplicity < 3
    pieces = segments.make_segments(tuples, ~weak).pieces
    outside = pieces.vertex < 0
    assert pieces.length[outside].sum() == weak.sum() > 0 and not (outside[1:] & outside[:-1]).any()


@given(st.lists(st.lists(st.integers(0, 2**31 - 1), min_size=1, max_size=9)), st.integers(1, 12))
def test_pieces_are_summed_in_batches_as_they_would_be_one_by_one(pieces, batch):
    values = np.array([value for piece in pieces for value in piece], np.int32)
    row = sequences.offsets_of([len(piece) for piece in pieces])[:-1]
    with patch.object(segments, "BATCH_ROWS", batch):
        assert segments.piece_masses(values, row).tolist() == [sum(piece) for piece in pieces]


@given(st.lists(st.integers(0, 3), max_size=40), st.integers(2, 9))
def test_only_a_sample_of_a_crowded_vertex_is_kept(vertices, limit):
    wanted = []
    for vertex in range(4):
        own = [row for row, found in enumerate(vertices) if found == vertex]
        wanted += [own[int(at)] for at in np.linspace(0, len(own) - 1, limit)] if len(own) > limit else own
    assert evenly_sampled(np.array(vertices, np.int32), limit).tolist() == wanted


def test_with_no_temporary_folder_an_array_stays_in_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    array = np.arange(memory.MIN_SPILLED)
    assert memory.spilled(array) is array


def test_an_assembly_is_the_same_in_small_slices_and_mapped_files():
    repeat = dna(700, 1)
    reads = pairs(dna(3_000, 2) + repeat + dna(3_000, 3) + repeat + dna(250, 4) * 3 + dna(3_000, 5), 30, 1)
    reads += pairs(dna(4_000, 6), 30, 3)
    reads += pairs(changed(dna(3_000, 2), 1_500), 10, 2)

    def with_variants_called(dataset, threads):
        return with_variants(assemble(dataset, threads=threads), dataset.reads, dataset.groups, threads)

    with patch.object(engine, "RANGE_COLUMNS", 3_000):
        whole = with_variants_called(load(reads, paired=True), 1)
        with (
            patch.multiple(sequences, BATCH_ROWS=97, BATCH_CALLS=5_000, RESIDENT_CALLS=40_000),
            patch.multiple(consensus, BATCH_CALLS=5_000, GATHERED_CALLS=50_000),
            patch.multiple(gathering, GATHERED_CALLS=50_000, MAX_SHARE=1),
            patch.object(links, "RUNS_AT_ONCE", 1_000),
            patch.object(memory, "MIN_SPILLED", 1),
        ):
            dataset = load(reads, paired=True)
            assert not dataset.tuples.keys.flags.owndata and len(whole.contigs) > 1 and whole.variants
            assert_same(with_variants_called(dataset, 2), whole)


@given(awkward_reads(), rngs)
def test_gathered_reads_keep_their_numbers(texts, rng):
    chosen = [rng.randrange(len(texts)) for _ in texts[::2]]
    with patch.multiple(gathering, GATHERED_CALLS=0, MAX_SHARE=1, RESIDENT_CALLS=50):
        found = gathering.gathered(sequences_of(texts), np.array(chosen, np.int32), 2)
    assert [found.text(i) for i in range(len(texts))] == [text * (i in chosen) for i, text in enumerate(texts)]


@given(
    st.text("ACGT", min_size=12, max_size=40), st.lists(st.tuples(st.integers(0, 2), st.integers(10, 12)), max_size=6)
)
def test_gc_is_counted_in_each_stretch(text, stretches):
    start, stop = np.array(stretches, int).reshape(-1, 2).T
    shares = [sum(base in "CG" for base in text[a:b]) / (b - a) for a, b in stretches]
    assert gc_terms(encode(text), start, stop)[:, 0] / 10 + 0.5 == pytest.approx(shares)
