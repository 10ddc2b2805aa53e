"""contigs.gb, as Biopython reads it back."""

import io
from dataclasses import replace

import pytest
from Bio import SeqIO
from clones import PLASMID as P
from clones import map_of, ring, sample_of
from engine import changed, dna, tiled
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import other_strand

from assembler.checking.engine import check_sample
from assembler.model.assembly import Repeat
from assembler.model.maps import Feature, Span
from assembler.output.genbank import contigs_genbank
from assembler.reads.references import read_map

pytestmark = pytest.mark.filterwarnings("error::Bio.BiopythonWarning")

SPANS = {
    "plain": (Span(100, 400),),
    "reverse": (Span(500, 800, False, True),),
    "wrapped": (Span(2900, 3000), Span(0, 50)),
    "wrapped back": (Span(0, 50, False), Span(2900, 3000, False)),
    "exons": tuple(Span(at, at + 20, at != 1600) for at in range(1500, 2000, 50)),
    "site": (Span(1200, 1200),),
}
FEATURES = tuple(Feature("CDS", spans, (("label", name), ("translation", "M" * 99))) for name, spans in SPANS.items())


@pytest.fixture(scope="module")
def clone():
    return sample_of(ring(P))


def written(sample, text, features=FEATURES, circular=True):
    return "".join(
        contigs_genbank(sample.assembly, check_sample(sample, map_of(text, features=features, circular=circular)))
    )


def parsed(text):
    record = SeqIO.read(io.StringIO(text), "genbank")
    return record, {f.qualifiers["label"][0]: f for f in record.features}


@pytest.mark.parametrize("text", [P, other_strand(P), P[777:] + P[:777]], ids=["same", "other strand", "rotated"])
def test_a_matching_contig_is_written_as_its_map(clone, text, tmp_path):
    (tmp_path / "contigs.gb").write_text(page := written(clone, text))
    record, _ = parsed(page)
    assert (str(record.seq), record.annotations["topology"], record.id) == (text, "circular", "contig_1")
    assert set(read_map(tmp_path / "contigs.gb").records[0].features) == set(FEATURES)
    assert max(map(len, page.splitlines())) <= 79


def test_features_follow_their_bases_through_the_differences():
    text = changed(P, 2950)
    text = text[:50] + "GG" + text[50:100] + text[201:450] + other_strand(text[450:900]) + text[900:1400] + text[2100:]
    record, found = parsed(written(sample_of(ring(text)), P))
    assert str(record.seq) == text and "exons" not in found
    assert found["reverse"].extract(text) == other_strand(P[500:800]) and found["reverse"].location.strand == 1
    assert found["wrapped"].extract(text) == changed(P, 2950)[2900:] + P[:50]
    lost = 300 - len(found["plain"])
    assert found["plain"].extract(text) == P[100 + lost : 400] and str(found["plain"].location.start)[0] == "<"
    assert found["plain"].qualifiers["codon_start"] == [str(-lost % 3 + 1)]
    assert ["translation" in found[name].qualifiers for name in ("reverse", "wrapped", "plain")] == [True, False, False]
    assert found["substitution"].extract(text) == text[-50] and found["insertion"].extract(text) == "GG"
    assert found["deletion"].type == "misc_difference" and len(found["deletion"]) == 0


def test_every_contig_is_there_with_its_repeats():
    sample = sample_of(tiled(P[1000:2500]) + ring(other := dna(900, 3)))
    array = Repeat("r1", "tandem", 1, 880, 930, 25, 2, 2, 2, 1, 2, "fragments", True)
    sample = replace(sample, assembly=replace(sample.assembly, repeats=(array,)))
    for text in P, other_strand(P):
        first, second = SeqIO.parse(io.StringIO(written(sample, text)), "genbank")
        assert str(first.seq) in text and first.annotations["topology"] == "linear"
        assert [f.type for f in first.features].count("unsure") == 1
        assert len(second) == len(other) and [(f.type, len(f)) for f in second.features] == [("repeat_region", 50)]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(['"', " ", "/note=", "ü<b>", "x" * 30, "//", "5..9", "\\"]), min_size=1).map("".join))
def test_names_stay_text(clone, name):
    name = f"a{name}"
    odd = Feature(
        "a key that is too long", (Span(5, 9),), (("label", name), ("odd name", "two\nlines"), ("pseudo", None))
    )
    (found,) = parsed(written(clone, P, (odd,)))[1].values()
    assert found.type == "misc_feature"
    assert found.qualifiers == {"label": [name], "odd_name": ["two\\nlines"], "pseudo": [""], "note": [odd.kind]}
