"""Load, traverse and assemble, each as a list of stages.

Modules that need numba or SQLAlchemy are imported inside the functions. `asm --help` then never loads them, and other
commands load them while the embedded server starts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assembler.model.options.layout import LayoutOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.runtime.logfile import LogFile, logging_to
from assembler.runtime.progress import log, stage
from assembler.runtime.threads import Background
from assembler.store.connection import Database
from assembler.workflow.checking import Start, check_run
from assembler.workflow.project import Project
from assembler.workflow.request import LoadRequest
from assembler.workflow.staging import open_database

if TYPE_CHECKING:
    from assembler.model.assembly import Assembly
    from assembler.model.check import Check
    from assembler.model.dataset import Dataset, Estimates
    from assembler.model.edit import Edit
    from assembler.model.maps import Map
    from assembler.model.profile import SampleProfile
    from assembler.output.summary import Summary
    from assembler.store.connection import Connection
    from assembler.store.datasets import DatasetInfo
    from assembler.store.runs import Run

TRAVERSAL = "traversal"  # its name among the methods of runs


@dataclass(frozen=True)
class LoadResult:
    """What `assembler.load` returns."""

    dataset: str
    dataset_id: int
    reads: int
    bases: int
    tuples: int
    estimates: Estimates
    reused: bool  # the same reads had been loaded with the same options
    added: int | None = None  # with --add-to: how many of the reads are new


@dataclass(frozen=True)
class RunResult:
    """What `assembler.traverse` and `assembler.assemble` return."""

    dataset: str
    dataset_id: int
    run_id: int
    directory: Path
    summary: Summary
    check: Check | None = None  # against the expected map, if one was given
    edits: tuple[Edit, ...] = ()  # that this call made
    not_replayed: tuple[str, ...] = ()  # a sentence for each edit that --replay could not make

    @property
    def contigs_path(self) -> Path:
        return self.directory / "contigs.fasta"


@dataclass(frozen=True)
class MethodResult:
    """What an assembly method returns."""

    assembly: Assembly
    extra: Callable[[Connection, int], None] | None = None  # stores the method's own rows, given the run's id
    dataset: Dataset | None = None  # whose reads are still to be searched for variants


def load(project: Project, request: LoadRequest) -> LoadResult:
    """Store reads and their tuples (k-mers) as a dataset."""
    with open_project(project, create=request.add_to is None) as (database, logfile):
        from assembler.workflow.adding import added_reads
        from assembler.workflow.loading import load_or_reuse

        info, reused = load_or_reuse(project, database, request)
        logfile.open()
        added = added_reads(database.engine, info)
    return LoadResult(info.name, info.dataset_id, info.reads, info.bases, info.tuples, info.estimates, reused, added)


def traverse(project: Project, dataset: str | None, options: TraverseOptions) -> RunResult:
    """Assemble a stored dataset, store the run, and write its files."""
    return run_method(project, dataset, TRAVERSAL, run_options(options), default_method(options, project.threads))


def traverse_around(
    project: Project, dataset: str | None, options: TraverseOptions, fasta: Path, radius: int
) -> RunResult:
    """As `traverse`, within `radius` bases of the sequences in `fasta`. An unusable file leaves no run behind."""
    with open_project(project, create=False) as (database, logfile):
        from assembler.workflow import targeted

        info, started_at = _find_dataset(database, dataset), datetime.now(UTC)
        result = MethodResult(targeted.traverse_around(database.engine, info, fasta, radius, options, project.threads))
        logfile.open()
        recorded = run_options(options) | {"around": fasta.name, "radius": radius}
        return _record_run(project, database, info, TRAVERSAL, recorded, lambda: result, started_at, whole=False)


def assemble(
    project: Project,
    request: LoadRequest,
    options: TraverseOptions,
    expected: Map | None = None,
    start: Start | None = None,
) -> RunResult:
    """Load, then traverse. A new dataset is traversed from memory while the server writes and indexes it."""
    method = _ready_for_variants(default_method(options, project.threads), start)
    recorded = run_options(options) | ({"start": start.name} if start else {})
    started_at: datetime | None = None
    with (
        open_project(project, create=request.add_to is None) as (database, logfile),
        Background[MethodResult]() as traversal,
    ):
        from assembler.workflow.loading import load_or_reuse

        def begin_traversal(dataset: Dataset) -> None:
            nonlocal started_at
            started_at = datetime.now(UTC) if project.threads > 1 else None
            traversal.start(lambda: method(dataset), at_once=started_at is not None)

        info, reused = load_or_reuse(project, database, request, begin_traversal)
        logfile.open()
        if reused:
            traversal.start(lambda: method(fetch_dataset(project, database, info)), at_once=False)
        return _record_run(
            project, database, info, TRAVERSAL, recorded, traversal.result, started_at, expected=expected
        )


def run_method(
    project: Project, dataset: str | None, name: str, options: dict[str, Any], method: Callable[[Dataset], MethodResult]
) -> RunResult:
    """Run `method` on a stored dataset, store the run under `name` and `options`, and write its files."""
    method = _ready_for_variants(method)
    with open_project(project, create=False) as (database, logfile):
        info = _find_dataset(database, dataset)
        logfile.open()
        return _record_run(
            project, database, info, name, options, lambda: method(fetch_dataset(project, database, info))
        )


def run_options(options: TraverseOptions) -> dict[str, Any]:
    """The options as the column `run.options` records them."""
    return asdict(options) | {"copies": dict(options.copies)}


@contextmanager
def open_project(project: Project, *, create: bool) -> Iterator[tuple[Database, LogFile]]:
    """Open the project's database, and its log. The caller opens the log file once the input has proved usable."""
    with (
        logging_to(project.directory) as logfile,
        open_database(project.directory, project.url, create=create, wait=False) as database,
    ):
        yield database, logfile


def default_method(options: TraverseOptions, threads: int) -> Callable[[Dataset], MethodResult]:
    """The default method: measure the sample, then walk its tuples or, for very noisy reads, use overlaps."""

    def method(dataset: Dataset) -> MethodResult:
        from assembler.model.dataset import has_long_reads
        from assembler.workflow.assembling import assemble_sample, measure
        from assembler.workflow.route import choose_route

        if has_long_reads(dataset.groups):
            from assembler.workflow.long_assembling import assemble_with_long_reads

            return MethodResult(assemble_with_long_reads(dataset, options, threads))
        sample = measure(dataset, options, threads)
        by_overlaps, notes = choose_route(sample.dataset, sample.profile, options)
        if by_overlaps:
            result = run_overlap_method(sample.dataset, LayoutOptions(), options, threads, sample.profile)
        else:
            with stage("Traversing"):
                result = MethodResult(assemble_sample(sample, options, threads))
        return replace(result, assembly=replace(result.assembly, notes=(*sample.notes, *notes, *result.assembly.notes)))

    return method


def _ready_for_variants(
    method: Callable[[Dataset], MethodResult], start: Start | None = None
) -> Callable[[Dataset], MethodResult]:
    """The method, with its circles begun where they should be and its dataset kept."""

    def extended(dataset: Dataset) -> MethodResult:
        from assembler.restoration.starts import with_starts

        result = method(dataset)
        assembly = with_starts(result.assembly, start.sequences) if start else result.assembly
        return replace(result, assembly=assembly, dataset=dataset)

    return extended


def run_overlap_method(
    dataset: Dataset,
    options: LayoutOptions,
    finishing: TraverseOptions,
    threads: int,
    profile: SampleProfile | None = None,
) -> MethodResult:
    """Assemble by an overlap method. The result also stores the overlaps."""
    from assembler.store.overlaps import write_overlaps
    from assembler.workflow.assembling import measure
    from assembler.workflow.overlapping import assemble_by_overlaps

    profile = profile or measure(dataset, finishing, threads).profile
    assembly, layout = assemble_by_overlaps(dataset, profile, options, finishing, threads)
    return MethodResult(assembly, lambda connection, run: write_overlaps(connection, run, layout.overlaps, layout.used))


def _find_dataset(database: Database, dataset: str | None) -> DatasetInfo:
    """Find the dataset, and log its size and estimates."""
    from assembler.store.datasets import find_dataset
    from assembler.workflow.loading import report_estimates

    info = find_dataset(database.engine, dataset)
    log.info("Dataset %s: %s reads", info.name, f"{info.reads:,}")
    report_estimates(info.estimates)
    return info


def fetch_dataset(project: Project, database: Database, info: DatasetInfo) -> Dataset:
    from assembler.store.datasets import read_dataset
    from assembler.workflow.budget import Job, require_memory, require_memory_for_runs

    require_memory(project, Job(info.reads, info.bases, info.estimates, info.read_groups), assembling=True)
    with stage("Fetching fragments and tuples"):
        dataset = read_dataset(database.engine, info, project.threads)
    require_memory_for_runs(project, dataset)
    return dataset


def _with_variants(run: Run, result: MethodResult, threads: int, whole: bool) -> Assembly:
    """The assembly with its variants, and with what its added reads changed."""
    from assembler.workflow.adding import with_addition
    from assembler.workflow.variant_calling import call_from_reads, call_from_traces

    called = call_from_reads(result.assembly, result.dataset, threads) if result.dataset else result.assembly
    called = call_from_traces(called, run.engine, run.dataset.dataset_id, lone=whole)
    return with_addition(called, run.engine, run.dataset) if whole else called


def _store(run: Run, result: MethodResult, laid: Assembly, completed: Callable[[], Assembly]) -> None:
    extra, trimmed = result.extra, result.dataset.reads.trimmed if result.dataset else None
    with stage("Storing contigs and layers"):
        run.store(laid, extra and (lambda connection: extra(connection, run.run_id)), completed, trimmed)


def _record_run(
    project: Project,
    database: Database,
    info: DatasetInfo,
    method: str,
    options: dict[str, Any],
    compute: Callable[[], MethodResult],
    started_at: datetime | None = None,
    *,
    whole: bool = True,
    expected: Map | None = None,
) -> RunResult:
    """Record a run, call `compute`, store its result, and write the output files. It is of a region unless `whole`."""
    from assembler.output.folder import Outputs, outputs_of
    from assembler.store.runs import begin_run
    from assembler.store.views import run_context

    check: Check | None = None
    with Background["Assembly"]() as calling, Background[Outputs]() as reporting:
        with begin_run(database.engine, info, method, options, started_at) as run:
            result = compute()
            # While the server takes the layers, a second thread calls the variants and makes the report.
            beside = project.threads > 1 and bool(result.assembly.contigs)  # with none, lone traces may yet give layers
            calling.start(lambda: _with_variants(run, result, project.threads - beside, whole), at_once=beside)
            completed = cache(calling.result)
            reporting.start(
                lambda: outputs_of(completed(), run_context(database.engine, run.run_id), check),
                at_once=beside and not expected,
            )
            _store(run, result, result.assembly if beside else completed(), completed)
        assembly = completed()
        if expected:
            check = check_run(database.engine, info, run.run_id, assembly, expected, project.threads)
        with stage("Writing files"):
            summary = reporting.result().write(project.directory)
    for note in assembly.notes:
        log.warning("%s", note)
    log.debug("Run %d gave %d contigs of %d bases", run.run_id, summary.contigs, summary.total_length)
    return RunResult(info.name, info.dataset_id, run.run_id, project.directory, summary, check)
