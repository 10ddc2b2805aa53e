"""Reads the signal of a Sanger trace, in ABIF (.ab1) or SCF format. A signal that is damaged raises ValueError."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from assembler.model.trace import Trace

MAX_SAMPLES = 1 << 20  # of one channel: fifty times a long read's
_ABIF_CHANNELS = ("DATA9", "DATA10", "DATA11", "DATA12")  # as analysed, in the order of the bases in FWO_
# The samples and their offset, the offset of the bases, the first digit of the version, and the bytes of a sample.
_SCF_HEADER = struct.Struct(">4xII12xI8xc3xI")


def abif_trace(tags: Mapping[str, Any], calls: str, edited: bool) -> Trace | None:
    """The trace of these calls, or None if the file has no signal. PLOC1 goes with edited calls, and PLOC2 without."""
    places = [tags[tag] for tag in ("PLOC1", "PLOC2")[:: 1 if edited else -1] if tags.get(tag)]
    if not places or not all(tags.get(tag) for tag in _ABIF_CHANNELS):
        return None
    order = tags.get("FWO_1")
    if not isinstance(order, bytes) or sorted(order) != list(b"ACGT"):
        raise ValueError
    signal = np.array([tags[_ABIF_CHANNELS[order.index(base)]] for base in b"ACGT"], np.int64)
    peaks = next((own for own in places if np.size(own) == len(calls)), ())
    # The format has only signed shorts, so places from 32,768 on come out negative.
    return _checked(signal.clip(0, 0xFFFF), np.array(peaks, np.int64) & 0xFFFF, calls)


def scf_trace(data: bytes, calls: str) -> Trace | None:
    """As `abif_trace`. Version 3 stores a channel at a time, as differences of differences that wrap around."""
    samples, offset, bases_offset, version, width = _SCF_HEADER.unpack_from(data)
    if not samples:
        return None
    width = width if version >= b"2" else 1
    if width not in (1, 2):
        raise ValueError
    values = np.frombuffer(data, f">u{width}", 4 * samples, offset).astype(f"u{width}")
    words = np.frombuffer(data, ">u4", 3 * len(calls), bases_offset)
    if version < b"3":
        return _checked(values.reshape(samples, 4).T, words[::3], calls)
    signal = values.reshape(4, samples).cumsum(axis=1, dtype=values.dtype).cumsum(axis=1, dtype=values.dtype)
    return _checked(signal, words[: len(calls)], calls)


def _checked(signal: np.ndarray, peaks: np.ndarray, calls: str) -> Trace:
    if signal.ndim != 2 or peaks.shape != (len(calls),) or not peaks.max() <= signal.shape[1] <= MAX_SAMPLES:
        raise ValueError
    return Trace(np.ascontiguousarray(signal, np.uint16), peaks.astype(np.int32), calls)
