"""Sorts the files into long reads and the rest, and gives the input as read groups, each with its platform.

The pairs of -1 and -2 come first, then the files of long reads, then the other files. Only `pairing` pairs reads, and
it never sees long ones. Where reads are added to a dataset, its own come first within each of the three kinds.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from assembler.model.options.load import ReadOptions
from assembler.model.platforms import Platform
from assembler.model.recipe import Tier
from assembler.reads import platforms
from assembler.reads.files import InputPlan, ReadFile
from assembler.reads.names import count_leading_pairs
from assembler.reads.pairing import PairedRecords, Pairing, ReadGroup
from assembler.reads.records import RecordQueue, Records
from assembler.reads.stored import StoredReads
from assembler.reads.streams import TRACE_FORMATS

MAX_LOOK_AHEAD = 64_000_000  # bases searched for long reads where the head leaves it open, as in a file sorted by size
MIN_GROUP_READS = 50  # consecutive files of fewer long reads are pooled, since errors are measured for each group
MAX_HELD_FILES = 8  # large files of short reads kept open while the rest are sorted; any more are opened again


@dataclass(frozen=True)
class Lot:
    """Reads that are trimmed alike. With `pooled`, they continue the read group before them."""

    reads: ReadGroup
    platform: Platform
    tier: Tier
    pooled: bool = False
    few: bool = False  # as in StoredLot
    head_start: int = 0  # how many of its reads come before its head


class Grouping:
    """Decides each planned file's platform. `read` opens a file and yields its records."""

    def __init__(
        self, plan: InputPlan, options: ReadOptions, read: Callable[[ReadFile], Generator[Records, None, None]],
        stored: StoredReads | None = None,
    ) -> None:  # fmt: skip
        self.notes: list[str] = []
        self._plan, self._options, self._read, self._stored = plan, options, read, stored
        self._held: dict[int, Iterator[Records]] = {}  # the records of files that were begun, by the file's id
        self._libraries = 0
        self._pool: Platform | None = None  # the platform of the last lot of long reads, if it had few

    def lots(self) -> Iterator[Lot]:
        """Yield the input in order. Exhaust each lot's parts before asking for the next lot."""
        short: list[ReadFile] = []
        yield from self._stored_lots(Tier.LIBRARY)
        stored_libraries = self._libraries
        yield from self._paired(replace(self._plan, others=[]), Tier.LIBRARY)
        yield from self._stored_lots(Tier.LONG)
        yield from self._long(short)
        # One load would have paired and trimmed the last stored files together with the new ones.
        last = self._stored.lots(Tier.OTHER)[-1:] if self._stored and short else []
        again = self._stored.files(last[0]) if self._stored and last and last[0].files else []
        yield from self._stored_lots(Tier.OTHER, self._libraries - stored_libraries, but_last=bool(again))
        yield from self._paired(replace(self._plan, libraries=[], others=[*again, *short]), Tier.OTHER)
        given = self._options.platform
        if given and given.is_long and len(short) == len(self._plan.others):
            self.notes.append(f"--platform {given} was not used, since paired reads are never long")

    def _stored_lots(self, tier: Tier, added_libraries: int = 0, but_last: bool = False) -> Iterator[Lot]:
        """The lots of one tier of the dataset that reads are added to."""
        if self._stored is None:
            return
        for lot in self._stored.lots(tier)[: -1 if but_last else None]:
            group = self._stored.group(lot)
            group = replace(group, parts=(self._renumbered(part, added_libraries) for part in group.parts))
            yield Lot(group, lot.platform, tier, self._pooled(lot.platform, lot.few), lot.few, lot.head[0] - lot.first)

    def _pooled(self, platform: Platform, few: bool) -> bool:
        """Whether the next lot continues the read group before it."""
        before, self._pool = self._pool, platform if few else None
        return few and platform == before

    def _paired(self, plan: InputPlan, tier: Tier) -> Iterator[Lot]:
        """The groups of short and Sanger reads, with their libraries numbered on from those before."""
        given, before = self._options.platform, self._libraries
        pairing = Pairing(plan, self._options.interleaved, lambda f: self._held.pop(id(f), None) or self._read(f))
        for group in pairing.read_groups():
            platform = platforms.short_platform(group.head.records)
            if given and not given.is_long:
                platform = given
            elif group.platform_hint == Platform.ILLUMINA:
                platform = Platform.ILLUMINA
            yield Lot(replace(group, parts=(self._renumbered(part, before) for part in group.parts)), platform, tier)
        self.notes += pairing.notes

    def _renumbered(self, part: PairedRecords, before: int) -> PairedRecords:
        library = np.where(part.library < 0, part.library, part.library + np.int32(before))
        self._libraries = max(self._libraries, int(library.max(initial=-1)) + 1)
        return replace(part, library=library)

    def _long(self, short: list[ReadFile]) -> Iterator[Lot]:
        """A lot for each file of long reads. The other files are added to `short`."""
        large = 0
        for file in self._plan.others:
            opened = self._read(file)
            queue = RecordQueue(opened)
            head, is_small = queue.head(), queue.is_small()
            platform = self._long_platform(file, head)
            ahead: list[Records] = []
            if not (platform or is_small or self._options.platform or platforms.is_surely_short(head)):
                platform = _look_ahead(queue, ahead)
            if platform:
                few = is_small and len(head) < MIN_GROUP_READS
                group = ReadGroup(file.label, _single(ahead[-1] if ahead else head), map(_single, chain(ahead, queue)))
                yield Lot(group, platform, Tier.LONG, self._pooled(platform, few), few, sum(map(len, ahead[:-1])))
                continue
            short.append(file)
            large += not is_small
            if large > MAX_HELD_FILES and _can_restart(file):
                opened.close()
            else:
                self._held[id(file)] = chain(ahead, queue)

    def _long_platform(self, file: ReadFile, head: Records) -> Platform | None:
        """The file's platform if its reads are long: as given, as its header says, or as its head shows."""
        if not len(head):
            return None
        if given := self._options.platform:
            return given if given.is_long and not self._holds_mates(head) else None
        if any(source["format"] in TRACE_FORMATS for source in file.sources):
            return None
        hint = file.platform_hint and Platform(file.platform_hint)
        mislabelled = hint == Platform.ILLUMINA and platforms.are_long(head)  # pipelines often write it for anything
        if not hint or mislabelled:
            return platforms.long_platform(head)
        if hint == Platform.PACBIO and platforms.long_platform(head) == Platform.HIFI:  # PL:PACBIO stands for both
            return Platform.HIFI
        return hint if hint.is_long else None

    def _holds_mates(self, head: Records) -> bool:
        interleaved = self._options.interleaved and count_leading_pairs(head.part(0, min(len(head), 2)))
        return bool(interleaved or platforms.has_mate_names(head)) and not platforms.are_long(head)


def _can_restart(file: ReadFile) -> bool:
    """Whether a file that was begun can be read again, with nothing recorded of it twice."""
    return not (file.sources or file.tally.total()) and all(given.is_regular() for given in file.inputs)


def _look_ahead(queue: RecordQueue, taken: list[Records]) -> Platform | None:
    """Move records to `taken` until a head's worth is of long reads, and return their platform, if that comes soon."""
    bases = 0
    while bases < MAX_LOOK_AHEAD and len(head := queue.head()):
        queue.drop(len(head))
        taken.append(head)
        bases += len(head.letters.calls) + len(head.headers.calls)
        if platforms.are_long(head):
            return platforms.long_platform(head)
    return None


def _single(records: Records) -> PairedRecords:
    return PairedRecords(records, *np.full((2, len(records)), -1, np.int32))
