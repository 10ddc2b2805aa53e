"""Finds where long reads match, as chains of shared seeds, with no alignment of the bases between the seeds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assembler.align.seeds import MIN_SEED, SeedIndex, bucket_of, build_index, list_seeds
from assembler.model.sequences import BATCH_CALLS, Calls, Int32s, Int64s, Sequences
from assembler.runtime.kernels import hot_kernel, int64, kernel, prefetch
from assembler.runtime.threads import in_threads

MAX_SEED = 21  # a longer seed is no more unique, and more often broken
INTACT_SEEDS = 0.3  # the share of seeds that errors should spare, where the size is free to choose
DENSE_INDEX = 1 << 20  # seeds; up to here, thinning them saves no time worth having
MAX_SPACING = 40  # bases between shared seeds that thinning may add
MAX_THINNING = 32
MAX_HITS = 400  # of one seed: ten times the depth of a layout, which only a microsatellite reaches
SEEDLESS = 4  # times the thinning: a longer way to the next usable seed counts as this long
MIN_SEEDS = 3  # in a chain; two in line are common by chance
MIN_SCORE = 40  # matching bases of a chain, less its costs; chance gives a noisy read's short seeds less
GAP_SPACINGS = 15  # the longest stretch of a chain with no seed, in usual spacings: errors come in bursts
MIN_GAP, MAX_GAP = 400, 3_000  # bases; the bounds of that stretch
SLACK_SPACINGS = 4  # how far short of a match's end its chain may stop
MIN_SLACK, MAX_SLACK = 60, 1_000
MIN_SHIFT = 30  # bases; a longer indel between accurate reads is a difference in structure, and ends a chain
SHIFT_COST = 4  # shifted bases that cancel one matching base
LOOKBACK = 24  # seeds in line that are tried as the one before,
MAX_LOOKBACK = 500  # among so many in all, which only a short repeat puts within a gap
PERIODS = 4, 5, 6  # every unit of up to six bases comes again at one of these
JUNK_IDENTITY = 0.6  # of a read with itself one period on; DNA gives under a half, and a stuck pore far more
JUNK_SAMPLE = 500  # bases of a read that are looked at

# The columns of a chain, and of a seed in it. On the reverse strand, places on the other sequence are negated.
OTHER, FIRST, LAST = range(3)
# REACH is the own place without the stretches that have no seed to offer, such as a minisatellite.
OWN_AT, OTHER_AT, SCORE, REACH = range(4)


class ChainRules(NamedTuple):
    """What makes a chain between sequences that differ at a known rate."""

    size: int  # of a seed
    thinning: int
    spacing: int  # the usual distance between the seeds of a true match
    max_gap: int
    slack: int
    shift: int  # two neighbouring seeds may lie this far off one diagonal,
    drift: float  # and this much further for each base between them

    @staticmethod
    def of(difference: float, bases: int) -> ChainRules:
        """The rules for an index of this many bases."""
        difference = max(difference, 1e-3)
        shortest = max(MIN_SEED, math.ceil(math.log(bases + 1, 4)) + 1)
        size = int(np.clip(math.log(INTACT_SEEDS) / math.log1p(-difference), shortest, MAX_SEED))
        intact, thinning = (1 - difference) ** size, 1
        while 2 * thinning <= min(MAX_THINNING, MAX_SPACING * intact, max(bases / DENSE_INDEX, 8 * intact)):
            thinning *= 2
        # Seeds survive in runs, and so the gaps between them are those of the errors that are close together.
        spacing = round((thinning + (1 - intact) ** 2 / difference) / intact)
        return ChainRules(
            size,
            thinning,
            spacing,
            int(np.clip(GAP_SPACINGS * spacing, MIN_GAP, MAX_GAP)),
            int(np.clip(SLACK_SPACINGS * spacing, MIN_SLACK, MAX_SLACK)),
            round(MIN_SHIFT * (1 + 10 * difference)),
            0.03 + difference / 2,
        )


@hot_kernel
def is_junk(calls: Calls) -> bool:
    """Whether a read mostly repeats a short unit. It would match every microsatellite in countless ways."""
    stop = len(calls) - PERIODS[-1]
    step = max(stop // JUNK_SAMPLE, 0) + 1
    for period in PERIODS:
        alike = 0
        for i in range(0, stop, step):
            alike += (calls[i] ^ calls[i + period]) & 3 == 0
        if alike * step > JUNK_IDENTITY * stop:
            return True
    return False


@kernel
def _shared_seeds(calls: Calls, index: SeedIndex, own: int, counts: Int32s) -> tuple[Int32s, Int32s]:
    """The seeds shared with each strand of each indexed sequence: a row for each such group, and one for each seed.

    If `calls` is indexed sequence `own`, each pair is found once: the sequences before it are left out, and so are its
    own earlier places and its own reverse strand. `counts` has a zero for each strand, and is left so.
    """
    keys, positions = np.empty(len(calls) + 1, np.int64), np.empty(len(calls) + 1, np.int32)
    seeds, room = list_seeds(calls, index.size, index.skip_mask, int64(1), keys, positions), 0
    for seed in range(seeds):
        prefetch(index.bucket_offsets, bucket_of(keys[min(seed + 16, seeds - 1)], index.bucket_offsets))
        bucket = bucket_of(keys[seed], index.bucket_offsets)
        room += min(index.bucket_offsets[bucket + 1] - index.bucket_offsets[bucket], MAX_HITS)
    hits, groups = np.empty((room, 4), np.int32), np.empty((min(room, len(counts)), 3), np.int32)
    count = others = reach = previous = 0
    for seed in range(seeds):
        prefetch(
            index.entries,
            2 * int64(index.bucket_offsets[bucket_of(keys[min(seed + 8, seeds - 1)], index.bucket_offsets)]),
        )
        bucket = bucket_of(keys[seed], index.bucket_offsets)
        first, last = index.bucket_offsets[bucket], index.bucket_offsets[bucket + 1]
        if last - first > MAX_HITS:
            continue
        reach, previous = reach + min(positions[seed] - previous, SEEDLESS * (index.skip_mask + 1)), positions[seed]
        for entry in range(first, last):
            strand = index.entries[entry, 0] ^ keys[seed]
            other, at = index.entries[entry, 1] >> 32, index.entries[entry, 1] & 0xFFFFFFFF
            if strand > 1 or other < own or (other == own and (strand or at <= positions[seed])):
                continue
            hits[count, 0], hits[count, 1], hits[count, 2] = 2 * other + strand, positions[seed], -at if strand else at
            hits[count, REACH] = reach
            if not counts[2 * other + strand]:
                groups[others, OTHER] = 2 * other + strand
                others += 1
            counts[2 * other + strand] += 1
            count += 1
    return groups[:others], _grouped(hits[:count], groups[:others], counts, np.empty((count, 4), np.int32))


@kernel
def _grouped(hits: Int32s, groups: Int32s, counts: Int32s, seeds: Int32s) -> Int32s:
    """Counting-sort the hits into `seeds`, give each group its range, and clear `counts`."""
    at = 0
    for group in range(len(groups)):
        groups[group, FIRST], groups[group, LAST] = at, at + counts[groups[group, OTHER]]
        counts[groups[group, OTHER]], at = at, groups[group, LAST]
    for hit in range(len(hits)):
        at = counts[hits[hit, 0]]
        seeds[at, OWN_AT], seeds[at, OTHER_AT], seeds[at, REACH] = hits[hit, 1], hits[hit, 2], hits[hit, REACH]
        counts[hits[hit, 0]] += 1
    for group in range(len(groups)):
        counts[groups[group, OTHER]] = 0
    return seeds


@hot_kernel
def link_seeds(seeds: Int32s, first: int, last: int, rules: ChainRules, before: Int32s) -> None:
    """Give each seed of one group the score of the best chain that ends at it, and the seed before it there, or -1.

    A chain scores the bases in its seeds, less the cost of its shifts and gaps.
    """
    for i in range(first, last):
        best, parent, tried = rules.size, -1, 0
        for j in range(i - 1, max(first, i - MAX_LOOKBACK) - 1, -1):
            own, other = seeds[i, OWN_AT] - seeds[j, OWN_AT], seeds[i, OTHER_AT] - seeds[j, OTHER_AT]
            unshared = seeds[i, REACH] - seeds[j, REACH]
            if unshared > rules.max_gap or tried == LOOKBACK:
                break
            gap, shift = min(own, other), abs(own - other)
            if gap <= 0 or shift > rules.shift + rules.drift * gap:
                continue
            # A lone seed far beyond a chain's end may be chance, and must not lengthen it.
            cost = (shift + SHIFT_COST - 1) // SHIFT_COST + unshared * rules.size // (2 * rules.slack)
            score = seeds[j, SCORE] + min(gap, rules.size) - cost
            if score > best:
                best, parent = score, j
            # The nearest seed on one diagonal has already weighed all those before it.
            tried = LOOKBACK if shift <= 1 and before[j] >= 0 else tried + 1
        seeds[i, SCORE], before[i] = best, parent


@hot_kernel
def _follow(
    seeds: Int32s, group: Int32s, before: Int32s, best: Int32s, heir: Int32s, size: int, chains: Int32s, count: int,
    out: Int32s,
) -> int:  # fmt: skip
    """Append the group's chains to the first `count` of `chains`, and their seeds to `out`. Returns the total.

    Where chains fork, the seeds that they share go to the better one.
    """
    for i in range(group[FIRST], group[LAST]):
        best[i], heir[i] = seeds[i, SCORE], -1
    for i in range(group[LAST] - 1, group[FIRST] - 1, -1):
        if before[i] >= 0 and best[i] > best[before[i]]:
            best[before[i]], heir[before[i]] = best[i], i
    for i in range(group[FIRST], group[LAST]):
        if heir[i] < 0 or (before[i] >= 0 and heir[before[i]] == i):
            continue
        first = at = chains[count - 1, LAST] if count else 0
        seed = int64(i)
        while seed >= 0:
            for column in range(3):
                out[at, column] = seeds[seed, column]
            seed, at = heir[seed], at + 1
        if at - first >= MIN_SEEDS and out[at - 1, SCORE] - out[first, SCORE] + size >= MIN_SCORE:
            chains[count, OTHER], chains[count, FIRST], chains[count, LAST] = group[OTHER], first, at
            count += 1
    return count


@kernel
def chain_seeds(calls: Calls, index: SeedIndex, rules: ChainRules, own: int, counts: Int32s) -> tuple[Int32s, Int32s]:
    """The chains of one sequence, and their seeds. See `_shared_seeds` for `own`, which may be -1, and `counts`."""
    groups, seeds = _shared_seeds(calls[: 0 if is_junk(calls) else len(calls)], index, own, counts)
    work, out = np.empty((3, len(seeds)), np.int32), np.empty((len(seeds), 3), np.int32)
    chains, count = np.empty((len(seeds) // MIN_SEEDS, 3), np.int32), int64(0)
    for group in groups:
        if group[LAST] - group[FIRST] >= MIN_SEEDS:
            link_seeds(seeds, int64(group[FIRST]), int64(group[LAST]), rules, work[0])
            count = _follow(seeds, group, work[0], work[1], work[2], rules.size, chains, count, out)
    return chains[:count], out


@dataclass(frozen=True)
class Matches:
    """Stretches of sequences that match another. Both ends of a stretch are exact matches of a seed.

    `other` is 2 * sequence, plus 1 for its reverse strand, and its places count along that strand.
    """

    own: Int64s
    start: Int64s
    stop: Int64s
    other: Int64s
    other_start: Int64s
    other_stop: Int64s

    def __len__(self) -> int:
        return len(self.own)

    def take(self, chosen: np.ndarray) -> Matches:
        """The matches that an array of indexes or flags picks."""
        return Matches(*(column[chosen] for column in vars(self).values()))

    def from_both_sides(self, lengths: Int64s) -> Matches:
        """Matches within one set of sequences, each also as the other sequence sees it, ordered by `own`."""
        reverse, other = self.other & 1, self.other >> 1

        def turned(start: Int64s, stop: Int64s, length: Int64s) -> tuple[Int64s, Int64s]:
            return np.where(reverse, length - stop, start), np.where(reverse, length - start, stop)

        mirror = (
            *(other, *turned(self.other_start, self.other_stop, lengths[other])),
            *(2 * self.own + reverse, *turned(self.start, self.stop, lengths[self.own])),
        )
        both = Matches(*map(np.append, vars(self).values(), mirror))
        return both.take(np.argsort(both.own, kind="stable"))


@kernel
def _match_batch(
    calls: Calls, offsets: Int64s, first: int, last: int, index: SeedIndex, rules: ChainRules, min_length: int
) -> Int64s:
    """The columns of `Matches`, as rows, for the indexed sequences `first:last`."""
    rows, count, counts = np.empty((1024, 6), np.int64), 0, np.zeros(2 * len(offsets), np.int32)
    for own in range(first, last):
        chains, seeds = chain_seeds(calls[offsets[own] : offsets[own + 1]], index, rules, own, counts)
        if count + len(chains) > len(rows):
            rows = np.concatenate((rows, np.empty((len(rows) + len(chains), 6), np.int64)))
        for chain in chains:
            other, head, tail = chain[OTHER], chain[FIRST], chain[LAST] - 1
            flip = (offsets[(other >> 1) + 1] - offsets[other >> 1] - rules.size) * (other & 1)
            rows[count, 0], rows[count, 1], rows[count, 2] = own, seeds[head, OWN_AT], seeds[tail, OWN_AT] + rules.size
            rows[count, 3], rows[count, 4] = other, flip + seeds[head, OTHER_AT]
            rows[count, 5] = flip + seeds[tail, OTHER_AT] + rules.size
            count += rows[count, 2] - rows[count, 1] >= min_length
    return rows[:count]


def find_matches(sequences: Sequences, rules: ChainRules, min_length: int, threads: int) -> Matches:
    """The matches of at least `min_length` bases between the sequences and within each, from both sides.

    A sequence's matches with its own reverse strand are left out.
    """
    index = build_index(sequences, rules.size, rules.thinning)
    parts = in_threads(
        lambda batch: _match_batch(sequences.calls, sequences.offsets, *batch, index, rules, min_length),
        sequences.batches(BATCH_CALLS // 8),
        threads,
    )
    return Matches(*np.concatenate(parts).T).from_both_sides(sequences.lengths)
