"""Trimming of long reads: adapters and barcodes go, and nothing else does."""

import random

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from noisy_text import miscalled
from reads_helpers import dna, drain, fasta, fastq, flip, load, records_of, source_of, write

from assembler.model.platforms import Platform
from assembler.reads.kits import KITS, LIGATION, NANOPORE, SMRTBELL
from assembler.reads.long_adapters import EDGE_BONUS, ERROR_COST, LANES, LEADER, LongAdapters, align_kits

ADAPTER = LIGATION.letters.decode()
BLOCK = 1 << 16


def with_barcode(kit):
    return kit.letters.decode().replace("N" * 24, dna(24, "barcode"))


def clear_ranges(reads, platform=Platform.NANOPORE):
    letters = records_of(reads).letters
    return LongAdapters.of(letters, platform).clear(letters)


def slow_alignment(read, pattern):
    column, best = [EDGE_BONUS] * (len(pattern) + 1), (0, 0)
    for i in range(len(pattern) + LEADER):
        old, column = column, [0]
        for j, letter in enumerate(pattern):
            step = 0 if letter == "N" or i >= len(read) else 1 if letter == read[i] else -ERROR_COST
            column.append(max(0, old[j] + step, old[j + 1] - ERROR_COST, column[j] - ERROR_COST))
        if column[-1] > best[0]:
            best = column[-1], min(i + 1, len(read))
    return best


@seed(1)
@settings(max_examples=40, deadline=None)
@given(st.sampled_from(KITS), st.text("ACGTN", max_size=100), st.integers(0, 120), st.integers(0, 220), st.booleans())
def test_the_alignment_agrees_with_its_twin(kit, leader, lost, size, far_end):
    read = (leader + miscalled(with_barcode(kit)[lost:], lost % 3 / 10, size) + dna(100, lost))[:size]
    letters = records_of(["ACGT"] * LANES + [flip(read) if far_end else read]).letters
    scores, cuts = align_kits(letters, np.arange(LANES + 1), [LIGATION, kit], far_end)
    assert (scores[1, -1], cuts[1, -1]) == slow_alignment(read, kit.letters.decode())


def test_scores_fit_the_kernels_bytes():
    assert max(len(kit.letters) for kit in KITS) + EDGE_BONUS < 127


@pytest.mark.parametrize("kit", KITS, ids=lambda kit: kit.name)
def test_each_kit_is_cut_exactly_though_its_start_is_lost_or_follows_a_leader(kit):
    inserts, whole = [dna(300, i) for i in range(30)], with_barcode(kit)
    heads = [whole[i % 12 :] if i % 2 else dna(2 * i, -i) + whole for i in range(30)]
    tails = [flip(whole)[: len(whole) - i % 10] * (kit.both_ends and i % 3 > 0) for i in range(30)]
    reads = ["".join(parts) for parts in zip(heads, inserts, tails, strict=True)]
    start, stop = clear_ranges(reads, Platform.HIFI if kit in SMRTBELL else Platform.NANOPORE)
    assert [read[a:b] for read, a, b in zip(reads, start, stop, strict=True)] == inserts


@pytest.mark.parametrize("kit", NANOPORE[:4], ids=lambda kit: kit.name)
def test_adapters_with_15_percent_errors_are_found(kit):
    heads = [dna(10, -i) + miscalled(with_barcode(kit), 0.15, i) for i in range(200)]
    start, _ = clear_ranges([head + dna(300, i) for i, head in enumerate(heads)])
    beyond = start - np.array([len(head) for head in heads])
    assert (abs(beyond) <= 3).mean() > 0.75 and (beyond > 5).mean() < 0.02


def test_reads_with_no_adapters_keep_every_base_and_so_does_a_16s_primer():
    reads = [dna(250, i) for i in range(1000)] + ["AGAGTTTGATCATGGCTCAG" + dna(230, i) for i in range(200)]
    start, stop = clear_ranges(reads)
    assert not start.any() and (stop == 250).all()


def test_dimers_and_empty_reads_are_left_empty():
    start, stop = clear_ranges([ADAPTER + flip(ADAPTER), with_barcode(NANOPORE[3])[:-9], "", ADAPTER + "ACGTTGCA"])
    assert (stop - start).tolist() == [0, 0, 0, 8]


def test_only_adapters_and_vector_are_cut_from_long_reads_and_both_are_counted(tmp_path):
    illumina, vector = "AGATCGGAAGAGCACACGTCTGAACTCCAGTC", dna(400, "vector")
    inserts = [dna(1500, i) + illumina + dna(1500, -i) + "G" * 30 for i in range(1, 13)]
    reads = [ADAPTER + vector[:100] * (i == 0) + insert for i, insert in enumerate(inserts)]
    qualities = ["".join(random.Random(1).choices("$&(+", k=len(read))) for read in reads]
    path = write(tmp_path / "a.fq", fastq(list(zip(reads, qualities, strict=True))))
    source = source_of(path, block=BLOCK, vectors=(write(tmp_path / "v.fa", fasta([vector])),))
    found = [read.clear for read in drain(source)]
    assert found[1:] == inserts[1:] and inserts[0].endswith(found[0]) and len(found[0]) > 3050
    counts = source.counts()
    assert (counts["adapter_bases"], counts["vector_reads"], counts["quality_bases"]) == (12 * len(ADAPTER), 1, 0)
    assert not source.notes()
    assert [read.clear for read in load(path, block=BLOCK, trim=False)] == reads


@pytest.mark.parametrize("marks", ["!", "]h", "]~"])
def test_pacbio_qualities_are_kept_as_they_are(tmp_path, marks):
    qualities = (marks * 3000)[:3000]
    source = source_of(write(tmp_path / "a.fq", fastq([(dna(3000, i), qualities) for i in range(10)])), block=BLOCK)
    assert {(read.qualities, len(read.clear)) for read in drain(source)} == {(qualities, 3000)}
    assert not source.notes() and source.groups()[0].platform == ("pacbio" if marks == "!" else "hifi")
