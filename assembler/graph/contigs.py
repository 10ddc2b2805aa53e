"""The graph of the finished contigs, and how often they cross each stored tuple."""

from __future__ import annotations

import numpy as np

from assembler.graph.read_paths import read_paths
from assembler.graph.segments import Graph, make_segments, piece_masses
from assembler.model.assembly import ContigGraph
from assembler.model.dataset import Runs, Tuples
from assembler.model.draft import Draft
from assembler.model.sequences import Int32s, Sequences
from assembler.tuples.links import end_tuples, tally_runs, tuples_of
from assembler.tuples.lookup import with_new_tuples


def trace_contigs(
    drafts: list[Draft], tuples: Tuples, walked: Graph | None, depth_scale: float, threads: int
) -> tuple[ContigGraph, Int32s]:
    """Returns the graph for output, and the number of times that the contigs cross each stored tuple (k-mer).

    The graph holds the contigs' own tuples, plus each component of `walked` that a contig touches. `depth_scale`
    converts tuple depth to read depth.
    """
    size, stored = tuples.size, len(tuples.keys)
    contigs = Sequences.of(np.resize(d.calls, len(d) + size - 1) if d.circular else d.calls for d in drafts)
    keys, runs = with_new_tuples(tuples.keys if walked is None else walked.keys, size, contigs, threads)
    traversed, (first, last) = tally_runs(runs, len(keys))[0], end_tuples(runs)
    links = (last << 32 | first)[np.array([draft.circular for draft in drafts], bool)]
    all_runs, included = runs, traversed > 0
    if walked is not None:
        walked_runs = walked.runs()
        columns = (
            np.append(getattr(runs, name), getattr(walked_runs, name)) for name in ("position", "tuple_id", "length")
        )
        all_runs = Runs(np.append(runs.offsets, runs.offsets[-1] + walked_runs.offsets[1:]), *columns)
        links = np.append(links, walked.tuple_links())
        own, vertex = included[: len(walked.keys)], walked.pieces.vertex
        touched = vertex[(piece_masses(own, walked.pieces.row) > 0) & (vertex >= 0)] >> 1
        own |= walked.for_rows(np.isin(walked.part, walked.part[touched])) > 0
    graph = make_segments(tuples_of(size, keys, all_runs, links), included, np.append(last, first ^ 1))
    paths = read_paths(graph, runs)

    multiplicity, pieces = np.append(tuples.multiplicity, np.ones(len(keys) - stored, np.int32)), graph.pieces
    mass = np.bincount((pieces.vertex >> 1) + 1, piece_masses(multiplicity, pieces.row), len(graph) + 1)[1:]
    one_strand = graph.source <= graph.target ^ 1
    contig_graph = ContigGraph(
        graph.sequences,
        np.round(mass / graph.length * depth_scale, 2),
        size - 1,
        np.column_stack([graph.source[one_strand], graph.target[one_strand]]).astype(np.int32),
        tuple(tuple(paths.vertex[a:b].tolist()) for a, b in zip(paths.offsets[:-1], paths.offsets[1:], strict=True)),
    )
    return contig_graph, traversed[:stored]
