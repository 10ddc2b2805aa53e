"""An assembly while it is being edited: its contigs as drafts again, with the reads at hand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from assembler.editing.laying import ReadSet
from assembler.model.assembly import Assembly, Branch, ContigGraph
from assembler.model.bridge import Bridge, BridgeEnd, Fate
from assembler.model.draft import Draft
from assembler.model.edit import Claim, Kind
from assembler.model.options.load import MAX_TUPLE_SIZE
from assembler.model.places import claim_range, contig_name
from assembler.model.sequences import KNOWN, Flags, Sequences, offsets_of, ranges
from assembler.model.statistics import depth_on
from assembler.restoration.placement import ReadPlacement
from assembler.tuples.lookup import with_new_tuples

VOTE_MARGIN = 20  # bases beside a seam that may change with it: a contig's last few rest on few reads


@dataclass(frozen=True)
class Bench:
    """Drafts and their reads. `graph` is that of the run on which the editing began."""

    drafts: list[Draft]
    reads: ReadSet
    graph: ContigGraph

    @cached_property
    def placement(self) -> ReadPlacement:
        return self.reads.place(self.drafts)

    @property
    def tuple_size(self) -> int:
        return self.reads.dataset.tuples.size

    @cached_property
    def repeated(self) -> list[Flags]:
        """For each draft, the bases in a k-mer that the drafts hold more than once."""
        size, offsets = MAX_TUPLE_SIZE, offsets_of([len(draft) for draft in self.drafts])
        whole = Sequences.of(np.resize(d.calls, len(d) + size - 1) if d.circular else d.calls for d in self.drafts)
        runs = with_new_tuples(np.zeros(0, np.int64), size, whole, self.reads.threads)[1]
        along = ranges(np.zeros_like(runs.length), runs.length)
        row = np.repeat(runs.tuple_id >> 1, runs.length) + along * np.repeat(1 - 2 * (runs.tuple_id & 1), runs.length)
        twice = np.bincount(row)[row] > 1
        draft = np.repeat(np.repeat(np.arange(len(whole)), np.diff(runs.offsets)), runs.length)[twice]
        start = (np.repeat(runs.position, runs.length) + along)[twice]
        return np.split(depth_on(offsets, draft, start, start + size) > 0, offsets[1:-1])

    def repeat_reach(self, contig: int, position: int, forward: bool) -> int:
        """How many bases in a row are repeated elsewhere, going from a boundary towards one end."""
        flags = self.repeated[contig]
        if self.drafts[contig].circular:
            ahead = np.roll(flags, -position)[:: 1 if forward else -1]
        else:
            ahead = flags[position:] if forward else flags[:position][::-1]
        return int(np.append(ahead, False).argmin())

    def changed(self, changes: Mapping[int, list[Draft]]) -> Bench:
        """The bench with each of these drafts replaced by those listed for it, and all ordered by length again."""
        drafts = [new for i, draft in enumerate(self.drafts) for new in changes.get(i, [draft])]
        return Bench(sorted(drafts, key=lambda draft: -len(draft)), self.reads, self.graph)

    def claims_of(self, edit_id: int) -> list[Claim]:
        """Where an edit's claims lie now."""
        return [replace(c, contig=i) for i, d in enumerate(self.drafts) for c in d.claims if c.edit_id == edit_id]

    def place_of(self, claim: Claim) -> str:
        draft = self.drafts[claim.contig]
        return f"{contig_name(claim.contig)}:{claim_range(claim, len(draft), draft.circular)}"

    def voted(self, edit_id: int) -> Bench:
        """The bench after a vote on the bases in and beside an edit's claims. Gaps and bases of the user's stay."""

        def loose(draft: Draft) -> Flags:
            flags = np.zeros(len(draft), bool)
            for claim in sorted(draft.claims, key=lambda claim: claim.edit_id != edit_id):
                if (own := claim.edit_id == edit_id) or claim.bases_given:
                    places = np.arange(claim.start - own * VOTE_MARGIN, claim.stop + own * VOTE_MARGIN)
                    np.put(flags, places, own, "wrap" if draft.circular else "clip")
            return flags & (draft.calls >= KNOWN)

        return Bench(self.reads.voted(self.drafts, loose), self.reads, self.graph).changed({})


@dataclass(frozen=True)
class Evidence:
    """What the reads say of an edit."""

    support: int = 0
    against: int = 0
    contradicts: bool = False
    words: str = ""


@dataclass(frozen=True)
class Outcome:
    """The result of an operation."""

    bench: Bench
    words: str
    evidence: Evidence = Evidence()
    fragment_ids: tuple[int, ...] = ()  # as in Edit


class Operation(Protocol):
    """An edit, with its places on the drafts of one bench."""

    @property
    def kind(self) -> Kind: ...

    def arguments(self, bench: Bench) -> list[str]:
        """What follows its kind in the command that makes it."""

    def anchors(self, bench: Bench) -> dict[str, Any]:
        """What finds its places in another assembly, as JSON."""

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        """Make the edit. `claim` is the model for those that it leaves."""


def drafts_of(assembly: Assembly) -> list[Draft]:
    """The contigs, each with the branches, bridge ends, repeats and claims that lie on it."""
    marks = defaultdict[int, list[Branch | BridgeEnd]](list)
    for branch in assembly.branches:
        marks[branch.contig].append(branch)
    for b in assembly.bridges:
        if b.kind == "mates" and b.fate in (Fate.SCAFFOLD, Fate.NO_PATH):
            continue  # gaps that pairs cross are weighed again after every edit
        other = None if b.to_contig is None else 1
        bridge = Bridge(
            0, other, b.kind, b.length, support=b.support, against=b.against, score=b.score, fate=Fate(b.fate)
        )
        marks[b.contig].append(BridgeEnd(bridge, b.position, b.forward))
        if b.to_contig is not None and b.to_position is not None and b.to_forward is not None:
            marks[b.to_contig].append(BridgeEnd(bridge, b.to_position, b.to_forward))
    repeats, claims = defaultdict(list), defaultdict(list)
    for repeat in assembly.repeats:
        repeats[repeat.contig].append(repeat)
    for claim in assembly.claims:
        claims[claim.contig].append(claim)
    return [
        Draft(
            *(assembly.sequences[i], c.circular, c.left_end, c.right_end),
            *(tuple(marks[i]), tuple(repeats[i])),
            claims=tuple(claims[i]),
        )
        for i, c in enumerate(assembly.contigs)
    ]


def facing(draft: Draft, end: int) -> Draft:
    """The draft on the strand that stops with this end. End 2i is draft i's right end, and 2i + 1 its left."""
    return draft.turned() if end & 1 else draft


def bridges_at(draft: Draft, end: int) -> list[Bridge]:
    """The bridges that were weighed at a draft's end and not applied."""
    tip = (0, False) if end & 1 else (len(draft), True)
    ends = (mark for mark in draft.marks if isinstance(mark, BridgeEnd) and (mark.position, mark.forward) == tip)
    return [mark.bridge for mark in ends if mark.bridge.fate != Fate.APPLIED]


def bridges_between(bench: Bench, end: int, other: int) -> list[Bridge]:
    there = bridges_at(bench.drafts[other >> 1], other)
    return [bridge for bridge in bridges_at(bench.drafts[end >> 1], end) if bridge in there]


def claimed(draft: Draft, claim: Claim, start: int, stop: int) -> Draft:
    """The draft with a claim like `claim` on a range."""
    return replace(draft, claims=(*draft.claims, replace(claim, start=start, stop=stop)))
