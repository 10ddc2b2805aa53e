"""Calls one allele where a trace holds two, since a base caller's mix of them is no sequence that the sample has."""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import PLAIN_QUALITY, Calls
from assembler.model.trace import Trace
from assembler.reads.peaks import double_peaks, measure_peaks
from assembler.reads.shifts import doubled_from, find_shift

LETTERS = np.frombuffer(b"ACGT", np.uint8)
FITTING, DOUBTFUL = 25, 8  # qualities of a base after an indel: where both peaks that show it fit, and where not
UNREAD = 3  # and of the calls beyond the fit, so that trimming takes them


def one_allele(trace: Trace, phred: Calls) -> tuple[Calls, Calls, str | None]:
    """The trace's letters and Phred scores with double peaks resolved, and a note if the user should know."""
    letters, peaks = np.frombuffer(bytearray(trace.calls.encode()), np.uint8), measure_peaks(trace)
    ambiguous = ~np.isin(letters, LETTERS) & double_peaks(peaks)
    letters[ambiguous] = LETTERS[peaks.first[ambiguous]]
    if (shift := find_shift(peaks)) is None:
        turn = doubled_from(peaks)
        note = turn and f"its peaks are double from base {turn + 1} on, and no one indel explains that: it may be mixed"
        return letters, phred, note or None
    stop = shift.start + len(shift.fits)
    phred = phred.copy() if len(phred) else np.full(len(letters), PLAIN_QUALITY, np.uint8)
    # A base shows at its own call, and again in the other allele.
    again = np.ones(len(shift.fits) + 2 * shift.size, bool)
    again[shift.size : -shift.size] = shift.fits
    again = again[: len(shift.fits)] if shift.keeps_longer else again[2 * shift.size :]
    letters[shift.start : stop] = LETTERS[shift.bases]
    phred[shift.start : stop] = np.where(shift.fits & again, FITTING, DOUBTFUL)
    phred[stop:] = np.minimum(phred[stop:], UNREAD)
    kept = "longer" if shift.keeps_longer else "shorter"
    note = f"from base {shift.start + 1} on it holds two sequences, {shift.size} bases apart; the {kept} was read"
    return letters, phred, note.replace(" 1 bases", " 1 base")
