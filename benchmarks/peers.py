"""Time, memory and contiguity of asm beside MEGAHIT, Velvet and SPAdes, on the same simulated reads.

    apt-get install megahit velvet spades
    python benchmarks/peers.py clone 22x 50x
    python benchmarks/peers.py 50x --target genome.fasta --peers megahit velvet

It needs the `dev` and `evaluate` extras, and an idle machine. Files go to TMPDIR and are removed.
"""

import argparse
import importlib.util
import shlex
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import common
from common import MB


@dataclass(frozen=True)
class Preset:
    size: int  # of the random target, before its repeats add their further copies
    repeats: str  # planted in the random target
    reads: str  # options of asm simulate


# Like ribosomal operons, two families of insertion sequences, and a repetitive gene.
BACTERIAL_REPEATS = "dispersed:5000:6:0.001 dispersed:1300:10 inverted:800:6:0.005 tandem:300:6:0.01"
PRESETS = {
    "clone": Preset(
        72_000,
        "dispersed:300:8:0.05 tandem:1500:3:0.02",
        "--depth 7 --length 600 --length-sd 80 --substitutions 0.007 --indels 0.003",
    ),
    "22x": Preset(2_900_000, BACTERIAL_REPEATS, "--circular --bias 1 --depth 22 --length 101 --insert-size 180"),
    "50x": Preset(4_600_000, BACTERIAL_REPEATS, "--circular --bias 1 --depth 50 --length 150 --insert-size 400"),
}


def megahit(sample, folder, threads):
    return ["megahit", *sample.arguments("-r"), "-t", threads, "-o", folder], folder / "final.contigs.fa"


def velvet(sample, folder, threads):
    """31 is the longest tuple of Debian's default build. Threads come from OMP_NUM_THREADS."""
    kind = ["-shortPaired", "-separate"] if len(sample.reads) == 2 else ["-long"]
    hashing = ["velveth", folder, 31, "-fastq", *kind, *sample.reads]
    graphing = ["velvetg", folder, "-exp_cov", "auto", "-cov_cutoff", "auto"]
    script = " && ".join(shlex.join(map(str, step)) for step in (hashing, graphing))
    return ["sh", "-c", script], folder / "contigs.fa"


def spades(sample, folder, threads):
    """Neither mode corrects the reads first. --isolate cannot fit its depth model to a thin Sanger set."""
    mode = ["--isolate"] if len(sample.reads) == 2 else ["--sc", "--only-assembler"]
    command = ["spades.py", *mode, *sample.arguments("-s"), "--phred-offset", 33, "-t", threads, "-o", folder]
    return command, folder / "contigs.fasta"


PEERS = {"megahit": (megahit, "megahit"), "velvet": (velvet, "velveth"), "spades": (spades, "spades.py")}
FIGURES = {
    "contigs": "contigs",
    "nga50": "NGA50",
    "genome_percent": "genome, %",
    "misjoins": "misjoins",
    "local_errors": "local errors",
    "edits_per_100kb": "edits in 100 kb",
}


def make_sample(preset, options, folder):
    if options.target:
        target = [options.target]
    else:
        target = ["--size", options.size or preset.size, *(f"--repeat={plant}" for plant in preset.repeats.split())]
    return common.simulate(folder, *target, *preset.reads.split(), "--seed", options.seed)


def run_peer(name, sample, folder, options):
    command, contigs = PEERS[name][0](sample, folder, options.threads)
    usages = []
    for _ in range(options.rounds):
        shutil.rmtree(folder, ignore_errors=True)
        usages.append(common.measure(command, folder.with_suffix(".log"), {"OMP_NUM_THREADS": str(options.threads)}))
    figures = common.evaluate(contigs, sample)
    shutil.rmtree(folder)
    return common.median_usage(usages), figures


def compare(name, options, folder):
    sample, project = make_sample(PRESETS[name], options, folder / "reads"), folder / "asm"
    settings = ["--threads", options.threads, *(["--memory", options.memory] if options.memory else [])]
    own = common.median_usage([common.assemble(sample, project, *settings) for _ in range(options.rounds)])
    scored = common.evaluate(project / "contigs.fasta", sample)

    def row(program, usage, figures):
        costs = usage.seconds, usage.seconds / own.seconds, usage.peak_bytes // MB
        return [program, *costs, *(figures[key] for key in FIGURES)]

    header = ["program", "seconds", "times asm's", "peak memory, MB", *FIGURES.values()]
    rows = [row("asm", own, scored)]
    for peer in options.peers:
        try:
            rows.append(row(peer, *run_peer(peer, sample, folder / peer, options)))
        except common.CommandFailed as error:  # the other rows may have taken an hour
            print(error, file=sys.stderr)
            rows.append([peer, "failed", *[None] * (len(header) - 2)])

    print(f"## {name}: {sample.count:,} reads of {scored['reference_length']:,} bases of target\n")
    common.print_table(header, rows)
    print(f"asm's memory includes its server's. Its database takes {common.database_bytes(project) // MB:,} MB.")
    print("Traversing holds the stages from the graph to the contigs, and may run beside storing tuples.\n")
    stages = common.stage_seconds(project).items()
    common.print_table(["stage", "seconds"], [[stage, f"{seconds:.2f}"] for stage, seconds in stages])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("presets", nargs="+", choices=list(PRESETS), help="the kinds of reads")
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--target", type=Path, help="a FASTA file to read from, in place of a random target")
    target.add_argument("--size", help="of the random target, in place of the preset's")
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS), help="default: all")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--memory", help="for asm assemble")
    parser.add_argument("--rounds", type=int, default=1, help="runs of each program, for a median time")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if missing := [peer for peer in options.peers if not shutil.which(PEERS[peer][1])]:
        parser.error(f"not installed: {', '.join(missing)}; choose others with --peers")
    if not importlib.util.find_spec("mappy"):
        parser.error("scoring needs mappy: pip install '.[evaluate]'")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    print(common.describe_machine(options.threads), end="\n\n")
    for name in options.presets:
        with tempfile.TemporaryDirectory() as folder:
            compare(name, options, Path(folder))


if __name__ == "__main__":
    try:
        main()
    except common.CommandFailed as error:
        sys.exit(str(error))
