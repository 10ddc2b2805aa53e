"""The depth model: how many reads one copy of a stretch should have, corrected for GC, and how sure that is."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from assembler.model.profile import SampleProfile
from assembler.model.sequences import Calls, Floats
from assembler.model.statistics import weighted_medians
from assembler.repeats.gc import fit_gc_curve, gc_terms
from assembler.restoration.placement import ReadPlacement

WINDOW = 2000  # bases; longer than an insert, so that neighbouring windows share few fragments
WINDOW_FRAGMENTS = 3  # a small target has windows down to this many inserts or reads,
ENOUGH_WINDOWS = 20  # to have as many as this for its dispersion
MIN_WINDOW = 100
GC_BIN = 100  # bases that share one GC correction
GC_MARGIN = 150  # bases beyond a fragment whose GC still bears on it
GC_DOUBT = 0.12  # of the correction itself, for a curve too simple for the truth
INDEPENDENT = 0.1  # of the local spread may average out over copies; the rest may lie in the bases that they share
MIN_DOUBT = 0.005  # of any baseline
OUTLIER = 1.7  # times its contig's depth, from which a window is itself a repeat
SAME_REPLICON = 1.3  # contigs whose depths differ by less share a baseline
REACHES = (8_000, 25_000, 80_000, np.inf)  # of the local baseline; the one that predicts best is used
LAYERED = 0.45  # of Poisson dispersion: only a sample cut from whole copies is tighter, and chance gives less of a dip
MAX_TESTED = 400  # windows are enough to tell the dispersion within a tenth
PRIOR_WINDOWS = 3  # Poisson dispersion weighs as much as this many windows
MIN_READS = 40  # in unique sequence; with fewer, a baseline is a sixth out or more


@dataclass(frozen=True)
class Baseline:
    """The read rate of a single copy at one place, with its uncertainty."""

    rate: float  # reads for each base of one copy
    dispersion: float  # variance of a count over its mean
    doubt: float  # relative standard error of the rate
    raw_rate: float  # with no correction for GC
    freedom: int  # the windows that the dispersion rests on

    def log_likelihood(self, reads: int, lengths: Floats) -> Floats:
        """The log-likelihood of each candidate length of a stretch that holds `reads` reads.

        The tails are Student's t, since the dispersion is itself fitted.
        """
        mean = self.rate * lengths
        deviance = 2 * (reads * np.log(max(reads, 1) / mean) + mean - reads) / (self.dispersion + reads * self.doubt**2)
        return -(self.freedom + 1) / 2 * np.log1p(deviance / self.freedom)


def _binned_gc_terms(calls: Calls, span: int) -> Floats:
    """The GC terms of the `span` bases around each bin of a contig."""
    middle = np.arange(0, len(calls), GC_BIN) + GC_BIN // 2
    return gc_terms(calls, np.clip(middle - span // 2, 0, len(calls) - 1), np.minimum(middle + span // 2, len(calls)))


def unique_stretches(placement: ReadPlacement, number: int, fragment: int) -> list[tuple[int, int, int]]:
    """(contig, start, stop) of each stretch of a draft that is clear of its repeats and its ends."""
    draft = placement.drafts[number]
    # Depth falls off towards an end.
    at, margin = (0, 0) if draft.circular else (max(fragment, tail) for tail in draft.tails)
    at = max([at, *(r.stop - len(draft) for r in draft.repeats)])  # a repeat may run over a circle's origin
    stretches, end = [], len(draft) - margin
    for start, stop in [*sorted((r.start, r.stop) for r in draft.repeats), (end, len(draft))]:
        if min(start, end) - at >= MIN_WINDOW:
            stretches.append((number, at, min(start, end)))
        at = max(at, stop)
    return stretches


class DepthModel:
    """Read counts in windows of unique sequence, from which `baseline` predicts one copy's reads anywhere."""

    def __init__(self, placement: ReadPlacement, profile: SampleProfile) -> None:
        self.read_length, self.poisson, self.even = profile.read_length, 1.0, profile.even
        self._shared_variance = max(profile.local_spread**2 - INDEPENDENT**2, 0)
        inserts = [library.insert_size for library in placement.inserts.libraries if library.insert_size < WINDOW]
        fragment = int(max([self.read_length, *inserts]))
        found = placement.alignments
        middles = (found.start.astype(np.int64) + found.stop) // 2
        self.middles = [np.sort(middles[placement.rows(i)] % len(d)) for i, d in enumerate(placement.drafts)]
        self._terms = [_binned_gc_terms(draft.calls, fragment + 2 * GC_MARGIN) for draft in placement.drafts]
        self._curve, self._curve_doubt = np.zeros(2), np.zeros((2, 2))
        stretches = [s for i in range(len(placement.drafts)) for s in unique_stretches(placement, i, fragment)]
        size = min(max(sum(b - a for _, a, b in stretches) // ENOUGH_WINDOWS, WINDOW_FRAGMENTS * fragment), WINDOW)
        if placement.inserts.libraries:  # the two reads of a pair come together, unless a window's edge parts them
            self.poisson = 2 - max(fragment - self.read_length, 0) / size
        windows = [
            (contig, *window)
            for contig, a, b in stretches
            for window in itertools.pairwise(np.linspace(a, b, max(round((b - a) / size), 1) + 1).astype(int).tolist())
        ]
        self.contig, self.start, self.stop = np.array(windows, np.int64).reshape(-1, 3).T
        self.count = np.array([self.reads(*window) for window in windows], float)
        self.reach, self.dispersion = np.inf, self.poisson
        self.exposure = (self.stop - self.start).astype(float)
        self.gc = np.array([self._bins(*window).mean(axis=0) for window in windows]).reshape(-1, 2)
        if len(windows) > 1:
            self._fit_gc(windows)
            self._fit_dispersion()
        self.freedom = min(len(self.count), MAX_TESTED) + PRIOR_WINDOWS

    def reads(self, contig: int, start: int, stop: int) -> int:
        """The number of reads whose middles lie in a stretch."""
        first, last = np.searchsorted(self.middles[contig], (start, stop))
        return int(last - first)

    def _bins(self, contig: int, start: int, stop: int) -> Floats:
        return self._terms[contig][start // GC_BIN : (stop - 1) // GC_BIN + 1]

    def _keep(self, kept: np.ndarray) -> None:
        for name in ("contig", "start", "stop", "count", "exposure", "gc"):
            setattr(self, name, getattr(self, name)[kept])

    def _fit_gc(self, windows: list[tuple[int, int, int]]) -> None:
        """Fit the GC curve, correct each window by it, and drop the windows deep enough to be repeats."""
        beside = np.diff(self.contig) == 0
        self._curve, self._curve_doubt = fit_gc_curve(self.gc, self.count, self.exposure, beside, self.poisson)
        self.exposure *= np.array([self._correction(*window) for window in windows])
        contigs, rates = weighted_medians(self.count / self.exposure, self.exposure, self.contig)
        expected = np.maximum(rates, 1e-9)[np.searchsorted(contigs, self.contig)] * self.exposure
        self._keep(self.count < OUTLIER * expected + 3 * np.sqrt(expected))

    def _correction(self, contig: int, start: int, stop: int) -> float:
        """The factor by which GC content changes the depth of a stretch."""
        return float(np.exp(self._bins(contig, start, stop) @ self._curve).mean())

    def _near(self, contig: int, start: int, stop: int, reach: float) -> np.ndarray:
        """A mask of the windows within `reach` of a stretch. With no limit, contigs of like depth count too."""
        own = self.contig == contig
        if reach < np.inf or not own.any():
            return own & (self.stop > start - reach) & (self.start < stop + reach)
        rate = self.count[own].sum() / self.exposure[own].sum()
        rates = (np.bincount(self.contig, self.count) / np.maximum(np.bincount(self.contig, self.exposure), 1e-9))[
            self.contig
        ]
        return (rates < rate * SAME_REPLICON) & (rate < rates * SAME_REPLICON) | own

    def _fit_dispersion(self) -> None:
        """Predict windows from the others around them, at each reach, and keep the reach that errs least."""
        tested = np.unique(np.linspace(0, len(self.count) - 1, MAX_TESTED).astype(int)).tolist()
        best = np.inf
        for reach in REACHES[::-1]:
            errors, scaled = [], []
            for i in tested:
                near = self._near(self.contig[i], self.start[i], self.stop[i], reach)
                near[i] = False
                if (others := self.count[near].sum()) > 0:
                    mean = others / self.exposure[near].sum() * self.exposure[i]
                    errors.append((self.count[i] - mean) ** 2 / mean)
                    scaled.append(errors[-1] / (1 + mean / others))
            if errors and np.mean(errors) < best:
                best, self.reach = float(np.mean(errors)), reach
                fitted = (sum(scaled) + PRIOR_WINDOWS * self.poisson) / (len(scaled) + PRIOR_WINDOWS)
                self.dispersion = fitted if fitted < LAYERED * self.poisson else max(fitted, self.poisson)

    def baseline(self, contig: int, start: int, stop: int) -> Baseline | None:
        """The single-copy baseline for a stretch; None if depth is uneven or too little unique sequence is near."""
        for reach in (self.reach, np.inf) if self.even else ():
            near = self._near(contig, start, stop, reach)
            if (reads := self.count[near].sum()) >= MIN_READS:
                exposure, bases = self.exposure[near].sum(), (self.stop - self.start)[near].sum()
                correction = self._correction(contig, start, stop)
                bent = GC_DOUBT * np.log(correction * bases / exposure)
                gc = self._bins(contig, start, stop).mean(axis=0) - self.gc[near].mean(axis=0)
                variance = self.dispersion / reads + bent**2 + gc @ self._curve_doubt @ gc + self._shared_variance
                doubt = np.sqrt(variance + MIN_DOUBT**2)
                return Baseline(
                    reads / exposure * correction, self.dispersion, float(doubt), reads / bases, self.freedom
                )
        return None
