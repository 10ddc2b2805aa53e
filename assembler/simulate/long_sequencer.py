"""Simulates nanopore and HiFi sequencing of whole molecules, with adapters, errors and qualities."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from assembler.model.options.simulate import SimulateOptions
from assembler.model.platforms import Platform
from assembler.model.sequences import (
    Calls,
    Floats,
    Int64s,
    Sequences,
    batches_in,
    encode,
    offsets_of,
    ranges,
    reverse_complement,
)
from assembler.reads.kits import LIGATION, SMRTBELL
from assembler.simulate.molecules import Molecules
from assembler.simulate.sequencer import BATCH, MAX_CALL_ERROR
from assembler.simulate.target import other_bases, random_bases

MAX_LOST = 12  # of an adapter's first bases, which pass the pore before it reads steadily
TAIL_SHARE = 0.6  # of nanopore reads end in the first bases of the far adapter
MIN_TAIL, MAX_TAIL = 8, 20
JOINT_SHARE = 0.5  # of chimeric nanopore reads and of HiFi fold-backs have an adapter at the joint
ACCURACY_SPREAD = 0.5  # the standard deviation of the log of a read's error rate
SLIP, MAX_RUN = 1.5, 10  # each base of a homopolymer, up to so many, makes an indel at any of them so much likelier
FLAGGED_SHARE = 0.7  # of the errors get a poor quality
POOR_QUALITY, POOR_SD = 8, 3
GOOD_LEAD, GOOD_SD = 7, 5  # other calls are this much above their read's accuracy, as Phred scores
MIN_QUALITY, MAX_QUALITY = 2, 50


def read_molecules(
    replicons: Sequence[Calls], molecules: Molecules, options: SimulateOptions, rng: Generator
) -> Iterator[Sequences]:
    """One read for each molecule, in batches."""
    source, firsts, sizes = _templates(replicons, molecules, options.platform == Platform.NANOPORE, rng)
    lengths = sizes.sum(axis=1)
    for start, stop in batches_in(offsets_of(lengths), BATCH):
        bases = source[ranges(firsts[start:stop].ravel(), sizes[start:stop].ravel())]
        yield _called(bases, lengths[start:stop], options, rng)


def _templates(
    replicons: Sequence[Calls], molecules: Molecules, nanopore: bool, rng: Generator
) -> tuple[Calls, Int64s, Int64s]:
    """An array of bases, and the firsts and sizes of the five slices of it that each read is made of.

    They are the adapter, the molecule, an adapter at a joint, a second molecule or the fold, and the far adapter.
    """
    adapter = encode((LIGATION if nanopore else SMRTBELL[0]).letters.decode()) & np.uint8(3)
    reach, count = int(molecules.size.max()), len(molecules.size)
    unrolled = [adapter, *(np.resize(bases, len(bases) + min(reach, 2 * len(bases))) for bases in replicons)]
    forward = np.concatenate(unrolled)
    source = np.concatenate([forward, reverse_complement(forward)])
    left = offsets_of([len(bases) for bases in unrolled])[molecules.replicon + 1] + molecules.start
    own = np.where(molecules.flipped, len(source) - left - molecules.size, left)
    chimeric = molecules.partner >= 0
    joined = (chimeric if nanopore else molecules.folded > 0) & (rng.random(count) < JOINT_SHARE)
    lost = rng.integers(0, MAX_LOST + 1, count)
    tail = rng.integers(MIN_TAIL, MAX_TAIL + 1, count) * (rng.random(count) < TAIL_SHARE)
    slices = (
        (lost, (len(adapter) - lost) * nanopore),
        (own, molecules.size),
        (np.zeros_like(own), len(adapter) * joined),
        (
            np.where(chimeric, own[molecules.partner], len(source) - own - molecules.size),
            np.where(chimeric, molecules.size[molecules.partner], molecules.folded),
        ),
        (np.full_like(own, len(source) - len(adapter)), tail * nanopore),
    )
    firsts, sizes = (np.column_stack(columns) for columns in zip(*slices, strict=True))
    return source, firsts, sizes


def _run_lengths(bases: Calls) -> Int64s:
    """For each base, the length of its homopolymer."""
    runs = np.diff(np.flatnonzero(np.concatenate([[True], bases[1:] != bases[:-1], [True]])))
    return np.repeat(runs, runs)


def _called(bases: Calls, lengths: Int64s, options: SimulateOptions, rng: Generator) -> Sequences:
    """The reads with substitutions, indels and qualities."""
    factors = rng.lognormal(-(ACCURACY_SPREAD**2) / 2, ACCURACY_SPREAD, len(lengths))
    factor, run = np.repeat(factors, lengths), _run_lengths(bases)
    slip = (SLIP ** np.arange(MAX_RUN + 1))[np.minimum(run, MAX_RUN)]
    indel = np.minimum(options.indels / slip.mean() * factor * slip, MAX_CALL_ERROR)
    draw = rng.random(len(bases))
    lost, gained = draw < indel / 2, (indel / 2 <= draw) & (draw < indel)
    changed = 1 - draw <= np.minimum(options.substitutions * factor, MAX_CALL_ERROR)
    bases[changed] = other_bases(bases[changed], rng)
    rates = (options.substitutions + options.indels) * factors
    qualities = _qualities(np.flatnonzero(changed | gained | np.roll(lost, 1)), rates, lengths, rng)
    copies = 1 + gained.astype(np.int64) - lost
    moved, calls = offsets_of(copies), np.repeat(bases | qualities << 2, copies)
    strays = moved[:-1][gained & (run == 1)]  # a homopolymer gains its own base
    calls[strays] ^= random_bases(len(strays), rng)
    return Sequences(calls, moved[offsets_of(lengths)])


def _qualities(errors: Int64s, rates: Floats, lengths: Int64s, rng: Generator) -> Calls:
    """Phred scores about each read's accuracy, and poor ones at most of the places in `errors`."""
    accuracy = -10 * np.log10(np.maximum(rates, 10 ** (-MAX_QUALITY / 10)))
    scores = np.repeat(accuracy + GOOD_LEAD, lengths) + rng.normal(0, GOOD_SD, lengths.sum())
    flagged = errors[rng.random(len(errors)) < FLAGGED_SHARE]
    scores[flagged] = rng.normal(POOR_QUALITY, POOR_SD, len(flagged))
    return np.clip(np.rint(scores), MIN_QUALITY, MAX_QUALITY).astype(np.uint8)
