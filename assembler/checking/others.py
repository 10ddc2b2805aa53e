"""Contigs beyond those that a map needs: a second one for the same stretch, and those that the map does not have."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from assembler.checking.changes import Change, edit_changes, flank_changes
from assembler.checking.doubts import Doubt, find_doubts
from assembler.checking.pile import Pile, Sample
from assembler.checking.placed import PlacedContig
from assembler.checking.split_reads import MIN_AGREEING, MIN_SHARE
from assembler.checking.support import LARGE
from assembler.checking.verdict import verdict_of
from assembler.checking.wording import bases, some_have
from assembler.model.check import Difference, Kind, Verdict

MIN_NEW = 0.1  # of a contig's stretch that no stronger contig holds, for it to be a piece of the same molecule


def sort_out(contigs: list[PlacedContig], length: int) -> tuple[list[PlacedContig], list[PlacedContig], list[int]]:
    """The contigs of one record as its own pieces, their rivals, and the numbers of rivals too thin to matter."""
    own, rivals, thin, depth = [], [], [], np.zeros(length)
    for placed in sorted(contigs, key=lambda p: -p.depth * len(p.pairs.on_map)):
        held = depth[placed.extent]
        if (held == 0).mean() >= MIN_NEW:
            own.append(placed)
            depth[placed.extent] = np.maximum(held, max(placed.depth, 1))
        elif placed.depth >= MIN_SHARE * (placed.depth + held.mean()):
            rivals.append(placed)
        else:
            thin.append(placed.contig)
    return own, rivals, thin


def _event(change: Change) -> tuple[int | None, int | None, str]:
    return change.row.start, change.row.stop, change.row.found


def _passes(placed: PlacedContig, change: Change) -> bool:
    """Whether a contig has trusted bases on both sides of one of a row's ends, and so could contradict it."""
    trusted = placed.pairs.on_map[placed.doubts[placed.pairs.on_contig] == 0]
    sides = np.add.outer([change.row.start or 0, (change.row.stop or 0) + change.slack], [-1, 0]) % placed.map_length
    return bool(np.isin(sides, trusted).all(axis=1).any())


def _shared(change: Change, having: PlacedContig, lacking: Sequence[PlacedContig]) -> Change:
    """The row of a contig as a mixed one, beside the contigs that lack it."""
    share = having.depth / (having.depth + sum(p.depth for p in lacking))
    at = (change.row.start or 0) % having.map_length
    against = sum(int(p.pile.depth()[p.pairs.on_contig[p.pairs.on_map == at]].sum()) for p in lacking)
    change = replace(change, row=replace(change.row, reads_against=(change.row.reads_against or 0) + against))
    words = some_have(share, change.words or change.row.description) + ", by the depth of the contigs"
    return replace(change, row=replace(change.row, kind=Kind.MIXED, share=round(share, 3), description=words))


def reconciled(
    own: list[tuple[PlacedContig, list[Change]]], rivals: Sequence[PlacedContig], is_circle: bool
) -> list[Change]:
    """The rows of a record's own contigs and of their rivals, each once. What one has and another lacks is mixed."""
    others = [(p, [*edit_changes(p), *flank_changes(p, is_circle)]) for p in rivals]
    events = [(placed, set(map(_event, changes))) for placed, changes in (*own, *others)]
    rows: dict[tuple[int | None, int | None, str], Change] = {}
    for placed, changes in *own, *others:
        for change in changes:
            # Clones share most of their bases, so some reads of the one lie on the other and seem to dispute it.
            shown = change.words and change.row.length >= LARGE and (change.row.reads_for or 0) > MIN_AGREEING
            if verdict_of(change.row) != Verdict.DIFFERS and not shown:
                rows.setdefault(_event(change), change)
                continue
            lacking = [p for p, held in events if _event(change) not in held and _passes(p, change)]
            if placed in rivals and not lacking:
                lacking = [p for p, held in events[:1] if _event(change) not in held]
            rows.setdefault(_event(change), _shared(change, placed, lacking) if lacking else change)
    return list(rows.values())


def extra_contigs(
    sample: Sample, numbers: Sequence[int], main: Sequence[PlacedContig]
) -> tuple[list[Difference], list[str]]:
    """The rows for the contigs that are not in the map, and a note on those too thin to count."""
    contigs, lengths = sample.assembly.contigs, sample.assembly.sequences.lengths.tolist()
    usual = float(np.average([p.depth for p in main], weights=[p.pile.length for p in main])) if main else 0
    rows, thin = [], []
    for number in numbers:
        share, pile = contigs[number].depth / max(contigs[number].depth + usual, 1), Pile(sample, number)
        if share < MIN_SHARE or (find_doubts(pile, ()) & Doubt.THIN.value).all():
            thin.append(number)
            continue
        words = f"{'a circle' if pile.circular else 'a contig'} of {bases(pile.length)} is not in the map"
        # With nothing of the map beside it, the sample is simply another one.
        row = Difference(
            Kind.MIXED if main else Kind.INSERTION, None, None, None, reads_for=len(pile.start), description=words
        )
        rows.append(
            replace(
                row, share=round(share, 3) if main else None, contig=number, contig_start=0, contig_stop=pile.length
            )
        )
    if not thin:
        return rows, []
    amount = f"{len(thin):,} thin contig{'s' * (len(thin) > 1)}, {bases(sum(lengths[i] for i in thin))} in all"
    return rows, [f"The check leaves out {amount}, at under {MIN_SHARE:.0%} of the depth or with too few reads."]
