"""Finds the two ends between which an open tandem array lies, and at which base of the unit each stops."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assembler.align.mapping import Mapper
from assembler.editing.bench import Bench, bridges_between, facing
from assembler.errors import AsmError
from assembler.model.assembly import End, Repeat
from assembler.model.draft import Draft
from assembler.model.places import end_name
from assembler.model.sequences import Calls, Sequences, reverse_complement
from assembler.repeats.naming import periodic_extent
from assembler.traversal.bridges.overlaps import TIP_SLACK
from assembler.tuples.lookup import TupleIndex

COPY_DIFFERENCE = 0.05  # between the copies of one array
IN_ARRAY = (End.UNCERTAIN_COPIES, End.REPEAT, End.TIE, End.USER)  # the reasons that an end in an array may have


class Flank(NamedTuple):
    """An end by which an array is left, when it is read from the middle outwards."""

    end: int
    trim: int  # bases to take off its tip, which rest on few reads
    phase: int  # the base of the unit, on that strand, with which the draft then begins
    held: int  # the array's bases that it then has


class Flanks(NamedTuple):
    unit: Calls  # as read from `before` to `after`
    before: Flank
    after: Flank


def _entry(bench: Bench, unit: Calls, calls: Calls, index: TupleIndex) -> tuple[int, int] | None:
    """A flank's `trim` and `phase`, if these bases begin within an array of the unit."""
    tuples, head = bench.reads.dataset.tuples, calls[TIP_SLACK:][: max(len(unit), bench.tuple_size)]
    tiled = Sequences.of([np.resize(unit, 2 * len(unit) + len(head))])
    found = Mapper(tiled, [False], Sequences.of([head]), COPY_DIFFERENCE).place(1)
    if len(found) and found.fragment[0] == 0 and found.fragment_start[0] <= TIP_SLACK:
        return TIP_SLACK + int(found.fragment_start[0]), int(found.start[0]) % len(unit)
    # Too little of a short unit is left to align, but the reads hold the tuple that crosses from it.
    half, trims = tuples.size // 2, np.arange(min(TIP_SLACK, len(calls) - tuples.size) + 1)
    before = unit[(np.arange(len(unit))[:, None] + np.arange(-half, 0)) % len(unit)]
    after = calls[trims[:, None] + np.arange(tuples.size - half)]
    crossing = np.hstack([np.tile(before, (len(trims), 1)), np.repeat(after, len(unit), axis=0)])
    runs = index.runs(Sequences(crossing.ravel(), np.arange(len(crossing) + 1) * tuples.size), 1)
    seen = np.zeros(len(crossing), np.int64)
    seen[np.diff(runs.offsets) > 0] = tuples.multiplicity[runs.tuple_id >> 1]
    solid = seen.max(initial=0) >= bench.reads.dataset.estimates.min_multiplicity
    return divmod(int(seen.argmax()), len(unit)) if solid else None


def _ways_out(bench: Bench, unit: Calls, index: TupleIndex) -> list[Flank]:
    """The ends from which a draft goes on with copies of the unit, and then with other sequence."""
    found = []
    for end in range(2 * len(bench.drafts)):
        draft = bench.drafts[end >> 1]
        if (draft.left_end if end & 1 else draft.right_end) not in IN_ARRAY:
            continue
        calls = facing(draft, end ^ 1).calls
        if entry := _entry(bench, unit, calls, index):
            lead, rest = np.resize(unit, 2 * len(unit) + entry[1]), calls[entry[0] :]
            held = periodic_extent(np.concatenate([lead, rest]), len(lead) - len(unit), len(unit))[1] - len(lead)
            if held < len(rest) - bench.tuple_size:
                found.append(Flank(end, *entry, held))
    return found


def _pooled(bench: Bench, unit: Calls) -> Calls:
    """The unit as the reads of all copies vote it, since an error in it would be written into every copy."""
    (circle,) = bench.reads.voted([Draft(unit, circular=True)], lambda draft: np.ones(len(draft), bool))
    return circle.calls if len(circle) == len(unit) else unit


def flanks_of(bench: Bench, contig: int, array: Repeat) -> Flanks | None:
    """The ends on both sides of an open array. None if only one leads into it, as at the end of a molecule."""
    draft, tuples = bench.drafts[contig], bench.reads.dataset.tuples
    own = 2 * contig + (array.start < len(draft) - array.stop)
    first = len(draft) - array.stop if own & 1 else array.start
    unit = facing(draft, own).calls[first : first + array.unit_length]
    if len(unit) < array.unit_length:
        return None
    unit, index = _pooled(bench, unit), TupleIndex(tuples.keys, tuples.size)
    befores, afters = (_ways_out(bench, strand, index) for strand in (reverse_complement(unit), unit))
    befores = [flank for flank in befores if flank.end == own] or befores
    found = [Flanks(unit, before, after) for before in befores for after in afters if before.end != after.end]
    found = [flanks for flanks in found if bridges_between(bench, flanks.before.end, flanks.after.end)] or found
    if len(found) > 1:
        names = " or ".join(f"{end_name(before.end)} and {end_name(after.end)}" for _, before, after in found)
        raise AsmError(f"{array.name} could lie between {names}: give its count with `asm traverse --copies`")
    return found[0] if found else None
