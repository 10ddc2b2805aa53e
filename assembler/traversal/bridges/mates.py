"""Proposes bridges between draft ends from the pairs that have a read on each.

Such a bridge is a gap of estimated size, unless exactly one short overlap of the two ends fits that size.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from assembler.model.assembly import End
from assembler.model.bridge import Bridge
from assembler.model.pairs import INSERT_SDS
from assembler.model.sequences import spell
from assembler.repeats.pairs import facing_ends, near_an_end
from assembler.restoration.inserts import FOOTING, MIN_PAIRS, gap_likelihood
from assembler.traversal.bridges.ends import DraftEnds
from assembler.traversal.odds import MIN_SCORE, log_odds

MIN_CLOSURE = 8  # matching bases that close a gap, where pairs have said within a few dozen places where
MAX_PAIRS = 200  # for the size of one gap


def _links(ends: DraftEnds) -> list[Bridge]:
    """A bridge for each two ends that pairs connect, with the likeliest gap between them."""
    placement, mates = ends.placement, ends.placement.reads.mate
    inserts, lengths, read = placement.inserts, placement.lengths, near_an_end(placement)
    read = read[(inserts.size[read] > 0) & (placement.margins[read] > 0)]
    read = read[(read < mates[read]) & (placement.margins[mates[read]] > 0)]
    (end, inside), (other, other_inside) = (
        facing_ends(placement, read),
        facing_ends(placement, mates[read].astype(np.int64)),
    )
    spans = inside + other_inside
    within = (end >> 1 == other >> 1) & ((end == other) | (spans > lengths[end >> 1]))
    # A read wholly in a contig's tail may belong to any copy of that repeat.
    tails = np.full(2 * len(lengths), np.inf)
    tails[ends.open] = [ends.drafts[end >> 1].tails[1 - (end & 1)] + FOOTING for end in ends.open]
    near = ~within & (inside > tails[end]) & (other_inside > tails[other])
    near = np.flatnonzero(near & (np.maximum(inside, other_inside) < inserts.reach(read)))
    bundles, links = defaultdict(list), []
    for i, a, b in zip(near.tolist(), end[near].tolist(), other[near].tolist(), strict=True):
        bundles[min(a, b), max(a, b)].append(i)
    # Chimeric pairs seldom agree twice, let alone thrice, so that is where a bare gap begins to stand.
    odds = MIN_SCORE - log_odds(MIN_PAIRS, 0, ends.profile.stray_share) + 1e-9
    for (a, b), members in bundles.items():
        used = members[:MAX_PAIRS]
        size, sd = inserts.size[read[used]], inserts.sd[read[used]]
        gaps = np.round(np.median(size - spans[used]) + np.linspace(-1, 3, 81) * sd.mean())
        gap = int(gaps[gap_likelihood(spans[used].astype(float), size, sd, gaps).argmax()])
        slack = INSERT_SDS * float(sd.mean() * (1 / np.sqrt(len(used)) + 0.1))
        links.append(Bridge(a, b, "mates", gap, slack, len(members), odds=odds))
    return links


def _closed(ends: DraftEnds, link: Bridge, other: int) -> Bridge:
    """The link as an overlap, if its two ends match at just one length that fits the pairs; or else unchanged."""
    wanted, slack, whole = -(link.length or 0), int(2 * link.slack), ends.sequences
    longest = min(wanted + slack, len(whole[link.from_end >> 1]), len(whole[other >> 1])) - 1
    if longest < MIN_CLOSURE:
        return link
    before, after = spell(whole.oriented(link.from_end)[-longest:]), spell(whole.oriented(other ^ 1)[:longest])
    fits = [n for n in range(max(wanted - slack, MIN_CLOSURE), longest + 1) if before.endswith(after[:n])]
    if len(fits) != 1 or abs(fits[0] - wanted) > link.slack:
        return link
    # Between two dead ends, a match that is longer than chance gives makes up for missing pairs.
    telling = ends.end_reason(link.from_end) == ends.end_reason(other) == End.NO_COVERAGE and fits[0] > MIN_CLOSURE + 1
    trims = fits[0] // 2, fits[0] - fits[0] // 2
    return replace(link, length=-fits[0], odds=link.odds + telling * math.log(4), trims=trims)


def propose(ends: DraftEnds) -> list[Bridge]:
    """The bridges that pairs support. A link that jumps over a nearer draft is no rival to it, and is left out."""
    links, leaving, beyond = _links(ends), defaultdict[int, list[Bridge]](list), set[Bridge]()
    for link in links:
        for end in link.ends:
            leaving[end].append(link)
    for end, options in leaving.items():
        most = max(link.support for link in options)
        for near in options:
            if near.support == most or log_odds(most, near.support, ends.profile.stray_share) < MIN_SCORE:
                gap, size = near.length or 0, ends.placement.lengths[(sum(near.ends) - end) >> 1]
                beyond |= {far for far in options if (far.length or 0) > gap + max(size - far.slack, 0)}
    return [_closed(ends, link, max(link.ends)) for link in links if link not in beyond]
