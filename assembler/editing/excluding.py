"""`asm edit exclude`: reads lose their place and their vote, and what only they held goes with them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assembler.editing.bench import Bench, Outcome, claimed
from assembler.editing.cutting import cut
from assembler.editing.laying import stretches
from assembler.errors import AsmError
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.edit import Claim, Kind
from assembler.model.sequences import KNOWN, Flags, offsets_of
from assembler.model.statistics import depth_on
from assembler.runtime.text import plural

OVERHANG = 8  # bases by which a read may seem to cross a false join, since a few match by chance


@dataclass(frozen=True)
class Exclude:
    """Leaves reads out of this run and of those that are edited from it."""

    names: tuple[str, ...]  # as the user gave them
    reads: Mapping[int, tuple[str, int]]  # each read's name and the CRC-32 of its bases, by its even fragment id
    kind = Kind.EXCLUDE

    def arguments(self, bench: Bench) -> list[str]:
        return list(self.names)

    def anchors(self, bench: Bench) -> dict[str, Any]:
        return {"reads": list(self.reads.values())}

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        ids, found = tuple(sorted(self.reads)), bench.placement.voters
        reads = bench.reads.without(ids)
        if not reads.placers:
            raise AsmError("that would leave no reads")
        own, drafts = found.take(np.isin(found.fragment & ~1, ids)), list(bench.drafts)
        for i in np.unique(own.target).tolist():
            start, stop = int(own.start[own.target == i].min()), int(own.stop[own.target == i].max())
            drafts[i] = claimed(drafts[i], claim, start, min(stop, start + len(drafts[i])))
        without = Bench(drafts, reads, bench.graph)
        holes = _holes(bench, without)
        parts = {i: cut(drafts[i], own, End.NO_COVERAGE) for i, own in holes.items()}
        after = without.changed({i: [p for p in own if len(p) > bench.tuple_size] for i, own in parts.items()})
        words = f"{plural(len(ids), 'read')} excluded, of which {len(np.unique(own.fragment >> 1)):,} had a place"
        if holes:
            gone = sum(map(len, drafts)) - sum(map(len, after.drafts))
            words += f"; {plural(len(holes), 'contig')} cut where no other read holds, less {plural(gone, 'base')}"
        if after.drafts:
            voted = after.voted(claim.edit_id)
            changed = sum(not _same_bases(a, b) for a, b in zip(after.drafts, voted.drafts, strict=True))
            after, words = voted, f"{words}; the vote changes {plural(changed, 'contig') if changed else 'no base'}"
        return Outcome(after, words, fragment_ids=ids)


def _same_bases(draft: Draft, other: Draft) -> bool:
    return np.array_equal(draft.calls & 3, other.calls & 3)


def _covered(bench: Bench, inset: int) -> list[Flags]:
    """For each draft, the bases that lie in a read and at least `inset` from its ends."""
    found, offsets = bench.placement.voters, offsets_of(bench.placement.lengths)
    found = found.take(found.stop - found.start > 2 * inset)
    start = (found.start + inset) % bench.placement.lengths[found.target]
    depth = depth_on(offsets, found.target, start, start + found.stop - found.start - 2 * inset)
    return np.split(depth > 0, offsets[1:-1])


def _holes(before: Bench, after: Bench) -> dict[int, list[tuple[int, int]]]:
    """For each draft that has any, the ranges and boundaries that reads held before and hold no longer."""
    holes = {}
    views = zip(before.drafts, _covered(before, OVERHANG), _covered(after, OVERHANG), _covered(after, 0), strict=True)
    for i, (draft, held, holds, touched) in enumerate(views):
        lost = held & ~holds
        for claim in draft.claims:
            if claim.kind != Kind.EXCLUDE:  # the user's word stands without reads
                np.put(lost, np.arange(claim.start - OVERHANG, claim.stop + OVERHANG), False, "wrap")
        own: list[tuple[int, int]] = []
        for a, b in stretches(lost):
            low = max(a - OVERHANG, own[-1][1] if own else 0)
            bare = low + np.flatnonzero((~touched & (draft.calls >= KNOWN))[low : b + OVERHANG])
            if len(bare):
                own.append((int(bare[0]), int(bare[-1]) + 1))
            elif draft.circular or (holds[:a].any() and holds[b:].any()):
                own.append((max((a + b) // 2, low),) * 2)
        if own:
            holes[i] = own
    return holes
