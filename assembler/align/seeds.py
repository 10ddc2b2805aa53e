"""An index of seeds (short k-mers), which finds the candidate places to align a read."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from assembler.model.sequences import KNOWN, Calls, Int32s, Int64s, Sequences
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64, prefetch

MIN_SEED = 11  # below this, chance hits swamp even a plasmid's
MAX_SEED = 19  # unique enough in a bacterium, and seldom broken by an error
SEEDS_WANTED = 8  # error-free seeds to expect in a short overlap, so that almost none is missed
SMALL_INDEX = 1 << 20  # bases; up to here, indexing every position costs nothing
HASH_MULTIPLIER = -0x61C8864680B583EB  # 2**64 over the golden ratio, as a signed number

# The columns of a candidate.
OTHER, VOTES, OWN_AT, OTHER_AT, RARITY, LAST_AT, LAST_DIAGONAL, NEXT = range(8)
CANDIDATE_COLUMNS = 8
DIAGONAL_SLACK = 6  # seeds of one alignment stray this far apart, and a further tenth of their distance


class SeedIndex(NamedTuple):
    """A hash table of the seeds of some sequences, as arrays that kernels can take."""

    size: int
    skip_mask: int  # a seed is used where these bits of its hash are zero
    stride: int  # where every seed is indexed, a fragment need only ask for every so many of its own
    bucket_offsets: Int32s
    entries: Int64s  # rows of (2 * canonical key + strand, sequence << 32 | position)


@hot_kernel
def hash_key(key: int) -> int:
    """A non-negative integer hash, well mixed from bit 20 up."""
    return ((key ^ (key >> 29)) * HASH_MULTIPLIER >> 1) & 0x3FFFFFFFFFFFFFFF


@inner_kernel
def _shifted(word: int, bits: int) -> int:
    """`word >> bits`, filled with zeros whatever its sign."""
    return int64(np.uint64(word) >> np.uint64(bits))


@inner_kernel
def reversed_bases(word: int) -> int:
    """The 32 bases of a word in the opposite order."""
    word = (word >> 2 & 0x3333333333333333) | (word & 0x3333333333333333) << 2
    word = (word >> 4 & 0x0F0F0F0F0F0F0F0F) | (word & 0x0F0F0F0F0F0F0F0F) << 4
    word = (word >> 8 & 0x00FF00FF00FF00FF) | (word & 0x00FF00FF00FF00FF) << 8
    word = (word >> 16 & 0x0000FFFF0000FFFF) | (word & 0x0000FFFF0000FFFF) << 16
    return (word >> 32 & 0xFFFFFFFF) | word << 32


@hot_kernel
def canonical_keys(calls: Calls, size: int, keys: Int64s) -> int:
    """Write each k-mer's canonical key to `keys`, and return the number of k-mers.

    The key is twice the smaller of the two strands' codes, plus 1 if that is the reverse one, or -1 if there is an N.
    Each is cut from two words of 32 bases, which the compiler vectorises, as it cannot a rolling code.
    """
    count, mask, lowest = max(len(calls) - size + 1, 0), (1 << 2 * size) - 1, np.uint8(KNOWN)
    forward = reverse = int64(0)
    for first in range(0, count + 32, 32):
        part, word = calls[first : first + 32], int64(0)
        for i in range(len(part)):
            word |= int64(part[i] & 3) << 2 * i
            lowest = min(lowest, part[i])
        next_forward, next_reverse = reversed_bases(word), ~word
        own = keys[max(first - 32, 0) : min(first, count)]
        for i in range(len(own)):
            ahead = (forward << 2 * i | _shifted(_shifted(next_forward, 1), 63 - 2 * i)) >> 64 - 2 * size
            back = _shifted(reverse, 2 * i) | next_reverse << 1 << 63 - 2 * i
            own[i] = min(2 * (ahead & mask), 2 * (back & mask) + 1)
        forward, reverse = next_forward, next_reverse
    unknown = -1  # the last N
    for i in range(len(calls) if lowest < KNOWN else 0):
        unknown = i if calls[i] < KNOWN else unknown
        if i >= size - 1 and unknown > i - size:
            keys[i - size + 1] = -1
    return count


@inner_kernel
def list_seeds(calls: Calls, size: int, skip_mask: int, stride: int, keys: Int64s, positions: Int32s) -> int:
    """Write the keys and positions of the sampled seeds, and return their number."""
    count, tuples = np.uint64(0), canonical_keys(calls, size, keys)
    for i in range(tuples):  # apart from the next loop, so that the compiler can vectorise it
        positions[i] = (keys[i] >= 0) & (hash_key(keys[i] >> 1) >> 56 & skip_mask == 0)
    for i in range(0, tuples, stride):
        sampled = np.uint64(positions[np.uint64(i)])
        keys[count], positions[count] = keys[np.uint64(i)], i
        count += sampled
    return int64(count)


@inner_kernel
def bucket_of(key: int, bucket_offsets: Int32s) -> int:
    return hash_key(key >> 1) >> 24 & (len(bucket_offsets) - 2)


@hot_kernel
def _fill_index(calls: Calls, offsets: Int64s, index: SeedIndex, keys: Int64s, positions: Int32s) -> None:
    """One pass of a counting sort: count each bucket's seeds if `entries` is empty, else fill the buckets backwards."""
    for sequence in range(len(offsets) - 2, -1, -1):
        part = calls[offsets[sequence] : offsets[sequence + 1]]
        for i in range(list_seeds(part, index.size, index.skip_mask, int64(1), keys, positions) - 1, -1, -1):
            bucket = bucket_of(keys[i], index.bucket_offsets)
            if len(index.entries):
                index.bucket_offsets[bucket] -= 1
                entry = index.bucket_offsets[bucket]
                index.entries[entry, 0], index.entries[entry, 1] = keys[i], sequence << 32 | positions[i]
            else:
                index.bucket_offsets[bucket] += 1


def seed_rules(total: int, difference: float, overlap: int) -> tuple[int, int, int]:
    """The size, thinning and stride of seeds that will find such an overlap among `total` bases."""
    shortest = max(MIN_SEED, math.ceil(math.log(total + 1, 4)) + 1)

    def expected(size: int) -> float:
        return (overlap - size + 1) * (1 - difference) ** size

    size = next((s for s in range(MAX_SEED, shortest, -1) if expected(s) >= 4 * SEEDS_WANTED), shortest)
    spare = max(t for t in (1, 2, 4, 8) if t == 1 or expected(size) >= t * SEEDS_WANTED)
    thinning = spare if total > SMALL_INDEX else 1
    return size, thinning, spare // thinning


def index_seeds(sequences: Sequences, difference: float, overlap: int) -> SeedIndex:
    """Index seeds that will find an overlap of this length between sequences that differ at this rate."""
    return build_index(sequences, *seed_rules(int(sequences.offsets[-1]), difference, overlap))


def build_index(sequences: Sequences, size: int, thinning: int, stride: int = 1) -> SeedIndex:
    """Index one in `thinning` (a power of two) of the seeds of this size."""
    buckets = 1 << (int(sequences.offsets[-1]) // thinning + 1).bit_length()
    index = SeedIndex(size, thinning - 1, stride, np.zeros(buckets + 1, np.int32), np.empty((0, 2), np.int64))
    longest = int(sequences.lengths.max(initial=0)) + 1
    scratch = np.empty(longest, np.int64), np.empty(longest, np.int32)
    _fill_index(sequences.calls, sequences.offsets, index, *scratch)
    np.cumsum(index.bucket_offsets, out=index.bucket_offsets)
    index = index._replace(entries=np.empty((index.bucket_offsets[-1], 2), np.int64))
    if len(index.entries):
        _fill_index(sequences.calls, sequences.offsets, index, *scratch)
    return index


@inner_kernel
def ask_buckets(calls: Calls, index: SeedIndex, keys: Int64s, positions: Int32s) -> int:
    """As `list_seeds`, for this index, and start to load the seeds' buckets."""
    seeds = list_seeds(calls, index.size, index.skip_mask, index.stride, keys, positions)
    for key in keys[:seeds]:
        bucket = bucket_of(key, index.bucket_offsets)
        prefetch(index.bucket_offsets, bucket)
        prefetch(index.bucket_offsets, bucket + 1)
    return seeds


@inner_kernel
def ask_entries(keys: Int64s, index: SeedIndex) -> None:
    """Start to load the entries in these seeds' buckets."""
    for key in keys:
        bucket = bucket_of(key, index.bucket_offsets)
        prefetch(index.entries, 2 * int64(index.bucket_offsets[bucket]))
        prefetch(index.entries, 2 * int64(index.bucket_offsets[bucket + 1]) - 1)


@hot_kernel
def find_candidates(  # noqa: C901
    keys: Int64s, positions: Int32s, index: SeedIndex, max_hits: int, heads: Int32s, found: Int32s
) -> int:
    """Group those of a read's seeds that the indexed sequences share by sequence, strand and diagonal.

    Each row of `found` gets the other sequence (doubled, plus 1 for the opposite strand), its votes, and its
    rarest seed's position in each of the two, both read forwards. `heads` has a -1 for each strand of each
    indexed sequence, and is left so. Returns the number of rows.
    """
    count = 0
    for seed in range(len(keys)):
        key, at = keys[seed], positions[seed]
        if seed and key == keys[seed - 1]:
            continue  # in a run such as poly-A, it would give every shifted place enough votes to be tried
        bucket = bucket_of(key, index.bucket_offsets)
        first, last = index.bucket_offsets[bucket], index.bucket_offsets[bucket + 1]
        if last - first > max_hits and count >= max_hits:
            continue  # a very common seed adds nothing once there are places to try
        for entry in range(first, min(last, first + max_hits)):
            strand = index.entries[entry, 0] ^ key
            if strand > 1:
                continue
            other, other_at = 2 * (index.entries[entry, 1] >> 32) + strand, index.entries[entry, 1] & 0xFFFFFFFF
            diagonal = other_at + at if strand else other_at - at
            row = int64(heads[other])
            while row >= 0 and (
                abs(found[row, LAST_DIAGONAL] - diagonal) > DIAGONAL_SLACK + (at - found[row, LAST_AT]) // 10
                or found[row, LAST_AT] == at
            ):
                row = found[row, NEXT]
            if row < 0:
                if count == len(found):
                    continue
                row, count = count, count + 1
                found[row, OTHER], found[row, VOTES], found[row, RARITY] = other, 0, last - first + 1
                found[row, NEXT], heads[other] = heads[other], row
            found[row, VOTES] += 1
            found[row, LAST_AT], found[row, LAST_DIAGONAL] = at, diagonal
            if last - first < found[row, RARITY]:
                found[row, OWN_AT], found[row, OTHER_AT], found[row, RARITY] = at, other_at, last - first
    for row in range(count):
        heads[found[row, OTHER]] = -1
    return count


@hot_kernel
def take_best_candidate(found: Int32s, count: int) -> tuple[int, int]:
    """The row with the most votes, and its votes, which are then cleared. No votes means none is left."""
    best = 0
    for row in range(1, count):
        if found[row, VOTES] > found[best, VOTES]:
            best = row
    votes = found[best, VOTES] if count else 0
    found[best, VOTES] = 0
    return best, votes
