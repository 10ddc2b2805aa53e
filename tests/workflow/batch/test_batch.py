"""asm batch, on local workers and on a real scheduler with two worker processes."""

import csv
import json
import os
import re
import signal
import sys
from contextlib import ExitStack, contextmanager
from urllib.parse import unquote

import psutil
import pytest
from commands import (
    PATIENCE,
    administer,
    asm,
    asm_process,
    holds_target,
    make_reads,
    only_error,
    servers,
    started,
    target,
    wait_for,
)
from engine import changed
from reads_helpers import fastq

from assembler.store.connection import open_connection, parse_url

DASK = [sys.executable, "-m", "dask"]
STALLED = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'contig'::regclass"


def write_sheet(folder, samples, more=""):
    rows = "".join(f"s{n},{make_reads(folder / f'{n}.fa', n).name}\n" for n in range(samples))
    (folder / "sheet.csv").write_text(f"Sample,Reads\n{more}{rows}")
    return folder / "sheet.csv"


def statuses(directory):
    rows = csv.DictReader((directory / "batch.tsv").read_text().splitlines(), delimiter="\t")
    return {row["sample"]: row["status"] for row in rows}


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    quiet = {"command": DASK, "stdout": None, "stderr": None, "cwd": folder}
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
    with ExitStack() as stack:
        stack.enter_context(started("scheduler", "--port", 0, *loopback, **quiet))
        for _ in range(2):
            stack.enter_context(started("worker", "--nthreads", 1, "--no-nanny", *loopback, **quiet))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def test_local_workers_go_on_past_bad_samples(tmp_path):
    (tmp_path / "bad.fq").write_text("@r\nACGT\n+\nII\n")
    sheet = write_sheet(tmp_path, 2, more="bad,bad.fq\nlost,lost.fq\n../escape,0.fa\n")
    out = tmp_path / "out"
    result = asm_process("batch", sheet, "-o", out, "--workers", 2)
    assert result.returncode == 1 and "3 of 5 samples failed" in only_error(result.stderr)
    assert list(statuses(out).values()) == ["failed"] * 3 + ["assembled"] * 2
    assert "bad.fq" in result.stdout and "lost.fq" in result.stdout
    assert holds_target(out / "s0", 0) and holds_target(out / "s1", 1)
    assert (
        sorted(os.listdir(out)) == ["batch.html", "batch.tsv", "db", "s0", "s1"] and not (tmp_path / "escape").exists()
    )
    wait_for(lambda: not servers(out))
    assert f"give -o {out} " in only_error(asm_process("show", "ends", "-o", out / "s0").stderr)


@contextmanager
def contigs_locked(url):
    """Enter this before a batch starts, or the batch might store its contigs first."""
    with open_connection(parse_url(url)) as blocker:
        blocker.execute("LOCK TABLE contig IN EXCLUSIVE MODE")
        yield blocker


def test_ctrl_c_stops_the_local_workers_with_one_line(db_url, tmp_path):
    batch = ("batch", write_sheet(tmp_path, 1), "-o", tmp_path, "--db", db_url)
    with contigs_locked(db_url), started(*batch, start_new_session=True) as process:
        wait_for(lambda: administer(db_url, STALLED))
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        assert only_error(process.communicate(timeout=PATIENCE)[1]) == "asm: error: interrupted"
    assert children
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children))


def test_a_plate_gives_each_sample_s_verdict_and_checks_again_what_has_a_new_map(scheduler, db_url, tmp_path):
    make_reads(tmp_path / "reads.fa", 1)
    for name, text in ("right.fa", target(1)[100:-100]), ("wrong.fa", changed(target(1)[100:-100], 500)), ("bad", "J"):
        (tmp_path / name).write_text(f">map\n{text}\n")
    out, sheet = tmp_path / "out", tmp_path / "plate.csv"

    def batch(maps, *options):
        sheet.write_text("sample,reads,Expected\n" + "".join(f"{name},reads.fa,{map}\n" for name, map in maps.items()))
        status = asm("batch", sheet, "-o", out, "--db", db_url, "--scheduler", scheduler, *options)
        rows = csv.DictReader((out / "batch.tsv").read_text().splitlines(), delimiter="\t")
        return status, [(row["status"], row["verdict"]) for row in rows]

    found = batch({"<i> #A1": "right.fa", "A2": "wrong.fa", "B1": "bad", "B2": ""})
    assert found == (1, [("assembled", "matches"), ("assembled", "differs"), ("failed", ""), ("assembled", "")])
    page = (out / "batch.html").read_text()
    links = {unquote(link) for link in re.findall('href="(.*?)"', page)}
    assert links == {f"{name}/report.html" for name in ("<i> #A1", "A2", "B2")}
    assert all((out / link).exists() for link in links) and "<i>" not in page and "at 501," in page
    found = batch({"A2": "right.fa", "B2": ""}, "--expect", tmp_path / "wrong.fa")
    assert found == (3, [("kept", "matches"), ("kept", "differs")])
    assert batch({"A2": "right.fa"}) == (0, [("kept", "matches")])
    assert administer(db_url, "SELECT (SELECT count(*) FROM run), count(*) FROM map_check") == [(3, 4)]


def test_a_run_folder_goes_on_past_an_empty_barcode(scheduler, db_url, tmp_path):
    passed, out = tmp_path / "run" / "fastq_pass", tmp_path / "out"
    for name in "barcode01", "barcode02", "unclassified":
        (passed / name).mkdir(parents=True)
    records = make_reads(tmp_path / "reads.fa", 0).read_text().split(">")[1:]
    for chunk in range(3):
        (passed / "barcode02" / f"a_{chunk}.fastq").write_text(fastq(dict(map(str.split, records[chunk::3]))))
    for status in "assembled", "kept":
        assert asm("batch", passed.parent, "-o", out, "--db", db_url, "--scheduler", scheduler) == 1
        assert statuses(out) == {"barcode01": "failed", "barcode02": status}
    assert holds_target(out / "barcode02", 0)


def test_a_given_platform_applies_to_every_sample(scheduler, empty_url, tmp_path, capsys):
    batch = ("batch", write_sheet(tmp_path, 2), "-o", tmp_path / "out", "--scheduler", scheduler, "--db", empty_url)
    assert asm(*batch, "--platform", "ont") == 1 and "--platform is one of" in capsys.readouterr().err
    assert asm(*batch, "--platform", "sanger") == 0
    assert administer(empty_url, "SELECT options->>'platform' FROM dataset") == [("sanger",)] * 2


def test_the_same_command_again_does_only_what_is_missing(scheduler, db_url, tmp_path):
    out = tmp_path / "out"
    batch = ("batch", write_sheet(tmp_path, 4), "-o", out, "--scheduler", scheduler, "--db", db_url)
    assert asm(*batch) == 0
    make_reads(tmp_path / "1.fa", 9)
    (out / "s2/contigs.fasta").unlink()
    assert asm("drop", "s3", "--db", db_url) == asm(*batch) == 0
    assert statuses(out) == {"s0": "kept", "s1": "assembled", "s2": "assembled", "s3": "assembled"}
    assert all(holds_target(out / f"s{n}", seed) for n, seed in enumerate([0, 9, 2, 3]))
    assert administer(db_url, "SELECT (SELECT count(*) FROM dataset), (SELECT count(*) FROM run)") == [(5, 6)]
    assert asm(*batch) == 0 and set(statuses(out).values()) == {"kept"}
    assert asm(*batch, "--repeat-confidence", 0.5) == 0 and set(statuses(out).values()) == {"assembled"}


def test_a_dead_worker_does_not_stop_the_others(scheduler, db_url, tmp_path):
    from distributed import Client

    with Client(scheduler) as client:
        client.wait_for_workers(2)
        doomed = min(client.run(os.getpid).values())
    batch = ("batch", write_sheet(tmp_path, 3), "-o", tmp_path, "--scheduler", scheduler, "--db", db_url)
    with contigs_locked(db_url) as blocker, started(*batch) as process:
        wait_for(lambda: len(administer(db_url, STALLED)) == 2)  # both workers are in the middle of a sample
        os.kill(doomed, signal.SIGKILL)
        blocker.rollback()
        stderr = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 0, stderr
    assert all(holds_target(tmp_path / f"s{n}", n) for n in range(3))


def test_a_bad_scheduler_address_leaves_no_project(tmp_path, capsys):
    assert asm("batch", write_sheet(tmp_path, 1), "-o", tmp_path / "out", "--scheduler", "nonsense://") == 1
    assert "cannot reach the scheduler" in only_error(capsys.readouterr().err)
    assert not (tmp_path / "out").exists()
