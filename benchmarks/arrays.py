"""Whether the probabilities of copy counts mean what they say, on simulated tandem arrays.

    python benchmarks/arrays.py [--samples N] [--seed N] [--verbose]

Each sample is phage lambda with three arrays planted in it. The database plays no part, so it is left out.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

import numpy as np
from array_trials import UNITS, by_size, draw_plant, print_misses, print_outcomes, score

from assembler.model.options.simulate import SimulateOptions
from assembler.simulate.sample import simulate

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


def run_sample(number, seed):
    rng, library = np.random.default_rng([seed, number]), list(LIBRARIES)[number % len(LIBRARIES)]
    plants = tuple(draw_plant(UNITS[i], rng) for i in rng.permutation(len(UNITS))[:3])
    options = SimulateOptions(TARGET, repeats=plants, seed=int(rng.integers(1 << 30)), **LIBRARIES[library])
    return score(simulate(options))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="list each miss")
    options = parser.parse_args()
    with ProcessPoolExecutor(options.workers) as pool:
        samples = list(pool.map(run_sample, range(options.samples), [options.seed] * options.samples))
    outcomes = list(chain(*samples))
    by_library = {name: list(chain(*samples[i :: len(LIBRARIES)])) for i, name in enumerate(LIBRARIES)}
    print_outcomes({"all": outcomes} | by_library | by_size(outcomes))
    if options.verbose:
        print_misses("sample", samples)


if __name__ == "__main__":
    main()
