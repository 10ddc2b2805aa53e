"""What is read from folders and archives, what is skipped, and the annotated files that only --vector takes."""

import gzip
import io
import lzma
import struct
import tarfile
import zipfile

import pytest
from reads_helpers import dna, drain, fasta, fastq, load, source_of, write
from trace_files import abif, scf

from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions
from assembler.reads import limits
from assembler.reads.source import ReadSource, checksums

READS = [dna(70, i) for i in range(6)]
VECTOR = dna(300, 99)
GENBANK = f"LOCUS       pX   300 bp    DNA     circular\nORIGIN\n        1 {VECTOR.lower()}\n//\n"
EMBL = f"ID   pX; SV 1; circular; DNA; STD; SYN; 300 BP.\nSQ   Sequence 300 BP;\n     {VECTOR.lower()} 300\n//\n"
SNAPGENE = struct.pack(">BI8s3HBIB", 9, 14, b"SnapGene", 1, 15, 19, 0, 301, 1) + VECTOR.encode()
DELIVERY = {
    ".DS_Store": b"\0\0\0\1",
    "README.txt": "Dear customer,\n> your order\nis ready!\n",
    "c1_F.ab1": abif(READS[0], [5] * 10 + [50] * 60),
    "c1_F.scf": scf(READS[0], [50] * 70),
    "c1_F.seq": READS[0],
    "c1_R.ab1.gz": gzip.compress(abif(READS[1], [0] * 70)),
    "c1_R.ab1.seq": READS[1],
    "c2.scf": scf(READS[2], [40] * 70),
    "c2.seq": READS[2],
    "extra.fa": fasta(READS[3:4]),
    "extra.qual": ">r0\n" + "30 " * 70,
    "report.pdf": "%PDF-1.4",
    "vector.dna": SNAPGENE,
    "vector.embl": EMBL,
    "vector.gb": GENBANK,
}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(files, form=tarfile.PAX_FORMAT):
    """A name that ends in / is a folder, and content of None makes a link."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=form) as archive:
        for name, content in files.items():
            entry, data = tarfile.TarInfo(name), content.encode() if isinstance(content, str) else content or b""
            entry.type = tarfile.DIRTYPE if name[-1] == "/" else tarfile.SYMTYPE if content is None else tarfile.REGTYPE
            entry.size, entry.linkname = len(data), "outside.fa" * (content is None)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def folder_of(path, files):
    for name, content in files.items():
        write(path / name, content)
    return path


ARCHIVERS = {
    "zip": zipped,
    "stored zip": lambda files: zipped(files, zipfile.ZIP_STORED),
    "Windows zip": lambda files: zipped({name.replace("/", "\\"): content for name, content in files.items()}),
    "tar": tarred,
    "GNU tar.gz": lambda files: gzip.compress(tarred(files, tarfile.GNU_FORMAT)),
    "tar.xz": lambda files: lzma.compress(tarred(files)),
}


def test_folder_of_traces_and_other_things(tmp_path):
    source = source_of(folder_of(tmp_path / "run", DELIVERY))
    assert [(r.name, r.clear, r.qualities, r.mate) for r in drain(source)] == [
        ("c1_F", READS[0][10:], "&" * 10 + "S" * 60, 1),
        ("c1_R", READS[1], "!" * 70, 0),
        ("c2", READS[2], "I" * 70, -1),
        ("r0", READS[3], "?" * 70, -1),
    ]
    assert source.notes()[:2] == [
        "skipped in a folder, as not files of reads: README.txt, report.pdf, vector.dna (5 in all)",
        "skipped in a folder, as copies of traces: c1_F.scf, c1_F.seq, c1_R.ab1.seq (4 in all)",
    ]


@pytest.mark.parametrize("archiver", ARCHIVERS)
def test_archive_is_read_as_its_folder_is(tmp_path, archiver):
    files = {f"./order/{'text/' * name.endswith('.seq')}{name}": DELIVERY[name] for name in reversed(DELIVERY)}
    files = {"order/": "", **files, "__MACOSX/order/c9.ab1": b"ABIF", "order/._c1_F.ab1": b"\0\5\x16\7"}
    path = write(tmp_path / "in" / "order", ARCHIVERS[archiver](files))
    archive, folder = source_of(path), source_of(folder_of(tmp_path / "run", DELIVERY))
    assert drain(archive) == drain(folder)
    assert [note.replace("an archive", "a folder") for note in archive.notes()] == folder.notes()
    assert archive.groups() == folder.groups()
    assert archive.sources()[0]["path"] == f"{path}/order/c1_F.ab1"
    assert checksums(ReadOptions((path,))) == [source["checksum"] for source in archive.sources()]
    assert list(path.parent.iterdir()) == [path]
    assert load(path, path) == load(path)


def test_renaming_a_trace_in_an_archive_changes_the_checksums(tmp_path):
    before, after = (
        checksums(ReadOptions((write(tmp_path / "a.tar", tarred({name: DELIVERY["c1_F.ab1"]})),)))
        for name in ("c1.ab1", "c1_F.ab1")
    )
    assert before != after


def test_names_in_an_archive_never_lead_out_of_it(tmp_path):
    write(tmp_path / "outside.fa", fasta(READS))
    files = {"../outside.fa": fasta(READS[:1]), "/b.fa": fasta(READS[1:2]), "link.fa": None, "in.zip": zipped(DELIVERY)}
    source = source_of(write(tmp_path / "a.tar", tarred(files)))
    assert [read.letters for read in drain(source)] == [READS[1], READS[0]]
    assert source.notes() == ["skipped in an archive, as not files of reads: in.zip, link.fa"]


TWO = {"a.fa": fasta(READS[:1]), "b.fa": fasta(READS[1:2])}  # in a tar, each takes 1,024 bytes
STORED = zipped(TWO, zipfile.ZIP_STORED)
BROKEN = {
    "cut zip": (STORED[:-30], "truncated or damaged"),
    "changed zip": (STORED.replace(READS[1].encode(), READS[2].encode()), "damaged .*CRC"),
    "joined zips": (STORED + zipped({"c.fa": READS[2]}), "damaged"),
    "password": (STORED.replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1"), "a.fa needs a password"),
    "bzip2 zip": (zipped(TWO, zipfile.ZIP_BZIP2), "not compressed with Deflate; unpack it"),
    "empty zip": (zipped({}), "no FASTA, FASTQ, BAM, SAM or trace file lies in this archive"),
    "tar cut in a file": (tarred(TWO)[:1550], "truncated or damaged"),
    "tar cut between files": (tarred(TWO)[:1024], "truncated or damaged"),
    "tar with a bad header": (tarred(TWO).replace(b"b.fa", b"c.fa"), "truncated or damaged"),
    "cut tar.gz": (gzip.compress(tarred(TWO))[:-5], "truncated"),
    "one name twice": (tarred({**TWO, "./a.fa": READS[2]}), "two different files named"),
    "bad member": (zipped({"x/a.fa": ">a\nAzC\n"}), "/x/a.fa, line 2, record 1"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_broken_archive(tmp_path, case):
    data, cause = BROKEN[case]
    with pytest.raises(AsmError, match=f"input.*{cause}"):
        load(write(tmp_path / "input", data))


@pytest.mark.parametrize("archiver", ["zip", "GNU tar.gz"])
@pytest.mark.parametrize(("limit", "value"), [("MAX_ARCHIVE", 50_000), ("MAX_ARCHIVE_ENTRIES", 2)])
def test_archive_limits(tmp_path, monkeypatch, archiver, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert len(load(write(tmp_path / "a", ARCHIVERS[archiver](TWO)))) == 2
    with pytest.raises(AsmError, match=f"limit of {value:,} .*unpack it"):
        load(write(tmp_path / "a", ARCHIVERS[archiver]({**TWO, "zeros": bytes(50_000)})))


@pytest.mark.parametrize("archiver", ["zip", "GNU tar.gz"])
def test_archives_share_a_quarter_of_the_memory(tmp_path, archiver):
    data = ARCHIVERS[archiver]({**TWO, "zeros": bytes(50_000)})
    first, second = write(tmp_path / "a", data), write(tmp_path / "b", data)
    assert 50_000 < ReadSource(ReadOptions((first,)), memory=320_000).unpacked < 60_000
    with pytest.raises(AsmError, match=r"b: the archive holds more than the 2\d,\d+ bytes that --memory leaves it"):
        ReadSource(ReadOptions((first, second)), memory=320_000)


def test_archive_is_no_vector(tmp_path):
    with pytest.raises(AsmError, match=r"v\.zip: this is an archive of files"):
        load(write(tmp_path / "a", fasta(READS)), vectors=(write(tmp_path / "v.zip", STORED),))


@pytest.mark.parametrize("pattern", ["s_S1_L001_{}_001.fastq", "s.{}.fq"])
def test_index_reads_are_skipped_unless_named(tmp_path, pattern):
    reads = {"I1": "ACGTACGT", "I2": "TTGGCCAA", "R1": READS[0], "R2": READS[1]}
    files = {pattern.format(kind): fastq({f"p {kind[1]}:N:0:1": read}) for kind, read in reads.items()}
    folder = folder_of(tmp_path / "run", files)
    for given in (folder, write(tmp_path / "run.zip", zipped(files))):
        source = source_of(given)
        assert [(read.letters, read.mate) for read in drain(source)] == [(READS[0], 1), (READS[1], 0)]
        assert source.notes()[0].endswith(f"as index reads: {pattern.format('I1')}, {pattern.format('I2')}")
    source = source_of(*sorted(folder.iterdir()))
    assert len(drain(source)) == 4
    assert "named like index reads" in source.notes()[0]


def test_a_sample_or_well_called_i1_is_read(tmp_path):
    files = {name: fastq([READS[0]]) for name in ("p_I1_R1_001.fastq", "p_I1_S1_L001_R1_001.fastq", "well_I2.fq")}
    assert len(load(folder_of(tmp_path / "run", files | {"p_I1_001.ab1": abif(READS[1], [40] * 70)}))) == 4


ANNOTATED = {
    "GenBank": GENBANK,
    "GenBank from Windows": GENBANK.replace("\n", "\r\n").encode("utf-16"),
    "EMBL": EMBL,
    "SnapGene": SNAPGENE,
    "SnapGene in gzip": gzip.compress(SNAPGENE),
}


@pytest.mark.parametrize("form", ANNOTATED)
def test_annotated_file_is_a_vector_and_not_reads(tmp_path, monkeypatch, form):
    path, vector = write(tmp_path / "a", fasta([VECTOR[:60] + READS[0]])), write(tmp_path / "v", ANNOTATED[form])
    source = source_of(path, vectors=(vector,))
    (read,) = drain(source)
    assert read.start >= 60 and [read] == load(path, vectors=(write(tmp_path / "v.fa", VECTOR),))
    assert [s["checksum"] for s in source.sources()] == checksums(ReadOptions((path,), vectors=(vector,)))
    with pytest.raises(AsmError, match=f"v: this is in {form.split()[0]} format"):
        load(vector)
    monkeypatch.setattr(limits, "MAX_VECTOR_FILE", 300)
    with pytest.raises(AsmError, match="v: the vector file is over the limit"):
        load(path, vectors=(vector,))
