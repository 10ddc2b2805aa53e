"""Estimates coverage, error rate and genome size from the k-mer spectrum, and chooses k and the solid threshold.

Tuples are k-mers, and a multiplicity is a k-mer's count. A solid k-mer is one seen often enough to be trusted.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from assembler.model.dataset import Estimates
from assembler.model.options.load import MAX_TUPLE_SIZE, MIN_TUPLE_SIZE, TupleOptions
from assembler.model.profile import MIN_INTACT, NOISY_READ
from assembler.model.sequences import Int64s
from assembler.model.statistics import weighted_median

DEEP = 12  # from this multiplicity up, true tuples stand clear of errors
MAX_ERROR_RATE = 0.2  # beyond this, reads share too few tuples to tell errors from low coverage
UNIQUE_MARGIN = 8  # bases beyond log4(target length) that make a chance repeat of a tuple rare
DEPTH_KEPT = 0.6  # a low-coverage set may lose this much tuple depth to a longer tuple, and no more
SOLID_SHARE = 12  # errors reach about a twelfth of the true multiplicity
LONG_SOLID_SHARE = 6  # and those of long reads, in runs of one base, twice as much
LONG_INTACT = 0.3  # the share of a long read's tuples that should hold no error, where the size is free to choose
LONG_READ = 300  # bases; the longest tuple takes only a tenth of the depth of such reads
SINGLETON_DEFICIT = 2  # with this many times fewer singletons than Poisson predicts, reads are not randomly placed
ERROR_FREE = 2e-4  # below this rate, a tuple seen once is more often true than not at low coverage


@dataclass(frozen=True)
class SpectrumFit:
    """What a spectrum says about the true (error-free) k-mers."""

    tuple_depth: float  # the multiplicity of a true tuple
    true_share: float  # of all occurrences
    distinct: float  # true tuples, seen or not


def fit_spectrum(spectrum: Int64s) -> SpectrumFit:
    """Separate true k-mers from errors: at the valley if coverage is high, and by a Poisson fit if it is low."""
    times = np.arange(len(spectrum))
    occurrences = spectrum * times
    if not spectrum[2:].any():
        return SpectrumFit(1.0, 1.0, float(spectrum.sum()))
    typical = int(weighted_median(times[2:], occurrences[2:]))
    if typical >= DEEP:
        falling = np.diff(spectrum[1 : typical // 2 + 1]) < 0
        valley = typical // 4 if falling.all() else 1 + int(np.argmin(falling))
        valley = max(valley, 2)
        depth = weighted_median(times[valley:], spectrum[valley:])
        return SpectrumFit(depth, occurrences[valley:].sum() / occurrences.sum(), float(spectrum[valley:].sum()))

    # Low coverage: fit a Poisson curve to the non-repeat tuples seen twice or more, to estimate the true singletons.
    top = 3 * typical + 1
    mean = occurrences[2:top].sum() / spectrum[2:top].sum()
    depths = np.linspace(0.3, 2 * DEEP, 1000)
    several = 1 - np.exp(-depths) * (1 + depths)
    depth = float(np.interp(mean, depths * (1 - np.exp(-depths)) / several, depths))
    distinct = spectrum[2:].sum() / float(np.interp(depth, depths, several))
    singletons = distinct * depth * math.exp(-depth)
    if (
        singletons > SINGLETON_DEFICIT * spectrum[1] and mean < 3
    ):  # a few reads of one amplicon, which chance did not place
        return SpectrumFit(occurrences.sum() / spectrum.sum(), 1.0, float(spectrum.sum()))
    false = max(spectrum[1] - singletons, 0)
    return SpectrumFit(depth, 1 - false / occurrences.sum(), distinct)


def typical_length(lengths: Int64s) -> int:
    """The N50 of the read lengths."""
    counts = np.bincount(lengths, minlength=2)
    return max(int(weighted_median(np.arange(len(counts)), counts * np.arange(len(counts)))), 1)


def probe_size(bases: int, read_length: int) -> int:
    """The k for the first estimate: unique in any genome that the reads could cover, yet seldom hit by an error."""
    return max(min(math.ceil(math.log(bases + 1, 4)) + 5, read_length * 2 // 3, MAX_TUPLE_SIZE) | 1, MIN_TUPLE_SIZE)


def tuple_depth(coverage: float, error_rate: float, size: int, read_length: int) -> float:
    """The expected count of a true k-mer at this base coverage."""
    return coverage * max(read_length - size + 1, 1) / read_length * (1 - error_rate) ** size


def _short_read_size(sizes: range, depth_at: Callable[[int], float], error_rate: float, read_length: int) -> int:
    """The longest of the sizes that keeps enough of the depth."""
    enough = min(DEEP, max(DEPTH_KEPT, 1 - 0.4 * depth_at(sizes.start) / DEEP) * depth_at(sizes.start))
    if error_rate * read_length >= NOISY_READ:  # the layers will restore these reads, so errors cost no depth
        enough = 0 if read_length >= LONG_READ else enough
    return max([sizes.start, *(size for size in sizes if depth_at(size) >= enough)])


def estimate(
    spectrum: Int64s,
    sampling: int,
    probe: int,
    lengths: Int64s,
    options: TupleOptions,
    long_errors: float | None = None,
) -> Estimates:
    """The estimates, from the spectrum of one in `sampling` k-mers of size `probe`. Values in `options` win.

    Long reads come with their error rate, since their errors come in bursts and the spectrum then shows too few.
    """
    fit, read_length, bases = fit_spectrum(spectrum), typical_length(lengths), int(lengths.sum())
    error_rate = options.error_rate if long_errors is None else long_errors
    if error_rate is None:
        error_rate = min(1 - fit.true_share ** (1 / probe), MAX_ERROR_RATE)
    if options.coverage:
        coverage, genome_size = options.coverage, options.genome_size or round(bases / options.coverage)
    elif options.genome_size:
        coverage, genome_size = bases / options.genome_size, options.genome_size
    else:
        coverage = fit.tuple_depth / tuple_depth(1, error_rate, probe, read_length)
        coverage = coverage if long_errors is None else fit.tuple_depth / max(fit.true_share, MIN_INTACT / 10)
        genome_size = round(fit.distinct * sampling)

    def depth_at(size: int) -> float:
        return tuple_depth(coverage, error_rate, size, read_length)

    size = options.tuple_size
    if size is None:
        unique = (math.ceil(math.log(genome_size + 1, 4)) + UNIQUE_MARGIN - 1) | 1
        shortest = max(min(unique, read_length * 2 // 3 | 1, MAX_TUPLE_SIZE), MIN_TUPLE_SIZE)
        sizes = range(shortest, min(MAX_TUPLE_SIZE, read_length * 2 // 3) + 1, 2)
        if long_errors is None:
            size = _short_read_size(sizes, depth_at, error_rate, read_length)
        else:
            size = max([shortest, *(s for s in sizes if (1 - long_errors) ** s >= LONG_INTACT)])
    solid = 1 if error_rate < ERROR_FREE and depth_at(size) < DEEP else max(2, int(depth_at(size) / SOLID_SHARE))
    if long_errors is not None:
        solid = max(3 if depth_at(size) >= DEEP else 2, int(depth_at(size) / LONG_SOLID_SHARE))
    given = tuple(name for name, value in asdict(options).items() if value is not None)
    return Estimates(
        size,
        options.min_multiplicity or solid,
        round(float(coverage), 2),
        round(float(error_rate), 5),
        genome_size,
        given,
    )
