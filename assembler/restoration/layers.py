"""Stacks the fragments (reads) of each contig into layers (pileup rows), in which no two overlap."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from assembler.align.mapping import Alignments
from assembler.model.assembly import CLIP, Layers
from assembler.model.sequences import Int32s, Int64s, slices_of
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64

DETERMINED, FOR_NOW = 1, 2
FIRST_ROOM = 128  # layers: enough for most contigs at the first try


@inner_kernel
def _set(tree: Int32s, layer: int, stop: int) -> None:
    """Record in the min-tree where a layer's last fragment stops."""
    at = len(tree) // 2 + layer
    tree[at] = stop
    while at > 1:
        at //= 2
        tree[at] = min(tree[2 * at], tree[2 * at + 1])


@hot_kernel
def stack(start: Int32s, stop: Int32s, length: int, tree: Int32s, limit: Int32s, layer: Int32s) -> bool:
    """Give each fragment of one contig the lowest layer that is free. Returns False if the tree is too small.

    The tree's leaves hold where each layer's last fragment stops, and each node the least below it.
    """
    leaves, reserved = len(tree) // 2, 0
    for i in range(len(start)):  # a fragment over a circle's origin takes both ends of a layer
        if stop[i] > length:
            if reserved == leaves:
                return False
            layer[i], limit[reserved] = reserved, start[i]
            _set(tree, int64(reserved), int64(stop[i] - length))
            reserved += 1
    for i in range(len(start)):
        while stop[i] <= length:
            if tree[1] > start[i]:
                return False
            at = 1
            while at < leaves:
                at = 2 * at + (tree[2 * at] > start[i])
            fits = at - leaves >= reserved or stop[i] <= limit[at - leaves]
            _set(tree, at - leaves, stop[i] if fits else length)
            if fits:
                layer[i] = at - leaves
                break
    return True


def consumed_marks(alignments: Alignments, read_lengths: Int64s, contig_lengths: Int64s) -> NDArray[np.uint8]:
    """For each read: 0 if unplaced, FOR_NOW if it fits elsewhere too or hangs over an end, or else DETERMINED."""
    consumed = np.zeros(len(read_lengths), np.uint8)
    for part in slices_of(len(alignments)):
        own = Alignments(alignments.rows[part], alignments.cigar[:0])
        hangs = (own.fragment_start > 0) & (own.start == 0)
        hangs |= (own.fragment_stop < read_lengths[own.fragment >> 1]) & (own.stop == contig_lengths[own.target])
        consumed[own.fragment >> 1] = np.where(hangs | (own.margin == 0), FOR_NOW, DETERMINED)
    return consumed


def _with_clips(alignments: Alignments, read_lengths: Int64s) -> tuple[Int64s, Int32s]:
    """The offsets and the elements of the CIGARs, with the bases that did not align as soft clips."""
    before, old = alignments.fragment_start, alignments.cigar_offsets
    after = read_lengths.astype(np.int32)[alignments.fragment >> 1] - alignments.fragment_stop
    left, right = np.flatnonzero(before), np.flatnonzero(after)
    # Where one read's last clip meets the next one's first, the last goes in first.
    clips = np.append(after[right], before[left]) << 4 | CLIP
    cigar = np.insert(alignments.cigar, np.append(old[right + 1], old[left]), clips)
    old[1:] += np.cumsum((before > 0).view(np.uint8) + (after > 0), dtype=np.int32)
    return old, cigar


def make_layers(alignments: Alignments, read_lengths: Int64s, contig_lengths: Int64s) -> Layers:
    """Each alignment with its layer and its soft-clipped CIGAR. `alignments` must be ordered by contig and start."""
    contig, start, stop = (
        np.ascontiguousarray(column) for column in (alignments.target, alignments.start, alignments.stop)
    )
    layer = np.empty(len(alignments), np.int32)
    edges = np.searchsorted(contig, np.arange(len(contig_lengths) + 1))
    for first, last, length in zip(edges[:-1], edges[1:], contig_lengths.tolist(), strict=True):
        own, room = slice(first, last), FIRST_ROOM
        while not stack(
            start[own], stop[own], length, np.zeros(2 * room, np.int32), np.empty(room, np.int32), layer[own]
        ):
            room *= 8

    offsets, cigar = _with_clips(alignments, read_lengths)
    consumed = consumed_marks(alignments, read_lengths, contig_lengths)[alignments.fragment >> 1]
    return Layers(
        contig, layer, alignments.fragment.copy(), start, stop, alignments.edits.copy(), consumed, offsets, cigar
    )
