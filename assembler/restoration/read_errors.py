"""Counts where long reads disagree with the drafts, and measures from that how the reads err."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from assembler.align.mapping import Alignments
from assembler.align.pairwise import orient
from assembler.model.assembly import DELETION, MATCH
from assembler.model.sequences import KNOWN, MAX_QUALITY, Calls, Floats, Int32s, Int64s, Sequences
from assembler.model.statistics import depth_on
from assembler.restoration.consensus import Voters
from assembler.runtime.kernels import hot_kernel, int64

# The ways to disagree. A slip is an inserted base that lengthens a run of one base, and a stray is any other.
WRONG, DELETED, SLIPPED, STRAY = range(4)
MAX_RUN = 12  # longer runs are too rare to measure, and go on as this length does
PRIOR_EVENTS = 3  # that the rate for a run or a quality borrows from the general one
MIN_RATE, MAX_RATE = 1e-5, 0.3  # of one kind of error at one base
QUALITY_SAMPLE = 1 << 20  # calls


class ErrorModel(NamedTuple):
    """The chances of each error. A base's rank is its place in its run, from 1."""

    wrong: float
    stray: float  # of one given base
    deleted: Floats  # by rank
    slipped: Floats
    doubt: Floats  # by quality: how much more often than usual such a call is wrong


@hot_kernel
def tally_disagreements(
    calls: Calls, offsets: Int64s, target: Int32s, voters: Voters, oriented: Calls, counts: Int32s, qualities: Int64s
) -> None:
    """Add each disagreement to `counts`, a row for each draft base, and each wrong call to its bin of `qualities`.

    An insertion counts at the base after it. Alignments may run over a circle's origin.
    """
    for row in range(len(target)):
        read, first, last = voters.fragment[row] >> 1, offsets[target[row]], offsets[target[row] + 1]
        own = orient(voters.calls[voters.offsets[read] : voters.offsets[read + 1]], voters.fragment[row] & 1, oriented)
        q, t = int64(voters.fragment_start[row]), first + voters.start[row]
        for element in voters.cigar[voters.cigar_offsets[row] : voters.cigar_offsets[row + 1]]:
            kind, size = element & 15, element >> 4
            if kind == MATCH:
                for i in range(q, q + size):
                    if (own[i] ^ calls[t]) & 3 and own[i] >= KNOWN:
                        counts[t, WRONG] += 1
                        qualities[own[i] >> 2] += 1
                    t = t + 1 if t + 1 < last else first
            elif kind == DELETION:
                for _ in range(size):
                    counts[t, DELETED] += 1
                    t = t + 1 if t + 1 < last else first
            else:
                for i in range(q, q + size):
                    counts[t, STRAY if (own[i] ^ calls[t]) & 3 else SLIPPED] += 1
            q += size * (kind != DELETION)


@dataclass(frozen=True)
class Disagreements:
    """The drafts as runs of one base, end to end, with the reads on each and their disagreements of each kind."""

    edges: Int64s  # where each run starts, and where the last stops
    depth: Int64s
    counts: Int32s
    doubt: Floats  # as in ErrorModel

    @staticmethod
    def of(drafts: Sequences, reads: Sequences, found: Alignments) -> Disagreements:
        counts, wrong = np.zeros((len(drafts.calls), 4), np.int32), np.zeros(MAX_QUALITY + 1, np.int64)
        oriented, voters = np.empty(reads.lengths.max(initial=0), np.uint8), Voters.of(reads, found)
        tally_disagreements(drafts.calls, drafts.offsets, found.target.copy(), voters, oriented, counts, wrong)
        begins = np.append(np.diff(drafts.calls & 3, prepend=np.uint8(0)) != 0, True)
        begins[drafts.offsets] = True
        edges, depth = np.flatnonzero(begins), depth_on(drafts.offsets, found.target, found.start, found.stop)
        seen = np.bincount(reads.calls[:: len(reads.calls) // QUALITY_SAMPLE + 1] >> 2, minlength=len(wrong))
        doubt = (wrong + PRIOR_EVENTS) / (seen * wrong.sum() / seen.sum() + PRIOR_EVENTS)
        return Disagreements(edges, depth[edges[:-1]], np.add.reduceat(counts, edges[:-1], dtype=np.int32), doubt)

    @cached_property
    def lengths(self) -> Int64s:
        return np.diff(self.edges)

    @cached_property
    def model(self) -> ErrorModel:
        """The errors of the reads, taking the drafts to be right."""
        bases, length = max(float(self.depth @ self.lengths), 1), np.minimum(self.lengths, MAX_RUN)
        reads = np.bincount(length, self.depth, MAX_RUN + 1)

        def usual(kind: int) -> float:
            return float(np.clip((self.counts[:, kind].sum() + PRIOR_EVENTS) / bases, MIN_RATE, MAX_RATE))

        def by_rank(kind: int) -> Floats:
            """What each further base of a run adds to its errors. A longer run never gains less than a lone base."""
            events, rates, total = np.bincount(length, self.counts[:, kind], MAX_RUN + 1), [usual(kind)], 0.0
            for rank in range(1, MAX_RUN + 1):
                whole = (events[rank] + PRIOR_EVENTS) / (reads[rank] + PRIOR_EVENTS / (total + rates[-1]))
                rates.append(float(np.clip(whole - total, rates[1] if rank > 1 else MIN_RATE, MAX_RATE)))
                total += rates[-1]
            return np.array(rates)

        return ErrorModel(usual(WRONG), usual(STRAY) / 3, by_rank(DELETED), by_rank(SLIPPED), self.doubt)
