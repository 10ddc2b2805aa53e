"""Small graphs drawn from named blocks of bases, with no reads and no database.

A "way" is a path written as text, such as "A R B'", where a prime means the reverse complement. A block's name may end
in its length, as R300 does; the default is 1,000 bases. `A~2` is A with two bases changed.
"""

from dataclasses import replace

import numpy as np
from engine import changed, dna
from twins import other_strand

from assembler.align.mapping import Alignments
from assembler.graph.segments import make_segments
from assembler.model.assembly import Library
from assembler.model.dataset import Reads
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Sequences, encode, spell
from assembler.restoration.inserts import Inserts
from assembler.restoration.placement import ReadPlacement
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.bridges.ends import AnchorEnds, DraftEnds
from assembler.traversal.correction import CorrectedGraph
from assembler.traversal.resolution import ResolutionGraph
from assembler.tuples.links import tuples_of
from assembler.tuples.lookup import with_new_tuples

SIZE = 21
CLEAN = SampleProfile(SIZE, 2, 100, 0.0, 25)  # one copy has a tuple depth of 20
MIXED = replace(CLEAN, mixed_sites=10)
UNEVEN = replace(CLEAN, spread=1.0)


def block(name):
    """The bases of one named block: random, but the same for the same name."""
    if name.endswith("'"):
        return other_strand(block(name[:-1]))
    name, _, changes = name.partition("~")
    text = dna(int(name[1:] or 1000), name)
    return changed(text, *(len(text) * (i + 1) // (int(changes) + 1) for i in range(int(changes or 0))))


def text_of(way):
    return "".join(map(block, way.split()))


def _sequences(texts, counts):
    return Sequences.of(encode(text) for text, count in zip(texts, counts, strict=True) for _ in range(count))


def _tuples(ways):
    keys, runs = with_new_tuples(np.zeros(0, np.int64), SIZE, _sequences(map(text_of, ways), ways.values()), 1)
    return tuples_of(SIZE, keys, runs)


def graph_of(ways):
    """The graph of a dict from way to depth. Depths add up on blocks that several ways share."""
    tuples = _tuples(ways)
    return make_segments(tuples, np.ones(len(tuples.keys), bool))


def either_strand(texts):
    """The texts in canonical orientation, sorted, for comparison regardless of strand."""
    return sorted(min(text, other_strand(text)) for text in texts)


def spells(graph, *ways):
    """Whether the graph's segments are exactly these ways."""
    return either_strand(map(graph.sequences.text, range(len(graph)))) == either_strand(map(text_of, ways))


def ends_of(ways, crossings=None, profile=CLEAN):
    """The `AnchorEnds` of a graph. `crossings` maps ways to read counts; a read holds 40 bases of its outer blocks."""
    tuples, crossings = _tuples(ways), crossings or {}
    texts = [
        text_of(way)[len(block(way.split()[0])) - 40 : 40 - len(block(way.split()[-1])) or None] for way in crossings
    ]
    paths = _sequences(texts, crossings.values())
    tuples = replace(tuples, runs=with_new_tuples(tuples.keys, SIZE, paths, 1)[1])
    none = np.full(len(paths), -1, np.int32)
    corrected = CorrectedGraph(make_segments(tuples, np.ones(len(tuples.keys), bool)), tuples, paths, profile)
    resolution = ResolutionGraph(corrected, Reads(paths, none, none, none * 0), None, 1)
    return AnchorEnds(resolution, BridgeSet(resolution.anchors), 0.9)


def spelled(ends, bridges):
    """The distinct sequences of the bridges that have bases, each with its two anchors."""
    unfold, texts = ends.resolution.unfold, []
    for bridge in (bridge for bridge in bridges if bridge.has_bases):
        beyond = [] if bridge.to_end is None else unfold([bridge.to_end ^ 1])
        texts.append(spell(ends.resolution.fine.spell([*unfold([bridge.from_end]), *bridge.path, *beyond])))
    return sorted(set(either_strand(texts)))


def ways_of(*ways):
    """The sequences of these ways, in the form that `spelled` returns."""
    return either_strand(map(text_of, ways))


def draft_ends(texts, places=(), profile=CLEAN, **fields):
    """The `DraftEnds` of drafts with 50-base reads at (draft, start, reverse), paired in order with inserts of 300."""
    drafts, count = [Draft(encode(text), **fields) for text in texts], len(places)
    rows = [
        (2 * i + reverse, draft, 0, 50, start, start + 50, 0, 1, 0) for i, (draft, start, reverse) in enumerate(places)
    ]
    rows = np.array(sorted(rows, key=lambda row: (row[1], row[4])), np.int32).reshape(-1, 9)
    number = np.arange(count, dtype=np.int32)
    reads = Reads(Sequences.of([encode("A" * 50)] * count), number ^ 1, number * 0, number * 0)
    inserts = Inserts((Library("FR", 300, 10, count, ()),), np.full(count, 300.0), np.full(count, 10.0), number >= 0)
    targets = Sequences.of(draft.calls for draft in drafts)
    placement = ReadPlacement(drafts, reads, targets, Alignments(rows, number[:0]), inserts)
    return DraftEnds(placement, drafts, list(range(len(drafts))), profile, 1)
