"""Insert sizes and orientations of paired libraries, and what pairs say about the size of a gap."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assembler.model.assembly import Library
from assembler.model.dataset import Reads
from assembler.model.pairs import INSERT_SDS
from assembler.model.sequences import Flags, Floats, Int32s, Int64s, slices_of

MIN_LIBRARY_PAIRS = 10  # to estimate a library from
MIN_SD = 0.03  # of the insert size: amplicons have none, and indels still shift them
GIVEN_SD = 0.15  # of an insert size that the user gave, where no pairs show the spread
HISTOGRAM_BINS = 100
MIN_PAIRS = 3  # across a place, to say anything of it: chimeric pairs seldom agree twice, let alone thrice
FOOTING = 25  # bases that a read must have on one side of a place to be put there
MINOR_KIND = 0.02  # of a library's pairs: more than chimeras give

# For each orientation, whether a pair's earlier and later read has its mate ahead of it, as it is read.
MATE_AHEAD = {"FR": (True, True), "RF": (False, False), "FF": (True, False), "RR": (False, True)}


@dataclass(frozen=True)
class ReadPositions:
    """Where each read lies: its target sequence (-1 if none), its strand, and its ends, counting any overhang."""

    target: Int32s
    reverse: Flags
    start: Int32s
    stop: Int32s

    @staticmethod
    def nowhere(reads: int) -> ReadPositions:
        return ReadPositions(np.full(reads, -1, np.int32), np.zeros(reads, bool), *np.zeros((2, reads), np.int32))


@dataclass(frozen=True)
class Inserts:
    """The paired libraries, and each read's expected insert size. `size` is 0 for a read with no usable mate."""

    libraries: tuple[Library, ...]
    size: NDArray[Any]  # of single precision, since there is one for each read
    sd: NDArray[Any]
    ahead: Flags  # whether the mate lies ahead of the read, as it is read

    def mate_follows(self, read: Int64s, reverse: np.ndarray) -> Flags:
        """Whether the mate lies further along a sequence that holds the read on this strand."""
        return (self.size[read] > 0) & (self.ahead[read] != reverse.astype(bool))

    def reach(self, read: Int64s | slice) -> Floats:
        """The longest insert that still counts as a proper pair, for each read."""
        return self.size[read] + INSERT_SDS * self.sd[read]

    @property
    def longest_reach(self) -> float:
        return max(float(self.reach(part).max(initial=0)) for part in slices_of(len(self.size)))


def _library(sizes: Int64s, orientation: str, given: int | None) -> Library:
    """A library's mean, spread and histogram from its observed insert sizes. A size that the user gave is kept."""
    if len(sizes) < MIN_LIBRARY_PAIRS:
        return (
            Library("FR", given, GIVEN_SD * given, len(sizes), ())
            if given
            else Library("unknown", 0, 0, len(sizes), ())
        )
    low, middle, high = np.percentile(sizes, [25, 50, 75])
    sizes = sizes[np.abs(sizes - middle) <= 4 * (high - low) + MIN_SD * middle]
    width = max(int(np.ptp(sizes)) // HISTOGRAM_BINS, 1)
    bins, counts = np.unique(sizes // width * width, return_counts=True)
    mean = given or round(float(sizes.mean()), 1)
    histogram = tuple(zip(bins.tolist(), counts.tolist(), strict=True))
    return Library(orientation, mean, round(max(float(sizes.std()), MIN_SD * mean), 1), len(sizes), histogram)


def _kinds_of_pairs(sizes: Int64s, kinds: Int64s, room: Int64s, given: int | None) -> list[tuple[int, Library]]:
    """A library's main orientation, then the opposite one if it has a distinct insert size, as mate pairs do.

    Each comes as (index into MATE_AHEAD, Library). `room` is the length of the sequence that each pair lies on.
    """

    def of_kind(kind: int, given: int | None) -> Library:
        own = kinds == kind
        # A short sequence shows only the short inserts, so trust long ones where there are any.
        roomy = own & (room >= 2 * np.percentile(sizes[own], 90)) if own.any() else own
        own = roomy if roomy.sum() >= 5 * MIN_LIBRARY_PAIRS else own
        return _library(sizes[own], list(MATE_AHEAD)[kind].replace("RR", "FF"), given)

    kind = int(np.bincount(kinds, minlength=4).argmax())
    major = of_kind(kind, given)
    # Pairs over the origin of a circle, or between the copies of a unit, face the other way from end to end of it.
    kinds = np.where(sizes + (1 + INSERT_SDS) * major.insert_size < room if kind == 0 else True, kinds, -1)
    minor = of_kind(kind ^ 1, None)
    shorter, longer = sorted((major.insert_size, minor.insert_size))
    distinct = minor.pairs >= MINOR_KIND * major.pairs and 0 < 2 * shorter < longer > 2 * minor.insert_sd
    return [(kind, major), (kind ^ 1, minor)][: 1 + (distinct and kind < 2)]


def estimate_inserts(reads: Reads, positions: ReadPositions, target_lengths: Int64s, given: int | None) -> Inserts:
    """Each library's orientation and insert size, from the pairs whose two reads lie on one target."""
    first = np.flatnonzero((reads.mate > np.arange(len(reads), dtype=np.int32)) & (positions.target >= 0))
    first = first[positions.target[first] == positions.target[reads.mate[first]]]
    second = reads.mate[first]
    sizes = np.maximum(positions.stop[first], positions.stop[second]) - np.minimum(
        positions.start[first], positions.start[second]
    )
    along = (positions.start[second] + positions.stop[second] - positions.start[first] - positions.stop[first]) * (
        1 - 2 * positions.reverse[first]
    )
    alike = positions.reverse[first] == positions.reverse[second]
    apart = np.minimum(positions.stop[first], positions.stop[second]) <= np.maximum(
        positions.start[first], positions.start[second]
    )
    kinds = 2 * alike + ((along < 0) & (apart | alike))  # mates that read through each other still face inwards
    libraries, later = [], reads.mate < np.arange(len(reads), dtype=np.int32)
    (size, sd), ahead = np.zeros((2, len(reads)), np.float32), np.zeros(len(reads), bool)
    for number in range(int(reads.library.max(initial=-1)) + 1):
        own, members = reads.library[first] == number, reads.library == number
        found = _kinds_of_pairs(sizes[own], kinds[own], target_lengths[positions.target[first[own]]], given)
        for i, (kind, library) in enumerate(sorted(found, key=lambda entry: -entry[1].insert_size)):
            if i:  # a pair is of the shorter kind if it lies so, or could across the ends that its reads face
                towards = np.where(
                    positions.reverse == bool(kind), target_lengths[positions.target] - positions.start, positions.stop
                )
                towards[positions.target < 0] = 0
                short = towards + towards[reads.mate] <= 2 * (library.insert_size + INSERT_SDS * library.insert_sd)
                short[first] = short[second] = kinds == kind
                members &= short
            size[members], sd[members] = library.insert_size, library.insert_sd
            earlier_ahead, later_ahead = list(MATE_AHEAD.values())[kind * bool(library.histogram)]
            ahead[members] = np.where(later[members], later_ahead, earlier_ahead)
        minor = [astuple(library)[:4] for _, library in found[1:]]
        libraries.append(Library(*astuple(found[0][1])[:5], *chain(*minor)))
    return Inserts(tuple(libraries), size, sd, ahead)


def gap_likelihood(spans: Floats, size: Floats, sd: Floats, gaps: Floats) -> Floats:
    """The log-likelihood of each candidate gap size, given the pairs that cross the gap.

    A pair's insert is its `span` on the two sides plus the gap. Only inserts that are longer than the gap can be seen
    to cross it, so the result corrects for that bias towards long ones.
    """
    deviations = (spans[:, None] + gaps - size[:, None]) / sd[:, None]
    steps = np.linspace(-5, 5, 41)
    density = np.exp(-(steps**2) / 2)
    room = np.maximum(size.mean() + sd.mean() * steps[:, None] - gaps - 2 * FOOTING, 0.5)
    return -np.minimum(deviations**2 / 2, 12).sum(axis=0) - len(spans) * np.log(density @ room)
