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
from assembler.runtime.memory import MIN_SPILLED, mapped

MAX_PLACEHOLDER = 3  # if no quality in a read is above this, they are placeholders: real ones would mean guesses

_A, _C, _G, _T = b"ACGT"


def pack(batch: ReadBatch) -> Sequences:
    """The clear range of each read in the batch, as calls."""
    offsets = offsets_of(batch.clear_stop - batch.clear_start)
    calls = np.empty(offsets[-1], np.uint8)
    _pack(batch.letters, batch.qualities, batch.offsets, batch.clear_start, offsets, calls)
    return Sequences(calls, offsets)


class CallBuffer:
    """An append-only array of calls. A large one goes to a temporary file, or if that is full takes up to `limit`."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._held = bytearray()  # the calls after those that were written
        self._file: IO[bytes] | None = None
        self._written = 0
        self._trouble: OSError | None = None

    def add(self, calls: Calls) -> None:
        self._held += calls.data
        if self._written or len(self._held) >= min(MIN_SPILLED, self._limit):
            self._write()
        if self._trouble and self._written + len(self._held) > self._limit:
            raise AsmError(
                "the reads exceed half of --memory and cannot be written to a temporary file "
                f"({self._trouble.strerror}); raise --memory, or set TMPDIR to a folder with more room"
            ) from self._trouble

    def _write(self) -> None:
        try:
            while self._held and not self._trouble:
                self._file = self._file or tempfile.TemporaryFile(prefix="asm-", buffering=0)  # noqa: SIM115
                taken = self._file.write(self._held)
                self._written += taken
                del self._held[:taken]
        except OSError as error:
            self._trouble = error

    def finish(self) -> Calls:
        """All the calls, in a mapped file if they are many."""
        held, self._held = np.frombuffer(self._held, np.uint8), bytearray()
        if self._file is None or not self._written:
            return held
        with self._file:
            written = np.frombuffer(mapped(self._file), np.uint8)
        return np.append(written, held) if len(held) else written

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
