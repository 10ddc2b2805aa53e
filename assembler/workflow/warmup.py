"""Compiles the kernels of an assembly's later stages, while a first command compiles those of its earlier ones."""

from __future__ import annotations

import gc
from dataclasses import replace

import numpy as np

from assembler.finishing.engine import describe
from assembler.model.dataset import Dataset, Reads
from assembler.model.draft import Draft
from assembler.model.options.load import TupleOptions
from assembler.model.options.simulate import SimulateOptions
from assembler.model.sequences import PLAIN_QUALITY, bases_of
from assembler.restoration.fragments import restore_fragments
from assembler.restoration.layers import make_layers
from assembler.restoration.placement import Placer
from assembler.runtime.sidecar import end_with_command
from assembler.simulate.sample import simulate
from assembler.traversal.profiling import first_profile
from assembler.tuples.build import PART_MEMORY, build_tuples
from assembler.variants.counting import Pile, count_alleles
from assembler.variants.engine import with_variants
from assembler.variants.screening import screen

SAMPLE_SIZE = 2_000
SAMPLE = SimulateOptions(size=SAMPLE_SIZE, depths=(10.0,))


def warm_up() -> None:
    """Run the later stages on a few made-up reads, those first that the command will need last or longest."""
    sample = simulate(SAMPLE)
    (sequences,), drafts = sample.reads(), [Draft(bases_of(sample.replicons[0], PLAIN_QUALITY))]
    unpaired = np.full(len(sequences), -1, np.int32)
    reads = Reads(sequences, unpaired, unpaired, np.zeros_like(unpaired))
    placement = Placer(reads, SAMPLE.substitutions, None, 1).place(drafts)
    vote = placement.vote(1)
    layers = make_layers(placement.alignments, sequences.lengths, placement.lengths)
    pile = Pile.of(placement.targets, sequences, layers)
    screen(pile, [count_alleles(pile, pile.rows_on(0, SAMPLE_SIZE), 0, SAMPLE_SIZE, 1)], 0)
    # By now the command has compiled the kernels of its load, which these stages need too.
    dataset = Dataset(reads, *build_tuples(reads, TupleOptions(), 1, PART_MEMORY)[:2])
    with_variants(describe(placement, vote, dataset, first_profile(dataset), None, 1), reads, dataset.groups, 1)
    restore_fragments(sequences, SAMPLE.substitutions, 1)
    Placer(replace(reads, long=True), SAMPLE.substitutions, None, 1).place(drafts).consensus(1)


if __name__ == "__main__":
    end_with_command()
    gc.disable()  # the compiler makes many objects, and its garbage is collected after each kernel
    warm_up()
