"""Converts qualities to Phred+33, from Phred+64, Solexa scores or a .qual file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assembler.errors import AsmError
from assembler.model.sequences import PLAIN_QUALITY, Calls
from assembler.reads.fastx import quoted
from assembler.reads.limits import MAX_RECORD
from assembler.reads.platforms import long_platform
from assembler.reads.records import NO_QUALITIES, PHRED_ZERO, RecordQueue, Records
from assembler.reads.streams import Stream

MAX_PHRED = 93  # the last printable character
MAX_QUAL_VALUE = 100  # editors mark a base as certain with 99 or 100
PHRED64_ZERO = 64  # Illumina before 1.8
SOLEXA_LOWEST = PHRED64_ZERO - 5
# As Phred+33 these would be best qualities of 63 to 77, which no instrument gives without poor ones beside them.
PHRED64_MAXIMA = range(PHRED64_ZERO + 32, PHRED64_ZERO + 47)


def as_phred33(parts: Iterator[Records], offset: int | None, stream: Stream) -> Iterator[Records]:
    """Yield the records with Phred+33 qualities, detecting the encoding if `offset` is None.

    If the file's head has only one quality value, `graded` is cleared, so that the reads are not trimmed by quality.
    """
    queue = RecordQueue(parts)
    head = queue.head()
    seen = head.qualities
    lowest, highest = (int(seen.min()), int(seen.max())) if len(seen) else (PHRED_ZERO, PHRED_ZERO)
    may_be_64 = SOLEXA_LOWEST <= lowest < highest and highest in PHRED64_MAXIMA
    if offset is None and may_be_64 and not long_platform(head):  # HiFi's qualities can all be that high
        offset = PHRED64_ZERO
        stream.notes.append(f"{stream.label}: qualities were read as Phred+64; --phred-offset 33 overrides that")
    if lowest == highest < PHRED_ZERO + PLAIN_QUALITY and len(seen) and not long_platform(head):
        stream.notes.append(f"{stream.label}: every quality is {lowest - PHRED_ZERO}, so none was used for trimming")
    scores = np.arange(256.0) - PHRED64_ZERO
    if lowest < PHRED64_ZERO:  # Solexa scores are odds
        scores = 10 * np.log10(1 + 10 ** (scores / 10))
    table = (np.clip(scores.round(), 0, MAX_PHRED) + PHRED_ZERO).astype(np.uint8)
    count = 0
    for records in queue:
        if offset == PHRED64_ZERO:
            if len(low := np.flatnonzero(records.qualities < SOLEXA_LOWEST)):
                read = int(np.searchsorted(records.letters.offsets, low[0], "right")) - 1
                raise AsmError(
                    f"{stream.label}, record {count + read + 1:,} ({quoted(records.name(read))}): quality "
                    f"{quoted(chr(records.qualities[low[0]]))} is too low for Phred+64; try --phred-offset 33"
                )
            records = replace(records, qualities=table[records.qualities])
        count += len(records)
        yield records if lowest < highest else replace(records, graded=np.zeros(len(records), np.bool_))


def is_qual(stream: Stream) -> bool:
    """Whether the stream looks like a .qual file: numbers follow its first header."""
    return bool(re.match(rb"([#;].*[\r\n]+)*(>[^\r\n]*[\r\n]\s*)+\d+[ \t]+\d+[ \t\d]*([\r\n]|$)", stream.start))


def with_qual(parts: Iterator[Records], label: str, stream: Stream, block_bytes: int) -> Iterator[Records]:
    """Give FASTA records the qualities of a .qual file, which must list the same reads in the same order."""
    entries = _entries(stream, block_bytes)
    count = 0
    for records in parts:
        found = [NO_QUALITIES]
        for read, size in enumerate(records.letters.lengths.tolist()):
            count += 1
            name = records.name(read)
            if (entry := next(entries, None)) is None:
                raise AsmError(f"{stream.label}: it ends before record {count:,} ({quoted(name)}) of {label}")
            line, other, numbers = entry
            place = f"{stream.label}, line {line:,}, record {count:,} ({quoted(other)})"
            if other != name:
                raise AsmError(f"{place}: the read at this place in {label} is {quoted(name)}")
            found.append(_values(numbers, place))
            if len(found[-1]) != size:
                raise AsmError(f"{place}: {len(found[-1]):,} qualities for {size:,} bases in {label}")
        yield replace(records, qualities=np.concatenate(found), graded=np.ones(len(records), np.bool_))
    if entry := next(entries, None):
        raise AsmError(f"{stream.label}, line {entry[0]:,}: {label} ends before this record ({quoted(entry[1])})")


def _entries(stream: Stream, block_bytes: int) -> Iterator[tuple[int, str, bytes]]:
    """Yield the line number, name and quality text of each .qual record."""
    start, name, numbers = 0, "", bytearray()
    lines = (line.strip(b" \t\f\x1a") for block in stream.blocks(block_bytes) for line in block.split(b"\n")[:-1])
    for number, line in enumerate(lines, 1):
        if line.startswith(b">"):
            if start:
                yield start, name, bytes(numbers)
            word = re.search(rb"[^\0- ]+", line[1:])
            start, name, numbers = number, word[0].decode() if word else "", bytearray()
        elif line and line[0] not in b"#;":
            if not start and re.fullmatch(rb"[\d\s]+", line):
                raise AsmError(f"{stream.label}, line {number:,}: qualities come before any header that starts with >")
            numbers += line + b" "
            if len(numbers) > MAX_RECORD:
                raise AsmError(f"{stream.label}, line {number:,}: the record is over {MAX_RECORD:,} bytes long")
    if start:
        yield start, name, bytes(numbers)


def _values(numbers: bytes, place: str) -> Calls:
    """A .qual record's numbers as Phred+33 characters. `place` starts any error message."""
    if numbers.translate(None, b"0123456789 \t"):
        word = next(w for w in re.split(rb"[ \t]+", numbers) if not w.isdigit())
        raise AsmError(f"{place}: {quoted(word.decode())} is not a quality from 0 to {MAX_QUAL_VALUE}")
    values = np.fromstring(numbers, np.float64, sep=" ")
    if values.max(initial=0) > MAX_QUAL_VALUE:
        raise AsmError(f"{place}: {values.max():g} is not a quality from 0 to {MAX_QUAL_VALUE}")
    return (np.minimum(values, MAX_PHRED) + PHRED_ZERO).astype(np.uint8)
