"""Which way `asm assemble` and `asm traverse` go: by tuples as a rule, and by overlaps where errors leave none."""

from __future__ import annotations

import numpy as np

from assembler.dataset import Dataset
from assembler.options import TraverseOptions
from assembler.overlap.options import LEAST_INTACT, MOST_READS, Method
from assembler.overlap.thinning import tuples_held


def _too_noisy(dataset: Dataset) -> bool:
    """Very thin reads, or a background of other DNA, raise the estimate too. But then the reads that have solid
    tuples are made of them, where errors leave a few in every read."""
    tuples, estimates = dataset.tuples, dataset.estimates
    if (1 - estimates.error_rate) ** tuples.size >= LEAST_INTACT:
        return False
    held = tuples_held(tuples.runs, tuples.multiplicity >= max(estimates.min_multiplicity, 2))
    share = held / np.maximum(dataset.reads.sequences.lengths - tuples.size + 1, 1)
    return bool(held.any() and np.average(share, weights=held) < LEAST_INTACT)


def _walk_options(dataset: Dataset, options: TraverseOptions) -> list[str]:
    """The user's options that only the walk can obey."""
    given = {
        "-k": "tuple_size" in dataset.estimates.given,
        "--min-multiplicity": "min_multiplicity" in dataset.estimates.given or options.min_multiplicity is not None,
        "--copies": bool(options.copies),
        "--repeat-confidence": options.repeat_confidence != TraverseOptions.repeat_confidence,
    }
    return [flag for flag, is_given in given.items() if is_given]


def choose_route(dataset: Dataset, options: TraverseOptions) -> tuple[bool, tuple[str, ...]]:
    """Whether to go by overlaps, and what to tell the user."""
    if len(dataset.reads) > MOST_READS[Method.BRANCHING] or not _too_noisy(dataset):
        return False, ()
    cause = f"The reads have about {dataset.estimates.error_rate:.0%} errors, too many for tuples"
    if flags := _walk_options(dataset, options):
        return False, (f"{cause}, but were walked because of {' and '.join(flags)}. `asm layout` may do better.",)
    return True, (f"{cause}, so they were laid out by overlaps, as in `asm layout`. Tandem repeats were not counted.",)
