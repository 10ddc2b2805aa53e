import csv
import errno
import fcntl
import json
import os
import threading
from dataclasses import replace

import gfapy
import numpy as np
import pytest
from Bio import SeqIO
from Bio.Seq import reverse_complement
from made_run import DATASET, MARKUP, make_layers

from assembler.errors import AsmError
from assembler.model.assembly import ContigGraph, Scaffold
from assembler.model.sequences import Sequences
from assembler.model.statistics import n50
from assembler.output.fasta import scaffolds_agp
from assembler.output.files import write_files

pytest_plugins = ["made_run"]


def records(path):
    return [(record.description, str(record.seq)) for record in SeqIO.parse(path, "fasta")]


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_sequence_files(made):
    circle, first, second = made.contigs
    assert records(made.directory / "contigs.fasta") == [
        ("contig_1 length=900 depth=8.3 circular=true", circle),
        ("contig_2 length=728 depth=9.5 circular=false", first),
        ("contig_3 length=414 depth=16.0 circular=false", second),
    ]
    assert records(made.directory / "scaffolds.fasta") == [
        ("scaffold_1 length=1242 contigs=2 circular=false", first + "N" * 100 + reverse_complement(second)),
        ("scaffold_2 length=900 contigs=1 circular=true", circle),
    ]
    assert records(made.directory / "alternates.fasta") == [("alternate_1 length=900 circular=true", circle)]
    assert records(made.directory / "faint.fasta") == [
        ("faint_1 length=170 depth=2.2 circular=false", made.assembly.faint[0][0]),
        ("faint_2 length=90 depth=1.5 circular=false", made.assembly.faint[1][0]),
    ]


def test_tables(made):
    for index, row in enumerate(rows(made.directory / "contigs.tsv")):
        text = made.contigs[index]
        assert int(row["reads"]) == sum(read.contig == index for read in made.reads)
        assert float(row["gc_percent"]) == round(100 * (text.count("G") + text.count("C")) / len(text), 1)
    assert (row["contig"], row["left_end"], row["right_end"]) == ("contig_3", "tie", "no_coverage")
    array, shared = (list(row.values()) for row in rows(made.directory / "repeats.tsv"))
    assert " ".join(array) == "r_array tandem contig_1 800 1000 50 4 4 5 0.93 4.2 depth true 820-860 unbiased_depth"
    assert shared[9:] == ["", "", "none", "false", "", ""]
    assert rows(made.directory / "unconfirmed.tsv") == [
        {"contig": "contig_2", "start": "300", "stop": "320", "length": "20"}
    ]


def test_summary(made):
    summary = json.loads((made.directory / "summary.json").read_text())
    expected = {"dataset": DATASET, "contigs": 3, "circular": 1, "total_length": 2042, "n50": 728, "reads_unplaced": 4}
    expected |= {"scaffolds": 2, "scaffold_n50": 1242, "repeats_open": 1}
    expected |= {"ends": {"no_coverage": 2, "repeat": 1, "tie": 1}}
    assert {key: summary[key] for key in expected} == expected
    assert list(summary)[-8:] == ["notes", "faint", "faint_length", "profile", "purity", "check", "added", "edits"]
    assert (summary["faint"], summary["faint_length"]) == (2, 260)
    assert list(summary["libraries"][0].values()) == ["FR", 200, 10, 147, "RF", 3000, 250, 12]
    profile = summary["profile"]
    assert [(group["name"], group["error_rate"]) for group in profile["read_groups"]] == [
        (MARKUP, 0.0055),
        ("b.fq", 0.0215),
    ]
    assert (profile["depth_range"], profile["even"]) == (25.2, False) and "25-fold" in profile["findings"]["evenness"]


def test_n50():
    assert (n50([]), n50([2, 2, 4]), n50([3, 2, 4]), n50([4, 1], total=20)) == (0, 4, 3, 0)


def test_gfapy_reads_the_graph_and_its_paths_spell_the_contigs(made):
    graph = gfapy.Gfa.from_file(str(made.directory / "graph.gfa"), vlevel=3)
    graph.validate()
    assert [segment.DP for segment in graph.segments] == [8, 9, 9, 16, 25] and len(graph.dovetails) == 4
    for path, contig in zip(graph.paths, [made.contigs[0] + made.contigs[0][:14], *made.contigs[1:]], strict=True):
        parts = [s.sequence if s.orient == "+" else reverse_complement(s.sequence) for s in path.segment_names]
        assert parts[0] + "".join(part[14:] for part in parts[1:]) == contig


def test_an_empty_run_leaves_nothing_of_an_earlier_one(made, ask, tmp_path):
    none = Sequences.of([])
    graph = ContigGraph(none, np.zeros(0), 14, np.zeros((0, 2), np.int32), ())
    tuples = dict.fromkeys(
        ["contigs", "branches", "repeats", "scaffolds", "libraries", "unconfirmed", "alternates", "bridges", "faint"],
        (),
    )
    made.store(made.assembly, tmp_path)
    run = made.store(
        replace(made.assembly, sequences=none, layers=make_layers([], []), graph=graph, **tuples), tmp_path
    )
    try:
        expected = (
            "alternates.fasta contigs.fasta contigs.tsv faint.fasta graph.gfa repeats.tsv report.html summary.json"
            " variants.vcf"
        )
        assert sorted(os.listdir(tmp_path)) == expected.split()
        assert (tmp_path / "contigs.fasta").read_text() == (tmp_path / "alternates.fasta").read_text() == ""
        assert (tmp_path / "faint.fasta").read_text() == ""
        assert "The reads make no contig." in (tmp_path / "report.html").read_text()
        assert ask("export", "--format", "ace") == "AS 0 0\n\n"
        assert ask("export", "--format", "sam").count("\t*\t0\t0\t*\t*\t0\t0\t") == len(made.reads)
        assert "has none" in ask("show", "layers", "contig_1", fails=True)
        assert ask("export", "--run", made.run_id) == (made.directory / "contigs.fasta").read_text()
    finally:
        made.store(made.assembly, tmp_path)  # the other tests ask about the latest run
    assert ask("export", "--run", run) == ""


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_fault_changes_no_file(tmp_path, fault):
    def failing():
        yield "half"
        raise fault

    write_files({tmp_path / "a": ["old"], tmp_path / "b": ["old"]})
    with pytest.raises((AsmError, KeyboardInterrupt), match=r"^$|cannot write .*b: No space"):
        write_files({tmp_path / "a": ["new"], tmp_path / "b": failing()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_what_a_killed_writer_left_is_taken_over(tmp_path):
    (tmp_path / ".a.partial").write_text("a long leftover")
    write_files({tmp_path / "a": ["new"]})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "new"}


def test_writers_of_one_folder_take_turns(tmp_path):
    def write(letter):
        for _ in range(20):
            write_files({tmp_path / name: [letter * 1000] * 50 for name in "ab"})

    threads = [threading.Thread(target=write, args=[letter]) for letter in "xyz"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(os.listdir(tmp_path)) == ["a", "b"]
    assert len(set((tmp_path / "a").read_text() + (tmp_path / "b").read_text())) == 1


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_files({tmp_path / "pipe": ["text"]})
    assert os.read(reader, 10) == b"text" and (tmp_path / "pipe").is_fifo()
    os.close(reader)


def test_bytes_reach_the_disk_before_their_name_and_then_the_name_does(tmp_path, monkeypatch):
    synced, fsync = [], os.fsync

    def watched(descriptor):
        synced.append((os.fstat(descriptor), {path.name for path in tmp_path.glob("[ab]")}))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", watched)
    write_files({tmp_path / "a": ["one"], tmp_path / "b": ["three"]})
    expected = [(tmp_path / "a", set()), (tmp_path / "b", set()), (tmp_path, {"a", "b"})]
    assert [(found.st_ino, found.st_size, names) for found, names in synced] == [
        (path.stat().st_ino, path.stat().st_size, names) for path, names in expected
    ]


@pytest.mark.parametrize("refusal", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_writers_do_without_flock_and_fsync_and_do_not_mix_their_bytes(tmp_path, monkeypatch, refusal):
    def refuse(*_):
        raise OSError(refusal, os.strerror(refusal))

    def overtaken():
        yield "first "
        write_files({tmp_path / "a": ["a second writer"]})
        yield "writer"

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(os, "fsync", refuse)
    write_files({tmp_path / "a": overtaken()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "first writer"}


@pytest.mark.parametrize(("gap", "written"), [(-4, "U 100"), (0, "U 100"), (9, "U 100"), (10, "N 10"), (100, "N 100")])
def test_a_gap_of_unknown_size_is_u_in_agp(made, gap, written):
    lines = list(scaffolds_agp(replace(made.assembly, scaffolds=(Scaffold((2, 5), (gap,), (6,)),))))
    assert lines[2].split("\t")[4:6] == written.split()
