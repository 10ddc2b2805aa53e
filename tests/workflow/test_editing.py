"""Edits as a user meets them: the commands, the files, the store, a kill, and the how-to page."""

import json
import re
import shlex
import signal
import subprocess
import sys

import alembic.command
import pytest
from Bio import SeqIO
from browser import needs_chromium, visit
from commands import PATIENCE, ROOT, administer, asm, contigs, only_error, opposite, outputs, wait_for
from engine import changed, dna, lies_in, tiled
from trace_files import traced

import assembler
from assembler.errors import AsmError, Contradicted
from assembler.store import migrate
from assembler.workflow.staging import editing_lock

DATA = ROOT / "data/finishing"
TARGET = dna(1500, 1)
NOTE = "=gel\t</script><img src=x>'; DROP TABLE edit; --"

# The command, with one function replaced by a kill of its own process, before or after it has run.
KILLED = """
import os, signal, subprocess, sys
from assembler.cli.running import run
from assembler.store.runs import Run
owner, name = {"stored": (Run, "store"), "moving": (subprocess.Popen, "wait")}[sys.argv[1]]
original = getattr(owner, name)
def killing(*arguments):
    if sys.argv[2] == "after":
        original(*arguments)
    os.kill(os.getpid(), signal.SIGKILL)
setattr(owner, name, killing)
run(sys.argv[3:])
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my out"


@pytest.fixture
def run(db_url, out, capsys):
    """Runs a command on the test's project, and returns what it printed, or its error."""

    def call(*arguments, status=0):
        assert asm(*arguments, "--db", db_url, "-o", out) == status, capsys.readouterr().err
        printed = capsys.readouterr()
        return only_error(printed.err) if status == 1 else printed.out

    return call


@pytest.fixture
def assembled(run, out, tmp_path):
    """The one contig of reads of TARGET, of which a quarter have another base at 700."""
    reads = tiled(TARGET, step=2) + tiled(changed(TARGET, 700), step=6)
    (tmp_path / "sample.fa").write_text("".join(f">r{i}\n{read}\n" for i, read in enumerate(reads)))
    run("assemble", tmp_path / "sample.fa")
    return contigs(out)[0]


def headers(out):
    return [line for line in (out / "contigs.fasta").read_text().splitlines() if line.startswith(">")]


def variant_places(out):
    return [line.split("\t")[:2] for line in (out / "variants.vcf").read_text().splitlines() if line[0] != "#"]


def test_the_how_to_page_gives_what_it_shows_and_one_finished_circle(db_url, tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs/finishing.md").read_text()
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ASM_DB_URL", db_url)
    steps = [step for block in re.findall(r"```console\n(.*?)```", page, re.DOTALL) for step in block.split("$ ")[1:]]
    assert len(steps) > 8
    for step in steps:
        command, *shown = step.splitlines()
        program, *arguments = shlex.split(command)
        if program == "asm":
            assert asm(*arguments) == any(line.startswith("asm: error:") for line in shown), command
            printed = "".join(capsys.readouterr())
        else:
            printed = subprocess.check_output([program, *arguments], text=True)
        for line in shown:
            assert " ".join(line.removesuffix("...").split()) in " ".join(printed.split()), command
    (circle,), truth = contigs(tmp_path / "plasmid"), (DATA / "truth.fasta").read_text().split()[-1]
    assert (
        len(circle) == len(truth) and lies_in(circle, 2 * truth) and "circular=true" in headers(tmp_path / "plasmid")[0]
    )
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, {})
    assert len(contigs(tmp_path / "plasmid")[0]) == len(truth)


def test_each_listed_command_makes_its_join_and_none_shows_the_server(run, out, db_url):
    run("assemble", "-1", DATA / "plasmid_1.fastq.gz", "-2", DATA / "plasmid_2.fastq.gz")
    before, listing = outputs(out), run("show", "ends", "--run", 1)
    rows = json.loads(run("show", "ends", "--run", 1, "--format", "json"))
    assert [len(row["commands"]) for row in rows] == [1] * 4 and "for, 0 against" in rows[0]["candidates"][0]
    for command in (row["commands"][0] for row in rows[:2]):
        assert command in listing and db_url not in listing
        assert f"<code>{command.partition(' -o ')[0]}</code>" in before["report.html"].decode()
        assert asm(*(db_url if word == "URL" else word for word in shlex.split(command)[1:])) == 0
        assert len(contigs(out)) == 1 and "user=" in (out / "scaffolds.fasta").read_text().splitlines()[0]


def test_every_edit_is_a_child_run_with_variants_and_is_undone_to_the_byte(assembled, run, out, db_url):
    ((_, site),), states = variant_places(out), []
    edits = [
        ("flip", "contig_1"),
        ("set", "contig_1:10-11", "n", "-m", NOTE),
        ("split", "contig_1:1,200", "--force"),
        ("exclude", "r300", "r301"),
        ("remove", "contig_1:1-50"),
        ("join", "contig_1", "contig_2"),
        ("close", "contig_1", "--gap", "20"),
    ]
    for edit in edits:
        states.append(outputs(out))
        assert f"edit {len(states)}: " in run("edit", *edit)
    assert contigs(out) == [opposite(assembled)[51:] + "N" * 20]
    assert variant_places(out) == [["contig_1", str(1501 - int(site) - 51)]]
    assert re.fullmatch(r">.* circular=true user=exclude:\d+-\d+,join:1150\^1151,close:1450-1469", headers(out)[0])
    chain = "SELECT run_id, parent_id, cardinality(edit_ids) FROM asm.run WHERE parent_id > 0 ORDER BY 1"
    assert administer(db_url, chain) == [(n + 1, n, n) for n in range(1, 8)]
    assert administer(db_url, "SELECT count(*) FROM asm.bridge WHERE run_id = 8 AND kind = 'user'") == [(2,)]
    assert administer(
        db_url, "SELECT name FROM asm.fragment WHERE consumed = 0 AND name ~ '^r30.$' GROUP BY 1 ORDER BY 1"
    ) == [("r300",), ("r301",)]
    for format in "sam", "ace", "iupac":
        assert "contig_1" in run("export", "--format", format)

    while states:
        run("edit", "undo")
        assert outputs(out) == states.pop()
    assert "no edit to undo" in run("edit", "undo", status=1)
    log = json.loads(run("edit", "log", "--format", "json"))
    assert [entry["command"].split()[0] for entry in log] == [edit[0] for edit in edits] + ["undo"] * 7
    assert [entry["stands"] for entry in log] == [False] * 7 + [None] * 7 and log[2]["forced"]
    who = "SELECT note, edited_by = current_user, edited_at > now() - interval '1 hour' FROM asm.edit WHERE edit_id = 2"
    assert administer(db_url, who) == [(NOTE, True, True)] and log[1]["note"] == NOTE
    assert {len(line.split("\t")) for line in run("edit", "log", "--format", "tsv").splitlines()} == {len(log[0])}


def test_a_mistake_or_a_refusal_is_one_line_and_changes_nothing(assembled, run, out, db_url, tmp_path):
    before = outputs(out)
    (tmp_path / "names").write_bytes(b"\xff\xfe\x00")
    for *edit, cause in [
        ("split", "contig_1:700", "contradict `split contig_1:700`: "),
        ("split", "contig_1", "takes the base to cut after"),
        ("split", "contig_1:0", "not a range within contig_1"),
        ("flip", "contig_2", "has only contig_1"),
        ("join", "contig_1:700", "contig_1:left", "is not an end"),
        ("close", "contig_1", "--gap", "5", "--overlap", "5", "only one of"),
        ("close", "contig_1", "--gap", "-5", "--gap"),
        ("close", "contig_1", "--bases", "ACXT", "base 3 is 'X'"),
        ("set", "contig_1", "ACGT", "takes the bases to replace"),
        ("set", "contig_1:5", "set takes a place and its bases"),
        ("set", "r300_abcd", "4", "no such tandem repeat"),
        ("set", "r300_abcd=nan", "must be a number"),
        ("exclude", "nobody", "no read named 'nobody'"),
        ("exclude", "name a read"),
        ("exclude", "--names", tmp_path / "names", "not text"),
        ("flip", "contig_1", "--run", "9", "no run 9"),
    ]:
        assert cause in run("edit", *edit, status=1)
    assert "has no edited run" in run("traverse", "--replay", status=1)
    assert "run 1 has no edits" in run("traverse", "--replay", "1", status=1)
    with editing_lock(out):
        assert "another edit is under way" in run("edit", "flip", "contig_1", status=1)
    assert outputs(out) == before and administer(db_url, "SELECT count(*) FROM asm.run") == [(1,)]


@pytest.mark.parametrize(
    ("place", "when", "done"), [("stored", "before", False), ("stored", "after", True), ("moving", "before", True)]
)
def test_a_kill_leaves_the_state_before_or_the_state_after(place, when, done, assembled, run, out, db_url):
    before = outputs(out)
    edit = "edit", "flip", "contig_1", "--db", db_url, "-o", out
    killed = subprocess.run([sys.executable, "-c", KILLED, place, when, *edit], capture_output=True, timeout=PATIENCE)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    if place == "moving":
        wait_for(lambda: not (out / ".edit").exists())
    assert (outputs(out) == before) == (place == "stored")
    assert len(json.loads(run("edit", "log", "--format", "json"))) == done and not (out / ".edit").exists()
    assert contigs(out) == [opposite(assembled) if done else assembled]
    changed_files = {name for name, data in outputs(out).items() if data != before[name]}
    assert (
        changed_files >= {"contigs.fasta", "variants.vcf", "report.html", "summary.json"} if done else not changed_files
    )


def test_edits_outlast_a_dump_and_go_with_a_downgrade(assembled, run, out, db_url, empty_url, engine, reads, tmp_path):
    before, there = outputs(out), ("--db", empty_url, "-o", out)
    run("edit", "remove", "contig_1:1-100")
    run("db", "dump", tmp_path / "dump")
    assert asm("db", "restore", tmp_path / "dump", *there) == asm("edit", "undo", *there) == 0
    assert outputs(out) == before and asm("load", reads, "--add-to", "sample", *there) == 0
    with engine.begin() as connection:
        alembic.command.downgrade(migrate.alembic_config(connection), "0003")
    assert administer(db_url, "SELECT run_id FROM asm.contig") == [(1,)]


def test_a_checked_run_is_checked_again_and_undo_brings_its_verdict_back(assembled, run, out, tmp_path):
    (tmp_path / "map.fa").write_text(f">map\n{assembled}\n")
    run("edit", "exclude", *(f"r{i}" for i in range(799, 1065)))
    assert "verdict: matches" in run("check", tmp_path / "map.fa")
    before = outputs(out)
    assert "verdict:" in run("edit", "set", "contig_1:100", changed(assembled[99], 0), "--force")
    assert json.loads((out / "summary.json").read_text())["check"]["verdict"] != "matches"
    assert len((out / "differences.tsv").read_text().splitlines()) > len(before["differences.tsv"].splitlines())
    labels = [
        f.qualifiers["label"] for f in SeqIO.read(out / "contigs.gb", "genbank").features if "label" in f.qualifiers
    ]
    assert ["user set"] in labels
    run("edit", "undo")
    assert outputs(out) == before
    run("edit", "undo")
    assert not {"differences.tsv", "contigs.gb"} & set(outputs(out))


def test_python_edits_the_folders_own_dataset_and_replays_on_more_reads(assembled, reads, out, db_url, tmp_path):
    where = {"directory": out, "db": db_url}
    assembler.assemble(reads, directory=tmp_path / "colleague", db=db_url)
    with pytest.raises(Contradicted, match="--force") as refusal:
        assembler.edit.split("contig_1:300", **where)
    assert refusal.value.against > 20
    with pytest.raises(TypeError, match="forced"):
        assembler.edit.flip("contig_1", forced=True, **where)
    made = assembler.edit.split("contig_1:300", force=True, note="PCR", **where)
    assert (made.dataset, made.summary.contigs, made.edits[0].forced) == ("sample", 2, True)
    assembler.edit.exclude("r5", **where)
    last = assembler.edit.set("contig_1:100", "N", **where)

    (tmp_path / "a_1.fa").write_text(f">m\n{TARGET[:100]}\n")
    (tmp_path / "a_2.fa").write_text(f">m\n{opposite(TARGET[200:300])}\n")
    child = assembler.assemble(
        mates1=tmp_path / "a_1.fa", mates2=tmp_path / "a_2.fa", add_to="sample", replay=True, **where
    )
    assert contigs(out) == [assembled[300:399] + "N" + assembled[400:], assembled[:300]] and not child.not_replayed
    assert [(e.kind, e.note, e.fragment_ids) for e in child.edits] == [
        ("split", "PCR", ()),
        ("exclude", None, (14,)),
        ("set", None, ()),
    ]
    assert administer(db_url, f"SELECT DISTINCT replay_of FROM asm.edit WHERE run_id = {child.run_id}") == [
        (last.run_id,)
    ]
    assert assembler.edit.undo(**where).summary.edits == [] and contigs(out) == [assembled]

    assembler.load(tmp_path / "a_1.fa", **where)
    unrelated = assembler.traverse(replay=last.run_id, **where)
    assert len(unrelated.not_replayed) == 3 and not unrelated.edits
    assert asm("drop", "--run", last.run_id - 1, "--db", db_url, "-o", out) == 0
    with pytest.raises(AsmError, match="was dropped"):
        assembler.edit.undo(run=last.run_id, **where)


@needs_chromium
def test_the_report_of_edited_traces_shows_each_edit_as_text_and_keeps_the_double_peak(run, out, tmp_path):
    alleles = TARGET[:500], changed(TARGET[:500], 200)
    (tmp_path / "a.ab1").write_bytes(traced(*alleles))
    (tmp_path / "b.ab1").write_bytes(traced(*map(opposite, alleles)))
    run("assemble", tmp_path / "a.ab1", tmp_path / "b.ab1")
    ((_, site),) = variant_places(out)
    run("edit", "set", "contig_1:100", "-", "--force", "--note", NOTE)
    assert variant_places(out) == [["contig_1", str(int(site) - 1)]]
    look = """
        document.querySelector("#edits a").click();
        const cells = [...document.querySelectorAll("#edits td")].map((cell) => cell.textContent.trim());
        document.title = JSON.stringify({ errors, cells, injected: document.querySelectorAll("img").length });"""
    seen = visit(out / "report.html", look, tmp_path)
    assert (seen["errors"], seen["injected"]) == ([], 0)
    assert seen["cells"][1:3] == ["set contig_1:100 -", "contig_1:99^100"] and seen["cells"][4] == NOTE
    assert seen["cells"][3].startswith("Forced against the reads")
