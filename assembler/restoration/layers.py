"""Stacks placed fragments in layers, no two overlapping within one."""

from __future__ import annotations

import numpy as np

from assembler.align.mapping import Alignments
from assembler.assembly import CLIP, Layers
from assembler.jit import hot_kernel
from assembler.sequences import Int32s, Int64s, offsets_of, ranges

DETERMINED, FOR_NOW = 1, 2


@hot_kernel
def stack(contig: Int32s, start: Int32s, stop: Int32s, lengths: Int64s, heap: Int64s, opened: Int32s, layer: Int32s) -> None:
    """Give each fragment the layer that ended first, or a new one. The heap holds `stop << 32 | layer`."""
    layers = 0
    for i in range(len(start)):
        if i and contig[i] != contig[i - 1]:
            layers = 0
        # Over a circle's origin, a fragment must also stop before its layer begins.
        if layers and heap[0] >> 32 <= start[i] and stop[i] - lengths[contig[i]] <= opened[heap[0] & 0xFFFFFFFF]:
            layer[i], at = heap[0] & 0xFFFFFFFF, 0
        else:
            layer[i], at, opened[layers] = layers, layers, start[i]
            layers += 1
        entry = np.int64(stop[i]) << 32 | layer[i]
        while at and heap[(at - 1) // 2] > entry:
            heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
        while 2 * at + 1 < layers:
            child = 2 * at + 1 + (2 * at + 2 < layers and heap[2 * at + 2] < heap[2 * at + 1])
            if heap[child] >= entry:
                break
            heap[at], at = heap[child], child
        heap[at] = entry


def make_layers(laid: Alignments, read_lengths: Int64s, contig_lengths: Int64s) -> Layers:
    """`laid` is ordered by contig and start."""
    contig, start, stop = (np.ascontiguousarray(column) for column in (laid.target, laid.start, laid.stop))
    layer = np.empty(len(laid), np.int32)
    stack(contig, start, stop, contig_lengths, np.empty(len(laid), np.int64), np.empty_like(layer), layer)

    before, after = laid.fragment_start, read_lengths[laid.fragment >> 1] - laid.fragment_stop
    elements = np.diff(laid.cigar_offsets)
    offsets = offsets_of(elements + (before > 0) + (after > 0))
    cigar = np.empty(offsets[-1], np.int32)
    cigar[offsets[:-1]] = before << 4 | CLIP
    cigar[offsets[1:] - 1] = np.where(after > 0, after << 4 | CLIP, 0)
    cigar[ranges(offsets[:-1] + (before > 0), elements)] = laid.cigar

    hangs = ((before > 0) & (start == 0)) | ((after > 0) & (stop == contig_lengths[contig]))
    consumed = np.where(hangs | (laid.margin == 0), FOR_NOW, DETERMINED).astype(np.uint8)
    return Layers(contig, layer, laid.fragment.copy(), start, stop, laid.edits.copy(), consumed, offsets, cigar)
