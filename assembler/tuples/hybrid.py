"""Tuples for a dataset with long reads. One kind of read leads: its tuples are stored, and the rest are looked up."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from assembler.model.dataset import Dataset, Estimates, ReadGroup, Reads, Tuples, made_by
from assembler.model.options.load import TupleOptions
from assembler.model.platforms import LONG_PLATFORMS, Platform
from assembler.model.sequences import Flags, Int64s
from assembler.tuples.build import OnEstimates, build_tuples
from assembler.tuples.links import with_corrected_runs
from assembler.tuples.lookup import TupleIndex

LEADING_DEPTH = 10  # of accurate short reads; from here up their graph has few gaps


def short_reads_lead(reads: Reads, groups: tuple[ReadGroup, ...], estimates: Estimates) -> bool:
    """Whether the accurate short reads are deep enough to be assembled first."""
    bases = reads.sequences.lengths[made_by(groups, len(reads), {Platform.ILLUMINA})].sum()
    return bool(bases >= LEADING_DEPTH * max(estimates.genome_size, 1))


def _one_kind(reads: Reads, long: Flags, is_long: bool) -> Reads:
    others = long != is_long
    return replace(reads.emptied(others) if others.any() else reads, long=is_long)


def build_dataset_tuples(
    reads: Reads, groups: tuple[ReadGroup, ...], options: TupleOptions, threads: int, memory: int,
    on_estimates: OnEstimates = lambda _: None,
) -> tuple[Tuples, Estimates, Int64s]:  # fmt: skip
    """As `build_tuples`, for reads of any platforms. The estimates and the spectrum are of the leading kind."""
    build = partial(build_tuples, options=options, threads=threads, memory=memory, on_estimates=on_estimates)
    if not (long := made_by(groups, len(reads), LONG_PLATFORMS)).any():
        return build(reads)
    built, others = None, np.flatnonzero(long)
    if any(group.platform == Platform.ILLUMINA for group in groups):
        built = build(_one_kind(reads, long, False))
    if built is None or not short_reads_lead(reads, groups, built[1]):
        built, others = build(_one_kind(reads, long, True)), np.flatnonzero(~long)
    tuples, estimates, spectrum = built
    if len(others):
        runs = TupleIndex(tuples.keys, tuples.size).runs(reads.sequences.take(others), threads, reads.shared[others])
        tuples = with_corrected_runs(tuples, tuples.keys, others, runs)
    return tuples, estimates, spectrum


def reads_of_kind(dataset: Dataset, is_long: bool) -> Reads:
    """The long reads or the others. Reads keep their numbers, and those of the other kind are empty."""
    return _one_kind(dataset.reads, made_by(dataset.groups, len(dataset.reads), LONG_PLATFORMS), is_long)


def dataset_of_kind(dataset: Dataset, is_long: bool) -> Dataset:
    """The dataset as if the reads of the other kind were empty."""
    tuples, others = dataset.tuples, made_by(dataset.groups, len(dataset.reads), LONG_PLATFORMS) != is_long
    if others.any():
        none = replace(tuples.runs.emptied(np.ones(len(others), bool)), offsets=np.zeros(others.sum() + 1, np.int64))
        tuples = with_corrected_runs(tuples, tuples.keys, np.flatnonzero(others), none)
    return replace(dataset, reads=reads_of_kind(dataset, is_long), tuples=tuples)
