"""Assembles as `asm assemble` does, on one thread and with no database, for benchmarks that need many small runs."""

import tempfile
from pathlib import Path

from assembler.model.dataset import Dataset
from assembler.model.options.load import ReadOptions, TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.output.simulated import write_sample
from assembler.reads.source import ReadSource
from assembler.tuples.hybrid import build_dataset_tuples
from assembler.workflow.pipeline import default_method

MEMORY = 1 << 32  # bytes; far more than these samples need, so nothing spills to disk


def assemble_files(files):
    """From one file of reads, or two of mates."""
    source = ReadSource(ReadOptions(mates1=files[:1], mates2=files[1:]) if len(files) == 2 else ReadOptions(files))
    list(source.batches())
    reads, groups = source.reads(), source.groups()
    tuples, estimates, _ = build_dataset_tuples(reads, groups, TupleOptions(), 1, MEMORY)
    return default_method(TraverseOptions(), 1)(Dataset(reads, tuples, estimates, groups)).assembly


def assemble_simulated(sample):
    with tempfile.TemporaryDirectory() as folder:
        return assemble_files(write_sample(Path(folder), sample))
