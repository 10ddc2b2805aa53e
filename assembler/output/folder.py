"""The output folder of a run."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from assembler.model.assembly import Assembly
from assembler.model.check import Check
from assembler.model.context import RunContext
from assembler.output import fasta, tables
from assembler.output.differences import differences_table
from assembler.output.files import Chunks, write_files
from assembler.output.genbank import contigs_genbank
from assembler.output.gfa import graph_gfa
from assembler.output.report.page import report_html
from assembler.output.summary import Summary, summarize
from assembler.output.vcf import variants_vcf

REPORT = "report.html"
OPTIONAL_FILES = ("scaffolds.fasta", "unconfirmed.tsv", "differences.tsv", "contigs.gb")


class Outputs(NamedTuple):
    """Every file of the folder but the log, ready to be written once."""

    summary: Summary
    files: dict[str, Chunks]

    def write(self, directory: Path) -> Summary:
        """Write them, and remove those that only an earlier run had."""
        write_files({directory / name: chunks for name, chunks in self.files.items()})
        for name in OPTIONAL_FILES:
            if name not in self.files:
                (directory / name).unlink(missing_ok=True)
        return self.summary


def outputs_of(assembly: Assembly, context: RunContext, check: Check | None = None) -> Outputs:
    summary = summarize(assembly, context, check)
    files: dict[str, Chunks] = {
        "summary.json": [summary.json()],
        "contigs.fasta": fasta.contigs_fasta(assembly),
        "contigs.tsv": tables.tsv(tables.contigs_table(assembly)),
        "repeats.tsv": tables.tsv(tables.repeats_table(assembly.repeats)),
        "alternates.fasta": fasta.alternates_fasta(assembly),
        "faint.fasta": fasta.faint_fasta(assembly),
        "variants.vcf": variants_vcf(assembly),
        "graph.gfa": graph_gfa(assembly),
        REPORT: [report_html(assembly, context, summary, check)],
    }
    if assembly.scaffolds or assembly.libraries:
        files["scaffolds.fasta"] = fasta.scaffolds_fasta(assembly)
        files["unconfirmed.tsv"] = tables.tsv(tables.unconfirmed_table(assembly))
    if check:
        files["differences.tsv"] = tables.tsv(differences_table(check))
    if check or "start" in context.options:
        files["contigs.gb"] = contigs_genbank(assembly, check)
    return Outputs(summary, files)
