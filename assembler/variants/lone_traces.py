"""Makes contigs of Sanger traces that overlap nothing, since one good trace is an answer in itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.model.assembly import MATCH, Assembly, Contig, ContigGraph, End, Layers
from assembler.model.sequences import KNOWN, Int64s, Sequences
from assembler.restoration.layers import DETERMINED

MIN_BASES = 50  # a failed reaction leaves shorter clear ranges by chance
MAX_ERRORS = 0.05  # for each base, by its qualities: more than trimming leaves in a trace that it can trim


def with_lone_traces(empty: Assembly, reads: Int64s, clear: Sequences) -> Assembly:
    """An assembly with no contigs, given one for each of these reads whose clear range is good, as it was read."""
    good = [i for i in range(len(clear)) if len(clear[i]) >= MIN_BASES]
    good = [i for i in good if np.mean(10 ** ((clear[i] >> 2) / -10)) <= MAX_ERRORS]
    if not good:
        return empty
    order = np.array(sorted(good, key=lambda i: -len(clear[i])))
    sequences, count = clear.take(order), len(order)
    zeros, lengths = np.zeros(count, np.int32), sequences.lengths.astype(np.int32)
    unknown = np.array([(sequences[i] < KNOWN).sum() for i in range(count)], np.int32)
    layers = Layers(
        np.arange(count, dtype=np.int32), zeros, 2 * reads[order].astype(np.int32), zeros, lengths, unknown,
        np.full(count, DETERMINED, np.uint8), np.arange(count + 1), lengths << 4 | MATCH,
    )  # fmt: skip
    paths = tuple((2 * i,) for i in range(count))
    what = "The contig is" if count == 1 else "No two traces overlap, so each contig is"
    return replace(
        empty,
        sequences=sequences,
        contigs=(Contig(1.0, False, End.NO_COVERAGE, End.NO_COVERAGE),) * count,
        layers=layers,
        scaffolds=(),
        graph=ContigGraph(sequences, np.ones(count), empty.graph.overlap, np.zeros((0, 2), np.int32), paths),
        profile=None,  # one read measures nothing
        notes=(f"{what} the clear range of one trace, which no other read confirms.",),
    )
