"""Error correction of fragments (reads): each is replaced by the consensus of the reads that overlap it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from assembler.align.mapping import MIN_OVERLAP, Alignments, Overlapper, reaches_ends
from assembler.model.sequences import BATCH_CALLS, Flags, Floats, Int64s, Sequences
from assembler.restoration.consensus import vote_reads
from assembler.runtime.threads import in_threads
from assembler.tuples.spectrum import typical_length

END_SLACK = 20  # bases at a read's end that may fail to align, as errors gather there
SETTLED = 0.001  # a further round gains nothing once overlaps differ by less than this
MAX_ROUNDS = 3
DEVIATIONS = 3.5  # an overlap with more edits than this above the usual is between copies of a repeat
SAMPLED_BATCHES = 8  # a million bases, whose overlaps give the rate of differences to within a hundredth of itself

_CHANCE_OF_CALL = 10 ** (np.arange(256) // 4 / -10)  # 1 for an N, whose quality is 0


def _error_chances(reads: Sequences) -> Floats:
    """The mean chance that a call of each read is wrong, by its qualities."""
    sums = []
    for first, last in reads.batches(BATCH_CALLS):  # the chances of all calls would take 24 times the reads' memory
        edges = reads.offsets[first : last + 1]
        running = np.append(0, np.cumsum(_CHANCE_OF_CALL[reads.calls[edges[0] : edges[-1]]]))
        sums.append(np.diff(running[edges - edges[0]]))
    return np.concatenate(sums) / np.maximum(reads.lengths, 1)


def _sound(found: Alignments, lengths: Int64s) -> Flags:
    """Flags the overlaps that reach the reads' ends."""
    sound = reaches_ends(found, lengths, lengths, END_SLACK)
    # A read with a junk tail reaches no end with anyone; it still deserves a vote on the rest.
    target = found.target - (found.target[0] if len(found) else 0)  # a batch has few of all the reads
    sound |= np.bincount(target, sound)[target] < 2
    return sound


def _usual_difference(sample: Iterable[Alignments], lengths: Int64s) -> float:
    """The rate of differences in the overlaps that errors alone explain."""
    parts = [np.stack([found.edits, found.stop - found.start])[:, _sound(found, lengths)] for found in sample]
    edits, aligned = np.concatenate(parts, axis=1)
    if not len(edits):
        return 0.0
    usual = edits / aligned <= 2 * np.median(edits / aligned) + 1 / aligned
    return float(edits[usual].sum() / aligned[usual].sum())


def _voted(reads: Sequences, overlapper: Overlapper, threads: int) -> tuple[Sequences, float]:
    """The reads after one round, and the usual rate of differences before it.

    Each batch is voted as soon as it is overlapped: all the overlaps would take fifty times the reads' memory.
    """
    lengths, poor = reads.lengths, _error_chances(reads)
    # Poor calls excuse edits: real reads differ from one to the next far more than chance would have it.
    excess = np.maximum(poor - np.median(poor), 0)
    spaced = overlapper.batches[:: math.ceil(len(overlapper.batches) / SAMPLED_BATCHES)]
    sample = dict(zip(spaced, in_threads(overlapper.overlaps, spaced, threads), strict=True))
    difference = _usual_difference(sample.values(), lengths)

    def vote(batch: tuple[int, int]) -> tuple[Sequences, bool]:
        found = sample.pop(batch) if batch in sample else overlapper.overlaps(batch)
        expected = (difference + excess[found.target] + excess[found.fragment >> 1]) * (found.stop - found.start)
        true = found.take(_sound(found, lengths) & (found.edits <= expected + DEVIATIONS * np.sqrt(expected) + 2))
        return vote_reads(reads, batch, true, difference / 2), bool(true.edits.any())

    parts, edited = zip(*in_threads(vote, overlapper.batches, threads), strict=True)
    return Sequences.joined(list(parts)) if any(edited) else reads, difference


def restore_fragments(reads: Sequences, error_rate: float, threads: int) -> Sequences:
    """The corrected reads, after up to MAX_ROUNDS of overlapping and voting."""
    shortest = min(MIN_OVERLAP, typical_length(reads.lengths) // 2)
    for _ in range(MAX_ROUNDS):
        reads, difference = _voted(reads, Overlapper(reads, error_rate, shortest), threads)
        # A vote leaves about the square of the differences, times the share of thin places.
        error_rate = difference / 4
        if difference**2 < SETTLED:
            break
    return reads
