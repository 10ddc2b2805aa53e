"""Turns the records of a SAM or BAM file back into reads: each once, as it was sequenced, and next to its mate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from assembler.errors import AsmError
from assembler.reads.bam import BamReader
from assembler.reads.records import ReadText, Records
from assembler.reads.sam import SamReader
from assembler.reads.streams import Stream

PAIRED, REVERSED, FIRST, LAST, SECONDARY, SUPPLEMENTARY = 0x1, 0x10, 0x40, 0x80, 0x100, 0x800  # bits of FLAG
MAX_WAITING = 2_000_000  # reads held until their mates come: about 1 GB of Illumina reads
MAX_READ_AHEAD = 1 << 16  # bytes, as in a BGZF block, so that damage is reported near its record
MAX_UNSTATED = 0.5  # share of the bases that may be =; `samtools calmd -e` writes nearly all of them so

# What is counted for the notes, in their words.
HARD_CLIPPED = "reads that were hard-clipped when aligned, and lack the clipped bases"
NO_BASES = "reads with * for their bases, kept as reads of no bases"
UNSTATED = "bases written as =, for the base of the reference, and read as N"
ORPHANS = "paired reads whose mates are not in the file, read as single reads"
FAR_MATES = "paired reads that were too many to hold until their mates came, read as single reads"

_COMPLEMENT = bytes.maketrans(b"ACGTRYKMBDHV", b"TGCAYRMKVHDB")
_MARKS = {PAIRED | FIRST: b"/1", PAIRED | LAST: b"/2"}
_OTHER_MARK = {b"/1": b"/2", b"/2": b"/1"}


def open_alignments(stream: Stream, block_bytes: int) -> BamReader | SamReader:
    return (BamReader if stream.alignment_format == "bam" else SamReader)(stream, min(block_bytes, MAX_READ_AHEAD))


def header_of(stream: Stream, block_bytes: int) -> bytes:
    reader = open_alignments(stream, block_bytes)
    next(reader.alignments(), None)
    return bytes(reader.header)


def original_reads(
    reader: BamReader | SamReader, label: str, block_bytes: int, tally: Counter[str]
) -> Iterator[Records]:
    """Yield the reads in batches. Mates are adjacent, and named with /1 and /2. `tally` counts what needs a note."""
    batch, size = [], 0
    for read in _mates_together(_primary_reads(reader, label, tally), tally):
        batch.append(read)
        size += len(read[0]) + 2 * len(read[1]) + 1
        if size >= block_bytes:
            yield Records.of(batch)
            batch, size = [], 0
    if batch:
        yield Records.of(batch)


def _primary_reads(reader: BamReader | SamReader, label: str, tally: Counter[str]) -> Iterator[tuple[ReadText, bytes]]:
    """Yield each read on its original strand, with the mark that ends its header if it is one of a pair."""
    bases = unstated = 0
    for name, flag, letters, qualities, clipped, duplex in reader.alignments():
        if flag & (SECONDARY | SUPPLEMENTARY):
            continue
        if flag & REVERSED:
            letters, qualities = letters.translate(_COMPLEMENT)[::-1], qualities[::-1]
        if clipped:
            tally[HARD_CLIPPED] += 1
        if not letters:
            tally[NO_BASES] += 1
        elif letters.find(b"=") >= 0:
            unstated += letters.count(b"=")
            letters = letters.replace(b"=", b"N")
        bases += len(letters)
        mark = _MARKS.get(flag & (PAIRED | FIRST | LAST), b"")
        word = name.split(None, 1)[0].removesuffix(mark) if name.strip() else b""
        yield (word + (mark or (b" dx:i:%d" % duplex if duplex else b"")), letters, qualities), mark
    if unstated > MAX_UNSTATED * bases:
        raise AsmError(f"{label}: most bases are written as =, which only its reference can tell; give the reads")
    tally[UNSTATED] += unstated


def _mates_together(reads: Iterator[tuple[ReadText, bytes]], tally: Counter[str]) -> Iterator[ReadText]:
    """Yield single reads as they come, a pair when its later read comes, and reads whose mates never come last."""
    waiting: dict[bytes, ReadText] = {}
    for read, mark in reads:
        if not mark:
            yield read
        elif mate := waiting.pop(read[0][: -len(mark)] + _OTHER_MARK[mark], None):
            yield from (read, mate) if mark == b"/1" else (mate, read)
        elif waiting.setdefault(read[0], read) is not read:  # a name that is used again
            tally[ORPHANS] += 1
            yield waiting[read[0]]
            waiting[read[0]] = read
        elif len(waiting) > MAX_WAITING:
            tally[FAR_MATES] += len(waiting)
            yield from waiting.values()
            waiting.clear()
    tally[ORPHANS] += len(waiting)
    yield from waiting.values()
