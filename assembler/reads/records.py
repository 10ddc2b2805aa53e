"""Batches of reads as parsed from a file, before pairing and trimming."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from assembler.model.sequences import PLAIN_QUALITY, Calls, Flags, Int64s, Sequences, offsets_of
from assembler.model.trace import Trace
from assembler.reads.gathering import copy_sequences

PHRED_ZERO = 33  # the character that stands for quality 0
NO_QUALITIES = np.zeros(0, np.uint8)

# Decisions about a whole file are made on its head (its first reads), so results do not depend on the batch size.
HEAD_READS = 20_000
HEAD_BASES = 16_000_000

ReadText = tuple[bytes, bytes, bytes]  # a read's header, letters, and qualities if it has any


@dataclass(frozen=True)
class Records:
    """A batch of reads in flat arrays, with bases and qualities still as text."""

    headers: Sequences  # UTF-8, without the > or @
    name_sizes: Int64s  # the name is the header's first word
    letters: Sequences  # upper-case IUPAC
    qualities: Calls  # Phred+33 characters, one for each letter, or empty
    graded: Flags  # whether a read's qualities tell good calls from poor ones
    traces: Mapping[int, Trace] = field(default_factory=dict)  # by the read's index in the batch

    @staticmethod
    def one(name: str, letters: bytes, qualities: bytes) -> Records:
        """A batch of one read. `qualities` may be empty."""
        header, bases, phred = (np.frombuffer(bytearray(b), np.uint8) for b in (name.encode(), letters, qualities))
        sizes = np.array([len(header)], np.int64)
        return Records(Sequences.of([header]), sizes, Sequences.of([bases]), phred, np.array([bool(qualities)]))

    @staticmethod
    def of(reads: Sequence[ReadText]) -> Records:
        """A batch of one or more reads. If only some have qualities, the others get PLAIN_QUALITY."""
        headers, letters, qualities = zip(*reads, strict=True)
        name_sizes = np.array([len(header.partition(b" ")[0]) for header in headers], np.int64)
        graded = np.fromiter(map(bool, qualities), np.bool_, len(reads))
        if graded.any() and not graded.all():
            plain = bytes([PHRED_ZERO + PLAIN_QUALITY])
            qualities = tuple(known or plain * len(bases) for _, bases, known in reads)
        return Records(_packed(headers), name_sizes, _packed(letters), _packed(qualities).calls, graded)

    @staticmethod
    def join(parts: Sequence[Records]) -> Records:
        """Concatenate batches. If only some have qualities, the others get PLAIN_QUALITY."""
        if len(parts) == 1:
            return parts[0]
        qualities = [p.qualities_or_plain() for p in parts] if any(len(p.qualities) for p in parts) else []
        firsts = offsets_of([len(p) for p in parts]).tolist()
        return Records(
            Sequences.joined([p.headers for p in parts]),
            np.concatenate([np.zeros(0, np.int64), *(p.name_sizes for p in parts)]),
            Sequences.joined([p.letters for p in parts]),
            np.concatenate([NO_QUALITIES, *qualities]),
            np.concatenate([np.zeros(0, np.bool_), *(p.graded for p in parts)]),
            {first + read: t for first, p in zip(firsts, parts, strict=False) for read, t in p.traces.items()},
        )

    @staticmethod
    def interleave(first: Records, second: Records) -> Records:
        """Alternate two batches: read i of `first` becomes read 2i, and read i of `second` becomes 2i + 1."""
        letters = _interleave(first.letters, second.letters)
        qualities = NO_QUALITIES
        if len(first.qualities) or len(second.qualities):
            qualities = _interleave(
                *(Sequences(r.qualities_or_plain(), r.letters.offsets) for r in (first, second))
            ).calls
        name_sizes = np.column_stack([first.name_sizes, second.name_sizes]).ravel()
        graded = np.column_stack([first.graded, second.graded]).ravel()
        traces = {2 * read + side: t for side, r in enumerate((first, second)) for read, t in r.traces.items()}
        return Records(_interleave(first.headers, second.headers), name_sizes, letters, qualities, graded, traces)

    def __len__(self) -> int:
        return len(self.name_sizes)

    def part(self, start: int, stop: int) -> Records:
        """The reads from `start` up to `stop`, without copying their text."""
        offsets = self.letters.offsets
        return Records(
            _part(self.headers, start, stop),
            self.name_sizes[start:stop],
            _part(self.letters, start, stop),
            self.qualities[offsets[start] : offsets[stop]],
            self.graded[start:stop],
            {read - start: trace for read, trace in self.traces.items() if start <= read < stop},
        )

    def head(self) -> Records:
        """The first reads, up to HEAD_READS or about HEAD_BASES."""
        return self.part(0, min(len(self), HEAD_READS, int(np.searchsorted(self.letters.offsets, HEAD_BASES))))

    def qualities_or_plain(self) -> Calls:
        """The qualities, or PLAIN_QUALITY for every base if there are none."""
        if len(self.qualities):
            return self.qualities
        return np.full(len(self.letters.calls), PHRED_ZERO + PLAIN_QUALITY, np.uint8)

    def header(self, read: int) -> str:
        return self.headers[read].tobytes().decode()

    def name(self, read: int) -> str:
        return self.headers[read][: self.name_sizes[read]].tobytes().decode()

    def names(self) -> Sequences:
        names = Sequences(np.empty(self.name_sizes.sum(), np.uint8), offsets_of(self.name_sizes))
        copy_sequences(self.headers.calls, self.headers.offsets, self.name_sizes, names.calls, names.offsets)
        return names


class RecordQueue:
    """The records of one file, with look-ahead."""

    def __init__(self, parts: Iterator[Records]) -> None:
        self._parts = parts
        self._held = Records.join([])

    def head(self) -> Records:
        """The next reads, up to HEAD_READS or about HEAD_BASES, without consuming them."""
        self._fill(HEAD_READS, HEAD_BASES)
        return self._held.head()

    def is_small(self) -> bool:
        """Whether the head is all that is left."""
        size = len(self.head())
        return len(self.peek(size + 1)) == size

    def peek(self, min_reads: int = 1) -> Records:
        """The buffered records, without consuming them. They are fewer than `min_reads` only at the end of the file."""
        self._fill(min_reads, np.iinfo(np.int64).max)
        return self._held

    def drop(self, count: int) -> None:
        """Consume the first `count` buffered records."""
        self._held = self._held.part(count, len(self._held))

    def __iter__(self) -> Iterator[Records]:
        while len(records := self.peek()):
            self.drop(len(records))
            yield records

    def _fill(self, reads: int, bases: int) -> None:
        parts = [self._held] if len(self._held) else []
        reads, bases = reads - len(self._held), bases - len(self._held.letters.calls)
        while reads > 0 and bases > 0 and (part := next(self._parts, None)) is not None:
            parts.append(part)
            reads, bases = reads - len(part), bases - len(part.letters.calls)
        self._held = Records.join(parts)


def _packed(texts: Sequence[bytes]) -> Sequences:
    return Sequences(np.frombuffer(bytearray().join(texts), np.uint8), offsets_of(list(map(len, texts))))


def _part(texts: Sequences, start: int, stop: int) -> Sequences:
    offsets = texts.offsets[start : stop + 1]
    return Sequences(texts.calls[offsets[0] : offsets[-1]], offsets - offsets[0])


def _interleave(first: Sequences, second: Sequences) -> Sequences:
    offsets = offsets_of(np.column_stack([first.lengths, second.lengths]).ravel())
    interleaved = np.empty(offsets[-1], np.uint8)
    for side, texts in enumerate((first, second)):
        copy_sequences(texts.calls, texts.offsets, texts.lengths, interleaved, offsets[side::2].copy())
    return Sequences(interleaved, offsets)
