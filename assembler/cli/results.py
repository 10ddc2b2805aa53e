"""The summary that a command prints when it has finished."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from assembler.cli.printing import printable
from assembler.workflow.pipeline import LoadResult, RunResult

if TYPE_CHECKING:
    from assembler.model.check import Check

NO_MATCH = 3  # the exit status of any other verdict than a match; 1 and 2 are errors
TRIMMED = {"quality": "poor", "adapter": "adapter", "poly_g": "poly-G", "vector": "vector", "primer": "primer"}


def print_load(result: LoadResult) -> None:
    _print_lines(
        {
            "dataset": f"{result.dataset} (id {result.dataset_id}{', loaded before' if result.reused else ''})",
            "reads": f"{result.reads:,} ({result.bases:,} bases)"
            + (f", {result.added:,} added" if result.added else ""),
            "tuples": f"{result.tuples:,}",
        }
    )


def print_run(result: RunResult) -> None:
    summary = result.summary
    lines = {
        "dataset": f"{result.dataset} (run {result.run_id})",
        "contigs": f"{summary.contigs:,}" + (f" ({summary.circular:,} circular)" if summary.circular else ""),
        "N50": f"{summary.n50:,}",
        "total": f"{summary.total_length:,} bases",
        "reads placed": f"{summary.reads_placed:,} of {summary.reads:,}"
        f" ({summary.reads_placed / max(summary.reads, 1):.1%})",
    }
    if summary.added and not (result.edits and len(summary.edits) != len(result.edits)):
        lines["added"] = summary.added["statement"]
    for edit in result.edits:
        lines[f"edit {edit.edit_id}"] = "forced against the reads: " * edit.forced + edit.outcome
    for number, sentence in enumerate(result.not_replayed, 1):
        lines["not replayed" + f" ({number})" * (len(result.not_replayed) > 1)] = sentence
    cut = {word: summary.trimming.get(f"{cause}_bases") for cause, word in TRIMMED.items()}
    if any(cut.values()):
        lines["bases trimmed"] = ", ".join(f"{bases:,} {word}" for word, bases in cut.items() if bases)
    if summary.repeats_resolved or summary.repeats_open:
        lines["repeats"] = f"{summary.repeats_resolved:,} restored, {summary.repeats_open:,} left open (repeats.tsv)"
    lines["files"] = f"{result.contigs_path}, with report.html and the rest beside it"
    if summary.faint:
        hint = "" if summary.options.get("keep_faint") else "; --keep-faint keeps a background among the contigs"
        lines["faint"] = f"{summary.faint:,} set aside, {summary.faint_length:,} bases (faint.fasta){hint}"
    if summary.profile and summary.contigs:  # with no contig, a warning has said why
        lines |= summary.profile["findings"]
    if summary.purity and summary.contigs:
        if not (summary.profile and summary.profile["mixture"]):
            lines.pop("mixture", None)  # the graph shows only dense mixtures, so its silence says less than this line
        lines["purity"] = summary.purity["statement"]
    _print_lines(lines | (_check_lines(result.check, result.directory) if result.check else {}))


def print_check(check: Check, directory: Path) -> None:
    _print_lines(_check_lines(check, directory))


def _check_lines(check: Check, directory: Path) -> dict[str, str]:
    lines = {"check": f"{directory / 'differences.tsv'}, with contigs.gb and report.html beside it"}
    return lines | ({"note": " ".join(check.notes)} if check.notes else {}) | {"verdict": check.line}


def exit_status(verdicts: Iterable[str | None]) -> int:
    """The exit status of a command, given the verdict of each of its samples, or None for one with no map."""
    return 0 if set(verdicts) <= {None, "matches"} else NO_MATCH


def _print_lines(lines: dict[str, str]) -> None:
    width = max(map(len, lines)) + 2
    for label, text in lines.items():
        print(f"{label + ':':{width}}{printable(text)}")
