"""The many files of a barcode are one read group, and other numbered files are not."""

import gzip
import resource
import uuid

import pytest
from alignment_files import Line, bam
from reads_helpers import dna, drain, fastq, load, source_of, write

from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions
from assembler.reads.source import checksums

READS = [dna(70, i) for i in range(12)]


@pytest.mark.parametrize(
    "pattern",
    [
        "barcode01/reads_{}.fastq.gz",
        "fastq_pass/clone_{}.fq",
        "x/FAX12345_pass_R1_0d85015e_9bf5b3eb_{}.fastq.gz",
        "x/fastq_runid_0d85015e9bf5b3eb_{}_0.fastq",
        "x/part_{}.fastq.gz",
    ],
)
def test_chunks_are_one_unpaired_group_in_natural_order(tmp_path, pattern):
    """Every chunk names its read alike, as mate files do."""
    paths = [write(tmp_path / pattern.format(i), gzip.compress(fastq([read]).encode())) for i, read in enumerate(READS)]
    empty = write(tmp_path / pattern.format(12), b""), write(tmp_path / pattern.format(13), gzip.compress(b""))
    for given in (paths[0].parent,), tuple(sorted([*paths, *empty])):
        source = source_of(*given)
        assert [(read.letters, read.mate) for read in drain(source)] == [(read, -1) for read in READS]
        assert len(source.groups()) == 1 and not source.notes()
        assert [file["reads"] for file in source.sources()] == [1] * 12 + [0, 0]
        assert [file["checksum"] for file in source.sources()] == checksums(ReadOptions(given))


def test_two_numbered_files_of_nanopore_reads_are_chunks(tmp_path):
    paths = [write(tmp_path / f"x_{i}.fq", fastq({uuid.UUID(int=7): READS[i]})) for i in (1, 2)]
    assert [read.mate for read in load(*paths)] == [-1, -1]


@pytest.mark.parametrize("names", [("x/s_1.fq", "x/s_2.fq", "x/s_0.fq"), ("barcode01/s_R1.fq", "barcode01/s_R2.fq")])
def test_mate_files_stay_mates(tmp_path, names):
    paths = [write(tmp_path / name, fastq({"p" if i < 2 else "s": READS[i]})) for i, name in enumerate(names)]
    assert sum(read.mate >= 0 for read in load(paths[0].parent)) == 2


def test_more_chunks_than_can_be_open_give_one_note(tmp_path):
    folder = tmp_path / "barcode07"
    for i in range(300):
        write(folder / f"a_{i}.bam", bam([Line("r", READS[0] + "=")] * (i % 2), "@RG\tID:a\tPL:ONT\n"))
        write(folder / f"a_{i}.bam.bai", b"BAI\1")
    source, before = source_of(folder), resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, before[1]))
    try:
        assert len(drain(source)) == 150
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    (note,) = source.notes()
    assert note.startswith("a_0.bam and the files after it: bases written as =") and note.endswith(": 150")


def test_a_bad_chunk_is_named(tmp_path):
    for i, text in enumerate([fastq(READS), fastq(READS)[:-9]]):
        write(tmp_path / "barcode01" / f"a_{i}.fq", text)
    with pytest.raises(AsmError, match=r"a_1.fq, line \d+, record 12"):
        load(tmp_path / "barcode01")


def test_a_folder_of_barcodes_or_of_signal_says_what_to_do(tmp_path):
    write(tmp_path / "barcode01" / "a.pod5", b"\x8bPOD\r\n\x1a\n")
    with pytest.raises(AsmError, match="asm batch"):
        load(tmp_path)
    with pytest.raises(AsmError, match=r"a.pod5: .*dorado basecaller"):
        load(tmp_path / "barcode01")


def test_small_files_of_long_and_of_short_reads_are_not_pooled(tmp_path):
    source = source_of(
        write(tmp_path / "short.fq", fastq(READS)), write(tmp_path / "long.fq", fastq([dna(4000, 1), dna(5000, 2)]))
    )
    assert len(drain(source)) == 14 and len(source.groups()) == 2
