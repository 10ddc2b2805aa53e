"""Where the placed pairs lie: within one draft, or leading off its ends."""

from __future__ import annotations

import numpy as np

from assembler.model.pairs import INSERT_SDS, is_proper_insert
from assembler.model.sequences import Int64s, slices_of
from assembler.restoration.placement import ReadPlacement


def proper_pairs(placement: ReadPlacement, sds: float = INSERT_SDS) -> tuple[Int64s, Int64s, Int64s]:
    """The draft, start and stop of each pair that lies as its library does. On a circle it may stop past the end."""
    positions, inserts, mates, found = placement.positions, placement.inserts, placement.reads.mate, []
    circular = np.array([draft.circular for draft in placement.drafts], bool)
    for part in slices_of(len(mates)):
        read = np.arange(part.start, part.stop)
        read = read[inserts.mate_follows(read, positions.reverse[part]) & (positions.target[part] >= 0)]
        mate, target, start = mates[read].astype(np.int64), positions.target[read], positions.start[read]
        size = positions.stop[mate] - start
        size = np.where(circular[target], size % placement.lengths[target], size)
        proper = (positions.target[mate] == target) & ~inserts.mate_follows(mate, positions.reverse[mate])
        proper &= is_proper_insert(size, inserts.size[read], inserts.sd[read], sds)
        found.append(np.array([target, start, start + size], np.int64)[:, proper])
    target, start, stop = np.hstack(found)
    return target, start, stop


def near_an_end(placement: ReadPlacement) -> Int64s:
    """The reads whose mates could lie beyond an end of their draft, ascending."""
    found, reach = placement.alignments, placement.inserts.longest_reach
    near = (found.start < reach) | (placement.lengths.astype(np.int32)[found.target] - found.stop < reach)
    return np.sort(found.fragment[near] >> 1).astype(np.int64)


def facing_ends(placement: ReadPlacement, read: Int64s) -> tuple[Int64s, Int64s]:
    """For each placed read, the draft end that its mate lies towards, and the bases from the read's far side to it."""
    positions = placement.positions
    right = placement.inserts.mate_follows(read, positions.reverse[read])
    target = positions.target[read].astype(np.int64)
    return 2 * target + ~right, np.where(right, placement.lengths[target] - positions.start[read], positions.stop[read])
