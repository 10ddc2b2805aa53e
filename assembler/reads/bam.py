"""Reads the header and the records of BAM, once it is decompressed. Section 4.2 of the SAM specification lays it out.

htslib would have to open the file itself. Reading from a Stream lets a pipe or an archive's member be BAM too, and
checksums it in the same pass.
"""

from __future__ import annotations

import struct
from binascii import hexlify
from collections.abc import Iterator

from assembler.errors import AsmError
from assembler.reads import limits
from assembler.reads.qualities import MAX_PHRED
from assembler.reads.records import PHRED_ZERO
from assembler.reads.sam import BASES, Alignment, BadRecord, check_length
from assembler.reads.streams import DamagedArchive, Stream

_MAGIC = b"BAM\1"
_WORD = 4  # bytes of a size, or of a CIGAR operation
_FIXED = struct.Struct("<8xB3xHHI12x")  # the name's size, the number of CIGAR operations, FLAG, and the number of bases
_HARD_CLIP = 5  # in the low four bits of a CIGAR operation
_NO_QUALITY = 0xFF
_BASE_OF_DIGIT = bytes.maketrans(b"0123456789abcdef", BASES)  # a base takes four bits, as a hexadecimal digit does
_PHRED33 = bytes(min(score, MAX_PHRED) + PHRED_ZERO for score in range(256))
_TAG_SIZES = dict(zip(b"AcCsSiIfd", (1, 1, 1, 2, 2, 4, 4, 4, 8), strict=True))
_AGAIN = "copy or download it again"


class BamReader:
    """`header` holds the header's text, once `alignments` has been started."""

    def __init__(self, stream: Stream, block_bytes: int) -> None:
        self.header = bytearray()
        self._stream, self._block_bytes = stream, block_bytes
        self._data, self._at = b"", 0

    def alignments(self) -> Iterator[Alignment]:
        label, count, in_header = self._stream.label, 0, False
        try:
            while self._at < len(self._data) or self._fill(1):
                word = self._take(_WORD)
                if word == _MAGIC:  # also between records, where files were joined
                    in_header = True
                    self._read_header()
                    in_header = False
                else:
                    yield _alignment(self._take(int.from_bytes(word, "little")))
                    count += 1
        except DamagedArchive as error:
            raise DamagedArchive(f"{label}, after record {count:,}", error.cause) from error
        except BadRecord as error:
            raise AsmError(f"{label}, {'header' if in_header else f'record {count + 1:,}'}: {error}") from error

    def _read_header(self) -> None:
        text = self._take(self._number())
        self.header = self.header or bytearray(text)
        for _ in range(self._number()):  # the name and the length of each reference
            self._take(self._number() + _WORD)

    def _number(self) -> int:
        return int.from_bytes(self._take(_WORD), "little")

    def _take(self, size: int) -> bytes:
        if self._at + size > len(self._data):
            if size > limits.MAX_RECORD:
                raise BadRecord(f"it is damaged, or longer than the limit of {limits.MAX_RECORD:,} bytes")
            if not self._fill(size):
                raise BadRecord(f"the file ends inside it, so it is truncated or damaged; {_AGAIN}")
        self._at += size
        return self._data[self._at - size : self._at]

    def _fill(self, size: int) -> bool:
        """Read on until `size` bytes are at hand, and say whether they are."""
        parts = [self._data[self._at :]]
        held = len(parts[0])
        while held < size and (more := self._stream.read(self._block_bytes)):
            parts.append(more)
            held += len(more)
        self._data, self._at = b"".join(parts), 0
        return held >= size


def _alignment(record: bytes) -> Alignment:
    """Decode a record, given without the size that comes before it."""
    if len(record) < _FIXED.size:
        raise BadRecord(f"it is damaged: it is too short for a record; {_AGAIN}")
    name_size, operations, flag, size = _FIXED.unpack_from(record)
    cigar_at = _FIXED.size + name_size
    bases_at = cigar_at + _WORD * operations
    qualities_at = bases_at + (size + 1) // 2
    tags_at = qualities_at + size
    if tags_at > len(record) or not name_size or record[cigar_at - 1]:
        raise BadRecord(f"it is damaged: its fields do not fit its size; {_AGAIN}")
    check_length(size)
    name = record[_FIXED.size : cigar_at - 1].rstrip(b"\0")
    if not name.isascii() or 0 in name:
        name = name.decode(errors="backslashreplace").encode().replace(b"\0", rb"\x00")
    letters = hexlify(record[bases_at:qualities_at]).translate(_BASE_OF_DIGIT)[:size]
    qualities = (
        record[qualities_at:tags_at].translate(_PHRED33) if size and record[qualities_at] != _NO_QUALITY else b""
    )
    clipped = operations > 0 and _HARD_CLIP in (record[cigar_at] & 15, record[bases_at - _WORD] & 15)
    duplex = _integer_tag(record, tags_at, b"dx") if record.find(b"dx", tags_at) >= 0 else 0
    return name, flag, letters, qualities, clipped, duplex


def _integer_tag(record: bytes, at: int, wanted: bytes) -> int:
    """The value of a tag among those that start at `at`, or 0 if there is none."""
    try:
        while at < len(record):
            tag, kind, at = record[at : at + 2], record[at + 2], at + 3
            if kind in b"ZH":
                size = record.index(0, at) + 1 - at
            elif kind in b"B":
                size = 1 + _WORD + _TAG_SIZES[record[at]] * int.from_bytes(record[at + 1 : at + 1 + _WORD], "little")
            else:
                size = _TAG_SIZES[kind]
            if tag == wanted and kind in b"cCsSiI":
                return int.from_bytes(record[at : at + size], "little", signed=kind in b"csi")
            at += size
    except (LookupError, ValueError) as error:
        raise BadRecord(f"it is damaged: its tags cannot be read; {_AGAIN}") from error
    return 0
