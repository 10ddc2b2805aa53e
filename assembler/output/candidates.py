"""What each open end could be joined to, with the evidence and the command that would do it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from assembler.model.assembly import End
from assembler.model.places import contig_name, end_name
from assembler.output.bridges import Refusal
from assembler.output.ends import ContigEnd, count, interval
from assembler.output.tables import Table

COLUMNS = ("candidates", "commands")


@dataclass(frozen=True)
class Candidate:
    """One way on from an end."""

    end: str  # as `asm edit` writes it
    target: str  # in words
    evidence: str
    command: str | None  # None unless it leads to another open end


def _number(end: ContigEnd) -> int:
    return 2 * end.contig + (not end.right)


def _set_command(*ends: ContigEnd) -> str | None:
    """The command that gives the likeliest count to the array in which the ends stop, if they do."""
    arrays = [end.repeat for end in ends if end.repeat and end.repeat.kind == "tandem"]
    if not arrays or all(end.reason != End.UNCERTAIN_COPIES for end in ends):
        return None
    return f"asm edit set {arrays[0].name} {'COUNT' if arrays[0].probability is None else count(arrays[0].copies)}"


def command_for(end: ContigEnd, refusal: Refusal, ends: Sequence[ContigEnd]) -> str | None:
    """The command that makes a refused join. `ends` has the left and then the right end of every contig."""
    bridge = refusal.bridge
    if bridge.to_contig is None:
        return None
    other = ends[2 * bridge.to_contig + bool(bridge.to_forward)]
    if other is end or other.reason == End.CIRCULAR or other.position != bridge.to_position:
        return None
    if command := _set_command(end, other):
        return command
    gap = " --gap SIZE" * (End.UNCERTAIN_COPIES in (end.reason, other.reason))
    if other.contig == end.contig:
        return f"asm edit close {contig_name(end.contig)}{gap}"
    return f"asm edit join {end_name(_number(end))} {end_name(_number(other))}{gap}"


def candidates(end: ContigEnd, ends: Sequence[ContigEnd]) -> list[Candidate]:
    """One for each place that refused bridges lead to from an end, the best first."""
    by_target: dict[str, list[Refusal]] = {}
    for refusal in end.refusals.joins:
        by_target.setdefault(refusal.target, []).append(refusal)
    name = end_name(_number(end))
    found = [
        Candidate(name, target, "; ".join(r.grounds for r in own), command_for(end, own[0], ends))
        for target, own in by_target.items()
    ]
    if end.repeat and (command := _set_command(end)) and all(own.command != command for own in found):
        known = "no count" if end.repeat.probability is None else f"{interval(end.repeat)} copies"
        found.append(
            Candidate(name, f"the rest of {end.repeat.name}", f"by depth ({known}): the count is not sure", command)
        )
    return found


def with_candidates(table: Table, found: Sequence[Sequence[Candidate]], flags: str) -> Table:
    """The table of ends, with each row's candidates and their commands as two more columns."""
    more = (
        ([f"{c.target} {c.evidence}" for c in own], [c.command and c.command + flags for c in own]) for own in found
    )
    return Table((*table.columns, *COLUMNS), [(*row, *cells) for row, cells in zip(table.rows, more, strict=True)])
