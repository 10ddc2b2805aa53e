"""Turns an edit of one assembly into the same edit of another, by its anchors. Raises Lost where there is none."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from assembler.editing.anchors import Lost, Spot, find, find_stretch
from assembler.editing.arrays import SetCopies
from assembler.editing.bench import Bench, Operation
from assembler.editing.cutting import Flip, Remove, Split
from assembler.editing.joining import Join
from assembler.editing.setting import SetBases
from assembler.model.edit import Edit, Kind
from assembler.model.places import contig_name, end_name
from assembler.model.sequences import encode, reverse_complement, spell
from assembler.runtime.text import plural

MAX_GROWTH = 2_000  # bases by which an end may have moved on and still be that end: two Sanger reads' worth

Anchors = Mapping[str, Any]


def _apart(bench: Bench, first: Spot, second: Spot) -> int | None:
    """The bases between two spots that face each other on one draft, negative if they have just passed each other."""
    draft = bench.drafts[first.vertex >> 1]
    if second.vertex != first.vertex ^ 1:
        return None
    between = len(draft) - second.position - first.position
    if draft.circular:
        return (between + len(draft) // 2) % len(draft) - len(draft) // 2
    return between if 2 * between > -len(draft) else None


def _join(bench: Bench, anchors: Anchors) -> Operation:
    spots = [find(bench, bases) for bases in anchors["ends"]]
    if (between := _apart(bench, *spots)) is not None:
        distance = f"{plural(between, 'base')} apart" if between >= 0 else f"overlapping by {-between:,}"
        raise Lost(f"its ends are joined already, in {contig_name(spots[0].vertex >> 1)}, {distance}")
    grown = [len(bench.drafts[spot.vertex >> 1]) - spot.position for spot in spots]
    for spot, growth in zip(spots, grown, strict=True):
        if bench.drafts[spot.vertex >> 1].circular or growth > MAX_GROWTH:
            raise Lost(f"one of its ends is no longer an end: {contig_name(spot.vertex >> 1)} runs on there")
    ends = spots[0].vertex, spots[1].vertex
    if "bases" in anchors:
        bases = anchors["bases"]
        if min(grown) < 0 or sum(grown) > len(bases) or not all(spot.exact for spot in spots):
            raise Lost(f"{end_name(ends[0])} and {end_name(ends[1])} no longer stop where its bases fit")
        return Join(*ends, bases=bases[grown[0] : len(bases) - grown[1]])
    if anchors.get("gap"):
        return Join(*ends, gap=left if (left := anchors["gap"] - sum(grown)) > 0 else None)
    if "overlap" in anchors or "gap" in anchors:
        shared = anchors.get("overlap", 0) + sum(grown)
        return Join(*ends, overlap=shared) if shared >= 0 else Join(*ends, gap=-shared)
    return Join(*ends)


def _split(bench: Bench, anchors: Anchors) -> Operation:
    stretch = find_stretch(bench, anchors["place"])[0]
    return Split(stretch.contig, stretch.start)


def _flip(bench: Bench, anchors: Anchors) -> Operation:
    place = anchors["place"]
    stretch, reverse = find_stretch(bench, place, any_size=True)
    if "before" in place:  # an inversion is judged against its flanks
        reverse = "inside" in place and bool(find(bench, place["inside"]).vertex & 1) != reverse
    if reverse:
        raise Lost("it is on that strand already")
    return Flip(stretch)


def _remove(bench: Bench, anchors: Anchors) -> Operation:
    return Remove(tuple(find_stretch(bench, place)[0] for place in anchors["places"]))


def _set(bench: Bench, anchors: Anchors) -> Operation:
    if "repeat" in anchors:
        return _copies(bench, anchors)
    (stretch, reverse), bases = find_stretch(bench, anchors["place"]), anchors["bases"]
    bases = spell(reverse_complement(encode(bases))) if reverse else bases
    if spell(bench.drafts[stretch.contig].calls[stretch.start : stretch.stop]) == bases:
        raise Lost(f"{contig_name(stretch.contig)} has those bases already")
    return SetBases(stretch, bases)


def _copies(bench: Bench, anchors: Anchors) -> Operation:
    name, copies = anchors["repeat"], anchors["copies"]
    arrays = [(i, r) for i, d in enumerate(bench.drafts) for r in d.repeats if r.name == name and r.kind == "tandem"]
    if len(arrays) > 1:
        places = []
        for bases in anchors["flanks"]:
            with suppress(Lost):
                vertex, at, _ = find(bench, bases)
                places.append((vertex >> 1, len(bench.drafts[vertex >> 1]) - at if vertex & 1 else at))
        arrays = [
            (i, r)
            for i, r in arrays
            if any(i == contig and r.start - r.unit_length <= at <= r.stop + r.unit_length for contig, at in places)
        ]
    if len(arrays) != 1:
        raise Lost(f"no one tandem array at its place is called {name}")
    contig, array = arrays[0]
    if array.resolved and abs(array.copies - copies) <= 1 / 2:
        raise Lost(f"{name} has {array.copies:g} copies already")
    return SetCopies(contig, array, copies)


_FINDERS: dict[str, Callable[[Bench, Anchors], Operation]] = {
    Kind.JOIN: _join,
    Kind.CLOSE: _join,
    Kind.SPLIT: _split,
    Kind.FLIP: _flip,
    Kind.REMOVE: _remove,
    Kind.SET: _set,
}


def operation_of(edit: Edit, bench: Bench) -> Operation:
    """The edit on these drafts. Excluded reads are found by name, which is the store's work and not done here."""
    return _FINDERS[edit.kind](bench, edit.anchors)
