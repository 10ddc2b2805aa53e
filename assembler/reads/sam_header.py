"""What the header of a SAM or BAM file says of its reads."""

from __future__ import annotations

import re

# Matched, in any letter case, against the fields of an @RG line. The first that fits counts.
_READ_GROUPS = {
    rb"READTYPE=CCS|SOURCE=CCS|\tPM:(REVIO|VEGA)": "hifi",  # these two instruments write no subreads
    rb"READTYPE=|\tPL:PAC_?BIO|\tPM:(SEQUEL|RS\b)": "pacbio",
    rb"\tPL:(ONT\b|(OXFORD.?)?NANOPORE)|\tPM:(MIN|GRID|PROMETH)ION|basecall_model=": "nanopore",
    rb"\tPL:(ILLUMINA|SOLEXA)|\tPM:(I|MI|MINI|HI|NEXT|NOVA)SEQ": "illumina",
}
_PROGRAMS = {rb"\tPN:(dorado|guppy|minknow|ont_basecall)": "nanopore", rb"\t(PN|ID):ccs\b": "hifi"}


def platform_of(header: bytes) -> str | None:
    """One of nanopore, hifi, pacbio (subreads, or PacBio reads of no stated kind) and illumina.

    None if the header names no platform, or several.
    """
    groups, programs = _named(header, b"@RG", _READ_GROUPS), _named(header, b"@PG", _PROGRAMS)
    found = programs if not groups or (groups, programs) == ({"pacbio"}, {"hifi"}) else groups
    return found.pop() if len(found) == 1 else None


def is_aligned(header: bytes) -> bool:
    """Whether the header lists references."""
    return re.search(rb"(?m)^@SQ\t", header) is not None


def _named(header: bytes, kind: bytes, patterns: dict[bytes, str]) -> set[str]:
    lines = re.findall(rb"(?m)^%b\t.*" % kind, header)
    firsts = (next((name for sign, name in patterns.items() if re.search(sign, line, re.I)), "") for line in lines)
    return set(filter(None, firsts))
