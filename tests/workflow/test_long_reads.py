"""Long reads as a user meets them: simulated, loaded, traversed, shown and exported."""

import pytest
from commands import administer, asm, contigs, only_error, opposite, outputs
from engine import dna

REPEAT = dna(700, 1)
PLASMID = dna(2_000, 2) + REPEAT + dna(1_500, 3) + REPEAT


@pytest.fixture(params=["nanopore", "hifi"])
def run(request, db_url, tmp_path):
    (tmp_path / "plasmid.fa").write_text(f">p\n{PLASMID}\n")
    simulating = "--platform", request.param, "--circular", "--depth", 40, "--length", 4_000
    assert asm("simulate", tmp_path / "plasmid.fa", *simulating, "-o", tmp_path / "made") == 0
    where = "--db", db_url, "-o", tmp_path / "out"
    assert asm("assemble", tmp_path / "made/reads.fastq", *where) == 0
    return where


def test_a_plasmid_comes_back_from_the_tables_with_its_bridges(run, db_url, tmp_path, capsys):
    (contig,) = contigs(tmp_path / "out")
    assert len(contig) == len(PLASMID) and (contig in 2 * PLASMID or opposite(contig) in 2 * PLASMID)
    assert administer(db_url, "SELECT kind, fate FROM bridge") == [("long_reads", "applied")] * 2
    first = outputs(tmp_path / "out")
    assert asm("traverse", *run) == 0
    assert all(outputs(tmp_path / "out")[name] == first[name] for name in ("contigs.fasta", "repeats.tsv", "graph.gfa"))
    capsys.readouterr()
    assert asm("export", "--format", "sam", *run) == 0
    assert capsys.readouterr().out.count("\tcontig_1\t") >= 40


def test_a_region_is_cut_from_the_whole(run, tmp_path, capsys):
    (tmp_path / "gene.fa").write_text(f">gene\n{PLASMID[800:1_200]}\n")
    assert asm("traverse", "--around", tmp_path / "gene.fa", "--radius", 300, *run) == 0
    assert contigs(tmp_path / "out") in ([PLASMID[500:1_500]], [opposite(PLASMID[500:1_500])])
    (tmp_path / "gene.fa").write_text(f">gene\n{dna(400, 9)}\n")
    capsys.readouterr()
    assert asm("traverse", "--around", tmp_path / "gene.fa", *run) == 1
    assert "shares no tuple" in only_error(capsys.readouterr().err)
