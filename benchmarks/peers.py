"""Time, memory and contiguity of asm beside other assemblers, on the same reads.

    apt-get install megahit velvet spades flye miniasm minimap2 racon samtools
    python benchmarks/peers.py clone 22x 50x plasmid r9 hifi
    python benchmarks/peers.py 50x --target genome.fasta --peers megahit velvet
    python benchmarks/peers.py --reads run.fastq.gz --reference truth.fasta --peers miniasm

It needs the `dev` and `evaluate` extras, and an idle machine. Files go to TMPDIR and are removed.
"""

import argparse
import importlib.util
import shlex
import shutil
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import common
from common import MB


@dataclass(frozen=True)
class Preset:
    genome: str  # in benchmarks/genomes
    reads: str  # options of asm simulate
    peers: str = "megahit velvet spades"


PRESETS = {
    "clone": Preset("globin", "--depth 7 --length 600 --length-sd 80 --substitutions 0.007 --indels 0.003"),
    "22x": Preset("aureus", "--circular --bias 1 --depth 22 --length 101 --insert-size 180"),
    "50x": Preset("ecoli", "--circular --bias 1 --depth 50 --length 150 --insert-size 400"),
    "plasmid": Preset("plasmid", "--circular --platform nanopore --depth 300", "miniasm"),
    "r9": Preset(
        "pylori", "--circular --platform nanopore --depth 45 --substitutions 0.025 --indels 0.04", "miniasm flye-raw"
    ),
    "hifi": Preset("aureus", "--circular --platform hifi --depth 20", "flye-hifi"),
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


def miniasm(sample, folder, threads):
    """With one round of racon, since miniasm makes no consensus."""
    folder.mkdir()
    reads, layout, draft, contigs = *sample.reads, *(folder / name for name in ("gfa", "draft.fa", "contigs.fa"))
    steps = [
        (["minimap2", "-t", threads, "-x", "ava-ont", reads, reads], folder / "all.paf"),
        (["miniasm", "-f", reads, folder / "all.paf"], layout),
        (["sed", "-nE", r"s/^S\t(\S+)\t(\S+).*/>\1\n\2/p", layout], draft),
        (["minimap2", "-t", threads, "-x", "map-ont", draft, reads], folder / "placed.paf"),
        (["racon", "-t", threads, reads, folder / "placed.paf", draft], contigs),
    ]
    script = " && ".join(f"{shlex.join(map(str, step))} > {shlex.quote(str(output))}" for step, output in steps)
    return ["sh", "-c", script], contigs


def flye(mode, sample, folder, threads):
    """Debian 12's Flye needs a copy of itself without an option and a program that Debian's other packages lack."""
    shutil.copytree(DEBIAN_FLYE, folder / "flye", ignore=shutil.ignore_patterns("__pycache__"))
    for source in (folder / "flye").rglob("*.py"):
        text = source.read_text().replace('"--secondary-seq"', '"--secondary=no"')
        source.write_text(text.replace('"flye-samtools"', '"samtools"'))
    start = ["env", f"PYTHONPATH={folder}", "/usr/bin/python3", "-c", "from flye.main import main; exit(main())"]
    return [*start, mode, *sample.reads, "-t", threads, "-o", folder / "out"], folder / "out/assembly.fasta"


DEBIAN_FLYE = "/usr/lib/python3/dist-packages/flye"
PEERS = {
    "megahit": (megahit, "megahit"),
    "velvet": (velvet, "velveth"),
    "spades": (spades, "spades.py"),
    "miniasm": (miniasm, "miniasm"),
    "flye-raw": (partial(flye, "--nano-raw"), "flye"),
    "flye-hq": (partial(flye, "--nano-hq"), "flye"),
    "flye-hifi": (partial(flye, "--pacbio-hifi"), "flye"),
}
FIGURES = {
    "contigs": "contigs",
    "nga50": "NGA50",
    "genome_percent": "genome, %",
    "misjoins": "misjoins",
    "local_errors": "local errors",
    "edits_per_100kb": "edits in 100 kb",
}


def make_sample(preset, options, folder):
    target = options.target or common.genome(preset.genome)
    return common.simulate(folder, target, *preset.reads.split(), "--seed", options.seed)


def run_peer(name, sample, folder, threads):
    """Its usage, and the file of its contigs."""
    shutil.rmtree(folder, ignore_errors=True)
    command, contigs = PEERS[name][0](sample, folder, threads)
    return common.measure(command, folder.with_suffix(".log"), {"OMP_NUM_THREADS": str(threads)}), contigs


def peers_of(name, options):
    return PRESETS[name].peers.split() if options.peers is None else options.peers


def compare(name, sample, options, folder):
    project = folder / "asm"
    settings = ["--threads", options.threads, *(["--memory", options.memory] if options.memory else [])]
    usages, contigs = {program: [] for program in ["asm", *peers_of(name, options)]}, {"asm": project / "contigs.fasta"}
    for _ in range(options.rounds):  # by turns, since a machine's speed drifts
        usages["asm"].append(common.assemble(sample, project, *settings))
        for peer in peers_of(name, options):
            try:
                usage, contigs[peer] = run_peer(peer, sample, folder / peer, options.threads)
                usages[peer].append(usage)
            except common.CommandFailed as error:  # the other rows may have taken an hour
                print(error, file=sys.stderr)
                contigs.pop(peer, None)
    figures = {program: common.evaluate(file, sample) for program, file in contigs.items()}
    own, scored = common.median_usage(usages["asm"]), figures["asm"]
    header = ["program", "seconds", "times asm's", "peak memory, MB", *FIGURES.values()]

    def row(program):
        if program not in figures:
            return [program, "failed", *[None] * (len(header) - 2)]
        usage = common.median_usage(usages[program])
        costs = usage.seconds, usage.seconds / own.seconds, usage.peak_bytes // MB
        return [program, *costs, *(figures[program][key] for key in FIGURES)]

    rows = list(map(row, usages))
    print(f"## {name}: {scored['reference_length']:,} bases of target\n")
    common.print_table(header, rows)
    print(f"asm's memory includes its server's. Its database takes {common.database_bytes(project) // MB:,} MB.")
    print("Traversing holds the stages from the graph to the contigs, and may run beside storing tuples.\n")
    stages = common.stage_seconds(project).items()
    common.print_table(["stage", "seconds"], [[stage, f"{seconds:.2f}"] for stage, seconds in stages])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("presets", nargs="*", metavar="PRESET", help=f"kinds of reads: {', '.join(PRESETS)}")
    parser.add_argument("--reads", nargs="+", type=Path, help="a file of real reads, or two of mates")
    parser.add_argument("--reference", type=Path, help="their true sequence")
    parser.add_argument("--circular", action="store_true", help="the reference is of circles")
    parser.add_argument("--target", type=Path, help="a FASTA file to read from, in place of the preset's genome")
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), help="default: those that suit the preset")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--memory", help="for asm assemble")
    parser.add_argument("--rounds", type=int, default=1, help="runs of each program, for a median time")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if not set(options.presets) <= PRESETS.keys() or bool(options.presets) == bool(options.reads):
        parser.error(f"give --reads, or any of {', '.join(PRESETS)}")
    if options.reads and (not options.reference or options.peers is None):
        parser.error("--reads needs --reference and --peers")
    names = options.presets or [options.reads[0].name]
    if missing := {peer for name in names for peer in peers_of(name, options) if not shutil.which(PEERS[peer][1])}:
        parser.error(f"not installed: {', '.join(missing)}; choose others with --peers")
    if not importlib.util.find_spec("mappy"):
        parser.error("scoring needs mappy: pip install '.[evaluate]'")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    print(common.describe_machine(options.threads), end="\n\n")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            if options.reads:
                sample = common.Sample(
                    [path.resolve() for path in options.reads], None, options.reference, options.circular
                )
            else:
                sample = make_sample(PRESETS[name], options, Path(folder) / "reads")
            compare(name, sample, options, Path(folder))


if __name__ == "__main__":
    try:
        main()
    except common.CommandFailed as error:
        sys.exit(str(error))
