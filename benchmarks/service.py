"""What a sample costs a worker and the server, and how fast a batch of small samples goes.

    python benchmarks/service.py [--genome BASES] [--samples N]

Linux only: the server's time is that of the postmaster and of its children that have ended.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

ASM = [sys.executable, "-m", "assembler"]
DEPTH = 50


def asm(*arguments):
    return subprocess.run([*ASM, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


def simulate(folder, size, seed):
    asm("simulate", "--size", size, "--circular", "--depth", DEPTH, "--insert-size", 400, "--seed", seed, "-o", folder)
    return sorted(folder.glob("reads_*"))


def measure(name, project, *arguments):
    def server_seconds():
        time.sleep(0.5)  # for the last backend to end
        return sum(server.cpu_times()[:4]) + sum(sum(child.cpu_times()[:2]) for child in server.children())

    def stored():
        return int(
            asm("sql", "-o", project, "--format", "tsv", "SELECT pg_database_size(current_database())").split()[1]
        )

    server = psutil.Process(int((project / "db/data/postmaster.pid").read_text().split()[0]))
    size, server_before, started = stored(), server_seconds(), time.monotonic()
    command = [*ASM, *map(str, arguments), "-o", project]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.monotonic() - started
    assert status == 0, command
    figures = seconds, usage.ru_utime + usage.ru_stime, server_seconds() - server_before
    print(f"| {name} |", *(f"{x:.1f} |" for x in figures), f"{usage.ru_maxrss >> 10} | {(stored() - size) >> 20} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genome", type=int, default=2_000_000)
    parser.add_argument("--samples", type=int, default=24)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        project = folder / "project"
        genome = simulate(folder / "genome", options.genome, 0)
        plasmids = [simulate(folder / str(n), 10_000, n) for n in range(options.samples + 1)]
        rows = [f"p{n},{first},{second}\n" for n, (first, second) in enumerate(plasmids[1:])]
        (folder / "sheet.csv").write_text("".join(["sample,r1,r2\n", *rows]))
        asm("db", "start", "-o", project)
        try:
            asm("assemble", "-1", plasmids[0][0], "-2", plasmids[0][1], "-o", project)  # compiles
            print("| work | seconds | asm's CPU seconds | the server's | largest process, MB | stored, MB |")
            print("| --- " * 6 + "|")
            measure(f"one genome of {options.genome:,} bases", project, "assemble", "-1", genome[0], "-2", genome[1])
            measure(f"a batch of {options.samples} plasmids of 10,000 bases", project, "batch", folder / "sheet.csv")
        finally:
            asm("db", "stop", "-o", project)


if __name__ == "__main__":
    main()
