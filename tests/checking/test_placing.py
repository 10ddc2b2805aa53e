"""Aligning a contig to a map: the kernels against their twins, and the edits against the events that were planted."""

import math
import random
from functools import cache

import numpy as np
import pytest
from clones import PLASMID, map_of
from engine import changed, dna
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import other_strand

from assembler.checking import anchors, edits
from assembler.checking.pile import _read_offsets
from assembler.checking.placing import Placer
from assembler.checking.views import letters_of, masks_of_letters
from assembler.model.assembly import CLIP, DELETION, INSERTION, MATCH
from assembler.model.sequences import encode

quick = settings(max_examples=60)
PIECES = st.lists(st.sampled_from([dna(20, 1), dna(9, 2), "ACACACAC", "G", "N"]), max_size=8).map("".join)


@quick
@given(PIECES, PIECES)
def test_anchors_are_all_the_maximal_exact_matches(contig, record):
    def same(q, t):
        return 0 <= q < len(contig) and 0 <= t < len(record) and contig[q] == record[t] != "N"

    starts = [(q, t) for q in range(len(contig)) for t in range(len(record)) if not same(q - 1, t - 1)]
    matches = [[q, t, next(n for n in range(999) if not same(q + n, t + n))] for q, t in starts]
    found = anchors.AnchorIndex(encode(record)).anchors(encode(contig))
    assert sorted(found.tolist()) == [match for match in matches if match[2] >= anchors.SEED]


@quick
@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 200), st.integers(17, 60)), min_size=1, max_size=8))
def test_the_chain_is_the_best_of_all(listed):
    @cache
    def best(q, t, size):
        scores = [size]
        for a, b, n in listed:
            gap, shift = min(q - a - n, t - b - n), abs(q - a - t + b)
            if a < q and b < t and gap > -size:
                cost = anchors.GAP_COST + int(math.log2(gap)) if gap > 0 else -gap
                cost += anchors.SHIFT_COST + 2 * int(math.log2(shift)) if shift else 0
                scores.append(best(a, b, n) + size - cost)
        return max(scores)

    score, chain = anchors.best_chain(np.array(listed))
    assert score == max(best(*anchor) for anchor in listed)
    assert (chain[:, 2] > 0).all() and (chain[1:, :2] >= chain[:-1, :2] + chain[:-1, 2:]).all()


@quick
@given(st.text("ACGTN", max_size=9), st.text("ACGT", max_size=9))
def test_the_alignment_with_gaps_is_the_cheapest(expected, found):
    @cache
    def cheapest(i, j, last, allowed=None):
        """With `allowed`, of the alignments whose agreeing pairs are among those."""
        options = []
        if i < len(expected) and j < len(found):
            agree = expected[i] in ("N", found[j]) and (allowed is None or (i, j) in allowed)
            options.append(edits.MISMATCH * (not agree) + cheapest(i + 1, j + 1, "M", allowed))
        for kind, a, b in ("D", i + 1, j), ("I", i, j + 1):
            if a <= len(expected) and b <= len(found):
                options.append(edits.GAP_EXTEND + edits.GAP_OPEN * (last != kind) + cheapest(a, b, kind, allowed))
        return min(options, default=0)

    pairs = edits.align_with_gaps(masks_of_letters(expected), masks_of_letters(found))
    assert (np.diff(pairs, axis=0) > 0).all()
    assert cheapest(0, 0, "M", frozenset(map(tuple, pairs.tolist()))) == cheapest(0, 0, "M")


@quick
@given(st.lists(st.tuples(st.sampled_from([MATCH, INSERTION, DELETION]), st.integers(1, 4)), max_size=6))
def test_read_offsets_follow_the_cigar(middle):
    elements, expected, at = [(CLIP, 3), (MATCH, 2), *middle, (MATCH, 1), (CLIP, 2)], [], 0
    for kind in (kind for kind, size in elements for _ in range(size)):
        expected += [at] * (kind in (MATCH, DELETION))
        at += kind != DELETION
    cigar, distances = np.array([size << 4 | kind for kind, size in elements], np.int32), np.arange(len(expected))
    assert _read_offsets(cigar, np.array([0, len(cigar)]), 0 * distances, distances).tolist() == expected


def aligned(contig, record=PLASMID, circular=True, map_circular=True):
    return Placer(map_of(record, circular=map_circular).records).align(0, encode(contig), circular)


def events(alignment):
    """(start, bases removed, bases added) on the map."""
    return sorted((alignment.on_map.span(*e[:2])[0], e.removed, e.added) for e in alignment.edits)


def any_start(text, rng):
    at = rng.randrange(len(text))
    return rng.choice([str, other_strand])(text[at:] + text[:at])


def mutated(text, rng):
    at, size = rng.randrange(len(text)), rng.choice([1, 1, 2, 7, 30, 200])
    part = text[at : at + size]
    return (
        text[:at]
        + rng.choice(["", part * 2, other_strand(part), dna(size, at), dna(size, at) + part])
        + text[at + size :]
    )


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(0, 5), st.booleans())
def test_the_edits_turn_the_map_into_the_contig(seed, count, circular):
    """So no difference can go unlisted, whatever the repeats."""
    rng = random.Random(seed)
    contig = record = dna(500, seed) + dna(25, 1) * 4 + dna(300, 2) + "A" * 30 + dna(400, 3) + dna(300, 2)[:150]
    for _ in range(count):
        contig = mutated(contig, rng)
    contig = any_start(contig, rng)
    alignment = aligned(contig, record, circular)
    text, found = letters_of(alignment.on_map.whole()), letters_of(alignment.on_contig.whole())
    for edit in alignment.edits[::-1]:
        text = text[: edit.start] + found[edit.contig_start : edit.contig_stop] + text[edit.stop :]
    assert text == found and len(found) + sum(alignment.flanks) == len(contig)
    assert not circular or alignment.on_map.size == len(record)
    assert count or not alignment.edits
    substituted = sum(e.size for a in alignment.with_inversions() for e in a.edits if e.added == e.removed)
    unlike = 0
    for block in alignment.blocks():
        own = contig[block.contig_start :][: block.length]
        pairs = zip(record[block.start :][: block.length], own if block.forward else other_strand(own), strict=True)
        unlike += sum(a != b for a, b in pairs)
    assert unlike <= substituted


P = PLASMID
STUTTER = P[:1000] + "C" + "AG" * 12 + "T" + P[1026:]


@pytest.mark.parametrize(
    ("record", "contig", "expected"),
    [
        (P, changed(P, 0, 2999), [(2999, 2, 2)]),
        (P, changed(P, 700, 702), [(700, 1, 1), (702, 1, 1)]),
        (STUTTER, STUTTER.replace("AG" * 12, "AG" * 10), [(1001, 4, 0)]),
        (STUTTER, STUTTER.replace("AG" * 12, "AG" * 27), [(1001, 0, 30)]),
        (P[:100] + "C" + P[101:2500] + "G" + P[2501:], P[:100] + "CT" + P[2501:], None),
        (P, P + P, None),
        (P[:500] + "NNNNRY" + P[506:], P[:500] + "ACGTGC" + P[506:], []),
        (P[:500] + "NNNNRY" + P[506:], P[:500] + "ACGTCC" + P[506:], [(504, 1, 1)]),
    ],
    ids=["origin", "near", "shorter", "longer", "most", "dimer", "ambiguous", "not allowed"],
)
def test_an_event_is_one_edit_at_one_place_from_any_start(record, contig, expected):
    rng = random.Random(1)
    found = [events(aligned(any_start(contig, rng), record)) for _ in range(8)]
    if expected is None:
        assert {(len(own), own[0][2] - own[0][1]) for own in found} == {(1, len(contig) - len(record))}
    else:
        assert found == [expected] * 8


def test_a_linear_contig_keeps_a_duplication_and_a_long_inversion_whole():
    twice = aligned(P[200:1500] + P[900:2800], circular=False)
    assert [edit[1:] for edit in events(twice)] == [(0, 600)]
    turned = aligned(P[:300] + other_strand(P[300:2700]) + P[2700:], circular=False, map_circular=False)
    assert turned.on_contig.forward and list(turned.inversions) == list(turned.edits) and len(turned.edits) == 1


def test_a_contig_goes_to_the_record_that_it_is_most_like_or_to_none():
    placer = Placer(map_of(changed(P, 5), P[:1000] + dna(500, 1) + P[1000:], P, dna(900, 2)).records)
    assert placer.align(0, encode(P), True).record == 2
    assert placer.align(0, encode(dna(2000, 3) + P[:60]), True) is None
