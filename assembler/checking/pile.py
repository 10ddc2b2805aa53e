"""The reads that lie on one contig, and the way from a place on the contig to a place in each read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assembler.model.assembly import CLIP, DELETION, INSERTION, Assembly, Layers
from assembler.model.dataset import Platform, ReadGroup, Reads
from assembler.model.sequences import Calls, Int32s, Int64s, reverse_complement
from assembler.model.statistics import folded_depth
from assembler.restoration.placement import DRAFT_ERRORS, MIN_DIFFERENCE
from assembler.runtime.kernels import kernel


@dataclass(frozen=True)
class Sample:
    """A run's assembly, with the clear ranges of the reads that it was made of."""

    assembly: Assembly
    reads: Reads
    groups: tuple[ReadGroup, ...]
    threads: int = 1

    @property
    def difference(self) -> float:
        """The rate at which a read may differ from the sequence that it is of."""
        profile = self.assembly.profile
        return max(DRAFT_ERRORS * profile.divergence if profile else 0, MIN_DIFFERENCE)

    def by_platform(self, values: Mapping[Platform, int], reads: np.ndarray) -> Int64s:
        """For each of these reads, the value of its platform."""
        of_group = np.array([values[group.platform or Platform.ILLUMINA] for group in self.groups])
        return of_group[np.searchsorted([group.first for group in self.groups], reads, "right") - 1]


@kernel
def _read_offsets(cigar: Int32s, cigar_offsets: Int64s, rows: Int64s, distances: Int64s) -> Int64s:
    """For each row, its fragment's base at that distance along the contig from its start, or the next if deleted."""
    offsets = np.zeros(len(rows), np.int64)
    for i in range(len(rows)):
        left = distances[i]
        for element in cigar[cigar_offsets[rows[i]] : cigar_offsets[rows[i] + 1]]:
            kind, size = element & 15, element >> 4
            if kind in (CLIP, INSERTION):
                offsets[i] += size
                continue
            offsets[i] += min(size, left) * (kind != DELETION)
            left -= size
            if left < 0:
                break
    return offsets


class Pile:
    def __init__(self, sample: Sample, contig: int) -> None:
        self.sample, self.contig = sample, contig
        self.layers: Layers = sample.assembly.layers
        self.length, self.circular = len(sample.assembly.sequences[contig]), sample.assembly.contigs[contig].circular
        self.rows = slice(*np.searchsorted(self.layers.contig, np.array([contig, contig + 1], np.int32)).tolist())
        self.start, self.stop = (
            self.layers.start[self.rows].astype(np.int64),
            self.layers.stop[self.rows].astype(np.int64),
        )

    @cached_property
    def longest(self) -> int:
        return int((self.stop - self.start).max(initial=0))

    def depth(self, chosen: np.ndarray | slice = slice(None)) -> Int64s:
        """How many of the chosen rows cover each base."""
        return folded_depth(self.start[chosen], self.stop[chosen], self.length)

    def covering(self, start: int, stop: int) -> tuple[Int64s, Int64s]:
        """The rows of the layers that cover a whole range, and how far from the start of each the range begins."""
        rows, distances = [], []
        first = start % self.length if self.circular else start
        for at in range(first, self.length + self.longest, self.length) if self.circular else [first]:
            low, high = np.searchsorted(self.start, [at - self.longest, at + 1])
            found = low + np.flatnonzero(self.stop[low:high] >= at + stop - start)
            rows.append(found + self.rows.start)
            distances.append(at - self.start[found])
        return np.concatenate(rows), np.concatenate(distances)

    def offsets_at(self, position: int) -> tuple[Int64s, Int64s]:
        """The rows that cover a base, and which base of each fragment lies there."""
        rows, distances = self.covering(position, position + 1)
        return rows, _read_offsets(self.layers.cigar, self.layers.cigar_offsets, rows, distances)

    def sizes_across(self, start: int, stop: int) -> tuple[Int64s, Int64s]:
        """The rows that cover a whole range, and how many bases each fragment has there."""
        rows, distances = self.covering(start, stop + 1)
        cigars = self.layers.cigar, self.layers.cigar_offsets
        return rows, _read_offsets(*cigars, rows, distances + stop - start) - _read_offsets(*cigars, rows, distances)

    def onward(self, row: int, offset: int, size: int, rightwards: bool) -> Calls:
        """Up to `size` bases of a row's fragment from the boundary `offset`. Leftwards, on the other strand."""
        fragment = int(self.layers.fragment_id[row])
        read = self.sample.reads.sequences[fragment >> 1]
        at = len(read) - offset if fragment & 1 else offset
        return read[at : at + size] if rightwards != fragment & 1 else reverse_complement(read[max(at - size, 0) : at])
