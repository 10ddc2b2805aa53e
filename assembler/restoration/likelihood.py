"""Finds the likeliest bases of a short window, given the stretch of each long read that covers it.

A read's likelihood sums over all its alignments, so an indel counts wherever an aligner would have put it. Forward and
backward sums give the likelihood of every single edit at once (Chin et al. 2013).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from assembler.model.sequences import KNOWN, MAX_QUALITY, Calls, Flags, Floats, Int64s
from assembler.restoration.read_errors import MAX_RUN, ErrorModel
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64

MAX_WINDOW = 80  # bases, of a window and of a read's stretch; products of so many chances still fit a float
MAX_ODDS = 300.0  # that one read may give: it may be of another clone, or of another copy of a repeat
SIDED = 3.0  # odds from which a read takes a side
FLUSH = 64  # reads whose odds are multiplied before a logarithm is taken
STRAND_LEAD, STRAND_READS = 2, 4  # a strand counts for at most so many times the other's reads, and so many more
SPLIT_QUALITY = 30  # for each doubling of the reads for a base over those against: errors can be systematic
STRAND_DOUBT = math.log(1000)  # the odds from one strand against a base that leave it in doubt,
DOUBTED_QUALITY = 15  # and so at this quality at most
PHRED = 10 / math.log(10)

# The edits at a place: its base becomes one of four, one of four is inserted before it, or it is deleted.
INSERT, DELETE, EDITS = 4, 8, 9
_GAIN, _PRODUCT, _FOR, _AGAINST = 0, 2, 4, 5  # rows of `Workspace.sums`; the first two kinds have one for each strand


class Workspace(NamedTuple):
    """One thread's work arrays."""

    called: Floats  # [template base, read place]: the chance of that call
    gap: Floats  # [read place]: the factor on a deletion there
    extra: Floats  # and on an insertion
    forward: Floats  # [template place, read place]; the last row is scratch
    backward: Floats
    rank: Int64s
    odds: Floats  # [template place, edit], of one read
    sums: Floats

    @staticmethod
    def new() -> Workspace:
        size = MAX_WINDOW + 2
        return Workspace(
            np.empty((4, size)), np.empty(size), np.empty(size), np.empty((size, size)), np.empty((size, size)),
            np.zeros(size, np.int64), np.empty((size, EDITS)), np.empty((6, size, EDITS)),
        )  # fmt: skip


@inner_kernel
def _weigh_calls(read: Calls, model: ErrorModel, work: Workspace) -> None:
    """Qualities were measured on wrong calls, so they count half for indels."""
    for i in range(len(read)):
        doubt = model.doubt[read[i] >> 2]
        wrong = min(model.wrong * doubt, 0.5) if read[i] >= KNOWN else 0.75
        for base in range(4):
            work.called[base, i] = 1 - wrong if base == read[i] & 3 else wrong / 3
        work.extra[i] = (1 + doubt) / 2
    for i in range(len(read) + 1):
        work.gap[i] = (work.extra[max(i - 1, 0)] + work.extra[min(i, len(read) - 1)]) / 2 if len(read) else 1.0


@hot_kernel
def _step(before: Floats, base: int, rank: int, read: Calls, model: ErrorModel, work: Workspace, after: Floats) -> None:
    """The forward sums after one more template base, which is called or deleted, and any insertions behind it."""
    slipped = model.slipped[rank]
    onward = 1 - slipped - 3 * model.stray
    deleted, kept = model.deleted[rank] * onward, (1 - model.deleted[rank]) * onward
    total = after[0] = before[0] * deleted * work.gap[0]
    for i in range(len(read)):
        inserted = (slipped if read[i] & 3 == base else model.stray) * work.extra[i]
        total = total * inserted + (before[i + 1] * deleted * work.gap[i + 1] + before[i] * kept * work.called[base, i])
        after[i + 1] = total


@inner_kernel
def _step_back(
    after: Floats, base: int, rank: int, read: Calls, model: ErrorModel, work: Workspace, before: Floats
) -> None:
    slipped = model.slipped[rank]
    onward = 1 - slipped - 3 * model.stray
    deleted, kept = model.deleted[rank] * onward, (1 - model.deleted[rank]) * onward
    later = after[len(read)]
    before[len(read)] = later * deleted * work.gap[len(read)]
    for i in range(len(read) - 1, -1, -1):
        here = later * ((slipped if read[i] & 3 == base else model.stray) * work.extra[i]) + after[i]
        before[i], later = here * deleted * work.gap[i] + later * kept * work.called[base, i], here


@inner_kernel
def _dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@inner_kernel
def _next_rank(template: Calls, at: int, base: int, rank: Int64s) -> int:
    return min(rank[at - 1] + 1, MAX_RUN) if at and template[at - 1] == base else 1


@hot_kernel
def edit_odds(template: Calls, read: Calls, model: ErrorModel, work: Workspace) -> None:
    """Fill `work.odds` with the factor by which each edit of the template changes the read's likelihood.

    The bases after an edit keep their ranks, which is exact where a run changes its length at its end.
    """
    size, places, forward, backward = len(template), len(read) + 1, work.forward, work.backward
    _weigh_calls(read, model, work)
    for i in range(places):
        forward[0, i] = forward[0, i - 1] * model.stray * work.extra[i - 1] if i else 1.0
        backward[size, i] = i == len(read)
    for at in range(size):
        work.rank[at] = _next_rank(template, at, int64(template[at]), work.rank)
    for at in range(size - 1, -1, -1):
        _step_back(backward[at + 1], int64(template[at]), work.rank[at], read, model, work, backward[at])
    scale = 1 / _dot(forward[0], backward[0], places)
    for at in range(size + 1):
        for base in range(4):
            after = forward[at + 1] if at < size and template[at] == base else forward[-1]
            _step(forward[at], int64(base), _next_rank(template, at, base, work.rank), read, model, work, after)
            work.odds[at, INSERT + base] = _dot(after, backward[at], places) * scale
            work.odds[at, base] = _dot(after, backward[at + 1], places) * scale if at < size else 1.0
        work.odds[at, DELETE] = _dot(forward[at], backward[at + 1], places) * scale if at < size else 1.0


@inner_kernel
def _is_edit(template: Calls, at: int, edit: int) -> bool:
    """Whether an edit changes the template. A run's length is changed only at its end."""
    if edit == DELETE:
        return at < len(template) and (at + 1 == len(template) or template[at + 1] != template[at])
    return template[at] != edit & 3 if at < len(template) else edit >= INSERT


@inner_kernel
def _add_odds(size: int, strand: int, flush: bool, work: Workspace) -> None:
    sums = work.sums
    for at in range(size + 1):
        for edit in range(EDITS):
            odds = min(max(work.odds[at, edit], 1 / MAX_ODDS), MAX_ODDS)
            sums[_PRODUCT + strand, at, edit] *= odds
            sums[_FOR, at, edit] += odds > SIDED
            sums[_AGAINST, at, edit] += odds < 1 / SIDED
    for side in range(2 * flush):
        for at in range(size + 1):
            for edit in range(EDITS):
                sums[_GAIN + side, at, edit] += math.log(sums[_PRODUCT + side, at, edit])
                sums[_PRODUCT + side, at, edit] = 1.0


@hot_kernel
def _sum_odds(
    template: Calls, calls: Calls, offsets: Int64s, reverse: Flags, model: ErrorModel, work: Workspace
) -> None:
    """Fill `work.sums` with each strand's log-odds for each edit, and the reads for and against it."""
    backwards = 0
    for row in range(len(work.sums)):
        for at in range(len(template) + 1):
            for edit in range(EDITS):
                work.sums[row, at, edit] = _PRODUCT <= row < _FOR
    for i in range(len(reverse)):
        edit_odds(template, calls[offsets[i] : offsets[i + 1]], model, work)
        _add_odds(len(template), int64(reverse[i]), (i + 1) % FLUSH == 0 or i + 1 == len(reverse), work)
        backwards += reverse[i]
    for strand in range(2):
        own = backwards if strand else len(reverse) - backwards
        share = min((STRAND_LEAD * (len(reverse) - own) + STRAND_READS) / max(own, 1), 1) if own < len(reverse) else 1
        for at in range(len(template) + 1):
            for edit in range(EDITS):
                work.sums[_GAIN + strand, at, edit] *= share


@inner_kernel
def _gain(sums: Floats, at: int, edit: int) -> float:
    """An edit's log-odds, with the prior chance of a base, so that reads which tie add none."""
    return sums[_GAIN, at, edit] + sums[_GAIN + 1, at, edit] + math.log(4) * ((edit == DELETE) - (edit >> 2 == 1))


@inner_kernel
def _quality(sums: Floats, at: int, edit: int) -> float:
    """How sure it is that an edit is wrong."""
    split = SPLIT_QUALITY * math.log2((sums[_AGAINST, at, edit] + 1) / (sums[_FOR, at, edit] + 0.25))
    quality = min(-PHRED * _gain(sums, at, edit), split)
    return min(quality, DOUBTED_QUALITY) if max(sums[0, at, edit], sums[1, at, edit]) > STRAND_DOUBT else quality


@inner_kernel
def _apply(bases: Calls, size: int, at: int, edit: int) -> int:
    """Edit the first `size` bases in place, and return their new number."""
    if edit == DELETE:
        for i in range(at, size - 1):
            bases[i] = bases[i + 1]
        return size - 1
    for i in range(size if edit >= INSERT else at, at, -1):
        bases[i] = bases[i - 1]
    bases[at] = edit & 3
    return size + (edit >= INSERT)


@hot_kernel
def climb(
    bases: Calls, size: int, calls: Calls, offsets: Int64s, reverse: Flags, model: ErrorModel, work: Workspace
) -> int:
    """Make the best edit to `bases[:size]` while any gains, then give each base its quality. Returns their number.

    Read i covers the window with `calls[offsets[i]:offsets[i + 1]]`. `bases` has room for MAX_WINDOW.
    """
    last, last_kind = -1, 0
    for left in range(size // 2, -1, -1):
        _sum_odds(bases[:size], calls, offsets, reverse, model, work)
        best, place, chosen = 0.0, -1, 0
        for at in range(size + 1):
            for edit in range(EDITS if size < MAX_WINDOW else INSERT):
                if _is_edit(bases[:size], at, edit) and _gain(work.sums, at, edit) > best:
                    best, place, chosen = _gain(work.sums, at, edit), at, edit
        undoes = place == last and (chosen < INSERT or chosen >> 2 != last_kind)  # kept ranks can make that gain
        if place < 0 or undoes or not left or size == 1:
            break
        size, last, last_kind = _apply(bases, size, place, chosen), place, chosen >> 2
    for at in range(size):
        quality = float(MAX_QUALITY)
        for edit in range(EDITS):
            place = at + (edit >> 2 == 1)  # an insertion is held against the base before it
            if _is_edit(bases[:size], place, edit):
                quality = min(quality, _quality(work.sums, place, edit))
        work.rank[at] = max(int(quality), 1)
    for at in range(size):
        bases[at] |= work.rank[at] << 2
    return size
