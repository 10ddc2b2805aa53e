"""One pass over the user's files, giving batches of reads."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

import dnaio
import numpy as np

from assembler.dataset import ReadBatch, Reads
from assembler.errors import AsmError
from assembler.reads.options import ReadOptions
from assembler.reads.packing import pack
from assembler.sequences import Sequences, offsets_of

__all__ = ["ReadOptions", "ReadSource", "checksums"]


def checksums(options: ReadOptions) -> list[str] | None:
    """The checksums that `ReadSource.sources` will give, in its order; None if a source can be read only once."""
    paths = [*(p for pair in zip(options.mates1, options.mates2, strict=True) for p in pair), *options.files]
    return [hashlib.sha256(p.read_bytes()).hexdigest() for p in paths] if all(p.is_file() for p in paths) else None


class ReadSource:
    def __init__(self, options: ReadOptions, threads: int = 1, memory: int = 1 << 32) -> None:
        self._options = options
        self._batches: list[ReadBatch] = []
        self._sources: list[dict[str, Any]] = []

    def batches(self) -> Iterator[ReadBatch]:
        options, first = self._options, 0
        for library, paths in enumerate([*zip(options.mates1, options.mates2, strict=True), *zip(options.files)]):
            try:
                files = [list(dnaio.open(p)) for p in paths]
                records = [r for together in zip(*files, strict=True) for r in together]
            except (OSError, ValueError, dnaio.FileFormatError, dnaio.UnknownFileFormat) as error:
                raise AsmError(f"{paths[0]}: {error}") from error
            for path, file in zip(paths, files, strict=True):
                checksum = hashlib.sha256(path.read_bytes()).hexdigest()
                kind = "fastq" if file and file[0].qualities else "fasta"
                self._sources.append({"path": str(path), "checksum": checksum, "format": kind, "reads": len(file)})
            n, paired = len(records), len(paths) == 2
            sizes = np.array([len(r) for r in records], np.int32)
            batch = ReadBatch(
                first,
                np.frombuffer(bytearray("".join(r.id for r in records), "ascii"), np.uint8),
                offsets_of([len(r.id) for r in records]),
                np.frombuffer(bytearray("".join(r.sequence for r in records).upper(), "ascii"), np.uint8),
                np.frombuffer(bytearray("".join(r.qualities or "" for r in records), "ascii"), np.uint8),
                offsets_of(sizes),
                np.zeros(n, np.int32),
                sizes,
                first + (np.arange(n, dtype=np.int32) ^ 1) if paired else np.full(n, -1, np.int32),
                np.full(n, library if paired else -1, np.int32),
                np.zeros(n, np.int32),
            )
            first += n
            self._batches.append(batch)
            yield batch

    def reads(self) -> Reads:
        parts = [pack(b) for b in self._batches]
        sequences = Sequences(
            np.concatenate([p.calls for p in parts]), offsets_of(np.concatenate([p.lengths for p in parts]))
        )
        columns = (np.concatenate([getattr(b, name) for b in self._batches]) for name in ("mate", "library", "shared"))
        return Reads(sequences, *columns)

    def sources(self) -> list[dict[str, Any]]:
        return self._sources

    def counts(self) -> dict[str, int]:
        return {"reads": sum(s["reads"] for s in self._sources)}

    def notes(self) -> list[str]:
        return []
