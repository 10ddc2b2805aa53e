"""Packs trimmed reads into calls: one byte for each base and its quality."""

from __future__ import annotations

import tempfile
from typing import IO

import numpy as np

from assembler.errors import AsmError
from assembler.model.dataset import ReadBatch
from assembler.model.sequences import MAX_QUALITY, PLAIN_QUALITY, Calls, Int32s, Int64s, Sequences, offsets_of
from assembler.reads.records import PHRED_ZERO
from assembler.runtime.kernels import kernel
from assembler.runtime.memory import mapped, spilled

MAX_PLACEHOLDER = 3  # if no quality in a read is above this, they are placeholders: real ones would mean guesses

_A, _C, _G, _T = b"ACGT"


def pack(batch: ReadBatch) -> Sequences:
    """The clear range of each read in the batch, as calls."""
    offsets = offsets_of(batch.clear_stop - batch.clear_start)
    calls = np.empty(offsets[-1], np.uint8)
    _pack(batch.letters, batch.qualities, batch.offsets, batch.clear_start, offsets, calls)
    return Sequences(calls, offsets)


class CallBuffer:
    """An append-only array of calls, kept in memory up to `limit` bytes and in a temporary file beyond that."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held = bytearray()  # a large one grows by remapping its pages
        self._file: IO[bytes] | None = None

    def add(self, calls: Calls) -> None:
        if self._file is None and len(self._held) + len(calls) <= self._limit:
            self._held += calls.data
            return
        try:
            self._file = self._file or tempfile.TemporaryFile(prefix="asm-")  # noqa: SIM115
            self._file.write(self._held)
            self._file.write(calls.data)
            self._file.flush()
        except OSError as error:
            raise AsmError(
                f"the reads exceed half of --memory and cannot be written to a temporary file ({error.strerror}); "
                "raise --memory, or set TMPDIR to a folder with more room"
            ) from error
        self._held = bytearray()

    def finish(self) -> Calls:
        """All the calls, in a mapped file if they are many."""
        if self._file is None:
            held, self._held = self._held, bytearray()
            return spilled(np.frombuffer(held, np.uint8))
        with self._file:
            return np.frombuffer(mapped(self._file), np.uint8)

    def discard(self) -> None:
        if self._file:
            self._file.close()


@kernel
def _pack(letters: Calls, qualities: Calls, offsets: Int64s, start: Int32s, packed: Int64s, calls: Calls) -> None:
    for read in range(len(start)):
        at = offsets[read] + start[read]
        new, bases = calls[packed[read] : packed[read + 1]], letters[at:]
        phred, graded = qualities[at : at + len(new)], False
        for i in range(len(phred)):
            if phred[i] > PHRED_ZERO + MAX_PLACEHOLDER:
                graded = True
                break
        if graded:
            for i in range(len(new)):
                new[i] = min(max(phred[i], np.uint8(PHRED_ZERO + 1)), np.uint8(PHRED_ZERO + MAX_QUALITY)) - PHRED_ZERO
        else:
            for i in range(len(new)):
                new[i] = PLAIN_QUALITY
        for i in range(len(new)):  # arithmetic and no table, so that the compiler can vectorise it
            letter = bases[i]
            known = (letter == _A) | (letter == _C) | (letter == _G) | (letter == _T)
            new[i] = np.uint8(new[i] << 2 | (letter >> 1 ^ letter >> 2) & 3) if known else np.uint8(0)
