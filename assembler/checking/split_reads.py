"""Finds large events that only some of the molecules have, from reads that leave a contig at one place and agree."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from assembler.align.mapping import Alignments, Mapper
from assembler.checking.anchors import stranded_keys
from assembler.checking.pile import Pile
from assembler.checking.support import LARGE, MIN_INDEL
from assembler.model.assembly import CLIP, DELETION, INSERTION, MATCH
from assembler.model.check import Kind
from assembler.model.dataset import Platform
from assembler.model.sequences import Calls, Int64s, Sequences, offsets_of, spell
from assembler.reads.ends import ADAPTER_SIZE, ADAPTERS

MIN_SHARE = 0.03  # of the molecules; carry-over between barcodes, and chimeras at one hot spot, stay below it
MIN_AGREEING = 2  # reads, beyond those that the sample's profile says may stray together
# A long read may begin with an adapter and a barcode, and a transposase puts many of them at one place.
MIN_TAIL = {platform: 150 if platform.is_long else LARGE for platform in Platform}
MIN_BACKBONE = 1_000  # bases; no plasmid is smaller
SCATTER = 15  # bases on either side of a junction within which alignments give up
HEAD, HEAD_SEED = 100, 11  # the bases of two tails that are compared, and the size of their k-mers
# The share of those that agreeing tails have in common: at 8% errors, or at 3%. Junk after a run of G has a few.
MIN_ALIKE = {True: 0.15, False: 0.5}  # by whether the reads are long
# A fragment folds back at a hairpin while the library is made, which looks like an inversion within its length.
MAX_FOLD, MIN_FOLD_SHARE = 1_000, 0.15
MANY_FOLDS, MIN_SHARE_AMONG_FOLDS = 3, 0.5  # a clone has one or two; so many are a fault of the library
MIN_ADAPTER = 0.6  # of a tail's first k-mers; a real Tn5 shares only the 19 bases of its end with Nextera's adapters
MAX_COMPARED = 60  # tails at one place
MAX_TAIL, MAX_LOCATED = 12_000, 7  # the bases of a tail, and the tails of one place, that are looked for on the contigs


@dataclass(frozen=True)
class Split:
    """An event that some reads show on a contig's range. `added` is None if no read crosses what they go into."""

    kind: Kind
    contig: int
    start: int
    stop: int
    added: int | None
    rows: frozenset[int]  # of the layers that show it
    against: int  # reads that follow the contig there

    @property
    def share(self) -> float:
        # A molecule with a duplication has the contig's junctions too.
        others = self.against - len(self.rows) * (self.kind == Kind.DUPLICATION)
        return len(self.rows) / (len(self.rows) + max(others, 0))


class _Exit(NamedTuple):
    """Reads that leave a contig at one boundary, in one direction, for the same sequence."""

    pile: Pile
    position: int
    rightwards: bool
    rows: frozenset[int]
    against: int
    min_tail: int
    tails: list[Calls]  # the longest few, read away from the contig
    shifts: Int64s  # how far from `position` each of those leaves


def _departures(pile: Pile, rightwards: bool) -> tuple[Int64s, Int64s, Int64s]:
    """The position, row and fragment offset of each long clip or indel that begins in this direction, by position."""
    layers, edges = pile.layers, pile.layers.cigar_offsets[pile.rows.start : pile.rows.stop + 1]
    cigar, edges = layers.cigar[edges[0] : edges[-1]].astype(np.int64), edges - edges[0]
    kind, size = cigar & 15, cigar >> 4
    element = np.flatnonzero(kind != MATCH)
    row = np.searchsorted(edges, element, "right") - 1
    min_tail = pile.sample.by_platform(MIN_TAIL, layers.fragment_id[row + pile.rows.start] >> 1)
    is_clip, own = kind[element] == CLIP, size[element]
    kept = np.where(is_clip, (own >= min_tail) & ((element != edges[row]) == rightwards), own >= LARGE)
    # The aligner scatters an indel over chance matches. In an accurate read, it begins at the outermost piece.
    shift = np.bincount(row, own * ((kind[element] == DELETION) * 1 - (kind[element] == INSERTION)))
    pieces = np.flatnonzero(~is_clip & (min_tail == LARGE) & (abs(shift[row]) >= MIN_INDEL))[:: 1 if rightwards else -1]
    kept[pieces[np.unique(row[pieces], return_index=True)[1]]] = True
    element, row = element[kept], row[kept]

    def before(used: Int64s) -> Int64s:
        totals = offsets_of(used)
        return totals[element + (not rightwards)] - totals[edges[row]]

    position = pile.start[row] + before(size * ((kind == MATCH) | (kind == DELETION)))
    if pile.circular:
        position %= pile.length
    order = np.argsort(position, kind="stable")
    if not pile.circular:  # reads hang over an open end
        order = order[(position[order] > SCATTER) & (position[order] < pile.length - SCATTER)]
    return position[order], row[order] + pile.rows.start, before(size * (kind != DELETION))[order]


def _is_adapter(tail: Calls) -> bool:
    """Whether it is an adapter that trimming left, as one before a read's start is."""
    text = spell(tail[:ADAPTER_SIZE]).encode()
    seeds = [text[at : at + HEAD_SEED] for at in range(len(text) - HEAD_SEED + 1)]
    return any(sum(seed in adapter for seed in seeds) > MIN_ADAPTER * len(seeds) for adapter in ADAPTERS)


def _agreeing(tails: list[Calls], min_alike: float) -> Int64s:
    """The largest set of tails that are like one of them."""
    seeds = [set(stranded_keys(tail[:HEAD], HEAD_SEED).tolist()) - {-1} for tail in tails]
    alike = ([len(a & b) > min_alike * min(len(a), len(b)) for b in seeds] for a in seeds[:MAX_COMPARED])
    return np.flatnonzero(max(alike, key=sum))


def _exits(pile: Pile, rightwards: bool) -> Iterator[_Exit]:
    position, row, offset = _departures(pile, rightwards)
    if pile.circular:  # so that a place at the origin has all its reads
        wrapped = position < 2 * SCATTER
        position, row, offset = (
            np.append(a, a[wrapped] + turn) for a, turn in ((position, pile.length), (row, 0), (offset, 0))
        )
    low, high = np.searchsorted(position, position - SCATTER), np.searchsorted(position, position + SCATTER, "right")
    # A quick first sieve, with room for the reads that cover a place but end near it.
    crowded = np.flatnonzero(high - low >= MIN_SHARE / 8 * pile.depth()[position % pile.length])
    taken = np.zeros(len(position), bool)
    for centre in crowded[np.argsort((low - high)[crowded], kind="stable")].tolist():
        near = np.arange(low[centre], high[centre])
        if taken[near].any():
            continue
        taken[near] = True
        at = int(position[near[len(near) // 2]]) % pile.length
        margin = int(pile.sample.by_platform(MIN_TAIL, pile.layers.fragment_id[row[near]] >> 1).min())
        against = len(np.setdiff1d(pile.covering(at - margin, at + margin)[0], row[near]))
        tails = [
            pile.onward(r, o, MAX_TAIL, rightwards)
            for r, o in zip(row[near].tolist(), offset[near].tolist(), strict=True)
        ]
        agree = _agreeing(tails, MIN_ALIKE[margin > LARGE])
        if len(agree) and 2 * sum(_is_adapter(tails[i]) for i in agree) < len(agree):
            longest = sorted(agree, key=lambda i: -len(tails[i]))[:MAX_LOCATED]
            rows, shifts = (
                frozenset(row[near[agree]].tolist()),
                position[near[longest]] - position[near[len(near) // 2]],
            )
            yield _Exit(pile, at, rightwards, rows, against, margin, [tails[i] for i in longest], shifts)


def _event(exit: _Exit, landed: Alignments, tails: Int64s) -> Split | None:
    """What an exit is, if anything, given the alignments to its contig of its tails with these numbers."""
    pile, at = exit.pile, exit.position
    if not len(landed):
        return Split(Kind.INSERTION, pile.contig, at, at, None, exit.rows, exit.against)
    leftwards = landed.fragment & 1 == 1
    places = np.where(leftwards, landed.stop, landed.start)
    lengths = np.array([len(exit.tails[i]) for i in tails])
    skipped = np.where(leftwards, lengths - landed.fragment_stop, landed.fragment_start)
    typical = np.argsort(skipped, kind="stable")[(len(landed) - 1) // 2]
    place, added, at = int(places[typical]), int(skipped[typical]), at + int(exit.shifts[tails[typical]])
    start, stop = (at, place) if exit.rightwards else (place, at)
    size = stop - start
    if pile.circular:
        # On a circle, a jump back is also a jump forwards. Clones lose more readily than they gain.
        back = (
            pile.length // 2
            if leftwards[typical] == exit.rightwards
            else min(max(MIN_BACKBONE, pile.length // 5), pile.length // 2)
        )
        size = (size + back) % pile.length - back
    if leftwards[typical] == exit.rightwards:
        kind = Kind.INVERSION
    elif abs(size - added) < min(max(MIN_INDEL, exit.min_tail // 5), LARGE) and added < exit.min_tail:
        return None  # the reads go on as the contig does, after a burst of errors
    elif added > abs(size) or (added >= LARGE and size < 0):
        kind = Kind.INSERTION
    else:
        kind = Kind.DELETION if size > 0 else Kind.DUPLICATION
    low = min(start, start + size) % pile.length
    return Split(kind, pile.contig, low, low + abs(size), added, exit.rows, exit.against)


def _same_event(one: Split, other: Split, length: int) -> bool:
    """Whether two exits are the sides of one event. A repeat at its ends moves one side's view of it along."""
    sizes = one.stop - one.start, other.stop - other.start
    apart = abs((one.start - other.start + length // 2) % length - length // 2)
    if one.kind != other.kind:
        return False
    if one.kind == Kind.INVERSION:  # between inverted repeats, only its middle is the same from every side
        return (
            abs((2 * (one.start - other.start) + sizes[0] - sizes[1] + length) % (2 * length) - length) <= 2 * SCATTER
        )
    return apart <= max(sizes) + 2 * SCATTER and (one.kind == Kind.INSERTION or abs(sizes[0] - sizes[1]) <= 2 * SCATTER)


def _believed(splits: list[Split], pile: Pile) -> list[Split]:
    """The splits that enough molecules show. Two mates are one molecule."""
    profile, mates = pile.sample.assembly.profile, pile.sample.reads.mate
    min_molecules, kept = MIN_AGREEING + (profile.stray_reads if profile else 1), []
    for split in splits:
        reads = pile.layers.fragment_id[list(split.rows)] >> 1
        if len(np.unique(np.maximum(reads, mates[reads]))) >= min_molecules and split.share >= MIN_SHARE:
            kept += [] if _is_artefact(split, pile) else [_within_depth(split, pile)]
    folds = [split for split in kept if split.kind == Kind.INVERSION and split.stop - split.start < MAX_FOLD]
    least = MIN_SHARE_AMONG_FOLDS if len(folds) >= MANY_FOLDS else MIN_FOLD_SHARE
    return [split for split in kept if split not in folds or split.share >= least]


def _is_artefact(split: Split, pile: Pile) -> bool:
    """Whether it is a fold-back at a molecule's end, or junk that an instrument reads on one strand at one place."""
    if split.kind == Kind.INVERSION:
        return not pile.circular and min(split.stop, pile.length - split.start) < HEAD
    strands = pile.layers.fragment_id[list(split.rows)] & 1
    beside = pile.layers.fragment_id[pile.covering(split.start, split.start + 1)[0]] & 1
    return split.added is None and len(set(strands.tolist())) < len(set(beside.tolist()))


def _within_depth(split: Split, pile: Pile) -> Split:
    """The split with no more reads against a deletion than lie amid it. The others have a slightly shorter one."""
    if split.kind != Kind.DELETION:
        return split
    middle = (split.start + split.stop) // 2
    return replace(split, against=min(split.against, len(pile.covering(middle, middle + 1)[0])))


def find_splits(pile: Pile) -> list[Split]:
    """The events on a contig that at least MIN_SHARE of the molecules seem to have."""
    assembly = pile.sample.assembly
    exits = [exit for rightwards in (True, False) for exit in _exits(pile, rightwards)]
    if all(len(exit.rows) < 2 for exit in exits):
        return []
    tails = Sequences.of(tail for exit in exits for tail in exit.tails)
    owner = np.repeat(np.arange(len(exits)), [len(exit.tails) for exit in exits])
    landed = Mapper(
        Sequences.of([assembly.sequences[pile.contig]]), [pile.circular], tails, pile.sample.difference
    ).place(1)
    splits: list[Split] = []
    for i, exit in sorted(enumerate(exits), key=lambda pair: -len(pair[1].rows)):
        own = landed.take(owner[landed.fragment >> 1] == i)
        if not (split := _event(exit, own, (own.fragment >> 1) - np.searchsorted(owner, i))):
            continue
        same = next((at for at, other in enumerate(splits) if _same_event(split, other, pile.length)), None)
        # A read is laid by its longer part, so an event's reads are shared out between its two sides.
        if same is not None:
            splits[same] = replace(splits[same], rows=splits[same].rows | split.rows)
        elif len(split.rows) > 1:
            splits.append(split)
    return _believed(splits, pile)
