"""The Python interface. Each keyword is the command line's option of that name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack

from assembler.errors import AsmError
from assembler.model.check import Check
from assembler.model.options.checks import DEFAULT_DIRECTORY, MAX_COUNT, check_range
from assembler.model.options.traverse import DEFAULT_RADIUS
from assembler.workflow import checking, editing, pipeline
from assembler.workflow.keywords import AnyPath, Paths, load_request, traverse_options
from assembler.workflow.pipeline import LoadResult, RunResult
from assembler.workflow.project import Project


class _Keywords(TypedDict, total=False):
    """The keywords that a load and a traversal both take."""

    directory: AnyPath
    db: str | None
    threads: int | None
    memory: int | str | None
    min_multiplicity: int | None
    coverage: float | None
    genome_size: int | str | None


class LoadKeywords(_Keywords, total=False):
    """The keywords of `load`."""

    mates1: Paths
    mates2: Paths
    interleaved: bool
    name: str | None
    trim: bool
    vectors: Paths
    phred_offset: int | None
    tuple_size: int | None
    error_rate: float | None
    platform: str | None
    add_to: str | int | None


class TraverseKeywords(_Keywords, total=False):
    """The keywords of `traverse`."""

    insert_size: int | None
    repeat_confidence: float
    copies: Mapping[str, float]
    confirmed_only: bool
    keep_faint: bool
    replay: bool | int


class AssembleKeywords(LoadKeywords, TraverseKeywords, total=False):
    """The keywords of `assemble`."""

    expect: AnyPath | None
    start: AnyPath | None


class CheckKeywords(TypedDict, total=False):
    """The keywords of `check`."""

    directory: AnyPath
    db: str | None
    dataset: str | int | None
    run: int | None
    threads: int | None


def load(reads: Paths = None, **options: Unpack[LoadKeywords]) -> LoadResult:
    """Store reads and their tuples as a dataset, as `asm load` does. Bad input raises AsmError."""
    refuse_unknown("load", options, LoadKeywords)
    return pipeline.load(project_of(options), load_request(reads, options))


def traverse(
    dataset: str | int | None = None,
    *,
    around: AnyPath | None = None,
    radius: int | None = None,
    **options: Unpack[TraverseKeywords],
) -> RunResult:
    """Assemble a stored dataset, by default the one loaded last, as `asm traverse` does.

    `replay` is the id of a run whose edits are to be made again, or True for the last edited run.
    """
    refuse_unknown("traverse", options, TraverseKeywords)
    project, name = project_of(options), None if dataset is None else str(dataset)
    arguments = project, name, traverse_options(options)
    run = partial(pipeline.traverse, *arguments)
    if around is not None:
        check_range("--radius", radius, 0, MAX_COUNT, whole=True)
        run = partial(pipeline.traverse_around, *arguments, Path(around), DEFAULT_RADIUS if radius is None else radius)
    elif radius is not None:
        raise AsmError("--radius needs --around")
    return _replaying(project, name, options.get("replay", False), run)


def assemble(reads: Paths = None, **options: Unpack[AssembleKeywords]) -> RunResult:
    """Load, then traverse, as `asm assemble` does. With `expect`, the result has the check against that map."""
    refuse_unknown("assemble", options, AssembleKeywords)
    # The options that both steps have go to the load, whose estimates the traversal then follows.
    own = {name: value for name, value in options.items() if name not in _Keywords.__annotations__}
    expect, start, replay = options.get("expect"), options.get("start"), options.get("replay", False)
    project, request = project_of(options), load_request(reads, options)
    if replay is True and request.add_to is None:
        raise AsmError("--replay needs --add-to, or the id of the run whose edits it is to apply")
    run = partial(
        pipeline.assemble,
        *(project, request, traverse_options(own)),
        None if expect is None else checking.read_expected(Path(expect)),
        None if start is None else checking.read_start(Path(start)),
    )
    return _replaying(project, request.add_to, replay, run)


def check(map: AnyPath, **options: Unpack[CheckKeywords]) -> Check:
    """Hold a stored run, by default the latest, against a map, as `asm check` does."""
    refuse_unknown("check", options, CheckKeywords)
    project, expected, dataset = project_of(options), checking.read_expected(Path(map)), options.get("dataset")
    return checking.check_stored(project, expected, None if dataset is None else str(dataset), options.get("run"))


def _replaying(project: Project, dataset: str | None, replay: bool | int, run: Callable[[], RunResult]) -> RunResult:
    if replay is False or replay is None:
        return run()
    return editing.replaying(project, dataset, None if replay is True else replay, run)


def project_of(options: Mapping[str, Any]) -> Project:
    directory = options.get("directory", DEFAULT_DIRECTORY)
    return Project.of(directory, options.get("db"), options.get("threads"), options.get("memory"))


def refuse_unknown(function: str, options: Mapping[str, Any], keywords: type) -> None:
    for name in options:
        if name not in keywords.__annotations__:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
