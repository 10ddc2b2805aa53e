"""The stages that follow any method: variants from the placed reads, and what the stored traces add."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from assembler.model.assembly import Assembly
from assembler.model.dataset import Dataset
from assembler.runtime.progress import stage
from assembler.store.reads import read_chosen
from assembler.store.traces import fetch_traces, traced_reads
from assembler.variants.engine import with_variants
from assembler.variants.lone_traces import with_lone_traces
from assembler.variants.traces import with_trace_variants

if TYPE_CHECKING:
    from assembler.store.connection import Engine


def call_from_reads(assembly: Assembly, dataset: Dataset, threads: int) -> Assembly:
    with stage("Calling variants"):
        return with_variants(assembly, dataset.reads, dataset.groups, threads)


def call_from_traces(assembly: Assembly, engine: Engine, dataset_id: int, *, lone: bool) -> Assembly:
    """The assembly with the variants in its traces. With `lone`, traces that gave no contig are contigs themselves."""
    traced = traced_reads(engine, dataset_id)
    if not len(traced):
        return assembly
    with stage("Reading the traces' peaks"):
        if lone and not assembly.contigs:
            with engine.connect() as connection:
                clear = read_chosen(connection, dataset_id, traced.astype(np.int32)).sequences
            assembly = with_lone_traces(assembly, traced, clear)
        return with_trace_variants(assembly, fetch_traces(engine, dataset_id, traced))
