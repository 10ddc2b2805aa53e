"""Whether the repeats that asm lists for real reads are in their reference, by minimap2.

    python benchmarks/false_repeats.py --reads R1.fastq.gz R2.fastq.gz --reference genome.fasta

It prints a row for each row of repeats.tsv. It needs the `dev` and `evaluate` extras.
"""

import argparse

import mappy
from common import print_table
from in_memory import assemble_files
from real_library import add_library_arguments

from assembler.model.sequences import spell
from assembler.reads.references import read_references

SEEDS = {"k": 11, "w": 3, "min_chain_score": 15, "min_dp_score": 30}  # to find a unit as short as a tuple
MIN_IDENTITY = 0.85  # of a copy; chance gives short matches below this
PRESENT, REPEATED = 0.5, 1.5  # copies, from which a count rounds to one and to two


def reference_copies(unit, references):
    """The bases of the references that align to a unit, over its length."""
    aligner = mappy.Aligner(seq=unit, n_threads=1, **SEEDS)  # with the unit as the target, each copy is a primary hit
    hits = [hit for text in references for hit in aligner.map(text) if hit.is_primary]
    return sum(hit.q_en - hit.q_st for hit in hits if hit.mlen >= MIN_IDENTITY * hit.blen) / len(unit)


def row(repeat, assembly, references):
    twice = 2 * spell(assembly.sequences[repeat.contig])  # a unit may run over a circle's origin
    stop = min(repeat.start + repeat.unit_length, repeat.stop)  # a contig may end within the unit
    copies = reference_copies(twice[repeat.start : stop], references)
    verdict = "true" if copies >= REPEATED else "false" if copies >= PRESENT else "not in the reference"
    return [repeat.name, repeat.kind, int(repeat.unit_length), repeat.evidence, float(repeat.copies), copies, verdict]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_library_arguments(parser)
    options = parser.parse_args()
    references = [spell(record.calls) for record in read_references(options.reference)]
    assembly = assemble_files(options.reads)
    print(f"{assembly.sequences.lengths.sum():,} bases assembled. Repeats listed: {len(assembly.repeats)}\n")
    if assembly.repeats:
        header = ["repeat", "kind", "unit", "evidence", "copies", "in the reference", "verdict"]
        print_table(header, [row(repeat, assembly, references) for repeat in assembly.repeats])


if __name__ == "__main__":
    main()
