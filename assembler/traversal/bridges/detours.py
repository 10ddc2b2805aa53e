"""Bridges for the layout A R B R C: if one of a repeat's two exits leads back to it, only one order uses all of it."""

from __future__ import annotations

import math

import numpy as np

from assembler.model.bridge import Bridge
from assembler.traversal.bridges.ends import IN_GRAPH_ODDS, AnchorEnds

SINGLE_COPY_PRIOR = math.log(20)  # prior log-odds that B, between the two copies of R, is not itself a repeat


def _log_depth(ends: AnchorEnds, chain: list[int]) -> tuple[float, float]:
    """The log of the GC-corrected depth of a chain's anchors, and its variance."""
    segments = np.array(chain) >> 1
    length = ends.graph.length[segments].sum()
    depth = float((ends.graph.mass[segments] / ends.resolution.bias[segments]).sum() / length)
    return math.log(depth), 1 / (depth * (length / ends.profile.read_tuples + 1)) + ends.resolution.amounts.spread**2


def _log_links(ends: AnchorEnds, *leaving: int) -> tuple[float, float]:
    """The log of the number of reads that leave these ends, and its variance."""
    reads = sum(max(ends.graph.successors[end].values()) for end in leaving)
    return math.log(reads), 1 / reads + ends.resolution.amounts.spread**2 / len(leaving)


def _odds_of_one_copy(inner: tuple[float, float], outer: tuple[float, float]) -> float:
    """The log-odds that two stretches have the same copy number, from the log depth of each and its variance.

    The alternatives for `inner` are twice the depth (a repeat itself) and a third of it (a separate replicon).
    """
    excess, variance = inner[0] - outer[0], inner[1] + outer[1]
    rival = math.log(2 if excess > 0 else 3)
    return min(rival * (rival / 2 - abs(excess)) / variance, IN_GRAPH_ODDS)


def propose(ends: AnchorEnds) -> list[Bridge]:
    """The bridges A to B and B to C of each such layout: both, or neither."""
    found, tangles = [], ends.without_dead_ends
    for end in tangles if ends.profile.even else ():
        exits = ends.exits(end)
        for inner, outer in (exits, exits[::-1]) if len(exits) == 2 else ():
            chain = ends.bridges.chain(inner)
            turn, entrances = chain[-1], sorted([end ^ 1, chain[-1] ^ 1])
            expected_exits = {turn: exits, inner ^ 1: entrances, outer ^ 1: entrances}
            if turn == end or any(
                own not in tangles or ends.exits(own) != wanted for own, wanted in expected_exits.items()
            ):
                continue
            by_depth = _odds_of_one_copy(_log_depth(ends, chain), _log_depth(ends, ends.bridges.chain(end ^ 1)))
            # A dip in depth may hide B's second copy, but not from the links into R, which all lie in that dip.
            # They share reads with the depths, so they count only against.
            by_links = _odds_of_one_copy(_log_links(ends, turn, inner ^ 1), _log_links(ends, end, outer ^ 1))
            odds = IN_GRAPH_ODDS + SINGLE_COPY_PRIOR + by_depth + min(by_links, 0)
            legs = [(a, b, ends.only_path(a, b)) for a, b in ((end, inner), (turn, outer))]
            bridges = [
                ends.refined(ends.bridge_along("detour", a, b, path, odds)) for a, b, path in legs if path is not None
            ]
            if len(bridges) == 2 and all(bridge.has_bases and not bridge.against for bridge in bridges):
                found += bridges
    return found
