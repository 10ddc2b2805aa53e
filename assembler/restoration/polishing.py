"""The consensus of long reads. Where nearly all agree with the draft it stands, and elsewhere likelihood decides."""

from __future__ import annotations

import numpy as np

from assembler.align.mapping import Alignments
from assembler.model.assembly import DELETION, INSERTION, MATCH
from assembler.model.sequences import (
    MAX_QUALITY,
    Calls,
    Flags,
    Int32s,
    Int64s,
    Sequences,
    bases_of,
    batches_in,
    offsets_of,
    ranges,
)
from assembler.restoration.consensus import Vote, Voters
from assembler.restoration.likelihood import MAX_WINDOW, Workspace, climb
from assembler.restoration.read_errors import MAX_RUN, Disagreements, ErrorModel
from assembler.runtime.kernels import hot_kernel, int64
from assembler.runtime.threads import in_threads

DISPUTED = 0.27  # of the reads, with one kind of disagreement at a run; an aligner scatters even a majority's
FLANK = 4  # runs on each side of a disputed one that its window takes in, and in which its errors may lie
LONGEST = MAX_WINDOW // 2  # bases from which a window is divided, so that it has room to grow
BATCH_STRETCHES = 20_000


def _undisputed_qualities(runs: Disagreements) -> tuple[Calls, Flags]:
    """For each run, the quality that the lead of its reads gives it, and whether it needs a closer look."""
    model, against = runs.model, runs.counts.max(axis=1)
    error = np.minimum(
        model.wrong + np.cumsum(model.deleted + model.slipped) - model.deleted[0] - model.slipped[0], 0.4
    )
    worth = 10 * np.log10((1 - error) / error)[np.minimum(runs.lengths, MAX_RUN)]
    quality = np.clip((runs.depth - 2 * against) * worth, 1, MAX_QUALITY).astype(np.uint8)
    scattered = runs.counts.sum(axis=1)
    scattered[1:] += scattered[:-1]
    return quality, (against > DISPUTED * runs.depth) | (scattered > 2 * DISPUTED * runs.depth)


def choose_windows(edges: Int64s, disputed: Flags, offsets: Int64s) -> tuple[Int64s, Int64s]:
    """The start and stop of windows of whole runs that hold the disputed ones. None crosses one of `offsets`."""
    near = np.convolve(disputed, np.ones(2 * FLANK + 1, bool))[FLANK:-FLANK] & (np.diff(edges) <= LONGEST // 2)
    run = np.flatnonzero(near)
    begins = (np.diff(run, prepend=-2) > 1) | np.isin(edges[run], offsets)
    first = edges[run[begins]][np.cumsum(begins) - 1]
    # A long stretch is divided, but not beside a disputed run if that can be helped.
    part, calm = (edges[run] - first) // (LONGEST // 2), ~disputed[run] & ~disputed[run - 1]
    begins |= (np.diff(np.maximum.accumulate(np.where(calm | begins, first + part, 0)), prepend=0) > 0) & calm
    first = edges[run[begins]][np.cumsum(begins) - 1]
    begins |= np.diff((edges[run] - first) // LONGEST, prepend=0) > 0
    return edges[run[begins]], edges[run[np.roll(begins, -1)] + 1]


@hot_kernel
def to_fragments(voters: Voters, offsets: Int64s, places: Int64s) -> None:
    """Turn the ascending draft positions `places[offsets[i]:offsets[i + 1]]` into those on alignment i's fragment.

    An insertion at a position comes after it.
    """
    for row in range(len(offsets) - 1):
        q, t, i = int64(voters.fragment_start[row]), int64(voters.start[row]), offsets[row]
        for element in voters.cigar[voters.cigar_offsets[row] : voters.cigar_offsets[row + 1]]:
            kind, size = element & 15, element >> 4
            reach = t + size * (kind != INSERTION)
            while i < offsets[row + 1] and places[i] <= reach:
                places[i], i = q + (places[i] - t) * (kind == MATCH), i + 1
            q, t = q + size * (kind != DELETION), reach


def _stretches(drafts: Sequences, reads: Sequences, found: Alignments, start: Int64s, stop: Int64s) -> Int64s:
    """Rows of (window, fragment, start, stop on the fragment) for the reads across each window, ordered by window."""
    draft = np.searchsorted(drafts.offsets, start, "right") - 1
    # Each draft is laid out twice, for the alignments that run over its origin.
    shift = np.append(drafts.offsets[draft], drafts.offsets[draft + 1])
    order = np.argsort(np.tile(start, 2) + shift)
    bounds, origin = (np.tile([start, stop], 2) + shift).T[order], 2 * drafts.offsets[found.target]
    first = np.searchsorted(bounds[:, 0], origin + found.start)
    counts = np.maximum(np.searchsorted(bounds[:, 1], origin + found.stop, "right") - first, 0)
    crossed = ranges(first, counts)
    places = bounds[crossed] - np.repeat(origin, counts)[:, None]
    to_fragments(Voters.of(reads, found), 2 * offsets_of(counts), places.reshape(-1))
    rows = np.column_stack([order[crossed] % max(len(start), 1), np.repeat(found.fragment, counts), places])
    rows = rows[places[:, 1] - places[:, 0] <= MAX_WINDOW]
    return rows[np.argsort(rows[:, 0], kind="stable")]


@hot_kernel
def _copy_stretches(calls: Calls, offsets: Int64s, rows: Int64s, out: Calls) -> None:
    at = 0
    for row in rows:
        first, last = offsets[row[1] >> 1], offsets[(row[1] >> 1) + 1] - 1
        for q in range(row[2], row[3]):
            out[at] = calls[last - q] ^ 3 if row[1] & 1 else calls[first + q]
            at += 1


@hot_kernel
def _climb_all(
    windows: Calls, sizes: Int64s, firsts: Int64s, calls: Calls, offsets: Int64s, reverse: Flags, model: ErrorModel,
    work: Workspace,
) -> None:  # fmt: skip
    for i in range(len(sizes)):
        a, b = firsts[i], firsts[i + 1]
        sizes[i] = climb(windows[i], sizes[i], calls, offsets[a : b + 1], reverse[a:b], model, work)


def polish(drafts: Sequences, reads: Sequences, found: Alignments, threads: int) -> Vote:
    """The likeliest sequence of each draft, with qualities. The drafts must be within a few edits in a hundred."""
    runs = Disagreements.of(drafts, reads, found)
    quality, disputed = _undisputed_qualities(runs)
    start, stop = choose_windows(runs.edges, disputed, drafts.offsets)
    rows, old = _stretches(drafts, reads, found, start, stop), stop - start
    firsts, sizes = np.searchsorted(rows[:, 0], np.arange(len(start) + 1)), old.copy()
    windows, columns = np.zeros((len(start), MAX_WINDOW), np.uint8), np.arange(MAX_WINDOW)
    windows[columns < old[:, None]] = drafts.calls[ranges(start, old)] & 3

    def climb_batch(batch: tuple[int, int]) -> None:
        (a, b), own = batch, rows[firsts[batch[0]] : firsts[batch[1]]]
        offsets = offsets_of(own[:, 3] - own[:, 2])
        calls, reverse = np.empty(offsets[-1], np.uint8), own[:, 1] & 1 == 1
        _copy_stretches(reads.calls, reads.offsets, own, calls)
        starts = firsts[a : b + 1] - firsts[a]
        _climb_all(windows[a:b], sizes[a:b], starts, calls, offsets, reverse, runs.model, Workspace.new())

    in_threads(climb_batch, batches_in(firsts, BATCH_STRETCHES), threads)
    # Each old base gives one new base, but for a window's last ones, which take up its change in length.
    made = np.ones(len(drafts.calls), np.int32)
    made[stop - 1] += np.maximum(sizes - old, 0).astype(np.int32)
    made[ranges(start + sizes, np.maximum(old - sizes, 0))] = 0
    moved = offsets_of(made)
    calls = np.repeat(bases_of(drafts.calls) | np.repeat(quality, runs.lengths) << 2, made)
    calls[ranges(moved[start], sizes)] = windows[columns < sizes[:, None]]
    offsets = moved[drafts.offsets]
    within: Int32s = (moved[:-1] - np.repeat(offsets[:-1], drafts.lengths)).astype(np.int32)
    return Vote(Sequences(calls, offsets), within, drafts.offsets)
