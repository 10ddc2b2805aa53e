"""What the words that recur between reads show of their platform, where names and qualities show nothing."""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import Int64s, Sequences
from assembler.reads.letters import word_keys

ACCURACY_WORD = 21  # too long to recur by chance
SAMPLED_START = b"GAC"  # only words that start so are compared, which picks the same ones in every read
MIN_DEPTH_SHARE = 0.1  # of a read's depth; a rarer word is an error, since in a deep sample errors recur too

END_WORD = 10  # a third of them are right even at 10% errors
END_SLACK = 8  # bases by which reads of one molecule differ at an end, after a basecaller's trimming
INSIDE = 50  # bases from an end, where words show how often they recur by depth alone
READS_SAMPLED = 2_000
MIN_SHARING = 4  # reads that end where another starts, and how many times commoner that is than passing there
AMPLICON_SHARE = 0.2  # of the reads start where others end
MIN_AMPLICON_READS = 10  # that do; a PCR product is read only a few times by Sanger's method
SAME_LENGTH_SHARE = 0.6  # of an amplicon's reads have one length, unless indels are common


def recurring_share(letters: Sequences) -> float:
    """The share of its words that the median read has in common with many others, among reads that have any."""
    calls = letters.calls
    room = max(len(calls) - ACCURACY_WORD, 0)
    places = np.flatnonzero(np.logical_and.reduce([calls[i : i + room] == x for i, x in enumerate(SAMPLED_START)]))
    keys = word_keys(calls[places[:, None] + np.arange(ACCURACY_WORD)], ACCURACY_WORD).ravel()
    read = np.searchsorted(letters.offsets, places, "right")
    seen, words = _occurrences(keys, keys), np.bincount(read)
    depth = np.bincount(read, seen)[read] / words[read]
    shared = np.bincount(read, seen > np.maximum(MIN_DEPTH_SHARE * depth, 1))
    return float(np.median(shared[shared > 0] / words[shared > 0])) if shared.any() else 0.0


def are_noisy_amplicons(letters: Sequences) -> bool:
    """Whether the reads are whole molecules, read on both strands, whose lengths differ by indels.

    A Sanger read has noise or a trimmed end where the read of the other strand starts, and merged pairs have no indels.
    """
    reads = np.flatnonzero(letters.lengths > 2 * INSIDE)
    reads = reads[:: len(reads) // READS_SAMPLED + 1]
    starts = word_keys(letters.calls[letters.offsets[reads, None] + END_SLACK + np.arange(END_WORD)], END_WORD).ravel()
    backwards = letters.offsets[reads + 1, None] - 1 - np.arange(2 * END_SLACK + END_WORD)
    complement = int("10" * END_WORD, 2)  # of a key: `word_keys` codes A and T, and C and G, two apart
    at_end, inside = (
        _occurrences(starts, word_keys(letters.calls[backwards - away], END_WORD).ravel() ^ complement)
        for away in (0, INSIDE)
    )
    whole = at_end >= MIN_SHARING * np.maximum(inside, 1)
    if whole.sum() < max(AMPLICON_SHARE * len(reads), MIN_AMPLICON_READS):
        return False
    starts = starts[whole]
    with_length = starts << 32 | letters.lengths[reads[whole]]
    return bool(np.median(_occurrences(with_length, with_length) / _occurrences(starts, starts)) < SAME_LENGTH_SHARE)


def _occurrences(keys: Int64s, among: Int64s) -> Int64s:
    among = np.sort(among)
    return np.searchsorted(among, keys, "right") - np.searchsorted(among, keys)
