"""What the calibrations of tandem arrays share: drawing arrays to plant, scoring their calls, and the table."""

from dataclasses import dataclass

import edlib
import numpy as np
from common import print_table
from in_memory import assemble_simulated

from assembler.model.options.simulate import Plant
from assembler.model.sequences import spell

UNITS = ((30, 100), (100, 300), (300, 1000), (1000, 5000))
COPIES = ((2, 4), (4, 8), (8, 17))
MAX_ARRAY = 25_000  # bases; half of lambda, so that unique sequence is left for a baseline
FLANK = 150  # bases; enough to be found at one place only
CHANCE = 8  # bases by which a flank may happen to go on like the unit


@dataclass(frozen=True)
class Outcome:
    plant: Plant
    interval: tuple[float, float] | None
    probability: float | None
    evidence: str | None
    error: int | None  # in the length between the flanks; None if no contig has both

    @property
    def held(self):
        """With no call on record, only an array that was written right counts."""
        if self.interval is None:
            return self.error is not None and not self.wrong
        slack = CHANCE / self.plant.unit + 0.01
        return self.interval[0] - slack <= self.plant.copies <= self.interval[1] + slack

    @property
    def wrong(self):
        return self.error is not None and abs(self.error) > self.plant.unit / 4


def draw_plant(units, rng):
    unit = int(np.exp(rng.uniform(*np.log(units))))
    whole = min(int(rng.integers(*COPIES[rng.integers(len(COPIES))])), MAX_ARRAY // unit)
    return Plant("tandem", unit, whole + rng.choice([0, 0, 0.3, 0.6]).item(), rng.choice([0, 0.005]).item())


def length_error(assembly, truth, start, stop):
    for vertex in range(2 * len(assembly.contigs)):
        text = spell(assembly.sequences.oriented(vertex))
        left, right = (
            edlib.align(flank, text, "HW", "locations", FLANK // 15)["locations"]
            for flank in (truth[start - FLANK : start], truth[stop : stop + FLANK])
        )
        if left and right:
            return right[0][0] - left[0][1] - 1 - (stop - start)
    return None


def score(sample):
    """Assemble a sample, and give the outcome of each planted array."""
    assembly, outcomes = assemble_simulated(sample), []
    for planted in sample.planted:
        unit, (start, stop, _) = planted.plant.unit, planted.spans[0]
        calls = [r for r in assembly.repeats if r.kind == "tandem" and abs(r.unit_length - unit) <= unit // 100]
        called = [((r.copies_low, r.copies_high), r.probability, r.evidence) for r in calls] or [(None,) * 3]
        outcomes.append(Outcome(planted.plant, *called[0], length_error(assembly, sample.text(), start, stop)))
    return outcomes


def by_size(outcomes):
    """The outcomes in classes of unit length, and again in classes of copy number."""
    return {
        f"{field} {low:,} to {high - 1:,}": [o for o in outcomes if low <= getattr(o.plant, field) < high]
        for field, limits in (("unit", UNITS), ("copies", COPIES))
        for low, high in limits
    }


def print_outcomes(groups):
    """A row for each named list of outcomes."""

    def row(name, outcomes):
        written = [o for o in outcomes if o.error is not None]
        wrong, predicted = sum(o.wrong for o in written), sum(1 - (o.probability or 1) for o in written)
        held = f"{np.mean([o.held for o in outcomes]):.1%}"
        return [name, len(outcomes), len(written), wrong, float(predicted), held]

    header = ["arrays", "planted", "written through", "at a wrong length", "predicted wrong", "95% interval holds"]
    print_table(header, [row(name, outcomes) for name, outcomes in groups.items() if outcomes])


def print_misses(name, samples):
    """Each array that was written wrong or lies outside its interval, after the number of its sample."""
    for number, outcomes in enumerate(samples):
        for outcome in outcomes:
            if outcome.wrong or not outcome.held:
                print(name, number, outcome)
