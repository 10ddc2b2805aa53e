"""Many sequences in one flat array, a byte for each base call."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assembler.runtime.memory import let_go

Calls = NDArray[np.uint8]
Int32s = NDArray[np.int32]
Int64s = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# A call is `base | quality << 2`, with A=0 C=1 G=2 T=3, so `call ^ 3` is its complement.
# Quality 0 marks N and the other IUPAC codes: a call below KNOWN holds no base.
KNOWN = 4
MAX_QUALITY = 63  # what six bits hold
PLAIN_QUALITY = 20  # of a base that came with no quality
BATCH_CALLS = 1 << 20  # enough work to hide a kernel call, and little enough to share out evenly
RESIDENT_CALLS = 1 << 25  # little beside a job that has several times as many
BATCH_ROWS = 1 << 16  # whose arrays stay in the processor's cache

LETTER_OF_CALL = np.frombuffer(b"NNNN" + b"ACGT" * MAX_QUALITY, np.uint8)
CALL_OF_LETTER = np.zeros(256, np.uint8)
CALL_OF_LETTER[list(b"ACGTacgt")] = np.arange(8) % 4 | PLAIN_QUALITY << 2


def encode(text: str) -> Calls:
    """The calls of a DNA string, at `PLAIN_QUALITY`. Any letter but ACGT becomes N."""
    return CALL_OF_LETTER[np.frombuffer(text.encode(), np.uint8)]


def spell(calls: Calls) -> str:
    """The calls as a DNA string."""
    return LETTER_OF_CALL[calls].tobytes().decode()


def bases_of(calls: Calls, quality: int = 0) -> Calls:
    """The same bases, all at one quality."""
    return np.bitwise_or(calls & 3, quality << 2, dtype=np.uint8)


def reverse_complement(calls: Calls) -> Calls:
    return calls[::-1] ^ np.uint8(3)


def slices_of(count: int, size: int = 0) -> list[slice]:
    """Slices of so many rows, for sums whose arrays in passing would otherwise outweigh the reads."""
    size = size or BATCH_ROWS
    return [slice(first, min(first + size, count)) for first in range(0, count, size)] or [slice(0, 0)]


def offsets_of(sizes: NDArray[np.integer] | Flags | list[int]) -> Int64s:
    """The running total of `sizes`, starting from 0: item i spans `offsets[i]:offsets[i + 1]`."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def batches_in(offsets: Int64s, size: int) -> list[tuple[int, int]]:
    """Ranges of the items between these offsets, that each span about `size`."""
    cuts = np.searchsorted(offsets, np.arange(offsets[0] + size, offsets[-1], size))
    edges = np.unique([0, *cuts.tolist(), len(offsets) - 1]).tolist()
    return list(itertools.pairwise(edges)) or [(0, 0)]


def ranges(starts: NDArray[np.integer], sizes: NDArray[np.integer]) -> Int64s:
    """The concatenation of `arange(start, start + size)` for each start and size."""
    offsets = offsets_of(sizes)
    found = np.repeat(starts - offsets[:-1], sizes)
    for first in range(0, len(found), BATCH_ROWS):
        found[first : first + BATCH_ROWS] += np.arange(first, min(first + BATCH_ROWS, len(found)))
    return found


def stable_order(values: NDArray[np.integer]) -> Int64s:
    """As a stable `argsort` of numbers from 0 up. Sorting each with its index in one word is several times quicker."""
    bits = len(values).bit_length()
    if int(values.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(values, kind="stable")
    order = values.astype(np.int64)
    for part in slices_of(len(order)):
        order[part] = order[part] << bits | np.arange(part.start, part.stop)
    order.sort()
    order &= (1 << bits) - 1
    return order


@dataclass(frozen=True)
class Sequences:
    """Sequence i is `calls[offsets[i]:offsets[i + 1]]`. Both arrays are writable and contiguous,
    since numba would compile its kernels again for any other kind."""

    calls: Calls
    offsets: Int64s

    @staticmethod
    def of(parts: Iterable[Calls]) -> Sequences:
        """Packs separate arrays of calls into one."""
        listed = list(parts)
        return Sequences(np.concatenate([np.zeros(0, np.uint8), *listed]), offsets_of([len(p) for p in listed]))

    @staticmethod
    def joined(parts: list[Sequences]) -> Sequences:
        """The sequences of several sets, in order."""
        lengths = np.concatenate([np.zeros(0, np.int64), *(p.lengths for p in parts)])
        return Sequences(np.concatenate([np.zeros(0, np.uint8), *(p.calls for p in parts)]), offsets_of(lengths))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, i: int) -> Calls:
        return self.calls[self.offsets[i] : self.offsets[i + 1]]

    @property
    def lengths(self) -> Int64s:
        return np.diff(self.offsets)

    def lengths_of(self, chosen: NDArray[np.integer]) -> Int64s:
        return self.offsets[chosen + 1] - self.offsets[chosen]

    def oriented(self, vertex: int) -> Calls:
        """Sequence `vertex // 2`, reverse-complemented if the vertex is odd."""
        calls = self[vertex >> 1]
        return reverse_complement(calls) if vertex & 1 else calls

    def text(self, i: int) -> str:
        return spell(self[i])

    def take(self, chosen: NDArray[np.integer]) -> Sequences:
        """The sequences at these indexes, in that order."""
        return Sequences.of(self[i] for i in chosen.tolist())

    def only(self, kept: Flags) -> Sequences:
        """The flagged sequences."""
        lengths = self.lengths
        before = offsets_of(lengths * kept)
        calls = np.empty(before[-1], np.uint8)
        for first, last in self.batches(BATCH_CALLS):  # a mask of all the calls would double their memory
            own, mask = self.calls[self.offsets[first] : self.offsets[last]], kept[first:last]
            if mask.any():
                calls[before[first] : before[last]] = own[np.repeat(mask, lengths[first:last])]
                let_go(self.calls)
        return Sequences(calls, offsets_of(lengths[kept]))

    def batches(self, size: int) -> list[tuple[int, int]]:
        """Ranges of sequences that each hold about `size` calls."""
        return batches_in(self.offsets, size)

    def in_passing(self) -> Iterator[tuple[int, int]]:
        """Large batches. The pages of mapped sequences are let go after each, so that few are ever in memory."""
        for batch in self.batches(RESIDENT_CALLS):
            yield batch
            let_go(self.calls)
