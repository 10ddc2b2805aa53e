"""Maps: their topology, and their features as Biopython reads them."""

import io
import re
import struct

import pytest
from Bio import SeqIO
from clones import feature, genbank
from engine import dna

from assembler.errors import AsmError
from assembler.model.maps import Span
from assembler.reads.references import read_map, read_references

TEXT = dna(120, 1)
LOCATIONS = [
    *("5", "5..40", "<5..>40", "complement(<5..40)", "join(100..120,1..9)", "complement(join(100..120,1..9))", "7^8"),
    *("join(complement(1..9),complement(100..120))", "join(1..9,complement(20..30))", "order(1..3,8..9)"),
    "join(1..2,4..5,7..8,10..11,13..14,16..17,19..20,22..23,25..26,\n" + " " * 21 + "28..29)",
]
NOTE = '/note="a ""quoted"" word, then\n' + " " * 21 + "/slash and 5..9 and\n" + " " * 21 + '#3"'
TABLE = "".join(
    feature("CDS", at, f'/label="f {i}"', NOTE, "/codon_start=2", "/pseudo") for i, at in enumerate(LOCATIONS)
)
GENBANK = genbank(TEXT, TABLE).replace("pTest 120", f"{'pTest':16} {120:11}")
RECORD = SeqIO.read(io.StringIO(GENBANK), "genbank")


def read(tmp_path, content, name="map.gb"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_map(tmp_path / name).records


@pytest.mark.parametrize(
    "text",
    [GENBANK, RECORD.format("embl"), re.sub("(?<=\\S)  +", "\t", GENBANK).replace("\n", "\r\n")],
    ids=["genbank", "embl", "tabs"],
)
def test_features_are_as_biopython_reads_them(tmp_path, text):
    (record,) = read(tmp_path, text)
    assert (record.letters, record.circular, len(record.features)) == (TEXT, True, len(LOCATIONS))
    for own, theirs in zip(record.features, RECORD.features, strict=True):
        assert [span[:3] for span in own.spans] == [(p.start, p.end, p.strand > 0) for p in theirs.location.parts]
        assert (own.name, own.value("note")) == (theirs.qualifiers["label"][0], theirs.qualifiers["note"][0])
        assert own.value("codon_start") == "2" and "pseudo" in dict(own.qualifiers)
    assert record.features[2].spans == (Span(4, 40, True, True, True),)
    assert [f.joined for f in record.features].index(False) == LOCATIONS.index("order(1..3,8..9)")


def test_what_editors_write_beyond_the_definition(tmp_path, caplog):
    table = feature("primer bind", "110..10", "/label=Müller 5' site", '/note="never closed')
    table += feature("CDS", "J00194.1:1..9") + feature("gene", "1..9", '/gene="a"')
    first, second = read(tmp_path, genbank(TEXT, table))[0].features
    assert (first.kind, first.name, first.spans) == ("primer_bind", "Müller 5' site", (Span(109, 120), Span(0, 10)))
    assert second.name == "a" and "lies partly in another record" in caplog.text


def test_topology_is_unknown_unless_the_file_gives_it(tmp_path):
    headers = "a", "a circular=true", "c [topology=linear]", "d circular=false"
    records = read(tmp_path, "".join(f">{header}\n{TEXT}RN\n" for header in headers))
    assert [(r.name, r.circular) for r in records] == [("a", None), ("a_2", True), ("c", False), ("d", False)]
    assert records[0].letters == f"{TEXT}RN"
    records = read(tmp_path, genbank(TEXT, topology="") + genbank(TEXT, name="b", topology="linear"))
    assert [record.circular for record in records] == [None, False]


def snapgene(features):
    packets = (
        (9, b"SnapGene\0\1\0\17\0\23"),
        (0, b"\1" + TEXT.encode()),
        (10, f"<Features>{features}</Features>".encode()),
    )
    return b"".join(struct.pack(">BI", kind, len(data)) + data for kind, data in packets)


def test_snapgene_features_over_the_origin_read_from_their_start(tmp_path):
    one = '<Feature name="{}" type="CDS" directionality="{}"><Segment range="100-9"/>{}</Feature>'
    table = '<Q name="transl_table"><V int="11"/></Q>'
    forward, reverse = read(tmp_path, snapgene(one.format("up", 1, table) + one.format("down", 2, "")))[0].features
    assert (forward.name, forward.spans, forward.value("transl_table")) == ("up", (Span(99, 120), Span(0, 9)), "11")
    assert reverse.spans == (Span(0, 9, False), Span(99, 120, False))
    with pytest.raises(AsmError, match="the feature far lies outside the 120 bases"):
        read(tmp_path, snapgene('<Feature name="far"><Segment range="100-190"/></Feature>'))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (feature("CDS", "5..121"), "the CDS at 5..121 lies outside the 120 bases"),
        (feature("CDS", "0..12"), "the CDS at 0..12 lies outside"),
        (feature("CDS", "join(1..5,"), "has a location that cannot be read"),
        (feature("CDS", "100..9"), "runs over the origin, but the sequence is linear"),
        (feature("gene", "1..9") + feature("CDS", "here"), "is not a key with a location"),
        (feature("CDS", "1..9", "/gene=x", "/codon_start=4"), "the CDS x has /codon_start=4"),
        (feature("CDS", "1..9", "/transl_table=99"), "has /transl_table=99"),
    ],
)
def test_a_faulty_feature_is_named_but_only_in_a_map(tmp_path, table, cause):
    with pytest.raises(AsmError, match=rf"map\.gb, record 2: .*{re.escape(cause)}"):
        read(tmp_path, genbank(TEXT) + genbank(TEXT, table, topology="linear"))
    assert len(read_references(tmp_path / "map.gb")) == 2


def test_a_map_of_only_n_is_refused(tmp_path):
    with pytest.raises(AsmError, match="record 1: a has no base but N"):
        read(tmp_path, ">a\nNNNNNN\n")
