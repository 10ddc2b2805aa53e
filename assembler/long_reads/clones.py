"""Tells the molecules of a sample from its background, and gives the shares of clones that have sequence in common."""

from __future__ import annotations

import numpy as np

from assembler.align.chaining import MIN_SCORE, is_junk
from assembler.finishing.spurious import WHOLE_DEPTH
from assembler.graph.bubbles import MINOR_SHARE
from assembler.long_reads.repeats import self_matches
from assembler.model.sequences import Flags, Int64s, offsets_of
from assembler.model.statistics import depth_of, depth_on, weighted_median
from assembler.restoration.consensus import MIN_AGREEING
from assembler.restoration.placement import ReadPlacement

RELATED = 0.4  # of the shorter circle, that two clones of one backbone have in common; a transposon gives less
RARE_CLONE = 0.03  # of its relatives' molecules; every deep sample holds a few rearranged ones


def own_depths(placement: ReadPlacement) -> Int64s:
    """Each draft's depth where it differs from all others, which is where most reads fit it alone."""
    found, offsets = placement.voters, offsets_of(placement.lengths)
    own = found.margin >= MIN_SCORE
    return np.maximum.reduceat(depth_on(offsets, found.target[own], found.start[own], found.stop[own]), offsets[:-1])


def families(placement: ReadPlacement, threads: int) -> list[list[int]]:
    """The sets of circles that have much of their sequence in common."""
    circles = [i for i, draft in enumerate(placement.drafts) if draft.circular]
    if len(circles) < 2:
        return []
    found = self_matches([placement.drafts[i] for i in circles], np.ones(len(circles)), threads)
    family, lengths = np.arange(len(circles)), placement.lengths[circles]
    for a, b in np.unique(np.column_stack([found.own, found.other >> 1]), axis=0).tolist():
        own = (found.own == a) & (found.other >> 1 == b)
        shared = np.count_nonzero(depth_of(found.start[own], found.stop[own], lengths[a]))
        if shared >= RELATED * lengths[a] and lengths[b] * RELATED**2 <= lengths[a]:
            family[family == family[b]] = family[a]
    return [np.array(circles)[family == i].tolist() for i in np.flatnonzero(np.bincount(family) > 1)]


def clone_shares(placement: ReadPlacement, threads: int) -> list[dict[int, float]]:
    """For each family, the share of its molecules that each circle stands for."""
    related = families(placement, threads)
    depths = own_depths(placement) if related else np.zeros(0, np.int64)
    return [dict(zip(own, (depths[own] / max(depths[own].sum(), 1)).tolist(), strict=True)) for own in related]


def faint_long_drafts(placement: ReadPlacement, threads: int) -> Flags:
    """A mask of the thin pieces of other DNA beside a deeper sample, and of very rare clones. A thin circle stays."""
    depths, lengths = placement.depths, placement.lengths
    if not len(depths):
        return np.zeros(0, bool)
    usual = weighted_median(depths, depths * lengths)
    circular = np.array([draft.circular for draft in placement.drafts], bool)
    faint = (depths < MINOR_SHARE * usual) & (depths < np.where(circular, MIN_AGREEING, WHOLE_DEPTH))
    faint |= np.array([is_junk(draft.calls) for draft in placement.drafts])  # reads too noisy to show as such
    for shares in clone_shares(placement, threads):
        faint[[contig for contig, share in shares.items() if share < RARE_CLONE]] = True
    return faint


def clone_notes(placement: ReadPlacement, threads: int) -> tuple[str, ...]:
    """A sentence for each family."""
    listed = (
        ", ".join(f"contig_{contig + 1} {share:.0%}" for contig, share in shares.items())
        for shares in clone_shares(placement, threads)
    )
    return tuple(f"The sample holds clones that share much of their sequence. Their shares: {text}." for text in listed)
