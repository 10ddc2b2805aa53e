"""Describes a place by the sequence beside it, and finds it again in another assembly."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple

import numpy as np

from assembler.align.mapping import MIN_PLACEMENT, Mapper
from assembler.editing.bench import Bench
from assembler.errors import AsmError
from assembler.model.places import Stretch, contig_name
from assembler.model.sequences import Sequences, encode, reverse_complement, spell

FLANK = 500  # bases beyond any repeat; an end may lose half of them and still be found
MAX_FLANK = 50_000  # the inverted repeat of a plastome fits
DIFFERENCE = 0.02  # between two assemblies of one sample, at the most
MIN_LEAD = 50  # of score over the next best place: some 25 bases that only this one has
LENGTH_SLACK = 50  # bases, and
LENGTH_CHANGE = 0.2  # the share of its length, by which a stretch may change and still be the same one


class Lost(AsmError):
    """Says why an edit does not apply to another assembly."""


class Spot(NamedTuple):
    """A boundary on one strand of a draft."""

    vertex: int  # 2 * draft, plus 1 for its other strand
    position: int  # on that strand; beyond the end if the draft stops short of it
    exact: bool  # whether the bases right before it match


def flank(bench: Bench, contig: int, position: int, forward: bool) -> str:
    """The bases that lead up to a boundary, from the left if `forward`. They reach past any repeat, but past no gap."""
    draft = bench.drafts[contig]
    size = min(FLANK + bench.repeat_reach(contig, position, not forward), MAX_FLANK)
    if draft.circular:
        calls = np.roll(draft.calls, -position)
        size = min(size, len(draft) // 2)
    else:
        calls = draft.calls[:position] if forward else draft.calls[position:]
    return spell(calls[-size:] if forward else reverse_complement(calls[:size])).rpartition("N")[2]


def find(bench: Bench, bases: str) -> Spot:
    """The boundary that a flank leads up to."""
    if len(bases) < MIN_PLACEMENT:
        raise Lost("too little sequence lies beside its place to find it again")
    drafts = bench.drafts
    targets, circular = Sequences.of(draft.calls for draft in drafts), [draft.circular for draft in drafts]
    found = Mapper(targets, circular, Sequences.of([encode(bases)]), DIFFERENCE).place(1)
    if not len(found) or found.fragment_stop[0] - found.fragment_start[0] < max(
        len(bases) // 2, len(bases) - FLANK // 2
    ):
        raise Lost("the sequence at its place is in no contig")
    if found.margin[0] < MIN_LEAD:
        raise Lost("the sequence at its place is in more than one place")
    contig, length = int(found.target[0]), len(drafts[found.target[0]])
    if found.fragment[0] & 1:
        reached, missing = length - int(found.start[0]), int(found.fragment_start[0])
    else:
        reached, missing = int(found.stop[0]), len(bases) - int(found.fragment_stop[0])
    position = (reached + missing) % length if circular[contig] else reached + missing
    return Spot(2 * contig + int(found.fragment[0] & 1), position, not missing)


def _checksum(bench: Bench, stretch: Stretch, reverse: bool = False) -> int:
    calls = bench.drafts[stretch.contig].calls[stretch.start : stretch.stop]
    return zlib.crc32(spell(reverse_complement(calls) if reverse else calls).encode())


def anchor_of(bench: Bench, stretch: Stretch) -> dict[str, Any]:
    """What finds a range or a whole draft again, as JSON."""
    contig, start, stop = stretch
    draft = bench.drafts[contig]
    anchor: dict[str, Any] = {"length": stop - start}
    middles = (min(start + (stop - start) * quarter // 4 + FLANK // 2, stop) for quarter in (2, 1, 3))
    if stop - start >= MIN_PLACEMENT:
        inside = (flank(bench, contig, at, True)[-(at - start) :] for at in middles)
        anchor["inside"] = max(inside, key=lambda bases: min(len(bases), FLANK))
    if stop - start < len(draft):
        anchor |= {"before": flank(bench, contig, start, True), "after": flank(bench, contig, stop, False)}
        anchor |= {
            "checksum": _checksum(bench, stretch),
            "gap": "N" in spell(draft.calls[max(start - 1, 0) : stop + 1]),
        }
        anchor["at_end"] = not draft.circular and (start == 0 or stop == len(draft))
    return anchor


def _is_about(length: int, earlier: int) -> bool:
    return abs(length - earlier) <= LENGTH_SLACK + LENGTH_CHANGE * earlier


def _on_draft(bench: Bench, vertex: int, start: int, stop: int) -> tuple[Stretch, bool]:
    length = len(bench.drafts[vertex >> 1])
    if start < 0 or stop > length:
        raise Lost(f"its place now lies over an end or the origin of {contig_name(vertex >> 1)}")
    start, stop = (length - stop, length - start) if vertex & 1 else (start, stop)
    return Stretch(vertex >> 1, start, stop), bool(vertex & 1)


def find_stretch(bench: Bench, anchor: dict[str, Any], any_size: bool = False) -> tuple[Stretch, bool]:
    """The range or whole draft that an anchor describes, and whether it is on the other strand now.

    A whole draft must be of about its earlier length, unless `any_size`.
    """
    if "before" not in anchor:
        vertex = find(bench, anchor.get("inside", "")).vertex
        length = len(bench.drafts[vertex >> 1])
        if not any_size and length > anchor["length"] and not _is_about(length, anchor["length"]):
            raise Lost(f"its contig is now part of {contig_name(vertex >> 1)}, of {length:,} bases")
        return _on_draft(bench, vertex, 0, length)
    if min(len(anchor["before"]), len(anchor["after"])) < MIN_PLACEMENT:
        return _by_one_flank(bench, anchor)
    before, after = find(bench, anchor["before"]), find(bench, anchor["after"])
    draft = bench.drafts[before.vertex >> 1]
    size = len(draft) - after.position - before.position
    size = size % len(draft) if draft.circular else size
    if after.vertex != before.vertex ^ 1 or size < 0 or not (anchor["gap"] or _is_about(size, anchor["length"])):
        raise Lost("the two sides of its place are no longer neighbours")
    if anchor["length"] and not (before.exact and after.exact):
        raise Lost("the bases beside its place have changed")
    return _on_draft(bench, before.vertex, before.position, before.position + size)


def _by_one_flank(bench: Bench, anchor: dict[str, Any]) -> tuple[Stretch, bool]:
    """A range beside an end or a gap. Its own bases must be as they were, unless it runs to the end of the draft."""
    from_left = len(anchor["before"]) > len(anchor["after"])
    spot = find(bench, anchor["before" if from_left else "after"])
    size, rest = anchor["length"], len(bench.drafts[spot.vertex >> 1]) - spot.position
    to_end = anchor["at_end"] and not bench.drafts[spot.vertex >> 1].circular and rest > 0 and _is_about(rest, size)
    stretch, reverse = _on_draft(bench, spot.vertex, spot.position, spot.position + (rest if to_end else size))
    reverse = reverse == from_left
    if not spot.exact or not (to_end or _checksum(bench, stretch, reverse) == anchor["checksum"]):
        raise Lost("the bases at its place have changed")
    return stretch, reverse
