"""The contigs with an ambiguity code wherever the reads hold a second base."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from assembler.model.assembly import Assembly
from assembler.output.fasta import contig_header, record

CODES = {"AG": "R", "CT": "Y", "CG": "S", "AT": "W", "GT": "K", "AC": "M"}
CODES |= {"CGT": "B", "AGT": "D", "ACT": "H", "ACG": "V", "ACGT": "N"}


def contigs_iupac(assembly: Assembly) -> Iterator[str]:
    """As contigs.fasta, with the believed substitutions. IUPAC has no code for an indel."""
    bases = [defaultdict[int, set[str]](set) for _ in assembly.contigs]
    for variant in assembly.variants:
        if variant.passed and variant.is_substitution:
            for position, pair in enumerate(zip(variant.ref, variant.alt, strict=True), variant.position):
                bases[variant.contig][position].update(set(pair) - {"N"})
    for index, own in enumerate(bases):
        letters = bytearray(assembly.sequences.text(index), "ascii")
        for position, held in own.items():
            letters[position] = ord(CODES.get(text := "".join(sorted(held)), text))
        yield record(contig_header(assembly, index), letters.decode())
