"""From reads to contigs: the worked example, the same bytes by every route, and the reuse of loads."""

import csv
import json
import logging
import shutil
from collections import Counter
from pathlib import Path

import pytest
from commands import ROOT, administer, asm, asm_process, contigs, holds_target, make_reads, opposite, outputs, target

import assembler
from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions
from assembler.workflow.request import Name

EXAMPLE = ROOT / "tests/data/worked_example"
DEMO = ROOT / "data/demo"


def test_the_worked_example(tmp_path, empty_url):
    """Section 5.1 of Li (2008), whose figure numbers tuples and fragments without their reverse complements."""
    where = ("--db", empty_url, "-o", tmp_path / "out")
    fragments = shutil.copy(EXAMPLE / "fragments.fa", tmp_path)
    assert asm("load", fragments, "-k", 15, "--coverage", 5, *where) == 0
    (tmp_path / "fragments.fa").unlink()
    assert asm("traverse", *where) == 0

    expected = []
    for row in csv.DictReader((EXAMPLE / "tuples.tsv").read_text().splitlines(), delimiter="\t"):
        first, text, multiplicity = 2 * int(row["order"]), row["tuple"].upper(), int(row["multiplicity"])
        ids = [2 * int(fragment) for fragment in row["fragments"].split(",")]
        expected += [(first, text, multiplicity, ids), (first + 1, opposite(text), multiplicity, [i + 1 for i in ids])]
    assert len(expected) == 2 * 153
    assert (
        administer(empty_url, "SELECT tuple_id, tuple, multiplicity, fragment_ids FROM debruijn ORDER BY 1") == expected
    )
    truth = "".join((EXAMPLE / "target.fa").read_text().splitlines()[1:]).upper()
    assert len(truth) == 84 and contigs(tmp_path / "out") in ([truth], [opposite(truth)])


def test_layers_clip_the_trimmed_ends_whether_the_reads_were_just_read_or_fetched(tmp_path, db_url):
    bases, path = target(1), tmp_path / "reads.fasta"
    texts = [bases[at : at + 100] for at in range(0, len(bases) - 100, 7)]
    texts = ["N" * (i % 3) + (opposite(text) if i % 2 else text) + "N" * (i % 5) for i, text in enumerate(texts)]
    path.write_text("".join(f">{i}\n{text}\n" for i, text in enumerate(texts)))
    assembler.assemble(path, directory=tmp_path / "out", db=db_url)
    assembler.traverse(directory=tmp_path / "out", db=db_url)
    query = "SELECT run_id, cigar, sequence FROM layer JOIN fragment USING (dataset_id, fragment_id)"
    rows = administer(db_url, query)
    assert Counter(run for run, _, _ in rows) == {1: len(texts), 2: len(texts)}
    for _, cigar, text in rows:
        before, after = (len(text) - len(strip(text, "N")) for strip in (str.lstrip, str.rstrip))
        assert cigar == f"{before}S" * bool(before) + "100M" + f"{after}S" * bool(after)


def test_the_demo_gives_the_same_bytes_by_every_route(tmp_path, db_url):
    pairs = {"mates1": DEMO / "reads_1.fastq.gz", "mates2": DEMO / "reads_2.fastq.gz"}
    result = assembler.assemble(**pairs, directory=tmp_path / "overlapped", threads=2)
    assert (result.summary.contigs, result.summary.circular, result.summary.total_length) == (1, 1, 57502)

    assembler.load(**pairs, directory=tmp_path / "steps", db=db_url, threads=1, memory="64M")
    assembler.traverse(directory=tmp_path / "steps", db=db_url, threads=1)
    assembler.assemble(**pairs, directory=tmp_path / "reused", db=db_url, threads=2)
    assert outputs(tmp_path / "overlapped") == outputs(tmp_path / "steps") == outputs(tmp_path / "reused")
    assert administer(db_url, "SELECT count(*) FROM dataset") == [(1,)]
    names = "contigs.fasta scaffolds.fasta graph.gfa contigs.tsv repeats.tsv alternates.fasta summary.json report.html"
    assert set(names.split()) <= set(outputs(tmp_path / "steps"))
    assert "Estimates: " in (tmp_path / "steps/asm.log").read_text()


def test_read_groups_reach_the_profile_by_both_routes_and_their_names_stay_text(tmp_path, db_url, capsys):
    names = ["it's <b>\t%s.fa", "second.fa"]
    records = [">" + record for record in make_reads(tmp_path / "all.fa", 1, 4000).read_text().split(">")[1:]]
    for side, name in enumerate(names):  # files of pairs, since small files of single reads are pooled
        pairs = (f">p{i}/{mate}\n{r.split()[1]}\n" for i, r in enumerate(records[side::2]) for mate in (1, 2))
        (tmp_path / name).write_text("".join(pairs))
    where = ("--db", db_url, "-o", tmp_path / "out")
    assert asm("assemble", *(tmp_path / name for name in names), *where) == 0
    printed, files = capsys.readouterr().out, outputs(tmp_path / "out")
    assert asm("traverse", *where) == 0 and outputs(tmp_path / "out") == files

    shown = ["it's <b>\\t%s.fa", "second.fa"]
    ((stored,),) = administer(db_url, "SELECT read_groups FROM dataset")
    assert [(g["name"], g["first_read"]) for g in stored] == [(shown[0], 0), (shown[1], 2 * len(records[::2]))]
    profile = json.loads(files["summary.json"])["profile"]
    assert [group["name"] for group in profile["read_groups"]] == shown and b"s <b>" not in files["report.html"]
    closing = dict(map(str.strip, line.split(":", 1)) for line in printed.splitlines())
    findings = {topic: text for topic, text in profile["findings"].items() if topic != "mixture"}
    findings["purity"] = json.loads(files["summary.json"])["purity"]["statement"]
    assert list(closing)[-5:] == ["files", *findings] and closing.items() >= findings.items()


def test_a_load_is_reused_only_for_the_same_reads_and_options(reads, tmp_path, db_url):
    where = {"directory": tmp_path / "out", "db": db_url}
    first = assembler.load(reads, **where)
    others = [assembler.load(reads, **where, **options) for options in ({"tuple_size": 17}, {"trim": False})]
    again = assembler.load(reads, **where, threads=1, memory="1G")
    assert [(r.dataset, r.reused) for r in (first, *others, again)] == [
        ("sample", False),
        ("sample-2", False),
        ("sample-3", False),
        ("sample", True),
    ]
    assert assembler.traverse(**where).dataset == "sample"  # the one loaded last
    assert holds_target(tmp_path / "out", 1)

    make_reads(reads, seed=2)  # the same path and size
    assert assembler.assemble(reads, **where).dataset == "sample-4"
    assert holds_target(tmp_path / "out", 2)


def test_a_name_that_was_asked_for_never_changes_its_meaning(reads, tmp_path, db_url):
    where = {"directory": tmp_path, "db": db_url, "name": "clone"}
    assert not assembler.load(reads, **where).reused and assembler.load(reads, **where).reused
    with pytest.raises(AsmError, match="already a dataset 'clone'"):
        assembler.load(reads, tuple_size=17, **where)


def test_standard_input_is_never_taken_for_earlier_input(tmp_path, db_url):
    for seed in 1, 2:
        text = make_reads(tmp_path / "reads.fa", seed).read_text()
        assert asm_process("assemble", "-", "--db", db_url, "-o", tmp_path, input=text).returncode == 0
        assert holds_target(tmp_path, seed)


def test_given_values_replace_the_estimates(reads, tmp_path, db_url):
    given = ("-k", 20, "--min-multiplicity", 1, "--coverage", 7.5, "--error-rate", 0.001, "--genome-size", "1.5k")
    assert asm("assemble", reads, "--db", db_url, "-o", tmp_path, *given) == 0
    estimates = json.loads((tmp_path / "summary.json").read_text())["estimates"]
    assert len(estimates.pop("given")) == 5
    assert list(estimates.values()) == [20, 1, 7.5, 0.001, 1500] and holds_target(tmp_path, 1)


def test_around_takes_a_radius_and_records_no_run_for_a_bad_file(reads, tmp_path, db_url):
    where = ("--db", db_url, "-o", tmp_path)
    (tmp_path / "gene.fa").write_text(f">gene\n{target(1)[600:800]}\n")
    assert asm("load", reads, *where) == 0
    assert asm("traverse", "--around", tmp_path / "absent.fa", *where) == asm("traverse", "--radius", 9, *where) == 1
    assert asm("traverse", "--around", tmp_path / "gene.fa", "--radius", 100, *where) == 0
    assert contigs(tmp_path) in ([target(1)[500:900]], [opposite(target(1)[500:900])])
    assert administer(db_url, "SELECT options ->> 'around' FROM run") == [("gene.fa",)]


def test_with_nothing_to_assemble_it_says_why(tmp_path, db_url, capsys):
    (tmp_path / "n.fa").write_text(">a\nNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNNN\n")
    assert asm("assemble", tmp_path / "n.fa", "--db", db_url, "-o", tmp_path) == 0
    assert "warning: " in capsys.readouterr().err and contigs(tmp_path) == []


def test_python_exports_functions_that_check_their_keywords(reads):
    assert assembler.__all__ == ["assemble", "check", "edit", "load", "traverse"]
    with pytest.raises(TypeError, match="unexpected keyword argument 'k'"):
        assembler.assemble(reads, k=21)
    with pytest.raises(AsmError, match="whole number"):
        assembler.load(reads, tuple_size=20.5)


@pytest.mark.parametrize(
    ("field", "file", "name"),
    [
        ("files", "pUC19.v2.fastq.gz", "pUC19.v2"),
        ("files", "clone_1.fa", "clone_1"),
        ("files", "-", "reads"),
        ("files", "/dev/fd/63", "reads"),
        ("files", "caf\udce9\n.fa", "caf__"),
        ("mates1", "x/S7_L001_R1_001.fastq.gz", "S7_L001"),
        ("mates1", "SRR1_1.fq", "SRR1"),
    ],
)
def test_default_names(field, file, name):
    assert Name.of(None, ReadOptions(**{field: (Path(file),)})).text == name


def test_a_calling_program_gets_only_the_log_lines_that_it_asked_for(reads, tmp_path, db_url, caplog):
    caplog.set_level(logging.INFO)
    caplog.handler.setLevel(logging.NOTSET)  # as logging.basicConfig leaves it
    assembler.load(reads, db=db_url, directory=tmp_path)
    assert caplog.messages.count("Reading") == 1 and "Reading took" not in caplog.text
    assert "Reading took" in (tmp_path / "asm.log").read_text()
