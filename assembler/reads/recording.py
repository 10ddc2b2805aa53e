"""Notes down a load's Recipe while its reads go by."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assembler.model.recipe import Recipe, StoredLot
from assembler.model.sequences import Sequences
from assembler.reads.grouping import Lot
from assembler.reads.pairing import PairedRecords


class RecipeWriter:
    """Call `add` with each part of each lot, in the dataset's order."""

    def __init__(self) -> None:
        self._lots: list[StoredLot] = []
        self._last: Lot | None = None
        self._paired = False  # whether the last lot has pairs
        self._ungraded: list[int] = []
        self._headers: Sequences | None = None

    def add(self, lot: Lot, part: PairedRecords, first: int) -> None:
        """Record a batch that begins with the dataset's read `first`."""
        group, records = lot.reads, part.records
        if not len(records):
            return
        continued = lot is self._last
        start, stop = self._lots.pop().first if continued else first, first + len(records)
        self._last, self._paired = lot, (continued and self._paired) or bool((part.mate >= 0).any())
        head = start + lot.head_start, start + lot.head_start + len(group.head.mate)
        files = group.files
        if not group.in_pool:  # a file with no pairs may yet prove to hold the first mates of a later one
            files = tuple((path, stop - start) for path, _ in files if not self._paired)
        self._lots.append(
            StoredLot(group.label, lot.tier, lot.platform, start, stop, head, lot.few, files, group.in_pool)
        )
        changes = np.diff(records.graded, prepend=len(self._ungraded) % 2 == 0)
        self._ungraded += (first + np.flatnonzero(changes)).tolist()
        says_more = group.in_pool and len(records.headers.calls) > records.name_sizes.sum()
        self._headers = records.headers if says_more else None

    def recipe(self, vectors: Sequence[bytes], notes: Sequence[str]) -> Recipe:
        letters = tuple(vector.decode() for vector in vectors)
        return Recipe(tuple(self._lots), letters, tuple(self._ungraded), self._headers, tuple(notes))
