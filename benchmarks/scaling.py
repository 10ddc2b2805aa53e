"""What ten times the reads cost, what a poly-A tuple in very many reads costs, and how fast a tuple is found.

    python benchmarks/scaling.py [--only growth | --only long | --only poly-a]

It needs the `dev` extra, and an idle machine. Files go to TMPDIR and are removed.
"""

import argparse
import random
import shutil
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import common
import psycopg
from common import MB

from assembler.model.sequences import reverse_complement, spell
from assembler.reads.references import read_references

READ_LENGTH = 150
FACTOR = 10
IDLE_SIZE = 2_000  # a target whose assembly is all start-up
LOOKUPS = 200
FLANK, RUN = 100, 40  # bases of an amplicon: short enough flanks that every read holds the whole run between them


def timed(sample, project, options):
    return common.median_usage(
        [common.assemble(sample, project, "--threads", options.threads) for _ in range(options.rounds)]
    )


def look_up(connection, columns, text):
    """The milliseconds that a client waits, planning included, and the row."""
    started = time.monotonic()
    row = connection.execute(f"SELECT {columns} FROM asm.debruijn WHERE tuple = %s", [text], prepare=False).fetchone()
    return 1000 * (time.monotonic() - started), row


def tuple_size(connection):
    return connection.execute("SELECT tuple_size FROM asm.dataset").fetchone()[0]


def time_lookups(sample, project, seed):
    """Tuples of the target, on both strands, from a server that has just started."""
    calls, rng, found = read_references(sample.truth)[0].calls, random.Random(seed), []
    with common.running_server(project) as url, psycopg.connect(url) as connection:
        size = tuple_size(connection)
        for _ in range(LOOKUPS):
            window = calls[rng.randrange(len(calls) - size) :][:size]
            found.append(look_up(connection, "*", spell(rng.choice([window, reverse_complement(window)]))))
    first, *times = (milliseconds for milliseconds, _ in found)  # the first reads the indexes into the server
    slow = statistics.quantiles(times, n=20)[-1]
    return sum(row is not None for _, row in found), first, statistics.median(times), slow, max(times)


def growth(kind, options, folder):
    def run(size, depth):
        target = common.write_target(folder / "target.fasta", common.ecoli_bases(size))
        settings = "--circular", "--depth", depth, *kind, "--seed", options.seed
        sample = common.simulate(folder / "reads", target, *settings)
        return sample, timed(sample, folder / "asm", options)

    size, depth, idle = options.size, options.depth, run(IDLE_SIZE, options.depth)[1].seconds
    costs, lookups, base = [], [], None
    for case in (size, depth), (FACTOR * size, depth), (size, FACTOR * depth):
        sample, usage = run(*case)
        base = base or usage.seconds
        # Start-up flatters the plain ratio. Without it, the ratio is only noise unless the first case is much longer.
        net = (usage.seconds - idle) / (base - idle) if base > 1.5 * idle else None
        sizes = usage.peak_bytes // MB, common.database_bytes(folder / "asm") // MB
        costs.append([*case, sample.count, usage.seconds, usage.seconds / base, net, *sizes])
        lookups.append([*case, *time_lookups(sample, folder / "asm", options.seed)])

    print(f"## Ten times the reads\n\nStart-up, as the time for a target of {IDLE_SIZE:,} bases, is {idle:.1f} s.\n")
    ratios = "times the first", "the same, less start-up"
    common.print_table(["target", "depth", "reads", "seconds", *ratios, "peak memory, MB", "database, MB"], costs)
    print("## Looking a tuple up by its text, with all its columns\n")
    times = "the first, ms", "median of the rest", "95th percentile", "slowest"
    common.print_table(["target", "depth", f"found, of {LOOKUPS}", *times], lookups)


def poly_a(options, folder):
    """A genome beside a very deep amplicon: as it is, with poly-A in its middle, or of nothing but poly-A."""
    genome, plain = common.ecoli_bases(options.size), common.ecoli_bases(2 * FLANK + RUN, options.size)
    depths = "--depth", options.depth, "--depth", options.reads * READ_LENGTH / (2 * FLANK + RUN)
    target, project, rows, base = folder / "target.fasta", folder / "asm", [], None
    amplicons = {
        "as it is": plain,
        f"{RUN} A in the middle": plain[:FLANK] + "A" * RUN + plain[-FLANK:],
        "only A": "A" * (2 * FLANK + RUN),
    }
    for name, amplicon in amplicons.items():
        common.write_target(target, genome, amplicon)
        shutil.rmtree(folder / "reads", ignore_errors=True)
        sample = common.simulate(folder / "reads", target, *depths, "--length", READ_LENGTH, "--seed", options.seed)
        usage = timed(sample, project, options)
        base = base or usage.seconds
        with common.running_server(project) as url, psycopg.connect(url) as connection:
            text = amplicon[FLANK:][: tuple_size(connection)]
            counting, (multiplicity,) = look_up(connection, "multiplicity", text)
            listing, (fragments,) = look_up(connection, "cardinality(fragment_ids)", text)
        costs = usage.seconds, f"{usage.seconds / base:.2f}", usage.peak_bytes // MB
        rows.append([name, sample.count, *costs, multiplicity, counting, fragments, listing])

    print(f"## One tuple in {options.reads:,} reads\n")
    costs = "seconds", "times the first", "peak memory, MB"
    common.print_table(
        ["those reads", "all reads", *costs, "multiplicity", "found in, ms", "fragments", "found in, ms"], rows
    )


PARTS = {
    "growth": partial(growth, ["--length", READ_LENGTH, "--insert-size", 400]),
    "long": partial(growth, ["--platform", "nanopore"]),
    "poly-a": poly_a,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=list(PARTS))
    parser.add_argument("--size", type=int, default=460_000, help="of the smaller target, the first bases of E. coli")
    parser.add_argument("--depth", type=int, default=30, help="the lower depth")
    parser.add_argument("--reads", type=int, default=1_000_000, help="that hold the poly-A tuple")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=1, help="runs of each case, for a median time")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    print(common.describe_machine(options.threads), end="\n\n")
    for name in [options.only] if options.only else PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](options, Path(folder))


if __name__ == "__main__":
    try:
        main()
    except common.CommandFailed as error:
        sys.exit(str(error))
