"""A sequence as an alignment sees it: from any start, and on either strand."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from assembler.model.sequences import KNOWN, Calls

Masks = NDArray[np.uint8]  # for each position, a bit for each base that may stand there

LETTERS = "NACMGRSVTWYHKDBN"  # by mask, with A=1 C=2 G=4 T=8
_MASK_OF_LETTER = np.zeros(256, np.uint8)
_MASK_OF_LETTER[list(LETTERS[1:].encode())] = np.arange(1, 16)
_LETTER_OF_MASK = np.frombuffer(LETTERS.encode(), np.uint8)
_COMPLEMENT = np.array([int(f"{mask:04b}"[::-1], 2) for mask in range(16)], np.uint8)
_CALL_OF_MASK = np.zeros(16, np.uint8)
_CALL_OF_MASK[[1, 2, 4, 8]] = KNOWN | np.arange(4)


def masks_of_letters(letters: str) -> Masks:
    """The masks of a map's IUPAC letters, of which N allows any base."""
    return _MASK_OF_LETTER[np.frombuffer(letters.encode(), np.uint8)]


def masks_of_calls(calls: Calls) -> Masks:
    """The masks of a contig, in which N agrees with nothing."""
    return ((calls >= KNOWN) << (calls & 3)).astype(np.uint8)


def letters_of(masks: Masks) -> str:
    return _LETTER_OF_MASK[masks].tobytes().decode()


def calls_of(masks: Masks) -> Calls:
    """The calls, with N wherever the base is not known."""
    return _CALL_OF_MASK[masks]


def other_strand(masks: Masks) -> Masks:
    return _COMPLEMENT[masks[::-1]]


@dataclass(frozen=True)
class View:
    """The `size` bases of a sequence from `origin` up, read forwards or as their reverse complement."""

    source: Masks
    circular: bool
    origin: int
    size: int
    forward: bool = True

    @staticmethod
    def of(source: Masks, circular: bool) -> View:
        return View(source, circular, 0, len(source))

    def span(self, start: int, stop: int) -> tuple[int, int]:
        """Where a range of the view lies in the source."""
        low = self.origin + (start if self.forward else self.size - stop)
        low = low % len(self.source) if self.circular else low
        return low, low + stop - start

    def part(self, start: int, stop: int) -> View:
        """The view of a range, which on a circle may reach beyond this one."""
        return replace(self, origin=self.span(start, stop)[0], size=stop - start)

    def turned(self) -> View:
        return replace(self, forward=not self.forward)

    def cut(self, start: int, stop: int) -> Masks:
        """The bases of a range, as far as the source has them."""
        low, high = self.span(start, stop)
        if self.circular and high > len(self.source):
            masks = self.source.take(np.arange(low, high), mode="wrap")
        else:
            masks = self.source[max(low, 0) : max(high, 0)]
        return masks if self.forward else other_strand(masks)

    def whole(self) -> Masks:
        return self.cut(0, self.size)
