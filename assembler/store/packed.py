"""Bases at two bits and qualities at six, laid out so that plain SQL can spell them. No numba is needed to do so here.

`bases` starts with a byte that counts the places left over. Each hexadecimal digit after it holds a base of the read's
first half, above the base at the same place in its second half. `scores` is the qualities read as base64. A read that
has other letters or higher qualities keeps its text instead.
"""

from __future__ import annotations

import binascii

_HEX = "0123456789abcdef"
_FIRST_HALF, _SECOND_HALF = str.maketrans(_HEX, "AAAACCCCGGGGTTTT"), str.maketrans(_HEX, "ACGT" * 4)
_QUALITIES = bytes.maketrans(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", bytes(range(33, 97)))
MAX_LOOK_UPS = 1_000  # ids that are sought in an index; for more, one pass over a large partition is quicker


def among(ids: int) -> str:
    """The start of an SQL condition on so many fragment ids, up to their array."""
    return "fragment_id = ANY" if ids <= MAX_LOOK_UPS else "fragment_id + 0 = ANY"


def spelled(sequence: str, quality: str | None, bases: bytes, scores: bytes) -> tuple[str, str | None]:
    """The sequence and the quality of a row of `packed_read`."""
    if bases:
        digits = bases[1:].hex()
        sequence = (digits.translate(_FIRST_HALF) + digits.translate(_SECOND_HALF))[: 2 * len(digits) - bases[0]]
    if scores:
        quality = binascii.b2a_base64(scores).translate(_QUALITIES)[: len(sequence)].decode()
    return sequence, quality
