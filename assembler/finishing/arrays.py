"""Decides the copy count of each tandem array, then writes the array out in full or ends the contig in it.

The count is decided in `_CopyCounter.count`. `settle_arrays` applies it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from assembler.errors import AsmError
from assembler.model.assembly import End, Repeat
from assembler.model.draft import Draft
from assembler.model.options.traverse import TraverseOptions
from assembler.model.pairs import INSERT_SDS
from assembler.model.profile import SampleProfile
from assembler.model.sequences import PLAIN_QUALITY, Floats, Int64s
from assembler.repeats.depth import Baseline, DepthModel
from assembler.repeats.differences import find_variants
from assembler.repeats.phasing import FOOTHOLD, phase
from assembler.repeats.posterior import Posterior
from assembler.restoration.consensus import MIN_AGREEING
from assembler.restoration.inserts import FOOTING, MIN_PAIRS, gap_likelihood
from assembler.restoration.pileup import GAP
from assembler.restoration.placement import Placer, ReadPlacement

WALKED_ODDS = math.log(1000)  # for the count that mates or differences led the walk to, before depth is heard
SHARES_WEIGHT = math.log(50)  # the most that allele shares may say against depth: copies can be kin
MIN_SITES = 4  # for allele shares to give a count with no depth to go by
MAX_SHARE_COPIES = 24  # copies that allele shares can tell apart
GIVEN_DOUBT = 0.02  # of a depth that the user gave
MIN_END_PILE = 4  # reads that stop at one base mark the end of the molecule
MAX_ARRAY = 10_000_000  # bases that a user's count may ask for


def _mate_likelihood(placement: ReadPlacement, contig: int, array: Repeat, changes: Floats) -> Floats | None:
    """The log-likelihood of each change in an array's length, from the pairs that span it; None if too few do."""
    positions, inserts = placement.positions, placement.inserts
    # `gap_likelihood` takes a pair to reach FOOTING past each side of its gap, and FOOTHOLD in a flank is enough.
    start, stop = array.start + FOOTING - FOOTHOLD, array.stop - FOOTING + FOOTHOLD
    read = (placement.alignments.fragment[placement.rows(contig)] >> 1).astype(np.int64)
    read = read[(positions.start[read] < start - FOOTING) & (positions.start[read] > start - inserts.reach(read))]
    read = read[inserts.mate_follows(read, positions.reverse[read])]
    mate = placement.reads.mate[read]
    across = (positions.target[mate] == contig) & (positions.stop[mate] > stop + FOOTING)
    across &= positions.stop[mate] < stop + inserts.reach(read)
    if across.sum() < MIN_PAIRS:
        return None
    read = read[across]
    spans = (positions.stop[mate[across]] - positions.start[read] - (stop - start)).astype(float)
    return gap_likelihood(spans, inserts.size[read], inserts.sd[read], stop - start + changes)


def _least_length(placement: ReadPlacement, contig: int, array: Repeat) -> int:
    """The length that an array needs to hold the reads within it, each moved to the first copy that it could be of."""
    rows, found = placement.rows(contig), placement.alignments
    inside = rows.start + np.flatnonzero((found.start[rows] >= array.start) & (found.stop[rows] <= array.stop))
    # The few bases at either tip of a read may be of a flank.
    first = (found.start[inside] + FOOTHOLD - array.start) % array.unit_length
    needed = np.sort(first + found.fragment_stop[inside] - found.fragment_start[inside] - 2 * FOOTHOLD)
    return int(needed[-MIN_AGREEING]) if len(needed) >= MIN_AGREEING else 0


def _last_copy(placement: ReadPlacement, contig: int, array: Repeat) -> int | None:
    """For an array that ends a molecule: the length of its last, partial copy, where read ends pile up, or None."""
    rows, found = placement.rows(contig), placement.alignments
    tips = (
        found.stop[rows] - array.start
        if array.stop == len(placement.drafts[contig])
        else array.stop - found.start[rows]
    )
    pile = np.bincount(
        tips[(tips > 0) & (tips <= array.stop - array.start)] % array.unit_length, minlength=array.unit_length
    )
    return int(pile.argmax()) if pile.max() >= MIN_END_PILE + pile.mean() + 4 * np.sqrt(pile.mean()) else None


def _whole_reads(placement: ReadPlacement, contig: int, array: Repeat) -> int:
    """The bases aligned to an array, over the mean read length. Counting reads would err at a molecule's end."""
    rows, found = placement.rows(contig), placement.alignments
    bases = np.clip(found.stop[rows], array.start, array.stop) - np.clip(found.start[rows], array.start, array.stop)
    return round(int(bases.sum()) / placement.reads.sequences.lengths.mean())


class _CopyCounter:
    """Weighs depth, mates and allele frequencies for each candidate length of an array."""

    def __init__(self, placement: ReadPlacement, profile: SampleProfile, options: TraverseOptions) -> None:
        self.placement, self.options, self.model = placement, options, DepthModel(placement, profile)
        self.given: Baseline | None = None
        if profile.coverage_given:
            rate = profile.coverage * len(placement.reads) / placement.reads.sequences.offsets[-1]
            self.given = Baseline(rate, self.model.dispersion, GIVEN_DOUBT, rate, self.model.freedom)

    def count(self, contig: int, array: Repeat) -> tuple[Repeat, int]:
        """The array with its copy count, interval and evidence filled in, and its likeliest length in bases.

        A count from the user or from spanning reads stands. Any other is `resolved` only if its probability reaches
        --repeat-confidence.
        """
        placement, unit, length = self.placement, array.unit_length, array.stop - array.start
        draft = placement.drafts[contig]
        ends_molecule = not array.resolved and not draft.circular and (array.start == 0 or array.stop == len(draft))
        reads = (
            _whole_reads(placement, contig, array)
            if ends_molecule
            else self.model.reads(contig, array.start, array.stop)
        )
        baseline = self.given or self.model.baseline(contig, array.start, array.stop)
        array = replace(array, depth_ratio=round(float(reads / baseline.raw_rate / unit), 2) if baseline else None)
        if known := dict(self.options.copies).get(array.name):
            wanted = length + round(known - length / unit) * unit if known == int(known) else round(known * unit)
            if not unit <= wanted <= MAX_ARRAY:
                raise AsmError(f"--copies {array.name}={known:g}: give from 1 to {MAX_ARRAY // unit:,} copies")
            copies = round(wanted / unit, 2)
            called = replace(array, copies=copies, copies_low=copies, copies_high=copies, probability=1.0)
            return replace(called, evidence="user", resolved=True), wanted
        if array.evidence == "fragments":
            return replace(array, probability=1.0), length

        last = _last_copy(placement, contig, array) if ends_molecule else length % unit
        most = 3 * max(length, reads / baseline.rate if baseline else MAX_SHARE_COPIES * unit // 3) + 4 * unit
        lengths = np.arange((last or 0) + unit, int(most), unit, dtype=np.int64)
        least = 0 if ends_molecule else _least_length(placement, contig, array)
        lengths = lengths[lengths >= min(max(unit + 1, least), length)]
        score, evidence = np.zeros(len(lengths)), "none"
        if baseline:
            score, evidence = baseline.log_likelihood(reads, lengths.astype(float)), "depth"
        mates = None if ends_molecule else _mate_likelihood(placement, contig, array, (lengths - length).astype(float))
        if array.resolved:
            # A mate may lie a short unit further on than the walk took it to.
            loose = array.evidence == "mates" and unit < 2 * INSERT_SDS * placement.inserts.sd.max()
            score, evidence = score + WALKED_ODDS * (lengths == length) * (not loose), array.evidence
        elif self.model.even:  # allele shares, too, take every copy to be read as deep
            variants = find_variants(placement, contig, replace(array, copies=array.depth_ratio or array.copies))
            if len(variants.sites) >= MIN_SITES and length < MAX_SHARE_COPIES * unit:
                shares = variants.share_likelihood(lengths, unit)
                score += np.maximum(shares - shares.max(), -SHARES_WEIGHT if baseline else -np.inf)
                evidence = evidence if baseline else "differences"
        if mates is not None:
            score, evidence = score + mates, array.evidence if array.resolved else "mates"
        posterior = Posterior.of(lengths, score - np.log(lengths))  # beforehand, 2 to 4 copies are as likely as 4 to 8
        wanted, (low, high) = posterior.likeliest, posterior.interval()
        chance = posterior.at(wanted)
        array = replace(
            array,
            copies=round(wanted / unit, 2) if evidence != "none" else array.copies,
            copies_low=round(low / unit, 2),
            copies_high=round(high / unit, 2),
            probability=None if evidence == "none" else round(chance, 4),
            evidence="depth" if array.resolved and wanted != length else evidence,
            resolved=evidence != "none" and chance >= self.options.repeat_confidence and last is not None,
        )
        return array, wanted


def _resized(draft: Draft, array: Repeat, length: int) -> Draft:
    """The draft with the array rewritten to `length` bases, as copies of the unit next to its flank."""
    unit, change = array.unit_length, length - (array.stop - array.start)
    if array.start == 0 and array.stop < len(draft) and not draft.circular:
        turned = replace(array, start=len(draft) - array.stop, stop=len(draft))
        return _resized(draft.turned(), turned, length).turned()
    body = np.resize(draft.calls[array.start : array.start + unit], length)
    calls = np.concatenate([draft.calls[: array.start], body, draft.calls[array.stop :]])
    return draft.rewritten(calls, lambda at: at + change if at >= array.stop else min(at, array.start + length))


def _open_stretch(draft: Draft, array: Repeat, read_length: int) -> tuple[int, int]:
    """The start and stop of what to cut from an array with no sure count: all but one unit and the far junction."""
    if array.start == 0 and not draft.circular:
        return 0, array.stop - array.unit_length
    start = array.start + array.unit_length
    if array.stop == len(draft) and not draft.circular:
        return start, array.stop
    return start, max(array.stop - min(read_length, array.unit_length // 2), start)


def _is_folded(draft: Draft, array: Repeat) -> bool:
    """Whether the array's copies are all identical in the draft. If not, the walk has already phased them."""
    body = draft.calls[array.start + FOOTHOLD : array.stop - FOOTHOLD] & 3
    return len(body) > array.unit_length and np.array_equal(body[array.unit_length :], body[: -array.unit_length])


def _phased(placement: ReadPlacement, contig: int) -> Draft:
    """The draft with each counted array's differences written into the copies that they belong to."""
    draft = placement.drafts[contig]
    calls, repeats, deleted = draft.calls.copy(), [], [np.zeros(0, np.int64)]
    for array in draft.repeats:
        if needs_counting(array) and array.resolved and _is_folded(draft, array):
            variants = find_variants(placement, contig, array)
            body, common = calls[array.start : array.stop], np.resize(variants.commonest, array.stop - array.start)
            body[common != GAP] = common[common != GAP] | PLAIN_QUALITY << 2
            if len(variants.sites):
                array, gaps = phase(placement, contig, array, variants, calls)
                deleted.append(gaps)
        repeats.append(array)
    gone = np.sort(np.concatenate(deleted))
    return replace(draft, repeats=tuple(repeats)).rewritten(
        np.delete(calls, gone), lambda at: at - int(np.searchsorted(gone, at))
    )


def needs_counting(repeat: Repeat) -> bool:
    """Whether a repeat is a tandem array that no single read spans."""
    return repeat.kind == "tandem" and repeat.evidence != "fragments"


def _reads_around(placement: ReadPlacement) -> Int64s:
    """The reads on or beside an array that may need phasing, and their mates."""
    found, reads = placement.alignments, [np.zeros(0, np.int64)]
    for contig, draft in enumerate(placement.drafts):
        rows = placement.rows(contig)
        for array in filter(needs_counting, draft.repeats):
            reads.append(found.fragment[rows][(found.stop[rows] > array.start) & (found.start[rows] < array.stop)] >> 1)
    own = np.concatenate(reads)
    both = np.union1d(own, placement.reads.mate[own]).astype(np.int64)
    return both[both >= 0]


def settle_arrays(
    placement: ReadPlacement, voted: list[Draft], profile: SampleProfile, options: TraverseOptions, threads: int
) -> list[Draft]:
    """The `voted` drafts with every tandem array counted, and resized and phased where the count is sure."""
    names = {r.name for draft in placement.drafts for r in draft.repeats if r.kind == "tandem"}
    for name, _ in options.copies:
        if name not in names:
            raise AsmError(f"--copies {name}: no tandem repeat has that name; repeats.tsv lists them")
    if not names:
        return voted
    counter, drafts = _CopyCounter(placement, profile, options), []
    for contig, draft in enumerate(voted):
        counted = [counter.count(contig, r) if r.kind == "tandem" else (r, 0) for r in placement.drafts[contig].repeats]
        calls = [
            (replace(r, start=now.start, stop=now.stop), n) for (r, n), now in zip(counted, draft.repeats, strict=False)
        ]
        draft = replace(draft, repeats=tuple(repeat for repeat, _ in calls))
        for (array, length), walked in sorted(
            zip(calls, placement.drafts[contig].repeats, strict=False), key=lambda call: -call[0][0].start
        ):
            stands = walked.evidence != "none" and length == walked.stop - walked.start  # with its copies' own bases
            if needs_counting(array) and array.resolved and not stands:
                draft = _resized(draft, array, length)
        drafts.append(draft)
    if not len(reads := _reads_around(placement)):
        return drafts
    around = Placer(placement.reads, profile.divergence, None, threads).place(drafts, reads, placement.inserts)
    return [_phased(around, contig) for contig in range(len(drafts))]


def cut_open_arrays(drafts: list[Draft], read_length: int) -> list[Draft]:
    """The drafts, cut apart at each array whose count is not sure. The new ends are End.UNCERTAIN_COPIES."""
    return [
        part
        for draft in drafts
        for part in draft.without(
            sorted(
                _open_stretch(draft, r, read_length) for r in draft.repeats if r.kind == "tandem" and not r.resolved
            ),
            End.UNCERTAIN_COPIES,
        )
    ]
