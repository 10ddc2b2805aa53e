"""The path of each read through the graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assembler.graph.cleaning import NOISE_SHARE
from assembler.graph.parts import is_short
from assembler.graph.segments import Graph
from assembler.model.dataset import Runs
from assembler.model.sequences import Flags, Int32s, Int64s, offsets_of, slices_of
from assembler.runtime.kernels import hot_kernel
from assembler.runtime.memory import release
from assembler.runtime.threads import in_threads

MAX_DRIFT = 4  # indels may shift a read this far along a segment between two of its runs
AMPLE_DEPTH = 5_000  # more reads than any decision looks at; the paths of still more would only take memory
ROWS_APART = 32  # one row in so many has its piece listed, so that the list stays in the processor's cache


@dataclass(frozen=True)
class ReadPaths:
    """The vertices that each read visits. Read r has hits `offsets[r]:offsets[r + 1]`, in read order."""

    offsets: Int64s
    vertex: Int32s
    entry: Int32s  # the read position at which the vertex would begin, going by the hit's first tuple
    exit: Int32s  # and at which it would end, going by its last

    @cached_property
    def read(self) -> Int32s:
        """The read of each hit."""
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), np.diff(self.offsets))

    def only(self, kept: Flags) -> ReadPaths:
        """The paths of the flagged reads. The others keep their numbers, and have no hits."""
        counts = np.diff(self.offsets)
        held = np.repeat(kept, counts)
        return ReadPaths(offsets_of(counts * kept), self.vertex[held], self.entry[held], self.exit[held])


@hot_kernel
def _trace_reads(
    run_offsets: Int64s, run_position: Int32s, run_tuple: Int32s, run_length: Int32s, first_piece: Int32s,
    pieces: Int32s, lengths: Int64s, strides: Int64s, counts: Int64s, hits: Int32s,
) -> int:  # fmt: skip
    """Fills `hits` (vertex, entry, exit) and each read's hit count. Returns the total, or -1 if `hits` is full."""
    count = 0
    for read in range(len(run_offsets) - 1):
        first, reached = count, 0
        for run in range(run_offsets[read], run_offsets[read + 1]):
            reverse, done = run_tuple[run] & 1, 0
            while done < run_length[run]:
                row = (run_tuple[run] >> 1) + (-done if reverse else done)
                piece, position = first_piece[row // ROWS_APART], run_position[run] + done
                while row >= pieces[piece, 0] + pieces[piece, 1]:
                    piece += 1
                into, vertex = row - pieces[piece, 0], pieces[piece, 2]
                taken = min(into + 1 if reverse else pieces[piece, 1] - into, run_length[run] - done)
                done += taken
                if vertex < 0:
                    continue
                length = lengths[vertex >> 1]
                offset = length - 1 - pieces[piece, 3] - into if reverse else pieces[piece, 3] + into
                vertex ^= reverse
                stays = count > first and hits[0, count - 1] == vertex and offset >= reached
                if not stays or abs(position - offset + length - hits[2, count - 1]) > MAX_DRIFT:
                    if count == hits.shape[1]:
                        return -1
                    hits[0, count], hits[1, count] = vertex, position - offset
                    count += 1
                hits[2, count - 1], reached = position - offset + length, offset + taken
        stride = strides[hits[0, first] >> 1] if count > first else 1
        count = first if stride > 1 and (read >> 1) % stride else count  # mates are mostly neighbours
        counts[read] = count - first
    return count


def _strides(graph: Graph) -> Int64s:
    """For each segment, one pair in how many is enough. It is the same all over a part, or votes would be skewed."""
    deepest, least = np.zeros(len(graph)), np.full(len(graph), np.inf)
    np.maximum.at(deepest, graph.part, graph.depth)
    errors = is_short(graph) * NOISE_SHARE * deepest[graph.part]  # their scraps need no reads of their own
    np.minimum.at(least, graph.part, np.maximum(graph.depth, errors))
    return (least[graph.part] // AMPLE_DEPTH).astype(np.int64)


def read_paths(graph: Graph, runs: Runs, threads: int = 1, *, sampled: bool = False) -> ReadPaths:
    """Maps each read's runs of tuples (k-mers) to the vertices that hold them.

    If `sampled`, a connected part that is several times AMPLE_DEPTH, but for errors, has paths for only some reads.
    """
    pieces, counts = graph.pieces, np.zeros(len(runs.offsets) - 1, np.int64)
    first_piece = np.searchsorted(pieces.row + pieces.length, np.arange(0, len(graph.keys), ROWS_APART), "right")
    table = np.column_stack([pieces.row, pieces.length, pieces.vertex, pieces.offset]).astype(np.int32)
    arrays = runs.position, runs.tuple_id, runs.length, first_piece.astype(np.int32), table, graph.length
    strides = _strides(graph) if sampled else np.ones(len(graph), np.int64)

    def trace(part: slice) -> list[Int32s]:
        offsets = runs.offsets[part.start : part.stop + 1]
        capacity, count = offsets[-1] - offsets[0] + 1, -1
        while count < 0:
            capacity *= 2
            hits = np.empty((3, capacity), np.int32)
            count = _trace_reads(offsets, *arrays, strides, counts[part], hits)
        return [column[:count].copy() for column in hits]

    columns = list(zip(*in_threads(trace, slices_of(len(counts)), threads), strict=True))
    release()  # the runs
    return ReadPaths(offsets_of(counts), *(np.concatenate(columns.pop(0)) for _ in range(3)))
