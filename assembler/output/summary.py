"""The figures of a run, as summary.json holds them."""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

from assembler.model.assembly import Assembly, End
from assembler.model.check import Check
from assembler.model.context import RunContext
from assembler.model.statistics import n50
from assembler.output.differences import check_figures
from assembler.output.edits import addition_figures, edit_figures
from assembler.output.fasta import scaffold_length
from assembler.output.profile import profile_figures
from assembler.output.purity import purity_figures
from assembler.output.tables import gc_bases, rounded
from assembler.runtime.version import __version__


@dataclass(frozen=True)
class Summary:
    """The fields of summary.json, in order."""

    version: str
    dataset: str
    method: str
    contigs: int
    circular: int
    total_length: int
    longest: int
    n50: int
    gc_percent: float
    depth: float
    scaffolds: int | None  # None with no pairs
    scaffold_n50: int | None
    reads: int
    reads_placed: int
    reads_unplaced: int
    repeats_resolved: int
    repeats_open: int
    alternates: int
    unconfirmed: int
    ends: dict[str, int]  # contig ends by why they stop; a circle has none
    libraries: list[dict[str, Any]]
    estimates: dict[str, Any]
    trimming: dict[str, Any]
    options: dict[str, Any]
    notes: list[str]
    faint: int  # sequences in faint.fasta
    faint_length: int
    profile: dict[str, Any] | None  # None for a run that stored none
    purity: dict[str, Any] | None = None  # None for a run that did not look for variants
    check: dict[str, Any] | None = None  # None with no map
    added: dict[str, Any] | None = None  # None unless reads were added to a dataset
    edits: list[dict[str, Any]] = field(default_factory=list)

    def json(self) -> str:
        return json.dumps(asdict(self), indent=2, ensure_ascii=False) + "\n"


def summarize(assembly: Assembly, context: RunContext, check: Check | None = None) -> Summary:
    lengths = assembly.sequences.lengths.tolist()
    total, placed = sum(lengths), len(assembly.layers.fragment_id)
    scaffolds = [scaffold_length(assembly, scaffold) for scaffold in assembly.scaffolds]
    resolved = sum(bool(repeat.resolved) for repeat in assembly.repeats)
    ends = Counter(str(end) for c in assembly.contigs for end in (c.left_end, c.right_end) if end != End.CIRCULAR)
    bases = sum(contig.depth * length for contig, length in zip(assembly.contigs, lengths, strict=True))
    estimates = context.estimates
    return Summary(
        version=__version__,
        dataset=context.dataset,
        method=context.method,
        contigs=len(lengths),
        circular=sum(bool(contig.circular) for contig in assembly.contigs),
        total_length=total,
        longest=max(lengths, default=0),
        n50=n50(lengths),
        gc_percent=round(100 * gc_bases(assembly.sequences.calls) / max(total, 1), 1),
        depth=round(float(bases) / max(total, 1), 1),
        scaffolds=len(scaffolds) or None,
        scaffold_n50=n50(scaffolds) or None,
        reads=int(context.reads),
        reads_placed=placed,
        reads_unplaced=int(context.reads) - placed,
        repeats_resolved=resolved,
        repeats_open=len(assembly.repeats) - resolved,
        alternates=len(assembly.alternates),
        unconfirmed=len(assembly.unconfirmed),
        ends=dict(sorted(ends.items())),
        libraries=[
            {
                "orientation": library.orientation,
                "insert_size": rounded(library.insert_size, 1),
                "insert_sd": rounded(library.insert_sd, 1),
                "pairs": int(library.pairs),
                "minor_orientation": library.minor_orientation,
                "minor_insert_size": rounded(library.minor_insert_size, 1),
                "minor_insert_sd": rounded(library.minor_insert_sd, 1),
                "minor_pairs": None if library.minor_pairs is None else int(library.minor_pairs),
            }
            for library in assembly.libraries
        ],
        estimates={
            "tuple_size": int(estimates.tuple_size),
            "min_multiplicity": int(estimates.min_multiplicity),
            "coverage": rounded(estimates.coverage, 2),
            "error_rate": rounded(estimates.error_rate, 5),
            "genome_size": int(estimates.genome_size),
            "given": list(estimates.given),
        },
        trimming=dict(sorted(context.trimming.items())),
        options=dict(sorted(context.options.items())),
        notes=list(dict.fromkeys((*context.notes, *assembly.notes))),
        faint=len(assembly.faint),
        faint_length=sum(len(sequence) for sequence, _ in assembly.faint),
        profile=None if assembly.profile is None else profile_figures(assembly.profile),
        purity=purity_figures(assembly, check),
        check=check_figures(check) if check else None,
        added=addition_figures(assembly),
        edits=edit_figures(assembly),
    )
