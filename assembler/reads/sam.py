"""Reads the header and the records of SAM text, which may have no header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain

from assembler.errors import AsmError
from assembler.reads import limits
from assembler.reads.fastx import character_at, quoted
from assembler.reads.streams import DamagedArchive, Stream

# Name, FLAG, bases and Phred+33 qualities (both as stored, and empty for *), whether it is hard-clipped, and tag dx.
Alignment = tuple[bytes, int, bytes, bytes, bool, int]

BASES = b"=ACMGRSVTWYHKDBN"  # in the order of their codes in BAM
MAX_FLAG = 0xFFFF

_FIELDS = 11
_QUALITIES = bytes(range(ord("!"), ord("~") + 1))
_UPPER = bytes.maketrans(BASES.lower() + b"Uu.Xx", BASES + b"TTNNN")
_HEADER_LINE = re.compile(rb"@[A-Za-z]{2}(\t|$)")
_HARD_CLIP = re.compile(rb"\d+H")
_DUPLEX_TAG = re.compile(rb"(?:^|\t)dx:i:(-?1)(?:\t|$)")


class BadRecord(Exception):
    """What is wrong with a record. The reader that catches it adds the place."""


class SamReader:
    """`header` holds the lines before the first record, once `alignments` has yielded it."""

    def __init__(self, stream: Stream, block_bytes: int) -> None:
        self.header = bytearray()
        self._stream, self._block_bytes = stream, block_bytes

    def alignments(self) -> Iterator[Alignment]:
        label, count = self._stream.label, 0
        lines = chain.from_iterable(block.split(b"\n")[:-1] for block in self._stream.blocks(self._block_bytes))
        try:
            for number, line in enumerate(map(bytes.strip, lines), 1):  # noqa: B007
                if _HEADER_LINE.match(line):  # also between records, where files were joined
                    if not count and len(self.header) < limits.MAX_RECORD:
                        self.header += line + b"\n"
                elif line not in (b"", b"\x1a"):  # DOS ends a file with this mark
                    yield _alignment(line)
                    count += 1
        except DamagedArchive as error:
            raise DamagedArchive(f"{label}, after record {count:,}", error.cause) from error
        except BadRecord as error:
            name = quoted(line.split(None, 1)[0].decode())
            raise AsmError(f"{label}, line {number:,}, record {count + 1:,} ({name}): {error}") from error


def check_length(bases: int) -> None:
    if bases > limits.MAX_READ_LENGTH:
        raise BadRecord(f"the read is longer than the limit of {limits.MAX_READ_LENGTH:,} bases")


def _alignment(line: bytes) -> Alignment:
    fields = line.split(b"\t", _FIELDS)
    if len(fields) < _FIELDS:
        raise BadRecord(f"it has {len(fields)} of SAM's {_FIELDS} fields: the file is truncated, or its tabs were lost")
    name, flag, cigar = fields[0], fields[1], fields[5]
    if len(name) > limits.MAX_NAME:
        raise BadRecord(f"the name is longer than the limit of {limits.MAX_NAME:,} bytes")
    if not flag.isdigit() or len(flag) > len(str(MAX_FLAG)) or int(flag) > MAX_FLAG:
        raise BadRecord(f"{quoted(flag.decode())} is not a FLAG, a number from 0 to {MAX_FLAG}")
    letters = b"" if fields[9] == b"*" else fields[9].translate(_UPPER)
    qualities = b"" if fields[10] == b"*" else fields[10]
    check_length(len(letters))
    if wrong := letters.translate(None, BASES):
        raise BadRecord(f"{quoted(character_at(wrong, 0))} is not a base or an IUPAC code")
    if wrong := qualities.translate(None, _QUALITIES):
        raise BadRecord(f"{quoted(character_at(wrong, 0))} is not a quality character")
    if qualities and len(qualities) != len(letters):
        raise BadRecord(f"it has {len(qualities):,} qualities for {len(letters):,} bases: it is truncated or damaged")
    duplex = _DUPLEX_TAG.search(fields[-1]) if len(fields) > _FIELDS and b"dx:i:" in fields[-1] else None
    clipped = cigar.endswith(b"H") or _HARD_CLIP.match(cigar) is not None
    return name, int(flag), letters, qualities, clipped, int(duplex[1]) if duplex else 0
