"""Reads a Sanger trace, in ABIF (.ab1) or SCF format."""

from __future__ import annotations

import io
import struct
import warnings
from collections.abc import Callable
from dataclasses import replace
from difflib import SequenceMatcher
from functools import partial
from typing import NamedTuple

import numpy as np

from assembler.errors import AsmError
from assembler.model.sequences import PLAIN_QUALITY
from assembler.model.trace import Trace
from assembler.reads.limits import MAX_READ_LENGTH, MAX_TRACE
from assembler.reads.mixed_calls import one_allele
from assembler.reads.qualities import MAX_PHRED
from assembler.reads.records import PHRED_ZERO, Records
from assembler.reads.scanner import DOT, MEANING
from assembler.reads.signals import abif_trace, scf_trace
from assembler.reads.streams import Stream

MAX_COMPARED = 3_000  # bases; twice the longest Sanger read. Comparing edited calls with the originals is quadratic.

_SCF_HEADER = struct.Struct(">12xI8xI8xc")  # the number of bases, their offset, and the first digit of the version
_SCF_BASE_BYTES = 12  # the peak's place in four, a quality for each of A, C, G and T, the call, and three spare
_SCF_PEAK_BYTES = 4


class _Called(NamedTuple):
    """What a file holds."""

    calls: bytes
    phred: bytes  # or empty
    trace: Callable[[str], Trace | None]  # given the calls as letters
    edited: bool = False


def read_trace(stream: Stream, name: str) -> Records:
    """The trace's bases, qualities and signal as one record with this name."""
    data = stream.content.whole(MAX_TRACE)
    if len(data) > MAX_TRACE:
        raise AsmError(f"{stream.label}: the trace is larger than the limit of {MAX_TRACE >> 20} MB")
    calls, phred, read_signal, edited = {"ab1": _abif_calls, "scf": _scf_calls}[stream.binary_format](data, stream)
    if not calls:
        raise AsmError(f"{stream.label}: the trace holds no base calls; run a base caller on it first")
    if len(phred) not in (0, len(calls)):
        raise AsmError(f"{stream.label}: the trace is damaged: its bases and qualities do not match")
    letters = MEANING[np.frombuffer(calls.replace(b"-", b"N"), np.uint8)]
    if letters.min() <= DOT or len(letters) > MAX_READ_LENGTH:
        raise AsmError(f"{stream.label}: the trace is damaged: its base calls are not a DNA read")
    scores, trace, note = np.minimum(np.frombuffer(phred, np.uint8), MAX_PHRED), None, None
    try:
        trace = read_signal(letters.tobytes().decode())
    except (ValueError, TypeError, OverflowError, struct.error):
        note = "its signal is damaged or does not match its base calls, so only the calls were read"
    if trace and not edited:
        letters, scores, note = one_allele(trace, scores)
    if note:
        stream.notes.append(f"{stream.label}: {note}")
    records = Records.one(name, letters.tobytes(), (scores + np.uint8(PHRED_ZERO)).tobytes())
    return replace(records, traces={0: trace} if trace else {})


def _abif_calls(data: bytes, stream: Stream) -> _Called:
    """Tags numbered 1 hold the user's edits, and 2 what the base caller wrote."""
    from Bio.SeqIO.AbiIO import AbiIterator  # Biopython is slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            tags = next(AbiIterator(io.BytesIO(data))).annotations["abif_raw"]
    except Exception as error:  # Biopython lets through whatever a damaged file causes
        raise _damaged(stream.label) from error
    values = [tags.get(tag) or b"" for tag in ("PBAS1", "PCON1", "PBAS2", "PCON2")]
    if not all(isinstance(value, bytes) for value in values):
        raise _damaged(stream.label)
    edited, edited_phred, called, called_phred = values
    edited, called = edited.upper(), called.upper()  # some editors mark a base by its case
    if not edited:
        return _Called(called, called_phred, partial(abif_trace, tags, edited=False))
    if changed := edited != called:
        stream.notes.append(f"{stream.label}: its base calls were edited, and the edited ones were read")
    if len(edited_phred) != len(edited):
        edited_phred = _carried_over(called, called_phred, edited) if changed else called_phred
    return _Called(edited, edited_phred, partial(abif_trace, tags, edited=changed), changed)


def _carried_over(called: bytes, phred: bytes, edited: bytes) -> bytes:
    """Scores for edited calls that have none: the base caller's where a base is unchanged, else PLAIN_QUALITY."""
    if len(phred) != len(called) or max(len(called), len(edited)) > MAX_COMPARED:
        return b""
    scores = bytearray([PLAIN_QUALITY]) * len(edited)
    for old, new, size in SequenceMatcher(None, called, edited, autojunk=False).get_matching_blocks():
        scores[new : new + size] = phred[old : old + size]
    return bytes(scores)


def _scf_calls(data: bytes, stream: Stream) -> _Called:
    """Version 3 stores a field at a time, and earlier ones a base at a time."""
    try:
        count, offset, version = _SCF_HEADER.unpack_from(data)
        table = np.frombuffer(data, np.uint8, count * _SCF_BASE_BYTES, offset)
    except (struct.error, ValueError) as error:
        raise _damaged(stream.label) from error
    fields = table.reshape(_SCF_BASE_BYTES, count) if version >= b"3" else table.reshape(count, _SCF_BASE_BYTES).T
    *scores, calls = fields[_SCF_PEAK_BYTES : _SCF_PEAK_BYTES + 5]
    # An ambiguous call has no score of its own, and takes the lowest.
    phred = np.select([MEANING[calls] == base for base in b"ACGT"], scores, np.min(scores, axis=0))
    return _Called(calls.tobytes(), phred.tobytes() if phred.any() else b"", partial(scf_trace, data))


def _damaged(label: str) -> AsmError:
    return AsmError(f"{label}: the trace is truncated or damaged")
