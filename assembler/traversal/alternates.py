"""Complete reconstructions of a replicon, where the reads allow only a few."""

from __future__ import annotations

import numpy as np

from assembler.draft import Draft
from assembler.graph.cleaning import components
from assembler.restoration.canonical import canonical
from assembler.sequences import spell
from assembler.traversal.joins import Joiner
from assembler.traversal.tangles import State, honour_amounts

MOST_ALTERNATES = 8  # for one replicon; a longer list helps nobody choose
MOST_OPEN_ENDS = 12  # beyond this there are always more orders than that


def _orders(joiner: Joiner, segments: list[int]) -> list[Draft]:
    survey, graph = joiner.survey, joiner.graph
    tips = [v for segment in segments for v in (2 * segment, 2 * segment + 1) if not graph.successors[v ^ 1]]
    anchors = [2 * segment for segment in segments if segment in joiner.unique]
    if len(tips) not in (0, 2) or not anchors or not joiner.sure_of(set(segments)):
        return []
    first = tips[0] if tips else max(anchors, key=graph.span.__getitem__)
    amounts = {segment: 1 if segment in joiner.unique else int(survey.amounts.best[segment]) for segment in segments}
    amounts[first >> 1] -= bool(tips)

    def step(state: State) -> list[tuple[list[int], State]]:
        join = joiner.joins.get(state[-1])
        if join and join.target is not None:
            return [([*survey.fold(join.path), join.target], (join.target,))]
        options = (v for v in survey.contexts.options(state) if v ^ 1 not in joiner.joins)
        return [([v], survey.contexts.after(state, v)) for v in options]

    last = tips[1] ^ 1 if tips else first
    paths = honour_amounts((first,), step, amounts, lambda state: state[-1] == last, MOST_ALTERNATES) or []
    drafts = [Draft(graph.spell([first, *path] if tips else path)) for path in paths]
    return drafts if tips else [draft.closed(len(draft) - graph.tuple_size + 1, 0) for draft in drafts]


def list_alternates(joiner: Joiner) -> tuple[tuple[str, bool], ...]:
    label, found = components(joiner.graph), dict[tuple[str, bool], None]()
    labels, counts = np.unique(label[np.array(joiner.open_ends(), np.int64) >> 1], return_counts=True)
    for component in labels[counts <= MOST_OPEN_ENDS]:
        for draft in _orders(joiner, np.flatnonzero(label == component).tolist()):
            found[spell(canonical(draft).calls), draft.circular] = None
    return tuple(found)
