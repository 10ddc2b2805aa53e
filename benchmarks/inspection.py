"""Seconds for each `asm show`, `asm export` and `asm report` on a finished project, server start included.

python benchmarks/inspection.py DIR
"""

import sys
import tempfile
import time
from pathlib import Path

import common
from common import MB, asm


def main(directory):
    def ask(query):
        return asm("sql", query, "--format", "tsv", "-o", directory).splitlines()[1]

    bases = ask("SELECT substr(sequence, 101, tuple_size) FROM contig, dataset WHERE contig_id = 1 LIMIT 1")
    name = ask("SELECT name FROM fragment WHERE fragment_id = 0")
    asked = {
        "tuple": [bases],
        "fragment": [name],
        "layers": ["contig_1:101-200"],
        "branches": [],
        "repeats": [],
        "ends": [],
    }
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "output"
        commands = {f"show {what}": arguments for what, arguments in asked.items()}
        commands |= {f"export --format {kind}": ["--output", file] for kind in ("fasta", "sam", "ace")}
        commands["report"] = ["--output", file]
        rows = []
        for command, arguments in commands.items():
            started = time.monotonic()
            asm(*command.split(), *arguments, "-o", directory)
            rows.append([command, time.monotonic() - started, file.stat().st_size / MB if file.exists() else None])
    common.print_table(["command", "seconds", "MB written"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
