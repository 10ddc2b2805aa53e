"""Finding an edit again, by sequence, in an assembly that has changed."""

from dataclasses import replace
from functools import cache

import pytest
from edited import Editing
from engine import changed, dna, lies_in, tiled
from twins import other_strand

from assembler.editing.anchors import Lost
from assembler.editing.cutting import Flip, Remove, Split
from assembler.editing.joining import Join
from assembler.editing.replay import operation_of
from assembler.editing.setting import SetBases
from assembler.model.places import Stretch

TARGET, OTHER = dna(3000, 1), dna(900, 2)


@cache
def assembled(*molecules):
    return Editing.of([read for molecule in molecules for read in tiled(molecule, step=8)])


def forwards(sample, contig=0):
    """The sample with a contig on the target's strand, and no edit on record."""
    if sample.texts[contig][400:440] not in TARGET:
        sample = sample.edit(Flip(Stretch(contig, 0, len(sample.texts[contig]))))
    return Editing(sample.dataset, replace(sample.assembly, edits=()))


def backwards(sample):
    sample = forwards(sample)
    return Editing(sample.dataset, replace(sample.edit(Flip(Stretch(0, 0, len(sample.texts[0])))).assembly, edits=()))


def replayed(edited, sample):
    return sample.edit(operation_of(edited.last, sample.editor.bench), force=True)


@pytest.mark.parametrize("strand", [forwards, backwards])
@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (SetBases(Stretch(0, 900, 902), "GATTACA"), [TARGET[:1100] + "GATTACA" + TARGET[1102:]]),
        (SetBases(Stretch(0, 900, 910), ""), [TARGET[:1100] + TARGET[1110:]]),
        (SetBases(Stretch(0, 5, 6), "NN"), [TARGET[:205] + "NN" + TARGET[206:]]),
        (Split(0, 900), [TARGET[1100:], TARGET[:1100]]),
        (Remove((Stretch(0, 900, 1000),)), [TARGET[1200:], TARGET[:1100]]),
        (Flip(Stretch(0, 900, 1500)), [TARGET[:1100] + other_strand(TARGET[1100:1700]) + TARGET[1700:]]),
    ],
)
def test_a_place_is_found_in_a_longer_contig_on_either_strand(operation, expected, strand):
    edited = forwards(assembled(TARGET[200:2700])).edit(operation, force=True)
    found = replayed(edited, strand(assembled(TARGET))).texts
    assert found == (expected if strand is forwards else list(map(other_strand, expected)))


@pytest.mark.parametrize(
    ("options", "between"),
    [({"gap": 300}, "N" * 200), ({"bases": TARGET[1700:2000]}, TARGET[1760:1960]), ({}, "N" * 100)],
)
def test_a_join_allows_for_ends_that_have_grown(options, between):
    sample = assembled(TARGET[:1700], TARGET[2000:])
    edited = sample.edit(Join(*sample.ends_around(TARGET, 1700, 2000), **options))
    (text,) = replayed(edited, assembled(TARGET[:1760], TARGET[1960:])).texts
    assert lies_in(text, TARGET[:1760] + between + TARGET[1960:]) and len(text) == 2800 + len(between)
    with pytest.raises(Lost, match="joined already, in contig_1, 300 bases apart"):
        replayed(edited, assembled(TARGET))
    with pytest.raises(Lost, match="no longer an end"):
        replayed(edited, assembled(TARGET[:1700] + dna(2500, 3), TARGET[2000:]))


def test_a_whole_contig_is_flipped_or_removed_only_where_that_still_means_the_same():
    sample = forwards(assembled(TARGET, OTHER))
    flipped, removed = sample.edit(Flip(Stretch(0, 0, 3000))), sample.edit(Remove((Stretch(1, 0, 900),)))
    assert replayed(flipped, forwards(assembled(TARGET[200:2700]))).texts == [other_strand(TARGET[200:2700])]
    with pytest.raises(Lost, match="on that strand already"):
        replayed(flipped, backwards(assembled(TARGET)))
    assert [len(text) for text in replayed(removed, assembled(TARGET[:800], OTHER + "ACGT" * 2)).texts] == [800]
    with pytest.raises(Lost, match="now part of contig_1"):
        replayed(removed, assembled(TARGET + OTHER))


@pytest.mark.parametrize(
    ("molecules", "why"),
    [
        ((changed(TARGET, 1500),), "has those bases already"),
        ((OTHER,), "in no contig"),
        ((TARGET[:1500], TARGET[1501:]), "no longer neighbours"),
    ],
)
def test_an_edit_that_no_longer_applies_says_why(molecules, why):
    edited = forwards(assembled(TARGET)).edit(SetBases(Stretch(0, 1500, 1501), changed(TARGET[1500], 0)), force=True)
    with pytest.raises(Lost, match=why):
        replayed(edited, assembled(*molecules))


def test_a_place_that_has_become_a_repeat_is_not_guessed():
    edited, twice = forwards(assembled(TARGET)).edit(Split(0, 1500), force=True), assembled(TARGET)
    bench = twice.editor.bench
    with pytest.raises(Lost, match="more than one place"):
        operation_of(edited.last, replace(bench, drafts=2 * bench.drafts))
