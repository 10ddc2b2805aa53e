"""Where the placed pairs lie: within one draft, or leading off its ends."""

from __future__ import annotations

import numpy as np

from assembler.model.pairs import INSERT_SDS, is_proper_insert
from assembler.model.sequences import Int64s
from assembler.restoration.placement import ReadPlacement


def proper_pairs(placement: ReadPlacement, sds: float = INSERT_SDS) -> tuple[Int64s, Int64s, Int64s]:
    """The draft, start and stop of each pair that lies as its library does. On a circle it may stop past the end."""
    positions, inserts, mates = placement.positions, placement.inserts, placement.reads.mate
    read = np.flatnonzero(inserts.mate_follows(np.arange(len(mates)), positions.reverse) & (positions.target >= 0))
    mate, target, start = mates[read].astype(np.int64), positions.target[read], positions.start[read]
    size, circular = positions.stop[mate] - start, np.array([draft.circular for draft in placement.drafts], bool)
    size = np.where(circular[target], size % placement.lengths[target], size)
    proper = (positions.target[mate] == target) & ~inserts.mate_follows(mate, positions.reverse[mate])
    proper &= is_proper_insert(size, inserts.size[read], inserts.sd[read], sds)
    return target[proper], start[proper], (start + size)[proper]


def facing_ends(placement: ReadPlacement, read: Int64s) -> tuple[Int64s, Int64s]:
    """For each placed read, the draft end that its mate lies towards, and the bases from the read's far side to it."""
    positions = placement.positions
    right, target = placement.inserts.mate_follows(read, positions.reverse[read]), positions.target[read]
    return 2 * target + ~right, np.where(right, placement.lengths[target] - positions.start[read], positions.stop[read])
