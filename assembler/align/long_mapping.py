"""Maps long reads to targets in pieces: chains of seeds find the places, and the bases between the seeds are aligned.

A chimera, a fold-back, a read that leaves one contig for another and each turn of a circle give a piece each.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.align.chaining import FIRST, LAST, MIN_SEEDS, OTHER, OTHER_AT, OWN_AT, SCORE, ChainRules, chain_seeds
from assembler.align.mapping import COLUMNS, MAX_MARGIN, Alignments, record
from assembler.align.pairwise import (
    MISMATCH,
    UNREACHED,
    edit_penalty,
    extend,
    orient,
    same_base,
    workspace,
    write_cigar,
)
from assembler.align.seeds import SeedIndex, build_index, hash_key
from assembler.model.assembly import DELETION, INSERTION, MATCH
from assembler.model.sequences import BATCH_CALLS, Calls, Flags, Int32s, Int64s, Sequences, batches_in, offsets_of
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64, kernel
from assembler.runtime.threads import in_threads

MIN_PIECE = 80  # bases of a read; chance and adapters give shorter matches
STRIDE = 48  # bases between the seeds that an alignment must pass through; a seed in a short repeat may be misplaced
UNRELATED = 0.42  # edits a base from which a stretch between seeds is other sequence; two random ones have 0.5
FREE_EDITS = 30  # that any stretch may have, since a short one can be all errors


class _Targets(NamedTuple):
    calls: Calls
    offsets: Int64s
    lengths: Int64s  # less than the offsets give for a circle, whose start is repeated


class _Scratch(NamedTuple):
    """One thread's work arrays."""

    fronts: Int32s  # for `extend`
    wedge: Int32s  # for `align_stretch`
    columns: Calls
    oriented: Calls


@inner_kernel
def _best_step(wedge: Int32s, d: int, diagonal: int) -> tuple[int, int]:
    """The query bases that `d` edits take up on a diagonal before its last matches, and the kind of the last edit."""
    row = (d - 1) * d + diagonal  # row d begins at d * d, with diagonal -d
    start, kind = wedge[row] + 1 if abs(diagonal) < d else UNREACHED, MISMATCH
    if diagonal + 1 < d and wedge[row + 1] + 1 > start:
        start, kind = wedge[row + 1] + 1, INSERTION
    if diagonal - 1 > -d and wedge[row - 1] > start:
        start, kind = wedge[row - 1], DELETION
    return start, kind


@hot_kernel
def align_stretch(
    query: Calls, target: Calls, max_edits: int, wedge: Int32s, columns: Calls, at: int
) -> tuple[int, int]:
    """Align the whole query to the whole target, and write the columns from columns[at] on.

    Returns the edits and where the columns stop, or (-1, at) if `max_edits` are too few. `wedge` needs room for the
    square of one more than that.
    """
    goal, edits = len(target) - len(query), -1
    for d in range(max_edits + 1):
        for diagonal in range(-d, d + 1):
            i, room = _best_step(wedge, d, diagonal)[0] if d else 0, min(len(query), len(target) - diagonal)
            while 0 <= i < room and same_base(query[i], target[i + diagonal]):
                i += 1
            wedge[d * d + d + diagonal] = i if 0 <= i <= room else UNREACHED
        if abs(goal) <= d and wedge[d * d + d + goal] == len(query):
            edits = d
            break
    if edits < 0:
        return -1, at
    i, diagonal, stop = len(query), goal, at
    for d in range(edits, -1, -1):
        start, kind = _best_step(wedge, d, diagonal) if d else (0, MATCH)
        for _ in range(i - start):
            columns[stop] = MATCH
            stop += 1
        columns[stop] = kind
        stop += d > 0
        i, diagonal = start - (kind != DELETION), diagonal + (kind == INSERTION) - (kind == DELETION)
    for i in range((stop - at) // 2):  # the trace ran backwards
        columns[at + i], columns[stop - 1 - i] = columns[stop - 1 - i], columns[at + i]
    return edits, stop


@inner_kernel
def _free_seeds(chain: Int32s, seeds: Int32s, claimed: Flags, size: int, turn: int) -> tuple[int, int]:
    """The longest range of a chain's seeds that no piece has claimed, within one `turn` of its target."""
    first = best_first = best_last = int64(chain[FIRST])
    for i in range(chain[FIRST], chain[LAST]):
        if claimed[seeds[i, OWN_AT]] or claimed[seeds[i, OWN_AT] + size - 1]:
            first = i + 1
        elif seeds[i, OTHER_AT] - seeds[first, OTHER_AT] + size <= turn and i + 1 - first > best_last - best_first:
            best_first, best_last = first, i + 1
    return best_first, best_last


@hot_kernel
def _best_chain(
    chains: Int32s, seeds: Int32s, claimed: Flags, lengths: Int64s, size: int, read: int, free: Int64s
) -> tuple[int, int]:
    """The chain with the best free seeds, or -1, and its margin over any other place for them.

    `free` gets the range and the score of each chain's free seeds.
    """
    best, best_rank = -1, 0
    for i in range(len(chains)):
        first, last = _free_seeds(chains[i], seeds, claimed, size, lengths[chains[i, OTHER] >> 1])
        enough = last - first >= MIN_SEEDS and seeds[last - 1, OWN_AT] + size - seeds[first, OWN_AT] >= MIN_PIECE
        free[i, 0], free[i, 1] = first, last
        free[i, 2] = seeds[last - 1, SCORE] - seeds[first, SCORE] + size if enough else 0
        # Ties are broken by a hash, so that each copy of a repeat gets its depth.
        rank = free[i, 2] << 16 | hash_key(hash_key(read) ^ i) >> 40 & 0xFFFF
        if free[i, 2] > 0 and rank > best_rank:
            best, best_rank = i, rank
    margin = MAX_MARGIN
    for i in range(len(chains) if best >= 0 else 0):
        if i == best or free[i, 2] <= 0:
            continue
        start, stop = seeds[free[best, 0], OWN_AT], seeds[free[best, 1] - 1, OWN_AT]
        shared = min(stop, seeds[free[i, 1] - 1, OWN_AT]) - max(start, seeds[free[i, 0], OWN_AT])
        turn = lengths[chains[i, OTHER] >> 1]
        apart = (
            seeds[free[i, 0], OTHER_AT] - seeds[free[i, 0], OWN_AT] - seeds[free[best, 0], OTHER_AT] + start
        ) % turn
        same_place = (
            chains[i, OTHER] == chains[best, OTHER]
            and min(apart, turn - apart) <= abs(seeds[free[i, 0], OWN_AT] - start) // 8
        )
        if 2 * shared > stop - start and not same_place:
            margin = min(margin, free[best, 2] - free[i, 2])
    return best, margin


@hot_kernel
def _align_piece(
    query: Calls, low: int, high: int, target: Calls, turn: int, places: Int64s, rules: ChainRules, penalty: int,
    work: _Scratch, cigar: Int32s,
) -> tuple[int, int, int, int, int, int]:  # fmt: skip
    """Align query[low:high] through the seeds at `places` and on from both ends, to at most `turn` bases of the target.

    It stops early at a stretch of unrelated sequence. The result is as for `align_from_seed`.
    """
    middle, q, t, edits = 4 * rules.max_gap, places[0, 0], places[0, 1], int64(0)
    at = middle
    for i in range(1, len(places)):
        if places[i, 0] - q < STRIDE and i + 1 < len(places):
            continue
        own, other = query[q : places[i, 0]], target[t : places[i, 1]]
        allowed = min(FREE_EDITS + int(UNRELATED * max(len(own), len(other))), int(np.sqrt(len(work.wedge))) - 1)
        more, at = align_stretch(own, other, allowed, work.wedge, work.columns, at)
        if more < 0:
            break
        q, t, edits = places[i, 0], places[i, 1], edits + more
    first_q, first_t = places[0, 0], places[0, 1]
    room = min(turn - t + first_t, len(target) - t)
    q_right, t_right, more, right = extend(
        query, q, min(high - q, rules.max_gap), target, t, room, int64(1), penalty, work.fronts, work.columns, at
    )
    room = min(turn - t - t_right + first_t, first_t)
    q_left, t_left, yet_more, left = extend(
        query, first_q - 1, min(first_q - low, rules.max_gap), target, first_t - 1, room, int64(-1), penalty,
        work.fronts, work.columns, middle - 1,
    )  # fmt: skip
    q_start, start = first_q - q_left, first_t - t_left
    elements = write_cigar(query, q_start, target, start, work.columns, middle - left, at + right, cigar)
    return q_start, q + q_right, start, t + t_right, edits + more + yet_more, elements


@kernel
def _places(seeds: Int32s, length: int, reverse: int, size: int) -> Int64s:
    """The seeds as (place on the fragment, place on the target), in the target's order."""
    places = np.empty((len(seeds), 2), np.int64)
    for i in range(len(seeds)):
        if reverse:
            places[-1 - i, 0], places[-1 - i, 1] = length - size - seeds[i, OWN_AT], -seeds[i, OTHER_AT]
        else:
            places[i, 0], places[i, 1] = seeds[i, OWN_AT], seeds[i, OTHER_AT]
    return places


@kernel
def _place_read(
    calls: Calls, read: int, targets: _Targets, index: SeedIndex, rules: ChainRules, penalty: int, counts: Int32s,
    work: _Scratch, rows: Int32s, cigar: Int32s,
) -> tuple[int, int]:  # fmt: skip
    """Write the pieces of one read, best first. Returns the number of rows and of CIGAR elements."""
    chains, seeds = chain_seeds(calls, index, rules, int64(-1), counts)
    claimed, free, row, at = np.zeros(len(calls), np.bool_), np.empty((len(chains), 3), np.int64), 0, int64(0)
    while True:
        best, margin = _best_chain(chains, seeds, claimed, targets.lengths, rules.size, read, free)
        if best < 0:
            return row, at
        number, reverse = chains[best, OTHER] >> 1, int64(chains[best, OTHER] & 1)
        target, turn = targets.calls[targets.offsets[number] : targets.offsets[number + 1]], targets.lengths[number]
        places = _places(seeds[free[best, 0] : free[best, 1]], len(calls), reverse, rules.size)
        if len(target) > turn:  # leave room on both sides, wherever the origin lies
            shift = (places[0, 1] - rules.max_gap) // turn * turn
            for place in places:
                place[1] -= shift
        along = claimed[::-1] if reverse else claimed[::1]
        low = high = places[0, 0]
        while low and not along[low - 1]:
            low -= 1
        while high < len(calls) and not along[high]:
            high += 1
        q_start, q_stop, start, stop, edits, elements = _align_piece(
            orient(calls, reverse, work.oriented), low, high, target, turn, places[places[:, 0] + rules.size <= high],
            rules, penalty, work, cigar[at:],
        )  # fmt: skip
        along[q_start : max(q_stop, places[0, 0] + 1)] = True
        if q_stop - q_start >= MIN_PIECE and edits < UNRELATED * (q_stop - q_start):
            aligned = q_start, q_stop, start % turn, start % turn + stop - start, edits, elements
            record(rows, int64(row), 2 * read + reverse, int64(number), aligned, margin)
            row, at = row + 1, at + elements


@kernel
def _place_batch(
    calls: Calls, offsets: Int64s, chosen: Int64s, targets: _Targets, index: SeedIndex, rules: ChainRules,
    penalty: int, work: _Scratch, rows: Int32s, cigar: Int32s,
) -> tuple[int, int]:  # fmt: skip
    counts, row, at = np.zeros(2 * len(targets.lengths), np.int32), 0, 0
    for read in chosen:
        own = calls[offsets[read] : offsets[read + 1]]
        pieces, elements = _place_read(own, read, targets, index, rules, penalty, counts, work, rows[row:], cigar[at:])
        row, at = row + pieces, at + elements
    return row, at


class LongMapper:
    """Maps long reads to targets from which they are expected to differ at the rate `difference`.

    A piece covers at most one turn of a circle, and may run over its origin.
    """

    def __init__(self, targets: Sequences, circular: list[bool], reads: Sequences, difference: float) -> None:
        self.reads, self.difference, self.lengths = reads, difference, targets.lengths
        self.rules = ChainRules.of(difference, 8 * int(targets.offsets[-1]))
        longest = int(reads.lengths.max(initial=0)) * 3 // 2
        self.targets = Sequences.of(
            np.resize(targets[i], size + min(longest, size) + 2 * self.rules.max_gap) if is_circular else targets[i]
            for i, (size, is_circular) in enumerate(zip(self.lengths.tolist(), circular, strict=True))
        )
        self.index = build_index(self.targets, self.rules.size, self.rules.thinning)

    def place(self, threads: int, chosen: Int64s) -> Alignments:
        """The pieces of the chosen reads, in their order. Each read's best piece comes first."""
        reads, rules, penalty = self.reads, self.rules, edit_penalty(self.difference)
        targets, sizes = _Targets(self.targets.calls, self.targets.offsets, self.lengths), reads.lengths[chosen]
        stretch = 2 * (rules.max_gap + STRIDE) + rules.shift

        def place_batch(batch: tuple[int, int]) -> Alignments:
            own = sizes[slice(*batch)]
            longest, bases = int(own.max(initial=0)), int(own.sum())
            work = _Scratch(
                workspace(rules.max_gap)[0], np.empty((FREE_EDITS + stretch // 2) ** 2, np.int32),
                np.empty(3 * longest + 8 * stretch, np.uint8), np.empty(longest, np.uint8),
            )  # fmt: skip
            rows, cigar = np.empty((bases // MIN_PIECE, COLUMNS), np.int32), np.empty(3 * bases + 1, np.int32)
            count, elements = _place_batch(
                reads.calls,
                reads.offsets,
                chosen[slice(*batch)],
                targets,
                self.index,
                rules,
                penalty,
                work,
                rows,
                cigar,
            )
            return Alignments(rows[:count].copy(), cigar[:elements].copy())

        batches = batches_in(offsets_of(sizes), BATCH_CALLS // 4)
        return Alignments.joined(in_threads(place_batch, batches, threads))
