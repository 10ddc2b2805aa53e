"""Targeted assembly (`asm traverse --around`): assemble only the neighbourhood of a query sequence.

Repeats put all of a genome a short graph distance from any tuple (k-mer), so distance cannot bound the work. Instead
each round fetches a bounded number of tuples and the reads that contain them, assembles those reads, and continues only
from the contigs that share a tuple with the query.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from assembler.editing.bench import drafts_of
from assembler.editing.laying import ReadSet
from assembler.errors import AsmError
from assembler.finishing.engine import describe, finish, place_reads
from assembler.model.assembly import Assembly, Branch, End, Repeat
from assembler.model.bridge import Bridge, BridgeEnd, Fate
from assembler.model.dataset import Dataset, has_long_reads
from assembler.model.draft import Draft
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.sequences import Flags, Int32s, Int64s, reverse_complement, spell
from assembler.reads.references import read_references
from assembler.restoration.canonical import in_order
from assembler.runtime.progress import log, stage
from assembler.store.datasets import read_dataset
from assembler.store.region import Region
from assembler.tuples.build import PART_MEMORY, build_tuples
from assembler.workflow.assembling import traverse
from assembler.workflow.long_assembling import assemble_with_long_reads
from assembler.workflow.variant_calling import call_from_reads

if TYPE_CHECKING:
    from assembler.model.profile import SampleProfile
    from assembler.store.connection import Engine
    from assembler.store.datasets import DatasetInfo

MARGIN = 1000  # bases fetched beyond the radius, so that depth and pairs are whole up to it
ROUND_TUPLES = 25_000  # enough for the default radius on both sides, and quick to traverse if a repeat wastes them
STRIDES = (1024, 32, 1)  # a look-up by text is slow beside a step in the graph, so few are tried first
FAR = 1 << 40  # a position beyond any contig
COUNTED = "counted"  # in place of "tandem", so that `finish` does not count an array again with less of its flanks


def traverse_around(
    engine: Engine, info: DatasetInfo, fasta: Path, radius: int, options: TraverseOptions, threads: int
) -> Assembly:
    """Assemble the contigs that share a tuple with the query in `fasta`, cut `radius` bases beyond the shared part."""
    size = info.estimates.tuple_size
    sequences = [reference.calls for reference in read_references(fasta)]
    query_kmers = [kmer for calls in sequences for kmer in _kmers(spell(calls), size) if "N" not in kmer]
    if not query_kmers:
        raise AsmError(f"{fasta} holds no stretch of {size} known bases, the tuple size of dataset {info.name!r}")
    query_set = {
        *query_kmers,
        *(kmer for calls in sequences for kmer in _kmers(spell(reverse_complement(calls)), size)),
    }
    if has_long_reads(info.read_groups):
        whole = read_dataset(engine, info, threads)
        if (cut := _cut_from_whole(whole, query_set, radius, options, threads)) is None:
            raise AsmError(f"{fasta} shares no tuple of {size} bases with the contigs of dataset {info.name!r}")
        return cut
    if options.genome_size and not options.coverage:  # the size is that of the whole dataset's target
        options = replace(options, coverage=info.bases / options.genome_size)
    options = replace(options, genome_size=None)

    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        region = Region(connection, info)
        search = _GraphSearch(region, options.min_multiplicity or info.estimates.min_multiplicity, radius + MARGIN)
        with stage("Fetching the region"):
            search.extend([(kmer, 0) for kmer in query_kmers], ROUND_TUPLES + len(query_kmers))
        if not search.reached:
            raise AsmError(f"{fasta} shares no tuple of {size} bases with dataset {info.name!r}")
        # A count that the user gives may be for a repeat that only a later round comes to.
        without_copies = replace(options, copies=())
        chosen = np.zeros(0, np.int64)
        while len(more := region.with_mates(region.holders(search.reached))) > len(chosen):
            chosen = more
            log.info("The region has %s reads", f"{len(chosen):,}")
            dataset = _subset(region, chosen, info, threads)
            assembly = traverse(dataset, without_copies, threads)
            found = [(draft, *_query_distances(draft, query_set, size)) for draft in _drafts(assembly)]
            starts = [start for _, kmers, distance in found for start in zip(kmers, distance.tolist(), strict=True)]
            may_grow = any(
                not d.circular and (np.append(distance[:1], distance[-1:]) <= radius).any() for d, _, distance in found
            )
            if not may_grow and search.has_reached(
                kmer for kmer, distance in starts if distance <= radius + MARGIN // 2
            ):
                break
            search.extend(starts, ROUND_TUPLES)
        if options.copies:
            assembly = traverse(dataset, options, threads)

        drafts = _drafts(assembly)
        near = [_query_distances(draft, query_set, size)[1] <= radius for draft in drafts]
        if not all(flags.all() for flags in near):
            # Only the reads of the kept contigs are placed again, or other copies of a repeat would pile up on them.
            kept = [i for i, flags in enumerate(near) if flags.any()]
            chosen = chosen[np.sort(assembly.layers.fragment_id[np.isin(assembly.layers.contig, kept)] >> 1)]
            dataset = _subset(region, chosen, info, threads)
            parts = [part for i in kept for part in _parts_within_radius(drafts[i], near[i], size)]
            profile = cast("SampleProfile", assembly.profile)
            assembly = finish(
                place_reads(parts, dataset.reads, profile, without_copies, threads),
                dataset,
                profile,
                without_copies,
                threads,
            )
            assembly = replace(assembly, repeats=_relabelled(assembly.repeats, COUNTED, "tandem"))
    assembly = call_from_reads(assembly, dataset, threads)
    note = f"Only the region within {radius:,} bases of the given sequence was assembled."
    return replace(_with_dataset_ids(assembly, dataset, chosen, region, info.tuples), notes=(note, *assembly.notes))


def _cut_from_whole(
    dataset: Dataset, query_set: set[str], radius: int, options: TraverseOptions, threads: int
) -> Assembly | None:
    """The region, or None, from an assembly of all the reads. Long ones' errors would lead a search all over."""
    whole, size = assemble_with_long_reads(dataset, options, threads), dataset.tuples.size
    near = [(draft, _query_distances(draft, query_set, size)[1] <= radius) for draft in drafts_of(whole)]
    if not (kept := [i for i, (_, flags) in enumerate(near) if flags.any()]):
        return None
    parts = in_order([part for i in kept for part in _parts_within_radius(*near[i], size)])
    profile, others = cast("SampleProfile", whole.profile), ~np.isin(whole.layers.contig, kept)
    reads = ReadSet(dataset, profile, options.insert_size, threads)
    reads = reads.without(tuple((whole.layers.fragment_id[others] & -2).tolist()))
    assembly = describe(*reads.place_and_vote(parts), dataset, profile, None, threads)
    note = f"Only the region within {radius:,} bases of the given sequence was kept."
    return replace(call_from_reads(assembly, dataset, threads), notes=(note,))


class _GraphSearch:
    """A breadth-first search of the stored graph. `reached` holds the tuples whose reads are to be fetched."""

    def __init__(self, region: Region, solid: int, max_distance: int) -> None:
        self.reached: set[int] = set()
        self._region, self._solid, self._max_distance = region, solid, max_distance
        self._tried: set[str] = set()

    def extend(self, starts: list[tuple[str, int]], allowance: int) -> None:
        """Search from `starts`, each a (k-mer, distance from the query), adding up to `allowance` solid tuples."""
        row_of = self._region.row_of
        starts = [start for start in starts if start[1] <= self._max_distance]
        for stride in STRIDES:
            unknown = [kmer for kmer, _ in starts if kmer not in row_of and kmer not in self._tried][::stride]
            self._tried.update(unknown)
            self._region.look_up(unknown)
            allowance -= self._expand(
                [(distance, row_of[kmer]) for kmer, distance in starts if kmer in row_of], allowance
            )

    def has_reached(self, kmers: Iterable[str]) -> bool:
        return all(self._region.row_of.get(kmer) in self.reached for kmer in kmers)

    def _expand(self, waiting: list[tuple[int, int]], allowance: int) -> int:
        """Expand from (distance, row) pairs, nearest first, and return how many tuples were added.

        No tuple is visited twice, so a tangle uses up the allowance only once.
        """
        self.reached.update(row for _, row in waiting)
        heapq.heapify(waiting)
        spent = 0
        while waiting and spent < allowance:
            distance, row = heapq.heappop(waiting)
            for other in self._region.node(row).neighbours if distance < self._max_distance else ():
                if other not in self.reached and self._region.node(other).multiplicity >= self._solid:
                    self.reached.add(other)
                    heapq.heappush(waiting, (distance + 1, other))
                    spent += 1
        return spent


def _kmers(text: str, size: int) -> list[str]:
    return [text[i : i + size] for i in range(len(text) - size + 1)]


def _query_distances(draft: Draft, query_set: set[str], size: int) -> tuple[list[str], Int64s]:
    """A contig's k-mers, and the distance from each to the nearest one that is also in the query."""
    kmers = _kmers(spell(np.resize(draft.calls, len(draft) + size - 1) if draft.circular else draft.calls), size)
    shared = np.flatnonzero([kmer in query_set for kmer in kmers])
    if draft.circular:
        shared = np.concatenate([shared - len(kmers), shared, shared + len(kmers)])
    marks, places = np.concatenate([[-FAR], shared, [FAR]]), np.arange(len(kmers))
    after = np.searchsorted(marks, places)
    return kmers, np.minimum(marks[after] - places, places - marks[after - 1])


def _parts_within_radius(draft: Draft, near: Flags, size: int) -> list[Draft]:
    """The parts of a contig that the k-mers flagged in `near` cover."""
    covered = np.zeros(len(draft), np.bool_)
    for offset in range(size):
        covered[(np.flatnonzero(near) + offset) % len(draft)] = True
    if draft.circular:  # no stretch to cut may pass the origin
        origin = int(covered.argmax())
        draft, covered = draft.rotated(origin), np.roll(covered, -origin)
    edges = np.flatnonzero(np.diff(covered, prepend=True, append=True)).tolist()
    return draft.without(list(zip(edges[::2], edges[1::2], strict=True)), End.RADIUS)


def _drafts(assembly: Assembly) -> list[Draft]:
    """Turn finished contigs back into drafts, with their branches, bridges and repeats, for another `finish`."""
    repeats, marks = _relabelled(assembly.repeats, "tandem", COUNTED), defaultdict[int, list[Branch | BridgeEnd]](list)
    for branch in assembly.branches:
        marks[branch.contig].append(branch)
    for b in assembly.bridges:
        evidence = {"support": b.support, "against": b.against, "score": b.score, "fate": Fate(b.fate)}
        bridge = Bridge(0, b.to_contig, b.kind, b.length, **evidence)  # type: ignore[arg-type]
        if b.kind != "mates" or b.fate == Fate.APPLIED:  # the scaffolds are made anew
            marks[b.contig].append(BridgeEnd(bridge, b.position, b.forward))
            if b.to_contig is not None:
                marks[b.to_contig].append(BridgeEnd(bridge, b.to_position or 0, bool(b.to_forward)))
    return [
        Draft(
            assembly.sequences[i],
            contig.circular,
            contig.left_end,
            contig.right_end,
            tuple(marks[i]),
            tuple(repeat for repeat in repeats if repeat.contig == i),
        )
        for i, contig in enumerate(assembly.contigs)
    ]


def _relabelled(repeats: tuple[Repeat, ...], old: str, new: str) -> tuple[Repeat, ...]:
    return tuple(replace(repeat, kind=new) if repeat.kind == old else repeat for repeat in repeats)


def _subset(region: Region, chosen: Int64s, info: DatasetInfo, threads: int) -> Dataset:
    """A dataset of the chosen reads, with their tuples counted again and the whole dataset's estimates."""
    reads, whole = region.reads(chosen), info.estimates
    length = max(1, round(whole.genome_size * len(reads.sequences.calls) / info.bases))
    given = TupleOptions(whole.tuple_size, whole.min_multiplicity, whole.coverage, whole.error_rate, length)
    return Dataset(reads, build_tuples(reads, given, threads, PART_MEMORY)[0], replace(whole, genome_size=length))


def _with_dataset_ids(assembly: Assembly, part: Dataset, chosen: Int64s, region: Region, tuples: int) -> Assembly:
    """The assembly of `part`, with the whole dataset's fragment ids and tuple rows. Other tuples get amounts of 0."""
    own = assembly.layers.fragment_id
    layers = replace(assembly.layers, fragment_id=(2 * chosen[own >> 1] + (own & 1)).astype(np.int32))
    size = part.tuples.size
    crossed = np.flatnonzero(assembly.best_traversal_amount | assembly.traversed_amount)
    bases = part.tuples.keys[crossed, None] >> np.arange(2 * size - 2, -1, -2) & 3
    texts = np.frombuffer(b"ACGT", np.uint8)[bases].view(f"S{size}").ravel().tolist()
    rows = np.array([region.row_of.get(text.decode(), -1) for text in texts], np.int64)

    def spread(amounts: Int32s) -> Int32s:
        whole = np.zeros(tuples, np.int32)
        whole[rows[rows >= 0]] = amounts[crossed[rows >= 0]]
        return whole

    best, traversed = spread(assembly.best_traversal_amount), spread(assembly.traversed_amount)
    return replace(assembly, layers=layers, best_traversal_amount=best, traversed_amount=traversed)
