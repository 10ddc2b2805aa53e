"""What the benchmarks share: making reads, measuring a command with all its processes, and printing tables.

Linux only, since memory is read from /proc.
"""

import json
import os
import platform
import re
import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from assembler.model.sequences import spell
from assembler.reads.references import read_references
from assembler.runtime.compiling import NOTICE

ASM = [sys.executable, "-m", "assembler"]
MB = 1_000_000
SAMPLE_SECONDS = 0.1
# Listing processes reads all of /proc, and reading PSS walks every page. At each sample, that would slow the work.
FAMILY_SECONDS, PSS_SECONDS = 0.5, 2.0
SHUTDOWN_SECONDS = 60

os.environ.pop("ASM_DB_URL", None)  # measure the embedded server, and never touch the developer's own data


class CommandFailed(Exception):
    def __init__(self, command, output):
        super().__init__(f"{' '.join(command)} failed:\n{output[-2000:]}")


def asm(*arguments):
    """What the command prints."""
    command = [*ASM, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise CommandFailed(command, done.stderr)
    return done.stdout


@dataclass(frozen=True)
class Sample:
    reads: list[Path]  # one file, or two of mates
    count: int | None  # of simulated reads
    truth: Path
    circular: bool = False  # whatever its headers say

    def arguments(self, *single):
        """As most assemblers take them. `single` comes before a file of unpaired reads."""
        return ["-1", self.reads[0], "-2", self.reads[1]] if len(self.reads) == 2 else [*single, *self.reads]


def genome(name):
    return Path(__file__).with_name("genomes") / f"{name}.fasta.gz"


def ecoli_bases(size, start=0):
    """A stretch of E. coli, with whatever repeats it has."""
    (record,) = read_references(genome("ecoli"))
    if start + size > len(record.calls):
        raise SystemExit(f"E. coli has only {len(record.calls):,} bases, and {start + size:,} are needed.")
    return spell(record.calls[start : start + size])


def write_target(path, *sequences):
    path.write_text("".join(f">target_{number}\n{bases}\n" for number, bases in enumerate(sequences, 1)))
    return path


def simulate(folder, *options):
    count = int(asm("simulate", *options, "-o", folder).split()[0].replace(",", ""))
    return Sample(sorted(folder.glob("reads*")), count, folder / "truth.fasta")


def evaluate(contigs, sample):
    circular = ["--circular"] * sample.circular
    return json.loads(asm("evaluate", contigs, "--reference", sample.truth, *circular, "--format", "json"))


class _Watcher(threading.Thread):
    """Follows the PSS of a process and its descendants: resident memory, with each shared page counted once."""

    def __init__(self, pid):
        super().__init__(daemon=True)
        self.root, self.ended, self.peak = psutil.Process(pid), threading.Event(), 0
        self.shared = {}  # for each process seen: when its PSS was read, and how far that lay below its RSS

    def run(self):
        family, listed = set(), 0
        while not self.ended.wait(SAMPLE_SECONDS):
            with suppress(psutil.NoSuchProcess):
                if time.monotonic() - listed > FAMILY_SECONDS:
                    family = {self.root, *self.root.children(recursive=True), *filter(_is_alive, family)}
                    listed = time.monotonic()
                forked = not family <= self.shared.keys()  # which changes the others' shares too
                self.peak = max(self.peak, sum(self._size(process, forked) for process in family))

    def _size(self, process, afresh):
        with suppress(psutil.NoSuchProcess):
            if afresh or time.monotonic() - self.shared[process][0] > PSS_SECONDS:
                self.shared[process] = time.monotonic(), 0  # in case it has ended
                memory = process.memory_full_info()
                self.shared[process] = time.monotonic(), memory.rss - memory.pss
            return max(process.memory_info().rss - self.shared[process][1], 0)
        return 0

    def finish(self):
        """Wait for those that outlive the command, as the server does for a moment, so that they slow no other."""
        self.ended.set()
        self.join()
        deadline = time.monotonic() + SHUTDOWN_SECONDS
        while any(map(_is_alive, self.shared)) and time.monotonic() < deadline:
            time.sleep(SAMPLE_SECONDS)


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int  # of all processes together, sampled, or the exact peak of the largest if that is more


def measure(command, log, env=None):
    """Run a command, with its output in the file `log`."""
    command = list(map(str, command))
    with log.open("w") as output:
        started = time.monotonic()
        with subprocess.Popen(command, stdout=output, stderr=output, env=os.environ | (env or {})) as process:
            watcher = _Watcher(process.pid)
            watcher.start()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.monotonic() - started
    watcher.finish()
    if process.returncode:
        raise CommandFailed(command, log.read_text(errors="replace"))
    return Usage(seconds, max(watcher.peak, 1024 * usage.ru_maxrss))


def assemble(sample, project, *options):
    """Measure `asm assemble` into a new folder. A run that had to compile kernels is made again."""
    for _ in range(2):
        shutil.rmtree(project, ignore_errors=True)
        usage = measure([*ASM, "assemble", *sample.arguments(), *options, "-o", project], project.with_suffix(".log"))
        if NOTICE not in (project / "asm.log").read_text():
            return usage
    raise SystemExit("The kernels were compiled twice, so their cache does not work. Set NUMBA_CACHE_DIR.")


def median_usage(usages):
    """The median time, and the highest peak."""
    seconds = sorted(usage.seconds for usage in usages)
    return Usage(seconds[len(seconds) // 2], max(usage.peak_bytes for usage in usages))


def stage_seconds(project):
    """The time of each stage in asm.log, in the order that they ended."""
    seconds = Counter()
    for name, taken in re.findall(r"DEBUG +(.+) took ([\d.]+) s$", (project / "asm.log").read_text(), re.MULTILINE):
        seconds[name] += float(taken)
    return seconds


def database_bytes(project):
    """All that the stopped server leaves on disk, with its catalogue and its log."""
    return sum(path.stat().st_size for path in (project / "db").rglob("*") if path.is_file())


@contextmanager
def running_server(project):
    """Gives the URL."""
    url = asm("db", "start", "-o", project).strip()
    try:
        yield url
    finally:
        asm("db", "stop", "-o", project)


def describe_machine(threads):
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    name, memory = model[1] if model else platform.machine(), psutil.virtual_memory().total / 1e9
    return f"{name}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GB of memory. Threads: {threads}."


def print_table(header, rows):
    """As Markdown. A float gets one decimal, and None leaves its cell empty."""

    def cell(value):
        if isinstance(value, int | float):
            return f"{value:,}" if isinstance(value, int) else f"{value:,.1f}"
        return "" if value is None else value

    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(map(cell, row)), "|")
    print(flush=True)
