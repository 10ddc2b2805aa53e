"""Plants tandem arrays under the fragments of a real library.

No depth is fitted and no fragment is drawn twice, so the library's bias and its chance each appear once. One library
cannot show how much of its bias the copies of a unit would share, so there is a way of planting for either extreme.
"""

import numpy as np

from assembler.simulate.sampling import Fragments
from assembler.simulate.target import Planted, mutated


def _array(bases, site, plant, rng):
    """Copies of the reference's own bases from `site` on."""
    copies = np.resize(bases[site : site + plant.unit], round(plant.unit * plant.copies))
    return mutated(copies, plant.divergence, rng)


def plant_by_place(library, sites, plants, rng):
    """The bases, arrays and fragments if bias belongs to the place.

    An array overwrites as much reference as it is long, and every fragment stays where it was.
    """
    bases, planted = library.bases.copy(), []
    for site, plant in zip(sites, plants, strict=True):
        array = _array(library.bases, site, plant, rng)
        bases[site : site + len(array)] = array
        planted.append(Planted(plant, ((site, site + len(array), "+"),)))
    return bases, planted, library.fragments


def _deal(library, shares, rng):
    """A random share for each fragment. Duplicate pairs stay together, as they come from one molecule."""
    found = library.fragments
    if not library.paired:  # single reads too often begin at one base by chance
        return rng.integers(shares, size=len(found.start))
    molecule = np.unique(found.start * len(library.bases) + found.size, return_inverse=True)[1]
    return rng.integers(shares, size=molecule.max() + 1)[molecule]


def plant_by_bases(library, sites, plants, rng):
    """The bases, arrays and fragments if bias belongs to the bases. `sites` are in ascending order.

    The library is dealt into as many shares as the longest array has copies, each a thinner library with the same bias.
    Unique sequence gets the first share, and copy i of a unit gets the unit's fragments of share i.
    """
    found, share = library.fragments, _deal(library, int(np.ceil(max(plant.copies for plant in plants))), rng)
    # A fragment goes with its first base read. Going by its middle would average away a preference for cut sites.
    cut = found.start + (found.size - 1) * found.flipped
    start, kept = found.start.copy(), share == 0
    parts, planted, taken, gained = [], [], 0, 0
    for site, plant in zip(sites, plants, strict=True):
        array, after = _array(library.bases, site, plant, rng), site + plant.unit
        own = (cut >= site) & (cut < after)
        kept[own] = (cut - site + share * plant.unit)[own] < len(array)
        start[own] += share[own] * plant.unit
        start[cut >= after] += len(array) - plant.unit
        parts += [library.bases[taken:site], array]
        planted.append(Planted(plant, ((site + gained, site + gained + len(array), "+"),)))
        taken, gained = after, gained + len(array) - plant.unit
    fragments = Fragments(found.replicon[kept], start[kept], found.size[kept], found.flipped[kept])
    return np.concatenate([*parts, library.bases[taken:]]), planted, fragments
