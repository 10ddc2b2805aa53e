"""What the library kits of long reads put before the insert, as it appears at the start of a read.

The nanopore sequences are Oxford Nanopore's, as dorado (`barcode_kits.cpp`) and Porechop (`adapters.py`) list them.
"""

from __future__ import annotations

from typing import NamedTuple

from assembler.reads.letters import other_strand


class Kit(NamedTuple):
    """An adapter with its barcode and primer. It ends where the insert begins, and N stands for any base."""

    name: str
    letters: bytes
    both_ends: bool = True  # whether reads may also end with its other strand


_MOTOR = b"CCTGTACTTCGTTCAGTTACGTATTGCT"  # follows the motor protein's leader, in ligation and rapid adapters alike
_BARCODE = b"N" * 24
_TRANSPOSON_END = b"GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA"
_PCR_TAILS = (b"TTTCTGTTGGTGCTGATATTGC", b"ACTTGCCTGTCGCTCTATCTTC")
_LIGATED_PCR_BARCODE = _MOTOR + b"GGTGCTG" + _BARCODE
_RAPID_PCR_BARCODE = _MOTOR + b"ATCGCCTACCGTGAC" + _BARCODE
_HAIRPIN = b"ATCTCTCTCAACAACAACAACGGAGGAGGAGGAAAAGAGAGAGAT"

LIGATION = Kit("ligation", _MOTOR)
SMRTBELL = (Kit("SMRTbell", _HAIRPIN), Kit("SMRTbell, other strand", other_strand(_HAIRPIN)))
# Of kits that fit a read equally well the first is taken, so a kit comes before those that extend it.
NANOPORE = (
    LIGATION,
    Kit("native barcoding", _MOTOR + b"AAGGTTAA" + _BARCODE + b"CAGCACCT"),
    Kit("rapid", _MOTOR + _TRANSPOSON_END, both_ends=False),
    Kit("rapid barcoding", _MOTOR + b"GCTTGGGTGTTTAACC" + _BARCODE + _TRANSPOSON_END, both_ends=False),
    Kit("16S barcoding", _RAPID_PCR_BARCODE),  # the primer that follows is part of the amplicon
    Kit("rapid PCR barcoding", _RAPID_PCR_BARCODE + _TRANSPOSON_END[-21:]),
    Kit("PCR-cDNA barcoding, forward", _RAPID_PCR_BARCODE + _PCR_TAILS[0]),
    Kit("PCR-cDNA barcoding, reverse", _RAPID_PCR_BARCODE + _PCR_TAILS[1]),
    Kit("PCR barcoding, forward", _LIGATED_PCR_BARCODE + b"TTAACC" + _PCR_TAILS[0]),
    Kit("PCR barcoding, reverse", _LIGATED_PCR_BARCODE + b"TTAACCT" + _PCR_TAILS[1]),
    Kit("R7 ligation", b"CGGCGTCTGCTTGGGTGTTTAACCT"),
)
KITS = (*NANOPORE, *SMRTBELL)
