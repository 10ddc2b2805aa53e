"""`asm edit set` for the copies of a tandem array: it is resized, or written through from the ends that stop in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assembler.editing.anchors import flank
from assembler.editing.array_ends import Flanks, flanks_of
from assembler.editing.bench import Bench, Evidence, Outcome, claimed
from assembler.editing.joining import joined, with_bridge
from assembler.editing.seams import Seam
from assembler.errors import AsmError
from assembler.finishing.arrays import MAX_ARRAY
from assembler.model.assembly import Repeat
from assembler.model.draft import Draft
from assembler.model.edit import COPIES, USER, Claim, Kind
from assembler.model.places import contig_name, end_name

DEPTH_ERROR = 1.5  # the factor by which a count may differ from raw depth, where no interval is known


@dataclass(frozen=True)
class SetCopies:
    """Gives a tandem array so many copies. A part copy that its flanks show stays, so it changes by whole ones."""

    contig: int
    array: Repeat
    copies: float
    kind = Kind.SET

    def arguments(self, bench: Bench) -> list[str]:
        alike = sum(r.name == self.array.name for draft in bench.drafts for r in draft.repeats)
        place = self.array.name if alike == 1 else f"{contig_name(self.contig)}:{self.array.start + 1}"
        return [place, f"{self.copies:g}"]

    def anchors(self, bench: Bench) -> dict[str, Any]:
        sides = (self.array.start, True), (self.array.stop, False)
        return {
            "repeat": self.array.name,
            "copies": self.copies,
            "flanks": [flank(bench, self.contig, *s) for s in sides],
        }

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        array, draft = self.array, bench.drafts[self.contig]
        if not 1 <= self.copies <= MAX_ARRAY // array.unit_length:
            raise AsmError(f"{array.name}: give from 1 to {MAX_ARRAY // array.unit_length:,} copies")
        claim, found = replace(claim, kind=COPIES), self._evidence(bench)
        flanks = None if array.resolved or draft.circular else flanks_of(bench, self.contig, array)
        if flanks is None:
            after = bench.changed({self.contig: [self._resized(draft, claim)]})
        else:
            after = self._written_through(bench, flanks, claim)
        (at,) = after.claims_of(claim.edit_id)
        copies, own = round((at.stop - at.start) / array.unit_length, 2), after.drafts[at.contig]
        counted = replace(array, start=at.start, stop=at.stop, copies=copies, copies_low=copies, copies_high=copies)
        counted = replace(counted, probability=1.0, evidence=USER, resolved=True, unphased=(), assumption=None)

        def is_replaced(repeat: Repeat, draft: Draft) -> bool:
            both_open = not (repeat.resolved or array.resolved)
            return repeat.name == array.name and (both_open or (draft is own and _overlap(repeat, at, own)))

        drafts = [replace(d, repeats=tuple(r for r in d.repeats if not is_replaced(r, d))) for d in after.drafts]
        drafts[at.contig] = replace(drafts[at.contig], repeats=(*drafts[at.contig].repeats, counted))
        words = f"{after.place_of(at)} has {copies:g} copies of {array.name}"
        joins = f", and joins {end_name(flanks.before.end)} to {end_name(flanks.after.end)}" if flanks else ""
        return Outcome(replace(after, drafts=drafts), words + joins, found)

    def _wanted(self, length: int) -> int:
        """The length nearest to the user's count that differs from `length` by whole units."""
        unit = self.array.unit_length
        return max(length + round(self.copies - length / unit) * unit, unit + length % unit)

    def _resized(self, draft: Draft, claim: Claim) -> Draft:
        start, stop, unit = self.array.start, self.array.stop, self.array.unit_length
        if stop > len(draft):
            draft, start, stop = draft.rotated(start), 0, stop - start
        if stop - start < unit:
            raise AsmError(f"{self.array.name}: {contig_name(self.contig)} does not hold a whole copy of it")
        wanted = self._wanted(stop - start)
        change, at = wanted - (stop - start), start + unit
        more = np.resize(draft.calls[start:at], max(change, 0))
        earlier = (c for c in draft.claims if c.kind != COPIES or not _overlap(self.array, c, draft))
        draft = replace(draft, claims=tuple(earlier)).replaced([(at, at + max(-change, 0), more)])
        return claimed(draft, claim, start, start + wanted)

    def _written_through(self, bench: Bench, flanks: Flanks, claim: Claim) -> Bench:
        """The bench with copies put between two ends, and a claim on the whole array."""
        unit, first, last = flanks
        held = first.held + last.held
        fill = self._wanted(held + (first.phase + last.phase) % len(unit)) - held
        seam = Seam((first.trim + max(-fill, 0), last.trim), np.resize(np.roll(unit, first.phase), max(fill, 0)), "")
        after = joined(bench, first.end, last.end, seam, claim)
        (at,) = after.claims_of(claim.edit_id)
        after = with_bridge(after, at, seam, Evidence())
        draft = after.drafts[at.contig]
        start = (at.start - (last.held if first.end & 1 else first.held + min(fill, 0))) % len(draft)
        draft = replace(draft, claims=tuple(c for c in draft.claims if c.edit_id != claim.edit_id))
        return after.changed({at.contig: [claimed(draft, claim, start, start + held + fill)]})

    def _evidence(self, bench: Bench) -> Evidence:
        array = self.array
        if array.evidence == USER and array.depth_ratio and bench.reads.profile.even:
            fits = array.depth_ratio / DEPTH_ERROR <= self.copies <= array.depth_ratio * DEPTH_ERROR
            return Evidence(contradicts=not fits, words=f"it is {array.depth_ratio:g} times as deep as one copy")
        if array.probability is None or array.evidence == USER:
            return Evidence(words="the reads give no count")
        # One true count in twenty is outside the interval, so only one that is twice as far out is contradicted.
        low, high = array.copies_low, array.copies_high
        slack = max(high - low, 1) / 2
        source = {"fragments": "reads that span it", "mates": "pairs that span it"}.get(array.evidence, array.evidence)
        words = f"by {source} it has {low:g}{f' to {high:g}' * (high != low)} copies"
        return Evidence(contradicts=not low - slack <= self.copies <= high + slack, words=words)


def _overlap(repeat: Repeat, claim: Claim, draft: Draft) -> bool:
    shifts = (-len(draft), 0, len(draft)) if draft.circular else (0,)
    return any(repeat.start + by < claim.stop and repeat.stop + by > claim.start for by in shifts)
