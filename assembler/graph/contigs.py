"""The graph of the finished contigs, and how often they cross each stored tuple."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from assembler.assembly import ContigGraph
from assembler.dataset import Runs, Tuples
from assembler.draft import Draft
from assembler.graph.cleaning import components
from assembler.graph.segments import Graph, build_graph, end_tuples, last_ids, tally_runs
from assembler.graph.threads import thread_reads
from assembler.sequences import Flags, Int32s, Sequences, ranges
from assembler.tuples.lookup import with_new_tuples


@dataclass(frozen=True)
class Traced:
    graph: ContigGraph
    traversed: Int32s  # for each stored tuple
    counted: Flags  # the stored tuples that lie in a tandem array with a settled count


def _in_arrays(drafts: list[Draft], runs: Runs, rows: int) -> Flags:
    found = np.zeros(rows, bool)
    for number, draft in enumerate(drafts):
        own = slice(runs.offsets[number], runs.offsets[number + 1])
        for repeat in draft.repeats:
            if repeat.kind == "tandem" and repeat.resolved:
                inside = (runs.position[own] < repeat.stop) & (runs.position[own] + runs.length[own] > repeat.start)
                lowest = np.minimum(runs.tuple_id[own], last_ids(runs)[own])[inside] >> 1
                found[ranges(lowest, runs.length[own][inside])] = True
    return found


def trace_contigs(
    drafts: list[Draft], tuples: Tuples, walked: Graph | None, reads_a_tuple: float, threads: int
) -> Traced:
    """The graph has the contigs' own tuples, so each path spells its contig, and what the walk left beside them."""
    size, stored = tuples.size, len(tuples.keys)
    contigs = Sequences.of(np.resize(d.calls, len(d) + size - 1) if d.circular else d.calls for d in drafts)
    keys, runs = with_new_tuples(tuples.keys if walked is None else walked.keys, size, contigs, threads)
    traversed, (first, last) = tally_runs(runs, len(keys))[0], end_tuples(runs)
    links = (last << 32 | first)[np.array([draft.circular for draft in drafts], bool)]
    every, shown = runs, traversed > 0
    if walked is not None:
        more, part = walked.runs(), walked.for_rows(components(walked) + 1)
        columns = (np.append(getattr(runs, name), getattr(more, name)) for name in ("position", "tuple_id", "length"))
        every = Runs(np.append(runs.offsets, runs.offsets[-1] + more.offsets[1:]), *columns)
        links = np.append(links, walked.tuple_links())
        has_contig = np.bincount(part[shown[: len(part)]], minlength=len(walked) + 1) > 0
        shown[: len(part)] |= has_contig[part] & (part > 0)
    graph = build_graph(size, keys, every, shown, links, np.append(last, first ^ 1))
    paths = thread_reads(graph, runs)

    multiplicity = np.append(tuples.multiplicity, np.ones(len(keys) - stored, np.int32))
    mass = np.bincount(graph.for_rows(np.arange(1, len(graph) + 1)), multiplicity, len(graph) + 1)[1:]
    once = graph.source <= graph.target ^ 1
    drawn = ContigGraph(
        graph.sequences,
        np.round(mass / graph.length * reads_a_tuple, 2),
        size - 1,
        np.column_stack([graph.source[once], graph.target[once]]).astype(np.int32),
        tuple(tuple(paths.vertex[a:b].tolist()) for a, b in zip(paths.offsets[:-1], paths.offsets[1:], strict=True)),
    )
    return Traced(drawn, traversed[:stored], _in_arrays(drafts, runs, len(keys))[:stored])
