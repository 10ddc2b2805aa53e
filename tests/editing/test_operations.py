"""Split, flip, remove, set and exclude, and how marks follow their bases through them."""

from functools import cache

import pytest
from edited import Editing
from engine import arrays, changed, dna, is_exactly, lies_in, pairs, texts, tiled
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import other_strand

from assembler.editing.arrays import SetCopies
from assembler.editing.cutting import Flip, Remove, Split, cut
from assembler.editing.excluding import Exclude
from assembler.editing.joining import Join
from assembler.editing.setting import SetBases
from assembler.errors import AsmError, Contradicted
from assembler.model.assembly import End
from assembler.model.draft import Draft
from assembler.model.edit import Claim
from assembler.model.places import Stretch, claim_range
from assembler.model.sequences import encode, spell

TARGET = dna(2000, 1)


@cache
def plain(circular=False):
    return Editing.of(tiled(TARGET, circular=circular))


def excluding(*reads):
    return Exclude(("names",), {2 * read: ("name", 0) for read in reads})


def test_a_flip_turns_the_contig_with_its_reads_and_claims_nothing():
    sample = plain()
    flipped = sample.edit(Flip(Stretch(0, 0, 2000)))
    assert flipped.texts == [other_strand(sample.texts[0])] and not flipped.claims
    assert sorted(flipped.assembly.layers.fragment_id ^ 1) == sorted(sample.assembly.layers.fragment_id)


def test_an_inversion_is_refused_but_between_inverted_repeats():
    with pytest.raises(Contradicted, match="at its edge"):
        plain().edit(Flip(Stretch(0, 500, 900)))
    arm = dna(400, 2)
    sample = Editing.of(
        tiled(TARGET[:700] + arm + TARGET[700:1300] + other_strand(arm) + TARGET[1300:], length=1100, step=40)
    )
    short = Editing(Editing.of(tiled(sample.texts[0])).dataset, sample.assembly)
    start = min(sample.texts[0].index(strand) for strand in (arm, other_strand(arm))) + 400
    (text,), (before,) = short.edit(Flip(Stretch(0, start, start + 600))).texts, sample.texts
    assert text == before[:start] + other_strand(before[start : start + 600]) + before[start + 600 :]


def test_a_split_marks_both_ends_and_a_circle_is_opened_there():
    (whole,), parts = plain().texts, plain().edit(Split(0, 800), force=True)
    assert parts.texts == [whole[800:], whole[:800]]
    assert [(c.left_end, c.right_end) for c in parts.assembly.contigs] == [
        ("user", "no_coverage"),
        ("no_coverage", "user"),
    ]
    assert parts.claims == [("split", 0, 0, 0), ("split", 1, 800, 800)]
    (ring,), opened = plain(True).texts, plain(True).edit(Split(0, 800), force=True)
    assert opened.texts == [ring[800:] + ring[:800]] and not opened.assembly.contigs[0].circular
    closed = opened.edit(Join(0, 1))
    assert closed.texts == opened.texts and closed.claims == [("close", 0, 0, 0)]
    again = closed.edit(Split(0, 2000), force=True)
    assert [b.fate for b in again.assembly.bridges if b.kind == "user"] == ["cut"]
    assert [kind for kind, *_ in again.claims] == ["split", "split"]


def test_a_split_in_a_gap_needs_no_force_and_leaves_no_n():
    joined = plain().edit(Split(0, 1200), force=True).edit(Join(0, 2, gap=50), force=True)
    parts = joined.edit(Split(0, 1220))
    assert [len(text) for text in parts.texts] == [1200, 800] and "N" not in "".join(parts.texts)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (Split(0, 2000), "nothing to split off"),
        (Split(0, 5), "no more than a tuple"),
        (Remove((Stretch(0, 0, 2000),)), "leave no contig"),
        (SetBases(Stretch(0, 0, 2000), "N" * 100), "no more than a tuple"),
        (Join(0, 0), "joined to itself"),
        (Join(0, 1, overlap=1500), "1,000 bases at the most"),
    ],
)
def test_what_cannot_be_done_is_not_done_by_force_either(operation, message):
    with pytest.raises(AsmError, match=message):
        plain().edit(operation, force=True)


@settings(max_examples=150)
@given(
    st.booleans(),
    st.lists(st.integers(0, 30), min_size=2, max_size=6, unique=True),
    st.integers(0, 29),
    st.integers(1, 30),
)
def test_cutting_leaves_the_bases_and_the_claims_of_slicing(circular, edges, start, size):
    text, edges = dna(30, 3), sorted(edges)
    holes, stop = list(zip(edges[::2], edges[1::2], strict=False)), start + size if circular else min(start + size, 30)
    marked = "".join(b.lower() if start <= i < stop or i < stop - 30 else b for i, b in enumerate(text))
    kept = "".join(" " if any(a <= i < b for a, b in holes) else base for i, base in enumerate(marked))
    expected = (kept[holes[0][1] :] + kept[: holes[0][1]] if circular else kept).split()
    parts = cut(Draft(encode(text), circular, claims=(Claim(1, "set", 0, start, stop, False),)), holes, End.USER)
    assert [
        "".join(
            b.lower() if any(c.start <= i < c.stop for c in part.claims) else b for i, b in enumerate(spell(part.calls))
        )
        for part in parts
    ] == expected


@pytest.mark.parametrize(
    ("start", "stop", "circular", "written"),
    [(4, 5, False, "5"), (4, 9, False, "5-9"), (4, 4, False, "4^5"), (0, 0, False, "left"), (10, 10, False, "right"),
     (0, 0, True, "10^1"), (8, 12, True, "9-2")],
)  # fmt: skip
def test_claims_are_written_with_bases_from_1(start, stop, circular, written):
    assert claim_range(Claim(1, "set", 0, start, stop, False), 10, circular) == written


def test_set_bases_outlast_later_votes_and_move_with_their_contig():
    sample = plain()
    (whole,) = sample.texts
    wrong = SetBases(Stretch(0, 1000, 1001), changed(whole[1000], 0))
    with pytest.raises(Contradicted, match="0 favour these bases and 25 the old ones"):
        sample.edit(wrong)
    sample = sample.edit(wrong, force=True)
    over = next(i for i, read in enumerate(tiled(TARGET)) if whole[990:1010] in read)
    sample = sample.edit(excluding(over)).edit(Remove((Stretch(0, 0, 100),))).edit(Flip(Stretch(0, 0, 1900)))
    assert sample.texts == [other_strand(changed(whole, 1000)[100:])]
    assert ("set", 0, 999, 1000) in sample.claims


def test_either_allele_of_an_even_mixture_may_be_set_and_so_may_n():
    sample = Editing.of(tiled(TARGET) + tiled(changed(TARGET, 1000)))
    (whole,) = sample.texts
    (other,) = (
        s
        for t in (TARGET, changed(TARGET, 1000))
        for s in (t, other_strand(t))
        if s[:500] == whole[:500] and s != whole
    )
    at = next(i for i in (999, 1000) if other[i] != whole[i])
    assert sample.edit(SetBases(Stretch(0, at, at + 1), other[at])).texts == [other]
    assert sample.edit(SetBases(Stretch(0, 300, 303), "NNN")).texts == [whole[:300] + "NNN" + whole[303:]]


def test_a_stray_base_at_a_tip_does_not_stay_in_the_array():
    target = TARGET[:1100] + dna(300, 4) * 9 + TARGET[1100:]
    sample = Editing.of(pairs(target, 25, 1) + tiled(target, step=25), repeat_confidence=0.999)
    ((array,), editor) = arrays(sample.assembly), sample.editor
    for end in sample.ends_around(TARGET, 1080, 1120):
        editor.bench.drafts[end >> 1].calls[1 if end & 1 else -2] ^= 1
    editor.apply(SetCopies(array.contig, array, 9), 1, None, True)
    assert lies_in(texts(editor.assembly())[0], target)


def test_excluded_reads_lose_their_place_and_their_vote():
    good, bad = tiled(TARGET, step=10), [changed(TARGET, 1000)[950 + i : 1050 + i] for i in range(25)]
    sample = Editing.of(bad + good)
    assert is_exactly(sample.assembly, changed(TARGET, 1000))
    sample = sample.edit(excluding(*range(len(bad))))
    assert is_exactly(sample.assembly, TARGET)
    later = sample.edit(Flip(Stretch(0, 0, 2000)))
    assert later.assembly.layers.fragment_id.min() >> 1 >= len(bad)


@pytest.mark.parametrize("between", [0, 30])
def test_a_contig_is_cut_where_only_excluded_reads_held_it(between):
    sides = TARGET[:1200], TARGET[1200 + between :]
    across = [TARGET[1130 + 3 * i : 1270 + 3 * i] for i in range(8)]
    sample = Editing.of(across + tiled(sides[0]) + tiled(sides[1]))
    assert is_exactly(sample.assembly, TARGET)
    parts = sample.edit(excluding(*range(len(across)))).texts
    assert all(
        lies_in(part, TARGET) and abs(len(part) - len(side)) <= 3 for part, side in zip(parts, sides, strict=True)
    )


@pytest.mark.parametrize(
    ("unit", "copies", "part", "circular"),
    [(300, 9, 0, False), (170, 12, 60, True), (23, 40, 5, False), (40, 52, 1, True)],
)
def test_an_open_array_is_written_through_with_the_users_count(unit, copies, part, circular):
    body = dna(unit, 4)
    target = TARGET[:1100] + body * copies + body[:part] + TARGET[1100:]
    reads = pairs(target, 25, 1, circular=circular) + tiled(target, step=25, circular=circular)
    sample = Editing.of(reads, repeat_confidence=0.999)
    (array,) = arrays(sample.assembly)
    assert not array.resolved
    ends = sample.ends_around(TARGET, 1080, 1120)
    with pytest.raises(AsmError, match=f"asm edit set {array.name} COUNT"):
        sample.edit(Join(*ends))
    with pytest.raises(Contradicted, match="by depth it has"):
        sample.edit(SetCopies(array.contig, array, 3 * copies))
    sample = sample.edit(SetCopies(array.contig, array, copies), force=True)
    if len(sample.texts) > 1:  # the walk may leave a scrap that is all array
        assert lies_in(sample.texts[1], 3 * body)
        sample = sample.edit(Remove((Stretch(1, 0, len(sample.texts[1])),)))
    assert is_exactly(sample.assembly, target, circular)
    (array,) = arrays(sample.assembly)
    assert (array.evidence, array.resolved, round(array.copies)) == ("user", True, copies)
    assert sample.claims == [("copies", 0, array.start, array.stop)]
    fewer = sample.edit(SetCopies(0, array, copies - 2), force=True)
    assert is_exactly(fewer.assembly, target.replace(2 * body, "", 1), circular) and len(fewer.claims) == 1
