"""A whole batch: from the sheet or the run folder to the table of outcomes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import Any

from assembler.model.options.checks import check_range
from assembler.model.options.resources import MAX_THREADS, MIN_MEMORY, cores, memory_bytes
from assembler.output.files import write_files
from assembler.output.report.plate import UNCHECKED, PlateRow, plate_html
from assembler.output.tables import Table, tsv
from assembler.runtime.progress import advance, log, stage
from assembler.store.connection import connect
from assembler.workflow.batch.cluster import open_cluster, run_jobs
from assembler.workflow.batch.job import FAILED, Job, Outcome
from assembler.workflow.batch.run_folder import read_run_folder
from assembler.workflow.batch.sheet import PAGE, TABLE, Sample, read_sheet
from assembler.workflow.checking import read_expected
from assembler.workflow.keywords import load_request, traverse_options
from assembler.workflow.project import Project
from assembler.workflow.request import Name


def assemble_samples(
    source: Path,
    directory: Path,
    url: str | None,
    *,
    scheduler: str | None,
    workers: int | None,
    threads: int | None,
    memory: str | None,
    options: Mapping[str, Any],
    expected: Path | None = None,
) -> list[Outcome]:
    """Assemble each sample into its own folder in `directory`, write batch.tsv and batch.html, and return the rows.

    `source` is a sheet or a run folder. `threads`, `memory` and `options` apply to each sample, and
    `expected` is the map of each that has none of its own.
    """
    check_range("--workers", workers, 1, MAX_THREADS, whole=True)
    project = Project.of(directory.absolute(), url, threads, memory)
    samples = read_run_folder(source, directory) if os.path.isdir(source) else read_sheet(source)
    if expected is not None:
        read_expected(expected)  # a fault in it would fail every sample
        samples = [replace(sample, expected=sample.expected or expected.absolute()) for sample in samples]
    valid = [sample for sample in samples if sample.fault is None]
    workers = max(1, min(workers or cores() // (threads or 1), len(valid)))
    if threads is None:  # a cluster's workers say how many jobs they take, so there a job is one thread
        project = replace(project, threads=1 if scheduler else max(1, project.threads // workers))
    if memory is None:
        project = replace(project, memory=max(MIN_MEMORY, memory_bytes(None) // (1 if scheduler else workers)))
    jobs = [_job(sample, project, options) for sample in valid]
    outcomes = _run(jobs, project, scheduler, workers) if jobs else {}
    rows = [Outcome(s.name, FAILED, message=s.fault) if s.fault else outcomes[s.name] for s in samples]
    page = plate_html(source.absolute().name, list(map(_plate_row, rows)))
    write_files({directory / TABLE: tsv(outcome_table(rows)), directory / PAGE: [page]})
    return rows


def outcome_table(outcomes: list[Outcome]) -> Table:
    return Table([field.name for field in fields(Outcome)], [astuple(outcome) for outcome in outcomes])


def _plate_row(row: Outcome) -> PlateRow:
    outcome = FAILED if row.status == FAILED else row.verdict or UNCHECKED
    reason = row.message or row.reason or ""
    return PlateRow(row.sample, outcome, reason, row.expected, row.report, row.contigs, row.total_length, row.reads)


def _job(sample: Sample, project: Project, options: Mapping[str, Any]) -> Job:
    vectors = [path.absolute() for path in options.get("vectors") or ()]
    request = load_request(
        sample.reads, {**options, "mates1": sample.mates1, "mates2": sample.mates2, "vectors": vectors}
    )
    request = replace(request, name=Name(sample.name, demanded=False))  # someone else may have an A1 too
    own = replace(project, directory=project.directory / sample.name)
    return Job(own, request, traverse_options(options), sample.expected)


def _run(jobs: list[Job], project: Project, scheduler: str | None, workers: int) -> dict[str, Outcome]:
    """Run the jobs against one database, and return their outcomes by sample name."""
    outcomes: dict[str, Outcome] = {}
    with connect(project.directory, project.url, create=True, wait=False) as database:
        database.discard_if_new = True
        with open_cluster(scheduler, workers) as client, stage(f"Assembling {len(jobs):,} samples"):
            _ = database.engine  # sets the schema up once, for all
            database.discard_if_new = False
            jobs = [replace(job, project=replace(job.project, url=database.url)) for job in jobs]
            for job, outcome in run_jobs(client, jobs):
                outcomes[job.sample] = outcome
                log.info("%s: %s", job.sample, ", ".join(filter(None, (outcome.status, outcome.verdict))))
                advance(len(outcomes), len(jobs))
    return outcomes
