"""Clear ranges of reads as calls."""

from __future__ import annotations

import numpy as np

from assembler.dataset import ReadBatch
from assembler.jit import kernel
from assembler.sequences import (
    CALL_OF_LETTER,
    PLAIN_QUALITY,
    TOP_QUALITY,
    Calls,
    Int32s,
    Int64s,
    Sequences,
    offsets_of,
)


def pack(batch: ReadBatch) -> Sequences:
    offsets = offsets_of(batch.clear_stop - batch.clear_start)
    calls = np.empty(offsets[-1], np.uint8)
    _pack(batch.letters, batch.qualities, batch.offsets, batch.clear_start, offsets, calls)
    return Sequences(calls, offsets)


@kernel
def _pack(letters: Calls, qualities: Calls, offsets: Int64s, start: Int32s, packed: Int64s, calls: Calls) -> None:
    for read in range(len(start)):
        shift = offsets[read] + start[read] - packed[read]
        for i in range(packed[read], packed[read + 1]):
            call = CALL_OF_LETTER[letters[i + shift]]
            quality = min(max(qualities[i + shift] - 33, 1), TOP_QUALITY) if len(qualities) else PLAIN_QUALITY
            calls[i] = (call & 3) | quality << 2 if call else 0
