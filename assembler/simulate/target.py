"""Makes target genomes and plants repeats in them. Bases are A=0 C=1 G=2 T=3, with no quality."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from assembler.errors import AsmError
from assembler.model.options.simulate import Plant
from assembler.model.sequences import Calls, reverse_complement


@dataclass(frozen=True)
class Planted:
    """A requested repeat and where it lies in the target."""

    plant: Plant
    spans: tuple[tuple[int, int, str], ...]  # (start, stop, strand) of the array, or of each copy


def random_bases(count: int, rng: Generator) -> Calls:
    return rng.integers(0, 4, count, np.uint8)


def other_bases(bases: Calls, rng: Generator) -> Calls:
    """Each base replaced by a random different one."""
    return bases ^ rng.integers(1, 4, len(bases), np.uint8)


def mutated(bases: Calls, share: float, rng: Generator) -> Calls:
    changed = np.flatnonzero(rng.random(len(bases)) < share)
    copy = bases.copy()
    copy[changed] = other_bases(copy[changed], rng)
    return copy


def plant_repeats(source: Calls, plants: Sequence[Plant], rng: Generator) -> tuple[Calls, list[Planted]]:
    """The source with the repeats inserted at equal spacing, and their positions.

    Each repeat's unit is taken from the source, and the rest of the source forms the spacers.
    """
    sites = [(i, copy) for i, p in enumerate(plants) for copy in range(1 if p.kind == "tandem" else int(p.copies))]
    spacer = (len(source) - sum(plant.unit for plant in plants)) // (len(sites) + 1)
    if plants and spacer < 1:
        raise AsmError(f"a target of {len(source):,} bases has no room for these repeats")
    sites = [sites[i] for i in rng.permutation(len(sites))]
    parts: list[Calls] = []
    units: dict[int, Calls] = {}
    spans: list[list[tuple[int, int, str]]] = [[] for _ in plants]
    taken = written = 0
    for index, _ in sites:
        plant = plants[index]
        parts.append(source[taken : taken + spacer])
        taken, written = taken + spacer, written + spacer
        if index not in units:
            units[index] = source[taken : taken + plant.unit]
            taken += plant.unit
        size = round(plant.unit * plant.copies) if plant.kind == "tandem" else plant.unit
        bases = mutated(np.resize(units[index], size), plant.divergence, rng)
        flipped = plant.kind == "inverted" and len(spans[index]) % 2 == 1
        parts.append(reverse_complement(bases) if flipped else bases)
        spans[index].append((written, written + size, "-" if flipped else "+"))
        written += size
    return np.concatenate([*parts, source[taken:]]), [Planted(p, tuple(s)) for p, s in zip(plants, spans, strict=True)]
