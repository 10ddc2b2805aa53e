"""`asm edit` from Python. Places are written as on the command line, and each keyword is the option of that name.

Each edit returns the child run's result, whose `edits[0]` says what was done. One that the reads contradict raises
`assembler.errors.Contradicted`, unless `force` is true, and any other mistake raises AsmError.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from assembler.api import project_of, refuse_unknown
from assembler.workflow import editing
from assembler.workflow.keywords import AnyPath
from assembler.workflow.pipeline import RunResult
from assembler.workflow.staging import open_database

if TYPE_CHECKING:
    from assembler.editing.bench import Operation
    from assembler.output.candidates import Candidate
    from assembler.workflow.edit_words import Words
    from assembler.workflow.history import LogEntry

__all__ = ["candidates", "close", "exclude", "flip", "join", "log", "remove", "set", "split", "undo"]


class RunKeywords(TypedDict, total=False):
    """The keywords that choose a run."""

    directory: AnyPath
    db: str | None
    dataset: str | int | None
    run: int | None


class UndoKeywords(RunKeywords, total=False):
    note: str | None
    threads: int | None


class EditKeywords(UndoKeywords, total=False):
    force: bool


def join(
    first: str, second: str, *, overlap: int | None = None, gap: int | None = None, bases: str | None = None,
    **options: Unpack[EditKeywords],
) -> RunResult:  # fmt: skip
    """Join two ends, such as "contig_1:right" and "contig_2:left"."""
    return _edit("join", options, lambda words: words.join(first, second, overlap, gap, bases))


def close(
    contig: str, *, overlap: int | None = None, gap: int | None = None, bases: str | None = None,
    **options: Unpack[EditKeywords],
) -> RunResult:  # fmt: skip
    """Close a contig into a circle."""
    return _edit("close", options, lambda words: words.close(contig, overlap, gap, bases))


def split(place: str, **options: Unpack[EditKeywords]) -> RunResult:
    """Cut a contig after a base, such as "contig_1:5000", or open a circle there."""
    return _edit("split", options, lambda words: words.split(place))


def flip(place: str, **options: Unpack[EditKeywords]) -> RunResult:
    """Reverse-complement a contig, or invert a range of it."""
    return _edit("flip", options, lambda words: words.flip(place))


def remove(places: str | Iterable[str], **options: Unpack[EditKeywords]) -> RunResult:
    """Take out contigs, or ranges of them."""
    return _edit("remove", options, lambda words: words.remove(_listed(places)))


def set(place: str, value: str | float | None = None, **options: Unpack[EditKeywords]) -> RunResult:
    """Give a range new bases, or a tandem repeat a number of copies."""
    return _edit("set", options, lambda words: words.set(place, value))


def exclude(reads: str | Iterable[str], **options: Unpack[EditKeywords]) -> RunResult:
    """Leave out the reads with these names."""
    return _edit("exclude", options, lambda words: words.exclude(_listed(reads)))


def undo(**options: Unpack[UndoKeywords]) -> RunResult:
    """Take back the last edit."""
    refuse_unknown("undo", options, UndoKeywords)
    return editing.undo(_target(options), options.get("note"))


def log(**options: Unpack[RunKeywords]) -> list[LogEntry]:
    """Every edit of the run's dataset, the earliest first."""
    from assembler.workflow.history import edit_log

    return _look("log", options, edit_log)


def candidates(**options: Unpack[RunKeywords]) -> list[Candidate]:
    """What each open end could join, as `asm show ends` lists it."""
    from assembler.workflow.inspection.regions import end_candidates

    return _look("candidates", options, end_candidates)


def _listed(words: str | Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words)


def _target(options: Mapping[str, Any]) -> editing.Target:
    dataset = options.get("dataset")
    return editing.Target(project_of(options), None if dataset is None else str(dataset), options.get("run"))


def _edit(function: str, options: Mapping[str, Any], parse: Callable[[Words], Operation]) -> RunResult:
    refuse_unknown(function, options, EditKeywords)
    return editing.edit(_target(options), parse, options.get("note"), options.get("force", False))


def _look(function: str, options: Mapping[str, Any], rows_of: Callable[[Any, Any], list[Any]]) -> list[Any]:
    from assembler.workflow.history import chosen_run

    refuse_unknown(function, options, RunKeywords)
    target = _target(options)
    with open_database(target.project.directory, target.project.url, create=False) as database:
        run = chosen_run(database.engine, target.project.directory, target.dataset, target.run_id)
        return rows_of(database.engine, run)
