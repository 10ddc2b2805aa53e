"""What pairs say of the contigs: their order, and the stretches that they confirm."""

from __future__ import annotations

import numpy as np

from assembler.model.assembly import Scaffold
from assembler.model.pairs import INSERT_SDS
from assembler.repeats.pairs import proper_pairs
from assembler.restoration.inserts import FOOTING
from assembler.restoration.placement import ReadPlacement
from assembler.traversal.bridges.applying import BridgeSet

EXPECTED_PAIRS = 10  # where so many pairs should span a place, none doing so is no chance


def scaffolds_of(gaps: BridgeSet, placement: ReadPlacement) -> tuple[Scaffold, ...]:
    """A scaffold for each chain of contigs that pairs link across gaps, longest first."""
    found = []
    for chain in gaps.chains():
        crossed = [gaps.applied[vertex] for vertex in chain[:-1]]
        found.append(Scaffold(tuple(chain), tuple(b.length or 0 for b in crossed), tuple(b.support for b in crossed)))
    return tuple(sorted(found, key=lambda s: -sum(placement.lengths[v >> 1] for v in s.vertices) - sum(s.gaps)))


def unconfirmed(placement: ReadPlacement) -> list[tuple[int, int, int]]:
    """(contig, start, stop) of each inner stretch that no proper pair spans, where many pairs should."""
    target, start, stop = proper_pairs(placement, INSERT_SDS + 1)
    # A pair vouches only for what lies well inside it: its tips may match on the far side of a false join.
    tip = np.minimum(FOOTING, (stop - start) // 4)
    start, stop = start + tip, stop - tip
    order = np.argsort(target << 32 | start + (1 << 30))
    target, start, stop = target[order], start[order], stop[order]
    edges = np.searchsorted(target, np.arange(len(placement.drafts) + 1))
    reach = int(placement.inserts.longest_reach)
    found = []
    for number, draft in enumerate(placement.drafts):
        length, circular = len(draft), draft.circular
        starts, stops = start[edges[number] : edges[number + 1]], stop[edges[number] : edges[number + 1]]
        if (stops - starts).sum() < EXPECTED_PAIRS * length:
            continue
        wrapped = stops.max() - length if circular else reach
        reached = np.maximum.accumulate(np.append(max(wrapped, 0), stops))
        starts = np.minimum(np.append(starts, length), length if circular else length - reach)
        found += [(number, int(reached[i]), int(starts[i])) for i in np.flatnonzero(starts > reached)]
    return found
