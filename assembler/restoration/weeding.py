"""Drops the drafts that are no contigs: single reads, specks, and poorer twins of other drafts."""

from __future__ import annotations

import numpy as np

from assembler.align.mapping import Mapper
from assembler.dataset import Estimates
from assembler.graph.cleaning import DEEP_SAMPLE, MINOR
from assembler.restoration.laying import Laid
from assembler.sequences import Flags, Sequences
from assembler.tuples.spectrum import typical_length, weighted_median

FEWEST_READS = 2  # one read is no assembly
SPECK_DEPTH = 0.1  # of the usual depth, for a draft no longer than
SPECK_READS = 4  # this many reads end to end: errors, or stray DNA
TWIN_DEPTH = 0.6  # of the usual depth: a shallower draft that lies within another is not a copy of its own
WHOLE_DEPTH = 15  # from this depth up, DNA assembles well enough to be worth keeping, whatever it is
MANY = 5
TWIN_SHARE = 0.8  # of a draft that must align


def background(laid: Laid) -> Flags:
    """The scraps of other DNA beside a deep sample: many thin, linear drafts. A few may be true, thin replicons."""
    depths = np.array(laid.depths())
    main = weighted_median(depths, laid.lengths) if laid.drafts else 0
    thin = (depths < min(MINOR * main, WHOLE_DEPTH)) & np.array([not draft.circular for draft in laid.drafts], bool)
    return thin & (main >= DEEP_SAMPLE) & (thin.sum() >= MANY)


def weeds(laid: Laid, estimates: Estimates, threads: int) -> Flags:
    if not laid.drafts:
        return np.zeros(0, bool)
    depths, lengths = np.array(laid.depths()), laid.lengths
    usual = weighted_median(depths, lengths * depths)
    short = (lengths <= SPECK_READS * typical_length(laid.reads.sequences.lengths)) & (lengths < lengths.max())
    found = (np.diff(laid.offsets) < FEWEST_READS) | (short & (depths < SPECK_DEPTH * min(usual, estimates.coverage)))
    marked = np.array([bool(draft.repeats) for draft in laid.drafts])
    suspects = np.flatnonzero(short & ~found & ~marked & (depths < TWIN_DEPTH * min(usual, estimates.coverage)))
    if len(suspects):
        others = [d for i, d in enumerate(laid.drafts) if not found[i] and i not in suspects]
        queries = Sequences.of(laid.drafts[i].calls for i in suspects)
        difference = 2 * estimates.error_rate + 0.02
        twins = Mapper(Sequences.of(d.calls for d in others), [d.circular for d in others], queries, difference).place(
            threads
        )
        whole = twins.fragment_stop - twins.fragment_start >= TWIN_SHARE * queries.lengths[twins.fragment >> 1]
        found[suspects[twins.fragment[whole] >> 1]] = True
    return found
