"""Mates, libraries, and the refusal of mate files that do not match."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from reads_helpers import dna, drain, fasta, fastq, flip, load, source_of, write

from assembler.errors import AsmError
from assembler.reads import names, records
from assembler.reads.records import Records


@pytest.fixture(params=[3, 1000], ids=["streamed", "held"])
def head_reads(request, monkeypatch):
    """Files larger than their head take another path."""
    monkeypatch.setattr(records, "HEAD_READS", request.param)


def reads_named(headers, seed=0):
    return "".join(fastq({header: dna(40, f"{seed} {i}")}) for i, header in enumerate(headers))


def mate_files(folder, style="p{0}/{1}", sizes=(5, 5), stem="x"):
    texts = (reads_named([style.format(i, side) for i in range(size)], side) for side, size in enumerate(sizes, 1))
    return [write(folder / f"{stem}_R{side}.fq", text) for side, text in enumerate(texts, 1)]


def in_step(first, second, **options):
    return load(mates1=(first,), mates2=(second,), **options)


MARKED_STYLES = ["p{0}/{1}", "M1:7:{0} {1}:N:0:ACGT", "SRR9.{0}.{1} {0} length=40", "ERR9.{0} HWI:{0}/{1}"]


@pytest.mark.parametrize("style", [*MARKED_STYLES, "SRR9.{0} {0} length=40", "p{0}_{1}", "p{0}_R{1}"])
def test_mate_files_are_read_in_step(tmp_path, style, head_reads):
    files = mate_files(tmp_path, style)
    reads = in_step(*files)
    assert [(r.mate, r.library) for r in reads] == [(i ^ 1, 0) for i in range(10)]
    assert [r.letters for r in reads] == [dna(40, f"{side} {i}") for i in range(5) for side in (1, 2)]
    assert load(*files) == load(*files[::-1]) == load(tmp_path) == reads
    woven = write(tmp_path / "woven", reads_named(style.format(i, side) for i in range(5) for side in (1, 2)))
    assert [r.mate for r in load(woven, interleaved=True)] == [r.mate for r in reads]


@pytest.mark.parametrize("style", MARKED_STYLES)
def test_marked_neighbours_pair_among_singles(tmp_path, style, head_reads):
    order = [(0, 1), (0, 2), (1, 2), (2, 1), (2, 2), (3, 1), (4, 1), (4, 2), (5, 1)]
    reads = load(write(tmp_path / "a", reads_named(style.format(*pair) for pair in order)))
    assert [r.mate for r in reads] == [1, 0, -1, 4, 3, -1, 7, 6, -1]
    assert [r.library for r in reads] == [0, 0, -1, 0, 0, -1, 0, 0, -1]


@pytest.mark.parametrize(
    "headers", [["SRR9.1", "SRR9.2"], ["r1", "r2"], ["a", "a"], ["c.3.1", "c.3.2"], ["A_F1", "A_R2"]]
)
def test_other_names_are_not_mates(tmp_path, headers, head_reads):
    assert [r.mate for r in load(write(tmp_path / "a", reads_named([*headers, "y", "z"])))] == [-1] * 4


def test_fasta_files_that_number_their_reads_alike_are_not_mates(tmp_path):
    files = [write(tmp_path / f"part_{i}.fa", fasta([dna(40, i), dna(40, i + 2)])) for i in (1, 2)]
    assert [r.mate for r in load(*files)] == [-1] * 4


@pytest.mark.parametrize(
    "styles",
    [
        ("c{}.f", "c{}.r"), ("c{}_F", "c{}_R"), ("c{}.b1", "c{}.g1"), ("c{}.x1", "c{}.y1"), ("c{}.p1k", "c{}.q1k"),
        ("c{}.s1", "c{}.r1"), ("c{}-M13F.ab1", "c{}-M13R.ab1"), ("c{}_fwd", "c{}_rev"), ("c{}_T7", "c{}_SP6"),
        ("GBSAA0{}TF", "GBSAA0{}TR"), ("gnl|ti|1{0} mate_pair:2{0}", "gnl|ti|2{0} name:7 mate_pair:1{0}"),
    ],
)  # fmt: skip
def test_sanger_mates_pair_wherever_they_lie(tmp_path, styles, head_reads):
    order = [(i, side) for i in range(6) for side in (0, 1) if (i, side) != (2, 1)]
    random.Random(1).shuffle(order)
    reads = load(write(tmp_path / "a", reads_named(styles[side].format(i) for i, side in order)))
    assert [r.mate for r in reads] == [-1 if i == 2 else order.index((i, 1 - side)) for i, side in order]
    files = [write(tmp_path / f"s{side}", reads_named(map(styles[side].format, range(4)), side)) for side in (0, 1)]
    assert len(in_step(*files)) == 8


def test_libraries_and_singles_together(tmp_path, head_reads):
    a, b = mate_files(tmp_path, sizes=(1, 1)), mate_files(tmp_path, "q{0}/{1}", (2, 2), "y")
    singles, woven = write(tmp_path / "s", fasta(["ACGT", "AA"])), write(tmp_path / "w", reads_named(["w", "w"]))
    reads = load(singles, woven, mates1=(a[0], b[0]), mates2=(a[1], b[1]), interleaved=True)
    assert [r.library for r in reads] == [0, 0, 1, 1, 1, 1, -1, -1, 2, 2]
    assert [r.mate for r in reads] == [1, 0, 3, 2, 5, 4, -1, -1, 9, 8]


def test_empty_read_keeps_its_mate(tmp_path):
    first, second = write(tmp_path / "a", fastq(["", "ACGT"])), write(tmp_path / "b", fasta(["GGA", ""]))
    assert [(r.clear, r.mate) for r in in_step(first, second)] == [("", 1), ("GGA", 0), ("ACGT", 3), ("", 2)]


@pytest.mark.parametrize(("sizes", "side"), [((6, 5), 1), ((5, 7), 2)])
def test_unequal_mate_files(tmp_path, sizes, side, head_reads):
    files = mate_files(tmp_path, sizes=sizes)
    with pytest.raises(AsmError, match=f"R{side}.fq, record 6: 'p5/{side}' has no mate.*R{3 - side}.fq ends"):
        in_step(*files)
    source = source_of(*files)  # nobody said that they are mates, so nothing is refused
    assert [r.mate >= 0 for r in drain(source)] == [i < 10 for i in range(sum(sizes))]
    assert "single reads" in source.notes()[-1]


def test_mismatched_names(tmp_path, head_reads):
    first, second = mate_files(tmp_path)
    write(second, second.read_text().replace("p3/", "p9/").replace("p4/", "p8/"))
    with pytest.raises(AsmError, match=r"R2.fq, record 4: 'p9/2' is not the mate of 'p3/1'"):
        in_step(first, second)


@pytest.mark.parametrize(
    ("headers", "cause"),
    [("a b", "record 1: 'a' is followed by 'b'"), ("a a b b c d", "record 5: 'c'"), ("a a b", "record 3: 'b' has no")],
)
def test_broken_interleaving(tmp_path, headers, cause, head_reads):
    with pytest.raises(AsmError, match=cause):
        load(write(tmp_path / "a", reads_named(headers.split())), interleaved=True)


def test_one_file_as_both_mates(tmp_path):
    first, _ = mate_files(tmp_path)
    (link := tmp_path / "link").symlink_to(first)
    with pytest.raises(AsmError, match="same file is given as both mates"):
        in_step(first, link)
    with pytest.raises(AsmError, match="copy: it holds the same reads"):
        in_step(first, write(tmp_path / "copy", first.read_text()))
    with pytest.raises(AsmError, match="each -1 needs its -2"):
        load(mates1=(first,))
    assert len(load(first, link)) == 5


@given(
    st.lists(st.tuples(st.sampled_from([*MARKED_STYLES, "p{0}.{1}", "{0}{1}"]), st.integers(9, 11), st.integers(1, 2)))
)
def test_marked_names_agree_with_their_twin(reads):
    headers = [style.format(number, side) for style, number, side in reads]
    parts = [Records.one(header, b"", b"") for header in headers]
    for part, header in zip(parts, headers, strict=True):
        part.name_sizes[0] = len(header.split()[0])
    found = names.relations(Records.join(parts))
    for i in range(len(headers) - 1):
        a, b = names.template_of(headers[i]), names.template_of(headers[i + 1])
        assert (found[i] == names.MARKED) == bool(a and b and a[0] == b[0] and a[1] and not b[1])


def test_blocks_threads_and_memory_never_show(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "HEAD_READS", 20)
    target, rng = dna(2000, 1), random.Random(2)
    inserts = [target[(at := rng.randrange(1700)) : at + rng.randrange(30, 200)] for _ in range(80)]
    files = []
    for side, ends in enumerate([inserts, map(flip, inserts)]):
        reads = [(end + "AGATCGGAAGAGCACACGTCTGAACTCCAGTC" + "G" * 80)[:80] for end in ends]
        files.append(write(tmp_path / f"{side}", fastq([(r, "".join(rng.choices("#,FFFFFF", k=80))) for r in reads])))
    outcomes = []
    for block, threads, memory in [(1 << 20, 1, 1 << 30), (61, 1, 3000), (700, 2, 2), (333, 4, 1 << 30)]:
        source = source_of(mates1=(files[0],), mates2=(files[1],), block=block, threads=threads, memory=memory)
        reads, packed = drain(source), source.reads()
        assert [packed.sequences.text(i) for i in range(160)] == [read.clear for read in reads]
        assert packed.shared.tolist() == [read.shared for read in reads] and packed.shared.any()
        assert packed.sequences.calls.flags.writeable and packed.mate.flags.writeable
        outcomes.append((reads, packed.sequences.calls.tobytes(), source.counts(), source.notes()))
    assert all(outcome == outcomes[0] for outcome in outcomes)


def test_notes_do_not_depend_on_the_folder(tmp_path):
    notes = []
    for folder in (tmp_path / "one", tmp_path / "two (2)"):
        first, _ = mate_files(folder, sizes=(3, 2))
        write(folder / "empty", "")
        drain(source := source_of(folder, first))
        notes.append(source.notes())
    assert notes[0] == notes[1] and len(notes[0]) == 4


def test_each_lot_that_holds_reads_is_a_read_group_named_without_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "HEAD_READS", 3)
    first, second = mate_files(tmp_path / "run 7")
    large = [write(tmp_path / folder / "a.fq", reads_named("abcdefgh", folder)) for folder in ("one", "two")]
    small = [write(tmp_path / f"{name}.fq", reads_named([name], name)) for name in ("p", "q")]
    empty = [write(tmp_path / f"none{side}.fq", "") for side in (1, 2)]
    source = source_of(*large, *small, mates1=(empty[0], first), mates2=(empty[1], second))
    assert len(drain(source)) == 28
    assert tuple(group[:2] for group in source.groups()) == (
        ("x_R1.fq and x_R2.fq", 0),
        ("a.fq", 10),
        ("a.fq (2)", 18),
        ("p.fq and the files after it", 26),
    )
