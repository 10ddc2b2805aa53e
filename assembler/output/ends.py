"""Why each contig stops where it does."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from assembler.model.assembly import Branch, Contig, End, PlacedBridge, Repeat
from assembler.output.bridges import Refusals, refusals_at_ends
from assembler.output.names import contig_name
from assembler.output.tables import Table

NEAR_END = 100  # bases: the consensus may move an end a little from where the walk stopped

REASONS = {
    End.CIRCULAR: "the contig meets its own start",
    End.NO_COVERAGE: "no read goes further",
    End.TIE: "the reads support more than one way on",
    End.REPEAT: "no read or pair spans the repeat there",
    End.UNCERTAIN_COPIES: "the count of a tandem array is not sure enough",
    End.UNCONFIRMED: "no pair or long read spans the place",
    End.RADIUS: "the region that was asked for stops there",
    End.TERMINUS: "the molecule ends there",
    End.UNLINKED: "reads go further, but the links in the table tuple do not",
    End.USER: "you cut it there",
}


@dataclass(frozen=True)
class ContigEnd:
    """One end of a contig, with the evidence for why it stops."""

    contig: int
    right: bool
    position: int
    reason: End
    options: tuple[Branch, ...]  # the ways on, none of them chosen
    repeat: Repeat | None  # the open repeat there
    refusals: Refusals

    @property
    def side(self) -> str:
        return "right" if self.right else "left"

    @property
    def why(self) -> str:
        words = REASONS[self.reason]
        if repeat := self.repeat:
            words += f": {repeat.name}, a {repeat.unit_length:,}-base unit"
            if repeat.probability is not None:
                words += f" in {interval(repeat)} copies"
        return words


def count(copies: float) -> str:
    """A copy number as text, with up to two decimals."""
    return f"{round(copies, 2):g}"


def interval(repeat: Repeat) -> str:
    """A repeat's range of copy numbers as text, such as "3 to 5"."""
    low, high = count(repeat.copies_low), count(repeat.copies_high)
    return low if low == high else f"{low} to {high}"


def _options(branches: Sequence[Branch], position: int, right: bool) -> tuple[Branch, ...]:
    """The options of the unresolved branch nearest to a contig end, if one is within NEAR_END."""
    facing = [b for b in branches if b.forward == right and abs(b.position - position) <= NEAR_END]
    ties = {b.position for b in facing} - {b.position for b in facing if b.chosen}
    nearest = min(sorted(ties), key=lambda at: abs(at - position), default=None)
    return tuple(b for b in facing if b.position == nearest)


def _open_repeat(repeats: Sequence[Repeat], position: int) -> Repeat | None:
    """The unresolved repeat nearest to a contig end, if one is within NEAR_END."""

    def distance(repeat: Repeat) -> int:
        return max(repeat.start - position, position - repeat.stop, 0)

    return min((r for r in repeats if not r.resolved and distance(r) <= NEAR_END), key=distance, default=None)


def contig_ends(
    contigs: Sequence[Contig],
    lengths: Sequence[int],
    branches: Sequence[Branch],
    repeats: Sequence[Repeat],
    bridges: Sequence[PlacedBridge],
) -> list[ContigEnd]:
    """The left and then the right end of each contig."""
    branches_on: dict[int, list[Branch]] = defaultdict(list)
    repeats_on: dict[int, list[Repeat]] = defaultdict(list)
    for branch in branches:
        branches_on[branch.contig].append(branch)
    for repeat in repeats:
        repeats_on[repeat.contig].append(repeat)
    ends, refusals = [], refusals_at_ends(bridges, contigs, lengths)
    for index, (contig, length) in enumerate(zip(contigs, lengths, strict=True)):
        for right, at, reason in ((False, 0, contig.left_end), (True, length, contig.right_end)):
            blocked = reason in (End.TIE, End.REPEAT, End.UNCERTAIN_COPIES)
            options = _options(branches_on[index], at, right) if blocked else ()
            entered = _open_repeat(repeats_on[index], at) if blocked else None
            ends.append(
                ContigEnd(index, right, at, End(reason), options, entered, refusals.get((index, right), Refusals()))
            )
    return ends


def ends_table(ends: Sequence[ContigEnd]) -> Table:
    rows = [
        (
            *(contig_name(end.contig), end.side, end.position, str(end.reason)),
            *([option.reads for option in end.options], [option.mates for option in end.options]),
            *(end.repeat and end.repeat.name, end.why, str(end.refusals) or None),
        )
        for end in ends
    ]
    return Table(("contig", "end", "position", "reason", "reads", "mates", "repeat", "why", "bridges"), rows)
