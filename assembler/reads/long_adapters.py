"""Finds adapters and barcodes at the ends of long reads, by aligning each kit's sequence to them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assembler.model.platforms import Platform
from assembler.model.sequences import Calls, Int32s, Int64s, Sequences
from assembler.reads.kits import KITS, LIGATION, SMRTBELL, Kit
from assembler.runtime.kernels import inner_kernel, kernel

# An alignment scores 1 for a matching base and 0 for a base of a barcode. It may begin anywhere in a kit's sequence,
# whose first bases are often lost or miscalled, but must reach the end, where the insert begins.
ERROR_COST = 2  # of a mismatch or a gap: about their log-odds at 15% errors
EDGE_BONUS = 5  # for beginning at the read's edge: that is one place to match by chance, where inside there are 100
LEADER = 80  # bases that may come before a kit's sequence: the motor's leader, and whatever was called for it
SURE_SCORE = 20  # under one random end in a million reaches it
LIKELY_SCORE = 12  # about one in a thousand does, so it is enough only for a kit that the reads commonly show
COMMON_SHARE = 0.05  # of the reads, with a sure match
MIN_LEAD = 6  # over the bare adapter, which most kits start with; an insert's first bases seldom add so much by chance
READS_SURVEYED = 1_000
LANES = 256  # reads aligned side by side, so that the compiler can vectorise across them; a row of cells stays in cache

_ANY = ord("N")
_PAST_END = 0  # stands for the bases that a short read lacks, and scores 0
_COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGT", b"TGCA"), np.uint8).copy()


@dataclass(frozen=True)
class LongAdapters:
    """The kits to look for in a file's reads, each with the score that a match needs."""

    needed: dict[Kit, int]

    @staticmethod
    def of(letters: Sequences, platform: Platform) -> LongAdapters:
        """The kits that these reads show, and the platform's plain adapter in any case."""
        shares = kit_shares(letters)
        plain = (LIGATION,) if platform == Platform.NANOPORE else SMRTBELL
        # Every nanopore kit has the plain adapter, which is all that a poor read may show of it.
        shares[LIGATION] = sum(share for kit, share in shares.items() if kit not in SMRTBELL and kit.both_ends)
        kits = [kit for kit in KITS if shares.get(kit) or kit in plain]
        return LongAdapters({kit: LIKELY_SCORE if shares.get(kit, 0) >= COMMON_SHARE else SURE_SCORE for kit in kits})

    def clear(self, letters: Sequences) -> tuple[Int32s, Int32s]:
        """The start and stop of what lies between each read's adapters."""
        start = self._cut(letters, far_end=False)
        return start, np.maximum(letters.lengths - self._cut(letters, far_end=True), start).astype(np.int32)

    def _cut(self, letters: Sequences, far_end: bool) -> Int32s:
        """The bases that the best match covers at one end of each read, or 0."""
        kits, reads = [kit for kit in self.needed if kit.both_ends or not far_end], np.arange(len(letters))
        scores, cuts = align_kits(letters, reads, kits, far_end)
        cuts[scores < np.array([[self.needed[kit]] for kit in kits])] = 0
        return cuts[np.where(cuts > 0, scores, 0).argmax(axis=0), reads]


def kit_shares(letters: Sequences) -> dict[Kit, float]:
    """The share of the reads that surely start with each kit's sequence, from a sample. Kits with none are left out."""
    reads = np.arange(0, len(letters), len(letters) // READS_SURVEYED + 1)
    scores, _ = align_kits(letters, reads, KITS, far_end=False)
    plain = KITS.index(LIGATION)
    best = np.where(scores.max(axis=0) >= scores[plain] + MIN_LEAD, scores.argmax(axis=0), plain)
    counts = Counter(best[scores.max(axis=0) >= SURE_SCORE].tolist())
    return {KITS[number]: count / len(reads) for number, count in counts.items()}


def align_kits(letters: Sequences, reads: Int64s, kits: Sequence[Kit], far_end: bool) -> tuple[Int32s, Int32s]:
    """The best score of each kit (a row) at one end of each read (a column), and how far from that end it reaches."""
    scores, cuts = np.zeros((2, len(kits), len(reads)), np.int32)
    patterns = Sequences.of(np.frombuffer(kit.letters, np.uint8) for kit in kits)
    first, size = letters.offsets[reads], letters.lengths[reads]
    _align_ends(letters.calls, first, size, far_end, _COMPLEMENT, patterns.calls, patterns.offsets, scores, cuts)
    return scores, np.minimum(cuts, size, dtype=np.int32)


@inner_kernel
def _next_cells(
    bases: Calls, letter: int, diagonal: NDArray[np.int8], left: NDArray[np.int8], above: NDArray[np.int8],
    cells: NDArray[np.int8],
) -> None:  # fmt: skip
    """One cell of the alignment table for each lane. Every step is cut to a byte, so that a vector holds many."""
    wanted = np.uint8(letter)
    gain, loss = np.int8(letter != _ANY), np.int8(-ERROR_COST * (letter != _ANY))
    for lane in range(len(cells)):
        step = gain if bases[lane] == wanted else loss
        step = np.int8(0) if bases[lane] == _PAST_END else step
        gap = np.int8(max(left[lane], above[lane]) - ERROR_COST)
        cells[lane] = max(max(np.int8(diagonal[lane] + step), gap), np.int8(0))


@kernel
def _align_ends(
    letters: Calls, first: Int64s, size: Int64s, far_end: bool, complement: Calls, patterns: Calls, bounds: Int64s,
    scores: Int32s, cuts: Int32s,
) -> None:  # fmt: skip
    longest = 0
    for kit in range(len(bounds) - 1):
        longest = max(longest, bounds[kit + 1] - bounds[kit])
    window = np.empty((longest + LEADER, LANES), np.uint8)
    table = np.empty((2, longest + 1, LANES), np.int8)
    for done in range(0, len(first), LANES):
        lanes = min(LANES, len(first) - done)
        window[:] = _PAST_END
        for lane in range(lanes):
            read = letters[first[done + lane] : first[done + lane] + size[done + lane]]
            for i in range(min(len(read), len(window))):
                window[i, lane] = complement[read[len(read) - 1 - i]] if far_end else read[i]
        for kit in range(len(bounds) - 1):
            pattern = patterns[bounds[kit] : bounds[kit + 1]]
            best, reach = scores[kit, done : done + lanes], cuts[kit, done : done + lanes]
            table[0], table[1] = EDGE_BONUS, 0
            for i in range(len(pattern) + LEADER):
                old, new = table[i & 1], table[~i & 1]
                new[0] = 0
                for j in range(len(pattern)):
                    _next_cells(window[i], pattern[j], old[j], old[j + 1], new[j], new[j + 1])
                last = new[len(pattern)]
                for lane in range(lanes):
                    if last[lane] > best[lane]:
                        best[lane], reach[lane] = last[lane], i + 1
