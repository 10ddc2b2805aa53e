"""The stages from a dataset to an assembly: measure the sample, draft contigs, assemble leftovers, and finish."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assembler.finishing.engine import conclude, joined_drafts, place_reads
from assembler.graph.segments import Graph
from assembler.model.assembly import Assembly, End
from assembler.model.dataset import Dataset
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags
from assembler.restoration.layers import FOR_NOW, consumed_marks
from assembler.restoration.placement import ReadPlacement
from assembler.runtime.progress import quietly, stage
from assembler.traversal.correction import solid_graph
from assembler.traversal.engine import Traversal, draft_contigs
from assembler.traversal.profiling import first_profile, measure_sample
from assembler.tuples.build import PART_MEMORY, build_tuples
from assembler.tuples.low_complexity import without_low_complexity

MAX_PASSES = 3  # each reaches about a tenth of the depth of the one before


@dataclass(frozen=True)
class Sample:
    """A dataset with the user's options applied, its graph of solid tuples, and its measured profile."""

    dataset: Dataset
    solid: Graph
    profile: SampleProfile
    notes: tuple[str, ...]


def with_options(dataset: Dataset, options: TraverseOptions) -> Dataset:
    """The dataset with the estimates that the user gave."""
    estimates = dataset.estimates
    if options.coverage or options.genome_size:
        coverage = options.coverage or int(dataset.reads.sequences.offsets[-1]) / (options.genome_size or 1)
        estimates = replace(estimates, coverage=coverage, given=(*estimates.given, "coverage"))
    if options.min_multiplicity:
        given = *estimates.given, "min_multiplicity"
        estimates = replace(estimates, min_multiplicity=options.min_multiplicity, given=given)
    return replace(dataset, estimates=estimates)


def measure(dataset: Dataset, options: TraverseOptions, threads: int) -> Sample:
    """The sample: low-complexity reads dropped, the solid graph built, and the profile measured on it."""
    dataset, low_complexity = without_low_complexity(dataset)
    dataset = with_options(dataset, options)
    solid = solid_graph(dataset.tuples, known := first_profile(dataset))
    with stage("Measuring the sample"):
        profile = measure_sample(dataset, dataset.tuples, solid, known, threads)
    note = f"{low_complexity:,} reads that only repeat a unit of a few bases, such as poly-A, were left out."
    return Sample(dataset, solid, profile, (note,) if low_complexity else ())


def _unconsumed(placement: ReadPlacement) -> Flags:
    """A mask of the reads with no place, and of those that lie mostly beyond a dead end and may lead on from it."""
    positions, lengths = placement.positions, placement.reads.sequences.lengths
    consumed = consumed_marks(placement.alignments, lengths, placement.lengths)
    dead = np.array([why == End.NO_COVERAGE for d in placement.drafts for why in (d.right_end, d.left_end)], bool)
    read, left = np.flatnonzero(consumed == FOR_NOW), consumed == 0
    middle, target = (positions.start[read] + positions.stop[read]) // 2, positions.target[read]
    left[read] = (middle < 0) & dead[2 * target + 1] | (middle > placement.lengths[target]) & dead[2 * target]
    return left


def _with_leftovers(sample: Sample, placement: ReadPlacement, options: TraverseOptions, threads: int) -> ReadPlacement:
    """The placement, with more drafts assembled from the unconsumed reads alone, which finds thinner molecules."""
    profile, estimates, reads = sample.profile, sample.dataset.estimates, sample.dataset.reads
    least = estimates.min_multiplicity if "min_multiplicity" in estimates.given else None
    counting, solid = TupleOptions(profile.tuple_size, least, error_rate=profile.error_rate), estimates.min_multiplicity
    for _ in range(1, MAX_PASSES):
        left = _unconsumed(placement) & (reads.sequences.lengths > profile.tuple_size)
        if solid == 1 or left.sum() < 2:  # the pass before has used every read that it could
            break
        rest = reads.only(left)
        own = measure(
            Dataset(rest, *build_tuples(rest, counting, threads, PART_MEMORY)[:2]), TraverseOptions(), threads
        )
        drafts = draft_contigs(own.dataset, own.solid, own.profile, replace(options, insert_size=None), threads).drafts
        placement = placement.followed_by(
            place_reads(drafts, reads, profile, options, threads, np.flatnonzero(left), placement.inserts)
        )
        solid = own.profile.min_multiplicity - 1 or 1
    return placement


def placed_drafts(sample: Sample, options: TraverseOptions, threads: int) -> tuple[ReadPlacement, Traversal]:
    """The reads on the drafts of the walk and of what it left, and the walk."""
    dataset = sample.dataset
    drafted = draft_contigs(dataset, sample.solid, sample.profile, options, threads)
    with stage("Restoring the layers"):
        placement = place_reads(drafted.drafts, dataset.reads, drafted.profile, options, threads)
    if not drafted.profile.corrected:
        with stage("Assembling what is left"), quietly():
            placement = _with_leftovers(sample, placement, options, threads)
    return placement, drafted


def assemble_sample(sample: Sample, options: TraverseOptions, threads: int) -> Assembly:
    """The assembly of a measured sample by the walk."""
    placement, drafted = placed_drafts(sample, options, threads)
    drafts = joined_drafts(placement, drafted.profile, options, threads, drafted.walked is not None)
    del placement  # before the next is made
    assembly = conclude(drafts, sample.dataset, drafted.profile, options, threads, drafted.walked)
    return replace(assembly, alternates=drafted.alternates)


def traverse(dataset: Dataset, options: TraverseOptions, threads: int) -> Assembly:
    """The assembly of a dataset, as `asm traverse` makes it."""
    sample = measure(dataset, options, threads)
    assembly = assemble_sample(sample, options, threads)
    return replace(assembly, notes=(*sample.notes, *assembly.notes))
