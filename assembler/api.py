"""The Python interface. Each keyword is the command line's option of that name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypedDict, Unpack

from assembler import pipeline
from assembler.errors import AsmError
from assembler.options import TraverseOptions, TupleOptions
from assembler.pipeline import LoadResult, RunResult
from assembler.reads.options import ReadOptions
from assembler.request import LoadRequest, Name
from assembler.settings import (
    DEFAULT_DIRECTORY,
    DEFAULT_RADIUS,
    LARGEST_COUNT,
    Project,
    check_options,
    check_range,
    parse_size,
)

AnyPath = str | os.PathLike[str]
Paths = AnyPath | Iterable[AnyPath] | None


class _Keywords(TypedDict, total=False):
    directory: AnyPath
    db: str | None
    threads: int | None
    min_multiplicity: int | None
    coverage: float | None
    genome_size: int | str | None


class LoadKeywords(_Keywords, total=False):
    mates1: Paths
    mates2: Paths
    interleaved: bool
    name: str | None
    trim: bool
    vectors: Paths
    phred_offset: int | None
    tuple_size: int | None
    error_rate: float | None
    memory: int | str | None


class TraverseKeywords(_Keywords, total=False):
    insert_size: int | None
    repeat_confidence: float
    copies: Mapping[str, float]
    confirmed_only: bool
    keep_faint: bool


class AssembleKeywords(LoadKeywords, TraverseKeywords, total=False):
    pass


def load(reads: Paths = None, **options: Unpack[LoadKeywords]) -> LoadResult:
    """Store reads and their tuples as a dataset, as `asm load` does. Bad input raises AsmError."""
    _refuse_unknown("load", options, LoadKeywords)
    return pipeline.load(_project(options), load_request(reads, options))


def traverse(
    dataset: str | int | None = None,
    *,
    around: AnyPath | None = None,
    radius: int | None = None,
    **options: Unpack[TraverseKeywords],
) -> RunResult:
    """Assemble a stored dataset, by default the one loaded last, as `asm traverse` does."""
    _refuse_unknown("traverse", options, TraverseKeywords)
    arguments = _project(options), None if dataset is None else str(dataset), traverse_options(options)
    if around is not None:
        check_range("--radius", radius, 0, LARGEST_COUNT, whole=True)
        return pipeline.traverse_around(*arguments, Path(around), DEFAULT_RADIUS if radius is None else radius)
    if radius is not None:
        raise AsmError("--radius needs --around")
    return pipeline.traverse(*arguments)


def assemble(reads: Paths = None, **options: Unpack[AssembleKeywords]) -> RunResult:
    """Load, then traverse, as `asm assemble` does."""
    _refuse_unknown("assemble", options, AssembleKeywords)
    # The options that both steps have go to the load, whose estimates the traversal then follows.
    own = {name: value for name, value in options.items() if name not in _Keywords.__annotations__}
    return pipeline.assemble(_project(options), load_request(reads, options), traverse_options(own))


def load_request(reads: Paths, options: Mapping[str, Any]) -> LoadRequest:
    source = ReadOptions(
        files=_paths(reads),
        mates1=_paths(options.get("mates1")),
        mates2=_paths(options.get("mates2")),
        interleaved=options.get("interleaved", False),
        trim=options.get("trim", True),
        vectors=_paths(options.get("vectors")),
        phred_offset=options.get("phred_offset"),
    )
    if not (source.files or source.mates1 or source.mates2):
        raise AsmError("no reads were given: name their files, or give pairs with -1 and -2")
    tuples = TupleOptions(
        tuple_size=options.get("tuple_size"), error_rate=options.get("error_rate"), **_overrides(options)
    )
    check_options(tuples)
    return LoadRequest(source, tuples, Name.of(options.get("name"), source))


def traverse_options(options: Mapping[str, Any]) -> TraverseOptions:
    names = "insert_size", "repeat_confidence", "confirmed_only", "keep_faint"
    plain = {name: options[name] for name in names if name in options}
    chosen = TraverseOptions(copies=tuple(sorted(options.get("copies", {}).items())), **plain, **_overrides(options))
    check_options(chosen)
    return chosen


def _overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    size, coverage = options.get("genome_size"), options.get("coverage")
    return {
        "min_multiplicity": options.get("min_multiplicity"),
        "coverage": float(coverage) if isinstance(coverage, int) else coverage,  # 5 and 5.0 are the same load
        "genome_size": None if size is None else parse_size("--genome-size", size, 1000),
    }


def _project(options: Mapping[str, Any]) -> Project:
    directory = options.get("directory", DEFAULT_DIRECTORY)
    return Project.of(directory, options.get("db"), options.get("threads"), options.get("memory"))


def _paths(paths: Paths) -> tuple[Path, ...]:
    return (Path(paths),) if isinstance(paths, str | os.PathLike) else tuple(map(Path, paths or ()))


def _refuse_unknown(function: str, options: Mapping[str, Any], keywords: type) -> None:
    for name in options:
        if name not in keywords.__annotations__:
            raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
