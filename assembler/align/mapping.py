"""Maps fragments (reads) to their best place on target sequences, and finds overlaps between reads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assembler.align.pairwise import align_from_seed, edit_penalty, orient, workspace
from assembler.align.seeds import (
    CANDIDATE_COLUMNS,
    OTHER,
    OTHER_AT,
    OWN_AT,
    SeedIndex,
    ask_buckets,
    ask_entries,
    find_candidates,
    hash_key,
    index_seeds,
    take_best_candidate,
)
from assembler.align.unique import UniquePlacer
from assembler.model.assembly import MATCH
from assembler.model.sequences import BATCH_CALLS, Calls, Int32s, Int64s, Sequences, offsets_of, ranges, stable_order
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64, prefetch, prefetch_calls
from assembler.runtime.threads import in_threads

MAX_CANDIDATES = 1024  # for one fragment; only low-complexity ones have more
MAX_PLACES = 24  # places tried for one fragment: more than the copies of any repeat worth telling apart
VOTE_SHARE = 3  # a place with under a third of the best one's seeds is not aligned
MATE_BONUS = 3  # edits' worth of score for lying near the mate: errors seldom mislead by more
MIN_PLACEMENT = 30  # aligned bases that tie a fragment to a target, unless it is shorter
MIN_OVERLAP = 30  # a chance match this long is rare even at 20% difference
MAX_OVERLAPS = 60  # for one read: more do not change its consensus
MAX_MARGIN = 1 << 20  # the margin of a read that aligns in only one place
ROWS_AHEAD = 6  # whose reads are prefetched: memory answers in the time that so many take

_FRAGMENT, _TARGET, _FRAGMENT_START, _FRAGMENT_STOP, _START, _STOP, _EDITS, _MARGIN, _ELEMENTS = range(9)
COLUMNS = 9
NO_HINTS = np.empty((0, 3), np.int64)


@dataclass(frozen=True)
class Alignments:
    """Fragments (2 * read, plus 1 if reverse-complemented) aligned to the forward strand of targets."""

    rows: Int32s
    cigar: Int32s  # with no clips

    fragment = property(lambda self: self.rows[:, _FRAGMENT])
    target = property(lambda self: self.rows[:, _TARGET])
    fragment_start = property(lambda self: self.rows[:, _FRAGMENT_START])  # on the fragment's own strand
    fragment_stop = property(lambda self: self.rows[:, _FRAGMENT_STOP])
    start = property(lambda self: self.rows[:, _START])
    stop = property(lambda self: self.rows[:, _STOP])
    edits = property(lambda self: self.rows[:, _EDITS])
    margin = property(lambda self: self.rows[:, _MARGIN])  # of score over the next best place; 0 is a tie
    cigar_offsets = property(lambda self: offsets_of(self.rows[:, _ELEMENTS]))

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, chosen: np.ndarray) -> Alignments:
        """The rows that an array of indexes or flags picks."""
        chosen = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        rows = self.rows.take(chosen, axis=0)  # several times quicker than indexing
        return Alignments(rows, _cigars(self.cigar, self.cigar_offsets[chosen], rows))

    def in_target_order(self, better: Alignments, target_offsets: Int64s) -> Alignments:
        """These rows, which are in read order, sorted by place, with `better` ones for some reads. It spoils `rows`."""
        rows, first, replaced = self.rows, self.cigar_offsets[:-1], np.searchsorted(self.fragment, better.fragment & -2)
        rows[replaced], first[replaced] = better.rows, len(self.cigar) + better.cigar_offsets[:-1]
        order = stable_order(target_offsets[self.target] + self.start)
        rows, first = rows.take(order, axis=0), first.take(order)
        return Alignments(rows, _cigars(np.append(self.cigar, better.cigar), first, rows))

    @staticmethod
    def joined(parts: list[Alignments]) -> Alignments:
        """Concatenate sets of alignments."""
        return Alignments(
            np.concatenate([np.empty((0, COLUMNS), np.int32), *(p.rows for p in parts)]),
            np.concatenate([np.empty(0, np.int32), *(p.cigar for p in parts)]),
        )


def _cigars(cigar: Int32s, first: Int64s, rows: Int32s) -> Int32s:
    """The CIGARs of the rows, end to end. Each begins at its `first` in `cigar`."""
    sizes, at = rows[:, _ELEMENTS], 0
    found = np.empty(sizes.sum(), np.int32)
    step = max(BATCH_CALLS * len(rows) // (len(found) + 1), 1)
    for row in range(0, len(rows), step):
        places = ranges(first[row : row + step], sizes[row : row + step])
        found[at : at + len(places)], at = cigar[places], at + len(places)
    return found


class _Scratch(NamedTuple):
    """One thread's work arrays, since the kernels here allocate nothing."""

    keys: Int64s  # a row for each of the reads in hand
    positions: Int32s
    heads: Int32s
    found: Int32s
    oriented: Calls
    fronts: Int32s
    columns: Calls
    cigar: Int32s

    @staticmethod
    def sized(longest: int, targets: int) -> _Scratch:
        fronts, columns = workspace(longest)
        return _Scratch(
            np.empty((3, longest + 1), np.int64), np.empty((3, longest + 1), np.int32),
            np.full(2 * targets, -1, np.int32),
            np.empty((MAX_CANDIDATES, CANDIDATE_COLUMNS), np.int32), np.empty(longest, np.uint8),
            fronts, columns, np.empty(len(columns), np.int32),
        )  # fmt: skip


@inner_kernel
def prefetch_read(calls: Calls, offsets: Int64s, fragment: Int32s, row: int) -> None:
    """Start to load the reads of later rows. In the order of their places, reads lie all over memory."""
    prefetch(offsets, fragment[min(row + 2 * ROWS_AHEAD, len(fragment) - 1)] >> 1)
    prefetch_calls(calls, offsets[fragment[min(row + ROWS_AHEAD, len(fragment) - 1)] >> 1])


@inner_kernel
def _too_different(edits: int, aligned: int, difference: float) -> bool:
    """Whether there are too many edits to be errors: over 1.5 times the expected number plus four deviations."""
    expected = difference * aligned
    return edits > 1.5 * expected + 4 * np.sqrt(expected) + 1 + 0.02 * aligned


@inner_kernel
def record(
    rows: Int32s, row: int, fragment: int, target: int, aligned: tuple[int, int, int, int, int, int], margin: int
) -> None:
    """Store a result of `align_from_seed` in `rows[row]`."""
    rows[row, _FRAGMENT], rows[row, _TARGET], rows[row, _MARGIN] = fragment, target, margin
    rows[row, _ELEMENTS] = aligned[5]
    for column in range(5):
        rows[row, _FRAGMENT_START + column] = aligned[column]


@inner_kernel
def _record_with_cigar(
    rows: Int32s, row: int, fragment: int, target: int, aligned: tuple[int, int, int, int, int, int],
    elements: Int32s, cigar: Int32s, at: int,
) -> None:  # fmt: skip
    """As `record`, and copy the alignment's CIGAR to `cigar[at:]`."""
    record(rows, row, fragment, target, aligned, int64(0))
    for i in range(aligned[5]):
        cigar[at + i] = elements[i]


@hot_kernel
def _place(  # noqa: C901
    calls: Calls, offsets: Int64s, chosen: Int64s, near: Int64s, target_calls: Calls, target_offsets: Int64s,
    target_lengths: Int64s, index: SeedIndex, penalty: int, difference: float, work: _Scratch, rows: Int32s,
    cigar: Int32s,
) -> tuple[int, int, int]:  # fmt: skip
    """Write the best alignment of each chosen read that has one.

    Returns the number of reads done (all, unless `cigar` fills up), of rows and of CIGAR elements written.
    """
    row = at = seeds = following = int64(0)
    for i in range(-2, len(chosen)):
        if at + len(work.cigar) > len(cigar):
            return i, row, at
        keys, positions = work.keys[i % 3][:seeds], work.positions[i % 3]
        count = find_candidates(keys, positions, index, int64(2 * MAX_PLACES), work.heads, work.found)
        if count:
            other, seed_at = work.found[0, OTHER], work.found[0, OWN_AT]
            before = offsets[chosen[i] + 1] - offsets[chosen[i]] - seed_at if other & 1 else seed_at
            prefetch_calls(target_calls, target_offsets[other >> 1] + work.found[0, OTHER_AT] - before)
        # While that loads, ask for the entries of the next read, the buckets of the one after, and a third's bases.
        seeds, following = following, int64(0)
        ask_entries(work.keys[(i + 1) % 3][:seeds], index)
        if i + 2 < len(chosen):
            prefetch_calls(calls, offsets[chosen[min(i + 3, len(chosen) - 1)]])
            own = calls[offsets[chosen[i + 2]] : offsets[chosen[i + 2] + 1]]
            following = ask_buckets(own, index, work.keys[(i + 2) % 3], work.positions[(i + 2) % 3])
        if not count:
            continue
        read = chosen[i]
        own = calls[offsets[read] : offsets[read + 1]]
        best = second_best = -MAX_MARGIN
        best_tie_break = max_votes = 0
        for _ in range(MAX_PLACES):
            candidate, votes = take_best_candidate(work.found, count)
            if votes == 0 or (votes * VOTE_SHARE < max_votes and not len(near)):
                break
            target, reverse = work.found[candidate, OTHER] >> 1, work.found[candidate, OTHER] & 1
            q = len(own) - index.size - work.found[candidate, OWN_AT] if reverse else work.found[candidate, OWN_AT]
            aligned = align_from_seed(
                orient(own, reverse, work.oriented), q,
                target_calls[target_offsets[target] : target_offsets[target + 1]],
                int64(work.found[candidate, OTHER_AT]), penalty, work.fronts, work.columns, work.cigar,
            )  # fmt: skip
            q_start, q_stop, start, stop, edits, _ = aligned
            if start >= target_lengths[target] or q_stop - q_start < min(MIN_PLACEMENT, len(own) * 3 // 4):
                continue
            if _too_different(edits, q_stop - q_start, difference):
                continue
            if q_start and not start and target_offsets[target + 1] - target_offsets[target] > target_lengths[target]:
                continue  # cut short by a circle's origin; the same place shows whole at the circle's other end
            if best > -MAX_MARGIN and rows[row, _TARGET] == target and rows[row, _FRAGMENT] & 1 == reverse:
                shift = start - q_start - rows[row, _START] + rows[row, _FRAGMENT_START]
                if shift == 0 and stop == rows[row, _STOP]:
                    continue  # the same alignment, from another seed
            max_votes = max(max_votes, votes)
            score = 2 * (q_stop - q_start) - penalty * edits
            if len(near) and near[i, 0] == target and near[i, 1] <= start < near[i, 2]:
                score += MATE_BONUS * penalty
            # Ties are broken by a hash, so that each copy of a repeat gets its depth.
            tie_break = hash_key(hash_key(read) ^ start ^ target << 32) if count > 1 else 0
            if score > best or (score == best and tie_break > best_tie_break):
                best, best_tie_break, second_best = score, tie_break, best
                _record_with_cigar(rows, row, 2 * read + reverse, target, aligned, work.cigar, cigar, at)
            else:
                second_best = max(second_best, score)
        if best > -MAX_MARGIN:
            rows[row, _MARGIN] = min(best - second_best, MAX_MARGIN)
            at += rows[row, _ELEMENTS]
            row += 1
    return len(chosen), row, at


class Mapper:
    """Maps reads to targets from which they are expected to differ at the rate `difference`.

    A circular target is indexed with its start repeated, so an alignment may run over its origin.
    """

    def __init__(self, targets: Sequences, circular: list[bool], reads: Sequences, difference: float) -> None:
        self.reads, self.difference, self.lengths = reads, difference, targets.lengths
        self.longest = int(reads.lengths.max(initial=1))
        self.targets = Sequences.of(
            np.resize(targets[i], len(targets[i]) + min(self.longest * 5 // 4, 4 * len(targets[i])))
            if is_circular
            else targets[i]
            for i, is_circular in enumerate(circular)
        )
        typical = int(reads.offsets[-1]) // max(len(reads), 1)
        self.index = index_seeds(self.targets, difference, min(typical, 150))
        # A small index stays in the processor's cache, where all of a read's seeds cost little more than one.
        self._unique = UniquePlacer(self.targets, self.index) if self.index.skip_mask else None

    def place(self, threads: int, chosen: Int64s | None = None, near: Int64s | None = None) -> Alignments:
        """The best alignment of each read, or of the ascending `chosen` ones. Unmapped reads have no row.

        `near` has a row (target, from, to) for each read. An alignment that starts in that range gets MATE_BONUS.
        """
        reads = np.arange(len(self.reads)) if chosen is None else chosen
        step = max(BATCH_CALLS * len(self.reads) // (int(self.reads.offsets[-1]) + 1), 1)

        def place_batch(span: slice) -> Alignments:
            if near is None and self._unique:
                return self._place_unique_first(self._unique, reads[span])
            return self._search(reads[span], NO_HINTS if near is None else near[span])

        parts = []
        for batch in self.reads.in_passing():
            first, stop = np.searchsorted(reads, batch).tolist()
            spans = [slice(start, min(start + step, stop)) for start in range(first, stop, step)]
            parts += in_threads(place_batch, spans, threads)
        return Alignments.joined(parts)

    def _place_unique_first(self, unique: UniquePlacer, reads: Int64s) -> Alignments:
        strand, target, start, edits = unique.place(self.reads, reads, self.longest)
        sizes, searched = self.reads.lengths_of(reads), self._search(reads[edits < 0], NO_HINTS)
        rows = np.empty((len(reads), COLUMNS), np.int32)
        columns = 2 * reads + strand, target, 0, sizes, start, start + sizes, edits, MAX_MARGIN, 1
        for column, values in enumerate(columns):
            rows[:, column] = values
        first, at = np.arange(len(reads)), np.searchsorted(reads, searched.fragment >> 1)
        rows[at], first[at] = searched.rows, len(reads) + searched.cigar_offsets[:-1]
        placed = rows[:, _EDITS] >= 0
        rows = rows.compress(placed, axis=0)
        return Alignments(rows, _cigars(np.append(sizes << 4 | MATCH, searched.cigar), first[placed], rows))

    def _search(self, reads: Int64s, near: Int64s) -> Alignments:
        first, work, parts = 0, _Scratch.sized(self.longest, len(self.targets)), []
        while first < len(reads):
            rows = np.empty((len(reads) - first, COLUMNS), np.int32)
            cigar = np.empty(4 * len(rows) + 2 * len(work.cigar), np.int32)
            done, count, elements = _place(
                self.reads.calls, self.reads.offsets, reads[first:], near[first:], self.targets.calls,
                self.targets.offsets, self.lengths, self.index, edit_penalty(self.difference), self.difference,
                work, rows, cigar,
            )  # fmt: skip
            parts.append(Alignments(rows[:count], cigar[:elements]))
            first += done
        return Alignments.joined(parts)


@hot_kernel
def _overlap(
    calls: Calls, offsets: Int64s, first: int, last: int, index: SeedIndex, penalty: int, difference: float,
    min_overlap: int, max_overlaps: int, work: _Scratch, rows: Int32s, cigar: Int32s,
) -> tuple[int, int, int]:  # fmt: skip
    """Write the overlaps of the reads from `first` up to `last`.

    Returns the next read to do (`last`, unless an array fills up), and the rows and CIGAR elements written.
    """
    row = at = int64(0)
    for read in range(first, last):
        own = calls[offsets[read] : offsets[read + 1]]
        keys = work.keys[0][: ask_buckets(own, index, work.keys[0], work.positions[0])]
        ask_entries(keys, index)
        count = find_candidates(keys, work.positions[0], index, 4 * max_overlaps, work.heads, work.found)
        first_row, first_at = row, at
        for _ in range(6 * max_overlaps):
            candidate, votes = take_best_candidate(work.found, count)
            if votes == 0 or row - first_row == max_overlaps:
                break
            fragment = int64(work.found[candidate, OTHER])
            if fragment >> 1 == read:
                continue
            if row == len(rows) or at + len(work.cigar) > len(cigar):
                return read, first_row, first_at
            other = orient(calls[offsets[fragment >> 1] : offsets[(fragment >> 1) + 1]], fragment & 1, work.oriented)
            q = int64(work.found[candidate, OTHER_AT])
            aligned = align_from_seed(
                other, len(other) - index.size - q if fragment & 1 else q, own, int64(work.found[candidate, OWN_AT]),
                penalty, work.fronts, work.columns, work.cigar,
            )  # fmt: skip
            _, _, start, stop, edits, elements = aligned
            known = False
            for earlier in range(first_row, row):
                if rows[earlier, _FRAGMENT] == fragment:
                    known |= min(stop, rows[earlier, _STOP]) > max(start, rows[earlier, _START])
            if not known and stop - start >= min_overlap and not _too_different(edits, stop - start, difference):
                _record_with_cigar(rows, row, fragment, read, aligned, work.cigar, cigar, at)
                row, at = row + 1, at + elements
    return last, row, at


class Overlapper:
    """Aligns each read, as the target, with up to `max_overlaps` others, a batch of targets at a time.

    Each pair therefore appears twice. Alignments are local, so they may stop short of the reads' ends: `reaches_ends`
    tells true overlaps from shared repeats.
    """

    def __init__(self, reads: Sequences, error_rate: float, min_overlap: int, max_overlaps: int = MAX_OVERLAPS) -> None:
        self.batches = reads.batches(BATCH_CALLS // 8)
        self._reads, self._longest, self._difference = reads, int(reads.lengths.max(initial=1)), 2 * error_rate
        self._index = index_seeds(reads, self._difference, 2 * min_overlap)
        self._limits = min_overlap, max_overlaps

    def overlaps(self, batch: tuple[int, int]) -> Alignments:
        reads, difference, max_overlaps = self._reads, self._difference, self._limits[1]
        (first, last), work, parts = batch, _Scratch.sized(self._longest, len(reads)), []
        while first < last:
            rows = np.empty((256 * max_overlaps, COLUMNS), np.int32)
            cigar = np.empty((max_overlaps + 1) * len(work.cigar), np.int32)
            first, count, elements = _overlap(
                reads.calls, reads.offsets, first, last, self._index, edit_penalty(difference), difference,
                *self._limits, work, rows, cigar,
            )  # fmt: skip
            parts.append(Alignments(rows[:count].copy(), cigar[:elements].copy()))
        return Alignments.joined(parts)


def find_overlaps(
    reads: Sequences, error_rate: float, threads: int, min_overlap: int = MIN_OVERLAP, max_overlaps: int = MAX_OVERLAPS
) -> Alignments:
    """The overlaps of all the reads, as `Overlapper` finds them."""
    overlapper = Overlapper(reads, error_rate, min_overlap, max_overlaps)
    return Alignments.joined(in_threads(overlapper.overlaps, overlapper.batches, threads))


def reaches_ends(found: Alignments, read_lengths: Int64s, target_lengths: Int64s, slack: int) -> np.ndarray:
    """Which alignments come within `slack` bases of an end of one of the two sequences, on both sides."""
    right = np.minimum(
        read_lengths[found.fragment >> 1] - found.fragment_stop, target_lengths[found.target] - found.stop
    )
    return np.maximum(np.minimum(found.fragment_start, found.start), right) <= slack
