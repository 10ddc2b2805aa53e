"""Propose, score and apply, until nothing more applies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from assembler.model.bridge import Bridge
from assembler.model.profile import SampleProfile
from assembler.traversal.bridges import (
    amounts,
    arrays,
    detours,
    differences,
    exits,
    fragments,
    mates,
    overlaps,
    spanning,
    terminal,
)
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.bridges.ends import AnchorEnds, DraftEnds
from assembler.traversal.bridges.scoring import score_bridges
from assembler.traversal.resolution import ResolutionGraph

T = TypeVar("T")
BY_FRAGMENTS = (differences.propose, fragments.propose, spanning.propose)
BY_DEPTH = (arrays.propose, amounts.propose, detours.propose, terminal.propose, exits.propose)


def bridge_round(
    proposers: Sequence[Callable[[T], list[Bridge]]], ends: T, bridges: BridgeSet, profile: SampleProfile
) -> int:
    """Runs the proposers once and applies the best bridges. Returns how many were applied."""
    proposed = [bridge for propose in proposers for bridge in propose(ends)]
    return bridges.apply(score_bridges(proposed, profile))


def bridge_anchors(resolution: ResolutionGraph, confidence: float) -> BridgeSet:
    """Joins anchors by read evidence until none applies, then by depth and elimination as well.

    Rounds repeat because each applied bridge leaves fewer exits for the others.
    """
    bridges = BridgeSet(resolution.anchors)
    for proposers in BY_FRAGMENTS, BY_FRAGMENTS + BY_DEPTH:
        while bridge_round(proposers, AnchorEnds(resolution, bridges, confidence), bridges, resolution.profile):
            pass
    return bridges


def bridge_drafts(ends: DraftEnds, by_overlaps: bool = False, gaps: bool = False) -> BridgeSet:
    """Joins drafts in one round, by read pairs and optionally by overlaps. With `gaps`, it makes scaffolds."""
    bridges = BridgeSet(ends.items, gaps)
    bridge_round((overlaps.propose, mates.propose) if by_overlaps else (mates.propose,), ends, bridges, ends.profile)
    return bridges
