"""`asm show` for a contig or part of one: its layers (pileup rows), branches, bridges, repeats and ends.

Each public function takes the region as the user typed it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from assembler.errors import AsmError
from assembler.output import tables
from assembler.output.alignments import reverse_complement_text
from assembler.output.candidates import Candidate, candidates, with_candidates
from assembler.output.ends import ContigEnd, contig_ends, ends_table
from assembler.output.names import contig_name
from assembler.output.pileup import Line, Placed, pileup
from assembler.output.tables import Table
from assembler.runtime.progress import log
from assembler.store import views
from assembler.store.runs import RunInfo

if TYPE_CHECKING:
    from assembler.store.connection import Engine

MAX_DEFAULT_BASES = 2_000  # bases of a contig given with no range: a chromosome would flood the terminal
BLOCKS_AT_ONCE = 100  # blocks fetched together, which bounds the memory that a long range takes
_NUMBER = r"(\d[\d,]{0,20})"
_REGION = re.compile(rf"(?:contig_)?(\d{{1,18}})(?::{_NUMBER}(?:-|\.\.){_NUMBER})?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Region:
    """A range of a contig. `contig` and `start` count from 0, and `stop` is exclusive."""

    contig: int
    length: int  # of the contig
    start: int
    stop: int
    ranged: bool  # the user gave the range


def find_region(engine: Engine, run: RunInfo, text: str) -> Region:
    """Parse CONTIG or CONTIG:FROM-TO, counted from 1 with both ends included, as in samtools."""
    lengths = views.contigs_and_lengths(engine, run.run_id)[1]
    match = _REGION.fullmatch(text.strip())
    if match is None and _REGION.fullmatch(text.strip().partition(":")[0]):
        raise AsmError(f"write a range as CONTIG:FROM-TO, as in contig_1:100-300, not {text!r}")
    if match is None or not 1 <= int(match[1]) <= len(lengths):
        held = {0: "none", 1: "only contig_1"}.get(len(lengths), f"contig_1 to contig_{len(lengths)}")
        raise AsmError(f"there is no contig {text.partition(':')[0]!r}: run {run.run_id} has {held}")
    contig = int(match[1]) - 1
    length = lengths[contig]
    if match[2] is None:
        return Region(contig, length, 0, length, ranged=False)
    first, last = (int(number.replace(",", "")) for number in (match[2], match[3]))
    if not 1 <= first <= last <= length:
        raise AsmError(f"{first}-{last} is not a range within {contig_name(contig)}, whose bases are 1-{length}")
    return Region(contig, length, first - 1, last, ranged=True)


def _placed(engine: Engine, run: RunInfo, region: Region) -> Iterator[tuple[Any, Any]]:
    """Yield (layer row, read) for each fragment that overlaps the region."""
    rows = views.layers_between(engine, run.run_id, region.contig + 1, region.length, region.start, region.stop)
    for first in range(0, len(rows), views.SCAN_BATCH):
        part = rows[first : first + views.SCAN_BATCH]
        reads = views.fetch_reads(engine, run.dataset_id, np.array([row[1] >> 1 for row in part], np.int64))
        yield from zip(part, reads, strict=True)


def layer_rows(engine: Engine, run: RunInfo, text: str) -> Table:
    """A table of the fragments that overlap the region."""
    region = find_region(engine, run, text)
    contig = contig_name(region.contig)
    rows = [(contig, *row[:2], read[0], "+-"[row[1] & 1], *row[2:]) for row, read in _placed(engine, run, region)]
    columns = ("contig", "layer", "fragment_id", "name", "strand", "start", "stop", "cigar", "edits", "consumed")
    return Table(columns, rows)


def layer_pileup(engine: Engine, run: RunInfo, text: str, width: int) -> Iterator[list[Line]]:
    """The region's pileup, in blocks of about `width` columns."""
    region = find_region(engine, run, text)
    stop = region.stop if region.ranged else min(region.stop, MAX_DEFAULT_BASES)
    for start in range(region.start, stop, BLOCKS_AT_ONCE * width):
        part = replace(region, start=start, stop=min(stop, start + BLOCKS_AT_ONCE * width))
        fragments = [
            Placed(
                layer, id, name.partition(" ")[0], at, cigar, reverse_complement_text(sequence) if id & 1 else sequence
            )
            for (layer, id, at, _, cigar, _, _), (name, sequence, _, _) in _placed(engine, run, part)
        ]
        consensus = views.contig_bases(engine, run.run_id, region.contig + 1, part.start, part.stop)
        yield from pileup(consensus, start, region.length, fragments, width)
    if stop < region.stop:
        rest = f"{contig_name(region.contig)}:{stop + 1}-{region.stop}"
        log.info("Those are the first %s bases. For more, give a range, such as %s", f"{stop:,}", rest)


def within(region: Region | None, contig: int, start: int, stop: int) -> bool:
    """Whether a range of bases, or a boundary between two, touches the region."""
    if region is None or contig != region.contig:
        return region is None
    if start == stop:
        return region.start <= start <= region.stop
    return (start < region.stop and stop > region.start) or stop - region.length > region.start


def _optional_region(engine: Engine, run: RunInfo, text: str | None) -> Region | None:
    return None if text is None else find_region(engine, run, text)


def branches(engine: Engine, run: RunInfo, text: str | None) -> Table:
    """The options at each branch of the walk in the region."""
    region, found = _optional_region(engine, run, text), views.read_branches(engine, run.run_id)
    return tables.branches_table([b for b in found if within(region, b.contig, b.position, b.position)])


def bridges(engine: Engine, run: RunInfo, text: str | None) -> Table:
    """The bridges with either end in the region."""
    region, found = _optional_region(engine, run, text), views.read_bridges(engine, run.run_id)

    def holds(contig: int | None, position: int | None) -> bool:
        return contig is not None and position is not None and within(region, contig, position, position)

    return tables.bridges_table([b for b in found if holds(b.contig, b.position) or holds(b.to_contig, b.to_position)])


def repeats(engine: Engine, run: RunInfo, text: str | None) -> Table:
    """The repeats that overlap the region."""
    region, found = _optional_region(engine, run, text), views.read_repeats(engine, run.run_id)
    return tables.repeats_table([r for r in found if within(region, r.contig, r.start, r.stop)])


def _ends(engine: Engine, run: RunInfo, text: str | None) -> tuple[list[ContigEnd], list[list[Candidate]]]:
    region, run_id = _optional_region(engine, run, text), run.run_id
    contigs, lengths = views.contigs_and_lengths(engine, run_id)
    evidence = views.read_branches(engine, run_id), views.read_repeats(engine, run_id)
    found = contig_ends(contigs, lengths, *evidence, views.read_bridges(engine, run_id))
    chosen = [end for end in found if within(region, end.contig, end.position, end.position)]
    return chosen, [candidates(end, found) for end in chosen]


def ends(engine: Engine, run: RunInfo, text: str | None, flags: str = "") -> Table:
    """The contig ends in the region, with why each stops and what it could join. `flags` follow each command."""
    chosen, found = _ends(engine, run, text)
    return with_candidates(ends_table(chosen), found, flags)


def end_candidates(engine: Engine, run: RunInfo) -> list[Candidate]:
    """What each open end could join."""
    return [candidate for own in _ends(engine, run, None)[1] for candidate in own]


def variants(engine: Engine, run: RunInfo, text: str | None) -> Table:
    """The variants that overlap the region."""
    region, found = _optional_region(engine, run, text), views.read_variants(engine, run.run_id)
    return tables.variants_table([v for v in found if within(region, v.contig, v.position, v.position + len(v.ref))])
