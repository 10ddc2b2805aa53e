"""Packs and unpacks whole batches of reads. `packed` describes the bytes."""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import Int32s, Int64s, offsets_of
from assembler.runtime.kernels import hot_kernel, inner_kernel
from assembler.store.rows import NULL, Varying
from assembler.store.transfer import Bytes

_A, _C, _G, _T = b"ACGT"
_LETTERS = _A, _C, _G, _T
ZERO = 33  # the letter of quality 0
MAX_SCORE = 63


@inner_kernel
def _code_at(letters: Bytes, at: int) -> int:
    return (letters[at] >> 1 ^ letters[at] >> 2) & 3 if at < len(letters) else 0


@hot_kernel
def _pack_bases(letters: Bytes, offsets: Int64s, packed: Bytes, starts: Int64s, sizes: Int64s) -> None:
    """Pack each read at its start, or set its size to 0 if it has another letter."""
    for read in range(len(sizes)):
        own, out, plain = letters[offsets[read] : offsets[read + 1]], packed[starts[read] :], True
        for i in range(len(own)):
            plain &= (own[i] == _A) | (own[i] == _C) | (own[i] == _G) | (own[i] == _T)
        half = 2 * (sizes[read] - 1)
        sizes[read] *= plain and len(own) > 0
        out[0] = 2 * half - len(own)
        for i in range(0, half * plain, 2):
            first = _code_at(own, i) << 2 | _code_at(own, half + i)
            out[1 + i // 2] = first << 4 | _code_at(own, i + 1) << 2 | _code_at(own, half + i + 1)


@hot_kernel
def _pack_scores(qualities: Bytes, offsets: Int64s, packed: Bytes, starts: Int64s, sizes: Int64s) -> None:
    """Pack each read's qualities at its start, or set its size to 0 if one is too high."""
    for read in range(len(sizes)):
        own, out, low = qualities[offsets[read] : offsets[read + 1]], packed[starts[read] :], True
        for i in range(len(own)):
            low &= (own[i] >= ZERO) & (own[i] <= ZERO + MAX_SCORE)
        sizes[read] *= low
        for group in range(sizes[read] // 3):
            word = 0
            for i in range(4 * group, 4 * group + 4):
                word = word << 6 | (own[i] - ZERO if i < len(own) else 0)
            out[3 * group], out[3 * group + 1], out[3 * group + 2] = word >> 16, word >> 8, word


def packed_columns(letters: Bytes, qualities: Bytes, offsets: Int64s) -> list[Varying]:
    """The columns sequence, quality, bases and scores. `qualities` is empty if the reads have none."""
    lengths, columns = np.diff(offsets), []
    groups, graded = -(-lengths // 4), len(qualities) > 0
    for pack, text, sizes in (_pack_bases, letters, groups + 1), (_pack_scores, qualities, 3 * groups * graded):
        starts = offsets_of(sizes)
        columns.append(Varying(np.empty(starts[-1], np.uint8), starts[:-1], sizes))
        pack(np.require(text, requirements=["C", "W"]), offsets, columns[-1].data, starts, sizes)
    bases, scores = columns
    quality = lengths * (scores.sizes == 0) if graded else np.full(len(lengths), NULL)
    return [
        Varying(letters, offsets[:-1], lengths * (bases.sizes == 0)),
        Varying(qualities, offsets[:-1], quality),
        *columns,
    ]


@hot_kernel
def _unpack(
    text: Bytes, packed: Bytes, sizes: Int32s, graded: Int32s, offsets: Int64s, out: Bytes, scores: bool
) -> None:
    """Write each `graded` read to its place in `out`: from `packed` if it has a size there, else from `text`."""
    at = plain = 0
    for read in range(len(sizes)):
        new, own = out[offsets[read] : offsets[read + 1]], packed[at : at + sizes[read]]
        at += sizes[read]
        if not len(own):
            for i in range(len(new) * graded[read]):
                new[i] = text[plain + i]
            plain += len(new) * graded[read]
        elif scores:
            for i in range(len(new)):
                byte = i * 3 >> 2
                new[i] = ZERO + ((own[byte] << 8 | own[min(byte + 1, len(own) - 1)]) >> 10 - (i * 6 & 7) & MAX_SCORE)
        else:
            half = 2 * (len(own) - 1)
            for i in range(len(new)):
                digit = i - half * (i >= half)
                new[i] = _LETTERS[own[1 + (digit >> 1)] >> 4 * (1 - (digit & 1)) + 2 * (i < half) & 3]


def unpacked_letters(text: Bytes, packed: Bytes, sizes: Int32s, offsets: Int64s) -> Bytes:
    """The reads' bases, from their columns sequence and bases laid end to end, and the `sizes` of the second."""
    letters = np.empty(offsets[-1], np.uint8)
    _unpack(text, packed, sizes, np.ones_like(sizes), offsets, letters, False)
    return letters


def unpacked_qualities(text: Bytes, packed: Bytes, sizes: Int32s, offsets: Int64s, graded: Int32s, plain: int) -> Bytes:
    """Likewise from quality and scores. A read that is not `graded` gets the quality `plain`, unless none is."""
    if not len(text) + len(packed):
        return text
    qualities = np.full(offsets[-1], ZERO + plain, np.uint8)
    _unpack(text, packed, sizes, graded, offsets, qualities, True)
    return qualities
