"""The check against a map as a user meets it: the commands, their files, the store and the report."""

import csv
import json
import re

import pytest
from Bio import SeqIO
from browser import needs_chromium, visit
from clones import PLASMID, feature, genbank, ring
from commands import ROOT, administer, asm, contigs, only_error, opposite, outputs
from engine import changed, dna

import assembler
from assembler.store.checks import latest_check

NAME = "</script><img src=x>=1'"
MAP = changed(PLASMID[:2000] + dna(700, 5) + PLASMID[2000:], 800)

# Clicks the substitution on the map, and then the deletion in the table.
LOOK = """
const seen = { errors, injected: document.querySelectorAll("img").length };
seen.first = document.querySelector("h1").textContent;
seen.names = [...document.querySelectorAll("#maps .name")].map((name) => name.firstChild.textContent);
seen.round = document.querySelectorAll("#maps .round .depth").length;
const [long, short] = document.querySelectorAll("#maps .difference");
const row = data.check.differences.find(({ kind }) => kind === "substitution");
short.dispatchEvent(new Event("click"));
seen.near = view.start <= row.contig_start && row.contig_start < view.start + view.span && view.span < 150;
const over = ({ start, stop, shift }) => start - shift <= row.contig_start && row.contig_start < stop - shift;
seen.reads = view.reads.filter(over).length;
document.querySelector("#differences tbody tr").click();
const at = data.check.differences[0].contig_start;
seen.far = view.start <= at && at < view.start + view.span && view.span < 150 && scrollY > 0;
document.title = JSON.stringify(seen);
"""
LENGTHS = """
const card = document.querySelector("#maps .lengths");
const marks = [...card.querySelectorAll(".strong")].map((mark) => mark.textContent);
const bars = [...card.querySelectorAll("rect title")].map((title) => title.textContent);
document.title = JSON.stringify({ errors, marks, bars });
"""


@pytest.fixture
def project(db_url, tmp_path):
    """The options of the test's project. Beside it lie a clone's reads, its map, and the map of another."""
    (tmp_path / "reads.fa").write_text("".join(f">r{i}\n{read}\n" for i, read in enumerate(ring(PLASMID))))
    (tmp_path / "right.fa").write_text(f">p circular=true\n{opposite(PLASMID[50:] + PLASMID[:50])}\n")
    (tmp_path / "other.gb").write_text(genbank(MAP, feature("misc_feature", "701..900", f'/label="{NAME}"')))
    return "--db", db_url, "-o", tmp_path / "out"


def differences(folder):
    return list(csv.DictReader((folder / "differences.tsv").read_text().splitlines(), delimiter="\t"))


def test_the_demo_clone_gives_the_readme_s_line(project, capsys):
    demo = ROOT / "data/clone"
    reads = "-1", demo / "reads_1.fastq.gz", "-2", demo / "reads_2.fastq.gz"
    assert asm("assemble", *reads, "--expect", demo / "pDemo.gb", *project) == 3
    line = re.sub(" +", " ", capsys.readouterr().out.splitlines()[-1])
    assert "W57* (stop gained)" in line and f"\n{line}\n" in (ROOT / "README.md").read_text()


def test_a_map_changes_no_contig_and_both_commands_write_the_same(project, tmp_path):
    out = tmp_path / "out"
    assert asm("assemble", tmp_path / "reads.fa", "--expect", tmp_path / "other.gb", *project) == 3
    at_once = outputs(out)
    assert [(row["kind"], row["length"], row["features"]) for row in differences(out)] == [
        ("substitution", "1", NAME),
        ("deletion", "700", ""),
    ]
    assert str(SeqIO.read(out / "contigs.gb", "genbank").seq) == PLASMID
    assert json.loads(at_once["summary.json"])["check"]["differences"] == {"deletion": 1, "substitution": 1}
    assert asm("traverse", *project) == 0
    assert outputs(out)["contigs.fasta"] == at_once["contigs.fasta"]
    assert set(at_once) - set(outputs(out)) == {"differences.tsv", "contigs.gb"}
    assert asm("check", tmp_path / "other.gb", *project) == 3 and outputs(out) == at_once
    for command, name in (("report",), "report.html"), (("export", "--format", "genbank"), "contigs.gb"):
        assert asm(*command, "--output", tmp_path / name, *project) == 0
        assert (tmp_path / name).read_bytes() == at_once[name]


def test_every_check_is_stored_and_goes_with_its_run(project, engine, db_url, tmp_path):
    where = {"db": db_url, "directory": tmp_path / "out"}
    first = assembler.assemble(tmp_path / "reads.fa", expect=tmp_path / "right.fa", **where)
    assert first.check.verdict == "matches" and differences(tmp_path / "out") == []
    assert assembler.check(tmp_path / "other.gb", **where) == latest_check(engine, first.run_id)
    assert asm("check", tmp_path / "right.fa", "--run", first.run_id, *project) == 0
    assert asm("db", "dump", tmp_path / "dump", "--db", db_url) == 0
    assert asm("db", "restore", tmp_path / "dump", "-o", tmp_path / "copy") == 0
    assert asm("report", "-o", tmp_path / "copy") == 0
    assert outputs(tmp_path / "copy")["report.html"] == outputs(tmp_path / "out")["report.html"]
    verdicts = administer(db_url, "SELECT check_id, verdict FROM map_check ORDER BY 1")
    assert verdicts == [(1, "matches"), (2, "differs"), (3, "matches")]
    assert administer(db_url, "SELECT check_id, features FROM difference WHERE start = 800") == [(2, [NAME])]
    assert asm("drop", "--run", first.run_id, *project) == 0
    assert administer(db_url, "SELECT 1 FROM map_record UNION SELECT 1 FROM difference") == []


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("--expect", ">a\nACGT\n>b\nACJT\n", "record 2"),
        ("--expect", genbank(PLASMID, feature("CDS", "5..x")), "record 1"),
        ("--start", ">a\nACGTACGT\n", "at least 18"),
    ],
    ids=["base", "feature", "start"],
)
def test_a_bad_file_stops_the_command_before_any_read(project, db_url, tmp_path, capsys, option, text, cause):
    (tmp_path / "bad").write_text(text)
    assert asm("assemble", tmp_path / "reads.fa", option, tmp_path / "bad", *project) == 1
    error = only_error(capsys.readouterr().err)
    assert str(tmp_path / "bad") in error and cause in error and administer(db_url, "SELECT 1 FROM dataset") == []


def test_a_circle_starts_with_the_given_sequence(project, db_url, tmp_path):
    text = opposite(PLASMID[1200:] + PLASMID[:1200])
    (tmp_path / "gene.fa").write_text(f">gene\n{text[:600]}\n")
    assert asm("assemble", tmp_path / "reads.fa", "--start", tmp_path / "gene.fa", *project) == 0
    assert contigs(tmp_path / "out") == [text] == [str(SeqIO.read(tmp_path / "out/contigs.gb", "genbank").seq)]
    assert administer(db_url, "SELECT sequence FROM contig") == [(text,)]
    assert asm("check", tmp_path / "right.fa", *project) == 0


@needs_chromium
def test_the_report_leads_with_the_verdict_and_a_click_opens_the_reads(project, tmp_path):
    assert asm("assemble", tmp_path / "reads.fa", "--expect", tmp_path / "other.gb", *project) == 3
    assert visit(tmp_path / "out/report.html", LOOK, tmp_path) == {
        **{"errors": [], "injected": 0, "first": "Differs", "names": [NAME[:21] + "…"], "round": 1},
        **{"near": True, "reads": 25, "far": True},
    }


@needs_chromium
def test_even_a_rare_dimer_shows_among_the_lengths_of_long_reads(project, tmp_path):
    turns = [(PLASMID * 3)[at : at + 3000 * (1 + (at == 0))] for at in range(0, 3000, 12)]
    (tmp_path / "long.fa").write_text("".join(f">r{i}\n{read}\n" for i, read in enumerate(turns)))
    assert asm("assemble", tmp_path / "long.fa", "--expect", tmp_path / "right.fa", *project) == 0
    seen = visit(tmp_path / "out/report.html", LENGTHS, tmp_path)
    assert (seen["errors"], seen["marks"]) == ([], ["map", "dimer"])
    bars = [list(map(int, re.findall(r"\d+", bar.replace(",", "")))) for bar in seen["bars"]]
    assert [(reads, low <= size <= high) for (reads, low, high), size in zip(bars, (3000, 6000), strict=True)] == [
        (249, True),
        (1, True),
    ]
