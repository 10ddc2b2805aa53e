"""From long reads to drafts that are spelled straight from them, and so have their errors."""

from __future__ import annotations

from assembler.align.chaining import ChainRules, find_matches
from assembler.finishing.splicing import splice
from assembler.long_reads import arrays
from assembler.long_reads.graph import build_read_graph
from assembler.long_reads.loops import MAX_UNIT, units_beyond
from assembler.long_reads.paths import draft_of, find_paths
from assembler.long_reads.redundancy import distinct, single_turns
from assembler.long_reads.selection import choose_reads
from assembler.long_reads.splitting import split_reads
from assembler.model.assembly import End
from assembler.model.dataset import Dataset
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.runtime.memory import release
from assembler.runtime.progress import stage
from assembler.traversal.bridges.applying import BridgeSet
from assembler.traversal.bridges.rounds import bridge_round

USUAL_OVERLAP = 500  # bases; shorter ones are many, and add nothing where reads are long
LONG_OVERLAP = 0.3  # of the usual read, within an array; shorter ones would lead off through any small repeat in it
MIN_PIECES = 2  # of a draft: one read alone may be anything


def min_overlap(profile: SampleProfile, rules: ChainRules) -> int:
    """The shortest overlap that counts. It must be more than its two ends' slack."""
    return min(max(3 * rules.slack, min(USUAL_OVERLAP, profile.read_length // 4)), profile.read_length // 2)


def draft_long_reads(
    dataset: Dataset, profile: SampleProfile, threads: int, min_pieces: int = MIN_PIECES
) -> list[Draft]:
    """The distinct drafts of the dataset's reads, the best supported first."""
    with stage("Overlapping the long reads"):
        reads = dataset.reads.sequences.take(choose_reads(dataset, profile))
        release()  # the tuples, and the reads that these were copied from
        rules = ChainRules.of(2 * profile.error_rate, len(reads.calls))
        rules = rules._replace(slack=min(rules.slack, profile.read_length // 6))
        shortest = min_overlap(profile, rules)
        pieces, matches = split_reads(reads, find_matches(reads, rules, shortest, threads), rules.slack, shortest)
    if not len(matches):
        return []
    with stage("Laying out the long reads"):
        graph = build_read_graph(pieces, matches, rules.slack)
        paths = find_paths(graph, min_pieces)
        drafts = distinct(single_turns([draft_of(graph, path) for path in paths], rules, threads), rules, threads)
        long_overlap = max(int(LONG_OVERLAP * profile.read_length), shortest)
        if all(draft.circular for draft in drafts):
            return drafts
        units = [draft for draft in drafts if draft.circular and len(draft) <= MAX_UNIT]
        units = distinct(single_turns(units + units_beyond(graph, paths, long_overlap), rules, threads), rules, threads)
        return _through_arrays(arrays.ArrayEnds(drafts, units, rules, long_overlap, threads), profile)


def _through_arrays(ends: arrays.ArrayEnds, profile: SampleProfile) -> list[Draft]:
    """The drafts, joined through arrays. The unit of an array that stays open is no circle, but ends in a repeat."""
    drafts, bridges = list(ends.drafts), BridgeSet(range(len(ends.drafts)))
    bridge_round((arrays.propose,), ends, bridges, profile)
    for i in (i for unit in filter(ends.is_array, range(len(ends.units))) for i in ends.inside(unit)):
        drafts[i] = Draft(drafts[i].calls, False, End.REPEAT, End.REPEAT, tails=(len(drafts[i]), 0))
    return distinct(splice(drafts, bridges), ends.rules, ends.threads)


def new_drafts(known: list[Draft], more: list[Draft], rules: ChainRules, threads: int) -> list[Draft]:
    """Those of `more` that add to the known drafts, and are not the unit of an array in which one of those stops."""
    more = distinct(known + more, rules, threads, set(range(len(known), len(known + more))))[len(known) :]
    ends = arrays.ArrayEnds(known, more, rules, USUAL_OVERLAP, threads)
    return [draft for i, draft in enumerate(more) if not (draft.circular and ends.entrances(i))]
