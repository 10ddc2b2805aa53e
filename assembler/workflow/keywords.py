"""From the keywords of a Python call, a command or a row of a sample sheet to checked options."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from assembler.errors import AsmError
from assembler.model.options.checks import check_options, parse_platform, parse_size
from assembler.model.options.load import ReadOptions, TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.workflow.request import LoadRequest, Name

AnyPath = str | os.PathLike[str]
Paths = AnyPath | Iterable[AnyPath] | None


def load_request(reads: Paths, options: Mapping[str, Any]) -> LoadRequest:
    """The checked request for a load. Keywords that a load does not take are ignored."""
    source = ReadOptions(
        files=_paths(reads),
        mates1=_paths(options.get("mates1")),
        mates2=_paths(options.get("mates2")),
        interleaved=options.get("interleaved", ReadOptions.interleaved),
        trim=options.get("trim", ReadOptions.trim),
        vectors=_paths(options.get("vectors")),
        phred_offset=options.get("phred_offset"),
        platform=parse_platform(options.get("platform")),
    )
    if not (source.files or source.mates1 or source.mates2):
        raise AsmError("no reads were given: name their files, or give pairs with -1 and -2")
    tuples = TupleOptions(
        tuple_size=options.get("tuple_size"), error_rate=options.get("error_rate"), **_overrides(options)
    )
    check_options(tuples)
    add_to = options.get("add_to")
    return LoadRequest(source, tuples, Name.of(options.get("name"), source), None if add_to is None else str(add_to))


def traverse_options(options: Mapping[str, Any]) -> TraverseOptions:
    """The checked options of a traversal. Keywords that a traversal does not take are ignored."""
    names = "insert_size", "repeat_confidence", "confirmed_only", "keep_faint"
    plain = {name: options[name] for name in names if name in options}
    chosen = TraverseOptions(copies=tuple(sorted(options.get("copies", {}).items())), **plain, **_overrides(options))
    check_options(chosen)
    return chosen


def _overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    """The estimates that the user may set for either a load or a traversal."""
    size, coverage = options.get("genome_size"), options.get("coverage")
    return {
        "min_multiplicity": options.get("min_multiplicity"),
        "coverage": float(coverage) if isinstance(coverage, int) else coverage,  # 5 and 5.0 are the same load
        "genome_size": None if size is None else parse_size("--genome-size", size, 1000),
    }


def _paths(paths: Paths) -> tuple[Path, ...]:
    return (Path(paths),) if isinstance(paths, str | os.PathLike) else tuple(map(Path, paths or ()))
