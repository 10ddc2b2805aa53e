"""The names that programs rely on: commands, flags, files, columns, SQL and Python.

It uses only released names, so that it runs under any release. `python interface.py > interface.json` records one.
"""

import dataclasses
import inspect
import json
import operator
import subprocess
import sys
import tempfile
import typing
from enum import EnumType
from pathlib import Path

import typer.main

import assembler
from assembler.cli.app import app
from assembler.errors import AsmError

SIMULATE = "simulate --size 2400 --repeat dispersed:500:2 --depth 20 --length 100 --insert-size 260 --fasta"
COLUMNS = """
    SELECT relname, attname || ' ' || format_type(atttypid, NULL) FROM pg_class JOIN pg_attribute ON attrelid = oid
    WHERE relnamespace = 'asm'::regnamespace AND relkind IN ('r', 'p', 'v') AND NOT relispartition AND attnum > 0
      AND NOT attisdropped ORDER BY relname, attnum"""
FUNCTIONS = """
    SELECT proname, pg_get_function_identity_arguments(oid) FROM pg_proc WHERE pronamespace = 'asm'::regnamespace"""
TABLES = ("list", "show repeats", "show ends", "show branches")


def _asm(*arguments):
    done = subprocess.run([sys.executable, "-m", "assembler", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def _choices(command, parameter):
    """The members of any enum in the parameter's annotation."""
    hint = command.callback and typing.get_type_hints(inspect.unwrap(command.callback)).get(parameter.name)
    return [member for kind in (hint, *typing.get_args(hint)) if isinstance(kind, EnumType) for member in kind]


def _commands(command, path, names):
    names.append(f"command {path}")
    for parameter in command.params:
        if parameter.param_type_name == "option":
            names += [f"flag {path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts)]
            names += [f"choice {path} {parameter.opts[0]} {choice.value}" for choice in _choices(command, parameter)]
    for name, inner in getattr(command, "commands", {}).items():
        _commands(inner, f"{path} {name}", names)


def _keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list) and value:
        yield from _keys(value[0], path)


def _attributes(value, path, names, ordered):
    if dataclasses.is_dataclass(value):
        ordered[f"fields {path}"] = [field.name for field in dataclasses.fields(value)]
        names += [f"python {path}.{name}" for name in dir(value) if not name.startswith("_")]


def _python(names, ordered):
    names.append(f"python {AsmError.__module__}.{AsmError.__name__}")
    names += [f"python assembler.{name}" for name in (*assembler.__all__, "__version__") if hasattr(assembler, name)]
    for name in [
        *(name for name in assembler.__all__ if name != "edit"),
        *(f"edit.{n}" for n in assembler.edit.__all__),
    ]:
        function = operator.attrgetter(name)(assembler)
        *positional, rest = inspect.signature(function).parameters
        ordered[f"arguments {name}"] = positional
        (keywords,) = typing.get_args(eval(function.__annotations__[rest], function.__globals__))
        names += [f"keyword {name} {keyword}" for keyword in keywords.__annotations__]


def interface(folder):
    """`names` must all stay. Each list of `ordered` may grow only at its end."""
    names, ordered, project = [], {}, folder / "project"
    _commands(typer.main.get_command(app), "asm", names)
    _python(names, ordered)
    _asm(*SIMULATE.split(), "-o", folder)
    loaded = assembler.load(mates1=folder / "reads_1.fasta", mates2=folder / "reads_2.fasta", directory=project)
    result = assembler.traverse(directory=project)
    for path, value in ("load()", loaded), ("traverse()", result), ("traverse().summary", result.summary):
        _attributes(value, path, names, ordered)
    names += [f"file {path.name}" for path in project.iterdir() if path.is_file() and not path.name.startswith(".")]
    names += _keys(json.loads((project / "summary.json").read_text()), "key summary")
    for path in project.glob("*.tsv"):
        ordered[f"columns {path.name}"] = path.read_text().splitlines()[0].split("\t")
    header = (project / "contigs.fasta").read_text().splitlines()[0]
    ordered["header contigs.fasta"] = [field.partition("=")[0] for field in header.split()]
    for command in TABLES:
        ordered[f"columns asm {command}"] = (
            _asm(*command.split(), "--format", "tsv", "-o", project).split("\n")[0].split("\t")
        )
    for row in _asm("sql", "--format", "tsv", "-o", project, COLUMNS).splitlines()[1:]:
        table, column = row.split("\t")
        ordered.setdefault(f"sql {table}", []).append(column)
    names += [f"function {row}" for row in _asm("sql", "--format", "tsv", "-o", project, FUNCTIONS).splitlines()[1:]]
    return {"names": sorted(names), "ordered": dict(sorted(ordered.items()))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(interface(Path(scratch)), indent=1))
