"""How near reading, counting and COPY come to what this machine allows, in seconds on one thread.

    python benchmarks/limits.py R1.fastq R2.fastq

It needs the `dev` extra, and an idle machine. Files go to TMPDIR and are removed.
"""

import argparse
import hashlib
import select
import tempfile
import time
from pathlib import Path

import common
import numpy as np
import psycopg
from common import MB
from xopen import xopen

from assembler.model.options.load import ReadOptions, TupleOptions
from assembler.reads.source import BLOCK_BYTES, ReadSource
from assembler.runtime.kernels import hot_kernel, prefetch
from assembler.runtime.memory import tune_allocator
from assembler.tuples.build import AMPLE_MEMORY, build_tuples, count_tuples
from assembler.tuples.counting import LOOKAHEAD, SLOT_BYTES, SLOTS_PER_TUPLE

TABLES = "packed_read", "holding", "tuple", "layer"
DRAWS = 1 << 24  # places in the table: too many for the processor's cache to hold their slots


def timed(work):
    """The seconds of a second call, since the first loads kernels and fills the system's cache, and its result."""
    work()
    started = time.monotonic()
    result = work()
    return time.monotonic() - started, result


def reading(files):
    """The row of the table, and the reads. The limit is to decompress and checksum the files."""

    def parse():
        source = ReadSource(ReadOptions(mates1=files[:1], mates2=files[1:]) if len(files) == 2 else ReadOptions(files))
        for _ in source.batches():
            pass
        return source.reads()

    def only_read():
        digest, size = hashlib.sha256(), 0
        for file in files:
            with xopen(file, "rb", threads=0) as stream:
                while block := stream.read(BLOCK_BYTES):
                    digest.update(block)
                    size += len(block)
        return size

    (seconds, reads), (least, size) = timed(parse), timed(only_read)
    return [f"Reading {size // MB:,} MB", "reading and SHA-256 alone", least, seconds], reads


@hot_kernel
def add_at(table, places):
    for i in range(len(places)):
        prefetch(table, places[min(i + LOOKAHEAD, len(places) - 1)])
        table[places[i]] += 1


def counting(reads):
    """The limit is one visit to memory for each occurrence of a tuple."""
    _, estimates, spectrum = build_tuples(reads, TupleOptions(), 1, AMPLE_MEMORY)
    distinct, occurrences = int(spectrum.sum()), int(spectrum @ np.arange(len(spectrum)))
    settings = estimates.tuple_size, estimates.min_multiplicity, distinct, 1, AMPLE_MEMORY
    seconds, _ = timed(lambda: count_tuples(reads, *settings))
    table = np.zeros(int(distinct * SLOTS_PER_TUPLE * SLOT_BYTES) // 8, np.int64)
    places = np.random.default_rng(1).integers(len(table), size=DRAWS)
    least = timed(lambda: add_at(table, places))[0] * occurrences / DRAWS
    return [f"Counting {occurrences:,} tuples", "as many additions at random in such a table", least, seconds]


def copying(connection, table):
    """The limit is the server's time for rows that are ready, in a table with no index. Then come the indexes."""
    with connection.cursor().copy(f"COPY (SELECT * FROM asm.{table}) TO STDOUT (FORMAT binary)") as copy:
        rows = bytearray()
        for row in copy:
            rows += row
    started = time.monotonic()
    name = f"asm.{table}_2"  # as a second dataset's or run's partition would be called
    connection.execute(f"CREATE TABLE {name} (LIKE asm.{table})")
    with connection.cursor().copy(f"COPY {name} FROM STDIN (FORMAT binary, FREEZE)") as copy:
        for start in range(0, len(rows), MB):
            copy.write(rows[start : start + MB])
            while connection.pgconn.flush():  # or libpq would keep it all, and move it again and again
                select.select([], [connection], [])
    least = time.monotonic() - started
    connection.execute("SELECT asm.index_partition(%s::regclass, 2)", [f"asm.{table}"])
    seconds = time.monotonic() - started
    connection.rollback()
    return [f"Storing {len(rows) // MB:,} MB in `{table}`", "COPY with no index", least, seconds]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reads", nargs="+", type=Path, help="a file of short reads, or two of mates")
    files = tuple(parser.parse_args().reads)
    tune_allocator()
    first, reads = reading(files)
    rows = [first, counting(reads)]
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder) / "asm"
        common.asm("assemble", *common.Sample(list(files), None, None).arguments(), "-o", project)
        with common.running_server(project) as url, psycopg.connect(url) as connection:
            rows += [copying(connection, table) for table in TABLES]
    print(common.describe_machine(1), end="\n\n")
    common.print_table(["stage", "its limit", "seconds at the limit", "seconds"], rows)


if __name__ == "__main__":
    main()
