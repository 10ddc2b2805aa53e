"""Finds the drafts that should not be contigs: duplicates, single reads, adapters, and thin background DNA."""

from __future__ import annotations

from itertools import compress

import numpy as np

from assembler.align.mapping import Mapper
from assembler.graph.bubbles import MAX_COPY_DIVERGENCE, MAX_DIVERGENCE, MINOR_SHARE
from assembler.graph.parts import MIN_COPY_RATIO
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags, Int64s, Sequences, encode, reverse_complement, spell
from assembler.model.statistics import weighted_median
from assembler.reads.ends import ADAPTERS, MIN_ADAPTER_MATCH
from assembler.repeats.pairs import facing_ends, near_an_end
from assembler.restoration.placement import ReadPlacement

FAINT_DEPTH = 0.1  # of the usual depth, for a draft no longer than
SHORT_READS = 4  # this many reads end to end: errors, or stray DNA
DUPLICATE_SHARE = 0.8  # of a draft that must align within another
WHOLE_DEPTH = 10  # from this depth up, a molecule comes out in long pieces, whatever it is
MAX_SHORT_DRAFT = 5_000  # bases; DNA that comes out in longer pieces is worth keeping, however thin
MANY = 5  # thin drafts: fewer may all be true, thin replicons


def _is_short(placement: ReadPlacement, profile: SampleProfile) -> Flags:
    return (placement.lengths <= SHORT_READS * profile.read_length) & (
        placement.lengths < placement.lengths.max(initial=0)
    )


def _usual_depth(placement: ReadPlacement) -> float:
    """The length-weighted median depth. If most sequence is in short drafts, only well-covered drafts count."""
    depths, lengths = placement.depths, placement.lengths
    fragmented = lengths[lengths < MAX_SHORT_DRAFT].sum() > lengths[lengths >= MAX_SHORT_DRAFT].sum()
    return (
        weighted_median(depths, lengths * np.where(fragmented & (depths < WHOLE_DEPTH), 1e-9, 1)) if len(depths) else 0
    )


def held_by_others(drafts: list[Draft], suspect: Flags, difference: float, threads: int) -> Flags:
    """A mask of the `suspect` drafts that align, nearly whole, within one that is not."""
    held = suspect.copy()
    if suspect.any():
        every, circular = Sequences.of(d.calls for d in drafts), [d.circular for d in compress(drafts, ~suspect)]
        queries = every.only(suspect)
        found = Mapper(every.only(~suspect), circular, queries, difference).place(threads)
        whole = found.fragment_stop - found.fragment_start >= DUPLICATE_SHARE * queries.lengths[found.fragment >> 1]
        held[suspect] = np.isin(np.arange(len(queries)), found.fragment[whole] >> 1)
    return held


def redundant_drafts(placement: ReadPlacement, profile: SampleProfile, threads: int) -> Flags:
    """A mask of the drafts that align within another and are too shallow to be a copy: errors, or a rarer strain."""
    drafts, plain = placement.drafts, np.array([not draft.repeats for draft in placement.drafts], bool)
    shallow = placement.depths < 2 * MINOR_SHARE * _usual_depth(placement)
    suspect = plain & shallow & (_is_short(placement, profile) | profile.mixture)
    difference = MAX_DIVERGENCE if profile.mixture else MAX_COPY_DIVERGENCE + profile.error_rate
    return held_by_others(drafts, suspect, difference, threads)


def spurious_contigs(placement: ReadPlacement, profile: SampleProfile) -> Flags:
    """A mask of the drafts that are a single read, or an adapter dimer that trimming left."""
    words = [
        encode(adapter[i : i + MIN_ADAPTER_MATCH].decode()) for adapter in ADAPTERS for i in (1, -MIN_ADAPTER_MATCH - 1)
    ]
    texts = {spell(strand) for word in words for strand in (word, reverse_complement(word))}
    found = np.diff(placement.offsets) < 2
    for i in np.flatnonzero(placement.lengths <= 2 * profile.read_length).tolist():
        found[i] |= any(map(spell(placement.drafts[i].calls).__contains__, texts))
    return found


def faint_drafts(placement: ReadPlacement, profile: SampleProfile) -> Flags:
    """A mask of the short drafts far thinner than the sample, and of deep stacks no longer than one read."""
    depths, lengths = placement.depths, placement.lengths
    stacked = (
        (lengths <= profile.read_length) & (depths >= WHOLE_DEPTH) & (SHORT_READS * lengths < lengths.max(initial=0))
    )
    stacked &= np.array([not draft.repeats for draft in placement.drafts], bool)
    return stacked | _is_short(placement, profile) & (depths < FAINT_DEPTH * _usual_depth(placement))


def _reads_beyond(placement: ReadPlacement, bases: int) -> Int64s:
    """For each draft, the number of reads that hang over one of its ends by more than so many bases."""
    positions, lengths = placement.positions, np.append(placement.lengths, 0).astype(np.int32)
    beyond = (positions.start < -bases) | (positions.stop - lengths[positions.target] > bases)
    return np.bincount(positions.target[beyond], minlength=len(placement.drafts))


def _mates_beyond(placement: ReadPlacement, ignored: Flags) -> Int64s:
    """For each draft, the number of pairs that lead off its ends, other than into an `ignored` draft."""
    read = near_an_end(placement)
    end, room = facing_ends(placement, read)
    mate_target = placement.positions.target[placement.reads.mate[read]]
    leaves = (room < placement.inserts.size[read]) & ((mate_target < 0) | ~ignored[mate_target])
    return np.bincount(end[leaves] >> 1, minlength=len(placement.drafts))


def background_drafts(placement: ReadPlacement, profile: SampleProfile) -> Flags:
    """A mask of the thin pieces of other DNA (a host, a rarer strain) beside a deeper sample.

    A thin draft that is plainly a molecule of its own is not counted: a circle, or a draft that stands out from the
    background and that no fragments tie to it.
    """
    depths, usual, short = placement.depths, _usual_depth(placement), _is_short(placement, profile)
    circular = np.array([d.circular for d in placement.drafts], bool)
    dead = np.array([d.left_end == d.right_end == End.NO_COVERAGE for d in placement.drafts], bool)
    # Reads hang over the ends of a background's repeat, or of an allele that was cut off, but not of a molecule.
    ragged = ~circular & (_reads_beyond(placement, profile.tuple_size) > MINOR_SHARE * depths)
    alleles = profile.mixture & ragged & (dead | short) & (depths < MIN_COPY_RATIO * usual)
    thin = depths < MINOR_SHARE * usual
    if usual < WHOLE_DEPTH or thin.sum() < MANY:
        return alleles
    stands_out = depths >= np.clip(np.median(depths[thin]) / MINOR_SHARE, WHOLE_DEPTH, 2 * WHOLE_DEPTH)
    # A repeat's draft may run on into one flank and fade there. Then only pairs lead to the other flanks.
    tied = ragged | (_mates_beyond(placement, stands_out) > MINOR_SHARE * depths)
    return alleles | thin & np.where(circular, short, tied | ~stands_out)
