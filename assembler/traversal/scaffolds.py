"""What pairs say of the contigs: their order, the gaps between them, and the stretches that they confirm."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from assembler.assembly import End, Scaffold
from assembler.draft import Draft
from assembler.restoration.laying import Laid
from assembler.sequences import Flags, Int64s, Sequences, bases_of
from assembler.traversal.ends import Splices, add_splice, oriented, splice
from assembler.traversal.inserts import SPREAD, gap_likelihood
from assembler.traversal.walk import LEAD

FEWEST_PAIRS = 3  # for a link: chimeric pairs seldom agree twice, let alone thrice
FOOTING = 50  # bases of a pair that must lie on the two contigs for it to be placed on both
SHORTEST_CLOSURE = 8  # matching bases that close a gap, where pairs have said within a few dozen places where
SHORTEST_THIN_CLOSURE = 10  # between two dead ends, where one or two pairs have said within a few hundred
CLOSURE_MISMATCHES = 0.03
EXPECTED_PAIRS = 10  # where so many pairs should span a place, none doing so is no chance
MOST_PAIRS = 200  # for the size of one gap


@dataclass(frozen=True)
class Link:
    onto: int
    gap: int
    error: float  # of the gap
    pairs: int


def _all_links(laid: Laid, fewest: int) -> dict[int, list[Link]]:
    """From each end, the starts that pairs lead to."""
    spots, inserts, mates = laid.spots, laid.inserts, laid.reads.mate.astype(np.int64)
    read = np.flatnonzero((inserts.size > 0) & (laid.margins > 0))
    read = read[(read < mates[read]) & (laid.margins[mates[read]] > 0)]

    def facing(read: Int64s) -> tuple[Int64s, Int64s]:
        """The end that a read's mate lies towards, and the bases from the read's far side to it."""
        right, target = inserts.mate_follows(read, spots.reverse[read]), spots.target[read]
        return 2 * target + ~right, np.where(right, laid.lengths[target] - spots.start[read], spots.stop[read])

    (end, inside), (other, other_inside) = facing(read), facing(mates[read])
    spans, reach = inside + other_inside, inserts.reach(read)
    linear = np.array([not draft.circular for draft in laid.drafts], bool)
    within = (end >> 1 == other >> 1) & ((end == other) | (spans > laid.lengths[end >> 1]))
    # A read wholly in a contig's tail may belong to any copy of that repeat.
    tails = np.array([tail + FOOTING // 2 for draft in laid.drafts for tail in draft.tails[::-1]], np.int64)
    near = np.flatnonzero(
        ~within
        & (inside > tails[end])
        & (other_inside > tails[other])
        & (np.maximum(inside, other_inside) < reach)
        & linear[end >> 1]
        & linear[other >> 1]
    )
    bundles = defaultdict(list)
    for i, a, b in zip(near.tolist(), end[near].tolist(), other[near].tolist(), strict=True):
        bundles[min(a, b), max(a, b)].append(i)
    links = defaultdict(list)
    for (a, b), members in bundles.items():
        if len(members) < fewest:
            continue
        used = members[:MOST_PAIRS]
        size, sd = inserts.size[read[used]], inserts.sd[read[used]]
        gaps = np.round(np.median(size - spans[used]) + np.linspace(-1, 3, 81) * sd.mean())
        gap = int(gaps[gap_likelihood(spans[used].astype(float), size, sd, gaps, FOOTING).argmax()])
        error = float(sd.mean() * (1 / np.sqrt(len(used)) + 0.1))
        links[a].append(Link(b ^ 1, gap, error, len(members)))
        links[b].append(Link(a ^ 1, gap, error, len(members)))
    return links


def _links(laid: Laid, fewest: int = FEWEST_PAIRS) -> dict[int, Link]:
    """Each end's nearest neighbour, where all other well-supported ones lie beyond it, and it points back."""
    nearest = {}
    for end, links in _all_links(laid, fewest - 1).items():
        strong = [link for link in links if link.pairs * LEAD > max(other.pairs for other in links)]
        first = min(strong, key=lambda link: link.gap)
        beyond = first.gap + laid.lengths[first.onto >> 1]
        if first.pairs >= fewest and all(
            o is first or o.gap + SPREAD * o.error >= beyond > o.gap - 10 * o.error for o in strong
        ):
            nearest[end] = first
    return {
        end: link
        for end, link in nearest.items()
        if link.onto ^ 1 in nearest and nearest[link.onto ^ 1].onto == end ^ 1
    }


def close_gaps(laid: Laid, voted: list[Draft], dropped: Flags) -> list[Draft]:
    """The voted drafts less those dropped, joined where neighbours overlap in just one way that fits the pairs."""
    splices: Splices = {}
    sequences = Sequences.of(bases_of(draft.calls) for draft in voted)
    for end, link in [*_links(laid).items(), *_links(laid, 1).items()]:
        if end in splices or link.onto ^ 1 in splices or dropped[end >> 1] or dropped[link.onto >> 1]:
            continue
        before, after = sequences.oriented(end), sequences.oriented(link.onto)
        slack = int(2 * SPREAD * link.error)
        shortest = SHORTEST_CLOSURE
        if link.pairs < FEWEST_PAIRS:
            if (oriented(voted, end).right_end, oriented(voted, link.onto).left_end) != (End.NO_COVERAGE,) * 2:
                continue
            shortest = SHORTEST_THIN_CLOSURE
        sizes = range(max(-link.gap - slack, shortest), min(-link.gap + slack, len(before), len(after)))
        fits = [n for n in sizes if np.count_nonzero(before[-n:] != after[:n]) <= CLOSURE_MISMATCHES * n]
        if len(fits) == 1 and abs(fits[0] + link.gap) <= slack / 2:
            add_splice(splices, end, link.onto, fits[0] // 2, fits[0] - fits[0] // 2)
    return splice(voted, splices, np.flatnonzero(dropped).tolist())


def scaffold(laid: Laid) -> tuple[Scaffold, ...]:
    if not laid.inserts.libraries:
        return ()
    links, scaffolds, done = _links(laid), [], set[int]()
    for number in range(len(laid.drafts)):
        if number in done:
            continue
        back = 2 * number + 1
        while back in links and links[back].onto >> 1 != number:
            back = links[back].onto
        vertices, crossed = [back ^ 1], []
        while (link := links.get(vertices[-1])) and link.onto != vertices[0]:
            vertices.append(link.onto)
            crossed.append(link)
        done.update(vertex >> 1 for vertex in vertices)
        scaffolds.append(Scaffold(tuple(vertices), tuple(c.gap for c in crossed), tuple(c.pairs for c in crossed)))
    return tuple(sorted(scaffolds, key=lambda s: -sum(laid.lengths[v >> 1] for v in s.vertices) - sum(s.gaps)))


def unconfirmed(laid: Laid) -> list[tuple[int, int, int]]:
    """The stretches that no sound pair spans, on contigs where many should, away from their ends."""
    spots, inserts, mates = laid.spots, laid.inserts, laid.reads.mate
    read = np.flatnonzero(inserts.mate_follows(np.arange(len(mates)), spots.reverse) & (spots.target >= 0))
    mate = mates[read].astype(np.int64)
    target, start, circular = spots.target[read], spots.start[read], np.array([d.circular for d in laid.drafts], bool)
    size = spots.stop[mate] - start
    size = np.where(circular[target], size % laid.lengths[target], size)
    sound = (spots.target[mate] == target) & ~inserts.mate_follows(mate, spots.reverse[mate])
    sound &= (size > 0) & (np.abs(size - inserts.size[read]) <= (SPREAD + 1) * inserts.sd[read])
    # A pair vouches only for what lies well inside it: its tips may match on the far side of a false join.
    tip = np.minimum(FOOTING // 2, size[sound] // 4)
    target, start, stop = target[sound], start[sound] + tip, (start + size)[sound] - tip
    order = np.argsort(target << 32 | start + (1 << 30))
    target, start, stop = target[order], start[order], stop[order]
    edges, reach = np.searchsorted(target, np.arange(len(laid.drafts) + 1)), int(inserts.reach(read).max(initial=0))
    found = []
    for number, length in enumerate(laid.lengths.tolist()):
        starts, stops = start[edges[number] : edges[number + 1]], stop[edges[number] : edges[number + 1]]
        if (stops - starts).sum() < EXPECTED_PAIRS * length:
            continue
        wrapped = stops.max() - length if circular[number] else reach
        reached = np.maximum.accumulate(np.append(max(wrapped, 0), stops))
        starts = np.minimum(np.append(starts, length), length if circular[number] else length - reach)
        found += [(number, int(reached[i]), int(starts[i])) for i in np.flatnonzero(starts > reached)]
    return found
