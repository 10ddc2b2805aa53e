"""The graph of an edited run. It keeps the ways on from its ends, which a later join may need."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.editing.bench import Bench
from assembler.editing.laying import stretches
from assembler.graph.contigs import trace_contigs
from assembler.graph.segments import Graph, make_segments
from assembler.model.assembly import ContigGraph
from assembler.model.dataset import Tuples
from assembler.model.draft import Draft
from assembler.model.sequences import KNOWN, Int32s
from assembler.tuples.links import end_tuples, tuples_of
from assembler.tuples.lookup import with_new_tuples


def gapless_pieces(draft: Draft, size: int) -> list[Draft]:
    """The stretches of a draft that have no N and are longer than a tuple."""
    if (known := draft.calls >= KNOWN).all():
        return [draft] if len(draft) > size else []
    return [Draft(draft.calls[a:b]) for a, b in stretches(known) if b - a > size]


def _walked(graph: ContigGraph, tuples: Tuples, threads: int) -> Graph | None:
    """The stored graph on the dataset's tuples, without those that no read holds."""
    if not len(graph.links):
        return None
    keys, runs = with_new_tuples(tuples.keys, tuples.size, graph.segments, threads)
    first, last = end_tuples(runs)
    entries, exits = np.column_stack([first, last ^ 1]).ravel(), np.column_stack([last, first ^ 1]).ravel()
    links = exits[graph.links[:, 0]] << 32 | entries[graph.links[:, 1]]
    return make_segments(tuples_of(tuples.size, keys, runs, links), np.arange(len(keys)) < len(tuples.keys))


def edited_graph(bench: Bench) -> tuple[ContigGraph, Int32s]:
    """The graph, and how often the drafts cross each stored tuple. A draft with a gap has no path."""
    reads, tuples = bench.reads, bench.reads.dataset.tuples
    pieces = [gapless_pieces(draft, tuples.size) for draft in bench.drafts]
    scale = 1 / replace(reads.profile, corrected=False).depth_factor
    walked = _walked(bench.graph, tuples, reads.threads)
    graph, traversed = trace_contigs([p for own in pieces for p in own], tuples, walked, scale, reads.threads)
    firsts = np.cumsum([0, *map(len, pieces)]).tolist()
    whole = (bool(own) and own[0] is draft for own, draft in zip(pieces, bench.drafts, strict=True))
    paths = tuple(graph.paths[first] if is_whole else () for first, is_whole in zip(firsts, whole, strict=False))
    return replace(graph, paths=paths), traversed
