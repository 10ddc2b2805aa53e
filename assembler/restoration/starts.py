"""Turns the circles of a finished assembly to begin with a sequence that the user chose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from assembler.align.mapping import Mapper
from assembler.model.assembly import Assembly, Branch, ContigGraph, Layers, PlacedBridge
from assembler.model.draft import Draft
from assembler.model.sequences import Calls, Sequences, encode, offsets_of, ranges
from assembler.restoration.layers import stack

MAX_DIFFERENCE = 0.1  # so that a gene of a related strain will do
MIN_ALIGNED = 0.8  # of the sequence; less may be only a motif that it shares
NOT_FOUND = "No circle holds the sequence given with --start, so none was turned to begin with it."


@dataclass(frozen=True)
class Origin:
    """The boundary at which a circular contig is to begin, and whether it keeps its strand."""

    contig: int
    length: int
    position: int
    forward: bool

    def moved(self, start: np.ndarray | int, stop: np.ndarray | int) -> np.ndarray:
        """Where a range starts afterwards."""
        return np.mod(start - self.position if self.forward else self.position - stop, self.length)


def with_starts(assembly: Assembly, starts: Sequence[str]) -> Assembly:
    """The assembly, in which each circle that holds one of the sequences begins with it. It has no variants yet."""
    circles = (i for i, contig in enumerate(assembly.contigs) if contig.circular)
    origins = list(filter(None, (_origin(i, assembly.sequences[i], starts) for i in circles)))
    for origin in origins:
        assembly = turned(assembly, origin)
    return assembly if origins else replace(assembly, notes=(*assembly.notes, NOT_FOUND))


def _origin(contig: int, calls: Calls, starts: Sequence[str]) -> Origin | None:
    """Where on a circle the first of the sequences that it holds begins."""
    wanted = Sequences.of(map(encode, starts))
    found = Mapper(Sequences.of([calls]), [True], wanted, MAX_DIFFERENCE).place(1)
    sizes = wanted.lengths[found.fragment >> 1]
    rows = np.flatnonzero(found.fragment_stop - found.fragment_start >= MIN_ALIGNED * sizes)
    if not len(rows):
        return None
    row = rows[np.argmin(found.fragment[rows])]
    forward = not found.fragment[row] & 1
    at = (
        found.start[row] - found.fragment_start[row]
        if forward
        else found.stop[row] + sizes[row] - found.fragment_stop[row]
    )
    return Origin(contig, len(calls), int(at) % len(calls), forward)


def turned(assembly: Assembly, origin: Origin) -> Assembly:
    """The assembly with one circle begun at a new origin, and all that lies on it moved along."""
    own = origin.contig
    marks, repeats = (tuple(x for x in rows if x.contig == own) for rows in (assembly.branches, assembly.repeats))
    draft = Draft(assembly.sequences[own], True, marks=marks, repeats=repeats).rotated(origin.position)  # type: ignore[arg-type]
    draft = draft if origin.forward else draft.turned()
    branches = [b for b in assembly.branches if b.contig != own] + [m for m in draft.marks if isinstance(m, Branch)]
    moved_repeats = [*(r for r in assembly.repeats if r.contig != own), *draft.repeats]
    unconfirmed = (
        (contig, (at := int(origin.moved(start, stop)) if contig == own else start), at + stop - start)
        for contig, start, stop in assembly.unconfirmed
    )
    return replace(
        assembly,
        sequences=Sequences.of(
            draft.calls if i == own else assembly.sequences[i] for i in range(len(assembly.contigs))
        ),
        layers=_turned_layers(assembly.layers, origin),
        branches=tuple(sorted(branches, key=lambda b: (b.contig, b.position, b.forward))),
        repeats=tuple(sorted(moved_repeats, key=lambda r: (r.contig, r.start))),
        unconfirmed=tuple(sorted(unconfirmed)),
        graph=_turned_graph(assembly.graph, origin),
        bridges=tuple(_turned_bridge(bridge, origin) for bridge in assembly.bridges),
    )


def _turned_bridge(bridge: PlacedBridge, origin: Origin) -> PlacedBridge:
    if bridge.contig == origin.contig:
        at = int(origin.moved(bridge.position, bridge.position))
        bridge = replace(bridge, position=at, forward=bridge.forward == origin.forward)
    if bridge.to_contig == origin.contig and bridge.to_position is not None:
        at = int(origin.moved(bridge.to_position, bridge.to_position))
        bridge = replace(bridge, to_position=at, to_forward=bridge.to_forward == origin.forward)
    return bridge


def _turned_layers(layers: Layers, origin: Origin) -> Layers:
    own = layers.contig == origin.contig
    start, flipped = np.where(own, origin.moved(layers.start, layers.stop), layers.start), own & (not origin.forward)
    moved = replace(
        layers, start=start, stop=start + layers.stop - layers.start, fragment_id=layers.fragment_id ^ flipped
    )
    order = np.lexsort((start, layers.contig))
    columns = {f.name: getattr(moved, f.name)[order] for f in fields(Layers) if not f.name.startswith("cigar")}
    start, stop, layer = (columns[name][own] for name in ("start", "stop", "layer"))
    room = 1 << len(layer).bit_length()  # a power of two, with a layer for each fragment
    stack(start, stop, origin.length, np.zeros(2 * room, np.int32), np.empty(room, np.int32), layer)
    columns["layer"][own] = layer
    first, sizes = layers.cigar_offsets[order], np.diff(layers.cigar_offsets)[order]
    elements = ranges(first, sizes)
    elements = np.where(np.repeat(flipped, sizes), np.repeat(2 * first + sizes - 1, sizes) - elements, elements)
    return Layers(**columns, cigar_offsets=offsets_of(sizes), cigar=layers.cigar[elements])


def _turned_graph(graph: ContigGraph, origin: Origin) -> ContigGraph:
    """The graph in which the circle's path still spells it, for which a segment may have to be cut."""
    if origin.contig >= len(graph.paths) or not graph.paths[origin.contig]:
        return graph
    path = graph.paths[origin.contig]
    # A path on the other strand starts with the same tuple that ended it, which reaches `overlap` bases further.
    at = (origin.position - graph.overlap * (not origin.forward)) % origin.length
    edges = offsets_of(graph.segments.lengths[np.array(path) >> 1] - graph.overlap)
    step = int(np.searchsorted(edges, at, "right")) - 1
    if at > edges[step]:
        before = edges[step + 1] - at if path[step] & 1 else at - edges[step]
        return _turned_graph(_with_cut(graph, path[step] >> 1, int(before)), origin)
    path = path[step:] + path[:step]
    path = path if origin.forward else tuple(vertex ^ 1 for vertex in reversed(path))
    return replace(graph, paths=(*graph.paths[: origin.contig], path, *graph.paths[origin.contig + 1 :]))


def _with_cut(graph: ContigGraph, segment: int, tuples: int) -> ContigGraph:
    """The graph in which a segment keeps so many tuples, and a new one has the rest."""
    calls, head, tail = graph.segments[segment], 2 * segment, 2 * len(graph.segments)
    parts = [graph.segments[i] for i in range(len(graph.segments))] + [calls[tuples:]]
    parts[segment] = calls[: tuples + graph.overlap]
    links = np.where(graph.links == [head, head + 1], [tail, tail + 1], graph.links)
    halves = {head: (head, tail), head + 1: (tail + 1, head + 1)}
    return ContigGraph(
        Sequences.of(parts),
        np.append(graph.depth, graph.depth[segment]),
        graph.overlap,
        np.vstack([links, [head, tail]]).astype(np.int32),
        tuple(tuple(half for vertex in path for half in halves.get(vertex, (vertex,))) for path in graph.paths),
    )
