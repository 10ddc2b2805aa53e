"""The stages from a dataset to an assembly by an overlap method."""

from __future__ import annotations

from dataclasses import replace

from assembler.finishing.engine import finish, place_reads
from assembler.finishing.notes import with_layout_notes
from assembler.model.assembly import Assembly
from assembler.model.dataset import Dataset, has_long_reads
from assembler.model.draft import Draft
from assembler.model.options.layout import LayoutOptions, Method
from assembler.model.options.traverse import TraverseOptions
from assembler.model.profile import SampleProfile
from assembler.overlap.engine import DraftLayout, lay_out
from assembler.overlap.polishing import polish
from assembler.runtime.progress import stage

NOT_FOR_LONG_READS = "The overlap methods are not made for long reads, and may repeat a circle. Use asm traverse."


def assemble_by_overlaps(
    dataset: Dataset, profile: SampleProfile, options: LayoutOptions, finishing: TraverseOptions, threads: int
) -> tuple[Assembly, DraftLayout]:
    """Lay out, polish and finish. Returns the assembly and its layout. `finishing` is as for `asm traverse`."""

    def finished(drafts: list[Draft], settings: TraverseOptions) -> Assembly:
        with stage("Mending the drafts"):
            drafts = polish(drafts, dataset.reads, profile, threads)
        return finish(
            place_reads(drafts, dataset.reads, profile, settings, threads), dataset, profile, settings, threads
        )

    layout = lay_out(dataset, profile, options, threads)
    assembly = finished(layout.drafts, finishing)
    others = [finished([draft], TraverseOptions()) for draft in layout.alternates]
    alternates = tuple((o.sequences.text(i), c.circular) for o in others for i, c in enumerate(o.contigs))
    if options.method != Method.SUPERPATH:  # it ranks no layouts, and keeps the alternates that finishing found
        assembly = replace(assembly, alternates=alternates)
    return with_layout_notes(assembly, (*layout.notes, *[NOT_FOR_LONG_READS] * has_long_reads(dataset.groups))), layout
