"""Counts the reads that show an edit, and those that show the map's bases in its place."""

from __future__ import annotations

import numpy as np

from assembler.align.mapping import Mapper
from assembler.align.pairwise import prefix_edits
from assembler.checking.edits import Edit, slack
from assembler.checking.pile import Pile
from assembler.checking.views import Masks, View, calls_of
from assembler.model.sequences import Sequences

LARGE = 20  # bases from which an edit has two junctions, each with its own reads, and is no sequencing error
MIN_INDEL = 6  # bases that accurate reads neither gain nor lose by error, and that the aligner may not keep together
FOOTING = 8  # bases before a difference at which a read is picked up, since an alignment may shift its gaps so far
REACH = 20  # bases compared beyond it: unrelated ones then differ by ten edits, which no read's errors hide
MAX_REPEAT = 400  # bases of a repeat that reads are asked to span; within a longer one, they only show its junction
PROBE = 150  # bases from the middle of a deletion that are looked for in all the reads
MAX_EDITS = 0.3  # a base: a read that is further from both alleles holds a third


def count_reads(pile: Pile, on_map: View, on_contig: View, edit: Edit) -> tuple[int, int]:
    """The reads for and against an edit. Those for a large one are of the junction that has fewer."""
    mirrored = Edit(
        *(on_map.size - edit.stop, on_map.size - edit.start),
        *(on_contig.size - edit.contig_stop, on_contig.size - edit.contig_start),
    )
    left, right = _vote(pile, on_map, on_contig, edit), _vote(pile, on_map.turned(), on_contig.turned(), mirrored)
    agree, disagree = left[0] | right[0], left[1] | right[1]
    if edit.size >= LARGE:
        against = len(disagree)
        if against > 1 and edit.removed > 2 * PROBE:  # they may be of a clone whose deletion is a little shorter
            middle = (edit.start + edit.stop) // 2
            against = min(against, _reads_holding(pile, on_map.cut(middle - PROBE // 2, middle + PROBE // 2)))
        return min(len(left[0]), len(right[0])), against
    return len(agree - disagree), len(disagree - agree)


def _reads_holding(pile: Pile, stretch: Masks) -> int:
    """How many of all the reads hold the middle of a stretch."""
    sample = pile.sample
    mapper = Mapper(Sequences.of([calls_of(stretch)]), [False], sample.reads.sequences, sample.difference)
    found = mapper.place(sample.threads)
    return int(((found.start <= len(stretch) // 2) & (found.stop > len(stretch) // 2)).sum())


def _vote(pile: Pile, on_map: View, on_contig: View, edit: Edit) -> tuple[set[int], set[int]]:
    """Of the rows that come to an edit from the left, those that go on as the contig does, and as the map does."""
    before = slack(edit, on_map, on_contig, min(edit.start, edit.contig_start), leftwards=True)
    after = slack(edit, on_map, on_contig, min(on_map.size - edit.stop, on_contig.size - edit.contig_stop), False)
    parting = edit.contig_start + after  # where the two alleles first differ
    spanned = before + after <= min(MAX_REPEAT, pile.longest // 2)
    first, last = (edit.contig_start - before if spanned else parting) - FOOTING, parting + REACH
    end = last + REACH  # spare bases, for a read that has lost some
    lead = min(first, edit.contig_start)
    restored = np.concatenate(
        [
            on_contig.cut(lead, edit.contig_start),
            on_map.cut(edit.start, min(edit.stop, edit.start + end - edit.contig_start)),
            on_contig.cut(edit.contig_stop, edit.contig_stop + end - edit.contig_start),
        ]
    )
    alleles = calls_of(on_contig.cut(first, end)), calls_of(restored[first - lead : end - lead])
    votes: tuple[set[int], set[int]] = set(), set()
    rows, offsets = pile.offsets_at(on_contig.span(first, first + 1)[0])
    for row, offset in zip(rows.tolist(), offsets.tolist(), strict=True):
        bases = pile.onward(row, offset + (not on_contig.forward), last - first, on_contig.forward)
        as_contig, as_map = (prefix_edits(bases, allele) for allele in alleles)
        if as_contig != as_map and min(as_contig, as_map) <= MAX_EDITS * len(bases):
            votes[as_map < as_contig].add(row)
    return votes
