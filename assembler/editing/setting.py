"""`asm edit set` for bases."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assembler.editing import evidence
from assembler.editing.anchors import anchor_of
from assembler.editing.bench import Bench, Outcome, claimed
from assembler.model.edit import Claim, Kind
from assembler.model.places import NO_BASES, Stretch, range_name
from assembler.model.sequences import KNOWN, encode, spell
from assembler.runtime.text import plural

MAX_SPELLED = 20  # bases that a message quotes


def _quoted(bases: str) -> str:
    return plural(len(bases), "base") if len(bases) > MAX_SPELLED else bases or "nothing"


@dataclass(frozen=True)
class SetBases:
    """Replaces a range of a draft. No later vote changes the new bases."""

    stretch: Stretch
    bases: str
    kind = Kind.SET

    def arguments(self, bench: Bench) -> list[str]:
        return [range_name(self.stretch), self.bases or NO_BASES]

    def anchors(self, bench: Bench) -> dict[str, Any]:
        return {"place": anchor_of(bench, self.stretch), "bases": self.bases}

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        (contig, start, stop), calls = self.stretch, encode(self.bases)
        old = bench.drafts[contig]
        standing = (c for c in old.claims if not (c.kind == Kind.SET and start <= c.start and c.stop <= stop))
        new = replace(old, claims=tuple(standing)).replaced([(start, stop, calls)])
        new = claimed(new, replace(claim, bases_given=True), start, start + len(calls))
        after = bench.changed({contig: [new]})
        (at,) = after.claims_of(claim.edit_id)
        reads = np.union1d(
            evidence.reads_on(bench, *self.stretch), evidence.reads_on(after, at.contig, at.start, at.stop)
        )
        found = evidence.for_bases(after, bench, reads, "the old ones")
        if len(calls) and (calls < KNOWN).all():  # to call bases unknown claims nothing of them
            found = replace(found, contradicts=False)
        found = evidence.weightiest(found, evidence.for_junction(after, at.contig, at.start, at.stop))
        words = f"{after.place_of(at)} has {_quoted(self.bases)} for {_quoted(spell(old.calls[start:stop]))}"
        return Outcome(after, words, found)
