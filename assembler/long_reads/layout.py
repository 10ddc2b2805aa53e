"""From long reads to drafts that are spelled straight from them, and so have their errors."""

from __future__ import annotations

import numpy as np

from assembler.align.chaining import ChainRules, find_matches
from assembler.finishing.splicing import splice
from assembler.long_reads import tangles
from assembler.long_reads.graph import build_read_graph
from assembler.long_reads.paths import draft_of, find_paths
from assembler.long_reads.redundancy import distinct, single_turns
from assembler.long_reads.selection import choose_reads
from assembler.long_reads.splitting import split_reads
from assembler.model.dataset import Dataset
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.runtime.progress import stage
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.bridges.rounds import bridge_round

USUAL_OVERLAP = 500  # bases; shorter ones are many, and add nothing where reads are long
MIN_PIECES = 2  # of a draft: one read alone may be anything


def min_overlap(profile: SampleProfile, rules: ChainRules) -> int:
    """The shortest overlap that counts. It must be more than its two ends' slack."""
    return min(max(3 * rules.slack, min(USUAL_OVERLAP, profile.read_length // 4)), profile.read_length // 2)


def draft_long_reads(
    dataset: Dataset, profile: SampleProfile, threads: int, min_pieces: int = MIN_PIECES
) -> list[Draft]:
    """The distinct drafts of the dataset's reads, the best supported first."""
    with stage("Overlapping the long reads"):
        reads = dataset.reads.sequences.take(choose_reads(dataset, profile))
        rules = ChainRules.of(2 * profile.error_rate, len(reads.calls))
        rules = rules._replace(slack=min(rules.slack, profile.read_length // 6))
        shortest = min_overlap(profile, rules)
        pieces, matches = split_reads(reads, find_matches(reads, rules, shortest, threads), rules.slack, shortest)
    if not len(matches):
        return []
    with stage("Laying out the long reads"):
        graph = build_read_graph(pieces, matches, rules.slack)
        layout = find_paths(graph)
        drafts, support = [draft_of(graph, path) for path in layout.paths], np.bincount(layout.owner)
        ends = tangles.PathEnds(graph, layout, drafts, dataset.tuples, profile, threads)
        bridges = BridgeSet(np.flatnonzero(support >= min_pieces).tolist())
        bridge_round((tangles.propose,), ends, bridges, profile)
        weights = [sum(support[vertex >> 1] for vertex in chain) for chain in bridges.chains()]
        drafts = splice([ends.opened(i) for i in range(len(drafts))], bridges)
        drafts = [drafts[i] for i in np.argsort(np.negative(weights), kind="stable").tolist()]
        return distinct(single_turns(drafts, rules, threads), rules, threads)
