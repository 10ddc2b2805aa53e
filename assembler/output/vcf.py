"""The variants as VCF 4.2."""

from __future__ import annotations

from collections.abc import Iterator

from assembler.model.assembly import Assembly
from assembler.model.variant import PEAKS, Filter, Variant
from assembler.output.names import contig_name
from assembler.runtime.version import __version__

FILTERS = {
    Filter.STRAND: "One strand shows it and the other does not",
    Filter.READ_END: "It lies where reads end or stop aligning",
    Filter.HOMOPOLYMER: "Reads slip about as often in a run of this length",
    Filter.MOTIF: "Reads make the same error among the same bases elsewhere, as methylation causes",
    Filter.WEAK: "Too little shows it to rule out chance",
    Filter.REPEAT: "It may be a difference between the copies of a repeat",
}
# ID, Number, Type and Description. All but the last are keys that the specification reserves.
_INFO = (
    ("DP", "1", "Integer", "Reads that can be read here; overlapping mates count once"),
    ("AF", "A", "Float", "Share of the second allele"),
    ("AD", "R", "Integer", "Reads with each allele"),
    ("ADF", "R", "Integer", "Reads with each allele on the forward strand"),
    ("ADR", "R", "Integer", "Reads with each allele on the reverse strand"),
    ("PEAKS", "0", "Flag", "From double peaks of Sanger traces, which count for both alleles"),
)


def variants_vcf(assembly: Assembly) -> Iterator[str]:
    """One record for each second allele, against the contigs. No text of the user's enters it."""
    yield f"##fileformat=VCFv4.2\n##source=asm {__version__}\n"
    for index, length in enumerate(assembly.sequences.lengths.tolist()):
        yield f"##contig=<ID={contig_name(index)},length={length}>\n"
    for name, description in {"PASS": "All filters passed", **{str(f): text for f, text in FILTERS.items()}}.items():
        yield f'##FILTER=<ID={name},Description="{description}">\n'
    for name, number, kind, description in _INFO:
        yield f'##INFO=<ID={name},Number={number},Type={kind},Description="{description}">\n'
    yield "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
    yield from map(_record, assembly.variants)


def _record(v: Variant) -> str:
    info = f"DP={v.depth};AF={v.share:g};AD={v.ref_forward + v.ref_reverse},{v.alt_forward + v.alt_reverse}"
    info += f";ADF={v.ref_forward},{v.alt_forward};ADR={v.ref_reverse},{v.alt_reverse}"
    info += ";PEAKS" * (v.evidence == PEAKS)
    verdict = ";".join(v.filters) or "PASS"
    return f"{contig_name(v.contig)}\t{v.position + 1}\t.\t{v.ref}\t{v.alt}\t{v.quality:g}\t{verdict}\t{info}\n"
