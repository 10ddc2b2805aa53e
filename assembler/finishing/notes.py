"""What the user should know about an assembly, in plain sentences."""

from __future__ import annotations

from dataclasses import replace

from assembler.finishing.terminal import doubled_stretch
from assembler.model.assembly import Assembly
from assembler.model.profile import SampleProfile
from assembler.restoration.placement import ReadPlacement

HOPELESS = 0.13  # errors a base from which two reads of one place seldom share a seed
MIN_READS = 30  # for tuples seen once to mean errors, and not unrelated reads


def _why_nothing(placement: ReadPlacement, size: int) -> str:
    """The note for an assembly with no contigs."""
    usable = int((placement.reads.sequences.lengths > size).sum())
    if usable < 2:
        found = "only one read is" if usable else "no read is"
        return f"Nothing to assemble: after trimming, {found} longer than a tuple ({size} bases)."
    return f"Nothing to assemble: no two of the {usable:,} usable reads overlap. They may be too few, or too noisy."


def _mostly_unplaced(placement: ReadPlacement) -> bool:
    """Long reads count by their bases, since a run also gives many short scraps."""
    if placement.pieces is None:
        return 2 * len(placement.alignments) < len(placement.reads)
    sequences = placement.reads.sequences
    return bool(2 * sequences.lengths[placement.alignments.fragment >> 1].sum() < len(sequences.calls))


def notes_on(placement: ReadPlacement, assembly: Assembly, profile: SampleProfile) -> tuple[str, ...]:
    """The warnings that the summary and the report show."""
    notes = []
    if not placement.drafts:
        notes.append(_why_nothing(placement, profile.tuple_size))
    elif _mostly_unplaced(placement):
        notes.append("Most reads are in no contig. They may be too thin or too noisy to overlap, or of other DNA.")
    if profile.error_rate >= HOPELESS and len(placement.reads) >= MIN_READS and placement.pieces is None:
        notes.append(
            f"The reads seem to have {profile.error_rate:.0%} errors or more. "
            "Expect short contigs with many wrong bases."
        )
    for contig in range(len(placement.drafts)):
        if size := doubled_stretch(placement, contig, profile):
            notes.append(
                f"contig_{contig + 1} closes as a circle, but its depth doubles over about {size:,} bases: "
                "it may be linear, with a terminal repeat."
            )
    cause = "Too little unique sequence or depth" if profile.even else "Depth is too uneven"
    uncounted = [repeat.name for repeat in assembly.repeats if repeat.kind == "tandem" and repeat.evidence == "none"]
    notes += [
        f"{cause} to count the copies of {name}. Give --coverage, --genome-size or --copies." for name in uncounted
    ]
    return tuple(notes)


def with_layout_notes(assembly: Assembly, notes: tuple[str, ...]) -> Assembly:
    """The assembly with an overlap method's notes first. If it stopped with no contig, the reads are not blamed."""
    return replace(assembly, notes=notes if notes and not assembly.contigs else (*notes, *assembly.notes))
