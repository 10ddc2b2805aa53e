"""Readies tandem arrays for counting: each must show in its draft, as plain copies of an exact unit.

Reads shun a copy in which the draft has an error, so an array cannot be polished where it lies. Its unit can, as a
circle.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from assembler.align.chaining import ChainRules, find_matches
from assembler.long_reads.loops import MAX_UNIT
from assembler.model.assembly import End, Repeat
from assembler.model.draft import Draft
from assembler.model.sequences import Calls, Sequences
from assembler.repeats.naming import repeat_name

PROBE = 100  # bases at each end of an array that tell where in the unit it starts and stops
TRIES = 3  # probes, each further in
MAX_DIFFERENCES = 10  # between a probe and the unit; an indel gives far more
UNSPANNED = 0.5  # of the usual read; with a shorter unit, a layout sees both flanks and the turn in single reads


def _replaced(draft: Draft, start: int, stop: int, bases: Calls) -> Draft:
    calls, end = np.concatenate([draft.calls[:start], bases, draft.calls[stop:]]), start + len(bases)
    return draft.rewritten(calls, lambda at: at + end - stop if at > start and at >= stop else min(at, end))


def with_second_turns(drafts: list[Draft], read_length: int, rules: ChainRules, threads: int) -> list[Draft]:
    """The drafts, with each long circle that lies whole in a far longer draft moved into it, as one more copy.

    The layout went through that array once, and the reads that turn back made the circle.
    """
    circles = [i for i, d in enumerate(drafts) if d.circular and UNSPANNED * read_length <= len(d) <= MAX_UNIT]
    if not circles or len(drafts) < 2:
        return drafts
    sequences = Sequences.of([*(d.calls for d in drafts), *(np.tile(drafts[i].calls, 2) for i in circles)])
    found = find_matches(sequences, rules, rules.slack, threads)
    found, drafts, moved = found.take((found.own < len(drafts)) & (found.other >= 2 * len(drafts))), list(drafts), set()
    for row in np.argsort(-found.start, kind="stable").tolist():
        host, circle = int(found.own[row]), circles[(found.other[row] >> 1) - len(drafts)]
        size, start, span = len(drafts[circle]), int(found.start[row]), found.stop[row] - found.start[row]
        if circle not in moved and span >= size - 2 * rules.slack and sequences.lengths[host] - span > 2 * size:
            turn = sequences.oriented(int(found.other[row]))[found.other_start[row] % size :][:size]
            drafts[host] = _replaced(drafts[host], start, start, turn)
            moved.add(circle)
    return [draft for i, draft in enumerate(drafts) if i not in moved]


def open_arrays(draft: Draft) -> list[Repeat]:
    """The arrays that are still to be counted, and long enough in the unit to be probed; the last first."""
    arrays = (r for r in draft.repeats if r.kind == "tandem" and not r.resolved and r.unit_length > 2 * PROBE)
    return sorted(arrays, key=lambda array: -array.start)


def unit_circle(draft: Draft, array: Repeat) -> Draft:
    """The array's first unit. Its origin, which polishes worst, is kept from the junction, which most needs it."""
    calls = np.roll(draft.calls[array.start :][: array.unit_length], array.unit_length // 2)
    return Draft(calls, True, End.CIRCULAR, End.CIRCULAR)


def _phase(calls: Calls, places: range, unit: Calls) -> tuple[int, int] | None:
    """The first of these places whose probe fits the unit, and where in the unit it does; or None."""
    turned = sliding_window_view(np.resize(unit, len(unit) + PROBE - 1), PROBE)
    for at in places[:TRIES]:
        differences = np.count_nonzero((turned ^ calls[at : at + PROBE]) & 3, axis=1)
        if differences.min() <= MAX_DIFFERENCES:
            return at, int(differences.argmin())
    return None


def folded(draft: Draft, array: Repeat, unit: Calls) -> Draft:
    """The draft with the array written from this unit, in about as many copies. It is left if its ends do not fit."""
    middle = (array.start + array.stop) // 2
    first = _phase(draft.calls, range(array.start, middle - PROBE, PROBE), unit)
    last = _phase(draft.calls, range(array.stop - PROBE, middle, -PROBE), unit)
    if first is None or last is None:
        return draft
    (start, start_phase), (stop, stop_phase) = first, last
    part = (stop_phase - start_phase) % len(unit)
    length = part + round((stop - start - part) / len(unit)) * len(unit)
    new = replace(array, name=repeat_name(unit), unit_length=len(unit))
    draft = replace(draft, repeats=tuple(new if r == array else r for r in draft.repeats))
    return _replaced(draft, start, stop, np.resize(np.roll(unit, -start_phase), length))
