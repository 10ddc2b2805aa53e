"""Bridges the two drafts that run into a tandem array from its two sides.

The bridge goes once round the unit, so that the joined draft shows the array. Its copies are counted later.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from assembler.align.chaining import ChainRules, Matches, find_matches
from assembler.long_reads.redundancy import NEW_BASES, uncovered
from assembler.model.assembly import End
from assembler.model.bridge import Bridge
from assembler.model.draft import Draft
from assembler.model.sequences import Sequences
from assembler.traversal.bridges.ends import IN_GRAPH_ODDS


class Entrance(NamedTuple):
    """A draft's end that stops in an array."""

    end: int
    reverse: int  # whether it runs against the unit
    trim: int  # its last bases, beyond the match
    phase: int  # where on the unit's own strand the match stops


@dataclass(frozen=True)
class ArrayEnds:
    """The drafts, and the units of the arrays beyond their ends. End 2i is draft i's right end, and 2i + 1 its left."""

    drafts: list[Draft]
    units: list[Draft]
    rules: ChainRules
    min_overlap: int
    threads: int

    @cached_property
    def _matches(self) -> Matches:
        twice = (np.tile(unit.calls, 2 + self.min_overlap // len(unit)) for unit in self.units)
        sequences = Sequences.of([*(draft.calls for draft in self.drafts), *twice])
        return find_matches(sequences, self.rules, self.rules.slack, self.threads)

    def _on_unit(self, unit: int) -> dict[int, Matches]:
        found = self._matches
        found = found.take((found.other >> 1 == len(self.drafts) + unit) & (found.own < len(self.drafts)))
        return {draft: found.take(found.own == draft) for draft in np.unique(found.own).tolist()}

    def inside(self, unit: int) -> frozenset[int]:
        """The drafts that hold nothing but the unit."""
        own = {i: uncovered(found, len(self.drafts[i])) for i, found in self._on_unit(unit).items()}
        return frozenset(i for i, bases in own.items() if bases <= NEW_BASES * self.rules.slack)

    def entrances(self, unit: int) -> list[Entrance]:
        """The ends of the other drafts that stop in the unit."""
        found, size, inside = [], len(self.units[unit]), self.inside(unit)
        for i, own in self._on_unit(unit).items():
            draft, reverse, span = self.drafts[i], own.other & 1, own.stop - own.start
            for left, why, trim, at in (
                (0, draft.right_end, len(draft) - own.stop, own.other_stop),
                (1, draft.left_end, own.start, own.other_start),
            ):
                best = int((reach := span * (trim <= 2 * self.rules.slack)).argmax())
                enough = min(
                    self.min_overlap, max(draft.tails[1 - left], NEW_BASES * self.rules.slack) - self.rules.slack
                )
                if why == End.REPEAT and i not in inside and reach[best] >= enough:
                    phase = int(-at[best] if reverse[best] else at[best]) % size
                    found.append(Entrance(2 * i + left, int(reverse[best]) ^ left, int(trim[best]), phase))
        return found

    def is_array(self, unit: int) -> bool:
        """Whether a loop is an array's unit, and not a circle of its own.

        A draft with both ends in the loop and less sequence of its own than that is a rarer clone of the circle.
        """
        entered = {entrance.end >> 1 for entrance in self.entrances(unit)}
        if len(entered) != 1:
            return bool(entered)
        return uncovered(self._on_unit(unit)[min(entered)], len(self.drafts[min(entered)])) > len(self.units[unit])


def propose(ends: ArrayEnds) -> list[Bridge]:
    """A bridge through each array that has one entrance on each strand."""
    found = []
    for number, unit in enumerate(ends.units):
        entrances = sorted(ends.entrances(number), key=lambda entrance: entrance.reverse)
        if [entrance.reverse for entrance in entrances] == [0, 1] and ends.is_array(number):
            a, b = entrances
            bases = np.resize(np.roll(unit.calls, -a.phase), len(unit) + (b.phase - a.phase) % len(unit))
            length, trims, inside = len(bases) - a.trim - b.trim, (a.trim, b.trim), ends.inside(number)
            found.append(
                Bridge(a.end, b.end, "array", length, odds=IN_GRAPH_ODDS, trims=trims, absorbs=inside, bases=bases)
            )
    return found
