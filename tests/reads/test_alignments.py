"""SAM and BAM give back the reads as they were sequenced."""

import io
import random
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from alignment_files import HEADER, WRITERS, Line, bam, bgzip, raw_bam, sam
from hypothesis import given, settings
from hypothesis import strategies as st
from reads_helpers import dna, drain, fastq, flip, load, source_of, write

from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions
from assembler.reads import alignments, limits
from assembler.reads.files import make_plan
from assembler.reads.pairing import Pairing
from assembler.reads.references import read_references
from assembler.reads.source import checksums

READS = [dna(70 + i, i) for i in range(8)]
QUALITIES = ["".join(random.Random(i).choices("?@DI~", k=len(read))) for i, read in enumerate(READS)]
UNALIGNED = [Line(f"r{i}", read, 4, QUALITIES[i]) for i, read in enumerate(READS)]
every_form = pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)


def aligned(name, i, flag, position, cigar=None):
    bases, qualities = (flip(READS[i]), QUALITIES[i][::-1]) if flag & 16 else (READS[i], QUALITIES[i])
    return Line(name, bases, flag, qualities, cigar or f"{len(bases)}M", position)


SORTED = [
    aligned("a", 1, 0x91, 10),
    aligned("b", 2, 0x41, 20),
    aligned("a", 7, 0x841, 25),
    aligned("single", 4, 0x10, 30, "5H74M"),
    Line("single", "*", 0x100, "*", "74M", 35),
    aligned("orphan", 5, 0x81, 40),
    aligned("a", 0, 0x41, 50),
    Line("b", READS[3], 0x85, QUALITIES[3]),
]


def loaded(path, **options):
    source = source_of(path, trim=False, **options)
    return drain(source), " ".join(source.notes())


@every_form
@pytest.mark.parametrize("header", [HEADER, "", "@CO\tfrom the lab\n"])
def test_unaligned_reads_from_a_file_and_a_pipe(tmp_path, monkeypatch, writer, header):
    data = writer(UNALIGNED, header)
    source = source_of(path := write(tmp_path / "a", data))
    expected = load(write(tmp_path / "b", fastq(list(zip(READS, QUALITIES, strict=True)))))
    assert drain(source) == expected and not source.notes()
    assert [(s["checksum"], s["reads"]) for s in source.sources()] == [(*checksums(ReadOptions((path,))), 8)]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data + data)))  # as `cat a a` gives them
    assert [read.letters for read in load(Path("-"))] == READS * 2


@every_form
def test_fields_that_are_left_out(tmp_path, writer):
    reads, notes = loaded(write(tmp_path / "a", writer([Line("a", "ACGTR=N"), Line("b", "*")])))
    assert [(read.letters, read.qualities) for read in reads] == [("ACGTRNN", None), ("", None)]
    assert "read as N: 1" in notes and "no bases: 1" in notes
    reads, _ = loaded(write(tmp_path / "a", writer([Line("a", "AC"), Line("b", "GT", 4, "I?")])))
    assert [read.qualities for read in reads] == ["55", "I?"]


@every_form
@pytest.mark.parametrize("header", [HEADER, HEADER + "@RG\tID:1\tPL:ILLUMINA\n"])
def test_sorted_alignments_give_each_read_once_with_its_mate(tmp_path, writer, header):
    reads, notes = loaded(write(tmp_path / "a", writer(SORTED, header)))
    assert [(read.name, read.mate) for read in reads] == [
        ("single", -1), ("a/1", 2), ("a/2", 1), ("b/1", 4), ("b/2", 3), ("orphan/2", -1)
    ]  # fmt: skip
    assert [(read.letters, read.qualities) for read in reads] == [(READS[i], QUALITIES[i]) for i in (4, 0, 1, 2, 3, 5)]
    assert "clipped bases: 1" in notes and "not in the file, read as single reads: 1" in notes


@every_form
def test_mates_whose_names_have_their_marks_already(tmp_path, writer):
    reads, notes = loaded(write(tmp_path / "a", writer([aligned("a/2", 1, 0x91, 10), aligned("a/1", 0, 0x41, 50)])))
    assert [(read.name, read.mate) for read in reads] == [("a/1", 1), ("a/2", 0)] and not notes


def test_reads_that_cannot_wait_for_their_mates_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(alignments, "MAX_WAITING", 1)
    reads, notes = loaded(write(tmp_path / "a", bam(SORTED)))
    assert sorted(read.letters for read in reads) == sorted(READS[:6]) and "too many to hold" in notes


@st.composite
def lines(draw):
    bases = draw(st.text("ACMGRSVTWYHKDBN", min_size=2, max_size=9))
    qualities = draw(st.text("!5I~", min_size=len(bases), max_size=len(bases)))
    flag = draw(st.sampled_from([0, 0x41, 0x81])) | draw(st.sampled_from([0, 0x10, 0x100, 0x810, 0x410, 0x200]))
    return Line(draw(st.sampled_from("abc")), bases, flag, qualities, f"{len(bases)}M", 1)


@pytest.mark.skipif(not shutil.which("samtools"), reason="needs samtools")
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(lines(), max_size=8))
def test_samtools_gives_the_same_reads(tmp_path_factory, records):
    def samtools(*arguments, data):
        return subprocess.run(["samtools", *arguments, "-"], input=data, capture_output=True, check=True).stdout

    folder = tmp_path_factory.mktemp("samtools")
    records = [UNALIGNED[0], *records]
    # samtools fastq merges neighbours of one name, so another read is put between them.
    spaced = sam([line for record in records for line in (record, Line("spacer", "A", 4, "I"))])
    theirs = load(write(folder / "a", samtools("fastq", "-N", data=spaced)), trim=False)
    expected = sorted((read.name, read.letters, read.qualities) for read in theirs if read.name != "spacer")
    for data in sam(records), bam(records), samtools("view", "-b", data=sam(records)):
        reads = load(write(folder / "a", data), trim=False)
        assert sorted((read.name, read.letters, read.qualities) for read in reads) == expected


def tagged_fastq(records):
    return fastq({f"{line.name}\tqs:i:20\tdx:i:{line.duplex}": line.bases for line in records})


@pytest.mark.parametrize("writer", [sam, bam, tagged_fastq])
@pytest.mark.parametrize("block", [61, 1 << 20])
def test_a_duplex_read_stands_for_its_parents(tmp_path, writer, block):
    tags = {"t": -1, "lone": -1, "t;c": 1, "simplex": 0, "c": -1}
    records = [Line(name, READS[i], duplex=tag) for i, (name, tag) in enumerate(tags.items())]
    reads, notes = loaded(write(tmp_path / "a", writer(records)), block=block)
    assert [(read.name, read.letters) for read in reads] == [
        ("t;c", READS[2]),
        ("simplex", READS[3]),
        ("lone", READS[1]),
    ]
    assert "duplex reads stand for them: 2" in notes


HINTS = {
    "@RG\tID:a\tPL:ONT\tPM:MN12345\n": "nanopore",
    "@PG\tID:basecaller\tPN:dorado\n": "nanopore",
    "@RG\tID:a\tPL:PACBIO\tDS:READTYPE=CCS;BINDINGKIT=1\tPM:SEQUELII\n": "hifi",
    "@RG\tID:a\tPL:PACBIO\n@PG\tID:ccs\tPN:ccs\n": "hifi",
    "@RG\tID:a\tPL:PACBIO\tDS:READTYPE=SUBREAD\tPM:SEQUELII\n": "pacbio",
    "@RG\tID:a\tPL:illumina\n@RG\tID:b\tPM:NovaSeq 6000\n": "illumina",
    "@RG\tID:a\tPL:ILLUMINA\n@RG\tID:b\tPL:ONT\n": None,
    "@RG\tID:a\tSM:ONT\n@PG\tID:bwa\tCL:bwa mem dorado.fq\n": None,
}


@pytest.mark.parametrize("writer", [sam, bam])
@pytest.mark.parametrize("header", HINTS)
def test_the_header_hints_at_the_platform(tmp_path, writer, header):
    plan = make_plan(ReadOptions((write(tmp_path / "a", writer(UNALIGNED, header)),)))
    group = next(Pairing(plan, False, lambda file: file.records(None, 1000)).read_groups())
    assert plan.others[0].platform_hint == group.platform_hint == HINTS[header]


RAW = raw_bam(UNALIGNED[:2])
SECOND = len(raw_bam(UNALIGNED[:1]))
REFUSALS = {
    "record 2: the file ends inside it": bgzip(RAW[:-3]),
    "header: the file ends inside it": bgzip(RAW[:20]),
    "record 2: it is damaged, or longer than the limit": RAW[:SECOND] + b"\xff" * 40,
    "record 2: it is damaged: it is too short": RAW[:SECOND] + bytes(40),
    "record 2: it is damaged: its fields": RAW[: SECOND + 22] + b"\1" + RAW[SECOND + 23 :],
    "record 1: it is damaged: its tags": RAW.replace(b"mvBc", b"mvB?"),
    r"after record \d+: the compressed file is truncated": bam(UNALIGNED * 20)[:-50],
    "line 4, record 2 .'r1'.: it has 10 of SAM's 11 fields": sam(UNALIGNED[:2]).rpartition(READS[1][9:].encode())[0],
    "record 1 .*1 qualities for 2 bases": sam([Line("a", "AC", 4, "I")]),
    "record 1 .*'é' is not a base": sam([Line("a", "AéC")]),
    "record 1 .*' ' is not a quality": sam([Line("a", "ACG", 4, "I I")]),
    "record 1 .*'pP' is not a FLAG": sam([Line("a", "AC", "pP")]),
    "most bases are written as =": bam([Line("a", "===A==")]),
    "holds no reads": bam([]),
    "CRAM file; convert it with: samtools": b"CRAM\3\0",
    "POD5 file .*dorado basecaller": b"\x8bPOD\r\n\x1a\n",
    "FAST5 .*pod5 convert": b"\x89HDF\r\n\x1a\n",
    "index of a BAM file": bgzip(b"PBI\1\0\0"),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_the_record_and_the_cause(tmp_path, cause):
    with pytest.raises(AsmError, match=f"input.*{cause}"):
        load(write(tmp_path / "input", REFUSALS[cause]))


@pytest.mark.parametrize("writer", [sam, raw_bam])
def test_damage_to_any_byte_is_read_or_refused(tmp_path, writer):
    data, refused = writer([Line("a", "ACGT", 0x41, "IIII", "4M", 1, -1), Line("b", "AC")]), 0
    for at in range(len(data)):
        refused += 1
        with suppress(AsmError):
            load(write(tmp_path / "a", data[:at] + b"\xee" + data[at + 1 :]), trim=False)
            refused -= 1
    assert 0 < refused < len(data)


@every_form
def test_limit_on_a_read(tmp_path, monkeypatch, writer):
    monkeypatch.setattr(limits, "MAX_READ_LENGTH", 70)
    with pytest.raises(AsmError, match=r"record 2.*longer than the limit of 70 bases"):
        load(write(tmp_path / "a", writer(UNALIGNED)))


@every_form
def test_alignments_are_no_reference(tmp_path, writer):
    with pytest.raises(AsmError, match="AM file, which is read only as reads"):
        read_references(write(tmp_path / "a", writer(UNALIGNED)))


def test_a_folder_gives_no_read_twice(tmp_path):
    files = {
        "a.fastq": fastq(READS[:2]),
        "a.bam": bam(UNALIGNED[:2], ""),
        "mapped.sam": sam(SORTED),
        "m.hifi_reads.bam": bam(UNALIGNED[2:], ""),
        "m.hifi_reads.bam.pbi": bgzip(b"PBI\1"),
        "m.fail_reads.bam": bam(UNALIGNED, ""),
    }
    for name, content in files.items():
        write(tmp_path / name, content)
    reads, notes = loaded(tmp_path)
    assert [read.letters for read in reads] == READS
    assert "FASTQ reads: a.bam, mapped.sam" in notes and "rejected: m.fail" in notes and "pbi" not in notes
