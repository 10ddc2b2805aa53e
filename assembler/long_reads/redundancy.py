"""Finds the drafts that say nothing new: a circle spelled twice round, or sequence that a better draft holds."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from assembler.align.chaining import MAX_SLACK, ChainRules, Matches, find_matches
from assembler.finishing.spurious import held_by_others
from assembler.graph.bubbles import MAX_COPY_DIVERGENCE
from assembler.long_reads.spanning import MIN_CORE
from assembler.model.draft import Draft
from assembler.model.sequences import Int64s, Sequences
from assembler.model.statistics import depth_of

NEW_SHARE = 0.2  # of a short draft, and
NEW_BASES = 4  # slacks of a long one, that must be its own
LENGTH_NOISE = 0.2  # of the rate of difference: how far indels take the lengths of two spellings apart


def matches_between(drafts: list[Draft], rules: ChainRules, min_length: int, threads: int) -> Matches:
    return find_matches(Sequences.of(draft.calls for draft in drafts), rules, min_length, threads)


def single_turns(drafts: list[Draft], rules: ChainRules, threads: int) -> list[Draft]:
    """The drafts, with each circle that repeats itself all the way round, as a dimer does, cut to one turn."""
    found, drafts = matches_between(drafts, rules, 2 * rules.slack, threads), list(drafts)
    period, length = found.other_start - found.start, np.array([len(draft) for draft in drafts], int)[found.own]
    whole = (found.other == 2 * found.own) & (period > 0) & (found.other_stop - found.start >= length - 2 * rules.slack)
    turns = length / np.maximum(period, 1)
    whole &= (turns > 1.5) & (np.abs(turns - turns.round()) < rules.drift * turns)
    for i in np.flatnonzero(whole)[np.argsort(-period[whole], kind="stable")].tolist():
        draft, stop = drafts[found.own[i]], found.other_start[i]
        if draft.circular and stop <= len(draft):
            drafts[found.own[i]] = replace(draft, calls=draft.calls[found.start[i] : stop], marks=())
    return drafts


def uncovered(own: Matches, length: int) -> int:
    """The bases of a sequence that none of its matches holds."""
    return int(np.count_nonzero(depth_of(own.start, own.stop, length) == 0))


def _longest_stretch(places: Int64s, draft: Draft, max_gap: int) -> int:
    """The most of these ascending places on a draft that follow one another with no longer gap."""
    sizes = np.diff([0, *np.flatnonzero(np.diff(places) > max_gap) + 1, len(places)])
    if draft.circular and len(sizes) > 1 and places[0] + len(draft) - places[-1] <= max_gap:
        sizes[0] += sizes[-1]
    return int(sizes.max())


def _holds_circle(other: Draft, own: Matches, length: int, rules: ChainRules) -> bool:
    """Whether a draft is the same circle, or has it as the unit of an array. `own` are the matches with one strand."""
    allowed = NEW_BASES * rules.slack
    if uncovered(own, length) > allowed:
        return False
    if other.circular and abs(length - len(other)) <= rules.shift + LENGTH_NOISE * rules.drift * length:
        return True
    held = np.flatnonzero(depth_of(own.other_start, own.other_stop, len(other)))
    repeated = depth_of(own.start, own.stop, length) > 1
    # Copies elsewhere of a transposon in the circle are no further turn of it.
    turns_on = _longest_stretch(held, other, allowed) > length + allowed
    return bool(turns_on and repeated.sum() > allowed and len(other) - len(held) > length / 2)


def distinct(drafts: list[Draft], rules: ChainRules, threads: int, suspects: set[int] | None = None) -> list[Draft]:
    """The drafts but those, among `suspects` if given, that add nothing to the circles and to the drafts before them.

    A circle is new if no one draft holds it, since two clones may differ only by a deletion.
    """
    found, kept = matches_between(drafts, rules, rules.slack, threads), np.zeros(len(drafts), bool)
    edges = np.searchsorted(found.own, np.arange(len(drafts) + 1))
    kept[[i for i in range(len(drafts)) if suspects is not None and i not in suspects]] = True
    for i in sorted(np.flatnonzero(~kept).tolist(), key=lambda i: not drafts[i].circular):
        own, length = found.take(np.arange(edges[i], edges[i + 1])), len(drafts[i])
        if drafts[i].circular:
            earlier = (
                v for v in np.unique(own.other).tolist() if kept[v >> 1] or (v >> 1 < i and not drafts[v >> 1].circular)
            )
            kept[i] = not any(_holds_circle(drafts[v >> 1], own.take(own.other == v), length, rules) for v in earlier)
        else:
            kept[i] = uncovered(own.take(kept[own.other >> 1]), length) > min(
                NEW_SHARE * length, NEW_BASES * rules.slack
            )
    return list(compress(drafts, kept))


def without_repeat_scraps(drafts: list[Draft], difference: float, threads: int) -> list[Draft]:
    """The drafts but those, too short to chain or all repeat, that lie in another: a bridged repeat's pieces."""
    scrap = np.array([not d.circular and len(d) <= max(MAX_SLACK, sum(d.tails) + MIN_CORE) for d in drafts], bool)
    return list(compress(drafts, ~held_by_others(drafts, scrap, MAX_COPY_DIVERGENCE + difference, threads)))
