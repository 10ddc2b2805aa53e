"""What reads and pairs say of drafts that are drawn here: an array's length, and which drafts are background."""

from statistics import NormalDist

import numpy as np
import pytest
from drawn import CLEAN, block, draft_ends

from assembler.finishing.arrays import _least_length, _mate_likelihood
from assembler.finishing.spurious import background_drafts
from assembler.model.assembly import Repeat


def array_at(start, stop, unit):
    return Repeat("r", "tandem", 0, start, stop, unit, 2, 2, 2, None, None, "none", False)


def pairs_on(draft, starts, insert=300):
    return [place for start in starts for place in ((draft, start, False), (draft, start + insert - 50, True))]


@pytest.mark.parametrize("length", [200, 260, 275])
def test_pairs_give_an_array_its_length_even_where_only_the_longer_span_it(length):
    inserts = [round(NormalDist(300, 10).inv_cdf((i + 0.5) / 40)) for i in range(40)]
    places = [place for insert in inserts for place in pairs_on(0, range(200, 400), insert)]
    placement, changes = draft_ends([block("A")], places).placement, np.arange(-30.0, 31)
    likelihood = _mate_likelihood(placement, 0, array_at(400, 400 + length, 30), changes)
    assert abs(changes[likelihood.argmax()]) <= 2


@pytest.mark.parametrize(("start", "needs_second_copy"), [(430, False), (530, False), (485, True), (585, True)])
def test_reads_from_one_unit_into_the_next_show_a_second_copy(start, needs_second_copy):
    placement = draft_ends([block("A")], [(0, start, False)] * 4).placement
    assert (_least_length(placement, 0, array_at(400, 705, 100)) > 105) == needs_second_copy


@pytest.mark.parametrize(("partner", "background"), [(None, False), (2, False), (3, True)])
def test_a_thin_draft_is_background_if_pairs_tie_it_to_the_background(partner, background):
    """Draft 0 is the sample, 1 and 2 are at 14x, and the rest at 2x."""
    places = pairs_on(0, range(5700)) + pairs_on(1, range(0, 700, 5)) + pairs_on(2, range(0, 700, 5))
    places += [place for draft in range(3, 10) for place in pairs_on(draft, range(0, 700, 35))]
    places += [] if partner is None else [(1, 850, False), (partner, 100, True)] * 8
    placement = draft_ends([block("A6000"), *map(block, "BCDEFGHIJ")], places).placement
    assert background_drafts(placement, CLEAN).tolist() == [False, background, False, *[True] * 7]
