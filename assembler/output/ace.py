"""Contigs with their reads as ACE, the format of phrap and consed. Reads and consensus are padded with `*`."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import partial

import numpy as np

from assembler.model.assembly import CLIP, INSERTION, Assembly
from assembler.model.context import FetchReads, NamedRead
from assembler.output.alignments import (
    Cigar,
    apply_cigar,
    clipped,
    layer_cigar,
    reverse_complement_text,
    span,
    split_at_origin,
)
from assembler.output.names import ReadNames, contig_name
from assembler.output.tables import contig_rows

LINE = 50
FETCH_BATCH = 100_000  # reads, some 80 MB; each batch takes the server a pass over a large dataset


def _wrapped(text: str) -> str:
    return "".join([f"{text[at : at + LINE]}\n" for at in range(0, len(text), LINE)])


class _Pads:
    """The pad columns that one contig's consensus needs for its reads' insertions."""

    def __init__(self, alignments: Iterator[tuple[int, Cigar]]) -> None:
        self.widths: dict[int, int] = {}  # by the position that they come before
        for position, cigar in alignments:
            for size, operation in cigar:
                if operation == INSERTION:
                    self.widths[position] = max(size, self.widths.get(position, 0))
                elif operation != CLIP:
                    position += size
        self.positions = sorted(self.widths)
        self.before = [0, *np.cumsum([self.widths[position] for position in self.positions]).tolist()]

    def column(self, position: int) -> int:
        """The padded column of a consensus position."""
        return position + self.before[bisect_right(self.positions, position)]

    def padded(self, bases: str, start: int, inserts: dict[int, str]) -> str:
        """Pad bases that are aligned from `start`, filling pad columns from `inserts` or with `*`."""
        pieces, done = [], 0
        first, last = bisect_right(self.positions, start), bisect_left(self.positions, start + len(bases))
        for position in self.positions[first:last]:
            at = position - start
            pieces += [bases[done:at], inserts.get(at, "").ljust(self.widths[position], "*")]
            done = at
        return "".join(pieces) + bases[done:]


def _alignment(assembly: Assembly, row: int, length: int) -> tuple[int, Cigar]:
    """A read's (start, CIGAR). ACE has no circles, so a read over the origin is clipped to its longer side."""
    layers = assembly.layers
    start, cigar = int(layers.start[row]), layer_cigar(layers, row)
    return (
        (start, cigar)
        if len(cigar) == 1 and start + span(cigar) <= length
        else split_at_origin(start, cigar, length)[0]
    )


def _placed(
    assembly: Assembly, rows: slice, length: int, fetch_reads: FetchReads
) -> Iterator[tuple[int, NamedRead, int, Cigar]]:
    """Each fragment's id, its read on the contig's strand, its start, and the CIGAR of its whole length."""
    for first in range(rows.start, rows.stop, FETCH_BATCH):
        ids = assembly.layers.fragment_id[first : min(first + FETCH_BATCH, rows.stop)].astype(np.int64)
        for row, (fragment, read) in enumerate(zip(ids.tolist(), fetch_reads(ids >> 1), strict=True), first):
            name, sequence, clear_start, clear_stop = read
            size = len(sequence)
            if fragment & 1:
                read = name, reverse_complement_text(sequence), size - clear_stop, size - clear_start
            start, cigar = _alignment(assembly, row, length)
            yield fragment, read, start, clipped(cigar, read[2], size - read[3])


def _clip(element: tuple[int, int]) -> int:
    return element[0] if element[1] == CLIP else 0


def _contig(assembly: Assembly, index: int, rows: slice, fetch_reads: FetchReads, names: ReadNames) -> Iterator[str]:
    calls = assembly.sequences[index]
    length = len(calls)
    pads = _Pads(_alignment(assembly, row, length) for row in range(rows.start, rows.stop))
    consensus = pads.padded(assembly.sequences.text(index), 0, {})
    yield f"CO {contig_name(index)} {len(consensus)} {rows.stop - rows.start} 0 U\n{_wrapped(consensus)}\nBQ\n"
    for at in range(0, length, LINE):
        yield " " + " ".join(map(str, (calls[at : at + LINE] >> 2).tolist())) + "\n"
    yield "\n"
    # All places come before any bases. Fetching twice keeps a chromosome's reads out of memory.
    placed = partial(_placed, assembly, rows, length, fetch_reads)
    claimed, held = [], list(placed()) if rows.stop - rows.start <= FETCH_BATCH else None
    for fragment, read, start, cigar in held or placed():
        claimed.append(names.claim(read[0], fragment >> 1))
        yield f"AF {claimed[-1]} {'UC'[fragment & 1]} {pads.column(start) - _clip(cigar[0]) + 1}\n"
    yield "\n"
    for name, (_, read, start, cigar) in zip(claimed, held or placed(), strict=True):
        _, sequence, clear_start, clear_stop = read
        placement, before, after = apply_cigar(sequence, cigar), _clip(cigar[0]), _clip(cigar[-1])
        aligned = pads.padded(placement.bases.replace("-", "*"), start, placement.inserts)
        text = sequence[:before] + aligned + sequence[len(sequence) - after :]
        good = f"{clear_start + 1} {len(text) - (len(sequence) - clear_stop)}"
        yield f"RD {name} {len(text)} 0 0\n{_wrapped(text)}\nQA {good} {before + 1} {before + len(aligned)}\nDS \n\n"


def ace(assembly: Assembly, fetch_reads: FetchReads) -> Iterator[str]:
    """Yield the text of the ACE file."""
    names = ReadNames()
    yield f"AS {len(assembly.contigs)} {len(assembly.layers.contig)}\n\n"
    for index, rows in enumerate(contig_rows(assembly)):
        yield from _contig(assembly, index, rows, fetch_reads, names)
