"""The peak memory of runs that are allowed just what asm says that they need, with kernels to compile and without.

    python benchmarks/memory_limit.py [SET ...]

It needs the `dev` extra. Files go to TMPDIR and are removed.
"""

import argparse
import re
import tempfile
from pathlib import Path

import common
from peers import PRESETS, Preset

SETS = {
    **PRESETS,
    "noisy": Preset("pylori", "--circular --depth 10 --length 700 --substitutions 0.02 --indels 0.01"),
    "deep array": Preset("plasmid", "--circular --repeat tandem:1000:4:0.01 --depth 3000 --insert-size 400"),
}


def needed(sample, folder):
    """What asm asks for when it is given too little, in MiB."""
    log = folder / "asking.log"
    try:
        common.measure([*common.ASM, "assemble", *sample.arguments(), "--memory", "64M", "-o", folder / "asking"], log)
    except common.CommandFailed:
        if "give --memory" not in log.read_text():
            raise
    return max(map(int, re.findall(r"about (\d+)M", log.read_text())))


def peak(sample, limit, folder, name):
    """In MiB. The runs of one folder share a cache of kernels, which starts empty."""
    command = [*common.ASM, "assemble", *sample.arguments(), "--memory", f"{limit}M", "-o", folder / name]
    return common.measure(command, folder / f"{name}.log", {"NUMBA_CACHE_DIR": str(folder / "cache")}).peak_bytes >> 20


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", metavar="SET", help=", ".join(SETS))
    names = parser.parse_args().sets or list(SETS)
    if unknown := set(names) - set(SETS):
        parser.error(f"no such set: {', '.join(sorted(unknown))}")
    rows = []
    for name in names:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            sample = common.simulate(folder / "reads", common.genome(SETS[name].genome), *SETS[name].reads.split())
            limit = needed(sample, folder)
            first, later = (peak(sample, limit, folder, run) for run in ("first", "later"))
        rows.append([name, limit, first, later])
    common.print_table(["reads", "--memory, MiB", "peak of a first run", "of a later one"], rows)


if __name__ == "__main__":
    main()
