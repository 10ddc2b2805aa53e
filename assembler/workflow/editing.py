"""`asm edit` and `--replay`: each makes a child run, and gives the output folder its files.

Modules that need numba or SQLAlchemy are imported inside the functions, as in `pipeline`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from assembler.errors import AsmError, Contradicted
from assembler.output.swap import STAGING
from assembler.runtime.progress import log, stage
from assembler.workflow import staging
from assembler.workflow.checking import check_assembly
from assembler.workflow.pipeline import RunResult, fetch_dataset, open_project
from assembler.workflow.project import Project

if TYPE_CHECKING:
    from assembler.editing.bench import Operation
    from assembler.editing.engine import Editor
    from assembler.model.assembly import Assembly
    from assembler.model.check import Check
    from assembler.model.edit import Edit
    from assembler.store.connection import Connection, Database, Engine
    from assembler.store.datasets import DatasetInfo
    from assembler.store.runs import RunInfo
    from assembler.workflow.edit_words import Words


@dataclass(frozen=True)
class Target:
    """The run that an edit is made on, as --dataset and --run choose it."""

    project: Project
    dataset: str | None = None
    run_id: int | None = None


@dataclass(frozen=True)
class _Session:
    """An open project, with the run to edit and the folder's lock."""

    project: Project
    database: Database
    info: DatasetInfo
    run: RunInfo
    lock: int
    edit_id: int  # the next one

    @property
    def engine(self) -> Engine:
        return self.database.engine

    def editor(self, assembly: Assembly) -> Editor:
        from assembler.editing.engine import Editor

        dataset = fetch_dataset(self.project, self.database, self.info)
        return Editor(assembly, dataset, self.run.options.get("insert_size"), self.project.threads)

    def finish(self, editor: Editor, notes: Sequence[str] = ()) -> Assembly:
        """The edited assembly, with its variants."""
        from assembler.workflow.variant_calling import call_from_reads, call_from_traces

        with stage("Laying the reads again"):
            assembly = editor.assembly()
        assembly = call_from_reads(assembly, editor.bench.reads.dataset, self.project.threads)
        assembly = call_from_traces(assembly, self.engine, self.info.dataset_id, lone=False)
        return replace(assembly, notes=(*assembly.notes, *notes))

    def checked(self, assembly: Assembly) -> Check | None:
        """If the run was checked against a map, the check of the edited assembly against the same one."""
        from assembler.store.checks import latest_check

        earlier = latest_check(self.engine, self.run.run_id)
        return earlier and check_assembly(self.engine, self.info, assembly, earlier.map, self.project.threads)

    def record(
        self, assembly: Assembly, check: Check | None, made: Sequence[Edit], replay_of: int | None = None
    ) -> RunResult:
        """Store a child run with the edits that made it, and give the folder its files: both or neither."""
        from assembler.output.folder import OPTIONAL_FILES, outputs_of
        from assembler.store.checks import write_check
        from assembler.store.edits import write_edits
        from assembler.store.runs import begin_run, list_runs
        from assembler.store.views import run_context

        directory, engine, info, parent = self.project.directory, self.engine, self.info, self.run

        def write_rest(connection: Connection) -> None:
            write_edits(connection, made, info.dataset_id, run.run_id, parent.run_id, replay_of)
            if check:
                write_check(connection, run.run_id, check)

        try:
            with begin_run(engine, info, parent.method, parent.options, parent_id=parent.run_id) as run:
                with stage("Writing files"):
                    summary = outputs_of(assembly, run_context(engine, run.run_id), check).write(directory / STAGING)
                    staging.write_journal(directory, list_runs(engine, run_id=run.run_id)[0], OPTIONAL_FILES)
                with stage("Storing contigs and layers"):
                    run.store(assembly, write_rest)
                    staging.move_in(directory, self.lock)
        except BaseException:
            with suppress(Exception):  # the next command does it if the server is out of reach
                staging.settle(directory, engine)
            raise
        for edit in made:
            log.debug("Edit %d made run %d: %s", edit.edit_id, run.run_id, edit.outcome)
        return RunResult(info.name, info.dataset_id, run.run_id, directory, summary, check, tuple(made))


@contextmanager
def _session(target: Target) -> Iterator[_Session]:
    with open_project(target.project, create=False) as (database, logfile):
        from assembler.store.datasets import list_datasets
        from assembler.store.edits import next_edit_id
        from assembler.store.runs import find_run
        from assembler.workflow.history import chosen_run

        engine, directory = database.engine, target.project.directory
        chosen_run(engine, directory, target.dataset, target.run_id)  # so that a mistake makes no folder
        directory.mkdir(parents=True, exist_ok=True)
        with staging.editing_lock(directory) as lock:
            run = chosen_run(engine, directory, target.dataset, target.run_id)
            if not (datasets := list_datasets(engine, dataset_id=run.dataset_id)):
                raise AsmError(f"run {run.run_id} was dropped")
            logfile.open()
            if (latest := find_run(engine, datasets[0].name)).run_id != run.run_id and latest.edit_ids:
                log.warning("The result will not have the edits that came after run %d", run.run_id)
            yield _Session(target.project, database, datasets[0], run, lock, next_edit_id(engine, run.dataset_id))


def edit(target: Target, parse: Callable[[Words], Operation], note: str | None, force: bool) -> RunResult:
    """Make the edit that `parse` reads from the user's words."""
    with _session(target) as session:
        from assembler.store.runs import read_assembly
        from assembler.store.transfer import storable
        from assembler.workflow.edit_words import Words

        assembly = read_assembly(session.engine, session.run, with_layers=False)
        editor = session.editor(assembly)
        with stage("Weighing the edit"):
            operation = parse(Words(session.engine, session.run, assembly, editor.bench))
            try:
                made = editor.apply(operation, session.edit_id, storable(note), force)
            except Contradicted as error:
                raise Contradicted(f"{error}; --force overrules them", error.support, error.against) from None
        assembly = session.finish(editor)
        return session.record(assembly, session.checked(assembly), [made])


def undo(target: Target, note: str | None) -> RunResult:
    """Make a child run that is a copy of the one before the last edit, or before the replay that it came with."""
    with _session(target) as session:
        from assembler.model.edit import Edit, Kind
        from assembler.store.checks import latest_check
        from assembler.store.edits import list_edits
        from assembler.store.runs import list_runs, read_assembly

        engine, run = session.engine, session.run
        rows = [row for row in list_edits(engine, run.dataset_id) if row.edit_id in (run.edit_ids or ())]
        if not rows:
            raise AsmError(f"run {run.run_id} has no edit to undo")
        if not (earlier := list_runs(engine, run_id=rows[-1].parent_run_id)):
            raise AsmError(f"edit {rows[-1].edit_id} cannot be undone: run {rows[-1].parent_run_id} was dropped")
        undone = ", ".join(f"edit {row.edit_id} ({row.kind})" for row in rows if row.run_id == rows[-1].run_id)
        outcome = f"{undone} undone; the assembly is that of run {earlier[0].run_id} again"
        with stage("Fetching contigs and layers"):
            assembly = read_assembly(engine, earlier[0])
        made = Edit(session.edit_id, str(Kind.UNDO), str(Kind.UNDO), note, False, 0, 0, outcome)
        return session.record(assembly, latest_check(engine, earlier[0].run_id), [made])


def replaying(
    project: Project, dataset: str | None, run_id: int | None, assemble: Callable[[], RunResult]
) -> RunResult:
    """Assemble, and then make on the new run those edits that still apply, as one child run.

    They are the edits of run `run_id`, or else of the last edited run of `dataset` or of one that it was made from.
    """
    with staging.open_database(project.directory, project.url, create=False, wait=False) as database:
        from assembler.workflow.history import edits_to_replay

        source, edits = edits_to_replay(database.engine, dataset, run_id)  # first, since it may refuse
        return _replay(project, assemble(), source, edits)


def _replay(project: Project, plain: RunResult, source: int, edits: Sequence[Edit]) -> RunResult:
    with _session(Target(project, None, plain.run_id)) as session:
        from assembler.editing.engine import brief
        from assembler.store.runs import read_assembly

        editor, skipped = session.editor(read_assembly(session.engine, session.run, with_layers=False)), []
        with stage("Replaying the edits"):
            for earlier in edits:
                try:
                    operation = _found_again(session, editor, earlier)
                    editor.apply(operation, session.edit_id + len(editor.edits), earlier.note, earlier.forced)
                except AsmError as error:
                    skipped.append(f"Edit {earlier.edit_id} ({brief(earlier.command)}) no longer applies: {error}.")
        result = plain
        if editor.edits:
            assembly = session.finish(editor, skipped)
            result = session.record(assembly, session.checked(assembly), editor.edits, source)
        for note in skipped:
            log.debug("%s", note)
        return replace(result, not_replayed=tuple(skipped))


def _found_again(session: _Session, editor: Editor, earlier: Edit) -> Operation:
    from assembler.editing.anchors import Lost
    from assembler.editing.excluding import Exclude
    from assembler.editing.replay import operation_of
    from assembler.model.edit import Kind
    from assembler.workflow.edit_words import reads_named

    if not editor.bench.drafts:
        raise Lost("there is no contig")
    if earlier.kind != Kind.EXCLUDE:
        return operation_of(earlier, editor.bench)
    wanted = {(name, checksum) for name, checksum in earlier.anchors["reads"]}
    named = reads_named(session.engine, session.info.dataset_id, sorted({name for name, _ in wanted}))
    if not (reads := {fragment: read for fragment, read in named.items() if read in wanted}):
        raise Lost("this dataset has none of its reads")
    return Exclude(tuple(dict.fromkeys(name for name, _ in reads.values())), reads)
