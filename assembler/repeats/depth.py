"""How many reads one copy of a stretch should have: a local baseline, corrected for GC, with fitted dispersion."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from assembler.restoration.laying import Laid
from assembler.sequences import Calls, Floats
from assembler.tuples.spectrum import typical_length, weighted_median

WINDOW = 2000  # bases; longer than an insert, so that neighbouring windows share few fragments
SHORTEST_WINDOW = 100
GC_BIN = 100  # bases that share one GC correction
GC_MARGIN = 150  # bases beyond a fragment whose GC still bears on it
GC_PRIOR = 30.0  # pulls the GC curve flat, so that a small genome's noise does not bend it
GC_DOUBT = 0.12  # of the correction itself, for a curve too simple for the truth
LEAST_DOUBT = 0.005  # of any baseline
OUTLIER = 1.7  # times its contig's depth, from which a window is itself a repeat
SAME_REPLICON = 1.3  # contigs whose depths differ by less share a baseline
REACHES = (8_000, 25_000, 80_000, np.inf)  # of the local baseline; the one that predicts best is used
MOST_TESTED = 400  # windows are enough to tell the dispersion within a tenth
PRIOR_WINDOWS = 3  # Poisson dispersion weighs as much as this many windows
FEWEST_READS = 40  # in unique sequence; with fewer, a baseline is a sixth out or more


@dataclass(frozen=True)
class Baseline:
    rate: float  # reads for each base of one copy
    dispersion: float  # variance of a count over its mean
    doubt: float  # relative standard error of the rate
    raw_rate: float  # with no correction for GC

    def log_likelihood(self, reads: int, lengths: Floats) -> Floats:
        """Of each length of a stretch that holds so many reads."""
        mean = self.rate * lengths
        return (reads * np.log(mean) - mean) / (self.dispersion + reads * self.doubt**2)


def _gc_terms(calls: Calls, span: int) -> Floats:
    """For each bin, the share of G and C around it, and its square."""
    total = np.append(0, np.cumsum((calls ^ calls >> 1) & 1, dtype=np.int64))
    middle = np.arange(0, len(calls), GC_BIN) + GC_BIN // 2
    low, high = np.clip(middle - span // 2, 0, len(calls) - 1), np.minimum(middle + span // 2, len(calls))
    gc = ((total[high] - total[low]) / (high - low) - 0.5) * 10
    return np.column_stack([gc, gc**2])


class DepthModel:
    def __init__(self, laid: Laid) -> None:
        self.read_length = typical_length(laid.reads.sequences.lengths)
        self.poisson = 2.0 if laid.inserts.libraries else 1.0  # the two reads of a pair come together
        fragment = int(
            max(
                [
                    self.read_length,
                    *(library.insert_size for library in laid.inserts.libraries if library.insert_size < WINDOW),
                ]
            )
        )
        found = laid.alignments
        middles = (found.start.astype(np.int64) + found.stop) // 2
        self.middles = [np.sort(middles[laid.rows(i)] % len(d)) for i, d in enumerate(laid.drafts)]
        self._terms = [_gc_terms(draft.calls, fragment + 2 * GC_MARGIN) for draft in laid.drafts]
        self._curve = np.zeros(2)
        windows = [w for i in range(len(laid.drafts)) for w in self._unique_windows(laid, i, fragment)]
        self.contig, self.start, self.stop = np.array(windows, np.int64).reshape(-1, 3).T
        self.count = np.array([self.reads(*window) for window in windows], float)
        self.reach, self.dispersion = np.inf, self.poisson
        self.exposure = (self.stop - self.start).astype(float)
        if len(windows) > 1:
            self._fit_gc(windows)
            self._fit_dispersion()

    @staticmethod
    def _unique_windows(laid: Laid, number: int, fragment: int) -> list[tuple[int, int, int]]:
        draft = laid.drafts[number]
        margin = 0 if draft.circular else fragment  # depth falls off towards an end
        windows, at = [], margin
        for start, stop in [*sorted((r.start, r.stop) for r in draft.repeats), (len(draft) - margin, len(draft))]:
            size = min(start, len(draft) - margin) - at
            if size >= SHORTEST_WINDOW:
                edges = np.linspace(at, at + size, max(round(size / WINDOW), 1) + 1).astype(int).tolist()
                windows += [(number, a, b) for a, b in itertools.pairwise(edges)]
            at = max(at, stop)
        return windows

    def reads(self, contig: int, start: int, stop: int) -> int:
        """The reads whose middles lie in a stretch."""
        first, last = np.searchsorted(self.middles[contig], (start, stop))
        return int(last - first)

    def _bins(self, contig: int, start: int, stop: int) -> Floats:
        return self._terms[contig][start // GC_BIN : (stop - 1) // GC_BIN + 1]

    def _contig_rates(self) -> Floats:
        """For each window, its contig's median reads a base."""
        rates = np.zeros(len(self.count))
        for own in np.split(np.arange(len(rates)), np.flatnonzero(np.diff(self.contig)) + 1):
            rates[own] = weighted_median(self.count[own] / self.exposure[own], self.exposure[own])
        return np.maximum(rates, 1e-9)

    def _keep(self, kept: np.ndarray) -> None:
        for name in ("contig", "start", "stop", "count", "exposure"):
            setattr(self, name, getattr(self, name)[kept])

    def _fit_gc(self, windows: list[tuple[int, int, int]]) -> None:
        """Regress log depth on GC. Differences between neighbouring windows leave out slow drifts and replicons."""
        terms = np.array([self._bins(*window).mean(axis=0) for window in windows])
        level = np.log((self.count + 0.5) / self.exposure)
        pairs = np.flatnonzero((np.diff(self.contig) == 0) & (np.abs(np.diff(level)) < 1))
        weights = 1 / (1 / (self.count[pairs] + 0.5) + 1 / (self.count[pairs + 1] + 0.5))
        x, y = np.diff(terms, axis=0)[pairs], np.diff(level)[pairs]
        curve = np.linalg.solve((x.T * weights) @ x + GC_PRIOR * np.eye(2), (x.T * weights) @ y)
        # Keep the curve only where it explains clearly more than two free numbers would by chance.
        before, after = (weights * y**2).sum(), (weights * (y - x @ curve) ** 2).sum()
        if (before - after) * len(pairs) > 12 * after:
            self._curve = curve
            self.exposure *= np.array([self._correction(*window) for window in windows])
        expected = self._contig_rates() * self.exposure
        self._keep(self.count < OUTLIER * expected + 3 * np.sqrt(expected))

    def _correction(self, contig: int, start: int, stop: int) -> float:
        return float(np.exp(self._bins(contig, start, stop) @ self._curve).mean())

    def _near(self, contig: int, start: int, stop: int, reach: float) -> np.ndarray:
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
        tested = np.unique(np.linspace(0, len(self.count) - 1, MOST_TESTED).astype(int)).tolist()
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
                self.dispersion = fitted * (1 + 2 / (len(scaled) + PRIOR_WINDOWS))  # it is an estimate itself

    def baseline(self, contig: int, start: int, stop: int) -> Baseline | None:
        """For a stretch of a contig; None if too little unique sequence lies around it."""
        for reach in (self.reach, np.inf):
            near = self._near(contig, start, stop, reach)
            if (reads := self.count[near].sum()) >= FEWEST_READS:
                exposure, bases = self.exposure[near].sum(), (self.stop - self.start)[near].sum()
                correction = self._correction(contig, start, stop)
                bent = GC_DOUBT * np.log(correction * bases / exposure)
                doubt = np.sqrt(self.dispersion / reads + bent**2 + LEAST_DOUBT**2)
                return Baseline(reads / exposure * correction, self.dispersion, float(doubt), reads / bases)
        return None
