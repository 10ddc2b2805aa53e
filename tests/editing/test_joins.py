"""Joins: what goes between the ends, and when the reads refuse them."""

from functools import cache

import pytest
from edited import Editing, missing
from engine import dna, is_exactly, lies_in, pairs, scattered, tiled
from twins import other_strand

from assembler.editing.cutting import Remove, Split
from assembler.editing.joining import Join, likeliest_ends
from assembler.errors import AsmError, Contradicted
from assembler.model.places import Stretch

TARGET, REPEAT = dna(4000, 1), dna(700, 2)
GAP = slice(2400, 2520)
THRICE = "".join(TARGET[at : at + 1300] + REPEAT for at in (0, 1300, 2600))


@cache
def gapped():
    sample = Editing.of(missing(pairs(TARGET, 40, 1), TARGET[GAP]), paired=True)
    return sample, *sample.ends_around(TARGET, GAP.start - 30, GAP.stop + 30)


@cache
def repeated():
    return Editing.of(tiled(THRICE, circular=True))


def true_fill(sample, end, other):
    left, right = (sample.texts[e >> 1] for e in (end, other))
    left, right = other_strand(left) if end & 1 else left, right if other & 1 else other_strand(right)
    return TARGET[TARGET.index(left) + len(left) : TARGET.index(right)]


def test_a_gap_gets_as_many_n_as_pairs_measure_and_is_a_bridge_of_the_users():
    sample, end, other = gapped()
    joined = sample.edit(Join(end, other))
    (text,), ((kind, _, start, stop),) = joined.texts, joined.claims
    assert kind == "join" and text[start:stop] == "N" * (stop - start) and text.count("N") == stop - start
    assert abs(stop - start - len(true_fill(sample, end, other))) < 20
    assert all(lies_in(side, TARGET) for side in (text[:start], text[stop:]))
    (bridge,) = joined.assembly.bridges
    assert (bridge.kind, bridge.fate, bridge.position, bridge.to_position) == ("user", "applied", start, stop)
    assert bridge.support == joined.last.support > 10 and not joined.last.forced
    assert joined.assembly.graph.paths == ((),)


@pytest.mark.parametrize("backwards", [False, True])
def test_given_bases_are_read_from_the_first_end_and_the_first_contig_keeps_its_strand(backwards):
    sample, end, other = gapped()
    fill = true_fill(sample, end, other)
    join = Join(other, end, bases=other_strand(fill)) if backwards else Join(end, other, bases=fill)
    (text,) = sample.edit(join).texts
    assert lies_in(text, TARGET) and sample.texts[join.end >> 1] in text


@pytest.mark.parametrize(
    ("options", "evidence"),
    [({"gap": 900}, "pairs reach it"), ({"overlap": 0}, "bases too near"), ({"overlap": 25}, "pairs reach it")],
)
def test_pairs_refuse_a_wrong_distance(options, evidence):
    sample, end, other = gapped()
    with pytest.raises(Contradicted, match=evidence):
        sample.edit(Join(end, other, **options))


def test_a_wrong_end_is_refused_unless_forced_and_is_then_marked():
    sample, end, other = gapped()
    with pytest.raises(Contradicted, match="have their mates") as refusal:
        sample.edit(Join(end, other ^ 1))
    assert refusal.value.against > 10 and refusal.value.support == 0
    forced = sample.edit(Join(end, other ^ 1), force=True)
    assert forced.last.forced and [claim.forced for claim in forced.assembly.claims] == [True]
    assert not sample.edit(Join(end, other), force=True).last.forced


def test_ends_that_are_unlike_cannot_overlap():
    with pytest.raises(Contradicted, match="the 8 bases at the two ends are not the same"):
        Editing.of(tiled(TARGET[:1500])).edit(Join(0, 1, overlap=8))


def test_bare_contigs_are_joined_where_the_evidence_is():
    sample, end, other = gapped()
    assert likeliest_ends(sample.editor.bench, [end ^ 1, end], [other ^ 1, other]) == (end, other)
    with pytest.raises(AsmError, match="more than one way"):
        likeliest_ends(repeated().editor.bench, [0, 1], [3, 2])


def test_the_copies_of_a_repeat_are_joined_into_the_circle_that_the_user_knows():
    sample = repeated()
    assert len(sample.texts) == 4
    for copy in 1300, 3300, 5300:
        sample = sample.edit(Join(*sample.ends_around(2 * THRICE, copy, copy + len(REPEAT))))
        assert "in a repeat of 70" in sample.last.outcome and sample.last.support == 0
    assert is_exactly(sample.edit(Remove((Stretch(1, 0, 700),))).assembly, THRICE, circular=True)
    assert sorted(kind for kind, *_ in sample.claims) == ["close", "join", "join"]


def test_two_ways_into_a_repeat_cannot_be_joined_to_each_other():
    sample = repeated()
    with pytest.raises(Contradicted, match="never to the other end"):
        sample.edit(Join(sample.end(THRICE[1260:1300]), sample.end(THRICE[3260:3300])))


def test_a_repeat_that_is_a_contig_of_its_own_comes_from_the_graph_for_each_of_its_copies():
    inverted = dna(4200, 3)
    circle = TARGET[:2500] + inverted + TARGET[2500:] + other_strand(inverted)
    sample = Editing.of(tiled(circle, step=5, circular=True))
    assert len(sample.texts) == 3
    for start in 2500, 8200:
        sample = sample.edit(Join(*sample.ends_around(2 * circle, start, start + len(inverted))))
        assert "on the one way through the graph" in sample.last.outcome
    sample = sample.edit(Remove((Stretch(1, 0, len(sample.texts[1])),)))
    assert is_exactly(sample.assembly, circle, circular=True)


def test_a_short_overlap_of_long_contigs_closes_them():
    circle = dna(6000, 4)
    sample = Editing.of(tiled(circle + circle[:22]))
    assert len(sample.texts[0]) == 6022
    assert is_exactly(sample.edit(Join(0, 1), force=True).assembly, circle, circular=True)


def test_ends_in_a_microsatellite_are_not_overlapped_at_a_guess():
    sample = Editing.of(tiled(TARGET[:900] + "CAG" * 12) + tiled("CAG" * 12 + TARGET[900:1700]))
    joined = sample.edit(Join(*sample.ends_around(TARGET, 900, 900)), force=True)
    assert "N" * 100 in joined.texts[0]


@pytest.mark.parametrize("kinds", ["short", "long", "both"])
def test_reads_fill_what_was_cut_out_and_refuse_another_way(kinds):
    target = dna(5000, 5)
    short, long = tiled(target, length=150, step=6), scattered(target, 25, 2800, 1, errors=0.03)
    sample = Editing.of(short) if kinds == "short" else Editing.with_long_reads(long, short * (kinds == "both"))
    (whole,) = sample.texts
    with pytest.raises(Contradicted, match="reads span it"):
        sample.edit(Split(0, 3000))
    apart = sample.edit(Remove((Stretch(0, 3000, 3040),)))
    assert apart.texts == [whole[:3000], whole[3040:]]
    joined = apart.edit(Join(0, 3))
    assert joined.texts == [whole] and joined.claims == [("join", 0, 3000, 3040)]
    assert len(joined.assembly.layers.start) == len(sample.assembly.layers.start)
    for wrong in Join(0, 3, bases=dna(40, 6)), Join(0, 3, gap=600), Join(0, 2):
        with pytest.raises(Contradicted):
            apart.edit(wrong)


def test_no_scaffold_crosses_a_cut_of_the_users_but_pairs_still_size_a_join_there():
    sample = Editing.of(pairs(TARGET, 30, 1), paired=True).edit(Remove((Stretch(0, 2500, 2650),)))
    assert [len(scaffold.vertices) for scaffold in sample.assembly.scaffolds] == [1, 1]
    assert abs(len(sample.edit(Join(0, 3)).texts[0]) - sum(map(len, sample.texts)) - 150) < 20
