"""Where the fragments of a real library lie on its reference, by minimap2 and not by asm's own aligner."""

from dataclasses import dataclass
from pathlib import Path

import mappy
import numpy as np

from assembler.model.sequences import Calls, spell
from assembler.reads.references import read_references
from assembler.simulate.sampling import Fragments

MIN_MAPQ = 1  # at 0, a read fits another place as well
MAX_INSERT = 1500  # bases; mates further apart are a chimera, or lie across a circle's origin
MAX_HOLE = 300  # bases with no fragment; a longer stretch is a repeat of the reference, or missing from the sample
SEEDS = {"k": 15, "w": 5, "min_chain_score": 20, "min_dp_score": 40}  # the preset's own lose reads of 35 bases


@dataclass(frozen=True)
class Library:
    """A stretch of reference, and the fragments within it."""

    bases: Calls
    fragments: Fragments  # `flipped` is the strand of the first read
    read_length: int
    paired: bool

    @property
    def depth(self):
        sizes = self.fragments.size
        return (2 * np.minimum(sizes, self.read_length) if self.paired else sizes).sum() / len(self.bases)


def add_library_arguments(parser):
    parser.add_argument("--reads", nargs="+", type=Path, required=True, help="a file of real reads, or two of mates")
    parser.add_argument("--reference", type=Path, required=True, help="their sequence, as FASTA or GenBank")


def _place(aligner, reads):
    """The start, stop and strand of the fragment that gave one read or two mates; None if it has no one place."""
    hits = [hit for hit in aligner.map(*reads) if hit.is_primary and hit.mapq >= MIN_MAPQ]
    if sorted(hit.read_num for hit in hits) != list(range(1, len(reads) + 1)):
        return None
    start, stop = min(hit.r_st for hit in hits), max(hit.r_en for hit in hits)
    if len(hits) == 2 and (hits[0].strand == hits[1].strand or stop - start > MAX_INSERT):
        return None
    return start, stop, min(hits, key=lambda hit: hit.read_num).strand < 0


def _longest_stretch(start, stop):
    """The start and stop of the longest stretch that the fragments cover with no hole."""
    order = np.argsort(start)
    start, reached = start[order], np.maximum.accumulate(stop[order])
    holes = np.flatnonzero(start[1:] - reached[:-1] > MAX_HOLE)
    stretches = zip(start[np.r_[0, holes + 1]], reached[np.r_[holes, -1]], strict=True)
    return max(stretches, key=lambda stretch: stretch[1] - stretch[0])


def map_library(files, reference):
    """The library on the longest stretch of its reference's longest sequence that has one copy in the sample."""
    calls = max((record.calls for record in read_references(reference)), key=len)
    aligner = mappy.Aligner(seq=spell(calls), preset="sr", n_threads=1, **SEEDS)
    reads = list(zip(*([record[1] for record in mappy.fastx_read(str(file))] for file in files), strict=True))
    placed = [(*place, len(own[0])) for own in reads if (place := _place(aligner, own))]
    if not placed:
        raise SystemExit(f"No read of {files[0]} has a place on {reference}.")
    start, stop, flipped, lengths = np.array(placed).T
    first, last = _longest_stretch(start, stop)
    inside = (start >= first) & (stop <= last)
    start, size = start[inside] - first, (stop - start)[inside]
    fragments = Fragments(np.zeros_like(start), start, size, flipped[inside] > 0)
    return Library(calls[first:last] & 3, fragments, int(np.median(lengths)), len(files) == 2)
