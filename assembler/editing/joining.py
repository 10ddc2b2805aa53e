"""`asm edit join` and `close`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from assembler.align.pairwise import within_edits
from assembler.editing import evidence, seams
from assembler.editing.anchors import flank
from assembler.editing.bench import Bench, Evidence, Outcome, bridges_at, bridges_between, claimed, facing
from assembler.editing.seams import Seam
from assembler.errors import AsmError
from assembler.model.assembly import End
from assembler.model.bridge import Bridge, BridgeEnd, Fate
from assembler.model.draft import Draft
from assembler.model.edit import USER, Claim, Kind
from assembler.model.places import contig_name, end_name
from assembler.model.sequences import encode
from assembler.runtime.text import plural
from assembler.traversal.odds import log_odds

GEL_ERROR = 0.2  # of a gap's size, as a gel shows it,
GEL_SLACK = 30  # and in bases
UNLIKE = 0.15  # edits for each base, beyond which two ends are not one sequence
MAX_EDITS = 1_000  # a bound on the work, which a contig of 50,000 bases does not reach by errors


@dataclass(frozen=True)
class Join:
    """Puts `other` after `end`. With none of the three options, what lies between them is looked for."""

    end: int  # 2i is the right end of draft i, and 2i + 1 its left
    other: int
    overlap: int | None = None
    gap: int | None = None
    bases: str | None = None  # as read from `end` to `other`

    @property
    def kind(self) -> Kind:
        return Kind.CLOSE if self.end >> 1 == self.other >> 1 else Kind.JOIN

    @property
    def _given(self) -> dict[str, Any]:
        return {name: value for name in ("overlap", "gap", "bases") if (value := getattr(self, name)) is not None}

    def arguments(self, bench: Bench) -> list[str]:
        ends = [end_name(self.end), end_name(self.other)]
        places = [contig_name(self.end >> 1)] if self.kind == Kind.CLOSE and self.end < self.other else ends
        return [*places, *(word for name, value in self._given.items() for word in (f"--{name}", str(value)))]

    def anchors(self, bench: Bench) -> dict[str, Any]:
        tips = (
            (end >> 1, 0 if end & 1 else len(bench.drafts[end >> 1]), not end & 1) for end in (self.end, self.other)
        )
        return {"ends": [flank(bench, *tip) for tip in tips], **self._given}

    def apply(self, bench: Bench, claim: Claim) -> Outcome:
        self._check(bench)
        known, given = seams.known_seam(bench, self.end, self.other), self._given_seam()
        seam = given or known or seams.guessed_seam(bench, self.end, self.other)
        after = self._made(bench, seam, replace(claim, bases_given=self.bases is not None), by_vote=seam is known)
        (at,) = after.claims_of(claim.edit_id)
        found = evidence.for_junction(after, at.contig, at.start, at.stop, seam.sized)
        if self.overlap:
            found = evidence.weightiest(found, self._mismatch(bench, self.overlap))
        if given and known:
            found = evidence.weightiest(found, self._against(known, after, at, bench))
            if not found.contradicts and abs(known.length - seam.length) > GEL_SLACK:
                found = replace(found, words=f"{found.words}; left to itself, the join would have {known.words}")
        elif not (seam.sized or found.support) and seams.leads_elsewhere(bench, self.end, self.other):
            words = "from each end they go on into other sequence, and never to the other end (see `asm show ends`)"
            found = evidence.weightiest(found, Evidence(contradicts=True, words=words))
        words = f"{after.place_of(at)} joins {end_name(self.end)} to {end_name(self.other)}"
        return Outcome(with_bridge(after, at, seam, found), f"{words} with {seam.words}", found)

    def _check(self, bench: Bench) -> None:
        if self.end == self.other:
            raise AsmError(f"{end_name(self.end)} cannot be joined to itself")
        drafts = [bench.drafts[end >> 1] for end in (self.end, self.other)]
        for end, draft in zip((self.end, self.other), drafts, strict=True):
            if draft.circular:
                raise AsmError(f"{contig_name(end >> 1)} is a circle, and has no end: `asm edit split` opens it")
        room = min(map(len, drafts)) // (1 + (self.kind == Kind.CLOSE))
        if (self.overlap or 0) > room:
            raise AsmError(f"--overlap {self.overlap}: these ends can overlap by {plural(room, 'base')} at the most")
        left, right = facing(drafts[0], self.end), facing(drafts[1], self.other)
        if not self._given and End.UNCERTAIN_COPIES in (left.right_end, right.right_end):
            names = [
                r.name for d in (left, right, *bench.drafts) for r in d.repeats if r.kind == "tandem" and not r.resolved
            ]
            raise AsmError(
                f"an end stops in a tandem array: give its count with `asm edit set {(*names, 'REPEAT')[0]} COUNT`,"
                " or leave it unknown with --gap"
            )

    def _given_seam(self) -> Seam | None:
        if self.bases is not None:
            return Seam((0, 0), encode(self.bases), f"{plural(len(self.bases), 'base')} that you gave")
        if self.gap:
            return seams.gap(self.gap, "as you gave it")
        return seams.overlap(self.overlap or 0) if self._given else None

    def _made(self, bench: Bench, seam: Seam, claim: Claim, by_vote: bool) -> Bench:
        after = joined(bench, self.end, self.other, seam, claim)
        return after.voted(claim.edit_id) if by_vote else after

    def _mismatch(self, bench: Bench, size: int) -> Evidence:
        """Whether the bases that the user says the ends share are too unlike for that."""
        left, right = (
            facing(bench.drafts[self.end >> 1], self.end),
            facing(bench.drafts[self.other >> 1], self.other ^ 1),
        )
        alike = within_edits(
            left.calls[-size:].copy(), right.calls[:size].copy(), min(int(UNLIKE * size) + 1, MAX_EDITS), True
        )
        return Evidence(contradicts=not alike, words=f"the {plural(size, 'base')} at the two ends are not the same")

    def _against(self, known: Seam, after: Bench, at: Claim, bench: Bench) -> Evidence:
        """What speaks against the user's seam, where the reads or the graph give one of their own."""
        rival = self._made(bench, known, replace(at, bases_given=False), by_vote=True)
        (there,) = rival.claims_of(at.edit_id)
        if not self.gap:
            reads = evidence.reads_on(rival, there.contig, there.start, there.stop)
            return evidence.for_bases(after, rival, reads, known.words)
        spanning = evidence.for_junction(rival, there.contig, there.start, there.stop)
        differs = abs(self.gap - known.length) > GEL_SLACK + GEL_ERROR * self.gap
        contradicts = differs and spanning.support >= evidence.MIN_READS
        return Evidence(0, spanning.support, contradicts, f"the ends meet with {known.words}, and {spanning.words}")


def likeliest_ends(bench: Bench, ends: Sequence[int], others: Sequence[int]) -> tuple[int, int]:
    """The two ends that have evidence between them, of those that the user left open. The first two are the default."""
    pairs = [(end, other) for end in ends for other in others]
    if len(pairs) == 1 or ends[0] >> 1 == others[0] >> 1:
        return next((pair for pair in pairs if pair[0] != pair[1]), pairs[0])
    if any(bench.drafts[end >> 1].circular for end in pairs[0]):
        return pairs[0]
    sources = bridges_between, seams.pair_links, seams.known_seam
    linked = [pair for pair in pairs if any(source(bench, *pair) for source in sources)]
    if len(linked) > 1:
        choices = ", or ".join(" ".join(map(end_name, pair)) for pair in linked)
        raise AsmError(f"these contigs could be joined in more than one way: name the ends, as {choices}")
    return (linked or pairs)[0]


def _with_ends_taken(bench: Bench, end: int, other: int) -> Bench:
    """The bench with the refused bridges at two ends marked as taken, and without those between the two."""
    own, others = (set(bridges_at(bench.drafts[at >> 1], at)) for at in (end, other))
    taken = {bridge: replace(bridge, fate=Fate.TAKEN) for bridge in own ^ others}

    def marked(draft: Draft) -> Draft:
        kept = (m for m in draft.marks if not (isinstance(m, BridgeEnd) and m.bridge in own and m.bridge in others))
        marks = (replace(m, bridge=taken.get(m.bridge, m.bridge)) if isinstance(m, BridgeEnd) else m for m in kept)
        return replace(draft, marks=tuple(marks))

    return replace(bench, drafts=list(map(marked, bench.drafts)))


def _open_no_more(draft: Draft, end: int) -> Draft:
    """The draft without the claims that say why it stops at this end."""
    tip = 0 if end & 1 else len(draft)
    return replace(draft, claims=tuple(c for c in draft.claims if not c.start == c.stop == tip))


def joined(bench: Bench, end: int, other: int, seam: Seam, claim: Claim) -> Bench:
    """The bench with two ends joined and the seam claimed. The draft of `end` keeps its strand."""
    bench, closes = _with_ends_taken(bench, end, other), end >> 1 == other >> 1
    first = _open_no_more(bench.drafts[end >> 1], end)
    second = _open_no_more(first if closes else bench.drafts[other >> 1], other)
    left = facing(second if closes else first, end)
    kept = len(left) - seam.trims[0]
    left = left.followed_by(Draft(seam.bases), kept, 0)
    if closes:
        whole, kept = left.closed(len(left), seam.trims[1]), kept - seam.trims[1]
        kept %= len(whole)
    else:
        whole = left.followed_by(facing(second, other ^ 1), len(left), seam.trims[1])
    whole = facing(claimed(whole, claim, kept, kept + len(seam.bases) + seam.shared), end)
    return bench.changed({other >> 1: [], end >> 1: [whole]})


def with_bridge(bench: Bench, at: Claim, seam: Seam, found: Evidence) -> Bench:
    """The bench with a bridge of the user's over a claim, and the repeats that no end stops in any more resolved."""
    draft, stray_share = bench.drafts[at.contig], bench.reads.profile.stray_share
    score, length = log_odds(found.support, found.against, stray_share), seam.length if seam.sized else None
    bridge = Bridge(0, 1, USER, length, support=found.support, against=found.against, score=score, fate=Fate.APPLIED)
    stop = at.stop % len(draft) if draft.circular else at.stop
    marks = *draft.marks, BridgeEnd(bridge, at.start, True), BridgeEnd(bridge, stop, False)
    low = at.start - bench.repeat_reach(at.contig, at.start, False)
    high = at.stop + bench.repeat_reach(at.contig, at.stop, True)
    low, high = (low + len(draft), high + len(draft)) if low < 0 else (low, high)
    repeats = (
        replace(r, start=min(r.start, low), stop=max(r.stop, high))
        if not r.resolved and r.kind != "tandem" and low < r.stop and r.start < high
        else r
        for r in draft.repeats
    )
    drafts = bench.changed({at.contig: [replace(draft, marks=marks, repeats=tuple(repeats))]}).drafts
    if not any(End.REPEAT in (d.left_end, d.right_end) for d in drafts):
        dispersed = ("dispersed", "inverted")
        drafts = [
            replace(d, repeats=tuple(replace(r, resolved=True) if r.kind in dispersed else r for r in d.repeats))
            for d in drafts
        ]
    return replace(bench, drafts=drafts)
