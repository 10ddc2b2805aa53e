"""A simulated sample: its true sequence, its planted repeats and its reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from assembler.errors import AsmError
from assembler.model.options.simulate import SimulateOptions
from assembler.model.sequences import KNOWN, Calls, Sequences, spell
from assembler.simulate.long_sequencer import read_molecules
from assembler.simulate.molecules import Molecules, sample_molecules
from assembler.simulate.sampling import Fragments, sample_fragments
from assembler.simulate.sequencer import read_ends
from assembler.simulate.target import Planted, plant_repeats, random_bases


@dataclass(frozen=True)
class Sample:
    """A simulated genome and its fragments. The reads are generated on demand."""

    options: SimulateOptions
    names: tuple[str, ...]
    replicons: tuple[Calls, ...]  # bases with no quality
    host: int  # the replicon that holds the planted repeats
    planted: tuple[Planted, ...]
    fragments: Fragments

    @property
    def ends(self) -> int:
        """The number of reads from each fragment."""
        return 1 if self.options.insert_size is None else 2

    @property
    def read_count(self) -> int:
        return self.ends * len(self.fragments.start)

    def text(self, replicon: int = 0) -> str:
        """A replicon's true sequence."""
        return spell(self.replicons[replicon] | np.uint8(KNOWN))

    def reads(self, end: int = 0) -> Iterator[Sequences]:
        """The reads, or with `end=1` their mates, in batches; the same on every call."""
        rng = _step_rng(self.options, 2 + end)
        if isinstance(self.fragments, Molecules):
            return read_molecules(self.replicons, self.fragments, self.options, rng)
        return read_ends(self.replicons, self.fragments, end == 1, self.options, rng)


def _step_rng(options: SimulateOptions, number: int) -> Generator:
    """The generator for one step. Each has its own, so that changing the depth, say, leaves the genome the same."""
    return np.random.default_rng([options.seed, number])


def simulate(options: SimulateOptions) -> Sample:
    """Make or read the genome, plant the repeats in it, and sample its fragments."""
    rng = _step_rng(options, 0)
    if options.target is None:
        names, replicons = ["random"], [random_bases(options.size, rng)]
    else:
        from assembler.reads.references import read_references  # brings in numba, which is slow to import

        references = read_references(options.target)
        names = [reference.name for reference in references]
        replicons = [np.where(r.calls < KNOWN, random_bases(len(r.calls), rng), r.calls & 3) for r in references]
    host = int(np.argmax([len(bases) for bases in replicons]))
    replicons[host], planted = plant_repeats(replicons[host], options.repeats, rng)
    fragments = (sample_molecules if options.platform else sample_fragments)(replicons, options, _step_rng(options, 1))
    if not len(fragments.start):
        raise AsmError("the target is too short to give a single read")
    return Sample(options, tuple(names), tuple(replicons), host, tuple(planted), fragments)
