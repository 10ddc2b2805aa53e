"""Which long reads make the layout."""

from dataclasses import replace

import numpy as np
from engine import dna
from hypothesis import given
from long_runs import circle, long_dataset, placed, sequenced, sheared
from twins_inputs import rngs

from assembler.long_reads import selection
from assembler.long_reads.selection import choose_reads, grade_reads, take_while_new, unexplained_reads
from assembler.model.sequences import offsets_of
from assembler.traversal.profiling import first_profile

ROWS = 96


def random_runs(rng, reads):
    """The rows of each read's tuples, and the same as the kernels take them."""
    runs = [[(rng.randrange(ROWS - 30), rng.randint(1, 30)) for _ in range(rng.randrange(4))] for _ in range(reads)]
    first, length = np.array([run for own in runs for run in own], np.int32).reshape(-1, 2).T.copy()
    rows = [[row for start, size in own for row in range(start, start + size)] for own in runs]
    return rows, (offsets_of(list(map(len, runs))), first, length)


def random_counts(rng, size):
    return np.array([rng.choice([2, 3, 9, 30, 400]) for _ in range(size)], np.int32)


@given(rngs)
def test_a_true_tuple_is_solid_and_not_far_rarer_than_its_neighbours(rng):
    (rows, runs), counts, least, true = random_runs(rng, 6), random_counts(rng, ROWS), np.empty(6), np.empty(6, int)
    grade_reads(*runs, counts, 3, least, true)
    floors = [max(3, selection.ERROR_SHARE * sum(counts[own].tolist()) / max(len(own), 1)) for own in rows]
    assert least.tolist() == floors
    assert true.tolist() == [sum(counts[own] >= floor) for own, floor in zip(rows, floors, strict=True)]


@given(rngs)
def test_reads_are_taken_while_they_are_new(rng):
    (rows, runs), counts = random_runs(rng, 60), random_counts(rng, ROWS // selection.SAMPLING)
    order, least = rng.sample(range(60), 50), [rng.choice([2.0, 5.0]) for _ in rows]
    enough, seen, wanted = [rng.choice([1.0, 1.5, 3.0]) for _ in rows], [], []
    for read in order:
        sampled = [row // selection.SAMPLING for row in rows[read] if row % selection.SAMPLING == 0]
        true = [row for row in sampled if counts[row] >= least[read]]
        new = [row for row in true if seen.count(row) < enough[read]]
        crowded = [row for row in true if seen.count(row) >= selection.MAX_DEPTHS * enough[read]]
        if 2 * len(new) >= len(true) or (any(counts[new] >= 20) and 2 * len(crowded) <= len(true)):
            seen, wanted = seen + sampled, [*wanted, read]
    taken = np.zeros(60, bool)
    take_while_new(np.array(order), *runs, counts, np.array(least), 20, np.array(enough), np.zeros_like(counts), taken)
    assert np.flatnonzero(taken).tolist() == sorted(wanted)


def test_a_very_deep_plasmid_is_thinned_though_its_errors_recur():
    reads = sequenced(sheared(dna(800, 2), 1_500, (600, 800)))
    dataset = long_dataset(reads)
    assert 24 <= len(choose_reads(dataset, replace(first_profile(dataset), min_multiplicity=2))) <= 0.15 * len(reads)


def test_depth_is_counted_place_by_place():
    thin, deep = sheared(dna(9_000, 1), 15, (600, 900)), sheared(dna(3_000, 2), 200, (600, 900))
    dataset = long_dataset(sequenced(thin + deep))
    chosen = choose_reads(dataset, replace(first_profile(dataset), min_multiplicity=2))
    assert (chosen < len(thin)).sum() >= 0.9 * len(thin) and (chosen >= len(thin)).sum() <= 0.4 * len(deep)


def test_reads_of_another_clone_are_unexplained():
    backbone, insert = dna(2_000, 1), dna(900, 2)
    reads = [backbone[500:1_500], (backbone * 3)[700:5_000], backbone[1_000:] + insert, insert]
    assert unexplained_reads(placed([circle(backbone)], reads)).tolist() == [False, False, True, True]
