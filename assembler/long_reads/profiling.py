"""Measures long reads' errors and depth. Their tuples are too often broken for that, so it waits for the drafts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.align.mapping import Alignments
from assembler.model.assembly import DELETION, INSERTION
from assembler.model.dataset import ReadGroup
from assembler.model.profile import GroupErrors, Part, SampleProfile
from assembler.model.sequences import Int64s, Sequences
from assembler.model.statistics import depth_on, weighted_median, weighted_medians
from assembler.repeats.depth import unique_stretches
from assembler.repeats.gc import gc_terms
from assembler.restoration.pileup import pile_up
from assembler.restoration.placement import ReadPlacement
from assembler.traversal.profiling import ALIGNED_BASES, SHOWN_PARTS, TAIL, WINDOW, with_spread

MIN_WINDOWS = 4  # that tell anything of how depth varies
CHIMERIC_SHARE = 0.1  # of a read, that lies outside its best piece


def error_rate(placement: ReadPlacement) -> float:
    """Edits for each aligned base."""
    found = placement.voters
    return float(found.edits.sum() / max((found.stop - found.start).sum(), 1))


def _errors(name: str, placement: ReadPlacement, found: Alignments, aligned: Int64s) -> GroupErrors:
    """The errors in these best pieces. `aligned` has the bases of each read in all its pieces."""
    reads, targets = placement.reads.sequences, placement.targets
    read, span = found.fragment >> 1, found.stop - found.start
    inserted, deleted = (int((found.cigar >> 4)[found.cigar & 15 == kind].sum()) for kind in (INSERTION, DELETION))
    rates = np.array([found.edits.sum() - inserted - deleted, inserted, deleted]) / span.sum()
    row, position, own, allele = pile_up(reads, found)
    wrong = allele != targets.calls[targets.offsets[found.target[row]] + position] & 3
    tenth = np.minimum(10 * own // reads.lengths[read][row], 9)
    tenth = np.where(found.fragment[row] & 1, 9 - tenth, tenth)
    along = np.bincount(tenth, wrong, 10) / np.maximum(np.bincount(tenth, minlength=10), 1)
    junk = int(np.quantile(reads.lengths[read] - aligned[read], 1 - TAIL, method="lower")) // 2
    linear = np.array([not draft.circular for draft in placement.drafts], bool)[found.target]
    ends = linear & ((found.start == 0) | (found.stop == placement.lengths[found.target]))
    fits = np.minimum(reads.lengths[read], placement.lengths[found.target])
    chimeras = round(float((~ends & (span < (1 - CHIMERIC_SHARE) * fits)).mean()), 4)
    substituted, insertions, deletions = rates.round(5).tolist()
    return GroupErrors(
        name, len(found), substituted, insertions, deletions, tuple(along.round(5).tolist()), junk, chimeras
    )


def group_errors(placement: ReadPlacement, groups: tuple[ReadGroup, ...]) -> tuple[GroupErrors, ...]:
    """The errors of each read group that has placed reads, from a sample of them."""
    best, pieces, found = placement.alignments, placement.voters, []
    aligned = np.bincount(pieces.fragment >> 1, pieces.fragment_stop - pieces.fragment_start, len(placement.reads))
    group = np.searchsorted([group.first for group in groups], best.fragment >> 1, "right") - 1
    for number in np.unique(group).tolist():
        rows = np.flatnonzero(group == number)
        rows = rows[:: int((best.stop - best.start)[rows].sum()) // ALIGNED_BASES + 1]
        found.append(_errors(groups[number].name, placement, best.take(rows), aligned.astype(np.int64)))
    return tuple(found)


def with_depths(profile: SampleProfile, placement: ReadPlacement) -> SampleProfile:
    """The profile with the error rate, the depth and its spread that the placed reads show."""
    lengths, depths, found = placement.lengths, placement.depths, placement.voters
    if not len(found):
        return profile
    longest = np.argsort(-lengths, kind="stable")[:SHOWN_PARTS].tolist()
    profile = replace(
        profile,
        error_rate=round(error_rate(placement), 5),
        coverage=profile.coverage if profile.coverage_given else round(weighted_median(depths, lengths), 2),
        parts=tuple(Part(int(lengths[i]), round(float(depths[i]), 1)) for i in longest),
    )
    drafts, size = Sequences.of(draft.calls for draft in placement.drafts), max(WINDOW, profile.read_length // 2)
    windows = [
        (contig, drafts.offsets[contig] + at)
        for i in np.flatnonzero(depths).tolist()
        for contig, a, b in unique_stretches(placement, i, profile.read_length)
        for at in range(a, b - size, size)
    ]
    if len(windows) < MIN_WINDOWS:
        return profile
    draft, start = np.array(windows).T
    total = np.cumsum(depth_on(drafts.offsets, found.target, found.start, found.stop))
    depth = np.maximum((total[start + size] - total[start]) / size, 1 / size)
    contigs, medians = weighted_medians(depth, np.ones(len(depth), np.int64), draft)
    single = medians[np.searchsorted(contigs, draft)]
    if not profile.coverage_given:
        profile = replace(profile, coverage=round(float(np.median(single)), 2))
    return with_spread(profile, depth, single, gc_terms(drafts.calls, start, start + size), draft, size)
