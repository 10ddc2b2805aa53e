"""Every spelling of a file gives the same reads, and every other file a reason."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import sys
import textwrap
import threading
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from alignment_files import bgzip
from hypothesis import given, settings
from hypothesis import strategies as st
from reads_helpers import dna, drain, fasta, fastq, load, source_of, write
from trace_files import abif, scf
from xopen import xopen

from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions
from assembler.reads import fastx, limits, scanner, streams
from assembler.reads.source import checksums

READS = [dna(70 + 9 * i, i) for i in range(6)]
FASTA, FASTQ = fasta(READS), fastq(READS)


def zstd(data):
    buffer = io.BytesIO()
    with xopen(buffer, "wb", format="zst", threads=0) as file:
        file.write(data)
    return buffer.getvalue()


def on_bases(change):
    return lambda text: re.sub(r"(?m)^[ACGT]+$", lambda match: change(match[0]), text)


PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": zstd, "bgzip": bgzip}
SPELLINGS = {
    **{name: lambda text, pack=pack: pack(text.encode()) for name, pack in PACKERS.items()},
    **{
        f"{name} members": lambda text, pack=pack: pack(text[:99].encode()) + pack(text[99:].encode())
        for name, pack in PACKERS.items()
    },
    **{code: lambda text, code=code: text.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "packed twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "packed UTF-16 with CRLF": lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16")),
    "a BOM from each joined file": lambda text: re.sub(r"(?m)^(?=[>@]r)", "\ufeff", text),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "DOS end mark": lambda text: text + "\x1a",
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "trailing spaces": lambda text: text.replace("\n", " \xa0\t\n"),
    "no last newline": str.rstrip,
    "comments": lambda text: re.sub(r"(?m)^(?=[>@]r)", "# one\n; two\n", text),
    "title": lambda text: "Reads of 3 May\nDATA\n\n" + text,
    "space before the name": lambda text: re.sub(r"(?m)^([>@])r", r"\1 r", text),
    "description": lambda text: re.sub(r"(?m)^([>@]r\d)", r"\1 Zoë's clone", text).encode("cp1252"),
    "wrapped": lambda text: "\n".join(textwrap.fill(line, 25) for line in text.split("\n")),
    "lower case": on_bases(str.lower),
    "RNA": on_bases(lambda bases: bases.replace("T", "U")),
    "numbered": on_bases(lambda bases: "  1 " + " ".join(textwrap.wrap(bases, 10)) + " 70"),
}


@pytest.mark.parametrize("text", [FASTA, FASTQ], ids=["fasta", "fastq"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_reads(tmp_path, text, spelling):
    clean = load(write(tmp_path / "clean", text))
    assert [read.letters for read in clean] == READS
    assert load(write(tmp_path / "é (copy 2)" / "reads.bam", SPELLINGS[spelling](text))) == clean


def test_gaps_codes_and_odd_names(tmp_path):
    reads = load(write(tmp_path / "a", ">\nAC-G.T*\n>x\n>x\nRYkmXn\n>é\0\nA\n"), trim=False)
    assert [(r.name, r.letters) for r in reads] == [("", "ACGT"), ("x", ""), ("x", "RYKMNN"), ("é", "A")]
    reads = load(write(tmp_path / "b", "@a\nAC-G.T\n+a\n@+!#5I\n@b\n\n+\n\n@c\nA\n+\n#\n"), trim=False)
    assert [(r.letters, r.qualities) for r in reads] == [("ACGNT", "@+#5I"), ("", None), ("A", "#")]


def test_bare_sequence_is_named_after_its_file(tmp_path):
    (read,) = load(write(tmp_path / "my clone.txt", f"; note\n{READS[0]}\n{READS[1].lower()}"))
    assert (read.name, read.letters) == ("my_clone", READS[0] + READS[1])


def test_pipes_and_standard_input(tmp_path, monkeypatch):
    data, expected = gzip.compress(FASTQ.encode()), load(write(tmp_path / "a", FASTQ))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert checksums(ReadOptions((Path("-"),))) is None
    assert load(Path("-")) == expected
    os.mkfifo(pipe := tmp_path / "pipe")
    assert checksums(ReadOptions((pipe,))) is None
    threading.Thread(target=pipe.write_bytes, args=(data,), daemon=True).start()
    source = source_of(pipe)
    assert drain(source) == expected
    assert source.sources()[0]["checksum"] == hashlib.sha256(data).hexdigest()


def test_checksums_before_a_load_are_those_after_it(tmp_path):
    paths = [write(tmp_path / n, t) for n, t in [("a.fa", ">a\nAC\n"), ("a.qual", ">a\n9 40\n"), ("v", READS[0])]]
    source = source_of(paths[0], vectors=(paths[2],))
    drain(source)
    expected = [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]
    assert [s["checksum"] for s in source.sources()] == expected
    assert checksums(ReadOptions((paths[0],), vectors=(paths[2],))) == expected
    assert [(s["format"], s["reads"]) for s in source.sources()] == [("fasta", 1), ("qual", 0), ("vector", 0)]


@pytest.mark.parametrize(
    ("given_as", "offset", "expected"),
    [
        ("5?IK", None, "5?IK"),
        ("@IPZ", None, "@IPZ"),  # a good stretch of a Sanger read
        ("I^k~", None, "I^k~"),  # a consensus
        ("BT^h", None, "#5?I"),
        (";@Jh", None, '"$+I'),  # Solexa
        ("BT^h", 33, "BT^h"),
        ("BJJT", 64, "#++5"),
    ],
)
def test_phred_offset(tmp_path, given_as, offset, expected):
    assert load(write(tmp_path / "a", fastq([("ACGT", given_as)])), phred_offset=offset)[0].qualities == expected


def test_wrong_phred_offset_is_refused(tmp_path):
    with pytest.raises(AsmError, match=r"record 2 .*too low for Phred\+64"):
        load(write(tmp_path / "a", fastq([("AC", "hh"), ("AC", "h5")])), phred_offset=64)


@pytest.mark.parametrize("name", ["a.fa.qual", "a.qual", "a.qual.gz", "numbers.txt"])
def test_qual_file(tmp_path, name):
    bases = write(tmp_path / "a.fa", ">x one\nACG\nT\n>y\n>z\nGG\n")
    qual = write(tmp_path / name, "Title\n" * ("qual" in name) + "> x\r\n0 10\r\n\r\n 20\t99\r\n>y\r\n>z\r\n40 40")
    for files in [(bases, qual)] + [(bases,), (qual, bases), (tmp_path,)] * ("qual" in name):
        assert [r.qualities for r in load(*files)] == ["!+5~", None, "II"]


@pytest.mark.parametrize(
    ("qual", "cause"),
    [
        (">x\n1 2 3\n>y\n4 5\n", "line 1, record 1 .'x'.: 3 qualities for 2 bases"),
        (">x\n1 2\n>y\n\n", "line 3, record 2 .'y'.: 0 qualities for 2 bases"),
        (">x\n1 2\n>z\n4 5\n", "record 2 .'z'.: the read at this place in .* is 'y'"),
        (">x\n1 2\n", "ends before record 2"),
        (">x\n1 2\n>y\n4 5\n>z\n6\n", "line 5: .*a.fa ends before"),
        (">x\n1 2.5\n", "'2.5' is not a quality"),
        (">x\n1 1700\n", "1700 is not a quality"),
        ("x\n1 2\n", "line 2: qualities come before any header"),
    ],
)
def test_broken_qual_file(tmp_path, qual, cause):
    write(tmp_path / "a.qual", qual)
    with pytest.raises(AsmError, match=f"a.qual.*{cause}"):
        load(write(tmp_path / "a.fa", ">x\nAC\n>y\nGT\n"))


def zipped(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, FASTA)
    return buffer.getvalue()


PROTEIN = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ"
REFUSALS = {
    "holds no reads": "\n",
    "line 2, record 1 .'p'.*protein": f">p\n{PROTEIN}\n",
    "line 1: .*protein": PROTEIN,
    "line 4, record 2 .'b'.: 'z' is not a base": ">a\nAC\n>b\nAzC\n",
    "line 2, .*inside a sequence line": ">a\nACGT>b\nAC\n",
    "line 13, .*mixed": FASTA + FASTQ,
    "colour-space": ">a\nT0120312031203\n>b\nT0\n",
    "qualities and no bases": ">a\n10 20 30\n",
    "line 1: 'r0' is neither": FASTQ[1:],
    "line 21, record 6 .*truncated": FASTQ[:-9],
    "line 1, record 1 .*differ in number": "@a\nACGT\n+\nIII\n@b c\nA\n+\nI\n",
    "line 5, record 2 .*differ in number": "@a\nA\n+\nI\n@b\nA\n+\nII\n",
    "line 3, .*names another read": "@a\nA\n+ab\nI\n",
    "line 3, .*next record begins": "@a\nA\n@b\nA\n+\nI\n",
    "line 4, .*' ' is not a quality": "@a\nACG\n+\nI I\n",
    "line 5, record 2: a header": "@a\nA\n+\nI\nb\nA\n+\nI\n",
    "Word or other": zipped("[Content_Types].xml"),
    "Word or other office": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "rich text": "{\\rtf1 >a\nACGT}",
    "HTML": "\n<!DOCTYPE html>\n>a\nACGT".encode("utf-16"),
    "7z or RAR archive; unpack it": b"Rar!\x1a\x07\x00",
    "GenBank": "LOCUS       pX\n",
    "binary": b"\x7fELF\0\0\1\n>a\nAC\n",
    "UTF-16 text is cut short": FASTA.encode("utf-16")[:-1],
    "trace is truncated": abif(READS[0], [30] * 70)[:-20],
    "compressed file is damaged": gzip.compress(FASTA.encode())[:-8] + bytes(8),
    "name is longer": ">" + "n" * (limits.MAX_NAME + 1),
    "header is longer": ">n " + "n" * limits.MAX_HEADER,
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(AsmError, match=f"input.*{cause}"):
        load(write(tmp_path / "input", REFUSALS[cause]))


@pytest.mark.parametrize("packer", PACKERS)
def test_truncated_archive(tmp_path, packer):
    data = PACKERS[packer](fasta([dna(500, i) for i in range(400)]).encode())
    for size in (20, len(data) * 9 // 10, len(data) - 2):
        with pytest.raises(AsmError, match=r"input.*truncated"):
            load(write(tmp_path / "input", data[:size]), block=4096)


@pytest.mark.parametrize("padding", [4, 8, 12, 1 << 17])
@pytest.mark.parametrize("packer", ["gzip", "bzip2", "xz"])
def test_zeros_between_and_after_members_lose_no_reads(tmp_path, packer, padding):
    data = b"".join(PACKERS[packer](fasta([read]).encode()) + bytes(padding) for read in READS)
    assert [read.letters for read in load(write(tmp_path / "a", data))] == READS


@pytest.mark.parametrize("packer", PACKERS)
def test_damage_to_a_later_member_loses_no_reads_silently(tmp_path, packer):
    first, second = (PACKERS[packer](fasta([read]).encode()) for read in READS[:2])
    for broken in (b"?" + second[1:], bytes(8) + second[8:], second[:1], second[:3], second[:15], b">r\nACGT\n"):
        with pytest.raises(AsmError, match=r"input.*compressed file is (damaged|truncated)"):
            load(write(tmp_path / "input", first + broken))
    for at in range(16):  # some bytes of a header, such as gzip's date, mean nothing
        with suppress(AsmError):
            assert len(load(write(tmp_path / "input", first + second[:at] + b"\xee" + second[at + 1 :]))) == 2


def test_zeros_between_zstd_frames_are_refused(tmp_path):
    with pytest.raises(AsmError, match="damaged"):
        load(write(tmp_path / "a", zstd(b">a\nAC\n") + bytes(8) + zstd(b">b\nAC\n")))


@pytest.mark.parametrize("width", [60, 400_000])
@pytest.mark.parametrize("form", [fasta, fastq])
def test_a_long_record_is_scanned_a_bounded_number_of_times(tmp_path, monkeypatch, form, width):
    reads, sizes, scan = [dna(400_000, 1), "ACGT"], [], scanner.scan
    text = re.sub(f"(.{{{width}}})", "\\1\n", form(reads))
    monkeypatch.setattr(scanner, "scan", lambda text, **how: sizes.append(len(text)) or scan(text, **how))
    assert [read.letters for read in load(write(tmp_path / "a", text), block=1000, trim=False)] == reads
    assert len(text) <= sum(sizes) <= 4 * len(text)


def test_bgzip_cut_between_blocks_gets_a_warning(tmp_path):
    for end in (True, False):
        source = source_of(write(tmp_path / "a", bgzip(FASTA.encode(), end)))
        drain(source)
        assert any("may be truncated" in note for note in source.notes()) != end


@pytest.mark.parametrize("line", [b"ACGT" * 250, b"ACGT" * 250 + b"\n", b"1234 " * 200 + b"\n"])
def test_endless_record_is_refused_early(monkeypatch, line):
    for module in limits, fastx, streams:
        monkeypatch.setattr(module, "MAX_RECORD", 16_000_000)  # a tenth, to be quick

    class Endless:
        given = 0

        def read(self, size):
            self.given += size
            assert self.given < 2 * limits.MAX_RECORD
            return b">a\nACGT" * (self.given == size) + line * (size // len(line))

        def isatty(self):
            return False

    stdin = Endless()
    stdin.buffer = stdin
    monkeypatch.setattr(sys, "stdin", stdin)
    with pytest.raises(AsmError, match=r"record 1 .*limit"):
        load(Path("-"), block=1 << 21)


def test_limits_are_inclusive(tmp_path, monkeypatch):
    path = write(tmp_path / "a", f">{'n' * limits.MAX_NAME}\n{'A' * limits.MAX_READ_LENGTH}\n>b\nC\n")
    monkeypatch.setattr(limits, "MAX_READS", 2)
    assert len(load(path, block=1 << 20)[0].clear) == limits.MAX_READ_LENGTH
    monkeypatch.setattr(limits, "MAX_READS", 1)
    with pytest.raises(AsmError, match="more reads than the limit"):
        load(path, block=1 << 20)


def test_missing_file_and_empty_folder(tmp_path):
    with pytest.raises(AsmError, match=r"no\\nsuch: cannot read it: No such file"):
        load(tmp_path / "no\nsuch")
    with pytest.raises(AsmError, match=r"no FASTA, FASTQ, BAM, SAM or trace file"):
        load(tmp_path)


def slow_parse(lines, is_fastq):
    """The scanner's twin: names, letters and qualities, or None for a fault."""
    lines = [line.strip(" ") for line in lines if line.strip(" ")]
    reads = []
    while lines:
        header = lines.pop(0)
        if header[0] in "#;":
            continue
        if header[0] != "@>"[not is_fastq]:
            return None
        name, bases, qualities = [*header[1:].split(), ""][0], "", ""
        while lines and lines[0][0] != "+>"[not is_fastq]:
            line = lines.pop(0)
            bases += "" if line[0] in "#;" else line.upper().replace(" ", "").replace("U", "T")
        if set(bases) - set("ACGTN-."):
            return None
        if is_fastq:
            if not lines or lines.pop(0)[1:].split()[:1] not in ([], [name]):
                return None
            while lines and len(qualities) < len(bases):
                qualities += lines.pop(0)
            if len(qualities) != len(bases) or " " in qualities:
                return None
            qualities = "".join(q for base, q in zip(bases, qualities, strict=True) if base != "-")
        reads.append((name, bases.replace("-", "").replace(".", "N" * is_fastq), qualities or None))
    return reads


LINES = st.lists(st.text("ACgu-. ", max_size=3) | st.text("@>+#AI ", max_size=3), max_size=2)


@settings(max_examples=300)
@given(st.lists(st.tuples(LINES, LINES, st.booleans()), min_size=1, max_size=4), st.booleans(), st.integers(1, 40))
def test_scanner_agrees_with_its_twin(tmp_path, records, is_fastq, block):
    lines = []
    for bases, other, sound in records:
        qualities = [re.sub(".", "@", line.replace(" ", "")) for line in bases] if sound else other
        lines += ["@A c", *bases, "+", *qualities] if is_fastq else [">A c", *bases]
    path = write(tmp_path / "a", "\n".join(lines))
    try:
        found = [(r.name, r.letters, r.qualities) for r in load(path, block=block, phred_offset=33)]
    except AsmError:
        found = None
    assert found == slow_parse(lines, is_fastq)


QUAL = "".join(f">r{i}\n{'30 ' * len(read)}\n" for i, read in enumerate(READS))
SEEDS = [b"", FASTA.encode(), FASTQ.encode(), QUAL.encode(), FASTQ.encode("utf-16"), abif(READS[0], range(70))]
SEEDS += [scf(READS[0], range(70)), zipped("a.fa")]
SEEDS += [READS[0].encode(), *(pack(FASTQ.encode()) for pack in (bgzip, bz2.compress, lzma.compress, zstd))]
PIECES = st.binary(max_size=12) | st.sampled_from([b"\n", b"\r", b">", b"\n@", b"\n+\n", b"\0", b"\xc3", b"\xc2\x85"])


@settings(max_examples=600)
@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 90), PIECES), max_size=3),
    st.sampled_from(["reads", "mate", "interleaved", "vector", "qual"]),
)
def test_any_bytes_give_reads_or_one_clear_line(tmp_path, data, edits, role):
    for place, removed, added in edits:
        at = int(place * len(data))
        data = data[:at] + added + data[at + removed :]
    path, sound = write(tmp_path / ("x.qual" if role == "qual" else "x"), data), write(tmp_path / "sound", FASTA)
    files, options = {
        "reads": ((path,), {}),
        "mate": ((), {"mates1": (sound,), "mates2": (path,)}),
        "interleaved": ((path,), {"interleaved": True}),
        "vector": ((sound,), {"vectors": (path,)}),
        "qual": ((sound, path), {}),
    }[role]
    outcomes = []
    for block in (37, 1 << 16):
        try:
            outcomes.append(reads := load(*files, block=block, **options))
        except AsmError as error:
            assert str(path) in str(error) and str(error).isprintable()
            outcomes.append(None)
            continue
        for read in reads:
            assert re.fullmatch("[ACGTRYSWKMBDHVN]*", read.letters) and re.fullmatch("[!-~]*", read.qualities or "")
            assert 0 <= read.start <= read.stop <= len(read.letters) and "\0" not in read.name
    assert outcomes[0] == outcomes[1]
