"""Traversal amounts (copy numbers): how often the genome passes through each segment (unitig).

Each is decided from depth, on condition that the copies which enter a junction also leave it (flow conservation).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from assembler.graph.parts import MIN_COPY_RATIO, is_short
from assembler.graph.segments import Graph
from assembler.model.profile import USUAL_SPREAD, SampleProfile
from assembler.model.sequences import Floats, Int64s
from assembler.repeats.posterior import Posterior

IMBALANCE_COST = 3.0  # in log-likelihood, for each copy that enters a junction and does not leave: a gap in cover
UNUSED_LINK_COST = 2.0  # for a link that reads cross and no copy does
STEPS = 4  # counts around a segment's depth ratio whose costs are exact; beyond them the cost goes on straight


@dataclass(frozen=True)
class Amounts:
    """Each segment's best copy number, and what is needed to weigh any other."""

    ratio: Floats  # depth over that of a single copy
    noise: Floats  # the variance of that ratio, for each copy
    spread: float  # of depth along a replicon, which no length of segment averages away
    best: Int64s

    def cost(self, copies: np.ndarray, segment: int | slice = slice(None)) -> Floats:
        """Minus the log-likelihood of so many copies, up to a constant."""
        ratio = self.ratio[segment]
        looseness = self.noise[segment] + self.spread**2 * np.maximum(ratio, 1)
        return (copies - ratio * np.log(np.maximum(copies, 1e-9))) / looseness

    def posterior(self, segment: int, least: int = 1) -> Posterior:
        """The probability of each copy number of a segment. All but the best pay for unbalancing the flow."""
        counts = np.arange(least, 3 * max(int(self.ratio[segment]), self.best[segment], least) + 4)
        return Posterior.of(counts, -self.cost(counts, segment) - IMBALANCE_COST * (counts != self.best[segment]) / 2)


def _balanced(graph: Graph, amounts: Amounts) -> bool:
    """Whether the rounded depths already conserve flow at every fork, so that no solver is needed."""
    copies = amounts.best * ((amounts.ratio >= MIN_COPY_RATIO) | ~is_short(graph))  # errors that are left take none
    simple_target = graph.degree[graph.target ^ 1] == 1
    onward = np.bincount(graph.source, copies[graph.target >> 1] * simple_target, 2 * len(graph))
    forks = np.bincount(graph.source, copies[graph.target >> 1] > 0, 2 * len(graph)) > 1
    return bool((onward[forks] == np.repeat(copies, 2)[forks]).all())


class _Columns(NamedTuple):
    """Variables of a linear programme, from 0 up to their `top`. Each adds `sign` to the rows that it lists."""

    rows: Int64s
    sign: int
    cost: Floats | float
    top: Int64s | float


def _cheapest(blocks: list[_Columns], wanted: Int64s) -> Floats | None:
    """The values of the variables that bring each row to what is `wanted` at the least cost, if there are any."""
    import highspy  # most small graphs never get here

    sizes, widths = zip(*(block.rows.shape for block in blocks), strict=True)
    column = np.repeat(np.arange(sum(sizes)), np.repeat(widths, sizes))
    cells, times = np.unique(column << 32 | np.concatenate([b.rows.ravel() for b in blocks]), return_counts=True)
    model, solver = highspy.HighsLp(), highspy.Highs()
    model.num_col_, model.num_row_ = sum(sizes), len(wanted)
    model.col_cost_ = np.concatenate([np.broadcast_to(b.cost, len(b.rows)) for b in blocks])
    model.col_lower_ = np.zeros(sum(sizes))
    model.col_upper_ = np.concatenate([np.broadcast_to(b.top, len(b.rows)) for b in blocks])
    model.row_lower_ = model.row_upper_ = wanted.astype(float)
    model.a_matrix_.start_ = np.searchsorted(cells >> 32, np.arange(sum(sizes) + 1))
    model.a_matrix_.index_ = cells & 0xFFFFFFFF
    model.a_matrix_.value_ = times * np.repeat([b.sign for b in blocks], sizes)[cells >> 32]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.passModel(model)
    solver.run()
    is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(solver.getSolution().col_value) if is_solved else None


def _conserve_flow(graph: Graph, amounts: Amounts, least: Int64s) -> Int64s:
    """The likeliest copy numbers under flow conservation, from a linear programme with a row for each segment end."""
    n, ends = len(graph), 2 * len(graph)
    # A count is its floor plus or minus unit steps. The costs are convex, so the cheap steps fill first.
    floor = np.maximum(np.floor(amounts.ratio).astype(np.int64) - STEPS // 2 + 1, least)
    rises = [amounts.cost(floor + i + 1) - amounts.cost(floor + i) for i in range(STEPS)]
    fall = amounts.cost(np.maximum(floor - 1, 1)) - amounts.cost(floor)
    once = graph.source <= graph.target ^ 1
    of_segment, of_end = np.arange(ends).reshape(n, 2), np.arange(ends)[:, None]
    of_link = np.column_stack([graph.source[once], graph.target[once] ^ 1])
    blocks = [
        *(_Columns(of_segment, 1, rise, 1 if i < STEPS - 1 else np.inf) for i, rise in enumerate(rises)),
        _Columns(of_segment, -1, fall, floor - least),
        _Columns(of_link, -1, -UNUSED_LINK_COST, 1),
        _Columns(of_link, -1, 0, np.inf),
        _Columns(of_end, 1, IMBALANCE_COST, np.inf),  # at a dead end too: two copies seldom stop at one base
        _Columns(of_end, -1, IMBALANCE_COST, np.inf),
    ]
    if (solved := _cheapest(blocks, -np.repeat(floor, 2))) is None:
        return amounts.best
    steps = solved[: (STEPS + 1) * n].reshape(STEPS + 1, n)
    exact = floor + steps[:STEPS].sum(axis=0) - steps[STEPS]
    # Only a loop that turns the strand can leave a half; depth then says which way to round.
    return np.round(exact + 0.01 * np.sign(amounts.ratio - exact)).astype(np.int64)


def segment_copy_numbers(graph: Graph, single: Floats, profile: SampleProfile) -> Amounts:
    """The copy number of every segment. `single` is the depth that one copy would have at each.

    If the sample's depth is uneven, depth is ignored, and each segment gets the fewest copies that its forks need.
    """
    # Neighbouring tuples share their reads, so the evidence is the reads that touch a segment.
    noise = profile.read_tuples / (single * (graph.length + profile.read_tuples))
    least = np.maximum(graph.end_degrees.min(axis=1), 1)
    amounts = Amounts(graph.depth / single, noise, max(profile.spread, USUAL_SPREAD), least)
    trusted = replace(amounts, ratio=np.where(graph.end_degrees.any(axis=1) & profile.even, amounts.ratio, 1))
    trusted = replace(trusted, best=np.maximum(np.round(trusted.ratio).astype(np.int64), least))
    return replace(amounts, best=trusted.best if _balanced(graph, trusted) else _conserve_flow(graph, trusted, least))
