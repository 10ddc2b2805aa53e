"""The summary that a command prints when it has finished."""

from __future__ import annotations

from assembler.cli.printing import printable
from assembler.workflow.pipeline import LoadResult, RunResult

TRIMMED = {"quality": "poor", "adapter": "adapter", "poly_g": "poly-G", "vector": "vector", "primer": "primer"}


def print_load(result: LoadResult) -> None:
    _print_lines(
        {
            "dataset": f"{result.dataset} (id {result.dataset_id}{', loaded before' if result.reused else ''})",
            "reads": f"{result.reads:,} ({result.bases:,} bases)",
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
    _print_lines(lines)


def _print_lines(lines: dict[str, str]) -> None:
    width = max(map(len, lines)) + 2
    for label, text in lines.items():
        print(f"{label + ':':{width}}{printable(text)}")
