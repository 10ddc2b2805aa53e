"""--add-to: a child dataset holds what one load of all the files would."""

import json
import shutil

import pytest
from commands import ROOT, administer, asm, contigs, make_reads, only_error, opposite, outputs
from engine import dna, lies_in, pairs, scattered, tiled
from stored import restore
from trace_files import traced

import assembler

TARGET, VECTOR, PRIMER = dna(2500, 1), dna(300, 2), dna(24, 3)
ROWS = [
    "SELECT fragment_id, mate_id, library, shared, clear_start, clear_stop, name, sequence, quality FROM asm.read",
    "SELECT fragment_id, calls, peaks, a FROM asm.trace",
    "SELECT tuples, read_groups, trimming::jsonb, spectrum, notes FROM asm.dataset",
]


def fastq(path, reads, name="r{}"):
    """The last ten bases of each read are poor."""
    qualities = ("I5" * len(read) for read in reads)
    records = zip(reads, qualities, strict=True)
    path.write_text(
        "".join(f"@{name.format(i)}\n{r}\n+\n{q[: len(r) - 10]}{'#' * 10}\n" for i, (r, q) in enumerate(records))
    )
    return path


def fasta(path, reads, name="r{}"):
    path.write_text("".join(f">{name.format(i)}\n{read}\n" for i, read in enumerate(reads)))
    return path


def library(folder, stem, seed):
    reads = pairs(TARGET, 12, seed)
    return {f"mates{n}": [fastq(folder / f"{stem}_R{n}.fq", reads[n - 1 :: 2], f"p{{}} {n}:N:0")] for n in (1, 2)}


def traces(folder, side):
    reads = (TARGET[at : at + 500] if side == "F" else opposite(TARGET[at + 300 : at + 800]) for at in (0, 600))
    for i, read in enumerate(reads):
        (folder / f"clone{i}_{side}.ab1").write_bytes(traced(read))
    return {"reads": sorted(folder.glob(f"*_{side}.ab1"))}


def long_reads(path, seed, depth):
    reads = scattered(TARGET, depth, 1500, seed, errors=0.03)
    return {"reads": [fastq(path, reads, "0a1b2c3d-1111-2222-3333-{:012}")]}


def steps_of(case, folder):
    """The keywords of each load."""
    sanger = [PRIMER + read for read in tiled(TARGET, length=600, step=60)]
    if case == "libraries, long reads and the rest, in any order":
        first = library(folder, "a", 1)
        return [
            {"reads": [*first["mates1"], *first["mates2"], fasta(folder / "plain.fa", sanger[:5])]},
            long_reads(folder / "run.fq", 1, 4),
            library(folder, "b", 2)
            | {"reads": [*long_reads(folder / "more.fq", 2, 4)["reads"], fastq(folder / "s.fq", sanger[5:9])]},
        ]
    if case == "the other direction of each trace":
        return [traces(folder, "F"), traces(folder, "R")]
    if case == "the second mates":
        return [{"reads": files} for files in library(folder, "a", 1).values()]
    if case == "mates that only headers name":
        return [
            {"reads": [fasta(folder / f"{own}.fa", sanger[own - 1 :: 2], f"gnl|ti|{own}{{0}} mate:{3 - own}{{0}}")]}
            for own in (1, 2)
        ]
    cloned = [VECTOR[-60:] + read for read in sanger]
    steps = [{"reads": [fastq(folder / f"plate{name}.fq", cloned[i::3], name + "{}")]} for i, name in enumerate("abc")]
    steps[1]["vectors"] = [fasta(folder / "vector.fa", [VECTOR])]
    steps[0]["tuple_size"] = 21
    return steps


@pytest.mark.parametrize(
    "case",
    [
        "libraries, long reads and the rest, in any order",
        "the other direction of each trace",
        "the second mates",
        "mates that only headers name",
        "a tuple size and a vector that hold for all three",
    ],
)
def test_adding_gives_what_one_load_gives_without_the_first_files(case, db_url, tmp_path):
    (folder := tmp_path / "reads").mkdir()
    steps, where, together = steps_of(case, folder), {"db": db_url, "directory": tmp_path / "out"}, {}
    for step in steps:
        together |= {name: together[name] + value if name in together else value for name, value in step.items()}
    whole, files = assembler.assemble(**together, **where), outputs(tmp_path / "out")
    parent = None
    for step in steps[:-1]:
        parent = assembler.load(**step, add_to=parent, **where).dataset
        for path in (path for name, paths in step.items() if name != "tuple_size" for path in paths):
            path.unlink()
    child = assembler.assemble(**steps[-1], add_to=parent, **where)
    for query in ROWS:
        one, other = (
            administer(db_url, f"{query} WHERE dataset_id = {r.dataset_id} ORDER BY 1") for r in (whole, child)
        )
        assert one == other
    differing = {name for name, data in outputs(tmp_path / "out").items() if data != files[name]}
    assert whole.summary.contigs and differing == {"summary.json", "report.html"}
    paired = f"SELECT bool_or(mate_id >= 0) FROM asm.read WHERE dataset_id = {child.dataset_id}"
    assert administer(db_url, paired) == [("vector" not in case,)]


def test_two_sanger_reads_close_a_gap_and_the_summary_says_so(db_url, tmp_path, capsys):
    where = "--db", db_url, "-o", tmp_path / "out"
    reads = [*pairs(TARGET[:1100], 40, 1), *pairs(TARGET[1400:], 40, 2)]
    first, second = (fastq(tmp_path / f"clone_{n}.fq", reads[n - 1 :: 2]) for n in (1, 2))
    assert asm("assemble", "-1", first, "-2", second, *where) == 0 and len(contigs(tmp_path / "out")) == 2
    (walks := tmp_path / "walks").mkdir()
    (walks / "one.ab1").write_bytes(traced(TARGET[900:1600]))
    (walks / "two.ab1").write_bytes(traced(opposite(TARGET[950:1650])))
    capsys.readouterr()
    assert asm("assemble", walks, "--add-to", "clone", *where) == 0
    (contig,), added = contigs(tmp_path / "out"), json.loads((tmp_path / "out/summary.json").read_text())["added"]
    assert lies_in(contig, TARGET) and len(contig) > 2400
    assert (added["dataset"], added["reads"], added["before"]["contigs"], added["after"]["contigs"]) == (
        "clone",
        2,
        2,
        1,
    )
    assert added["statement"].startswith("2 reads added to clone turned 2 contigs")
    assert (
        added["statement"] in capsys.readouterr().out
        and added["statement"] in (tmp_path / "out/report.html").read_text()
    )

    assert asm("load", walks, "--add-to", "clone", *where) == 0 and "loaded before" in capsys.readouterr().out
    assert asm("load", walks, "--add-to", "clone+walks", *where) == 1
    assert "holds its reads already" in only_error(capsys.readouterr().err)
    (walks / "three.ab1").write_bytes(traced(TARGET[:500]))
    assert asm("load", walks, "--add-to", "clone+walks", "--name", "grown", *where) == 0
    assert "1 added" in capsys.readouterr().out
    assert asm("drop", "clone+walks", *where) == asm("drop", "clone", *where) == asm("traverse", "grown", *where) == 0
    assert lies_in(contigs(tmp_path / "out")[0], TARGET)


@pytest.mark.parametrize(
    ("content", "parent", "cause"),
    [
        (">a\nACGT\n", "other", "no dataset 'other'"),
        ("", "sample", "holds no reads"),
        ("@a\nACGT\n+\nII\n", "sample", "more.fq"),
    ],
)
def test_a_failed_addition_stores_nothing(content, parent, cause, reads, db_url, tmp_path, capsys):
    assembler.load(reads, db=db_url, directory=tmp_path)
    (tmp_path / "more.fq").write_text(content)
    assert asm("load", tmp_path / "more.fq", "--add-to", parent, "--db", db_url, "-o", tmp_path) == 1
    assert cause in only_error(capsys.readouterr().err)
    assert administer(db_url, "SELECT name FROM asm.dataset") == [("sample",)]


def test_a_released_database_takes_more_reads_and_edits(empty_url, tmp_path):
    restore(empty_url, "release_0001/database.sql.gz")
    where = {"db": empty_url, "directory": tmp_path}
    assert asm("db", "upgrade", "--db", empty_url) == 0
    shutil.copy(ROOT / "tests/data/release_0001/contigs.fasta", tmp_path)
    released = contigs(tmp_path)
    flipped = assembler.edit.flip("contig_1", **where)
    assert contigs(tmp_path) == [opposite(released[0]), *released[1:]]
    child = assembler.assemble(make_reads(tmp_path / "more.fa", 7), add_to=flipped.dataset_id, **where)
    assert child.summary.total_length >= flipped.summary.total_length + 1400
    query = "SELECT fragment_id, mate_id, name, sequence FROM asm.read WHERE dataset_id = {} ORDER BY 1"
    old, new = (administer(empty_url, query.format(result.dataset_id)) for result in (flipped, child))
    assert new[: len(old)] == old
