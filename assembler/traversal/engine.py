"""From the solid graph of a dataset to drafts of its contigs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from assembler.graph.segments import Graph
from assembler.model.dataset import Dataset
from assembler.model.draft import Draft
from assembler.model.options.traverse import TraverseOptions
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Int32s
from assembler.runtime.memory import spilled
from assembler.runtime.progress import stage
from assembler.traversal.alternates import list_alternates
from assembler.traversal.bridges.ends import AnchorEnds
from assembler.traversal.bridges.rounds import bridge_anchors
from assembler.traversal.builder import ContigBuilder
from assembler.traversal.correction import build_graph
from assembler.traversal.resolution import ResolutionGraph


class WalkedGraph(NamedTuple):
    """What finishing needs of the walk. The reads' paths are far larger, and are let go."""

    graph: Graph
    amounts: Int32s  # the copy number of each tuple, by depth


@dataclass(frozen=True)
class Traversal:
    """The drafts, and what finishing needs with them. `walked` is None if the graph is empty."""

    drafts: list[Draft]
    profile: SampleProfile
    walked: WalkedGraph | None = None
    alternates: tuple[tuple[str, bool], ...] = ()


def draft_contigs(
    dataset: Dataset, solid: Graph, profile: SampleProfile, options: TraverseOptions, threads: int
) -> Traversal:
    """Corrects the graph, bridges its anchors, and spells the resulting chains as drafts."""
    corrected = build_graph(dataset, solid, profile, threads)
    if not len(corrected.graph):
        return Traversal([], corrected.profile)
    with stage("Walking the graph"):
        resolution = ResolutionGraph(corrected, dataset.reads, options.insert_size, threads)
        del corrected  # with its copy of the reads' runs
        ends = AnchorEnds(resolution, bridge_anchors(resolution, options.repeat_confidence), options.repeat_confidence)
        drafts, walked = ContigBuilder(ends).drafts(), WalkedGraph(resolution.fine, spilled(resolution.tuple_amounts()))
        return Traversal(drafts, resolution.profile, walked, list_alternates(ends))
