"""Seconds for each `asm show`, `asm export` and `asm report` on a finished project, server start included.

python benchmarks/inspection.py DIR
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main(directory: str) -> None:
    asm = [sys.executable, "-m", "assembler"]

    def ask(query: str) -> str:
        command = [*asm, "sql", query, "--format", "tsv", "-o", directory]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()[1]

    bases = ask("SELECT substr(sequence, 101, tuple_size) FROM contig, dataset WHERE contig_id = 1 LIMIT 1")
    name = ask("SELECT name FROM fragment WHERE fragment_id = 0")
    commands = [["show", "tuple", bases], ["show", "fragment", name], ["show", "layers", "contig_1:101-200"]]
    commands += [["show", what] for what in ("branches", "repeats", "ends")]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "output"
        commands += [["export", "--format", kind, "--output", str(file)] for kind in ("fasta", "sam", "ace")]
        commands += [["report", "--output", str(file)]]
        for command in commands:
            started = time.monotonic()
            subprocess.run([*asm, *command, "-o", directory], check=True, stdout=subprocess.DEVNULL)
            seconds = time.monotonic() - started
            size = f"{file.stat().st_size / 1e6:9.1f} MB" if file.exists() else ""
            print(f"{' '.join(command).partition(' --output')[0][:32]:32}{seconds:7.2f} s{size}")


if __name__ == "__main__":
    main(*sys.argv[1:])
