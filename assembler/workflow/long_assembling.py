"""The stages from a dataset with long reads to an assembly.

Deep, accurate short reads lead: long reads then bridge their drafts. Otherwise the long reads are laid out themselves.
Either way short reads have the last word on a base.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import is_not

import numpy as np

from assembler.align.chaining import ChainRules
from assembler.align.divergence import long_read_error_rate
from assembler.finishing.arrays import cut_open_arrays, needs_counting, settle_arrays
from assembler.finishing.engine import Faint, describe, joined_drafts, set_aside, voted_contigs
from assembler.finishing.notes import notes_on
from assembler.finishing.splicing import splice
from assembler.finishing.terminal import open_at_termini
from assembler.long_reads import fills, repeats, spanning, termini, tips, units
from assembler.long_reads.breaks import cut_at_breaks
from assembler.long_reads.clones import clone_notes, faint_long_drafts
from assembler.long_reads.layout import MIN_PIECES, draft_long_reads, new_drafts
from assembler.long_reads.profiling import group_errors, with_depths
from assembler.long_reads.redundancy import distinct, without_repeat_scraps
from assembler.long_reads.selection import unexplained_reads
from assembler.model.assembly import Assembly
from assembler.model.dataset import Dataset, Reads
from assembler.model.draft import Draft
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Int64s, bases_of
from assembler.restoration.canonical import in_order
from assembler.restoration.consensus import MIN_AGREEING, Vote
from assembler.restoration.placement import Placer, ReadPlacement
from assembler.runtime.progress import quietly, stage
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.bridges.rounds import bridge_round
from assembler.traversal.profiling import first_profile
from assembler.tuples.build import PART_MEMORY, build_tuples
from assembler.tuples.hybrid import dataset_of_kind, reads_of_kind, short_reads_lead
from assembler.tuples.mending import Mender
from assembler.tuples.spectrum import typical_length
from assembler.workflow.assembling import MAX_PASSES, measure, placed_drafts, with_options

MAX_POLISHES = 4
SETTLED = 1e-4  # of the bases; when a round changes fewer, the next would change next to none
SHORT_READ_ERRORS = 0.02  # allowed in the short reads that only vote, which are too few to measure


@dataclass(frozen=True)
class LongReads:
    """The long reads of a dataset, with what is known of them."""

    reads: Reads
    profile: SampleProfile
    threads: int

    def place(self, drafts: list[Draft], chosen: Int64s | None = None) -> ReadPlacement:
        return Placer(self.reads, self.profile.error_rate, None, self.threads).place(drafts, chosen)

    @property
    def rules(self) -> ChainRules:
        """For matching drafts that may be as noisy as reads."""
        return ChainRules.of(2 * self.profile.error_rate, len(self.reads.sequences.calls))

    def bridged(self, drafts: list[Draft]) -> list[Draft]:
        """The drafts joined where reads span, without those that the joins hold."""
        if all(draft.circular for draft in drafts):
            return drafts
        ends = spanning.CoreEnds(drafts, self.reads.sequences, 2 * self.profile.error_rate, self.profile, self.threads)
        bridges = BridgeSet(range(len(drafts)))
        any_joined = bridge_round((spanning.propose,), ends, bridges, self.profile)
        alone = {i for i, (first, *rest) in enumerate(bridges.chains()) if not rest and first not in bridges.applied}
        drafts = splice(drafts, bridges)
        alone = {i for i in alone if not drafts[i].circular}
        return distinct(drafts, self.rules, self.threads, alone) if any_joined else drafts

    def with_leftovers(self, placement: ReadPlacement) -> ReadPlacement:
        """The placement, with drafts of the reads that it does not explain: thinner molecules, and rarer clones."""
        for _ in range(1, MAX_PASSES):
            if (left := unexplained_reads(placement)).sum() < MIN_AGREEING:
                break
            rest, counting = self.reads.only(left), TupleOptions(error_rate=self.profile.error_rate)
            with quietly():
                dataset = Dataset(rest, *build_tuples(rest, counting, self.threads, PART_MEMORY)[:2])
                more = draft_long_reads(dataset, first_profile(dataset), self.threads, MIN_AGREEING)
            if not (more := more and new_drafts(placement.drafts, more, self.rules, self.threads)):
                break
            placement = self.place(placement.drafts + more, np.flatnonzero(left)).with_rest_of(placement, left)
        return placement


def _polished(long: LongReads, drafts: list[Draft]) -> tuple[ReadPlacement, list[Draft]]:
    """The reads placed on the drafts, and the consensus of that, once a round leaves little to change."""
    for left in range(MAX_POLISHES - 1, -1, -1):
        placement = long.place(drafts)
        vote = placement.consensus(long.threads)
        voted = placement.voted_drafts(vote)[0]
        drafts = tips.with_true_ends(placement, voted, extend=left > 0)
        grown = sum(max(len(draft) - len(own), 0) for draft, own in zip(drafts, voted, strict=True))
        if not grown and placement.changed_bases(vote) <= SETTLED * placement.lengths.sum():
            break
    return placement, drafts


def _rough_contigs(long: LongReads, dataset: Dataset, options: TraverseOptions) -> tuple[list[Draft], Faint]:
    """The drafts after a first vote and bridging, and those set aside."""
    drafts = draft_long_reads(dataset, long.profile, long.threads)
    with stage("Placing the long reads"):
        placement = long.with_leftovers(long.place(drafts))
        placement = placement.only(np.diff(placement.offsets) >= MIN_PIECES)
        placement, faint = set_aside(placement, faint_long_drafts(placement, long.threads) & (not options.keep_faint))
        drafts = termini.with_termini(placement, placement.voted_drafts(placement.vote(long.threads))[0])
    with stage("Joining ends"):
        # Noise can hide that two drafts are the same until they have been voted.
        fullest = np.argsort(-placement.depths * placement.lengths, kind="stable").tolist()
        drafts = long.bridged(distinct([drafts[i] for i in fullest], long.rules, long.threads))
        return units.with_second_turns(drafts, long.profile.read_length, long.rules, long.threads), faint


def _has_open_repeat(drafts: list[Draft]) -> bool:
    return any(not repeat.resolved for draft in drafts for repeat in draft.repeats)


def _with_arrays_folded(long: LongReads, drafts: list[Draft]) -> list[Draft]:
    arrays, drafts = [(i, array) for i, draft in enumerate(drafts) for array in units.open_arrays(draft)], list(drafts)
    if not arrays:
        return drafts
    placement = long.place([units.unit_circle(drafts[i], array) for i, array in arrays])
    chosen, circles = (placement.alignments.fragment >> 1).astype(np.int64), placement.drafts
    for turn in range(MAX_POLISHES):  # a vote mends a long indel best, and likelihood the rest
        placement = long.place(circles, chosen) if turn else placement
        circles, changed = placement.voted_drafts((placement.consensus if turn else placement.vote)(long.threads))
        if turn and not changed:
            break
    for (i, array), circle in zip(arrays, circles, strict=True):
        drafts[i] = units.folded(drafts[i], array, circle.calls)
    return drafts


def _with_repeats_settled(long: LongReads, drafts: list[Draft], options: TraverseOptions) -> list[Draft]:
    """The drafts with their arrays counted, and cut at each repeat that stays open and at a molecule's ends."""
    if any(needs_counting(repeat) for draft in drafts for repeat in draft.repeats) or options.copies:
        spans = (np.array([(r.start, r.stop) for r in draft.repeats], int).reshape(-1, 2).T for draft in drafts)
        drafts = [repeats.clear_origin(draft, *own) for draft, own in zip(drafts, spans, strict=True)]
        placement = long.place(_with_arrays_folded(long, drafts))
        drafts = settle_arrays(placement, placement.drafts, long.profile, options, long.threads)
    drafts = [
        part for draft in drafts for opened in open_at_termini(draft) for part in repeats.cut_open_repeats(opened)
    ]
    return cut_open_arrays(drafts, long.profile.read_length)


def _long_reads_first(whole: Dataset, options: TraverseOptions, threads: int) -> Assembly:
    dataset = with_options(dataset_of_kind(whole, True), options)
    long = LongReads(dataset.reads, first_profile(dataset), threads)
    drafts, faint = _rough_contigs(long, dataset, options)
    with stage("Voting the consensus"):
        placement, drafts = _polished(long, drafts)
        if parts := cut_at_breaks(placement):
            parts = termini.with_termini(*_polished(long, distinct(parts, long.rules, threads)))
            placement, drafts = _polished(long, long.bridged(parts))
        placement = long.place(in_order(repeats.with_repeats(drafts, placement.depths, threads)))
        long = replace(long, profile=with_depths(long.profile, placement))
    with stage("Counting copies"):
        placement = repeats.with_spanned_repeats(placement, long.profile)
        drafts = termini.without_false_circles(placement, long.profile)
        if options.copies or any(map(is_not, drafts, placement.drafts)) or _has_open_repeat(drafts):
            placement = long.place(in_order(_polished(long, _with_repeats_settled(long, drafts, options))[1]))
        placement = replace(placement, drafts=termini.with_termini(placement, placement.drafts))
    with stage("Describing the contigs"):
        vote, short = placement.consensus(threads), reads_of_kind(whole, False)
        profile = replace(long.profile, groups=group_errors(placement, whole.groups))
        notes = clone_notes(placement, threads)
        if len(short.sequences.calls):
            calls = map(fills.below_frozen, placement.with_qualities(vote))
            drafts = [replace(draft, calls=own) for draft, own in zip(placement.drafts, calls, strict=True)]
            placer = Placer(short, SHORT_READ_ERRORS, options.insert_size, threads)
            placement, _, vote = _decided_by_short_reads(drafts, placer, long, whole)
        assembly = replace(describe(placement, vote, whole, profile, None, threads), faint=faint)
        return replace(assembly, notes=(*notes, *notes_on(placement, assembly, profile)))


def _decided_by_short_reads(
    drafts: list[Draft], placer: Placer, long: LongReads, whole: Dataset
) -> tuple[ReadPlacement, ReadPlacement, Vote]:
    """All reads on the drafts, once the short have voted on each base not frozen; the long alone; and the vote."""
    placement = placer.place(drafts)
    drafts = in_order(fills.voted_fills(drafts, placement.vote(long.threads, drafts_vote=True)))
    thawed = [np.where(d.calls >> 2 == fills.FROZEN, bases_of(d.calls, 1), d.calls) for d in drafts]
    placement = placer.place([replace(draft, calls=calls) for draft, calls in zip(drafts, thawed, strict=True)])
    own = long.place(placement.drafts)
    return placement.beside(own, whole.reads), own, placement.vote(long.threads, drafts_vote=True)


def _with_leftovers(long: LongReads, drafts: list[Draft]) -> list[Draft]:
    """The short reads' drafts, and those of the long reads that no core explains.

    A deep plasmid that shares a repeat with the chromosome passes for a repeat itself, and so has no core.
    """
    cored = [draft for draft in drafts if spanning.core_of(draft) != (0, 0)]
    more = long.with_leftovers(long.place(cored)).drafts[len(cored) :]
    return drafts + (more and new_drafts(drafts, more, long.rules, long.threads))


def _filled(long: LongReads, drafts: list[Draft]) -> list[Draft]:
    """The drafts with their fills polished by the long reads."""
    drafts = [repeats.clear_origin(d, *np.array(fills.fills_of(d), int).reshape(-1, 2).T) for d in drafts]
    placement = long.place(drafts)
    chosen = fills.reads_on_fills(placement)
    drafts = fills.voted_fills(drafts, placement.vote(long.threads))
    for _ in range(MAX_POLISHES // 2):
        drafts = fills.voted_fills(drafts, long.place(drafts, chosen).consensus(long.threads))
    return drafts


def _short_reads_first(whole: Dataset, options: TraverseOptions, threads: int) -> Assembly:
    sample = measure(dataset_of_kind(whole, False), options, threads)
    placement, drafted = placed_drafts(sample, options, threads)
    short, profile, reads = sample.dataset, drafted.profile, reads_of_kind(whole, True)
    drafts = joined_drafts(placement, profile, options, threads, walked=True)
    placement, faint = voted_contigs(drafts, short.reads, profile, options, threads)
    with stage("Bridging with long reads"):
        rate, length = (
            long_read_error_rate(reads.sequences, short.estimates.genome_size, threads),
            typical_length(reads.sequences.lengths),
        )
        long = LongReads(reads, replace(first_profile(short), error_rate=rate, read_length=length), threads)
        drafts = _filled(long, long.bridged(_with_leftovers(long, list(map(fills.frozen, placement.drafts)))))
        mender = Mender(short.tuples, profile.min_multiplicity)
        drafts = [fills.mended_fills(draft, mender) for draft in drafts]
        drafts = fills.voted_one_by_one(drafts, mender, Placer(short.reads, rate, options.insert_size, threads))
        drafts = without_repeat_scraps(drafts, profile.divergence, threads)
    with stage("Describing the contigs"):
        placer = Placer(short.reads, profile.divergence, options.insert_size, threads)
        placement, own, vote = _decided_by_short_reads(drafts, placer, long, whole)
        assembly = describe(placement, vote, short, profile, drafted.walked, threads)
        notes = *sample.notes, *notes_on(placement, assembly, profile)
        profile = replace(profile, groups=profile.groups + group_errors(own, whole.groups))
        return replace(assembly, faint=faint, notes=notes, profile=profile)


def assemble_with_long_reads(dataset: Dataset, options: TraverseOptions, threads: int) -> Assembly:
    """The assembly of a dataset that has long reads."""
    short_lead = short_reads_lead(dataset.reads, dataset.groups, dataset.estimates)
    return (_short_reads_first if short_lead else _long_reads_first)(dataset, options, threads)
