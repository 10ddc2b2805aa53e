"""Which way `asm assemble` and `asm traverse` go: by tuples as a rule, and by overlaps where errors leave none."""

from __future__ import annotations

from assembler.dataset import Dataset
from assembler.options import TraverseOptions
from assembler.overlap.options import MOST_READS, Method

# With a smaller share of its tuples free of errors, a read keeps too many even after the vote of its neighbours, and
# the walk breaks into scraps at any depth. With more, the walk does as well, and only it restores tandem repeats.
LEAST_INTACT = 1 / 6
FEWEST_READS = 20  # fewer share too few tuples for the estimate to mean anything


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
    error_rate = dataset.estimates.error_rate
    intact = (1 - error_rate) ** dataset.tuples.size
    if intact >= LEAST_INTACT or not FEWEST_READS <= len(dataset.reads) <= MOST_READS[Method.BRANCHING]:
        return False, ()
    cause = f"The reads have about {error_rate:.0%} errors, too many for tuples"
    if flags := _walk_options(dataset, options):
        return False, (f"{cause}, but were walked because of {' and '.join(flags)}. `asm layout` may do better.",)
    return True, (f"{cause}, so they were laid out by overlaps, as in `asm layout`. Tandem repeats were not counted.",)
