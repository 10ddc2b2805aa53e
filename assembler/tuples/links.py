"""Derives k-mer counts and links (de Bruijn graph edges) from the reads' runs.

A run is a stretch of a read whose tuples (k-mers) have consecutive rows. A tuple id is 2 * row, plus 1 for the reverse
strand. A jump is a link from the end of one run to the start of the next.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from assembler.model.dataset import Links, Runs, Tuples
from assembler.model.sequences import Int32s, Int64s, batches_in, offsets_of, ranges
from assembler.runtime.kernels import hot_kernel, int64
from assembler.runtime.memory import let_go

RUNS_AT_ONCE = 1 << 22  # whose jumps are listed one by one, before the alike are summed


def end_tuples(runs: Runs) -> tuple[Int64s, Int64s]:
    """The first and last tuple id of each sequence."""
    last = runs.tuple_id + (runs.length - 1) * (2 - 4 * (runs.tuple_id & 1))
    return runs.tuple_id[runs.offsets[:-1]].astype(np.int64), last[runs.offsets[1:] - 1].astype(np.int64)


def onward_rows(tuple_ids: Int64s) -> Int64s:
    """The rows of `Links.onward` by whose links these tuples are left. Tuple 1 has no row before it to go to."""
    ids = tuple_ids[tuple_ids != 1]
    return (ids >> 1) - (ids & 1)


@hot_kernel
def _tally_runs(
    offsets: Int64s, position: Int32s, tuple_id: Int32s, length: Int32s, begun: Int32s, ended: Int32s, junctions: Int64s
) -> int:
    """Count the runs that begin and end at each row, and list the links between runs that touch."""
    count = 0
    for read in range(len(offsets) - 1):
        last = reach = -1
        for run in range(offsets[read], offsets[read + 1]):
            first = int64(tuple_id[run])
            if position[run] == reach:
                junctions[count] = min(last << 32 | first, (first ^ 1) << 32 | last ^ 1)
                count += 1
            last, reach = first + (length[run] - 1) * (2 - 4 * (first & 1)), position[run] + length[run]
            begun[min(first, last) >> 1] += 1
            ended[max(first, last) >> 1] += 1
    return count


def _summed(jumps: Sequence[Int64s], weights: Sequence[Int64s]) -> tuple[Int64s, Int64s]:
    """The distinct jumps of several lists, and the sum of each one's weights."""
    distinct, which = np.unique(np.concatenate(jumps), return_inverse=True)
    return distinct, np.bincount(which, np.concatenate(weights), len(distinct)).astype(np.int64)


def tally_runs(runs: Runs, rows: int, extra: Int64s | None = None) -> tuple[Int32s, Links]:
    """The count of each of `rows` k-mers, and the links that the runs imply, with any `extra` jumps added."""
    begun, ended = np.zeros(rows, np.int32), np.zeros(rows, np.int32)
    found = [np.unique(np.zeros(0, np.int64) if extra is None else extra, return_counts=True)]
    for first, last in batches_in(runs.offsets, RUNS_AT_ONCE):
        offsets = runs.offsets[first : last + 1]
        jumps = np.empty(offsets[-1] - offsets[0], np.int64)
        count = _tally_runs(offsets, runs.position, runs.tuple_id, runs.length, begun, ended, jumps)
        found.append(np.unique(jumps[:count], return_counts=True))
    begun -= ended  # all in place, since these arrays are as long as the genome
    onward = np.cumsum(begun, dtype=np.int32, out=begun)
    jumps, weight = _summed(*zip(*found, strict=True))
    return np.add(onward, ended, out=ended), Links(onward, jumps, weight, np.zeros(0, np.int64))


def tuples_of(size: int, keys: Int64s, runs: Runs, extra: Int64s | None = None) -> Tuples:
    """Tuples whose counts and links are tallied from `runs`."""
    multiplicity, links = tally_runs(runs, len(keys), extra)
    return Tuples(size, keys, multiplicity, runs, links)


def with_corrected_runs(tuples: Tuples, keys: Int64s, chosen: Int64s, new: Runs) -> Tuples:
    """The tuples with the runs of the `chosen` reads replaced by `new`. `keys` may extend the old keys.

    Counts and links are adjusted by the difference, so contributions from reads that are not in memory are kept.
    """
    runs, links = tuples.runs, tuples.links
    counts, columns = np.diff(runs.offsets), ("position", "tuple_id", "length")
    own = ranges(runs.offsets[chosen], counts[chosen])
    old = Runs(offsets_of(counts[chosen]), *(getattr(runs, name)[own] for name in columns))
    (fewer, lost), (multiplicity, gained) = tally_runs(old, len(keys)), tally_runs(new, len(keys))
    multiplicity, onward, stored = multiplicity - fewer, gained.onward - lost.onward, len(tuples.keys)
    multiplicity[:stored] += tuples.multiplicity
    onward[:stored] += links.onward
    jumps, weight = _summed([links.jumps, lost.jumps, gained.jumps], [links.weight, -lost.weight, gained.weight])

    if len(links.cut):  # where a user took a link out, corrected reads may make none
        leaves = np.isin(jumps >> 32, links.cut) | np.isin(jumps & 0xFFFFFFFF ^ 1, links.cut)
        weight[leaves & ~np.isin(jumps, links.jumps)] = 0
        row = onward_rows(links.cut)
        onward[row] *= links.onward[row] > 0

    at = np.repeat((runs.offsets[chosen] - old.offsets[:-1]), np.diff(new.offsets))
    counts[chosen] = np.diff(new.offsets)

    def merged(name: str) -> Int32s:
        kept = np.delete(getattr(runs, name), own)
        let_go(getattr(runs, name))
        return np.insert(kept, at, getattr(new, name))

    links = Links(np.maximum(onward, 0), jumps[weight > 0], weight[weight > 0], links.cut)
    return Tuples(tuples.size, keys, multiplicity, Runs(offsets_of(counts), *map(merged, columns)), links)
