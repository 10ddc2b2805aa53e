"""The headline and the bullet points at the top of the report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from assembler.model.assembly import Assembly, End, Repeat
from assembler.model.purity import Verdict
from assembler.model.sequences import KNOWN
from assembler.output.ends import REASONS, count, interval
from assembler.output.names import contig_name
from assembler.output.profile import findings
from assembler.output.summary import Summary
from assembler.runtime.text import plural

MAX_NAMED_ARRAYS = 3  # more arrays than this are summed up, and left to the table
MIN_PLACED_SHARE = 0.9  # with fewer reads placed, the contigs may not be all that the sample holds
NATURAL_ENDS = (End.NO_COVERAGE, End.RADIUS, End.TERMINUS, End.USER)  # these need no warning
PURITY_TONES = {Verdict.PURE: "good", Verdict.MIXED: "warning"}

ASSUMPTIONS = {
    "unbiased_depth": "the repeat is read as deep as unique sequence, within this sample's spread",
    "given_depth": "the --coverage or --genome-size that you gave is right",
    "fewest_copies": "there are no more copies than the forks need, since depth is too uneven to count them",
}


@dataclass(frozen=True)
class Point:
    """One bullet point."""

    tone: str  # good, plain or warning
    text: str


def chance(probability: float | None) -> str:
    """A probability as a percentage. It is never 100%, since the model of depth is not that good."""
    if probability is None:
        return "unknown"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def headline(summary: Summary) -> str:
    """One sentence on the number and total length of the contigs."""
    bases = plural(summary.total_length, "base")
    if summary.contigs == 0:
        return "The reads make no contig."
    reads = "The reads and your edits" if summary.edits else "The reads"
    if summary.circular == summary.contigs:
        if summary.contigs == 1:
            return f"{reads} close into one circle of {bases}."
        return f"{reads} close into {summary.contigs:,} circles, {bases} in all."
    if summary.contigs == 1:
        return f"{reads} make one linear contig of {bases}."
    circles = f", {summary.circular:,} of them circular" if summary.circular else ""
    return f"{reads} make {summary.contigs:,} contigs{circles}, {bases} in all."


def _array_point(repeat: Repeat) -> Point:
    where, unit = contig_name(repeat.contig), f"a {repeat.unit_length:,}-base unit"
    if not repeat.resolved:
        known = "an unknown number of" if repeat.probability is None else interval(repeat)
        advice = f"If you know the count, run asm edit set {repeat.name} COUNT."
        return Point("warning", f"A tandem array at {where} is left open: {known} copies of {unit}. {advice}")
    grounds = {
        "depth": f"Depth gives that count a probability of {chance(repeat.probability)}.",
        "user": "You set that count.",
        "fragments": "Reads span it.",
        "mates": "Pairs span it.",
        "differences": "Differences between the copies give the count.",
    }.get(repeat.evidence, "")
    if repeat.assumption in ASSUMPTIONS:
        grounds += f" It assumes that {ASSUMPTIONS[repeat.assumption]}."
    return Point("good", f"A tandem array in {where} is restored: {count(repeat.copies)} copies of {unit}. {grounds}")


def _repeat_points(assembly: Assembly) -> Iterator[Point]:
    arrays = [repeat for repeat in assembly.repeats if repeat.kind == "tandem"]
    if len(arrays) <= MAX_NAMED_ARRAYS:
        yield from map(_array_point, arrays)
    else:
        if restored := sum(repeat.resolved for repeat in arrays):
            share = "All" if restored == len(arrays) else f"{restored:,} of"
            yield Point("good", f"{share} {len(arrays):,} tandem arrays are restored.")
        if left := len(arrays) - restored:
            yield Point("warning", f"The count of {plural(left, 'tandem array')} is too unsure to write through.")
    if unphased := sum(bool(repeat.unphased) for repeat in assembly.repeats):
        yield Point("warning", f"In {plural(unphased, 'repeat')}, some differences may belong to another copy.")


def _end_points(summary: Summary) -> Iterator[Point]:
    """A point for each reason why contigs stop, commonest first."""
    for reason, ends in sorted(summary.ends.items(), key=lambda item: -item[1]):
        stop = "stops" if ends == 1 else "stop"
        text = f"{plural(ends, 'contig end')} {stop} because {REASONS[End(reason)]}."
        if reason == End.NO_COVERAGE:
            text += " That is either the end of a molecule or a gap in the coverage."
        yield Point("plain" if reason in NATURAL_ENDS else "warning", text)


def _file_points(summary: Summary) -> Iterator[Point]:
    """Pointers to alternates.fasta, unconfirmed.tsv and faint.fasta, where they hold anything."""
    if summary.alternates:
        yield Point(
            "warning", f"The reads allow {plural(summary.alternates, 'whole reconstruction')}: see alternates.fasta."
        )
    if summary.unconfirmed:
        places = plural(summary.unconfirmed, "place")
        yield Point("warning", f"No pair spans the contigs in {places}, though pairs should: see unconfirmed.tsv.")
    if summary.faint:
        amount = f"{plural(summary.faint, 'thin scrap')} of {plural(summary.faint_length, 'base')} in all"
        hint = "" if summary.options.get("keep_faint") else " --keep-faint keeps a background among the contigs."
        yield Point("plain", f"faint.fasta holds {amount}, set aside as background or specks of a few reads.{hint}")


def _placement_point(summary: Summary) -> Point:
    text = f"The contigs hold {summary.reads_placed:,} of {plural(summary.reads, 'read')}."
    if summary.reads_placed / max(summary.reads, 1) >= MIN_PLACED_SHARE:
        return Point("good", text)
    return Point("warning", f"{text} asm export --format unplaced writes the rest.")


def _finishing_points(assembly: Assembly, summary: Summary) -> Iterator[Point]:
    if summary.added:
        yield Point("plain", summary.added["statement"])
    if summary.edits:
        forced = sum(edit["forced"] for edit in summary.edits)
        against = f", {forced:,} of them against the reads" * bool(forced)
        yield Point("warning" if forced else "plain", f"It has {plural(len(summary.edits), 'edit')} by hand{against}.")
        if unknown := int((assembly.sequences.calls < KNOWN).sum()):
            yield Point("warning", f"The contigs have {plural(unknown, 'unknown base')}, written as N.")


def points(assembly: Assembly, summary: Summary) -> Iterator[Point]:
    """The bullet points, in the order shown."""
    yield from _finishing_points(assembly, summary)
    if summary.purity and summary.contigs:
        yield Point(PURITY_TONES.get(summary.purity["verdict"], "plain"), summary.purity["statement"])
    if summary.contigs > 2:
        yield Point("plain", f"Half of the bases lie in contigs of {summary.n50:,} or more.")
    if summary.scaffolds and summary.scaffolds < summary.contigs:
        yield Point("plain", f"Pairs order the contigs into {plural(summary.scaffolds, 'scaffold')}.")
    if assembly.profile is not None:
        limits = (found for topic, found in findings(assembly.profile).items() if found.warning and topic != "errors")
        yield from (Point("warning", found.text) for found in limits)
    yield from _repeat_points(assembly)
    yield from _end_points(summary)
    yield from _file_points(summary)
    if summary.contigs:
        yield _placement_point(summary)
    yield from (Point("plain", note) for note in summary.notes)
