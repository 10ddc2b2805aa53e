"""The peak memory of runs that are allowed just what asm says that they need.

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
            peak = common.assemble(sample, folder / "asm", "--memory", f"{limit}M").peak_bytes >> 20
        rows.append([name, limit, peak, f"{peak / limit:.2f}"])
    common.print_table(["reads", "--memory, MiB", "peak, MiB", "share"], rows)


if __name__ == "__main__":
    main()
