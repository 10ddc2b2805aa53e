"""Contigs, scaffolds, alternates, faint (low-coverage) sequences and unplaced reads as FASTA, FASTQ and AGP."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from assembler.model.assembly import MIN_GAP, UNKNOWN_GAP, Assembly, Scaffold
from assembler.model.context import WholeRead
from assembler.model.sequences import PLAIN_QUALITY, spell
from assembler.output.edits import contig_marks, scaffold_marks
from assembler.output.names import contig_name, scaffold_name

LINE = 80


def record(header: str, sequence: str) -> str:
    """One FASTA record, with wrapped lines."""
    return f">{header}\n" + "".join(f"{sequence[at : at + LINE]}\n" for at in range(0, len(sequence), LINE))


def _flag(value: bool) -> str:
    return "true" if value else "false"


def contig_header(assembly: Assembly, index: int) -> str:
    contig, length = assembly.contigs[index], len(assembly.sequences[index])
    fields = f"length={length} depth={contig.depth:.1f} circular={_flag(contig.circular)}"
    return f"{contig_name(index)} {fields}{contig_marks(assembly, index)}"


def contigs_fasta(assembly: Assembly) -> Iterator[str]:
    for index in range(len(assembly.contigs)):
        yield record(contig_header(assembly, index), assembly.sequences.text(index))


def contigs_fastq(assembly: Assembly) -> Iterator[str]:
    for index in range(len(assembly.contigs)):
        calls = assembly.sequences[index]
        yield f"@{contig_header(assembly, index)}\n{spell(calls)}\n+\n{((calls >> 2) + 33).tobytes().decode()}\n"


def gap_lengths(scaffold: Scaffold) -> list[int]:
    """The number of Ns written for each gap: its estimate, or UNKNOWN_GAP if that is too short to write."""
    return [gap if gap >= MIN_GAP else UNKNOWN_GAP for gap in scaffold.gaps]


def scaffold_length(assembly: Assembly, scaffold: Scaffold) -> int:
    return sum(len(assembly.sequences[vertex >> 1]) for vertex in scaffold.vertices) + sum(gap_lengths(scaffold))


def ordered_scaffolds(assembly: Assembly) -> list[Scaffold]:
    """The scaffolds, longest first. With no pairs, each contig is its own scaffold."""
    alone = (Scaffold((2 * index,), (), ()) for index in range(len(assembly.contigs)))
    return sorted(assembly.scaffolds or alone, key=lambda scaffold: -scaffold_length(assembly, scaffold))


def scaffolds_fasta(assembly: Assembly) -> Iterator[str]:
    for index, scaffold in enumerate(ordered_scaffolds(assembly)):
        parts = zip(scaffold.vertices, [0, *gap_lengths(scaffold)], strict=True)
        sequence = "".join("N" * gap + spell(assembly.sequences.oriented(vertex)) for vertex, gap in parts)
        count = len(scaffold.vertices)
        circular = count == 1 and assembly.contigs[scaffold.vertices[0] >> 1].circular
        header = f"{scaffold_name(index)} length={len(sequence)} contigs={count} circular={_flag(circular)}"
        yield record(header + scaffold_marks(assembly, (vertex >> 1 for vertex in scaffold.vertices)), sequence)


def scaffolds_agp(assembly: Assembly) -> Iterator[str]:
    """How scaffolds.fasta is built from contigs.fasta."""
    yield "##agp-version\t2.1\n"
    for index, scaffold in enumerate(ordered_scaffolds(assembly)):
        parts: list[tuple[int, str]] = []
        for vertex, estimate, gap in zip(
            scaffold.vertices, [0, *scaffold.gaps], [0, *gap_lengths(scaffold)], strict=True
        ):
            if gap:
                parts.append((gap, f"{'N' if gap == estimate else 'U'}\t{gap}\tscaffold\tyes\tpaired-ends"))
            size = len(assembly.sequences[vertex >> 1])
            parts.append((size, f"W\t{contig_name(vertex >> 1)}\t1\t{size}\t{'+-'[vertex & 1]}"))
        at = 0
        for number, (size, columns) in enumerate(parts, 1):
            yield f"{scaffold_name(index)}\t{at + 1}\t{at + size}\t{number}\t{columns}\n"
            at += size


def alternates_fasta(assembly: Assembly) -> Iterator[str]:
    for number, (sequence, circular) in enumerate(assembly.alternates, 1):
        yield record(f"alternate_{number} length={len(sequence)} circular={_flag(circular)}", sequence)


def faint_fasta(assembly: Assembly) -> Iterator[str]:
    for number, (sequence, depth) in enumerate(assembly.faint, 1):
        yield record(f"faint_{number} length={len(sequence)} depth={depth:.1f} circular=false", sequence)


def unplaced_reads(
    assembly: Assembly, reads: int, batches: Iterable[Sequence[WholeRead]], fastq: bool
) -> Iterator[str]:
    """The untrimmed reads that are in no contig. In FASTQ, a read with no qualities gets PLAIN_QUALITY."""
    unplaced = np.ones(reads, bool)
    unplaced[assembly.layers.fragment_id >> 1] = False
    first = 0
    for batch in batches:
        for at in np.flatnonzero(unplaced[first : first + len(batch)]).tolist():
            name, sequence, _, _, quality, _, _ = batch[at]
            quality = quality or chr(PLAIN_QUALITY + 33) * len(sequence)
            yield f"@{name}\n{sequence}\n+\n{quality}\n" if fastq else record(name, sequence)
        first += len(batch)
