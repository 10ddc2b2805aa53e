"""Assemblies whose layers are written down by hand or drawn at random, with no aligner between them and the test."""

import dataclasses
import random

import numpy as np
from stored import first_revision_assembly, layers_of
from twins import other_strand

from assembler.model.assembly import Contig, End
from assembler.model.dataset import Dataset, Reads
from assembler.model.sequences import Sequences, encode
from assembler.variants.engine import with_variants

KINDS = {"M": 0, "I": 1, "D": 2, "S": 4}


@dataclasses.dataclass
class Laid:
    """A read on the contig's strand, with a CIGAR letter for each step."""

    start: int
    text: str
    steps: str
    reverse: bool
    contig: int = 0
    quality: int = 30
    consumed: int = 1


def laid(contig, start, size, reverse, changes=None, **more):
    """A read of the contig. `changes` maps a position to a base, to "" for none, or to "+BASES" put before it."""
    text = steps = ""
    for at in range(start, start + size):
        base = contig[at % len(contig)]
        new = (changes or {}).get(at % len(contig), base) if start < at < start + size - 1 else base
        text += new[1:] + base if new.startswith("+") else new
        steps += "I" * (len(new) - 1) + "M" if new else "D"
    return Laid(start, text, steps, reverse, **more)


def sample(contig, depth, changes, size=100, circular=False, seed=0):
    """Reads at random places. `changes(rng, reverse, start)` gives each one's."""
    rng, reads = random.Random(seed), []
    for _ in range(depth * len(contig) // size):
        start, reverse = rng.randrange(len(contig) - (0 if circular else size - 1)), rng.random() < 0.5
        reads.append(laid(contig, start, size, reverse, changes(rng, reverse, start)))
    return reads


def pile(contigs, reads, circular=False, paired=False, **fields):
    """The assembly and its Reads."""
    rows = []
    for number, read in enumerate(reads):
        cigar = []
        for step in read.steps:
            cigar += [(cigar.pop()[0] + 1 if cigar and cigar[-1][1] == KINDS[step] else 1, KINDS[step])]
        stop = read.start + read.steps.count("M") + read.steps.count("D")
        edits = int(read.text != (contigs[read.contig] * 4)[read.start : stop] or len(cigar) > 1)
        rows.append((read.contig, 0, 2 * number + read.reverse, read.start, stop, edits, read.consumed, cigar))
    end = End.CIRCULAR if circular else End.NO_COVERAGE
    assembly = dataclasses.replace(
        first_revision_assembly(0),
        sequences=Sequences.of(map(encode, contigs)),
        contigs=(Contig(1.0, circular, end, end),) * len(contigs),
        layers=layers_of(sorted(rows, key=lambda row: (row[0], row[3]))),
        **{"repeats": ()} | fields,
    )
    calls = (encode(other_strand(r.text) if r.reverse else r.text) & 3 | np.uint8(r.quality << 2) for r in reads)
    numbers = np.arange(len(reads), dtype=np.int32)
    return assembly, Reads(Sequences.of(calls), numbers ^ 1 if paired else numbers * 0 - 1, numbers * 0, numbers * 0)


def called(contig, reads, groups=Dataset.groups, threads=1, **options):
    return with_variants(*pile([contig], reads, **options), groups, threads)


def believed(assembly):
    return [(v.position, v.ref, v.alt) for v in assembly.variants if v.passed]
