"""A stored run, in formats that other tools read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.output import fasta
from assembler.output.ace import ace
from assembler.output.files import Chunks
from assembler.output.genbank import contigs_genbank
from assembler.output.gfa import graph_gfa
from assembler.output.iupac import contigs_iupac
from assembler.output.report.page import report_html
from assembler.output.sam import sam
from assembler.output.summary import summarize
from assembler.output.tables import repeats_bed
from assembler.output.vcf import variants_vcf
from assembler.store import views
from assembler.store.checks import latest_check
from assembler.store.runs import RunInfo, read_assembly

if TYPE_CHECKING:
    from assembler.store.connection import Engine

_WITHOUT_READS = {
    "fasta": fasta.contigs_fasta,
    "fastq": fasta.contigs_fastq,
    "gfa": graph_gfa,
    "agp": fasta.scaffolds_agp,
    "bed": repeats_bed,
    "faint": fasta.faint_fasta,
    "iupac": contigs_iupac,
    "vcf": variants_vcf,
}


def export(engine: Engine, run: RunInfo, format: str) -> Chunks:
    """The run in one of the formats of `asm export`."""
    if format == "genbank":
        return contigs_genbank(read_assembly(engine, run, with_layers=False), latest_check(engine, run.run_id))
    if format in _WITHOUT_READS:
        assembly = read_assembly(engine, run, with_layers=False)
        if format in ("iupac", "vcf") and assembly.detectable_share is None:
            raise AsmError(f"run {run.run_id} is from a release that called no variants: run `asm traverse` again")
        return _WITHOUT_READS[format](assembly)
    assembly, context = read_assembly(engine, run), views.run_context(engine, run.run_id)
    if format == "ace":
        return ace(assembly, context.fetch_reads)
    batches = views.scan_reads(engine, run.dataset_id, context.reads)
    if format == "sam":
        return sam(assembly, context.reads, batches)
    if format == "unplaced":
        return fasta.unplaced_reads(assembly, context.reads, batches, views.has_qualities(engine, run.dataset_id))
    raise ValueError(f"the export format {format} has no writer")


def report(engine: Engine, run: RunInfo) -> str:
    """The run's HTML report, with its last check."""
    assembly, context = read_assembly(engine, run), views.run_context(engine, run.run_id)
    check = latest_check(engine, run.run_id)
    return report_html(assembly, context, summarize(assembly, context, check), check)
