"""The result of a run. Positions count from 0, stops are exclusive, and `contig` is an index from 0.

A tuple is a k-mer, a fragment an oriented read, a segment a unitig, and a layer one row of the pileup.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from assembler.model.edit import Addition, Claim, Edit
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Floats, Int32s, Int64s, Sequences
from assembler.model.variant import Variant

# The low four bits of a CIGAR element, as in BAM; the rest is its length.
MATCH, INSERTION, DELETION, CLIP = 0, 1, 2, 4

MIN_GAP = 10  # tools that split scaffolds commonly take fewer N for unknown bases, not for a gap
UNKNOWN_GAP = 100  # the length that AGP and GenBank give a gap of unknown size


class End(StrEnum):
    """Why a contig stops. Where each is set:

    - CIRCULAR: `Draft.closed`.
    - NO_COVERAGE, UNLINKED: `traversal.builder.ContigBuilder._end_reason`. NO_COVERAGE is also the default.
    - TIE, REPEAT: `traversal.walk` (`_choose_branch` and `walk_from`), passed on by `_end_reason`. `ContigBuilder` also
      gives REPEAT to a contig that is all repeat.
    - TERMINUS: `_end_reason` (inverted terminal repeat) and `finishing.terminal.open_at_termini` (direct), and
      `long_reads.termini`.
    - UNCERTAIN_COPIES: `finishing.arrays.cut_open_arrays`.
    - UNCONFIRMED: `finishing.engine.voted_contigs` and `long_reads.breaks`.
    - RADIUS: `workflow.targeted`.
    - USER: `editing.cutting`.

    Long reads get NO_COVERAGE and REPEAT from `long_reads.paths.draft_of`, and REPEAT from `long_reads.repeats` too.
    `asm layout` sets its own, in `overlap.engine` and the methods `longest_path` and `superpath`.
    """

    CIRCULAR = "circular"  # it meets its own start
    NO_COVERAGE = "no_coverage"  # no fragment goes further
    TIE = "tie"  # the reads split between branches, or the bridge to the next anchor was refused: see its Fate
    REPEAT = "repeat"  # it enters a repeat that no fragment spans
    UNCERTAIN_COPIES = "uncertain_copies"  # no copy count of a tandem array reaches --repeat-confidence
    UNCONFIRMED = "unconfirmed"  # cut where no pair or long read spans it
    RADIUS = "radius"  # the edge of the region that was asked for
    TERMINUS = "terminus"  # the molecule ends there: it has a terminal repeat, or its long reads stop
    UNLINKED = "unlinked"  # fragments go further, but the stored links do not
    USER = "user"  # an edit cut it there


@dataclass(frozen=True)
class Contig:
    depth: float
    circular: bool
    left_end: End
    right_end: End


@dataclass(frozen=True)
class Layers:
    """Placed fragments, ordered by contig and start. A read is placed at most once.

    An odd fragment is the read's reverse complement. The CIGAR covers the fragment's clear range.
    On a circle, `stop` passes the contig's length where the fragment runs over the origin.
    """

    contig: Int32s
    layer: Int32s  # from 0; no two fragments of a layer overlap
    fragment_id: Int32s
    start: Int32s
    stop: Int32s
    edits: Int32s  # substituted, inserted and deleted bases; an N counts as one
    consumed: NDArray[np.uint8]  # 1: its place is determined; 2: it fits elsewhere too, or hangs over an end
    cigar_offsets: Int64s
    cigar: Int32s


@dataclass(frozen=True)
class Branch:
    """One option at a branch that the walk met."""

    contig: int
    position: int  # the boundary between bases at which the options diverge
    forward: bool  # whether the walk ran towards the contig's end
    sequence: str  # the option's first bases, in the direction of the walk
    depth: float  # mean multiplicity of its tuples
    reads: int  # fragments that agree with the path so far and go this way
    mates: int  # further fragments whose mate goes this way
    chosen: bool  # no option is chosen at a tie


@dataclass(frozen=True)
class Repeat:
    """A repeat on a contig, with its copy count. Where counts are decided:

    - each segment's copy number, from depth and flow: `repeats.amounts.segment_copy_numbers`.
    - a dispersed or inverted repeat: `traversal.repeat_marks.RepeatMarker._dispersed`, from that segment's depth.
    - a tandem array: provisionally in `traversal.bridges.arrays`, and finally in `finishing.arrays._CopyCounter.count`.
    - a direct terminal repeat: `finishing.terminal`.
    """

    name: str  # made from the unit's bases, so it is the same in every run
    kind: str  # tandem, dispersed, inverted or terminal
    contig: int
    start: int
    stop: int
    unit_length: int
    copies: float  # the likeliest count; a part copy makes it fractional
    copies_low: float  # the 95% interval
    copies_high: float
    probability: float | None  # of `copies`; None with no baseline
    depth_ratio: float | None  # raw depth of one unit over the baseline
    evidence: str  # fragments, mates, differences, depth, user or none
    resolved: bool  # whether the contig runs through it, rather than stopping in it
    unphased: tuple[tuple[int, int], ...] = ()  # contig ranges whose differences may belong to another copy
    assumption: str | None = None  # what the count takes for granted, if the fragments do not show it


@dataclass(frozen=True)
class PlacedBridge:
    """A scored bridge (a candidate join), with the contig position and direction of each of its ends."""

    kind: str
    contig: int
    position: int
    forward: bool
    to_contig: int | None  # None where it leads to no contig
    to_position: int | None
    to_forward: bool | None
    length: int | None
    support: int
    against: int
    score: float
    fate: str


@dataclass(frozen=True)
class Scaffold:
    """Contigs in order. Every contig is in exactly one scaffold."""

    vertices: tuple[int, ...]  # 2 * contig, plus 1 if reversed
    gaps: tuple[int, ...]  # estimated bases between neighbours; below 1 where they may overlap
    pairs: tuple[int, ...]  # pairs across each gap


@dataclass(frozen=True)
class Library:
    """The orientation and insert size measured for one paired library."""

    orientation: str  # FR, RF or FF; unknown where too few pairs were placed
    insert_size: float
    insert_sd: float
    pairs: int  # placed on one contig, in that orientation
    histogram: tuple[tuple[int, int], ...]  # (insert size, pairs)
    minor_orientation: str | None = None  # of a second kind of pair, as a mate-pair library has
    minor_insert_size: float | None = None
    minor_insert_sd: float | None = None
    minor_pairs: int | None = None


@dataclass(frozen=True)
class ContigGraph:
    """The segments that the contigs are made of. A vertex is 2 * segment + strand."""

    segments: Sequences
    depth: Floats
    overlap: int  # bases that linked segments share
    links: Int32s  # rows of (from vertex, to vertex), each link on one strand only
    paths: tuple[tuple[int, ...], ...]  # spells each contig; a circle's path repeats `overlap` bases at its end


@dataclass(frozen=True)
class Assembly:
    """Everything that a traversal or a layout produces. `sequences[i]` and `contigs[i]` describe the same contig."""

    sequences: Sequences  # longest first, with consensus qualities
    contigs: tuple[Contig, ...]
    layers: Layers
    branches: tuple[Branch, ...]
    repeats: tuple[Repeat, ...]
    scaffolds: tuple[Scaffold, ...]  # empty with no pairs
    libraries: tuple[Library, ...]
    unconfirmed: tuple[tuple[int, int, int], ...]  # (contig, start, stop) that no pair spans, though pairs should
    graph: ContigGraph
    alternates: tuple[tuple[str, bool], ...]  # (sequence, circular) of each complete reconstruction
    best_traversal_amount: Int32s  # copy number by depth for each row of Tuples, both strands together
    traversed_amount: Int32s  # how often the contigs cross each row
    notes: tuple[str, ...]  # what the user should know, a plain sentence each
    bridges: tuple[PlacedBridge, ...] = ()
    faint: tuple[tuple[str, float], ...] = ()  # (sequence, depth) of each shallow contig left out, longest first
    profile: SampleProfile | None = None  # None for a run that an earlier release stored
    # The smallest share of a second allele that would show at a typical base. None if variants were not looked for.
    detectable_share: float | None = None
    variants: tuple[Variant, ...] = ()  # ordered by contig and position, the filtered ones too
    edits: tuple[Edit, ...] = ()  # that made it what it is, the earliest first
    claims: tuple[Claim, ...] = ()  # ordered by contig and start
    addition: Addition | None = None  # if its dataset was made by adding reads to another

    @property
    def excluded(self) -> tuple[int, ...]:
        """The even fragment ids of the reads that edits have left out."""
        return tuple(fragment for edit in self.edits for fragment in edit.fragment_ids)
