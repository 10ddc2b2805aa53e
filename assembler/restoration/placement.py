"""Places every read on the draft contigs, at its best alignment or beside its mate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from assembler.align.long_mapping import LongMapper
from assembler.align.mapping import MAX_MARGIN, Alignments, Mapper
from assembler.model.dataset import Reads
from assembler.model.draft import Draft
from assembler.model.pairs import INSERT_SDS
from assembler.model.sequences import KNOWN, Calls, Flags, Floats, Int32s, Int64s, Sequences, bases_of, slices_of
from assembler.restoration.consensus import Vote, vote_contigs
from assembler.restoration.inserts import Inserts, ReadPositions, estimate_inserts
from assembler.restoration.polishing import polish

MIN_DIFFERENCE = 0.01  # real reads are uneven, so allow this much whatever the estimate
POOLED = ("depth", "user", "mates")  # arrays with this evidence were spelled from the reads of all copies together,
POOLED_QUALITY = 59  # which three stray reads on one copy should not undo
DRAFT_ERRORS = 1.5  # a draft has errors of its own, up to half as many as a read


@dataclass(frozen=True)
class ReadPlacement:
    """Draft contigs with the reads aligned to them: at most one alignment for each read."""

    drafts: list[Draft]
    reads: Reads
    targets: Sequences  # the drafts, each circle with its start repeated
    alignments: Alignments  # ordered by draft and start
    inserts: Inserts
    pieces: Alignments | None = None  # of long reads: all their alignments, in that order; `alignments` has the best

    @property
    def voters(self) -> Alignments:
        """Every alignment of every read."""
        return self.alignments if self.pieces is None else self.pieces

    @cached_property
    def lengths(self) -> Int64s:
        return np.array([len(draft) for draft in self.drafts], np.int64)

    @cached_property
    def positions(self) -> ReadPositions:
        """Each read's draft, strand and ends."""
        return _positions(self.alignments, self.reads)

    @cached_property
    def margins(self) -> Int32s:
        """For each read, how far its alignment beats its next best (see `Alignments.margin`), or -1 if it has none."""
        return _margins(self.alignments, self.reads)

    @cached_property
    def offsets(self) -> Int64s:
        """Where each draft's alignments begin."""
        return np.searchsorted(self.alignments.target, np.arange(len(self.drafts) + 1))

    def rows(self, draft: int) -> slice:
        """The rows of `alignments` that lie on a draft."""
        return slice(self.offsets[draft], self.offsets[draft + 1])

    @cached_property
    def depths(self) -> Floats:
        """Read depth, with the bases that mates share counted once."""
        found = self.voters
        bases = np.maximum(found.stop - found.start - self.reads.shared[found.fragment >> 1], 0)
        return np.bincount(found.target, bases, len(self.drafts)) / self.lengths

    def reads_stopping_at(self, end: int) -> int:
        """How many reads stop exactly at a draft's end. End 2i is the right end of draft i, and 2i + 1 the left."""
        read = self.alignments.fragment[self.rows(end >> 1)] >> 1
        return int(
            (self.positions.start[read] == 0 if end & 1 else self.positions.stop[read] == self.lengths[end >> 1]).sum()
        )

    def only(self, kept: Flags) -> ReadPlacement:
        """The placement with just these drafts, and the reads on them."""
        if kept.all():
            return self

        def on_kept(found: Alignments) -> Alignments:
            found = found.take(kept[found.target])
            found.target[:] = (np.cumsum(kept) - 1)[found.target]
            return found

        drafts, pieces = list(compress(self.drafts, kept)), None if self.pieces is None else on_kept(self.pieces)
        return ReadPlacement(
            drafts, self.reads, self.targets.only(kept), on_kept(self.alignments), self.inserts, pieces
        )

    def followed_by(self, other: ReadPlacement) -> ReadPlacement:
        """The placement with the other's drafts appended. A read that both place keeps the other's alignment."""
        if not other.drafts:
            return self
        found = Alignments.joined(
            [self.alignments.take(other.margins[self.alignments.fragment >> 1] < 0), other.alignments]
        )
        found.target[len(found) - len(other.alignments) :] += len(self.drafts)
        targets = Sequences.of(own.targets[i] for own in (self, other) for i in range(len(own.drafts)))
        return replace(self, drafts=self.drafts + other.drafts, targets=targets, alignments=found)

    def beside(self, long: ReadPlacement, reads: Reads) -> ReadPlacement:
        """This placement of short reads with that of the long ones on the same drafts. `reads` holds both kinds."""
        found, pieces = _merged(self.alignments, long.alignments), _merged(self.alignments, long.voters)
        return ReadPlacement(self.drafts, reads, long.targets, found, self.inserts, pieces)

    def with_rest_of(self, earlier: ReadPlacement, moved: Flags) -> ReadPlacement:
        """This placement of the `moved` long reads, with the others where they lay on its first drafts."""
        best, pieces = (own.take(~moved[own.fragment >> 1]) for own in (earlier.alignments, earlier.voters))
        return replace(self, alignments=_merged(best, self.alignments), pieces=_merged(pieces, self.voters))

    def vote(self, threads: int, drafts_vote: bool = False) -> Vote:
        """The consensus of the reads on each draft. The draft's own bases only break ties, unless `drafts_vote`."""
        targets = self.targets
        if not drafts_vote:
            targets = Sequences(bases_of(targets.calls, 1), targets.offsets)
            for i, draft in enumerate(self.drafts):
                for r in draft.repeats:
                    if r.kind == "tandem" and r.resolved and r.evidence in POOLED:
                        targets[i][r.start : r.stop] |= POOLED_QUALITY << 2
        return vote_contigs(targets, self.lengths, self.reads.sequences, self.voters, threads)

    def consensus(self, threads: int) -> Vote:
        """The vote of short reads, or the likeliest bases given long ones."""
        if self.pieces is None or not self.drafts:
            return self.vote(threads)
        return polish(Sequences.of(draft.calls for draft in self.drafts), self.reads.sequences, self.pieces, threads)

    def with_qualities(self, vote: Vote) -> list[Calls]:
        """Each draft's bases, with the margin of the vote as quality. A base that lost its vote gets the lowest."""
        found = []
        for i, draft in enumerate(self.drafts):
            voted = np.append(vote.sequences[i], np.uint8(0))[vote.places(i, len(draft))]
            least = draft.calls & 3 | KNOWN
            found.append(np.where((voted ^ least) & 3, least, np.maximum(voted, least)))
        return found

    def changed_bases(self, vote: Vote) -> int:
        """About how many edits the vote makes."""
        steps = (np.diff(vote.places(i, len(draft))) for i, draft in enumerate(self.drafts))
        return sum(int(np.count_nonzero(own != 1)) for own in steps)

    def voted_drafts(self, vote: Vote) -> tuple[list[Draft], int]:
        """The drafts rewritten to their consensus, and the number of drafts that this changed."""
        drafts, changed = [], 0
        for i, draft in enumerate(self.drafts):
            calls, moved = vote.sequences[i], vote.places(i, len(draft))

            def place(at: int, calls: np.ndarray = calls, moved: np.ndarray = moved) -> int:
                return at // len(moved) * len(calls) + int(moved[at % len(moved)])

            changed += len(calls) != len(draft) or bool(((calls ^ draft.calls) & 3).any())
            drafts.append(draft.rewritten(np.maximum(calls, calls & 3 | KNOWN), place) if len(calls) else draft)
        return drafts, changed


def _merged(first: Alignments, second: Alignments) -> Alignments:
    both = Alignments.joined([first, second])
    return both.take(np.lexsort((both.start, both.target)))


def _positions(found: Alignments, reads: Reads, min_margin: int = 0) -> ReadPositions:
    positions = ReadPositions.nowhere(len(reads))
    for part in slices_of(len(found)):
        own = Alignments(found.rows[part].compress(found.margin[part] >= min_margin, axis=0), found.cigar[:0])
        read = (own.fragment >> 1).astype(np.int64)  # or each use as an index would convert it
        positions.target[read], positions.reverse[read] = own.target, own.fragment & 1
        positions.start[read] = own.start - own.fragment_start
        positions.stop[read] = own.stop + reads.sequences.lengths_of(read) - own.fragment_stop
    return positions


def _margins(found: Alignments, reads: Reads) -> Int32s:
    margins = np.full(len(reads), -1, np.int32)
    margins[found.fragment >> 1] = found.margin
    return margins


def _beside_mates(mapper: Mapper, found: Alignments, reads: Reads, inserts: Inserts, threads: int) -> Alignments:
    """New alignments, near their mates, for the ambiguously placed reads whose mate is placed more surely."""
    margins = _margins(found, reads)
    read = np.flatnonzero((margins >= 0) & (margins < MAX_MARGIN) & (inserts.size > 0))
    mate = reads.mate[read].astype(np.int64)
    surer = (margins[mate] > margins[read]) | ((margins[mate] == margins[read]) & (mate < read))
    read, mate = read[surer], mate[surer]
    if not len(read):
        return Alignments.joined([])
    wanted = np.zeros(len(reads), bool)
    wanted[mate] = True
    positions = _positions(Alignments(found.rows.compress(wanted[found.fragment >> 1], axis=0), found.cigar[:0]), reads)
    size, slack = inserts.size[read], INSERT_SDS * inserts.sd[read]
    ahead = inserts.mate_follows(mate, positions.reverse[mate])
    start = np.where(ahead, positions.start[mate] + size - reads.sequences.lengths[read], positions.stop[mate] - size)
    near = np.column_stack([positions.target[mate], start - slack, start + slack]).astype(np.int64)
    again = mapper.place(threads, read, near)
    # A read that follows an unsure mate is no surer than it.
    again.margin[:] = np.minimum(again.margin, margins[reads.mate[again.fragment >> 1]])
    return again


class Placer:
    """Aligns one set of reads to any drafts."""

    def __init__(self, reads: Reads, error_rate: float, insert_size: int | None, threads: int) -> None:
        self.reads, self.insert_size, self.threads = reads, insert_size, threads
        self.difference = max(DRAFT_ERRORS * error_rate, MIN_DIFFERENCE)

    def place(self, drafts: list[Draft], chosen: Int64s | None = None, inserts: Inserts | None = None) -> ReadPlacement:
        """The placement of all reads, or of the chosen ones. Insert sizes are estimated from it unless given."""
        targets, chosen = Sequences.of(draft.calls for draft in drafts), None if chosen is None else np.sort(chosen)
        if self.reads.long:
            return self._place_long(drafts, targets, chosen)
        mapper = Mapper(targets, [draft.circular for draft in drafts], self.reads.sequences, self.difference)
        found = mapper.place(self.threads, chosen)
        if inserts is None:
            inserts = estimate_inserts(self.reads, _positions(found, self.reads, 1), targets.lengths, self.insert_size)
        better = _beside_mates(mapper, found, self.reads, inserts, self.threads)
        found = found.in_target_order(better, mapper.targets.offsets)
        return ReadPlacement(drafts, self.reads, mapper.targets, found, inserts)

    def _place_long(self, drafts: list[Draft], targets: Sequences, chosen: Int64s | None) -> ReadPlacement:
        sequences = self.reads.sequences
        mapper = LongMapper(targets, [draft.circular for draft in drafts], sequences, self.difference)
        pieces = mapper.place(self.threads, np.flatnonzero(sequences.lengths) if chosen is None else chosen)
        order = np.argsort(mapper.targets.offsets[pieces.target] + pieces.start, kind="stable")
        best = np.diff(pieces.fragment >> 1, prepend=-1) != 0
        found, pieces = pieces.take(order[best[order]]), pieces.take(order)
        inserts = estimate_inserts(self.reads, _positions(found, self.reads), targets.lengths, None)
        return ReadPlacement(drafts, self.reads, mapper.targets, found, inserts, pieces)
