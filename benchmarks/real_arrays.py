"""Whether the probabilities of copy counts mean what they say, at the depth of a real short-read library.

    python benchmarks/real_arrays.py --reads R1.fastq.gz R2.fastq.gz --reference genome.fasta

Arrays are planted in the reference. Each fragment has the place, size and strand of a real one, and only its base
calls are simulated. It needs the `dev` and `evaluate` extras.
"""

import argparse
from itertools import chain

import numpy as np
from array_trials import COPIES, UNITS, by_size, draw_plant, print_misses, print_outcomes, score
from planting import plant_by_bases, plant_by_place
from real_library import MAX_INSERT, add_library_arguments, map_library

from assembler.model.options.simulate import SimulateOptions
from assembler.simulate.sample import Sample

SLOT = 16_000  # bases of reference for each array, as in arrays.py,
MAX_ARRAYS = 3  # which has this many in a sample
MARGIN = MAX_INSERT  # bases at either end of a slot, so that no fragment reaches two arrays or passes an end
MIN_DEPTH = 15  # of a share of the library; thinner short reads leave gaps, whatever the repeats


def draw_arrays(length, most_copies, rng):
    """The sites and the arrays of one sample. Each lies at random in a slot of its own, and fills at most half."""
    count = min(max(length // SLOT, 1), MAX_ARRAYS)
    slot, sites, plants = length // count, [], []
    for number, size_class in enumerate(rng.permutation(len(UNITS))[:count]):
        plant = draw_plant(UNITS[size_class], rng)
        while plant.copies > most_copies or plant.unit * plant.copies > slot / 2:
            plant = draw_plant(UNITS[size_class], rng)
        sites.append(number * slot + int(rng.integers(MARGIN, slot - MARGIN - plant.unit * plant.copies)))
        plants.append(plant)
    return sites, plants


def make_sample(library, planter, most_copies, rng):
    bases, planted, fragments = planter(library, *draw_arrays(len(library.bases), most_copies, rng), rng)
    insert = int(np.median(fragments.size)) if library.paired else None
    options = SimulateOptions(length=library.read_length, insert_size=insert, seed=int(rng.integers(1 << 30)))
    return Sample(options, ("reference",), (bases,), 0, tuple(planted), fragments)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_library_arguments(parser)
    parser.add_argument("--samples", type=int, default=60, help="for each way of planting")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="give classes of size, and list each miss")
    options = parser.parse_args()
    library, fewest = map_library(options.reads, options.reference), COPIES[0][0]
    print(f"{len(library.fragments.start):,} fragments on {len(library.bases):,} bases, at {library.depth:.0f}x\n")
    if len(library.bases) <= 2 * max(2 * MARGIN, fewest * UNITS[-1][0]):
        parser.error("that is too little sequence for an array and its flanks")
    ways = {"by place": (plant_by_place, np.inf), "by bases": (plant_by_bases, library.depth // MIN_DEPTH)}
    results = {}
    for way, (name, (planter, most_copies)) in enumerate(ways.items()):
        if most_copies >= fewest:
            rngs = (np.random.default_rng([options.seed, way, number]) for number in range(options.samples))
            results[name] = [score(make_sample(library, planter, most_copies, rng)) for rng in rngs]
    print_outcomes({name: list(chain(*samples)) for name, samples in results.items()})
    for name, samples in results.items() if options.verbose else ():
        print_outcomes({f"{name}, {size}": own for size, own in by_size(list(chain(*samples))).items()})
        print_misses(name, samples)


if __name__ == "__main__":
    main()
