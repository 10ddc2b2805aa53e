"""The features that a difference touches, and its effect on a protein, wherever the CDS lies."""

import pytest
from twins import other_strand

from assembler.checking.effects import Annotator
from assembler.checking.views import masks_of_letters
from assembler.model.check import Kind
from assembler.model.maps import Feature, MapRecord, Span

GENE = "GTG" + "AAA" + "TGG" + "GAA" + "CTG" + "CAT" + "TAA"  # MKWELH* in a bacterium
TEXT = "CCCCCCCCCC" + GENE + "CCCCCCCCC"
BACTERIAL = ("label", "g"), ("transl_table", "11")


def effects(text, spans, start, stop, found, qualifiers=BACTERIAL, kind=None, slack=0):
    record = MapRecord("p", text, True, (Feature("CDS", spans, qualifiers),))
    kind = kind or (Kind.DELETION if stop - start > len(found) else Kind.INSERTION)
    return Annotator(record).effects(kind, start, stop, found, slack)


@pytest.mark.parametrize(
    ("start", "stop", "found", "expected"),
    [
        (3, 4, "G", "K2E (missense)"),
        (5, 6, "G", "K2K (silent)"),
        (8, 9, "A", "W3* (stop gained)"),
        (18, 19, "C", "*7Q (stop lost)"),
        (0, 1, "A", "M1M (silent)"),
        (1, 2, "C", "start codon lost"),
        (5, 7, "TC", "KW replaced by NR at 2 (in frame)"),
        (9, 10, "", "frameshift at E4"),
        (9, 9, "CC", "frameshift at E4"),
        (6, 9, "", "W deleted at 3 (in frame)"),
        (6, 6, "GGTGGT", "GG inserted at 3 (in frame)"),
        (6, 6, "TAG", "* inserted at 3 (stop gained)"),
        (13, 25, "", "loses 3 of its 7 codons, from codon 5"),
        (-2, 23, "", "deleted"),
        (0, 0, "A", None),
        (21, 22, "A", None),
    ],
)
def test_the_effect_is_the_same_on_either_strand_and_over_the_origin(start, stop, found, expected):
    expected, size = (f"g: {expected}",) if expected else (), len(TEXT)
    for origin in range(size):
        text, first, low = TEXT[origin:] + TEXT[:origin], (10 - origin) % size, (start + 10 - origin) % size
        last, high = first + len(GENE), low + stop - start
        spans = (Span(first, last),) if last <= size else (Span(first, size), Span(0, last - size))
        assert effects(text, spans, low, high, found) == expected
        mirrored = tuple(Span(size - span.stop, size - span.start, False) for span in spans)
        low = -high % size
        assert effects(other_strand(text), mirrored, low, low + stop - start, other_strand(found)) == expected


def test_the_genetic_code_the_frame_and_the_exons_count():
    whole = (Span(10, 31),)
    assert effects(TEXT, whole, 18, 19, "A", (("transl_table", "2"),)) == ("CDS: W3W (silent)",)
    assert effects(TEXT, (Span(12, 31),), 13, 14, "G", (("codon_start", "2"),)) == ("CDS: K1E (missense)",)
    exons = Span(10, 14), Span(20, 31)  # GTG A|AA CTG
    assert effects(TEXT, exons, 20, 21, "G") == ("g: K2R (missense)",)
    assert effects(TEXT, exons, 16, 17, "") == ()


def test_an_indel_that_can_slide_out_of_a_cds_leaves_it_whole():
    assert effects(TEXT[:31] + "A" + TEXT[31:], (Span(10, 31),), 29, 30, "", slack=2) == ()


def test_two_substitutions_in_one_codon_give_one_amino_acid():
    annotator = Annotator(
        MapRecord("p", TEXT, True, (Feature("CDS", (Span(10, 31),)), Feature("source", (Span(0, 40),))))
    )
    annotator.sample[13:16] = masks_of_letters("GAT")
    assert annotator.effects(Kind.SUBSTITUTION, 13, 14, "G") == ("CDS: K2D (missense)",)
    assert (annotator.names(13, 14), annotator.names(10, 10), annotator.names(35, 52)) == (("CDS",), (), ("CDS",))
