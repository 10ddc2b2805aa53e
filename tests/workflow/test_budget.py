"""--memory: its default under a container or a scheduler, and jobs that cannot fit."""

import re
from dataclasses import replace

import pytest
from commands import asm, holds_target, only_error

from assembler.model.dataset import Estimates, ReadGroup
from assembler.model.options.resources import memory_bytes, memory_limits
from assembler.runtime import sidecar
from assembler.runtime.memory import MIN_TRIMMED
from assembler.workflow import budget
from assembler.workflow.project import Project


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": "700"}),
        ("0::/slurm/job_7/step_0", {"slurm/job_7/memory.max": "700", "slurm/job_7/step_0/memory.max": "max"}),
        ("4:cpu:/other\n3:memory:/docker/a:b", {"memory/memory.limit_in_bytes": "700", "cpu/memory.max": "5"}),
    ],
)
def test_a_control_group_limits_the_default(tmp_path, groups, files):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{n}": t for n, t in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert min(memory_limits(tmp_path)) == 700


def test_slurm_limits_the_default(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "3")
    assert memory_bytes(None) == 300 << 20 and memory_bytes("1G") == 1 << 30


def test_a_job_that_cannot_fit_is_told_what_it_needs_before_it_is_counted(db_url, reads, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(budget, "WALKED_TUPLE", 200_000)
    where = "--db", db_url, "-o", tmp_path / "out"
    assert asm("assemble", reads, "--memory", "400M", *where) == 1
    said = capsys.readouterr().err
    needed = re.search(r"have 400M: give --memory (\d+M)", only_error(said))[1]
    assert "Counting tuples" not in said
    assert asm("load", reads, "--memory", "400M", *where) == 0
    assert asm("traverse", "--memory", "400M", *where) == 1 and needed in only_error(capsys.readouterr().err)
    assert asm("traverse", "--memory", needed, *where) == 0 and holds_target(tmp_path / "out", 1)


def test_a_job_with_too_many_runs_is_told_before_it_is_walked(db_url, reads, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(budget, "WALKED_RUN", 1 << 30)
    where = "--memory", "2G", "--db", db_url, "-o", tmp_path / "out"
    assert asm("assemble", reads, *where) == 1
    assert asm("load", reads, *where) == 0 and asm("traverse", *where) == 1
    said = capsys.readouterr().err
    assert said.count("have 2048M: give --memory") == 2 and "Building the graph" not in said


def test_a_small_job_runs_with_a_warning_under_any_limit(db_url, reads, tmp_path, capsys):
    assert asm("assemble", reads, "--memory", "64M", "--db", db_url, "-o", tmp_path / "out") == 0
    assert "more than the 64M allowed" in capsys.readouterr().err


def test_noisy_reads_are_foretold_the_memory_of_correcting_them():
    def need(error_rate):
        estimates = Estimates(31, 2, 30, error_rate, 2_000_000)
        return budget.Job(600_000, 60_000_000, estimates, (ReadGroup("all reads", 0),)).to_assemble(2)

    assert need(0.002) == need(0.01) < need(0.03) / 2


@pytest.mark.parametrize(
    ("memory", "large", "thrifty"), [("500M", False, True), ("4G", True, True), ("4G", False, False)]
)
def test_only_a_small_job_with_plenty_keeps_freed_memory(db_url, reads, tmp_path, monkeypatch, memory, large, thrifty):
    allowed = []
    if large:
        monkeypatch.setattr(budget, "LARGE_JOB", 1_000)
    monkeypatch.setattr(budget, "allow_spare", allowed.append)
    assert asm("load", reads, "--memory", memory, "--db", db_url, "-o", tmp_path / "out") == 0
    assert (allowed[-1] < MIN_TRIMMED) == thrifty


@pytest.mark.parametrize(("memory", "own", "kept"), [("500M", 0, False), ("1G", 500 << 20, False), ("1G", 0, True)])
def test_a_second_process_compiles_only_where_it_fits(tmp_path, monkeypatch, memory, own, kept):
    monkeypatch.setattr(budget, "allow_spare", lambda _: None)
    sidecar.plan("assembler.workflow.warmup")
    sidecar.start()
    (process,) = sidecar._running
    try:
        budget.share_spare_memory(Project.of(tmp_path, None, memory=memory), own)
        assert (process.poll() is None) == kept
    finally:
        sidecar.stop()


def test_an_archive_counts_towards_the_need():
    job = budget.Job(1_000, 100_000, Estimates(31, 2, 30, 0.002, 3_000), (ReadGroup("all reads", 0),))
    archived = replace(job, unpacked=1 << 20)
    assert archived.to_load() - job.to_load() == archived.to_assemble(2) - job.to_assemble(2) == 1 << 20
