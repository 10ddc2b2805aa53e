"""A draft contig, whose annotations (branches, bridge ends, repeats, claims) follow their bases through every edit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from assembler.model.assembly import Branch, End, Repeat
from assembler.model.bridge import BridgeEnd
from assembler.model.edit import Claim
from assembler.model.sequences import Calls, offsets_of, reverse_complement


def _changed(mark: Branch | BridgeEnd, **fields: Any) -> Branch | BridgeEnd:
    """As `replace`, in half its time. A bacterium's drafts have thousands of marks, and are often rewritten."""
    return type(mark)(**vars(mark) | fields)


@dataclass(frozen=True)
class Draft:
    """An unfinished contig. It is immutable: each method returns new drafts."""

    calls: Calls
    circular: bool = False
    left_end: End = End.NO_COVERAGE
    right_end: End = End.NO_COVERAGE
    marks: tuple[Branch | BridgeEnd, ...] = ()
    repeats: tuple[Repeat, ...] = ()
    tails: tuple[int, int] = (0, 0)  # bases at the left and right end that extend into an unresolved repeat
    claims: tuple[Claim, ...] = ()

    def __len__(self) -> int:
        return len(self.calls)

    def rewritten(self, calls: Calls, moved: Callable[[int], int]) -> Draft:
        """The draft with new bases. `moved` maps each old boundary between bases to its new position.

        The map may reverse the order. Positions wrap on a circle and are clipped otherwise.
        """

        def span(start: int, stop: int) -> tuple[int, int]:
            low, high = sorted((moved(start), moved(stop)))
            if self.circular:
                return low % len(calls), low % len(calls) + high - low
            return min(max(low, 0), len(calls)), min(max(high, 0), len(calls))

        repeats = []
        for repeat in self.repeats:
            (start, stop), unphased = span(repeat.start, repeat.stop), sorted(span(*r) for r in repeat.unphased)
            if start < stop:
                repeats.append(
                    replace(repeat, start=start, stop=stop, unphased=tuple(r for r in unphased if r[0] < r[1]))
                )
        placed = ((mark, span(mark.position, mark.position)[0]) for mark in self.marks)
        marks = tuple(mark if at == mark.position else _changed(mark, position=at) for mark, at in placed)
        spans = ((claim, *span(claim.start, claim.stop)) for claim in self.claims)
        claims = tuple(replace(claim, start=start, stop=stop) for claim, start, stop in spans)
        return replace(self, calls=calls, marks=marks, repeats=tuple(repeats), claims=claims)

    def replaced(self, changes: list[tuple[int, int, Calls]]) -> Draft:
        """The draft with the ordered ranges given new bases."""
        edges = [0, *(edge for start, stop, _ in changes for edge in (start, stop)), len(self)]
        parts = [self.calls[a:b] for a, b in pairwise(edges)]
        parts[1::2] = [calls for _, _, calls in changes]
        moved = offsets_of([len(part) for part in parts])
        return self.rewritten(
            np.concatenate(parts),
            lambda at: at // len(self) * int(moved[-1]) + int(np.interp(at % len(self), edges, moved)),
        )

    def turned(self) -> Draft:
        """The reverse complement."""
        other = self.rewritten(reverse_complement(self.calls), lambda at: len(self) - at)
        marks = tuple(_changed(b, forward=not b.forward) for b in other.marks)
        return replace(other, left_end=self.right_end, right_end=self.left_end, marks=marks, tails=self.tails[::-1])

    def rotated(self, origin: int) -> Draft:
        """The same circle, starting at `origin`."""
        return self.rewritten(np.roll(self.calls, -origin), lambda at: at - origin)

    def part(self, start: int, stop: int, why: End) -> Draft:
        """The range `start:stop` of a linear draft. Each new end gets `why` as its reason."""
        # A claim on a boundary goes with a cut through it, but not with an end that stays.
        low, high = start or -1, stop + (stop == len(self))
        claims = tuple(claim for claim in self.claims if claim.stop > low and claim.start < high)
        inside = replace(self, marks=tuple(b for b in self.marks if start <= b.position <= stop), claims=claims)
        return replace(
            inside.rewritten(self.calls[start:stop], lambda at: at - start),
            left_end=why if start else self.left_end,
            right_end=why if stop < len(self) else self.right_end,
            tails=(0 if start else self.tails[0], 0 if stop < len(self) else self.tails[1]),
        )

    def opened(self) -> Draft:
        """A circle cut at its origin. A repeat over the origin shows at both ends, once `part` has clipped it."""
        repeats = []
        for r in self.repeats:
            unphased = [(a, b) if a >= r.start else (a + len(self), b + len(self)) for a, b in r.unphased]
            for back in (0, len(self)):
                moved = tuple((a - back, b - back) for a, b in unphased)
                repeats.append(replace(r, start=r.start - back, stop=r.stop - back, unphased=moved))
        over = (replace(c, start=0, stop=c.stop - len(self)) for c in self.claims if c.stop > len(self))
        return replace(self, circular=False, repeats=tuple(repeats), claims=(*self.claims, *over))

    def without(self, stretches: list[tuple[int, int]], why: End) -> list[Draft]:
        """The parts left after cutting out the sorted ranges. Each new end gets `why`; a circle becomes linear."""
        if not stretches:
            return [self]
        draft = self
        if self.circular:
            origin = stretches[0][1]
            draft = replace(self.rotated(origin).opened(), left_end=why, right_end=why)
            stretches = [(a - origin, b - origin) for a, b in stretches[1:]] + [
                (stretches[0][0] - origin + len(self), len(self))
            ]
        edges = [0, *(edge for stretch in stretches for edge in stretch), len(draft)]
        return [draft.part(a, b, why) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def followed_by(self, other: Draft, kept: int, skipped: int) -> Draft:
        """The first `kept` bases of this draft, then the other without its first `skipped`."""
        calls = np.concatenate([self.calls[:kept], other.calls[skipped:]])
        own, later = self.rewritten(calls, lambda at: at), other.rewritten(calls, lambda at: at - skipped + kept)
        return Draft(
            calls,
            False,
            self.left_end,
            other.right_end,
            own.marks + later.marks,
            own.repeats + later.repeats,
            (self.tails[0], other.tails[1]),
            own.claims + later.claims,
        )

    def closed(self, kept: int, skipped: int) -> Draft:
        """The circle made of bases `skipped:kept`, for a draft whose ends overlap."""
        circle = replace(self, circular=True, left_end=End.CIRCULAR, right_end=End.CIRCULAR)
        return circle.rewritten(self.calls[skipped:kept], lambda at: at - skipped)
