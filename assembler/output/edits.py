"""Marks what rests on the user's word, and says what added reads changed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from assembler.model.assembly import Assembly
from assembler.model.edit import Claim, Figures
from assembler.model.places import claim_range, contig_name
from assembler.runtime.text import plural


def _range(assembly: Assembly, claim: Claim) -> str:
    return claim_range(claim, len(assembly.sequences[claim.contig]), assembly.contigs[claim.contig].circular)


def _label(claim: Claim) -> str:
    return "forced_" * claim.forced + claim.kind


def contig_marks(assembly: Assembly, contig: int) -> str:
    """What a contig's header gains, as in ` user=join:5001-5100,forced_set:77`. Nothing if no edit touched it."""
    own = [f"{_label(claim)}:{_range(assembly, claim)}" for claim in assembly.claims if claim.contig == contig]
    return f" user={','.join(own)}" if own else ""


def scaffold_marks(assembly: Assembly, contigs: Iterable[int]) -> str:
    """As `contig_marks`, without the places."""
    members = set(contigs)
    kinds = dict.fromkeys(_label(claim) for claim in assembly.claims if claim.contig in members)
    return f" user={','.join(kinds)}" if kinds else ""


def edit_figures(assembly: Assembly) -> list[dict[str, Any]]:
    """The edits, as summary.json holds them, each with the places that rest on it now."""
    return [
        {name: getattr(edit, name) for name in ("edit_id", "kind", "command", "note", "forced", "support", "against")}
        | {"outcome": edit.outcome}
        | {
            "places": [
                f"{contig_name(c.contig)}:{_range(assembly, c)}" for c in assembly.claims if c.edit_id == edit.edit_id
            ]
        }
        for edit in assembly.edits
    ]


def _state(figures: Figures) -> str:
    circles = f" ({figures.circular:,} circular)" if figures.circular else ""
    return f"{plural(figures.contigs, 'contig')}{circles} of {plural(figures.total_length, 'base')}"


def addition_figures(assembly: Assembly) -> dict[str, Any] | None:
    """The `added` of summary.json, with its statement."""
    if (addition := assembly.addition) is None:
        return None
    reads, before, after = (
        f"{plural(addition.reads, 'read')} added to {addition.dataset}",
        addition.before,
        addition.after,
    )
    if before is None:
        statement = f"{reads}, which has no run to compare with."
    elif before == after:
        statement = f"{reads} changed neither the number nor the length of the contigs."
    else:
        statement = f"{reads} turned {_state(before)} into {_state(after)}."
    if addition.edits and not assembly.edits:
        statement += f" asm traverse --replay applies the {plural(addition.edits, 'edit')} that it had."
    return asdict(addition) | {"statement": statement}
