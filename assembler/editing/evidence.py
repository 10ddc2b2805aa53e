"""Weighs an edit: which reads and pairs cross a place, which go elsewhere, and which fit better or worse."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from assembler.editing.bench import Bench, Evidence
from assembler.model.dataset import Reads
from assembler.model.pairs import INSERT_SDS, is_proper_insert
from assembler.model.sequences import KNOWN, Flags, Int32s, Int64s, Sequences, offsets_of, ranges
from assembler.restoration.inserts import FOOTING, MIN_PAIRS
from assembler.restoration.placement import ReadPlacement
from assembler.runtime.text import plural

LONG_FOOTING = 150  # as FOOTING, for long reads, whose alignments stop raggedly
MIN_READS = 2  # that contradict: one may be a chimera, or the very trace that the user has read better
OUTNUMBERED = 4  # how many times more must go elsewhere than across. Two isomers, or copies of a repeat, give less.
OUTNUMBERED_IN_REPEAT = 20  # the same for reads that may be of any copy
OUTVOTED = 2  # how many times more must fit worse than better, so that either allele of an even mixture may be set
STRAYS = 0.2  # of the reads or pairs that reach a place: more than are chimeric
REPEAT_DEPTH = 1.5  # a contig that is so much deeper than its neighbour may occur twice
MEAN_SDS = 1.0  # by which the inserts across one place may differ from their library's, however many they are
SELECTING = 1 / 4  # of the insert size: across more, the longer inserts are seen more often
WHOLE_TURN = 0.9  # of a circle: a piece this long ends because the read goes round again


@dataclass(frozen=True)
class _Site:
    """A stretch of a draft, and with `low` and `high` the repeat that it lies in, if any."""

    contig: int
    start: int
    stop: int
    low: int
    high: int

    def mirrored(self) -> _Site:
        return _Site(self.contig, -self.stop, -self.start, -self.high, -self.low)


@dataclass(frozen=True)
class _Count:
    """The reads or pairs that come from one side of a site."""

    across: int
    elsewhere: int
    contradicts: bool
    where: str = ""


def _site(bench: Bench, contig: int, start: int, stop: int) -> _Site:
    before, after = bench.repeat_reach(contig, start, False), bench.repeat_reach(contig, stop, True)
    return _Site(contig, start, stop, start - before, stop + after)


class _Pieces(NamedTuple):
    """Alignments on one draft, in a site's coordinates, and on a circle on the turn that begins before the site."""

    fragment: Int32s
    start: Int64s
    stop: Int64s
    left_over: Int64s  # unaligned bases of the read beyond `stop`
    footing: Int64s


def _pieces(bench: Bench, site: _Site, mirror: bool) -> _Pieces:
    placement, draft = bench.placement, bench.drafts[site.contig]
    found = placement.voters.take(placement.voters.target == site.contig)
    read, start, stop = found.fragment >> 1, found.start.astype(np.int64), found.stop.astype(np.int64)
    left_over = placement.reads.sequences.lengths[read] - found.fragment_stop
    if mirror:
        start, stop, left_over = -stop, -start, found.fragment_start
    if draft.circular:
        left_over = left_over * (stop - start < WHOLE_TURN * len(draft))
        turns = (site.start - 1 - start) // len(draft) * len(draft)
        start, stop = start + turns, stop + turns
    else:
        left_over = left_over * (stop < len(draft) * (not mirror))
    return _Pieces(found.fragment, start, stop, left_over, np.where(bench.reads.is_long[read], LONG_FOOTING, FOOTING))


def _reads_from_left(bench: Bench, site: _Site, mirror: bool) -> tuple[_Count, _Count]:
    """The reads that would enter the site, and those that would cross all of it from unique sequence."""
    _, start, stop, left_over, footing = _pieces(bench, site, mirror)

    def count(behind: int, edge: int, outnumbered: int) -> _Count:
        telling = (start <= behind - footing) & (stop >= site.start - footing) & (stop + left_over >= edge + footing)
        across = int((telling & (stop >= edge + footing // 2)).sum())
        elsewhere = int(telling.sum()) - across
        return _Count(across, elsewhere, elsewhere >= MIN_READS and elsewhere > outnumbered * across)

    entering = count(site.start, site.start, OUTNUMBERED if site.low == site.start else OUTNUMBERED_IN_REPEAT)
    return entering, count(site.low, site.high, OUTNUMBERED)


def _reads_into_gap(bench: Bench, site: _Site, mirror: bool, gap: int) -> _Count:
    """The reads that run from unique sequence into a gap, by where the rest of each aligns."""
    fragment, start, stop, left_over, footing = _pieces(bench, site, mirror)
    hanging = (start <= site.low - footing) & (np.abs(stop - site.start) <= footing) & (left_over > footing)
    across = elsewhere = 0
    for placer in bench.reads.placers:
        own = hanging & (bench.reads.is_long[fragment >> 1] == placer.reads.long)
        if not own.any():
            continue
        reads, read, size = placer.reads.sequences, fragment[own] >> 1, left_over[own]
        first = np.where(fragment[own] & 1 != mirror, reads.offsets[read], reads.offsets[read + 1] - size)
        unpaired = np.full(len(read), -1, np.int32)
        rests = Reads(Sequences(reads.calls[ranges(first, size)], offsets_of(size)), unpaired, unpaired, 0 * unpaired)
        placed = bench.reads.placer_of(replace(rests, long=placer.reads.long)).place(bench.drafts)
        at = placed.positions
        beyond = (-at.start if mirror else at.stop) - site.stop
        beyond = beyond % placed.lengths[site.contig] if bench.drafts[site.contig].circular else beyond
        follows = (at.target == site.contig) & (at.reverse == fragment[own] & 1) & (beyond > 0) & (beyond < 2 * size)
        across += int((follows & (beyond >= site.high - site.stop + footing[own])).sum())
        elsewhere += int((~follows & _surely_apart(bench, placed, np.arange(len(read)), site.contig, gap)).sum())
    enough = bool(elsewhere >= max(MIN_READS, STRAYS * hanging.sum()))
    return _Count(across, elsewhere, enough and elsewhere > OUTNUMBERED * across)


def _pairs_from_left(bench: Bench, site: _Site, mirror: bool, gap: int, sized: bool) -> _Count:
    """The pairs that reach the site from unique sequence. A contig of up to `gap` bases may lie unseen within it."""
    placement, draft = bench.placement, bench.drafts[site.contig]
    positions, inserts = placement.positions, placement.inserts
    start, stop = (-positions.stop, -positions.start) if mirror else (positions.start, positions.stop)
    onward = (inserts.size > 0) & (inserts.mate_follows(np.arange(len(start)), positions.reverse) != mirror)
    read = np.flatnonzero(onward & (positions.target == site.contig) & (placement.margins > 0))
    behind = (site.start - start[read]) % len(draft) if draft.circular else site.start - start[read]
    found, (before, after) = placement.alignments, np.zeros((2, len(start)), np.int64)  # bases that do not align
    own = found.fragment >> 1
    before[own], after[own] = (found.fragment_start, positions.stop[own] - found.stop)[:: -1 if mirror else 1]
    near = (behind - before[read] >= site.start - site.low + FOOTING) & (behind < inserts.reach(read))
    read, behind = read[near], behind[near]
    mate = placement.reads.mate[read]
    size = (stop[mate] - start[read]) % len(draft) if draft.circular else stop[mate] - start[read]
    faces = (positions.target[mate] == site.contig) & ~onward[mate]
    beyond = faces & (size - after[mate] - behind >= site.high - site.start + FOOTING)
    proper = faces & is_proper_insert(size, inserts.size[read], inserts.sd[read])
    if not sized:
        proper |= beyond & (size - (site.stop - site.start) <= inserts.reach(read))
    reaching = behind + FOOTING < inserts.size[read]
    astray = reaching & ~proper & _surely_apart(bench, placement, mate, site.contig, gap)
    across, elsewhere = int((beyond & proper).sum()), int(astray.sum())
    enough = bool(elsewhere >= max(MIN_PAIRS, STRAYS * reaching.sum()))
    if sized and beyond.sum() >= MIN_PAIRS and (error := _length_error(bench, read[beyond], size[beyond], site)):
        return _Count(0, int(beyond.sum()), True, f"about {abs(error):,} bases too {'far' if error > 0 else 'near'}")
    there = int(np.bincount(positions.target[mate[astray]], minlength=1).argmax())
    where = "at the wrong distance or on the wrong strand"
    if there != site.contig:
        where = f"in another contig, of {plural(len(bench.drafts[there]), 'base')}"
    return _Count(across, elsewhere, enough and elsewhere > OUTNUMBERED * across, where)


def _length_error(bench: Bench, read: np.ndarray, size: np.ndarray, site: _Site) -> int:
    """By how much the pairs across a site say that it is too long, or 0 if they agree with its length."""
    inserts = bench.placement.inserts
    error, sd = float(np.median(size - inserts.size[read])), float(inserts.sd[read].mean())
    only_long_ones_cross = error > 0 and site.high - site.low > SELECTING * inserts.size[read].mean()
    fits = abs(error) <= sd * (MEAN_SDS + INSERT_SDS / np.sqrt(len(read)))
    return 0 if fits or only_long_ones_cross else round(error)


def _surely_apart(bench: Bench, placement: ReadPlacement, read: np.ndarray, contig: int, gap: int) -> Flags:
    """Which reads lie in unique sequence, of which there is no further copy that a gap in the contig could hide."""
    positions, lengths, depths = placement.positions, placement.lengths, bench.placement.depths
    target = positions.target[read]
    middle = offsets_of(lengths)[target] + (positions.start[read] + positions.stop[read]) // 2 % lengths[target]
    repeated = np.append(np.concatenate(bench.repeated), True)[np.where(target < 0, -1, middle)]
    may_hide = (lengths[target] <= gap) | (depths[target] > REPEAT_DEPTH * depths[contig])
    return (placement.margins[read] > 0) & ~repeated & ~(may_hide & (target != contig))


def _counts(bench: Bench, site: _Site, sized: bool) -> tuple[list[_Count], list[_Count], list[_Count]]:
    """From each side: the reads that enter the site, those that cross it, and the pairs."""
    calls, gap = bench.drafts[site.contig].calls, 0
    if (calls.take(np.arange(site.start, site.stop), mode="wrap") < KNOWN).any():
        gap = site.stop - site.start + 2 * bench.tuple_size  # contigs overlap by up to a tuple
    sides = (site, False), (site.mirrored(), True)
    reads = [(_reads_into_gap(bench, *s, gap * sized),) * 2 if gap else _reads_from_left(bench, *s) for s in sides]
    pairs = [_pairs_from_left(bench, *side, gap * sized, sized) for side in sides]
    return [entering for entering, _ in reads], [crossing for _, crossing in reads], pairs


def _spanning(reads: int, pairs: int) -> str:
    both = " and ".join(plural(count, noun) for count, noun in ((reads, "read"), (pairs, "pair")) if count)
    return f"{both or 'no read or pair'} {'span' if reads + pairs > 1 else 'spans'} it"


def for_junction(bench: Bench, contig: int, start: int, stop: int, sized: bool = True) -> Evidence:
    """Whether the reads agree that a stretch lies between its flanks. Its length is only a guess unless `sized`."""
    site = _site(bench, contig, start, stop)
    entering, crossing, pairs = _counts(bench, site, sized)
    spanning = max(count.across for count in crossing), max(count.across for count in pairs)
    words = _spanning(*spanning)
    if (site.low, site.high) != (start, stop):
        words = f"it lies in a repeat of {plural(site.high - site.low, 'base')}, and {words}"
    reads = max([*entering, *crossing], key=lambda c: (c.contradicts, c.elsewhere))
    mates = max(pairs, key=lambda count: (count.contradicts, count.elsewhere))
    clauses = [f"{plural(reads.elsewhere, 'read')} reach it and go on differently"] * reads.contradicts
    clauses += [f"{plural(mates.elsewhere, 'pair')} reach it and have their mates {mates.where}"] * mates.contradicts
    against = max([count.elsewhere for count in crossing] + [reads.elsewhere * reads.contradicts]) + mates.elsewhere
    return Evidence(sum(spanning), against, bool(clauses), "; ".join([*clauses, words]))


def for_cut(bench: Bench, contig: int, position: int) -> Evidence:
    """Whether the reads allow that the two sides of a boundary do not belong together."""
    draft = bench.drafts[contig]
    if (draft.calls.take([position - 1, position], mode="wrap") < KNOWN).any():
        return Evidence(words="it is in a gap")
    _, crossing, mates = _counts(bench, _site(bench, contig, position, position), True)
    reads, pairs = (max(count.across for count in counts) for counts in (crossing, mates))
    parting = sum(max(count.elsewhere for count in counts) for counts in (crossing, mates))
    contradicts = (reads >= MIN_READS or pairs >= MIN_PAIRS) and reads + pairs > OUTNUMBERED * parting
    words = _spanning(reads, pairs) + f", and {parting:,} go elsewhere" * bool(parting)
    return Evidence(parting, reads + pairs, contradicts, words)


def _misfit(bench: Bench) -> Int64s:
    """For each read, its edits and its unaligned bases."""
    found, lengths = bench.placement.voters, bench.placement.reads.sequences.lengths
    fitting = np.bincount(found.fragment >> 1, found.fragment_stop - found.fragment_start - found.edits, len(lengths))
    return lengths - fitting.astype(np.int64)


def reads_on(bench: Bench, contig: int, start: int, stop: int) -> Int64s:
    """The reads that are aligned to a range of a draft, or right beside it."""
    found, length = bench.placement.voters, len(bench.drafts[contig])
    shifts = (-length, 0, length) if bench.drafts[contig].circular else (0,)
    near = np.any(
        [(found.start <= stop + by + FOOTING) & (found.stop >= start + by - FOOTING) for by in shifts], axis=0
    )
    return np.unique(found.fragment[near & (found.target == contig)] >> 1).astype(np.int64)


def for_bases(new: Bench, old: Bench, reads: Int64s, rival: str) -> Evidence:
    """Whether these reads fit the new drafts as well as the old, whose bases `rival` describes."""
    change = (_misfit(new) - _misfit(old))[reads]
    better, worse = int((change < 0).sum()), int((change > 0).sum())
    words = f"of the {plural(len(reads), 'read')} there, {better:,} favour these bases and {worse:,} {rival}"
    return Evidence(better, worse, worse >= MIN_READS and worse > OUTVOTED * better, words)


def weightiest(*found: Evidence) -> Evidence:
    """The first that contradicts, or else the first."""
    return max(found, key=lambda evidence: evidence.contradicts)
