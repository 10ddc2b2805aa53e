"""One sample's work, as a worker does it."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assembler.errors import AsmError
from assembler.model.options.traverse import TraverseOptions
from assembler.output.files import write_files
from assembler.store.connection import connect
from assembler.workflow import pipeline
from assembler.workflow.checking import check_stored, read_expected
from assembler.workflow.project import Project
from assembler.workflow.request import LoadRequest

if TYPE_CHECKING:
    from assembler.model.check import Check
    from assembler.model.maps import Map

RECEIPT = ".batch.json"  # says which reads, options and map the files beside it came from
ASSEMBLED, KEPT, FAILED = "assembled", "kept", "failed"


@dataclass(frozen=True)
class Outcome:
    """A row of the batch's table."""

    sample: str
    status: str
    dataset: str | None = None
    run_id: int | None = None
    contigs: int | None = None
    circular: int | None = None
    total_length: int | None = None
    n50: int | None = None
    reads: int | None = None
    reads_placed: int | None = None
    message: str = ""
    expected: str | None = None  # the name of its map's file
    verdict: str | None = None
    differences: int | None = None  # rows of differences.tsv
    reason: str | None = None
    report: str | None = None  # its path from the batch's folder


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs to assemble one sample."""

    project: Project  # the sample's own folder, and the shared database
    request: LoadRequest
    options: TraverseOptions
    expected: Path | None = None

    @property
    def sample(self) -> str:
        return self.request.name.text


def run_job(job: Job) -> Outcome:
    """Assemble and check a sample, as far as an earlier batch has not. An error becomes a FAILED outcome."""
    try:
        expected = read_expected(job.expected) if job.expected else None
        mark = hashlib.sha256(repr(expected).encode()).hexdigest() if expected else None
        earlier, earlier_mark = _earlier_outcome(job) or (None, None)
        if earlier and mark == earlier_mark:
            return earlier
        if earlier and expected:
            outcome = _with_check(earlier, check_stored(job.project, expected, None, earlier.run_id))
        else:
            outcome = _assemble(job, expected)
        if outcome.status != FAILED:
            _write_receipt(job.project.directory, outcome, mark)
        return outcome
    except AsmError as error:
        return Outcome(job.sample, FAILED, message=str(error))
    except Exception as error:  # one sample's failure must not stop the others
        return Outcome(job.sample, FAILED, message=f"{type(error).__name__}: {error}")


def _assemble(job: Job, expected: Map | None) -> Outcome:
    result = pipeline.assemble(job.project, job.request, job.options, expected)
    s = result.summary
    figures = s.contigs, s.circular, s.total_length, s.n50, s.reads, s.reads_placed
    outcome = Outcome(job.sample, ASSEMBLED, result.dataset, result.run_id, *figures, report=_report(job))
    if not s.contigs:
        outcome = replace(outcome, status=FAILED, message=" ".join(["no contigs.", *s.notes]))
    return _with_check(outcome, result.check) if result.check else outcome


def _report(job: Job) -> str:
    return f"{job.sample}/report.html"


def _with_check(outcome: Outcome, check: Check) -> Outcome:
    verdict, rows = str(check.verdict), len(check.differences)
    return replace(outcome, expected=check.map.name, verdict=verdict, differences=rows, reason=check.reason)


def _write_receipt(folder: Path, outcome: Outcome, map_mark: str | None) -> None:
    """Write what lets a later batch skip the sample."""
    outputs = [file for file in folder.iterdir() if file.is_file() and file.name[0] != "." and file.name != "asm.log"]
    receipt = {"outcome": asdict(outcome), "files": {file.name: _checksum(file) for file in sorted(outputs)}}
    write_files({folder / RECEIPT: [json.dumps(receipt | {"map": map_mark}, indent=2)]})


def _earlier_outcome(job: Job) -> tuple[Outcome, str | None] | None:
    """The outcome and the map's checksum in the sample's receipt, if its files are unchanged and its run is stored."""
    folder = job.project.directory
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads((folder / RECEIPT).read_text())
        outcome = Outcome(**receipt["outcome"])
        whole = all(_checksum(folder / name) == checksum for name, checksum in receipt["files"].items())
        if whole and _is_stored(job, outcome):
            return replace(outcome, status=KEPT, report=_report(job)), receipt.get("map")
    return None


def _is_stored(job: Job, outcome: Outcome) -> bool:
    """Whether the database holds the outcome's run, finished and made from this job's reads and options."""
    # The command line imports this module, and must start without numba and SQLAlchemy.
    from assembler.reads.source import checksums
    from assembler.store import datasets, runs

    found = checksums(job.request.reads)
    if found is None:
        return False
    wanted: Any = json.loads(json.dumps(pipeline.run_options(job.options)))
    with connect(job.project.directory, job.project.url, create=False) as database:
        mark = job.request.fingerprint(found)
        loads = {d.dataset_id for d in datasets.list_datasets(database.engine, fingerprint=mark, name=outcome.dataset)}
        return any(
            run.dataset_id in loads and run.status == runs.FINISHED and run.options == wanted
            for run in runs.list_runs(database.engine, run_id=outcome.run_id)
        )


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
