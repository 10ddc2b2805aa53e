"""From draft contigs to the assembly: count arrays, join ends, call the consensus, and describe the result."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from assembler.finishing.arrays import cut_open_arrays, settle_arrays
from assembler.finishing.notes import notes_on
from assembler.finishing.scaffolds import scaffolds_of, unconfirmed
from assembler.finishing.splicing import marked, placed_bridges, splice
from assembler.finishing.spurious import background_drafts, faint_drafts, redundant_drafts, spurious_contigs
from assembler.finishing.terminal import mark_terminal_repeats, open_at_termini, without_lone_tails
from assembler.graph.contigs import trace_contigs
from assembler.model.assembly import Assembly, Branch, Contig, ContigGraph, End, Repeat
from assembler.model.dataset import Dataset, Reads
from assembler.model.draft import Draft
from assembler.model.options.traverse import TraverseOptions
from assembler.model.profile import SampleProfile
from assembler.model.sequences import Flags, Int32s, Int64s, Sequences, spell
from assembler.restoration.canonical import in_order
from assembler.restoration.consensus import MIN_AGREEING, Vote
from assembler.restoration.inserts import Inserts
from assembler.restoration.layers import make_layers
from assembler.restoration.placement import Placer, ReadPlacement
from assembler.runtime.memory import release, spilled
from assembler.runtime.progress import stage
from assembler.runtime.threads import Background
from assembler.traversal.bridges.ends import DraftEnds
from assembler.traversal.bridges.rounds import bridge_drafts
from assembler.traversal.engine import WalkedGraph

MAX_VOTES = 4  # more rounds, where the reads are noisy or mixed; after one, clean reads leave nothing to change
Faint = tuple[tuple[str, float], ...]  # as `Assembly.faint`


def place_reads(
    drafts: list[Draft], reads: Reads, profile: SampleProfile, options: TraverseOptions, threads: int,
    chosen: Int64s | None = None, inserts: Inserts | None = None,
) -> ReadPlacement:  # fmt: skip
    """The reads aligned to the drafts that are longer than a tuple. See `Placer.place` for `chosen` and `inserts`."""
    placer = Placer(reads, profile.divergence, options.insert_size, threads)
    return placer.place([draft for draft in drafts if len(draft) > profile.tuple_size], chosen, inserts)


def joined_drafts(
    placement: ReadPlacement, profile: SampleProfile, options: TraverseOptions, threads: int, walked: bool
) -> list[Draft]:
    """The drafts with their arrays counted and their ends joined. `walked` says that they come from the graph."""
    with stage("Counting copies"):
        placement = mark_terminal_repeats(placement, profile)
        drafts = placement.voted_drafts(placement.vote(threads, drafts_vote=walked))[0]
        drafts = without_lone_tails(placement, settle_arrays(placement, drafts, profile, options, threads), profile)
    with stage("Joining ends"):
        kept = ~redundant_drafts(placement, profile, threads)
        # Thousands of a background's thinnest scraps would take most of the time, and gain nothing.
        idle = background_drafts(placement, profile) & (placement.depths < MIN_AGREEING) & (not options.keep_faint)
        ends = DraftEnds(placement, drafts, np.flatnonzero(kept & ~idle).tolist(), profile, threads)
        bridges = bridge_drafts(ends, by_overlaps=walked)  # a layout has judged its own overlaps
        drafts = [*splice(drafts, bridges), *compress(drafts, kept & idle)]
        return cut_open_arrays([part for draft in drafts for part in open_at_termini(draft)], profile.read_length)


def set_aside(placement: ReadPlacement, faint: Flags, spurious: Flags | bool = False) -> tuple[ReadPlacement, Faint]:
    """The placement without the flagged drafts, and the faint ones that are not spurious."""
    listed = np.flatnonzero(faint & ~np.array(spurious))
    sequences = tuple((spell(placement.drafts[i].calls), round(placement.depths[i], 2)) for i in listed)
    return placement.only(~(faint | spurious)), sequences


def voted_contigs(
    drafts: list[Draft], reads: Reads, profile: SampleProfile, options: TraverseOptions, threads: int
) -> tuple[ReadPlacement, Faint]:
    """The reads on the final contigs, and the drafts that were set aside."""

    def place(drafts: list[Draft]) -> ReadPlacement:
        return place_reads(in_order(drafts), reads, profile, options, threads)

    with stage("Voting the consensus"):
        placement = place(drafts)
        thin = faint_drafts(placement, profile) | background_drafts(placement, profile) & (not options.keep_faint)
        placement, faint = set_aside(placement, thin, spurious_contigs(placement, profile))
        for _ in range(MAX_VOTES * (profile.noisy or profile.mixture)):
            drafts, changed = placement.voted_drafts(placement.vote(threads))
            if not changed:
                break
            placement = place(drafts)
        if options.confirmed_only and (doubts := unconfirmed(placement)):
            cuts = [[(a, b) for contig, a, b in doubts if contig == i] for i in range(len(placement.drafts))]
            drafts = [p for d, own in zip(placement.drafts, cuts, strict=True) for p in d.without(own, End.UNCONFIRMED)]
            placement = place(drafts)
    return placement, faint


def finish(
    placement: ReadPlacement, dataset: Dataset, profile: SampleProfile, options: TraverseOptions, threads: int
) -> Assembly:
    """The finished assembly of placed drafts that do not come from the walk."""
    return conclude(joined_drafts(placement, profile, options, threads, False), dataset, profile, options, threads)


def conclude(
    drafts: list[Draft], dataset: Dataset, profile: SampleProfile, options: TraverseOptions, threads: int,
    walked: WalkedGraph | None = None,
) -> Assembly:  # fmt: skip
    """The finished assembly of the joined drafts."""
    placement, faint = voted_contigs(drafts, dataset.reads, profile, options, threads)
    with stage("Describing the contigs"):
        assembly = describe(placement, placement.vote(threads), dataset, profile, walked, threads)
        assembly = replace(assembly, faint=faint)
        return replace(assembly, notes=notes_on(placement, assembly, profile))


def _counted_by_depth(repeat: Repeat) -> bool:
    """The walk counts every dispersed repeat from its depth. Long reads count the copies that they assembled."""
    return repeat.evidence == "depth" or (repeat.kind in ("dispersed", "inverted") and repeat.depth_ratio is not None)


def _listed_repeats(drafts: list[Draft], profile: SampleProfile) -> tuple[Repeat, ...]:
    """The rows of repeats.tsv: every resolved copy, and each unresolved repeat once, where most of it lies."""
    repeats = [replace(r, contig=i) for i, d in enumerate(drafts) for r in sorted(d.repeats, key=lambda r: r.start)]
    fullest = {r.name: r for r in sorted(repeats, key=lambda r: r.stop - r.start) if not r.resolved}
    assumption = "given_depth" if profile.coverage_given else "unbiased_depth" if profile.even else "fewest_copies"
    return tuple(
        replace(r, assumption=assumption) if _counted_by_depth(r) else r
        for r in repeats
        if r.resolved or fullest[r.name] is r
    )


def describe(
    placement: ReadPlacement, vote: Vote, dataset: Dataset, profile: SampleProfile, walked: WalkedGraph | None,
    threads: int,
) -> Assembly:  # fmt: skip
    """The Assembly record of the final drafts: the vote's qualities, layers, scaffolds, graph and decisions."""
    drafts, tuples, factor = placement.drafts, dataset.tuples, replace(profile, corrected=False).depth_factor
    release()  # the reads, which have voted
    with Background[tuple[ContigGraph, Int32s]]() as tracing:
        traced = partial(trace_contigs, drafts, tuples, walked.graph if walked else None, 1 / factor, threads)
        tracing.start(traced, at_once=threads > 1)
        gaps = bridge_drafts(DraftEnds(placement, drafts, list(range(len(drafts))), profile, threads), gaps=True)
        doubts = tuple(unconfirmed(placement))
        layers = make_layers(placement.alignments, placement.reads.sequences.lengths, placement.lengths)
        graph, traversed = tracing.result()
    best = walked.amounts if walked else np.round(tuples.multiplicity / (profile.coverage * factor or 1))
    branches = (replace(m, contig=i) for i, d in enumerate(drafts) for m in d.marks if isinstance(m, Branch))
    return Assembly(
        sequences=Sequences.of(placement.with_qualities(vote)),
        contigs=tuple(
            Contig(round(depth, 2), d.circular, d.left_end, d.right_end)
            for d, depth in zip(drafts, placement.depths.tolist(), strict=True)
        ),
        layers=layers,
        branches=tuple(sorted(branches, key=lambda b: (b.contig, b.position, b.forward))),
        repeats=_listed_repeats(drafts, profile),
        scaffolds=scaffolds_of(gaps, placement) if placement.inserts.libraries else (),
        libraries=placement.inserts.libraries,
        unconfirmed=doubts,
        graph=graph,
        alternates=(),
        best_traversal_amount=best[: len(tuples.keys)].astype(np.int32, copy=False),
        traversed_amount=spilled(traversed),
        notes=(),
        bridges=placed_bridges(marked(drafts, gaps.judged)),
        profile=profile,
    )
