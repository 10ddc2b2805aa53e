"""Whether the probabilities of copy counts mean what they say, on simulated tandem arrays.

    python benchmarks/arrays.py [--samples N] [--seed N] [--verbose]

Each sample is phage lambda with three arrays planted in it. The database plays no part, so it is left out.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import edlib
import numpy as np
from common import print_table

from assembler.model.dataset import Dataset
from assembler.model.options.load import ReadOptions, TupleOptions
from assembler.model.options.simulate import Plant, SimulateOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.sequences import spell
from assembler.output.simulated import write_sample
from assembler.reads.source import ReadSource
from assembler.simulate.sample import simulate
from assembler.tuples.build import build_tuples
from assembler.workflow.assembling import traverse

TARGET = Path(__file__).parents[1] / "data/lambda.fasta.gz"
PAIRS = {"length": 150, "insert_size": 400}
SANGER = {"length": 700, "length_sd": 70, "substitutions": 0.007, "indels": 0.013, "qualities": False}
LIBRARIES = {
    "pairs, 25x": PAIRS | {"depths": (25,)},
    "pairs, 80x": PAIRS | {"depths": (80,)},
    "pairs, 25x, biased": PAIRS | {"depths": (25,), "bias": 1},
    "pairs, 80x, biased": PAIRS | {"depths": (80,), "bias": 1},
    "Sanger, 15x": SANGER | {"depths": (15,)},
    "Sanger, 10x, layered": SANGER | {"depths": (10,), "layered": True},
}
UNITS = ((30, 100), (100, 300), (300, 1000), (1000, 5000))
COPIES = ((2, 4), (4, 8), (8, 17))
MAX_ARRAY = 25_000
FLANK = 150
CHANCE = 8  # bases by which a flank may happen to go on like the unit


@dataclass(frozen=True)
class Outcome:
    library: str
    plant: Plant
    interval: tuple[float, float] | None
    probability: float | None
    error: int | None  # in the length between the flanks; None if no contig has both

    @property
    def held(self):
        """With no call on record, only an array that was written right counts."""
        if self.interval is None:
            return self.error is not None and not self.wrong
        slack = CHANCE / self.plant.unit + 0.01
        return self.interval[0] - slack <= self.plant.copies <= self.interval[1] + slack

    @property
    def wrong(self):
        return self.error is not None and abs(self.error) > self.plant.unit / 4


def draw_plant(units, rng):
    unit = int(np.exp(rng.uniform(*np.log(units))))
    whole = min(int(rng.integers(*COPIES[rng.integers(len(COPIES))])), MAX_ARRAY // unit)
    return Plant("tandem", unit, whole + rng.choice([0, 0, 0.3, 0.6]).item(), rng.choice([0, 0.005]).item())


def assemble(sample):
    with tempfile.TemporaryDirectory() as folder:
        files = write_sample(Path(folder), sample)
        paired = len(files) == 2
        source = ReadSource(ReadOptions(mates1=files[:1], mates2=files[1:]) if paired else ReadOptions(files))
        list(source.batches())
    tuples, estimates, _ = build_tuples(source.reads(), TupleOptions(), 1, 1 << 32)
    return traverse(Dataset(source.reads(), tuples, estimates), TraverseOptions(), 1)


def length_error(assembly, truth, start, stop):
    for vertex in range(2 * len(assembly.contigs)):
        text = spell(assembly.sequences.oriented(vertex))
        left, right = (
            edlib.align(flank, text, "HW", "locations", FLANK // 15)["locations"]
            for flank in (truth[start - FLANK : start], truth[stop : stop + FLANK])
        )
        if left and right:
            return right[0][0] - left[0][1] - 1 - (stop - start)
    return None


def run_sample(number, seed):
    rng, library = np.random.default_rng([seed, number]), list(LIBRARIES)[number % len(LIBRARIES)]
    plants = tuple(draw_plant(UNITS[i], rng) for i in rng.permutation(len(UNITS))[:3])
    sample = simulate(SimulateOptions(TARGET, repeats=plants, seed=int(rng.integers(1 << 30)), **LIBRARIES[library]))
    assembly, outcomes = assemble(sample), []
    for planted in sample.planted:
        unit, (start, stop, _) = planted.plant.unit, planted.spans[0]
        calls = [r for r in assembly.repeats if r.kind == "tandem" and abs(r.unit_length - unit) <= unit // 100]
        interval, chance = ((calls[0].copies_low, calls[0].copies_high), calls[0].probability) if calls else (None,) * 2
        error = length_error(assembly, sample.text(), start, stop)
        outcomes.append(Outcome(library, planted.plant, interval, chance, error))
    return outcomes


def row(name, outcomes):
    written = [o for o in outcomes if o.error is not None]
    shares = (np.mean([o.held for o in outcomes]), len(written) / len(outcomes))
    wrong, expected = sum(o.wrong for o in written), sum(1 - (o.probability or 1) for o in written)
    return [name, len(outcomes), *(f"{share:.1%}" for share in shares), wrong, f"{expected:.1f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="list each miss")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        samples = list(pool.map(run_sample, range(options.samples), [options.seed] * options.samples))
    outcomes = [outcome for sample in samples for outcome in sample]
    groups = {"all": outcomes} | {name: [o for o in outcomes if o.library == name] for name in LIBRARIES}
    for name, field, limits in (("unit", "unit", UNITS), ("copies", "copies", COPIES)):
        for low, high in limits:
            groups[f"{name} {low:,} to {high - 1:,}"] = [o for o in outcomes if low <= getattr(o.plant, field) < high]
    header = ["arrays", "number", "95% interval holds", "written through", "of those, wrong", "expected wrong"]
    print_table(header, [row(name, members) for name, members in groups.items() if members])
    for number, sample in enumerate(samples if options.verbose else []):
        for outcome in sample:
            if outcome.wrong or not outcome.held:
                print(number, outcome)


if __name__ == "__main__":
    main()
