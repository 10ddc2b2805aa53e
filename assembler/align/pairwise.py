"""Aligns two sequences outwards from a shared seed, by edit distance.

The search follows the furthest point that each diagonal reaches with d edits (Ukkonen 1985; Myers 1986),
so its cost grows with the differences and not with the lengths.
"""

from __future__ import annotations

import numpy as np

from assembler.model.assembly import DELETION, INSERTION, MATCH
from assembler.model.sequences import KNOWN, Calls, Int32s
from assembler.runtime.kernels import (
    eight_bytes,
    hot_kernel,
    inline_kernel,
    inner_kernel,
    int64,
    kernel,
    large_inner_kernel,
    trailing_zeros,
)

MISMATCH = 3  # a column kind beside MATCH, INSERTION and DELETION
BAND = 48  # diagonals kept at once: wider than any that X_DROP lets live
X_DROP = 14  # edits' worth of score below the best at which a diagonal is given up
FIRST_X_DROP = 6  # the same near the seed, so that a chance hit costs little; it grows by one in 25 bases
END_BONUS = 3  # edits' worth of score that we pay to reach an end sooner than clip
UNREACHED = -(1 << 28)
EACH_BYTE = 0x0101010101010101


def edit_penalty(difference: float) -> int:
    """The cost of an edit, where an aligned base scores 2, for sequences expected to differ at this rate.

    The score stops growing at 2 / penalty edits a base: well above that rate, and below the 0.5 of unrelated sequences.
    """
    return int(np.clip(round(2 / (0.16 + difference)), 5, 12))


def workspace(longest: int) -> tuple[Int32s, Calls]:
    """The fronts and columns that `align_from_seed` needs for a query of up to this length."""
    return np.empty((longest // 2 + 4 * X_DROP, BAND + 1), np.int32), np.empty(4 * longest + 16 * X_DROP, np.uint8)


@hot_kernel
def same_base(a: int, b: int) -> bool:
    """Whether two calls are the same base. An N matches nothing."""
    return (a ^ b) & 3 == 0 and a >= KNOWN and b >= KNOWN


@inline_kernel
def orient(calls: Calls, reverse: int, out: Calls) -> Calls:
    """`calls` itself, or if `reverse` its reverse complement, written to `out`."""
    if not reverse:
        return calls
    last = len(calls) - 1
    for i in range(len(calls)):
        out[i] = calls[last - i] ^ 3
    return out[: len(calls)]


@inner_kernel
def count_mismatches(query: Calls, target: Calls) -> int:
    """As `same_base` judges them, in a form that the compiler vectorises."""
    count = int64(0)
    for i in range(len(query)):
        count += ((query[i] ^ target[i]) & 3 != 0) | (min(query[i], target[i]) < KNOWN)
    return count


@inner_kernel
def _matches(query: Calls, q: int, target: Calls, t: int, step: int, room: int) -> int:
    """How many bases in a row, up to `room`, are the same from query[q] and target[t] on, by `step`."""
    i = int64(0)
    while i + 8 <= room:
        a, b = eight_bytes(query, q + step * i, step), eight_bytes(target, t + step * i, step)
        # Adding 63 to a call's quality sets bit 6, unless the quality is 0 and the call an N.
        known = (a >> 2 & 63 * EACH_BYTE) + 63 * EACH_BYTE & (b >> 2 & 63 * EACH_BYTE) + 63 * EACH_BYTE
        unlike = (a ^ b) & 3 * EACH_BYTE | ~known & 64 * EACH_BYTE
        if unlike:
            return i + (trailing_zeros(unlike) >> 3)
        i += 8
    while i < room and same_base(query[q + step * i], target[t + step * i]):
        i += 1
    return i


@inner_kernel
def _reach(fronts: Int32s, d: int, diagonal: int) -> int:
    """The number of query bases that `d` edits reach on a diagonal, or UNREACHED."""
    slot = diagonal - fronts[d, BAND]  # the last column holds the row's lowest diagonal
    return fronts[d, slot] if 0 <= slot < BAND else UNREACHED


@large_inner_kernel
def extend(  # noqa: C901
    query: Calls, q: int, q_room: int, target: Calls, t: int, t_room: int, step: int,
    penalty: int, fronts: Int32s, columns: Calls, at: int,
) -> tuple[int, int, int, int]:  # fmt: skip
    """Align from query[q] and target[t] on, by `step`. Write the columns from columns[at] on, by `step`.

    Returns the query bases, target bases, edits and columns used.
    """
    best = best_d = best_diagonal = int64(-1)
    low = high = d = int64(0)
    while d < len(fronts):
        fronts[d, BAND] = low
        for slot in range(BAND):
            fronts[d, slot] = UNREACHED
        live_low, live_high, end_score, end_diagonal = high + 1, low - 1, UNREACHED, low
        drop = min(FIRST_X_DROP + best // 50, X_DROP)
        for diagonal in range(low, high + 1):
            i = int64(0)
            if d:
                i = max(_reach(fronts, d - 1, diagonal), _reach(fronts, d - 1, diagonal + 1)) + 1
                i = max(i, _reach(fronts, d - 1, diagonal - 1))
            if i < 0:
                continue
            room = min(q_room, t_room - diagonal)
            i += _matches(query, q + step * i, target, t + step * (i + diagonal), step, room - i)
            score = 2 * i + diagonal - penalty * d
            ended = i >= room
            if score < best - penalty * (END_BONUS if ended else drop):
                continue
            fronts[d, diagonal - low] = i
            live_low, live_high = min(live_low, diagonal), diagonal
            if ended and score > end_score:
                end_score, end_diagonal = score, diagonal
            if score > best:
                best, best_d, best_diagonal = score, d, diagonal
        if end_score > UNREACHED:
            best_d, best_diagonal = d, end_diagonal
            break
        if live_low > live_high:
            break
        low = live_low - 1
        high = min(live_high + 1, low + BAND - 1)
        d += 1

    # The trace runs from the far end back to the seed, so first count its columns.
    used = _reach(fronts, best_d, best_diagonal)
    count = int64(used)
    for writing in range(2):
        i, diagonal, column = int64(used), best_diagonal, count
        for d in range(best_d, -1, -1):
            kind, start, source = MATCH, int64(0), diagonal
            if d:
                kind, start = MISMATCH, _reach(fronts, d - 1, diagonal) + 1
                if _reach(fronts, d - 1, diagonal + 1) + 1 > start:
                    kind, start, source = INSERTION, _reach(fronts, d - 1, diagonal + 1) + 1, diagonal + 1
                if _reach(fronts, d - 1, diagonal - 1) > start:
                    kind, start, source = DELETION, int64(_reach(fronts, d - 1, diagonal - 1)), diagonal - 1
            if writing:
                lowest = min(at + step * (column - 1), at + step * (column - i + start))
                for matched in range(lowest, lowest + i - start):
                    columns[np.uint64(matched)] = MATCH
                column -= max(i - start, 0)
                if d:
                    column -= 1
                    columns[at + step * column] = kind
            else:
                count += kind == DELETION
            i, diagonal = start - (kind != DELETION), source
    return used, used + best_diagonal, best_d, count


@inner_kernel
def _left_align_gaps(query: Calls, q: int, target: Calls, t: int, columns: Calls, first: int, last: int) -> None:
    """Left-align each gap, so that all reads put the same indel in the same pileup column."""
    column = first
    while column < last:
        kind, size = columns[column], 1
        if kind in (INSERTION, DELETION):
            while column + size < last and columns[column + size] == kind:
                size += 1
            gapped, at = (query, q) if kind == INSERTION else (target, t)
            moved = 1
            while (
                column - moved > first
                and columns[column - moved] == MATCH
                and same_base(gapped[at - moved], gapped[at - moved + size])
            ):
                columns[column - moved], columns[column - moved + size] = kind, MATCH
                moved += 1
        q += size * (kind != DELETION)
        t += size * (kind != INSERTION)
        column += size


@large_inner_kernel
def write_cigar(
    query: Calls, q: int, target: Calls, t: int, columns: Calls, first: int, last: int, cigar: Int32s
) -> int:
    """Write the columns `first:last`, which begin at query[q] and target[t], as a CIGAR. Returns its length."""
    _left_align_gaps(query, q, target, t, columns, first, last)
    elements = int64(0)
    for column in range(first, last):
        kind = MATCH if columns[column] == MISMATCH else columns[column]
        if elements == 0 or cigar[elements - 1] & 15 != kind:
            cigar[elements] = kind
            elements += 1
        cigar[elements - 1] += 16
    return elements


@hot_kernel
def align_from_seed(
    query: Calls, q: int, target: Calls, t: int, penalty: int, fronts: Int32s, columns: Calls, cigar: Int32s
) -> tuple[int, int, int, int, int, int]:
    """Align both ways from query[q] on target[t], until one sequence ends or the two part for good.

    Returns the query's start and stop, the target's start and stop, the edits, and the number of elements
    written to `cigar`, which has no clips.
    """
    before, after = min(q, t), min(len(query) - q, len(target) - t)
    edits = count_mismatches(query[q - before : q + after], target[t - before : t + after])
    if edits <= 1:  # no gap can do better
        cigar[0] = (before + after) << 4 | MATCH
        return q - before, q + after, t - before, t + after, edits, int64(1)

    middle = len(columns) // 2
    q_left, t_left, edits, left = extend(
        query, q - 1, q, target, t - 1, t, int64(-1), penalty, fronts, columns, middle - 1
    )
    q_right, t_right, more, right = extend(
        query, q, len(query) - q, target, t, len(target) - t, int64(1), penalty, fronts, columns, middle
    )
    if left + right == q_left + q_right == t_left + t_right:  # no gap
        cigar[0], elements = (left + right) << 4 | MATCH, int64(left + right > 0)
    else:
        elements = write_cigar(query, q - q_left, target, t - t_left, columns, middle - left, middle + right, cigar)
    return q - q_left, q + q_right, t - t_left, t + t_right, edits + more, elements


@kernel
def edit_distance(query: Calls, target: Calls) -> int:
    row = np.empty(len(target) + 1, np.int64)
    for j in range(len(row)):
        row[j] = j
    for i in range(len(query)):
        corner, row[0] = row[0], i + 1
        for j in range(1, len(row)):
            cost = corner + (not same_base(query[i], target[j - 1]))
            corner, row[j] = row[j], min(cost, row[j] + 1, row[j - 1] + 1)
    return row[-1]


@kernel
def prefix_edits(query: Calls, target: Calls) -> int:
    """The edit distance from the query to the closest prefix of the target, by the furthest-reaching diagonals."""
    middle = len(query) + 1
    reached = np.empty(2 * middle + 1, np.int64)  # by diagonal, the query's bases that so many edits take up
    for i in range(len(reached)):
        reached[i] = UNREACHED
    reached[middle] = -1
    for edits in range(len(query)):
        before = UNREACHED
        for at in range(middle - edits, middle + min(edits, len(target)) + 1):
            room = min(len(query), len(target) - at + middle)
            before, i = reached[at], min(max(before, reached[at] + 1, reached[at + 1] + 1), room)
            while i < room and same_base(query[i], target[i + at - middle]):
                i += 1
            if i == len(query):
                return edits
            reached[at] = i
    return len(query)


@kernel
def within_edits(query: Calls, target: Calls, max_edits: int, whole: bool) -> bool:
    """Whether the query is within `max_edits` edits of the `whole` target, or else of a prefix of it.

    The table is banded, and abandoned at the first row in which every cell is over the limit.
    """
    row = np.empty(len(target) + 1, np.int64)
    for j in range(len(row)):
        row[j] = j
    for i in range(1, len(query) + 1):
        low, high = max(i - max_edits, 1), min(i + max_edits, len(target))
        if low > high + 1:
            return False
        corner, row[low - 1] = row[low - 1], i if low == 1 else max_edits + 1
        fewest = row[low - 1]
        for j in range(low, high + 1):
            cost = corner + (not same_base(query[i - 1], target[j - 1]))
            corner, row[j] = row[j], min(cost, row[j] + 1, row[j - 1] + 1)
            fewest = min(fewest, row[j])
        if fewest > max_edits:
            return False
    return row[-1] <= max_edits or not whole
