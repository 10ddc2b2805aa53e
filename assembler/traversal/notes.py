"""What the user should know about an assembly, in plain sentences."""

from __future__ import annotations

from assembler.assembly import Repeat
from assembler.dataset import Estimates
from assembler.restoration.laying import Laid

TOO_NOISY = 0.13  # errors a base from which two reads of one place seldom share a seed
FEWEST_READS = 30  # for tuples seen once to mean errors, and not unrelated reads
FEW_PLACED = 0.5  # of the reads


def _why_nothing(laid: Laid, estimates: Estimates) -> str:
    usable = int((laid.reads.sequences.lengths > estimates.tuple_size).sum())
    if usable < 2:
        found = "only one read is" if usable else "no read is"
        return f"Nothing to assemble: after trimming, {found} longer than a tuple ({estimates.tuple_size} bases)."
    return f"Nothing to assemble: no two of the {usable:,} usable reads overlap. They may be too few, or too noisy."


def notes_on(laid: Laid, repeats: tuple[Repeat, ...], estimates: Estimates, left_out: list[int]) -> tuple[str, ...]:
    """`left_out` has the lengths of the faint contigs that were dropped."""
    notes = []
    if not laid.drafts:
        notes.append(_why_nothing(laid, estimates))
    elif len(laid.alignments) < FEW_PLACED * len(laid.reads):
        notes.append("Most reads are in no contig. They may be too thin or too noisy to overlap, or of other DNA.")
    if estimates.error_rate >= TOO_NOISY and len(laid.reads) >= FEWEST_READS:
        notes.append(
            f"The reads seem to have {estimates.error_rate:.0%} errors or more. "
            "Expect short contigs with many wrong bases."
        )
    if left_out:
        notes.append(
            f"{len(left_out):,} contigs ({sum(left_out):,} bases) at under a third of the sample's depth were left out "
            "as contamination. --keep-faint keeps them."
        )
    for repeat in repeats:
        if repeat.kind == "terminal":
            notes.append(
                f"contig_{repeat.contig + 1} closes as a circle, but its depth doubles over {repeat.unit_length:,} "
                f"bases ({repeat.name}): it may be linear, with a terminal repeat."
            )
        elif repeat.kind == "tandem" and repeat.evidence == "none":
            notes.append(
                f"Too little unique sequence or depth to count the copies of {repeat.name}. "
                "Give --coverage, --genome-size or --copies."
            )
    return tuple(notes)
