"""What long reads cannot settle however many they are: the length of a long run of one base, above all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from assembler.checking.doubts import MIN_READS, Doubt, Doubts
from assembler.checking.edits import Edit
from assembler.checking.pile import Pile
from assembler.checking.placing import true_runs
from assembler.checking.support import FOOTING, LARGE
from assembler.model.dataset import Platform

NOISY = {platform: platform in (Platform.NANOPORE, Platform.PACBIO) for platform in Platform}
LONG = {platform: platform.is_long for platform in Platform}
MAX_ERROR_RATE = 0.1  # beyond it, as with R7 pores, most reads make the same error at any kind of place
OLD_PORE = 0.04  # the error rate from which reads are R9's or worse
MAX_RUN, MAX_OLD_RUN = 8, 5  # bases that a pore counts: about as many as it senses at once
MAX_SLIP = 1 / 3  # of a run; reads that miscount it are off by less
MIN_ROUGH_RUN = 12  # bases from which even HiFi reads seldom agree on a length
ROUGHLY, MIN_ALIKE = 0.1, 0.75  # so many of the reads must be within this share of the length, or it may be two


def shared_error(pile: Pile, position: int, edit: Edit, run: int) -> str | None:
    """Why a difference may be an error that noisy reads share, if it may. An indel lies in a run of this length."""
    rows = pile.covering(position, position + 1)[0]
    noisy = pile.sample.by_platform(NOISY, pile.layers.fragment_id[rows] >> 1) > 0
    if not noisy.any() or (~noisy).sum() >= MIN_READS[Platform.ILLUMINA]:
        return None
    rows = rows[noisy]
    rate = pile.layers.edits[rows].sum() / (pile.layers.stop[rows] - pile.layers.start[rows]).sum()
    if rate > MAX_ERROR_RATE and edit.size < LARGE:
        return "reads so noisy share such errors"
    if run > (MAX_OLD_RUN if rate > OLD_PORE else MAX_RUN) and edit.size <= MAX_SLIP * run:
        return f"these reads may miscount a run of {run}"
    return None


def rough_runs(pile: Pile, doubts: Doubts) -> Iterator[tuple[int, int]]:
    """The long runs that are in doubt only because long reads scatter closely around the contig's length."""
    bases = pile.sample.assembly.sequences[pile.contig] & 3
    bases = np.tile(bases, 1 + pile.circular)
    for start, last in true_runs(bases[1:] == bases[:-1]).tolist() if (doubts == Doubt.QUALITY).any() else ():
        stop, size = last + 1, last + 1 - start
        if size < MIN_ROUGH_RUN or not 0 < start <= pile.length:
            continue
        if np.bitwise_or.reduce(doubts.take(np.arange(start, stop), mode="wrap")) != Doubt.QUALITY:
            continue
        rows, sizes = pile.sizes_across(start - FOOTING, stop + FOOTING)
        off = sizes - size - 2 * FOOTING
        if (
            len(rows)
            and pile.sample.by_platform(LONG, pile.layers.fragment_id[rows] >> 1).all()
            and abs(np.median(off)) < 1
            and (abs(off) <= ROUGHLY * size).mean() >= MIN_ALIKE
        ):
            yield start, stop
