"""Mends a sequence with the tuples of accurate reads: each stretch that they lack becomes the nearest path of them."""

from __future__ import annotations

import numpy as np

from assembler.align.seeds import canonical_keys
from assembler.model.dataset import Tuples
from assembler.model.sequences import Calls, Flags, Int64s, bases_of
from assembler.runtime.kernels import kernel
from assembler.tuples.lookup import canonical_form

MAX_STRETCH = 1_000  # bases; a longer one is missing from the accurate reads
MAX_DIFFERENCE = 0.2  # between a stretch and its path; the noisiest single read is nearer than this
MAX_STEPS = 50_000  # of one search, which a microsatellite would not let end
MARGINS = 0, 8, 32  # tuples more on each side, since those beside a stretch may be of another copy of a repeat


@kernel
def nearest_path(bases: Calls, size: int, solid: Int64s, max_edits: int) -> Calls:
    """The path of solid tuples from the first tuple of `bases` to the last that differs least from them, or nothing.

    `solid` holds the smaller code of each tuple's two strands, ascending.
    """
    room, mask, goal = len(bases) + max_edits + 1, (1 << 2 * size) - 1, 0
    path, tried, codes = np.empty(room, np.uint8), np.zeros(room + 1, np.int64), np.zeros((room + 1, 2), np.int64)
    rows, best = np.empty((room + 1, len(bases) + 1), np.int32), bases[:0].copy()
    for i in range(size):
        path[i], goal = bases[i], goal << 2 | bases[len(bases) - size + i]
        codes[size, 0], codes[size, 1] = codes[size, 0] << 2 | bases[i], codes[size, 1] | (bases[i] ^ 3) << 2 * i
    for i in range(size, len(bases) + 1):
        rows[size, i] = i - size
    at, steps = size, 0
    while at >= size and steps < MAX_STEPS:
        if tried[at] == 4 or at == room:
            at -= 1
            continue
        # The sequence's own base is tried first, so that a near path soon bounds the search.
        base = (bases[min(at, len(bases) - 1)] + tried[at]) & 3
        tried[at] += 1
        forward, reverse = (codes[at, 0] << 2 | base) & mask, codes[at, 1] >> 2 | (base ^ 3) << 2 * size - 2
        if solid[min(np.searchsorted(solid, min(forward, reverse)), len(solid) - 1)] != min(forward, reverse):
            continue
        fewest = rows[at + 1, size] = rows[at, size] + 1
        for i in range(size, len(bases)):
            rows[at + 1, i + 1] = min(rows[at, i] + (bases[i] != base), rows[at, i + 1] + 1, rows[at + 1, i] + 1)
            fewest = min(fewest, rows[at + 1, i + 1])
        path[at], steps = base, steps + 1
        if forward == goal and rows[at + 1, -1] <= max_edits:
            best, max_edits = path[: at + 1].copy(), rows[at + 1, -1] - 1
        if fewest <= max_edits:
            at += 1
            tried[at], codes[at, 0], codes[at, 1] = 0, forward, reverse
    return best


class Mender:
    """Holds the solid tuples."""

    def __init__(self, tuples: Tuples, min_multiplicity: int) -> None:
        self.size = tuples.size
        self.solid = np.sort(canonical_form(tuples.keys[tuples.multiplicity >= min_multiplicity], self.size) >> 1)

    def held(self, calls: Calls) -> Flags:
        """Whether each tuple of a sequence is solid."""
        keys = np.empty(len(calls) + 1, np.int64)
        keys = keys[: canonical_keys(calls, self.size, keys)] >> 1
        return np.append(self.solid, -1)[np.searchsorted(self.solid, keys)] == keys

    def replacements(self, calls: Calls) -> list[tuple[int, int, Calls]]:
        """(start, stop, better bases) for each stretch that can be mended, in order and apart."""
        bases, found, done = bases_of(calls), [], 0
        held = np.flatnonzero(self.held(calls))
        for gap in np.flatnonzero(np.diff(held) > 1).tolist():
            for margin in MARGINS if held[gap] >= done else ():
                start, last = max(held[max(gap - margin, 0)], done), held[min(gap + 1 + margin, len(held) - 1)]
                if last - start > MAX_STRETCH:
                    break
                edits = 2 + int(MAX_DIFFERENCE * (last - start))
                if len(path := nearest_path(bases[start : last + self.size], self.size, self.solid, edits)):
                    found.append((int(start), int(last), path[: -self.size]))
                    done = last
                    break
        return found
