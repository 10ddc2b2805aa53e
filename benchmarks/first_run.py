"""The first assembly after an install, which compiles the kernels, by turns with that of another revision.

    python benchmarks/first_run.py REVISION [--rounds 5]

It needs a git checkout, the `dev` extra, and an idle machine. Files go to TMPDIR and are removed.
"""

import argparse
import compileall
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import common

ROOT = Path(__file__).parents[1]
READS = "-1", ROOT / "data/demo/reads_1.fastq.gz", "-2", ROOT / "data/demo/reads_2.fastq.gz"


def checked_out(revision, folder):
    folder.mkdir()
    archive = subprocess.run(["git", "archive", revision], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "x"], cwd=folder, input=archive, check=True)
    return folder


def first_run(tree, folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    compileall.compile_dir(tree / "assembler", quiet=1)  # as pip does
    command = [sys.executable, "-P", "-m", "assembler", "assemble", *READS, "-o", folder / "asm"]
    return common.measure(command, folder / "log", {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(folder / "cache")})


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("revision")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trees = ROOT, checked_out(options.revision, folder / "other")
        rounds = [[first_run(tree, folder / "run") for tree in trees] for _ in range(options.rounds)]
    own, other = (common.median_usage(usages).seconds for usages in zip(*rounds, strict=True))
    rows = [["this tree", own, f"{own / other:.2f}"], [options.revision, other, "1.00"]]
    common.print_table(["code", "median seconds", "as a share of the other's"], rows)


if __name__ == "__main__":
    main()
