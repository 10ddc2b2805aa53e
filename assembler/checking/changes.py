"""The rows for where a contig differs from the map, each judged by its reads: certain, mixed or in doubt."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from assembler.checking.doubts import MAX_DISSENT, Doubt, describe
from assembler.checking.edits import Edit, are_copies, slack
from assembler.checking.placed import PlacedContig
from assembler.checking.placing import Alignment
from assembler.checking.slips import shared_error
from assembler.checking.split_reads import MIN_AGREEING, MIN_BACKBONE, MIN_SHARE
from assembler.checking.support import LARGE, MIN_INDEL, REACH, count_reads
from assembler.checking.views import letters_of
from assembler.checking.wording import bases, change_words, some_have
from assembler.model.check import Difference, Kind
from assembler.model.variant import Variant

MIN_SUPPORT = 2  # reads that show a difference; one may be a chimera
MIN_FLANK = 50  # unaligned bases at a contig's end that are other DNA; fewer may be an adapter or a poor read's tail


@dataclass(frozen=True)
class Change:
    """A row, and what is needed to tell its effect on a protein."""

    row: Difference
    kind: Kind | None = None  # of the event, whatever the row's kind; None if its bases are not known
    slack: int = 0  # how far to the right it could lie as well
    variants: tuple[Variant, ...] = ()  # that say the same as the row
    words: str = ""  # for the event alone, if the row's description says more

    @property
    def replaced(self) -> tuple[int, int]:
        """The range of the map that the row's `found` takes the place of."""
        return self.row.start or 0, (self.row.start or 0) + len(self.row.expected)


def _kind(alignment: Alignment, edit: Edit) -> Kind:
    if edit in alignment.inversions:
        return Kind.INVERSION
    if edit.removed >= edit.added:
        return Kind.SUBSTITUTION if edit.removed == edit.added else Kind.DELETION
    return Kind.INSERTION


def _copied(alignment: Alignment, edit: Edit, after: int) -> tuple[int, int] | None:
    """The range of the map's view of which an insertion is one or more further copies in tandem, if it is."""
    if edit.added < LARGE or edit.removed >= LARGE:
        return None
    added = alignment.on_contig.cut(*edit[2:])
    if LARGE <= after < edit.added and edit.added % after == 0:
        return edit.start, edit.start + after
    for start in edit.start, edit.stop - edit.added + edit.removed:
        if are_copies(alignment.on_map.cut(start, start + edit.added - edit.removed), added):
            return start, start + edit.added - edit.removed
    return None


def _change(placed: PlacedContig, alignment: Alignment, edit: Edit) -> Change:
    on_map, on_contig, kind = alignment.on_map, alignment.on_contig, _kind(alignment, edit)
    after = slack(edit, on_map, on_contig, min(on_map.size - edit.stop, on_contig.size - edit.contig_stop), False)
    expected, found = letters_of(on_map.cut(*edit[:2])), letters_of(on_contig.cut(*edit[2:]))
    place, words = on_map.span(*edit[:2]), change_words(kind, expected, found)
    if kind == Kind.INSERTION and (copied := _copied(alignment, edit, after)):
        kind, place, expected = Kind.DUPLICATION, on_map.span(*copied), ""
        copies = round(len(found) / (copied[1] - copied[0]))
        words = f"duplication of {bases(copied[1] - copied[0])}" + f", to {copies + 1} copies" * (copies > 1)
    agree, disagree = count_reads(placed.pile, on_map, on_contig, edit)
    row = Difference(kind, placed.record, *place, expected, found, agree, disagree, description=words)
    start, stop = on_contig.span(*edit[2:])
    row = replace(row, contig=placed.contig, contig_start=start, contig_stop=stop)

    # The bases that show it: all of a small one with the repeat that it lies in, and the junctions of a large one.
    low, high = on_contig.span(
        edit.contig_start - (edit.removed != edit.added), edit.contig_stop + after + (edit.removed != edit.added)
    )
    doubts = placed.doubts_in(low, high)
    share = agree / max(agree + disagree, 1)
    variants = tuple(v for v in placed.variants if v.passed and _overlap(v, low, high, placed.pile.length))
    if edit.size >= LARGE:
        # A junction that the map lacks shows a duplication, however many copies there are.
        doubts &= 0 if kind == Kind.DUPLICATION and after < 2 * (place[1] - place[0]) else Doubt.REPEAT
        doubts |= (placed.doubts_in(start - 1, start + 1) | placed.doubts_in(stop - 1, stop + 1)) & ~Doubt.REPEAT
    # Reads make no such error, unless they slip in a repeat.
    if edit.size >= LARGE or after < MIN_INDEL <= abs(edit.removed - edit.added):
        mixed = disagree > MIN_AGREEING and agree >= MIN_SUPPORT and 1 - share >= MIN_SHARE
        variants = tuple(v for v in variants if not v.is_substitution)
    else:
        # If the second allele is not the map's, the reads that have it are not against this row.
        mixed = any(1 - share >= variant.share / 2 for variant in variants)
    if mixed and not doubts & Doubt.REPEAT:
        row = replace(row, kind=Kind.MIXED, share=round(share, 3), description=some_have(share, words))
        return Change(row, kind, after, variants, words)
    in_run = not (edit.removed and edit.added) and len(set(expected + found)) == 1
    why = describe(doubts) or shared_error(placed.pile, start, edit, (after + edit.removed) * in_run)
    if why or agree < MIN_SUPPORT or 1 - share > MAX_DISSENT:
        told = f"perhaps {words}, but {why or 'the reads do not agree on it'}"
        return Change(replace(row, kind=Kind.NOT_COVERED, description=told), kind, after, words=words)
    if kind == Kind.DUPLICATION and placed.pile.circular:
        return _or_second_circle(Change(row, kind, after), placed)
    return Change(row, kind, after)


def _or_second_circle(change: Change, placed: PlacedContig) -> Change:
    """A duplication's row, allowing for a clone that has lost all the rest and was assembled into one with the whole.

    Only a read that spans the copy can tell the two apart. Clones seldom double more than half of themselves.
    """
    row, size = change.row, (change.row.stop or 0) - (change.row.start or 0)
    if not max(MIN_BACKBONE, placed.pile.longest) <= size < placed.map_length:
        return change
    if 2 * size <= placed.map_length:
        return replace(
            change, row=replace(row, description=f"{row.description}, or else a second circle of just those")
        )
    share, start, lost = (
        len(row.found) / (len(row.found) + size),
        (row.stop or 0) % placed.map_length,
        placed.map_length - size,
    )
    words = some_have(share, f"deletion of about {bases(lost)}") + ", or else a duplication of all the rest"
    row = replace(row, start=start, stop=start + lost, found="", reads_against=None, description=words)
    return Change(replace(row, kind=Kind.MIXED, share=round(share, 3)))


def _overlap(variant: Variant, start: int, stop: int, length: int) -> bool:
    return any(
        variant.position + turn < stop and variant.position + turn + len(variant.ref) > start for turn in (0, length)
    )


def edit_changes(placed: PlacedContig) -> Iterator[Change]:
    """A row for each edit of the contig's alignment."""
    for alignment in placed.alignment.with_inversions():
        for edit in alignment.edits:
            yield _change(placed, alignment, edit)


def flank_changes(placed: PlacedContig, is_circle: bool) -> Iterator[Change]:
    """A row for each end at which a linear contig leaves the map for other sequence, unless the map ends there."""
    on_map, on_contig = placed.alignment.on_map, placed.alignment.on_contig
    for size, at_stop in zip(placed.alignment.flanks, (False, True), strict=True):
        at, edge = on_map.span(on_map.size * at_stop, on_map.size * at_stop)[0], on_contig.size * at_stop
        if size < MIN_FLANK or (not is_circle and at == placed.map_length * at_stop):
            continue
        flank = (edge, edge + size) if at_stop else (-size, 0)
        junction = on_contig.span(edge - REACH, edge + REACH)
        agree, doubts = len(placed.pile.covering(*junction)[0]), placed.doubts_in(*junction)
        kind, words = Kind.INSERTION, f"insertion of at least {bases(size)}, in which the contig ends"
        if doubts or agree < MIN_SUPPORT:
            kind, words = Kind.NOT_COVERED, f"perhaps {words}, but {describe(doubts or Doubt.THIN)}"
        row = Difference(kind, placed.record, at, at, "", letters_of(on_contig.cut(*flank)), agree, description=words)
        start, stop = on_contig.span(*flank)
        yield Change(replace(row, contig=placed.contig, contig_start=start, contig_stop=stop))
