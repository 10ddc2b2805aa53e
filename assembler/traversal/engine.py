"""From a dataset to an assembly, as a list of stages."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from assembler.assembly import Assembly, Contig, End, Repeat
from assembler.dataset import Dataset, Estimates
from assembler.draft import Draft
from assembler.graph.contigs import trace_contigs
from assembler.options import TraverseOptions
from assembler.progress import stage
from assembler.repeats.arrays import cut_open_arrays, settle_arrays
from assembler.repeats.terminal import flag_terminal_repeats
from assembler.restoration.canonical import in_order
from assembler.restoration.layers import make_layers
from assembler.restoration.laying import Laid, Placer
from assembler.restoration.weeding import background, weeds
from assembler.sequences import Sequences
from assembler.traversal.alternates import list_alternates
from assembler.traversal.chains import Speller
from assembler.traversal.ends import join_overlapping_ends
from assembler.traversal.joins import Joiner
from assembler.traversal.mending import mend
from assembler.traversal.monotony import without_flood
from assembler.traversal.notes import notes_on
from assembler.traversal.scaffolds import close_gaps, scaffold, unconfirmed
from assembler.traversal.survey import Survey
from assembler.traversal.untangling import join_by_amounts
from assembler.tuples.spectrum import tuple_depth, typical_length

__all__ = ["Draft", "finish", "traverse"]

CLEAN_DRAFT = 0.006  # below this error rate, one round of votes leaves nothing for a second
MOST_VOTES = 4


def overridden(dataset: Dataset, options: TraverseOptions) -> Estimates:
    estimates, bases = dataset.estimates, int(dataset.reads.sequences.offsets[-1])
    if options.coverage or options.genome_size:
        coverage = options.coverage or bases / (options.genome_size or 1)
        size = options.genome_size or round(bases / coverage)
        estimates = replace(estimates, coverage=coverage, genome_size=size, given=(*estimates.given, "coverage"))
    return replace(estimates, min_multiplicity=options.min_multiplicity or estimates.min_multiplicity)


def traverse(dataset: Dataset, options: TraverseOptions, threads: int) -> Assembly:
    dataset, flood = without_flood(dataset)
    assembly = _walk(dataset, options, threads)
    note = f"{flood:,} reads that only repeat a unit of a few bases, such as poly-A, were left out."
    return replace(assembly, notes=(note, *assembly.notes)) if flood else assembly


def _walk(dataset: Dataset, options: TraverseOptions, threads: int) -> Assembly:
    estimates = overridden(dataset, options)
    mended = mend(dataset, estimates, threads)
    if not len(mended.graph):
        return finish([], dataset, options, threads)
    with stage("Walking the graph"):
        survey = Survey(mended, dataset.reads, estimates, options.insert_size)
        joiner = Joiner(survey)
        joiner.join_by_walks()
        join_by_amounts(joiner, options.repeat_confidence)
        drafts = join_overlapping_ends(Speller(joiner).drafts(), estimates.error_rate, survey.read_length, threads)
        alternates = list_alternates(joiner)
    return replace(finish(drafts, dataset, options, threads, survey), alternates=alternates)


def finish(
    drafts: list[Draft], dataset: Dataset, options: TraverseOptions, threads: int, survey: Survey | None = None
) -> Assembly:
    """Lay the reads on the drafts, settle their arrays, gaps and bases, and describe the result."""
    estimates = overridden(dataset, options)
    placer = Placer(dataset.reads, estimates.error_rate, options.insert_size, threads)
    clean = estimates.error_rate < CLEAN_DRAFT

    def lay_in_order(drafts: list[Draft]) -> Laid:
        return placer.lay(in_order([draft for draft in drafts if len(draft) > dataset.tuples.size]))

    with stage("Restoring the layers"):
        laid = placer.lay([draft for draft in drafts if len(draft) > dataset.tuples.size])
        drafts = laid.voted_drafts(laid.vote(threads, drafts_vote=survey is not None))[0]
        faint = background(laid) & (not options.keep_faint)
        left_out = laid.lengths[faint].tolist()
    with stage("Counting copies"):
        drafts = settle_arrays(laid, drafts, placer, estimates, options)
        drafts = close_gaps(laid, drafts, faint | weeds(laid, estimates, threads))
        drafts = cut_open_arrays(drafts, typical_length(dataset.reads.sequences.lengths))
    with stage("Voting the consensus"):
        laid = lay_in_order(drafts)
        for _ in range(0 if clean else MOST_VOTES):
            drafts, changed = laid.voted_drafts(laid.vote(threads))
            if not changed:
                break
            laid = lay_in_order(drafts)
        if options.confirmed_only and (doubts := unconfirmed(laid)):
            parts = [
                part
                for i, draft in enumerate(laid.drafts)
                for part in draft.without([(a, b) for contig, a, b in doubts if contig == i], End.UNCONFIRMED)
            ]
            laid = lay_in_order(parts)
    with stage("Describing the contigs"):
        assembly = _describe(laid, dataset, estimates, survey, threads)
    return replace(assembly, notes=notes_on(laid, assembly.repeats, estimates, left_out))


def _listed_repeats(drafts: list[Draft]) -> tuple[Repeat, ...]:
    """Each copy that was written through, and each open repeat once, where most of it lies."""
    repeats = [
        replace(r, contig=i) for i, draft in enumerate(drafts) for r in sorted(draft.repeats, key=lambda r: r.start)
    ]
    fullest = {r.name: r for r in sorted(repeats, key=lambda r: r.stop - r.start) if not r.resolved}
    return tuple(r for r in repeats if r.resolved or fullest[r.name] is r)


def _describe(laid: Laid, dataset: Dataset, estimates: Estimates, survey: Survey | None, threads: int) -> Assembly:
    drafts, tuples, lengths = flag_terminal_repeats(laid), dataset.tuples, dataset.reads.sequences.lengths
    usual = tuple_depth(estimates.coverage, estimates.error_rate, tuples.size, typical_length(lengths)) or 1.0
    traced = trace_contigs(drafts, tuples, survey.fine if survey else None, estimates.coverage / usual, threads)
    best = (
        survey.tuple_amounts()[: len(tuples.keys)] if survey else np.round(tuples.multiplicity / usual).astype(np.int32)
    )
    repeats = _listed_repeats(drafts)
    return Assembly(
        sequences=Sequences.of(laid.with_qualities(threads)),
        contigs=tuple(
            Contig(round(depth, 2), d.circular, d.left_end, d.right_end)
            for d, depth in zip(drafts, laid.depths(), strict=True)
        ),
        layers=make_layers(laid.alignments, lengths, laid.lengths),
        branches=tuple(
            replace(b, contig=i)
            for i, d in enumerate(drafts)
            for b in sorted(d.branches, key=lambda b: (b.position, b.forward))
        ),
        repeats=repeats,
        scaffolds=scaffold(laid),
        libraries=laid.inserts.libraries,
        unconfirmed=tuple(unconfirmed(laid)),
        graph=traced.graph,
        alternates=(),
        best_traversal_amount=np.where(traced.counted, traced.traversed, best),
        traversed_amount=traced.traversed,
        notes=(),
    )
