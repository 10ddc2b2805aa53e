"""Bridges through tandem arrays. The number of turns is provisional: `finishing.arrays` makes the final count."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from assembler.align.pairwise import edit_distance
from assembler.graph.bubbles import paths_from
from assembler.model.bridge import LENGTH_SLACK, Bridge
from assembler.traversal.bridges.ends import AnchorEnds
from assembler.traversal.loops import Loop, tandem_loop
from assembler.traversal.resolution import ResolutionGraph
from assembler.traversal.tangles import State, Steps, Tangle, explore, has_loop


def _path_through_inner_loop(resolution: ResolutionGraph, vertex: int, long_segments: set[int]) -> list[int] | None:
    """The path from one long segment through a loop to the next long segment, which it includes.

    None unless the path repeats a vertex and the walks in both directions agree.
    """
    graph = resolution.graph
    goals = {first for first, opened in resolution.opened_by.items() if opened >> 1 in long_segments}
    depth = graph.depth[vertex >> 1] / resolution.bias[vertex >> 1]
    walk = resolution.walk_fine_to(goals, vertex, depth)
    if walk.arrived is None or not walk.path:
        return None
    goal = resolution.opened_by[walk.arrived]
    back, length = resolution.walk_fine_to(goals, goal ^ 1, depth), resolution.bases_between(walk.path)
    if (
        back.arrived != resolution.unfold([vertex ^ 1])[0]
        or abs(resolution.bases_between(back.path) - length) > LENGTH_SLACK
    ):
        return None
    # The walk may have taken arms that the folded graph lacks, so take the most similar folded path.
    text = resolution.fine.spell(walk.path)
    paths = filter(None, paths_from(graph, vertex, set(), length + graph.tuple_size - 1, 0, goal))
    path = min(paths, key=lambda path: edit_distance(text, graph.spell(path)), default=[])
    return [*path, goal] if len(set(path)) < len(path) else None


def _unrolled(resolution: ResolutionGraph, steps: Steps, start: State) -> Steps:
    """The steps, with each loop inside the unit unrolled where the fragments of all copies agree on its turns."""
    long_segments = {
        s[0] >> 1 for s in steps if len(s) == 1 and resolution.graph.span[s[0]] >= resolution.fragment_length
    }
    unrolled: Steps = {}
    pending = [start]
    for state in pending:
        if state in unrolled or state not in steps:
            continue
        is_long = state != start and len(state) == 1 and state[0] >> 1 in long_segments
        if is_long and (path := _path_through_inner_loop(resolution, state[0], long_segments)) and (path[-1],) in steps:
            states = [*((*state, *path[:i]) for i in range(len(path))), (path[-1],)]
            unrolled.update((own, [following]) for own, following in pairwise(states))
            pending.append(states[-1])
        else:
            unrolled[state] = steps[state]
            pending += steps[state]
    return unrolled


def _is_whole(ends: AnchorEnds, loop: Loop, tangle: Tangle) -> bool:
    """Whether the loop is the whole unit: no deep segment that the tangle missed leaves it and returns to it."""
    around, successors = set(loop.around), ends.graph.successors
    beside = {v for own in around for v in successors[own] if successors[v] and successors[v].keys() <= around}
    copies = ends.resolution.amounts.ratio[max(around, key=ends.graph.span.__getitem__) >> 1]
    return not ends.any_uncrossed({v >> 1 for v in beside - {state[-1] for state in tangle.steps}}, copies / 2)


def _array_bridge(ends: AnchorEnds, end: int, goal: int | None, loop: Loop) -> Bridge:
    """The bridge through a loop, with as many turns as the depth of its longest segment suggests."""
    span, ratio = ends.graph.span, ends.resolution.amounts.ratio
    period, longest = sum(span[v] for v in loop.around), max(loop.around, key=span.__getitem__)
    turns = round((ratio[longest >> 1] - (loop.before + loop.after).count(longest)) / loop.around.count(longest))
    # The draft must be longer than a read, or reads from inside the array would not fit.
    turns = max(turns, math.ceil(ends.profile.read_length / period) + (goal is None))
    bridge = ends.bridge_along("array", end, goal, loop.before + loop.around * turns + loop.after)
    return replace(bridge, loop=(sum(span[v] for v in loop.before), period))


def propose(ends: AnchorEnds) -> list[Bridge]:
    """A bridge through each tandem array that lies between two anchors, or that ends the molecule."""
    graph, found = ends.graph, []
    for end, goal, tangle in ends.enclosed:  # a loop that other chains pass too may be theirs
        if has_loop(steps := tangle.towards(goal)):
            loop = tandem_loop(graph, steps, tangle.start, goal)
            loop = loop or tandem_loop(graph, _unrolled(ends.resolution, steps, tangle.start), tangle.start, goal)
            found += [_array_bridge(ends, end, goal, loop)] if loop and _is_whole(ends, loop, tangle) else []
    # An array that ends the molecule: nothing leaves it, and nothing else enters.
    for end, tangle in ends.without_dead_ends.items():
        if not tangle.exits and (loop := tandem_loop(graph, tangle.steps, tangle.start, None)):
            back = explore(ends.resolution.contexts, loop.around[-1] ^ 1, {end, end ^ 1}.__contains__)
            found += [_array_bridge(ends, end, None, loop)] if back and not back.dead_ends else []
    return found
