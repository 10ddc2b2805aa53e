"""Splits long reads where no others run through: at chimeric joins, fold-backs, adapters and stretches of noise."""

from __future__ import annotations

import numpy as np

from assembler.align.chaining import Matches
from assembler.model.sequences import Int64s, Sequences

MAX_WITNESSES = 3  # reads through a place that make it sound at any depth; chimeras seldom join at the same bases
DEPTH_PER_WITNESS = 6


def _sound_stretches(lengths: Int64s, offsets: Int64s, matches: Matches, margin: int) -> tuple[Int64s, Int64s]:
    """The start and stop, along all the reads, of each stretch that enough matches run through by `margin`."""
    long = matches.take(matches.stop - matches.start > 2 * margin)
    depth = np.bincount(long.own, long.stop - long.start, len(lengths)) / np.maximum(lengths, 1)
    needed = np.clip(depth // DEPTH_PER_WITNESS, 1, MAX_WITNESSES)
    events = np.sort(
        np.append(2 * (offsets[long.own] + long.start + margin), 2 * (offsets[long.own] + long.stop - margin) + 1)
    )
    places, cover = events >> 1, np.cumsum(1 - 2 * (events & 1))
    sound = cover >= needed[np.searchsorted(offsets, places, "right") - 1]
    edges = places[np.flatnonzero(np.diff(sound, prepend=False))]
    return edges[::2] - margin, edges[1::2] + margin


def split_reads(reads: Sequences, matches: Matches, margin: int, min_length: int) -> tuple[Sequences, Matches]:
    """The sound pieces of the reads, and the matches between them. A match goes to the piece at its middle."""
    lengths, offsets = reads.lengths, reads.offsets
    start, stop = _sound_stretches(lengths, offsets, matches, margin)
    start, stop = start[stop - start >= min_length], stop[stop - start >= min_length]
    pieces = Sequences.of(reads.calls[a:b] for a, b in zip(start.tolist(), stop.tolist(), strict=True))
    if not len(pieces):
        return pieces, matches.take(np.zeros(0, int))

    def on_pieces(fragment: Int64s, first: Int64s, last: Int64s) -> tuple[Int64s, Int64s, Int64s]:
        """The piece that holds a stretch of a fragment, and the stretch's range on that strand of the piece."""
        read, reverse, middle = fragment >> 1, fragment & 1, (first + last) // 2
        at = np.where(reverse, offsets[read + 1] - middle, offsets[read] + middle)
        piece = np.maximum(np.searchsorted(start, at, "right") - 1, 0)
        skipped = np.where(reverse, offsets[read + 1] - stop[piece], start[piece] - offsets[read])
        return piece, first - skipped, last - skipped

    own, own_start, own_stop = on_pieces(2 * matches.own, matches.start, matches.stop)
    other, other_start, other_stop = on_pieces(matches.other, matches.other_start, matches.other_stop)
    before = np.maximum(-np.minimum(own_start, other_start), 0)
    after = np.maximum(np.maximum(own_stop - pieces.lengths[own], other_stop - pieces.lengths[other]), 0)
    clipped = Matches(
        own,
        own_start + before,
        own_stop - after,
        2 * other + (matches.other & 1),
        other_start + before,
        other_stop - after,
    )
    clipped = clipped.take(
        np.minimum(clipped.stop - clipped.start, clipped.other_stop - clipped.other_start) >= min_length
    )
    return pieces, clipped.take(np.argsort(clipped.own, kind="stable"))
