"""Writing a dataset, all or nothing. The server takes rows and builds indexes while the caller computes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

import psycopg
from sqlalchemy import Connection, Engine, Table, func, insert, select

from assembler.errors import AsmError
from assembler.model.dataset import Estimates, ReadBatch, ReadGroup, Tuples
from assembler.model.limits import check_base_count, check_tuple_count
from assembler.model.recipe import Recipe
from assembler.model.sequences import Int64s
from assembler.model.trace import Trace
from assembler.runtime.threads import result_of
from assembler.runtime.version import __version__
from assembler.store import partitions, schema
from assembler.store.datasets import DatasetInfo, name_taken, select_datasets
from assembler.store.migrate import LOCK_SPACE
from assembler.store.pieces import holding_rows
from assembler.store.reads import read_rows
from assembler.store.recipes import write_recipe
from assembler.store.traces import write_traces
from assembler.store.transfer import Bytes, copying, driver, storable
from assembler.store.tuples import tuple_rows

MAX_PENDING_STEPS = 6  # buffers that may wait for the server
CANCEL_SECONDS = 0.2  # between requests that the server stop
GIVEN_UP = "the load was given up"

T = TypeVar("T")


class Load:
    """A dataset being written in one transaction. Call `add_reads` for each batch, `add_tuples`, then `finish`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._driver = driver(connection)
        self._counts = {"reads": 0, "bases": 0, "tuples": 0}
        # One thread owns the connection from here on, and takes the steps in order.
        self._worker = ThreadPoolExecutor(1, "asm-copy")
        self._steps: deque[Future[Any]] = deque()
        self._stopped = False
        self._copy = ExitStack()
        self._send: Callable[[Bytes], None]
        self._filling: Table | None = None
        self._traces: dict[int, Trace] = {}  # they refer to the dataset's row, which is written last
        # Counting the tuples leaves the transaction idle for a while.
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
        next_id = select(func.nextval("asm.dataset_dataset_id_seq"))
        self._id: int = connection.execute(next_id).scalar_one()
        self._begin_table(schema.packed_read)

    def add_reads(self, batch: ReadBatch) -> None:
        self._counts["reads"] += len(batch.mate)
        self._counts["bases"] += int((batch.clear_stop - batch.clear_start).sum())
        check_base_count(self._counts["bases"])
        self._traces |= {batch.first + read: trace for read, trace in batch.traces.items()}
        self._queue(lambda: self._send(read_rows(self._id, batch)))  # this thread has the parsing to do

    def end_reads(self) -> None:
        """Let the server index the reads while the caller counts their tuples."""
        self._end_table()

    def add_tuples(self, tuples: Tuples) -> None:
        check_tuple_count(len(tuples.keys))
        self._counts["tuples"] = len(tuples.keys)
        self._begin_table(schema.holding)
        self._write(holding_rows(self._id, tuples.runs, len(tuples.keys)))
        self._begin_table(schema.tuple_)
        self._write(tuple_rows(self._id, tuples))
        self._end_table()

    def finish(
        self,
        *,
        name: str,
        estimates: Estimates,
        spectrum: Int64s,
        sources: Sequence[Mapping[str, Any]] = (),
        options: Mapping[str, Any] | None = None,
        fingerprint: str | None = None,
        trimming: Mapping[str, int] | None = None,
        notes: Sequence[str] = (),
        read_groups: Sequence[ReadGroup] = (),
        numbered: bool = False,
        recipe: Recipe | None = None,
        parent_id: int | None = None,
    ) -> DatasetInfo:
        """Commit. A name that is taken is refused, or with `numbered` becomes name-2, name-3, ...

        If the same load has finished under that name meanwhile, this one is discarded and that one returned.
        """
        row = asdict(estimates) | self._counts | {"dataset_id": self._id, "spectrum": spectrum, "notes": notes}
        row |= {"sources": sources, "options": options or {}, "fingerprint": fingerprint, "trimming": trimming or {}}
        if read_groups:
            row["read_groups"] = [{"name": g.name, "first_read": g.first, "platform": g.platform} for g in read_groups]
        row["parent_id"] = parent_id
        committed = self._queue(lambda: self._commit(storable(row), name, numbered, recipe))
        self._wait(0)
        return committed.result()

    def close(self) -> None:
        """Stop whatever the server is still doing. Another thread may be inside any other method."""
        self._stopped = True
        idle = self._worker.submit(lambda: None)
        while wait([idle], timeout=CANCEL_SECONDS).not_done:
            with suppress(psycopg.Error):
                self._driver.cancel_safe()
        self._worker.shutdown()
        with suppress(psycopg.Error, OSError, ValueError):
            self._copy.__exit__(AsmError, AsmError(GIVEN_UP), None)
        self._connection.invalidate()  # a late request to cancel must not hit the connection's next user

    def _commit(self, row: dict[str, Any], stem: str, numbered: bool, recipe: Recipe | None) -> DatasetInfo:
        connection = self._connection
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({LOCK_SPACE}, -1)")  # one load takes a name at a time
        name, number = stem, 1
        while others := select_datasets(connection, name=name):
            if row["fingerprint"] is not None and others[0].fingerprint == row["fingerprint"]:
                connection.rollback()
                return others[0]
            if not numbered:
                raise name_taken(name)
            number += 1
            name = f"{stem}-{number}"
        row |= {"name": name, "version": __version__}
        row |= {"loaded_by": func.current_user(), "loaded_at": func.clock_timestamp()}
        connection.execute(insert(schema.dataset).values(row))
        write_traces(connection, self._id, self._traces)
        if recipe is not None:
            write_recipe(connection, self._id, recipe)
        (info,) = select_datasets(connection, dataset_id=self._id)
        for table in partitions.OF_DATASET:
            partitions.attach(connection, table, self._id)
        connection.commit()
        partitions.drop_unused(connection)  # those that a drop had to leave
        connection.commit()
        return info

    def _begin_table(self, table: Table) -> None:
        def begin() -> None:
            name = partitions.create(self._connection, table, self._id)
            self._send = self._copy.enter_context(copying(self._connection, name))

        self._end_table()
        self._filling = table
        self._queue(begin)

    def _write(self, buffers: Iterable[Bytes]) -> None:
        for rows in buffers:
            self._queue(partial(lambda sent: self._send(sent), rows))

    def _end_table(self) -> None:
        if (table := self._filling) is not None:
            self._queue(self._copy.close)
            self._queue(lambda: partitions.index(self._connection, table, self._id))
            self._filling = None

    def _queue(self, step: Callable[[], T]) -> Future[T]:
        """Queue a step for the worker thread, first waiting if the queue is full."""

        def take() -> T:
            if self._stopped:
                raise AsmError(GIVEN_UP)
            try:
                return step()
            except BaseException:
                self._stopped = True
                raise

        self._wait(MAX_PENDING_STEPS)
        try:
            future = self._worker.submit(take)
        except RuntimeError:  # closed by another thread
            raise AsmError(GIVEN_UP) from None
        self._steps.append(future)
        return future

    def _wait(self, allowed: int) -> None:
        """Wait until at most `allowed` steps are pending. Re-raises the error of a step that failed."""
        while self._steps and (len(self._steps) > allowed or self._steps[0].done()):
            result_of(self._steps[0])
            self._steps.popleft()


@contextmanager
def begin_load(engine: Engine) -> Iterator[Load]:
    """Start a Load. Leaving the block before `finish` stores nothing."""
    with engine.connect().execution_options(isolation_level="READ COMMITTED") as connection:
        load = Load(connection)
        try:
            yield load
        finally:
            load.close()
