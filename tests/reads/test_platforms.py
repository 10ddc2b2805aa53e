"""Recognising each read group's platform, and what --platform means."""

import random
import uuid

import pytest
from noisy_text import miscalled
from reads_helpers import dna, drain, fasta, fastq, flip, source_of, write

from assembler.errors import AsmError
from assembler.model.options.simulate import SimulateOptions
from assembler.model.platforms import Platform
from assembler.output.simulated import write_sample
from assembler.reads import grouping, records
from assembler.simulate.sample import simulate
from assembler.workflow.keywords import load_request

BLOCK = 1 << 16
TARGET = dna(6000, "target")
LONG = [dna(3000 + i, i) for i in range(12)]


def loaded(*files, **options):
    source = source_of(*files, block=BLOCK, **options)
    return drain(source), source


def platforms(*files, **options):
    return [group.platform for group in loaded(*files, **options)[1].groups()]


def graded(reads, early, late):
    """The reads with qualities that scatter about a line from `early` to `late`."""
    rng = random.Random(1)

    def marks(size):
        return "".join(chr(33 + max(2, early + (late - early) * i // size + rng.randint(-8, 8))) for i in range(size))

    return [(read, marks(len(read))) for read in reads]


def amplicons(size, errors, count=60):
    return [miscalled(flip(TARGET[:size]) if i % 2 else TARGET[:size], errors, i) for i in range(count)]


def shotgun(size, count=60):
    starts = random.Random(size).choices(range(len(TARGET) - size), k=count)
    return [miscalled(TARGET[at : at + size - i], 0.02, i) for i, at in enumerate(starts)]


def mates(side, count=4):
    return {f"p{i}/{side}": dna(100, f"{i}{side}") for i in range(count)}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (str(uuid.UUID(int=7)), "nanopore"),
        (f"SRR1.1 {uuid.UUID(int=7)} length=500", "nanopore"),
        ("read runid=0d85015e ch=4", "nanopore"),
        ("m64011_190830_220126/7/ccs", "hifi"),
        ("m84011_220902_175841_s1/7/ccs/fwd", "hifi"),
        ("m54006_160504_020705/7/0_500", "pacbio"),
        ("M03327:234:000000000-BKLMD:1:1101:15058:1439", "illumina"),
        ("ZG4AB:00012:00034", "illumina"),
        ("FTX2B7Q01A9K3D length=500", "illumina"),
        ("xb54a3.s1", "sanger"),
        ("read", "sanger"),
    ],
)
def test_names_decide_where_lengths_do_not(tmp_path, name, expected):
    text = "".join(f">{name}\n{dna(500 + i, i)}\n" for i in range(3))
    assert platforms(write(tmp_path / "a.fa", text)) == [expected]


@pytest.mark.parametrize("qualities", [True, False])
@pytest.mark.parametrize(
    ("expected", "options"),
    [
        ("nanopore", {"platform": "nanopore"}),
        ("nanopore", {"platform": "nanopore", "size": 400, "depths": (5,)}),
        ("nanopore", {"platform": "nanopore", "substitutions": 0.05, "indels": 0.08, "length": 600}),
        ("hifi", {"platform": "hifi"}),
        ("sanger", {"length": 1500, "length_sd": 40, "indels": 0.02}),
        ("sanger", {"length": 700, "size": 1000, "depths": (300,), "indels": 0.01}),
        ("illumina", {"insert_size": 400}),
    ],
)
def test_simulated_reads_are_recognised(tmp_path, expected, options, qualities):
    sample = simulate(SimulateOptions(**{"size": 12_000, "depths": (15,), "qualities": qualities} | options))
    assert platforms(*write_sample(tmp_path, sample)) == [expected]


def sanger_of_a_product():
    reads = enumerate(amplicons(700, 0.005))
    return [miscalled(read[:30], 0.15, i) + read[30:] + dna(2 * i, i) for i, read in reads]


def fragmented():
    rng = random.Random(1)
    return [dna(min(round(rng.lognormvariate(6, 0.6)), 1500), i) for i in range(100)]


NAMELESS = {
    "short amplicon": ("nanopore", lambda: fastq(graded(amplicons(400, 0.02), 25, 25))),
    "amplicon with no qualities": ("nanopore", lambda: fasta(amplicons(1500, 0.01))),
    "deep amplicon with no qualities": ("nanopore", lambda: fasta(amplicons(600, 0.015, 1000))),
    "R9 amplicon with no qualities": ("nanopore", lambda: fasta(amplicons(800, 0.08))),
    "HiFi amplicon": ("hifi", lambda: fastq([(r, "?@ABCDEFGHIJKLM" + "~" * 1485) for r in amplicons(1500, 0)])),
    "small plasmid": (
        "nanopore",
        lambda: fasta([miscalled((TARGET[:1800] * 2)[i:][:1800], 0.02, i) for i in range(30)]),
    ),
    "fragmented library": ("nanopore", lambda: fastq(graded(fragmented(), 22, 22))),
    "low qualities throughout": ("nanopore", lambda: fastq(graded(shotgun(900), 12, 12))),
    "merged pairs of an amplicon": ("sanger", lambda: fasta(amplicons(700, 0))),
    "454 amplicon": ("sanger", lambda: fastq(graded(amplicons(450, 0.01), 36, 24))),
    "Ion Torrent": ("illumina", lambda: fastq(graded(shotgun(300), 25, 25))),
    "Sanger": ("sanger", lambda: fastq(graded(shotgun(1500), 45, 12))),
    "trimmed Sanger": ("sanger", lambda: fastq(graded(shotgun(900), 40, 40))),
    "Sanger with tails of noise": ("sanger", lambda: fasta([read + "NACN" * 150 for read in shotgun(1300)])),
    "Sanger of a PCR product": ("sanger", lambda: fasta(sanger_of_a_product())),
    "Sanger beside finished sequences": ("sanger", lambda: fasta([TARGET, TARGET, *shotgun(700, 20)])),
}


@pytest.mark.parametrize("case", NAMELESS)
def test_reads_with_no_telling_names_or_adapters(tmp_path, case):
    expected, text = NAMELESS[case]
    assert platforms(write(tmp_path / "a", text())) == [expected]


def test_long_reads_are_found_beyond_the_head_or_else_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "HEAD_READS", 20)
    reads = [dna(100 + i, i) for i in range(60)] + LONG
    path = write(tmp_path / "sorted.fq", fastq(reads))
    found, source = loaded(path)
    assert [read.clear for read in found] == reads and source.groups()[0].platform.is_long
    monkeypatch.setattr(grouping, "MAX_LOOK_AHEAD", 1000)
    assert "sorted.fq: long reads follow its short ones; give its --platform" in loaded(path)[1].notes()


def test_long_reads_are_neither_paired_nor_pooled_with_short_ones(tmp_path):
    long = [write(tmp_path / f"x_R{n}.fa", fasta({f"m{i}/{n}": r for i, r in enumerate(LONG)})) for n in (1, 2)]
    first, second = (write(tmp_path / f"{side}.fa", fasta(mates(side))) for side in (1, 2))
    small = write(tmp_path / "small.fa", fasta({"a.f1": dna(700, 1), "a.r1": dna(700, 2)}))
    reads, source = loaded(long[0], small, long[1], mates1=(first,), mates2=(second,))
    assert [(name, at, platform.is_long) for name, at, platform in source.groups()] == [
        ("1.fa and 2.fa", 0, False),
        ("x_R1.fa and the files after it", 8, True),
        ("small.fa", 32, False),
    ]
    assert [read.library for read in reads] == [0] * 8 + [-1] * 24 + [1] * 2
    assert [read.mate for read in reads[8:]] == [-1] * 24 + [33, 32]


def test_files_that_are_opened_again_give_their_reads_once(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "HEAD_READS", 3)
    monkeypatch.setattr(grouping, "MAX_HELD_FILES", 1)
    texts = [fasta({f"{name}{i}": dna(80, i) for i in range(9)}) for name in "abc"]
    source = source_of(*(write(tmp_path / f"{name}.fa", text) for name, text in zip("abc", texts, strict=True)))
    assert len({read.name for read in drain(source)}) == 27
    assert [file["reads"] for file in source.sources()] == [9, 9, 9]


@pytest.mark.parametrize(
    ("header", "size", "expected"),
    [("ONT", 90, "nanopore"), ("ILLUMINA", 500, "illumina"), ("ILLUMINA", 3000, "nanopore")],
)
def test_a_sam_header_decides_unless_lengths_rule_it_out(tmp_path, header, size, expected):
    rows = "".join(f"r{i}\t4\t*\t0\t0\t*\t*\t0\t0\t{dna(size, i)}\t*\n" for i in range(12))
    assert platforms(write(tmp_path / "a.sam", f"@HD\tVN:1.6\n@RG\tID:a\tPL:{header}\n{rows}")) == [expected]


@pytest.mark.parametrize(("quality", "expected"), [("I~", "hifi"), ("!!", "pacbio"), ("*+", "pacbio")])
def test_the_reads_tell_which_kind_a_header_of_pacbio_means(tmp_path, quality, expected):
    rows = "".join(f"r{i}\t4\t*\t0\t0\t*\t*\t0\t0\t{dna(3000, i)}\t{quality * 1500}\n" for i in range(12))
    assert platforms(write(tmp_path / "a.sam", f"@RG\tID:a\tPL:PACBIO\n{rows}")) == [expected]


def test_a_given_platform_overrides_the_reads_but_pairs_are_never_long(tmp_path):
    first, second = (write(tmp_path / f"{side}.fa", fasta(mates(side))) for side in (1, 2))
    single, pairs = write(tmp_path / "single.fa", fasta(shotgun(500))), {"mates1": (first,), "mates2": (second,)}
    assert platforms(single, **pairs, platform=Platform.HIFI) == ["illumina", "hifi"]
    assert platforms(first, second, single, platform=Platform.HIFI) == ["hifi", "illumina"]
    assert platforms(write(tmp_path / "long.fa", fasta(LONG)), **pairs, platform=Platform.SANGER) == ["sanger"] * 2
    assert loaded(**pairs, platform=Platform.HIFI)[1].notes() == [
        "--platform hifi was not used, since paired reads are never long"
    ]


def test_the_option_is_checked_and_recorded_only_when_given(tmp_path):
    plain, given = (load_request(tmp_path / "a.fq", options) for options in ({}, {"platform": "HiFi"}))
    assert given.options() == plain.options() | {"platform": "hifi"} and "platform" not in plain.options()
    assert given.fingerprint([]) != plain.fingerprint([])
    with pytest.raises(AsmError, match="--platform is one of sanger, illumina, nanopore, hifi, pacbio, not 'ont'"):
        load_request("a.fq", {"platform": "ont"})
