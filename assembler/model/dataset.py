"""The result of a load: reads, tuples (k-mers) and estimates. Positions count from 0, and stops are exclusive."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assembler.model.platforms import Platform as Platform
from assembler.model.sequences import Flags, Int32s, Int64s, Sequences, offsets_of
from assembler.model.trace import Trace
from assembler.runtime.memory import spilled


class ReadGroup(NamedTuple):
    """Consecutive reads from one file, library or pool of small files."""

    name: str
    first: int  # the dataset's index of its first read
    platform: Platform | None = None  # None in a dataset stored by a release that did not record it


def has_long_reads(groups: tuple[ReadGroup, ...]) -> bool:
    return any(group.platform and group.platform.is_long for group in groups)


def made_by(groups: tuple[ReadGroup, ...], reads: int, platforms: Collection[Platform]) -> Flags:
    """For each of so many reads, whether its group is of one of the platforms."""
    sizes = np.diff([*(group.first for group in groups), reads])
    return np.repeat(np.array([group.platform in platforms for group in groups], bool), sizes)


@dataclass(frozen=True)
class ReadBatch:
    """Consecutive reads as the files gave them. Read r of the dataset is fragment 2r."""

    first: int  # the dataset's index of the first read here
    names: NDArray[np.uint8]  # UTF-8 with no NUL, back to back
    name_offsets: Int64s
    letters: NDArray[np.uint8]  # untrimmed upper-case IUPAC text, back to back
    qualities: NDArray[np.uint8]  # Phred+33 text beside `letters`; empty if these reads have none
    offsets: Int64s
    clear_start: Int32s  # the range that trimming kept
    clear_stop: Int32s
    mate: Int32s  # as in Reads
    library: Int32s
    shared: Int32s
    traces: Mapping[int, Trace] = field(default_factory=dict, kw_only=True)  # by the read's index in the batch


@dataclass(frozen=True)
class Reads:
    """The clear (trimmed) ranges of all reads, and how they pair."""

    sequences: Sequences
    mate: Int32s  # the dataset's index of the other read of the pair, or -1
    library: Int32s  # from 0 for a paired read, or -1
    shared: Int32s  # on the later read of a pair, how many of its last bases overlap its mate
    long: bool = False  # whether they are all long reads, which are aligned in pieces
    trimmed: Int32s | None = None  # each fragment's bases before its clear range; None unless just read from files

    def __len__(self) -> int:
        return len(self.sequences)

    def only(self, kept: Flags) -> Reads:
        """The flagged reads, renumbered. A read whose mate is dropped becomes unpaired."""
        paired = (kept[self.mate] & (self.mate >= 0))[kept]
        mate = np.where(paired, np.cumsum(kept, dtype=np.int32)[self.mate[kept]] - 1, -1)
        library = np.where(paired, self.library[kept], -1)
        return Reads(self.sequences.only(kept), mate, library, self.shared[kept] * paired, self.long)

    def without(self, fragment_ids: tuple[int, ...]) -> Reads:
        """As `emptied`, for the reads of these fragments."""
        return self.emptied(np.isin(np.arange(len(self)), np.array(fragment_ids) >> 1)) if fragment_ids else self

    def emptied(self, dropped: Flags) -> Reads:
        """The reads with their numbers kept, and no bases in the flagged ones."""
        sequences = Sequences(self.sequences.only(~dropped).calls, offsets_of(self.sequences.lengths * ~dropped))
        return replace(self, sequences=sequences, shared=self.shared * ~dropped)


@dataclass(frozen=True)
class Runs:
    """Where reads hold stored tuples, in stretches of consecutive ids, ordered by read and position.

    Read r has runs `offsets[r]:offsets[r + 1]`. From `position` in its clear range, a run holds `length`
    tuples: ids t, t + 2, ... for an even `tuple_id` t, and t, t - 2, ... for an odd one. A tuple's fragments,
    predecessors and successors all follow from the runs.
    """

    offsets: Int64s
    position: Int32s
    tuple_id: Int32s
    length: Int32s

    def emptied(self, dropped: Flags) -> Runs:
        """The runs without those of the flagged reads."""
        counts = np.diff(self.offsets)
        held = np.repeat(~dropped, counts)
        return Runs(offsets_of(counts * ~dropped), self.position[held], self.tuple_id[held], self.length[held])


@dataclass(frozen=True)
class Links:
    """The edges between tuples, each on one strand only. A link's weight is the number of fragments that show it."""

    onward: Int32s  # for each row of Tuples, the weight of the link to the next row, or 0
    jumps: Int64s  # the other links, as `id << 32 | id`, ascending
    weight: Int64s  # of each jump
    cut: Int64s  # tuple ids that fragments leave by a link missing from the store


@dataclass(frozen=True)
class Tuples:
    """Stored tuples in the order first seen. Row i is tuple 2i, and 2i + 1 is its reverse complement."""

    size: int
    keys: Int64s  # two bits a base, the first base highest, on the strand first seen
    multiplicity: Int32s  # occurrences on either strand
    runs: Runs
    links: Links

    def spilled(self) -> Tuples:
        """The same tuples, with their large arrays in mapped files."""
        runs, links = Runs(*map(spilled, vars(self.runs).values())), Links(*map(spilled, vars(self.links).values()))
        return Tuples(self.size, spilled(self.keys), spilled(self.multiplicity), runs, links)


@dataclass(frozen=True)
class Estimates:
    """The sample's parameters, estimated from the reads unless the user gave them."""

    tuple_size: int
    min_multiplicity: int  # a tuple is solid from here up
    coverage: float  # read depth
    error_rate: float  # for each base
    genome_size: int
    given: tuple[str, ...] = ()  # the fields above that the user set


@dataclass(frozen=True)
class Dataset:
    """The whole input of a traversal or a layout."""

    reads: Reads
    tuples: Tuples
    estimates: Estimates
    groups: tuple[ReadGroup, ...] = (ReadGroup("all reads", 0),)  # in the order of their reads
