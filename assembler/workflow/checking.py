"""The check of a run against a map, as its own command or as the last stage of an assembly.

Modules that need numba or SQLAlchemy are imported inside the functions, as in `pipeline`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.runtime.logfile import logging_to
from assembler.runtime.progress import log, stage
from assembler.workflow.project import Project
from assembler.workflow.staging import open_database

if TYPE_CHECKING:
    from assembler.model.assembly import Assembly
    from assembler.model.check import Check
    from assembler.model.maps import Map
    from assembler.store.connection import Engine
    from assembler.store.datasets import DatasetInfo

EDITED = "The assembly was edited by hand, and the verdict is of the edited one."
MIN_START, MAX_START = 18, 200  # bases of a --start sequence: a primer has enough, and more find the place no better


@dataclass(frozen=True)
class Start:
    """The file of --start."""

    name: str
    sequences: tuple[str, ...]  # the first bases of each


def read_expected(path: Path) -> Map:
    from assembler.reads.references import read_map

    return read_map(path)


def read_start(path: Path) -> Start:
    from assembler.model.sequences import spell
    from assembler.reads.references import read_references

    starts = tuple(spell(reference.calls[:MAX_START]) for reference in read_references(path))
    for number, start in enumerate(starts, 1):
        if len(start) - start.count("N") < MIN_START:
            raise AsmError(f"{path}, record {number}: --start needs at least {MIN_START} known bases to find a place")
    return Start(path.name, starts)


def check_stored(project: Project, expected: Map, dataset: str | None, run_id: int | None) -> Check:
    """Check a stored run, store the check, and write the run's files again with it."""
    with (
        logging_to(project.directory) as logfile,
        open_database(project.directory, project.url, create=False, wait=False) as database,
    ):
        from assembler.output.folder import outputs_of
        from assembler.store.datasets import list_datasets
        from assembler.store.runs import find_run, read_assembly
        from assembler.store.views import run_context

        engine = database.engine
        run = find_run(engine, dataset, run_id)
        if not (datasets := list_datasets(engine, dataset_id=run.dataset_id)):
            raise AsmError(f"run {run.run_id} was dropped")
        logfile.open()
        with stage("Fetching contigs and layers"):
            assembly = read_assembly(engine, run)
        check = check_run(engine, datasets[0], run.run_id, assembly, expected, project.threads)
        with stage("Writing files"):
            outputs_of(assembly, run_context(engine, run.run_id), check).write(project.directory)
    return check


def check_run(engine: Engine, info: DatasetInfo, run_id: int, assembly: Assembly, expected: Map, threads: int) -> Check:
    """Hold a finished run's assembly against a map, and store the check."""
    from assembler.store.checks import write_check

    check = check_assembly(engine, info, assembly, expected, threads)
    with engine.begin() as connection:
        number = write_check(connection, run_id, check)
    log.debug("Check %d of run %d: %s", number, run_id, check.line)
    return check


def check_assembly(engine: Engine, info: DatasetInfo, assembly: Assembly, expected: Map, threads: int) -> Check:
    """Hold an assembly of a stored dataset against a map."""
    from assembler.checking.engine import check_sample
    from assembler.checking.pile import Sample
    from assembler.store.reads import read_reads
    from assembler.variants.engine import with_variants

    with stage("Checking against the map"):
        reads = read_reads(engine, info, threads).without(assembly.excluded)
        if assembly.detectable_share is None:  # an earlier release did not look for second alleles
            assembly = with_variants(assembly, reads, info.read_groups, threads)
        check = check_sample(Sample(assembly, reads, info.read_groups, threads), expected)
    return replace(check, notes=(*check.notes, EDITED)) if assembly.edits else check
