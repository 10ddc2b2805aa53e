"""Puts each difference of a tandem array in its own copy.

A fragment inside the array may lie in any copy, and one that reaches a flank in just one. We seek the
arrangement of differences that makes the fragments likeliest, summed over their possible places.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assembler.assembly import Repeat
from assembler.jit import hot_kernel
from assembler.repeats.variants import GAP, Variants
from assembler.restoration.laying import Laid
from assembler.sequences import PLAIN_QUALITY, Calls, Int64s, offsets_of, ranges
from assembler.traversal.inserts import SPREAD

MISCALL = 0.005  # the chance that a read shows the site's other allele
FOOTHOLD = 12  # bases in a flank that tie a fragment to its copy
ENOUGH_DEPTH = 40  # fragments a copy at one site; more cost time and settle nothing
SURE = math.log(20)  # an arrangement must be this much likelier than a rival for its bases to count as phased
MOST_COPIES = 40  # the search grows with the square of this, and so many copies never phase
PERMUTED = 5  # up to this many copies, try every order of them
MOST_SWEEPS = 6
UNSET = 2


class _Fragments(NamedTuple):
    offsets: Int64s
    slot: Int64s
    minor: Calls
    low: Int64s  # the fewest and most copies that each may shift by
    high: Int64s


@hot_kernel
def log_likelihood(minor: Calls, sites: int, fragments: _Fragments, chosen: Int64s) -> float:
    total = 0.0
    for i in chosen:
        chance = 1e-12  # a floor, for a fragment from elsewhere
        for shift in range(fragments.low[i], fragments.high[i] + 1):
            here = 1.0
            for j in range(fragments.offsets[i], fragments.offsets[i + 1]):
                if minor[fragments.slot[j] + shift * sites] == 1 - fragments.minor[j]:
                    here *= MISCALL
            chance += here
        total += math.log(chance)
    return total


def _fragments(laid: Laid, contig: int, array: Repeat, variants: Variants, copies: int) -> _Fragments:
    spots, inserts, unit, sites = laid.spots, laid.inserts, array.unit_length, len(variants.sites)
    read, mate = variants.read, laid.reads.mate[variants.read].astype(np.int64)
    start, stop = np.minimum(spots.start[read], spots.start[mate]), np.maximum(spots.stop[read], spots.stop[mate])
    # A mate ties a read only if the insert size tells which copy it lies in.
    paired = (inserts.size[read] > 0) & (spots.target[mate] == contig) & (unit > (SPREAD + 2) * inserts.sd[read])
    paired &= np.abs(stop - start - inserts.size[read]) <= SPREAD * inserts.sd[read]
    paired &= inserts.mate_follows(read, spots.reverse[read]) == (spots.start[read] <= spots.start[mate])
    start, stop = np.where(paired, start, spots.start[read]), np.where(paired, stop, spots.stop[read])
    owner = np.where(paired, np.minimum(read, mate), read)
    order = np.argsort(owner, kind="stable")
    _, first, sizes = np.unique(owner[order], return_index=True, return_counts=True)
    step = max(round(len(read) / sites / copies / ENOUGH_DEPTH), 1)
    first, sizes = first[::step], sizes[::step]
    kept, start, stop = order[ranges(first, sizes)], start[order[first]], stop[order[first]]
    offsets, slot = offsets_of(sizes), variants.slot[kept]

    left, right = array.start - FOOTHOLD, array.stop + FOOTHOLD
    free = (start >= left) & (stop <= right)
    low = np.maximum(-((start - left) // unit), -(np.minimum.reduceat(slot, offsets[:-1]) // sites))
    high = np.minimum((right - stop) // unit, copies - 1 - np.maximum.reduceat(slot, offsets[:-1]) // sites)
    return _Fragments(offsets, slot, variants.minor[kept].astype(np.uint8), low * free, high * free)


class _Search:
    def __init__(self, fragments: _Fragments, copies: int, sites: int) -> None:
        self.fragments, self.copies, self.sites = fragments, copies, sites
        self.minor = np.full((copies, sites), UNSET, np.uint8)
        first, last = (f.reduceat(fragments.slot, fragments.offsets[:-1]) for f in (np.minimum, np.maximum))
        owner = np.repeat(np.arange(len(first)), np.diff(fragments.offsets))
        self.at_site = [np.unique(owner[fragments.slot % sites == site]) for site in range(sites)]
        # Swapping two copies' tails matters only to fragments across the cut, and those that cannot go anywhere.
        bound = fragments.high - fragments.low < copies - 1
        self.at_cut = [np.flatnonzero(bound | ((first % sites < cut) & (last % sites >= cut))) for cut in range(sites)]

    def score(self, minor: np.ndarray, chosen: Int64s) -> float:
        return log_likelihood(minor.ravel(), self.sites, self.fragments, chosen)

    def fill(self, site: int) -> None:
        """Give the site's minor allele to the copies that gain most by it, one at a time."""
        column, chosen = self.minor[:, site], self.at_site[site]
        column[:], best = 0, -np.inf
        while column.sum() < self.copies - 1:
            gains = np.full(self.copies, -np.inf)
            for copy in np.flatnonzero(column == 0):
                column[copy] = 1
                gains[copy] = self.score(self.minor, chosen)
                column[copy] = 0
            if gains.max() <= best:
                return
            column[gains.argmax()], best = 1, gains.max()

    def rivals(self) -> Iterator[tuple[np.ndarray, Int64s]]:
        """Arrangements one move from the present one, each with the fragments that it bears on."""
        for a, b in itertools.combinations(range(self.copies), 2):
            for site in np.flatnonzero(self.minor[a] != self.minor[b]).tolist():
                for part, chosen in (
                    (slice(site, None), self.at_cut[site]),
                    (slice(0, site), self.at_cut[site]),
                    (slice(site, site + 1), self.at_site[site]),
                ):
                    rival = self.minor.copy()
                    rival[a, part], rival[b, part] = self.minor[b, part], self.minor[a, part]
                    yield rival, chosen
        if self.copies <= PERMUTED:
            for order in itertools.permutations(range(self.copies)):
                yield self.minor[list(order)], self.at_cut[0]

    def run(self) -> np.ndarray:
        """Climb to the best arrangement in reach, and return which of its alleles a rival puts in doubt."""
        for site in range(self.sites):
            self.fill(site)
        for _ in range(MOST_SWEEPS):
            doubtful, improved, standing = np.zeros(self.minor.shape, bool), False, dict[int, float]()
            for rival, chosen in self.rivals():
                if id(chosen) not in standing:
                    standing[id(chosen)] = self.score(self.minor, chosen)
                gain = self.score(rival, chosen) - standing[id(chosen)]
                if gain > -SURE:
                    doubtful |= rival != self.minor
                if gain > 0.01:
                    self.minor, improved, standing = rival, True, {}
            if not improved:
                break
            for site in range(self.sites):
                before, column = self.score(self.minor, self.at_site[site]), self.minor[:, site].copy()
                self.fill(site)
                if self.score(self.minor, self.at_site[site]) <= before:
                    self.minor[:, site] = column
        return doubtful


def phase(laid: Laid, contig: int, array: Repeat, variants: Variants, calls: Calls) -> tuple[Repeat, Int64s]:
    """Write the differences into `calls`. Returns the array with its unphased ranges, and the bases to delete."""
    copies, sites = math.ceil((array.stop - array.start) / array.unit_length), len(variants.sites)
    if copies > MOST_COPIES:
        return replace(array, unphased=((array.start, array.stop),)), np.zeros(0, np.int64)
    search = _Search(_fragments(laid, contig, array, variants, copies), copies, sites)
    doubtful = search.run()
    position = array.start + np.arange(copies)[:, None] * array.unit_length + variants.sites
    allele, inside = variants.alleles[np.arange(sites), search.minor], position < array.stop
    written = inside & (allele != GAP)
    calls[position[written]] = allele[written] | PLAIN_QUALITY << 2
    doubts = [row[flags] for row, flags in zip(position, doubtful & inside, strict=True) if flags.any()]
    return replace(array, unphased=tuple((int(row[0]), int(row[-1]) + 1) for row in doubts)), position[
        inside & ~written
    ]
