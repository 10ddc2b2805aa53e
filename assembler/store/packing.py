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
def _code(letter: int) -> int:
    return (letter >> 1 ^ letter >> 2) & 3


@hot_kernel
def _pack_bases(letters: Bytes, offsets: Int64s, padded: Bytes, packed: Bytes, starts: Int64s, sizes: Int64s) -> None:
    """Pack each read at its start, or set its size to 0 if it has another letter."""
    for read in range(len(sizes)):
        own, out, plain = letters[offsets[read] : offsets[read + 1]], packed[starts[read] + 1 :], True
        for i in range(len(own)):
            plain &= (own[i] == _A) | (own[i] == _C) | (own[i] == _G) | (own[i] == _T)
            padded[i] = _code(own[i])
        padded[len(own)] = padded[len(own) + 1] = padded[len(own) + 2] = 0
        half = 2 * (sizes[read] - 1)
        sizes[read] *= plain and len(own) > 0
        packed[starts[read]], later = 2 * half - len(own), padded[half:]
        for i in range(half // 2):
            even, odd = np.uint64(2 * i), np.uint64(2 * i + 1)
            out[i] = padded[even] << 6 | later[even] << 4 | padded[odd] << 2 | later[odd]


@hot_kernel
def _pack_scores(
    qualities: Bytes, offsets: Int64s, padded: Bytes, packed: Bytes, starts: Int64s, sizes: Int64s
) -> None:
    """Pack each read's qualities at its start, or set its size to 0 if one is too high."""
    for read in range(len(sizes)):
        own, out, low = qualities[offsets[read] : offsets[read + 1]], packed[starts[read] :], True
        for i in range(len(own)):
            low &= (own[i] >= ZERO) & (own[i] <= ZERO + MAX_SCORE)
            padded[i] = own[i] - ZERO
        padded[len(own)] = padded[len(own) + 1] = padded[len(own) + 2] = 0
        sizes[read] *= low
        for group in range(sizes[read] // 3):
            a, b, c, d = padded[4 * group], padded[4 * group + 1], padded[4 * group + 2], padded[4 * group + 3]
            out[3 * group], out[3 * group + 1], out[3 * group + 2] = a << 2 | b >> 4, b << 4 | c >> 2, c << 6 | d


def packed_columns(letters: Bytes, qualities: Bytes, offsets: Int64s) -> list[Varying]:
    """The columns sequence, quality, bases and scores. `qualities` is empty if the reads have none."""
    lengths, columns = np.diff(offsets), []
    groups, graded = -(-lengths // 4), len(qualities) > 0
    padded = np.empty(lengths.max(initial=0) + 3, np.uint8)  # a read in whole groups, so that no loop has a test in it
    for pack, text, sizes in (_pack_bases, letters, groups + 1), (_pack_scores, qualities, 3 * groups * graded):
        starts = offsets_of(sizes)
        columns.append(Varying(np.empty(starts[-1], np.uint8), starts[:-1], sizes))
        pack(np.require(text, requirements=["C", "W"]), offsets, padded, columns[-1].data, starts, sizes)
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
