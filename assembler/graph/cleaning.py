"""Removes sequencing errors, chimeras and foreign DNA from the graph. `clean` runs all the passes.

Each pass compares a segment (unitig) or link with its alternatives, and returns the new graph and the number removed.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.graph.bubbles import MINOR_SHARE, SINGLE_READ_DEPTH, cut_crossings, fold_bubbles, pop_bubbles
from assembler.graph.parts import MIN_COPY_RATIO, is_short, single_copy_depth
from assembler.graph.segments import Graph
from assembler.model.profile import DEEP, SampleProfile
from assembler.model.sequences import Flags, Floats

NOISE_SHARE = 0.03  # under this share of the best alternative, a link is an error even at single-copy depth
# Under this share of both the best alternative and single-copy depth, it is an error without alignment.
WEAK_SHARE = 0.2


def _rivals(graph: Graph, profile: SampleProfile) -> Floats:
    """For each link, the weight of the strongest other link out of its vertex.

    A link into a short tip, which may be adapter or primer, counts only against other such links.
    """
    junk = (graph.degree[graph.target] == 0) & (graph.length[graph.target >> 1] <= profile.max_tip)
    return np.where(junk, graph.rival, replace(graph, weight=graph.weight * ~junk).rival) if junk.any() else graph.rival


def _is_weak(graph: Graph, weight: Floats, profile: SampleProfile) -> Flags:
    """Flags the links far lighter than another out of the same vertex, or supported by only a few stray reads."""
    rival = _rivals(graph, profile)
    beside = np.minimum(rival, single_copy_depth(graph, profile)[graph.source >> 1])
    # Tips keep the lower share: they are for `clip_junk`.
    share = np.where(graph.degree[graph.target] > 0, max(WEAK_SHARE, profile.stray_share), WEAK_SHARE)
    stray = (np.round(weight) <= profile.stray_reads) & (rival >= np.maximum(2 * graph.weight, 3))
    return (weight < NOISE_SHARE * rival) | (weight < share * beside) | stray


def _entered_by(graph: Graph, links: Flags) -> Flags:
    """Flags the segments that any of the flagged links leads into."""
    return np.bincount(graph.target[links] >> 1, minlength=len(graph)) > 0


def remove_weak_segments(graph: Graph, profile: SampleProfile) -> tuple[Graph, int]:
    """Removes tips and short segments that are entered by a weak link and are no vertex's best successor.

    Short, isolated segments of low depth go too.
    """
    weight = np.maximum(graph.depth[graph.target >> 1], graph.weight)
    weak = _is_weak(graph, weight, profile)
    weak = _entered_by(graph, weak) & ~_entered_by(graph, ~weak & (graph.weight > graph.rival))
    tip = ~graph.end_degrees.all(axis=1) & (graph.length <= profile.read_length)
    isolated = ~graph.end_degrees.any(axis=1) & (
        graph.depth < min(WEAK_SHARE * profile.tuple_depth, 2 * SINGLE_READ_DEPTH)
    )
    return graph.without(weak & tip | (weak | isolated) & is_short(graph))


def cut_weak_links(graph: Graph, profile: SampleProfile) -> tuple[Graph, int]:
    """Cuts links that are weak at both ends (chimeras), and links into much shallower sequence (foreign DNA)."""
    weak = _is_weak(graph, graph.weight.astype(float), profile)
    own, onto = single_copy_depth(graph, profile)[graph.source >> 1], graph.depth[graph.target >> 1]
    # Chance takes no stretch of a deep sample down to a third. In a mixture, the commoner strain has half or more.
    deep = MIN_COPY_RATIO if profile.mixture and profile.even else MINOR_SHARE
    thin = np.where(own >= DEEP, deep, WEAK_SHARE / 2)
    share = np.where(profile.even & ~is_short(graph)[graph.target >> 1], 1, np.minimum(thin, MINOR_SHARE))
    foreign = (graph.weight < share * _rivals(graph, profile)) & (np.maximum(onto, graph.weight) < thin * own)
    return graph.without(links=weak & weak[graph.reverse_links] | foreign)


def clip_junk(graph: Graph, profile: SampleProfile) -> tuple[Graph, int]:
    """Removes tips where another path goes further: those of low depth, and those within `profile.max_tip`.

    Primers and adapters recur at read ends, so such a tip may be deep, and a few reads may continue from it. A
    component's last two dead ends are kept unless shallow, since they may be the ends of the molecule.
    """
    dead_ends, (strongest, best) = (graph.end_degrees == 0).sum(axis=1), np.zeros((2, 2 * len(graph)))
    np.maximum.at(strongest, graph.source, graph.weight)
    fades = strongest[graph.target] < WEAK_SHARE * strongest[graph.target ^ 1]
    thin = (dead_ends > 0) & (graph.depth < WEAK_SHARE / 2 * single_copy_depth(graph, profile))
    suspect = graph.length <= np.where(thin, profile.read_length, profile.max_tip)
    suspect &= thin | (dead_ends == 0) | (np.bincount(graph.part, dead_ends) != 2)[graph.part]
    tip = fades & suspect[graph.target >> 1]
    rank = np.argsort(np.lexsort((graph.mass, dead_ends == 0)))  # of tips side by side, the best stays
    priority = np.where(tip, rank[graph.target >> 1], np.inf)
    np.maximum.at(best, graph.source, priority)
    return graph.without(_entered_by(graph, tip) & ~_entered_by(graph, tip & (priority == best[graph.source])))


def cut_forked_tips(graph: Graph, profile: SampleProfile) -> tuple[Graph, int]:
    """Leaves only its heaviest link to a short, thin tip that forks, so that the other passes see simple tips.

    Two errors that recur within a tuple of each other give crossing arms, which end so once their way in is cut.
    """
    single = single_copy_depth(graph, profile)
    thin = is_short(graph) & (single >= DEEP) & (graph.depth < MINOR_SHARE * single)
    forked = thin[graph.source >> 1] & (graph.degree[graph.source ^ 1] == 0)
    order = np.lexsort((graph.weight, graph.source))
    forked[order[np.diff(graph.source[order], append=-1) != 0]] = False  # one link stays, even of equals
    return graph.without(links=forked)


def clean(graph: Graph, profile: SampleProfile) -> Graph:
    """Returns the graph without its errors. Differences between repeat copies stay, unless the sample is a mixture."""
    alleles = (fold_bubbles, cut_crossings) if profile.mixture else ()
    passes = (remove_weak_segments, cut_weak_links, pop_bubbles, *alleles, clip_junk, cut_forked_tips)
    number = 0
    while len(graph) and number < len(passes):  # the safer passes go first, and again after any change
        graph, removed = passes[number](graph, profile)
        number = 0 if removed else number + 1
    return graph
