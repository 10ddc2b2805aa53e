"""Small SAM and BAM files, written from the SAM specification."""

import gzip
import re
import struct
import zlib
from dataclasses import dataclass

BASES = "=ACMGRSVTWYHKDBN"
HEADER = "@HD\tVN:1.6\n@SQ\tSN:ref\tLN:99999\n"


@dataclass
class Line:
    name: str
    bases: str
    flag: int = 4
    qualities: str = "*"
    cigar: str = "*"
    position: int = 0
    duplex: int | None = None


def sam(lines, header=HEADER):
    text = header
    for x in lines:
        tags = ["fn:Z:dxc.pod5", "mv:B:c,100,120,99,-1", *[f"dx:i:{x.duplex}"] * (x.duplex is not None), "du:f:1.5"]
        place = ["ref" if x.position else "*", x.position, 0, x.cigar, "*", 0, 0]
        text += "\t".join(map(str, [x.name, x.flag, *place, x.bases, x.qualities, *tags])) + "\n"
    return text.encode()


def raw_bam(lines, header=HEADER):
    """Before compression. Two tags hold the bytes of dx:i:-1 as a decoy."""
    references = struct.pack("<II4sI", 1, 4, b"ref", 99999) if "@SQ" in header else bytes(4)
    data = b"BAM\1" + struct.pack("<I", len(header)) + header.encode() + references
    for x in lines:
        bases, name = x.bases.strip("*"), x.name.encode() + b"\0"
        cigar = [int(size) << 4 | "MIDNSHP=X".index(kind) for size, kind in re.findall(r"(\d+)(\D)", x.cigar)]
        place = (0 if x.position else -1, x.position - 1)
        body = struct.pack("<iiBBHHHIiii", *place, len(name), 0, 4680, len(cigar), x.flag, len(bases), -1, -1, 0)
        body += name + struct.pack(f"<{len(cigar)}I", *cigar)
        codes = [BASES.index(base) for base in bases] + [0]
        body += bytes(codes[i] << 4 | codes[i + 1] for i in range(0, len(bases), 2))
        body += b"\xff" * len(bases) if x.qualities == "*" else bytes(ord(q) - 33 for q in x.qualities)
        body += b"fnZdxc.pod5\0mvBc\4\0\0\0dxc\xff"
        body += (b"" if x.duplex is None else b"dxi" + struct.pack("<i", x.duplex)) + b"duf" + struct.pack("<f", 1.5)
        data += struct.pack("<I", len(body)) + body
    return data


def bgzip(data, end=True):
    blocks = []
    for part in [data[i : i + 100] for i in range(0, len(data), 100)] + [b""] * end:
        body = zlib.compress(part, wbits=-15) + struct.pack("<II", zlib.crc32(part), len(part))
        blocks.append(b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 17) + body)
    return b"".join(blocks)


def bam(lines, header=HEADER):
    return bgzip(raw_bam(lines, header))


WRITERS = {"sam": sam, "bam": bam, "sam.gz": lambda *given: gzip.compress(sam(*given))}
