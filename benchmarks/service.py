"""What a sample costs a worker and the server, and how fast a batch of small samples goes.

    python benchmarks/service.py [--genome BASES] [--samples N]

The server's time is that of the postmaster and its children.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import common
import psutil
from common import ASM, MB, asm

HEADER = ["work", "seconds", "asm's CPU seconds", "the server's CPU seconds", "largest process, MB", "stored, MB"]
BACKEND_SECONDS = 0.5  # for the last one to end


def simulate(folder, size, seed):
    """Each seed reads another stretch of E. coli."""
    target = common.write_target(folder.with_suffix(".fasta"), common.ecoli_bases(size, seed * size))
    return common.simulate(folder, target, "--circular", "--depth", 50, "--insert-size", 400, "--seed", seed)


def measure(name, project, *arguments):
    server = psutil.Process(int((project / "db/data/postmaster.pid").read_text().split()[0]))

    def server_seconds():
        time.sleep(BACKEND_SECONDS)
        return sum(server.cpu_times()[:4]) + sum(sum(child.cpu_times()[:2]) for child in server.children())

    def stored():
        query = "SELECT pg_database_size(current_database())"
        return int(asm("sql", "-o", project, "--format", "tsv", query).split()[1])

    size, server_before, started = stored(), server_seconds(), time.monotonic()
    command = [*ASM, *map(str, arguments), "-o", str(project)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.monotonic() - started
    if status:
        raise common.CommandFailed(command, f"status {status}")
    cpu = usage.ru_utime + usage.ru_stime, server_seconds() - server_before
    return [name, seconds, *cpu, usage.ru_maxrss * 1024 // MB, (stored() - size) // MB]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genome", type=int, default=4_600_000)
    parser.add_argument("--samples", type=int, default=96)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        project, sheet = folder / "project", folder / "sheet.csv"
        genome = simulate(folder / "genome", options.genome, 0)
        first, *plasmids = (simulate(folder / str(n), 10_000, n) for n in range(options.samples + 1))
        sheet.write_text(
            "".join(["sample,r1,r2\n", *(f"p{n},{p.reads[0]},{p.reads[1]}\n" for n, p in enumerate(plasmids))])
        )
        with common.running_server(project):
            asm("assemble", *first.arguments(), "-o", project)  # compiles
            rows = [
                measure(f"one genome of {options.genome:,} bases", project, "assemble", *genome.arguments()),
                measure(f"a batch of {options.samples} plasmids of 10,000 bases", project, "batch", sheet),
            ]
    print(common.describe_machine(len(os.sched_getaffinity(0))), end="\n\n")
    common.print_table(HEADER, rows)


if __name__ == "__main__":
    main()
