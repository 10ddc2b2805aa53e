"""Consensus calling: the reads aligned to a sequence vote on each base, weighted by quality."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from assembler.align.mapping import Alignments, prefetch_read
from assembler.align.pairwise import orient
from assembler.align.seeds import hash_key
from assembler.model.assembly import DELETION, MATCH
from assembler.model.sequences import BATCH_CALLS, KNOWN, MAX_QUALITY, Calls, Int32s, Int64s, Sequences, offsets_of
from assembler.reads.gathering import GATHERED_CALLS, gathered
from assembler.runtime.kernels import hot_kernel, inner_kernel, int64
from assembler.runtime.threads import in_threads

UNIT = 16  # a vote weighs this for each point of quality
TIE_BREAK = 7  # plus up to this, fixed for each read, so that a tie falls the same way wherever it is voted
DOUBT = 4  # a fragment that fits elsewhere as well has a quarter of a vote
FROZEN = MAX_QUALITY  # as the quality of a draft's base: no vote changes it
MAX_INSERTION = 30  # bases that one round can insert at one place: what a 64-bit word holds
MIN_AGREEING = 3  # this many fragments with one difference are no coincidence, at low depth
MAX_LOTS = 8  # of targets whose reads are gathered together; each takes a pass over all the reads

# Columns of the tally. The first four hold the weight of each base that differs from the target's.
_DELETED, _SILENT, _INSERTED, _LEAD, _COUNTS, _COLUMNS = 4, 5, 6, 7, 8, 12


class _Tally(NamedTuple):
    """Working arrays for the votes on one target."""

    cover: Int32s  # the weight of all votes at each position
    depth: Int32s  # and their number
    votes: Int32s
    insertion: Int64s  # the leading insertion before each position: a 1, then two bits a base
    oriented: Calls


class Voters(NamedTuple):
    """The reads and their alignments, as plain arrays for the kernels."""

    calls: Calls
    offsets: Int64s
    fragment: Int32s
    fragment_start: Int32s
    start: Int32s
    divisor: Int32s  # of its weight; 0 takes its vote away
    cigar_offsets: Int64s
    cigar: Int32s

    @staticmethod
    def of(reads: Sequences, found: Alignments, divisor: Int32s | None = None) -> Voters:
        """Every read has a whole vote, unless `divisor` is given."""
        divisor = np.ones(len(found), np.int32) if divisor is None else divisor
        columns = found.fragment.copy(), found.fragment_start.copy(), found.start.copy()
        return Voters(reads.calls, reads.offsets, *columns, divisor, found.cigar_offsets, found.cigar)


@inner_kernel
def _tally(target: Calls, voters: Voters, row: int, tally: _Tally) -> None:
    """Add the votes of one alignment to the tally."""
    read = voters.fragment[row] >> 1
    calls = orient(
        voters.calls[voters.offsets[read] : voters.offsets[read + 1]], voters.fragment[row] & 1, tally.oriented
    )
    unit, extra = UNIT // voters.divisor[row], hash_key(int64(read)) >> 40 & TIE_BREAK
    q, t, votes = int64(voters.fragment_start[row]), int64(voters.start[row]), tally.votes
    votes[t, _SILENT] += (calls[q] >> 2) * unit + extra  # it says nothing of an insertion before its start
    for element in voters.cigar[voters.cigar_offsets[row] : voters.cigar_offsets[row + 1]]:
        kind, size = element & 15, element >> 4
        if kind == MATCH:
            own, under = calls[q : q + size], target[t : t + size]
            cover, depth = tally.cover[t : t + size], tally.depth[t : t + size]
            differs = False
            for i in range(size):
                cover[i] += ((own[i] >> 2) * unit + extra) * (own[i] >= KNOWN)
                depth[i] += 1
                differs |= (own[i] ^ under[i]) & 3 != 0
            for i in range(size * differs):
                if (own[i] ^ under[i]) & 3 and own[i] >= KNOWN:
                    votes[t + i, own[i] & 3] += (own[i] >> 2) * unit + extra
                    votes[t + i, _COUNTS + (own[i] & 3)] += 1
            q, t = q + size, t + size
        elif kind == DELETION:
            weight = (min(calls[max(q - 1, 0)], calls[min(q, len(calls) - 1)]) >> 2) * unit + extra
            for _ in range(size):
                tally.cover[t] += weight
                votes[t, _DELETED] += weight
                t += 1
        else:
            bases, weakest = 1, calls[q]
            for i in range(q, q + min(size, MAX_INSERTION)):
                bases, weakest = bases << 2 | calls[i] & 3, min(weakest, calls[i])
            q += size
            weight = (weakest >> 2) * unit + extra
            votes[t, _INSERTED] += weight
            votes[t, _SILENT] += (calls[min(q, len(calls) - 1)] >> 2) * unit + extra
            # Boyer and Moore's majority vote, which needs room for one candidate only.
            votes[t, _LEAD] += weight if tally.insertion[t] == bases else -weight
            if votes[t, _LEAD] < 0:
                tally.insertion[t], votes[t, _LEAD] = bases, -votes[t, _LEAD]


@inner_kernel
def _of_another_copy(target: Calls, voters: Voters, row: int, tally: _Tally, error_rate: float) -> bool:
    """Whether an aligned read comes from another copy of a repeat than the target read does.

    It does if they differ at a site where several reads support each allele, or at more sites with two reads on each
    side than errors would give.
    """
    pairs = chance = 0.0
    read = voters.fragment[row] >> 1
    calls = orient(
        voters.calls[voters.offsets[read] : voters.offsets[read + 1]], voters.fragment[row] & 1, tally.oriented
    )
    q, t = int64(voters.fragment_start[row]), int64(voters.start[row])
    for element in voters.cigar[voters.cigar_offsets[row] : voters.cigar_offsets[row + 1]]:
        kind, size = element & 15, element >> 4
        for i in range(size * (kind == MATCH)):
            if (calls[q + i] ^ target[t + i]) & 3:
                with_target, least = tally.depth[t + i] + 1, MIN_AGREEING + int(tally.depth[t + i] * error_rate)
                for base in range(4):
                    with_target -= tally.votes[t + i, _COUNTS + base]
                fewer = min(with_target, tally.votes[t + i, _COUNTS + (calls[q + i] & 3)])
                if fewer >= least:
                    return True
                pairs += fewer >= 2
                chance += tally.depth[t + i] * error_rate / 5  # that another read makes the same error
        q += size * (kind != DELETION)
        t += size * (kind in (MATCH, DELETION))
    return pairs >= 1.5 + chance + 3 * np.sqrt(chance)


@inner_kernel
def _call(target: Calls, length: int, read: int, tally: _Tally, out: Calls, at: int, moved: Int32s) -> int:  # noqa: C901
    """Write the winning bases to out[at:], and return where they stop.

    The target votes too; `read` is its number, if it is one.
    """
    votes, first = tally.votes, at
    for t in range(len(target) - 1, length - 1, -1):  # a circle's votes beyond its end belong at its start
        tally.cover[t - length] += tally.cover[t]
        if votes[t, _LEAD] > votes[t - length, _LEAD]:
            tally.insertion[t - length] = tally.insertion[t]
        for column in range(_COUNTS):
            votes[t - length, column] += votes[t, column]
    extra = hash_key(read) >> 40 & TIE_BREAK if read >= 0 else 1 - UNIT
    for t in range(length):
        own = ((target[t] >> 2) * UNIT + extra) * (target[t] >= KNOWN)
        if read < 0 and target[t] >> 2 == FROZEN:
            own += tally.cover[t] + votes[t, _INSERTED]
        against = tally.cover[t] - votes[t, _SILENT] + own
        if (t or len(target) > length) and votes[t, _INSERTED] > against and at - first < t + length // 4:
            quality, bases, size = min((votes[t, _INSERTED] - against) // UNIT + 1, MAX_QUALITY), tally.insertion[t], 0
            while bases >> 2 * size > 1:
                size += 1
            for i in range(size - 1, -1, -1):
                out[at] = bases >> 2 * i & 3 | quality << 2
                at += 1
        if len(moved):
            moved[t] = at - first
        winner, most, second = int64(target[t] & 3), tally.cover[t] + own, 0
        for option in range(_DELETED + 1):
            most -= votes[t, option]
        for option in range(_DELETED + 1):
            if votes[t, option] > most:
                winner, most, second = option, votes[t, option], most
            else:
                second = max(second, votes[t, option])
        if winner != _DELETED:
            out[at] = winner | min(max((most - second) // UNIT, most > 0), MAX_QUALITY) << 2
            at += 1
    return at


@hot_kernel
def _vote(  # noqa: C901
    calls: Calls, offsets: Int64s, lengths: Int64s, first: int, row_offsets: Int64s, voters: Voters,
    error_rate: float, tally: _Tally, out: Calls, out_offsets: Int64s, moved: Int32s,
) -> None:  # fmt: skip
    """Write the consensus of each target into `out`. The targets are numbered from `first`.

    With `error_rate` >= 0 the targets are themselves reads, and reads from other copies of a repeat lose their vote.
    """
    for i in range(len(lengths)):
        target, again = calls[offsets[i] : offsets[i + 1]], False
        for sitting in range(2):
            for t in range(len(target) + 1):
                tally.cover[t] = tally.depth[t] = tally.insertion[t] = 0
                for column in range(_COLUMNS):
                    tally.votes[t, column] = 0
            for row in range(row_offsets[i], row_offsets[i + 1]):
                prefetch_read(voters.calls, voters.offsets, voters.fragment, row)
                if voters.divisor[row]:
                    _tally(target, voters, row, tally)
            if sitting == 0 and error_rate >= 0:
                for row in range(row_offsets[i], row_offsets[i + 1]):
                    if _of_another_copy(target, voters, row, tally, error_rate):
                        voters.divisor[row], again = 0, True
            if not again:
                break
        read = first + i if error_rate >= 0 else -1
        out_offsets[i + 1] = _call(target, lengths[i], read, tally, out, out_offsets[i], moved[offsets[i] :])


@dataclass(frozen=True)
class Vote:
    """The consensus sequences, and how their positions relate to the targets'."""

    sequences: Sequences
    moved: Int32s  # each position's place in the new sequence
    offsets: Int64s  # where each target begins in `moved`

    def places(self, target: int, length: int) -> Int32s:
        """Where each of a target's `length` bases lies in its new sequence."""
        return self.moved[self.offsets[target] :][:length]

    def boundaries(self, target: int, length: int) -> Int64s:
        """As `places`, but from 0 to the new length, so that ranges between them leave out no new base."""
        return np.concatenate([[0], self.places(target, length)[1:], [len(self.sequences[target])]])


def _vote_batch(
    targets: Sequences, lengths: Int64s, first: int, row_offsets: Int64s, voters: Voters, error_rate: float,
    longest_read: int, moved: Int32s,
) -> Sequences:  # fmt: skip
    """The consensus of the targets from `first` on that `lengths` and `row_offsets` are of."""
    offsets = targets.offsets[first : first + len(lengths) + 1]
    size = int(np.diff(offsets).max(initial=0)) + 1
    tally = _Tally(
        np.empty(size, np.int32), np.empty(size, np.int32), np.empty((size, _COLUMNS), np.int32),
        np.empty(size, np.int64), np.empty(longest_read, np.uint8),
    )  # fmt: skip
    out = np.empty(2 * (offsets[-1] - offsets[0]) + MAX_INSERTION * len(lengths), np.uint8)
    ends = np.zeros(len(offsets), np.int64)
    _vote(targets.calls, offsets, lengths, first, row_offsets, voters, error_rate, tally, out, ends, moved)
    return Sequences(out[: ends[-1]].copy(), ends)


def vote_contigs(targets: Sequences, lengths: Int64s, reads: Sequences, alignments: Alignments, threads: int) -> Vote:
    """The consensus of each contig. A contig's own base votes with its quality less 1.

    `alignments` must be ordered by target. A target longer than its length is a circle with its start repeated.
    """
    voters = Voters.of(reads, alignments, np.where(alignments.margin > 0, 1, DOUBT).astype(np.int32))
    row_offsets = offsets_of(np.bincount(alignments.target, minlength=len(targets)))
    moved, longest_read = np.zeros(len(targets.calls), np.int32), int(reads.lengths.max(initial=0))

    def vote_batch(voters: Voters, batch: tuple[int, int]) -> Sequences:
        first, last = batch
        rows = row_offsets[first : last + 1]
        return _vote_batch(targets, lengths[first:last], first, rows, voters, -1.0, longest_read, moved)

    # The batches go in lots, each with a copy of its own reads if all the reads are many.
    batches, parts = targets.batches(BATCH_CALLS // 8), []
    lots = min(max(len(reads.calls) // GATHERED_CALLS, 1), MAX_LOTS)
    for _, group in groupby(batches, lambda batch: lots * row_offsets[batch[0]] // (len(alignments) + 1)):
        lot = list(group)
        own = gathered(reads, voters.fragment[row_offsets[lot[0][0]] : row_offsets[lot[-1][1]]] >> 1, threads)
        parts += in_threads(partial(vote_batch, voters._replace(calls=own.calls, offsets=own.offsets)), lot, threads)
        del own
    return Vote(Sequences.joined(parts), moved, targets.offsets)


def vote_reads(reads: Sequences, batch: tuple[int, int], overlaps: Alignments, error_rate: float) -> Sequences:
    """Some reads, corrected by their overlaps. A difference that several share marks a repeat copy, and stays."""
    first, last = batch
    row_offsets = offsets_of(np.bincount(overlaps.target - first, minlength=last - first))
    lengths, longest = np.diff(reads.offsets[first : last + 1]), reads.lengths_of(overlaps.fragment >> 1).max(initial=0)
    voters, unmoved = Voters.of(reads, overlaps), np.zeros(0, np.int32)
    return _vote_batch(reads, lengths, first, row_offsets, voters, float(error_rate), int(longest), unmoved)
