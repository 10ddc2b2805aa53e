"""The stages of a load: read the files, count the tuples (k-mers), store both."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain, islice
from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.model.dataset import Dataset, Estimates, ReadBatch, ReadGroup
from assembler.reads.source import ReadSource, checksums
from assembler.runtime.progress import advance, log, stage
from assembler.store import datasets
from assembler.store.connection import Database
from assembler.store.datasets import DatasetInfo
from assembler.store.loading import Load, begin_load
from assembler.tuples.hybrid import build_dataset_tuples
from assembler.workflow.adding import child_request, stored_reads
from assembler.workflow.budget import Job, require_memory, require_memory_for_runs, share_spare_memory
from assembler.workflow.project import Project
from assembler.workflow.request import LoadRequest

if TYPE_CHECKING:
    from assembler.store.connection import Engine

FIRST_BATCHES = 4  # read before the database is touched; a few MB each


def load_or_reuse(
    project: Project, database: Database, request: LoadRequest, on_counted: Callable[[Dataset], None] | None = None
) -> tuple[DatasetInfo, bool]:
    """Load the reads, or find an identical earlier load. Returns the dataset and whether it was reused.

    For a new load, `on_counted` is called with the reads and tuples before the tuples are stored, to assemble them.
    """
    database.discard_if_new = True
    _refuse_project_as_reads(project, request)
    stored = None
    if request.add_to is not None:
        parent = datasets.find_dataset(database.engine, request.add_to)
        request = child_request(request, parent)
        stored = stored_reads(database.engine, parent, request)
    share_spare_memory(project)  # until the size of the job is known
    source = ReadSource(request.reads, project.threads, project.memory, stored=stored)
    batches = source.batches()
    first = list(islice(batches, FIRST_BATCHES))  # most bad input shows here, before the database is touched
    earlier = None if database.is_new else _earlier_load(database.engine, request)
    if earlier is not None:
        log.info("These reads are already loaded with these options, as %s", earlier.name)
        _report_platforms(earlier.read_groups, request)
        report_estimates(earlier.estimates)
        info = datasets.mark_latest(database.engine, earlier)
    else:
        info = _load(project, database, request, source, first, batches, on_counted)
    database.discard_if_new = False
    for note in info.notes:
        log.warning("%s", note)
    return info, earlier is not None


def report_estimates(estimates: Estimates) -> None:
    """Log the estimates, marking those that the user set."""
    figures = {
        "tuple_size": f"tuple size {estimates.tuple_size}",
        "min_multiplicity": f"solid from multiplicity {estimates.min_multiplicity}",
        "coverage": f"depth {estimates.coverage:.1f}",
        "error_rate": f"error rate {estimates.error_rate:.2%}",
        "genome_size": f"target length {estimates.genome_size:,}",
    }
    marked = (text + (" (given)" if name in estimates.given else "") for name, text in figures.items())
    log.info("Estimates: %s", ", ".join(marked))


def _report_platforms(groups: tuple[ReadGroup, ...], request: LoadRequest) -> None:
    for name, _, platform in groups:
        if platform:
            log.info("%s: %s%s", name, platform.description, " (given)" * (platform == request.reads.platform))


def _refuse_project_as_reads(project: Project, request: LoadRequest) -> None:
    for path in request.reads.files:
        if path.is_dir() and path.resolve() == project.directory.resolve():
            raise AsmError(f"{path}: -o names this folder too, so contigs would be taken for reads; choose another")


def _earlier_load(engine: Engine, request: LoadRequest) -> DatasetInfo | None:
    """The stored dataset with this request's name and fingerprint, if there is one."""
    candidates = [info for info in datasets.list_datasets(engine) if request.name.allows(info.name)]
    if not candidates:  # spares a pass over the files
        return None
    if (found := checksums(request.reads)) is not None:
        fingerprint = request.fingerprint(found)
        for info in candidates:
            if info.fingerprint == fingerprint:
                return info
    if request.name.demanded:
        raise datasets.name_taken(request.name.text)  # now, and not after the work
    return None


def _load(
    project: Project,
    database: Database,
    request: LoadRequest,
    source: ReadSource,
    first: list[ReadBatch],
    rest: Iterator[ReadBatch],
    on_counted: Callable[[Dataset], None] | None,
) -> DatasetInfo:
    """Count and store a new dataset. `first` holds the batches already taken from `source`, and `rest` the others."""
    with ExitStack() as stack:

        def store_reads() -> Load:
            load = stack.enter_context(begin_load(database.engine))
            for batch in chain(first, rest):
                load.add_reads(batch)
                advance(batch.first + len(batch.mate))
            load.end_reads()
            return load

        with stage("Reading"):
            # A small job is all in memory by now, and is counted and traversed while its server is still starting.
            load = store_reads() if len(first) == FIRST_BATCHES else None
            reads = source.reads()
        _report_platforms(source.groups(), request)
        log.info("%s reads, with %s bases after trimming", f"{len(reads):,}", f"{len(reads.sequences.calls):,}")

        def check_memory(estimates: Estimates) -> None:
            job = Job(len(reads), len(reads.sequences.calls), estimates, source.groups(), unpacked=source.unpacked)
            require_memory(project, job, assembling=on_counted is not None)

        tuples, estimates, spectrum = build_dataset_tuples(
            reads, source.groups(), request.tuples, project.threads, project.memory, check_memory
        )
        report_estimates(estimates)
        if on_counted:
            dataset = Dataset(reads, tuples, estimates, source.groups())
            require_memory_for_runs(project, dataset)
            on_counted(dataset)
        with stage("Storing tuples"):
            load = load or store_reads()
            load.add_tuples(tuples)
            return load.finish(
                name=request.name.text,
                numbered=not request.name.demanded,
                fingerprint=request.fingerprint(_checksums(request, source)),
                estimates=estimates,
                spectrum=spectrum,
                sources=source.sources(),
                options=request.options(),
                trimming=source.counts(),
                notes=source.notes(),
                read_groups=source.groups(),
                recipe=source.recipe(),
                parent_id=request.parent[0] if request.parent else None,
            )


def _checksums(request: LoadRequest, source: ReadSource) -> list[str]:
    """Those of the files that were given. An addition's sources hold its parent's too, and omit files that it had."""
    given = checksums(request.reads) if request.parent else None
    return given or [file["checksum"] for file in source.sources()]
