"""The names that MinKNOW, Guppy and dorado give to the files and folders of a run."""

from __future__ import annotations

import re

BARCODE = re.compile(r"barcode\d+", re.IGNORECASE)
PASS_FOLDER = re.compile(r"((fastq|bam)_)?pass", re.IGNORECASE)
UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"  # names a run, and a read

_READS_FILE = re.compile(r"(.+)\.(?:fastq|fq|u?bam|sam)(?:\.(?:b?gz|bz2|xz|zst))?", re.IGNORECASE | re.DOTALL)
# FAX12345_pass_barcode01_0d85015e_9bf5b3eb_7 or FAX12345_0d85015e_9bf5b3eb_7, and Guppy's fastq_runid_0d85015e_7_0
_CHUNK = re.compile(r"(.+_(pass|fail)_(.+_)?|(.+_)?[0-9a-f]{8}_|(fastq|bam)_runid_)[0-9a-f]{8,40}(_\d+){1,2}")


def reads_stem(name: str) -> str | None:
    """A file's name without its suffixes, if they are those of FASTQ, BAM or SAM."""
    match = _READS_FILE.fullmatch(name)
    return match[1] if match else None


def is_chunk_name(stem: str) -> bool:
    """Whether this is named as one of the many files that a run writes its reads to, a batch at a time."""
    return _CHUNK.fullmatch(stem) is not None


def natural_order(name: str) -> tuple[list[str | int], str]:
    """A key for sorting that puts x_2 before x_10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))], name
