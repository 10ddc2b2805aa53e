"""Each layout method beside `asm traverse`, on the same simulated reads: the table of docs/layout.md.

    python benchmarks/methods.py [CASE...] [--threads N]

It needs the `dev` and `evaluate` extras, and an idle machine. Files go to TMPDIR and are removed.
"""

import argparse
import tempfile
from pathlib import Path

import common

from assembler.model.options.layout import Method
from assembler.runtime.compiling import NOTICE

LAMBDA = Path(__file__).parents[1] / "data/lambda.fasta.gz"
LONG = "--fasta --length 500 --length-sd 50"
ECOLI_BASES = 20_000
CASES = {  # a target, if not the first bases of E. coli, and the options of asm simulate
    "exact": (LAMBDA, f"{LONG} --depth 7 --substitutions 0"),
    "noisy": (LAMBDA, f"{LONG} --depth 7 --substitutions 0.007 --indels 0.013"),
    "very-noisy": (LAMBDA, f"{LONG} --depth 7 --substitutions 0.033 --indels 0.067"),
    "end-reads": (None, "--fasta --length 50 --insert-size 350 --insert-sd 80 --depth 5 --substitutions 0"),
    "tandem": (None, f"--repeat tandem:1500:3 {LONG} --layered --depth 10 --substitutions 0.01"),
}
COMMANDS = {"asm traverse": ["traverse"]} | {method.value: ["layout", "--method", method.value] for method in Method}


def cell(command, sample, project, threads):
    """A run that had to compile kernels is made again."""
    log = project.with_suffix(".log")
    for _ in range(2):
        usage = common.measure([*common.ASM, *command, "--threads", threads, "-o", project], log)
        if NOTICE not in log.read_text():
            break
    found = common.evaluate(project / "contigs.fasta", sample)
    faults = found["misjoins"] + found["local_errors"]
    errors = f"{found['edits_per_100kb']:,.0f}" + (f" + {faults} structural" if faults else "")
    return f"{found['contigs']} / {found['genome_percent']:.0f}% / {errors} / {usage.seconds:.1f} s"


def column(case, folder, threads):
    target, options = CASES[case]
    target = target or common.write_target(folder / "target.fasta", common.ecoli_bases(ECOLI_BASES))
    sample = common.simulate(folder / "reads", target, *options.split())
    project = folder / "project"
    common.asm("load", *sample.arguments(), "-o", project)
    with common.running_server(project):
        return [cell(command, sample, project, threads) for command in COMMANDS.values()]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all of {', '.join(CASES)}")
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    cases, columns = options.cases or list(CASES), []
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            columns.append(column(case, Path(folder), options.threads))
    print(common.describe_machine(options.threads))
    print("Contigs / share of the target covered / wrong bases in 100,000 / time.\n")
    common.print_table(["method", *cases], zip((f"`{name}`" for name in COMMANDS), *columns, strict=True))


if __name__ == "__main__":
    main()
