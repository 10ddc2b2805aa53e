"""Makes long reads as text, and assembles or places them with no database."""

import random

import numpy as np
from engine import miscalled
from twins import other_strand
from twins_inputs import reads_of

from assembler.model.assembly import End
from assembler.model.dataset import Dataset, ReadGroup, Reads
from assembler.model.draft import Draft
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.platforms import Platform
from assembler.model.sequences import encode
from assembler.restoration.placement import Placer
from assembler.tuples.hybrid import build_dataset_tuples
from assembler.workflow.long_assembling import assemble_with_long_reads

ERRORS = 0.015


def sequenced(molecules, seed=0, errors=ERRORS):
    """A read of each molecule, on either strand."""
    rng = random.Random(seed)
    return [miscalled(rng.choice([text, other_strand(text)]), errors, rng) for text in molecules]


def sheared(target, depth, lengths, seed=0, circular=True):
    """Pieces of a target. They may go round a circle several times, and a line's ends are as deep as the rest."""
    rng, pieces, left = random.Random(seed), [], depth * len(target)
    while left > 0:
        size = rng.randint(*lengths)
        start = rng.randrange(0 if circular else 300 - size, len(target) - (0 if circular else 300))
        pieces.append((target * (2 + size // len(target) if circular else 1))[max(start, 0) : start + size])
        left -= len(pieces[-1])
    return pieces


def long_dataset(reads, short=()):
    groups = ReadGroup("long", 0, Platform.NANOPORE), ReadGroup("short", len(reads), Platform.ILLUMINA)
    groups, both = groups[: 1 + bool(short)], reads_of([*reads, *short])
    return Dataset(both, *build_dataset_tuples(both, groups, TupleOptions(), 1, 1 << 30)[:2], groups)


def assemble_long(reads, short=(), threads=1, **options):
    return assemble_with_long_reads(long_dataset(reads, short), TraverseOptions(**options), threads)


def line(text, ends=End.NO_COVERAGE, **fields):
    return Draft(encode(text), False, ends, ends, **fields)


def circle(text):
    return Draft(encode(text), True, End.CIRCULAR, End.CIRCULAR)


def placed(drafts, reads, errors=ERRORS):
    own = reads_of(reads)
    return Placer(Reads(own.sequences, own.mate, own.library, np.zeros_like(own.shared), True), errors, None, 1).place(
        drafts
    )
