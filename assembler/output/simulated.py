"""A simulated sample as files: its reads, truth.fasta and truth.json."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np

from assembler.errors import AsmError
from assembler.model.sequences import LETTER_OF_CALL
from assembler.output.fasta import record
from assembler.output.files import Chunks, write_files
from assembler.simulate.molecules import Molecules
from assembler.simulate.sample import Sample

GZIP_LEVEL = 4  # higher levels gain little on reads, and are far slower
FAULTS = (b":chimera", b":foldback")


def _records(sample: Sample, end: int) -> Iterator[bytes]:
    """Yield the FASTA or FASTQ records of the first (`end` 0) or second reads.

    A name gives the true origin: r7:1:4100-4500:+ is on the first replicon's top strand. A long read's name
    ends in :chimera or :foldback if more follows that fragment.
    """
    fragments, first = sample.fragments, 0
    name = b"r%d:%d:%d-%d:%c" + (b"/%d" % (end + 1) if sample.ends == 2 else b"")
    for batch in sample.reads(end):
        rows = np.arange(first, first + len(batch))
        first += len(batch)
        starts, strands = fragments.start[rows], np.where(fragments.flipped[rows], ord("-"), ord("+"))
        columns = (rows + 1, fragments.replicon[rows] + 1, starts, starts + fragments.size[rows], strands)
        names = [name % row for row in zip(*(column.tolist() for column in columns), strict=True)]
        if isinstance(fragments, Molecules):
            faults = np.select([fragments.partner[rows] >= 0, fragments.folded[rows] > 0], FAULTS, b"")
            names = [origin + fault for origin, fault in zip(names, faults.tolist(), strict=True)]
        letters, offsets = LETTER_OF_CALL.take(batch.calls).tobytes(), batch.offsets.tolist()
        reads = zip(names, offsets, offsets[1:], strict=False)
        if sample.options.qualities:
            marks = ((batch.calls >> 2) + 33).tobytes()
            yield b"".join([b"@%b\n%b\n+\n%b\n" % (n, letters[a:b], marks[a:b]) for n, a, b in reads])
        else:
            yield b"".join([b">%b\n%b\n" % (n, letters[a:b]) for n, a, b in reads])


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(GZIP_LEVEL, wbits=16 + zlib.MAX_WBITS)
    yield from map(packer.compress, chunks)
    yield packer.flush()


def _truth(sample: Sample, files: list[Path]) -> str:
    options = asdict(sample.options) | {"target": sample.options.target and sample.options.target.name}
    del options["repeats"]
    if not sample.options.platform:
        del options["platform"], options["chimeras"]
    truth = {
        "files": [path.name for path in files],
        "reads": sample.read_count,
        "replicons": [{"name": n, "length": len(b)} for n, b in zip(sample.names, sample.replicons, strict=True)],
        "repeats": [
            asdict(p.plant) | {"replicon": sample.names[sample.host], "spans": p.spans} for p in sample.planted
        ],
        "options": options,
    }
    return json.dumps(truth, indent=2) + "\n"


def write_sample(directory: Path, sample: Sample) -> list[Path]:
    """Write truth.fasta, truth.json and the read files, and return the read files' paths."""
    options = sample.options
    suffix = (".fastq" if options.qualities else ".fasta") + (".gz" if options.gzip else "")
    paths = [directory / f"{stem}{suffix}" for stem in (["reads"] if sample.ends == 1 else ["reads_1", "reads_2"])]
    shape = "true" if options.circular else "false"
    files: dict[Path, Chunks] = {
        directory / "truth.json": [_truth(sample, paths)],
        directory / "truth.fasta": (
            record(f"{name} length={len(sample.replicons[i])} circular={shape}", sample.text(i))
            for i, name in enumerate(sample.names)
        ),
    }
    for end, path in enumerate(paths):
        files[path] = _gzipped(_records(sample, end)) if options.gzip else _records(sample, end)
    if options.target is not None and options.target.resolve() in {path.resolve() for path in files}:
        raise AsmError(f"{options.target} would be overwritten: choose another folder with -o")
    if others := sorted({*directory.glob("reads.fast[aq]*"), *directory.glob("reads_[12].fast[aq]*")} - set(paths)):
        raise AsmError(f"{others[0]} would not match the new truth: remove it, or choose another folder with -o")
    write_files(files)
    return paths
