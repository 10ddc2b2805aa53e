"""Begin, store, find, read and drop runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import Any

import numpy as np
import psycopg
from sqlalchemy import Connection, Engine, case, delete, func, insert, select, update
from sqlalchemy.exc import IntegrityError, SQLAlchemyError

from assembler.errors import AsmError
from assembler.model.assembly import Assembly, Layers
from assembler.model.sequences import Int32s
from assembler.runtime.version import __version__
from assembler.store import partitions, results, schema
from assembler.store.datasets import DatasetInfo, find_dataset, select_datasets
from assembler.store.edits import read_addition, read_edits
from assembler.store.liveness import IS_ALIVE, hold
from assembler.store.profiles import profile_json, read_profile
from assembler.store.transfer import storable

RUNNING, FINISHED, FAILED = "running", "finished", "failed"
_RUN = schema.run
_WAS_KILLED = (_RUN.c.status == RUNNING) & ~IS_ALIVE


@dataclass(frozen=True)
class RunInfo:
    """A row of `run`."""

    run_id: int
    dataset_id: int
    method: str
    options: dict[str, Any]
    version: str
    status: str
    started_by: str
    started_at: datetime
    finished_at: datetime | None
    notes: list[str] | None
    parent_id: int | None = None
    edit_ids: list[int] | None = None


@dataclass(frozen=True)
class Run:
    """A run in progress, from `begin_run`."""

    engine: Engine
    dataset: DatasetInfo
    run_id: int

    def store(
        self, assembly: Assembly, extra: Callable[[Connection], None] | None = None,
        completed: Callable[[], Assembly] | None = None, trimmed: Int32s | None = None,
    ) -> RunInfo:  # fmt: skip
        """Store the results, and whatever `extra` writes, and mark the run finished: all or nothing.

        With `completed`, the variants and the run's own row come from what that returns, once the rest is written.
        `trimmed` is the dataset's `Reads.trimmed`, if that is at hand.
        """
        from assembler.store.layers import write_layers  # it imports numba, which `asm list` must not wait for

        with self.engine.begin() as connection:
            if (
                connection.execute(select(_RUN.c.run_id).filter_by(run_id=self.run_id).with_for_update()).first()
                is None
            ):
                raise _dropped(self.dataset)
            results.write_results(connection, self.run_id, assembly)
            write_layers(connection, self.dataset, self.run_id, assembly.layers, trimmed)
            if completed is not None:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                assembly = completed()
            results.write_variants(connection, self.run_id, assembly.variants)
            if extra is not None:
                extra(connection)
            ending = {"status": FINISHED, "finished_at": func.clock_timestamp(), "notes": storable(assembly.notes)}
            ending["segment_overlap"] = int(assembly.graph.overlap)
            ending["detectable_share"] = assembly.detectable_share
            ending["edit_ids"] = [edit.edit_id for edit in assembly.edits] or None
            if assembly.addition is not None:
                ending["addition"] = storable(asdict(assembly.addition))
            if assembly.profile is not None:
                ending["profile"] = profile_json(assembly.profile)
            connection.execute(update(_RUN).filter_by(run_id=self.run_id).values(ending))
            (info,) = _select_runs(connection, run_id=self.run_id)
            partitions.attach(connection, schema.layer, self.run_id)
        return info


@contextmanager
def begin_run(
    engine: Engine, dataset: DatasetInfo, method: str, options: Mapping[str, Any], started_at: datetime | None = None,
    parent_id: int | None = None,
) -> Iterator[Run]:  # fmt: skip
    """Record a new run and hold its lock. Leaving the block before `store` marks it failed."""
    row = {"dataset_id": dataset.dataset_id, "method": method, "options": storable(options), "status": RUNNING}
    row |= {"version": __version__, "started_by": func.current_user(), "started_at": started_at or func.now()}
    row["parent_id"] = parent_id
    with engine.connect() as lock_holder:
        try:
            killed = select(_RUN.c.run_id).where(_WAS_KILLED).with_for_update(skip_locked=True)
            lock_holder.execute(
                update(_RUN).where(_RUN.c.run_id.in_(lock_holder.scalars(killed).all())).values(status=FAILED)
            )
            lock_holder.commit()
            try:
                run_id = lock_holder.execute(insert(_RUN).values(row).returning(_RUN.c.run_id)).scalar_one()
            except IntegrityError:
                raise _dropped(dataset) from None
            hold(lock_holder, run_id)
            lock_holder.commit()
            try:
                yield Run(engine, dataset, run_id)
            finally:
                # If the server is out of reach, the freed lock tells the same.
                with suppress(SQLAlchemyError, psycopg.Error):
                    lock_holder.exec_driver_sql("SET LOCAL lock_timeout = '2s'")
                    lock_holder.execute(update(_RUN).filter_by(run_id=run_id, status=RUNNING).values(status=FAILED))
                    lock_holder.commit()
        finally:
            lock_holder.invalidate()  # frees the lock


def list_runs(engine: Engine, **equal: Any) -> list[RunInfo]:
    """The runs whose columns have the given values, oldest first."""
    with engine.connect() as connection:
        return _select_runs(connection, **equal)


def find_run(engine: Engine, dataset: str | None = None, run_id: int | None = None) -> RunInfo:
    """A finished run: the one with that id, or else the latest of that dataset, or else the latest of all."""
    equal = {} if dataset is None else {"dataset_id": find_dataset(engine, dataset).dataset_id}
    of = "" if dataset is None else f" of dataset {dataset!r}"
    runs = list_runs(engine, **equal)
    if run_id is None:
        if finished := [run for run in runs if run.status == FINISHED]:
            return finished[-1]
        raise AsmError(f"there is no finished run{of} yet: run `asm traverse` first")
    for run in runs:
        if run.run_id == run_id:
            if run.status != FINISHED:
                raise AsmError(f"run {run_id} has no results: its status is {run.status}")
            return run
    raise AsmError(f"there is no run {run_id}{of}: `asm list` shows the runs")


def drop_run(engine: Engine, run: RunInfo) -> None:
    """Remove a run with its results, unless it is still running."""
    with engine.begin() as connection:
        if connection.scalar(select(IS_ALIVE).select_from(_RUN).filter_by(run_id=run.run_id)):
            raise AsmError(f"run {run.run_id} is still running: try again when it has ended")
        connection.execute(delete(_RUN).filter_by(run_id=run.run_id))
        partitions.remove(connection, [], [run.run_id])


def read_assembly(engine: Engine, run: RunInfo, *, with_layers: bool = True) -> Assembly:
    """Fetch a finished run. Layers take most of the time, and `with_layers=False` leaves them empty."""
    run_id = run.run_id
    with engine.connect() as connection:
        datasets = select_datasets(connection, dataset_id=run.dataset_id)
        if datasets:
            sequences, contigs = results.read_contigs(connection, run_id)
            best, traversed = results.read_amounts(connection, run_id, datasets[0].tuples)
            assembly = Assembly(
                sequences=sequences,
                contigs=contigs,
                layers=_read_layers(connection, datasets[0], run_id) if with_layers else _no_layers(),
                branches=results.read_branches(connection, run_id),
                repeats=results.read_repeats(connection, run_id),
                scaffolds=results.read_scaffolds(connection, run_id),
                libraries=results.read_libraries(connection, run_id),
                unconfirmed=results.read_unconfirmed(connection, run_id),
                graph=results.read_graph(connection, run_id),
                alternates=results.read_alternates(connection, run_id),
                best_traversal_amount=best,
                traversed_amount=traversed,
                notes=tuple(run.notes or ()),
                bridges=results.read_bridges(connection, run_id),
                faint=results.read_faint(connection, run_id),
                profile=read_profile(connection, run_id),
                detectable_share=connection.scalar(select(_RUN.c.detectable_share).filter_by(run_id=run_id)),
                variants=results.read_variants(connection, run_id),
                edits=read_edits(connection, run.dataset_id, run.edit_ids),
                claims=results.read_claims(connection, run_id),
                addition=read_addition(connection, run_id),
            )
            # A run never changes, so if it is still there, all of it was read.
            if _select_runs(connection, run_id=run_id, status=FINISHED):
                return assembly
    raise AsmError(f"run {run_id} was dropped while it was being read")


def _read_layers(connection: Connection, dataset: DatasetInfo, run_id: int) -> Layers:
    from assembler.store.layers import read_layers  # it imports numba

    return read_layers(connection, dataset, run_id)


def _no_layers() -> Layers:
    none = np.zeros(0, np.int32)
    return Layers(none, none, none, none, none, none, np.zeros(0, np.uint8), np.zeros(1, np.int64), none)


def _select_runs(connection: Connection, **equal: Any) -> list[RunInfo]:
    columns: dict[str, Any] = {field.name: _RUN.c[field.name] for field in fields(RunInfo)}
    columns["status"] = case((_WAS_KILLED, FAILED), else_=_RUN.c.status)
    query = select(*columns.values()).where(*(columns[name] == value for name, value in equal.items()))
    return [RunInfo(*row) for row in connection.execute(query.order_by(_RUN.c.run_id))]


def _dropped(dataset: DatasetInfo) -> AsmError:
    return AsmError(f"dataset {dataset.name!r} was dropped while it was in use")
