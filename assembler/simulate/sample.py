"""A simulated sample: its truth, its reads, and its files."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from assembler.errors import AsmError
from assembler.output.fasta import record
from assembler.output.files import Chunks, write_files
from assembler.references import read_references
from assembler.sequences import KNOWN, LETTER_OF_CALL, Calls, Sequences, spell
from assembler.simulate.options import SimulateOptions
from assembler.simulate.sampling import Fragments, sample_fragments
from assembler.simulate.sequencer import read_ends
from assembler.simulate.target import Planted, plant_repeats, random_bases

GZIP_LEVEL = 4  # higher levels gain little on reads, and are far slower


@dataclass(frozen=True)
class Sample:
    options: SimulateOptions
    names: tuple[str, ...]
    replicons: tuple[Calls, ...]  # bases with no quality
    host: int  # the replicon that holds the planted repeats
    planted: tuple[Planted, ...]
    fragments: Fragments

    @property
    def ends(self) -> int:
        return 1 if self.options.insert_size is None else 2

    @property
    def read_count(self) -> int:
        return self.ends * len(self.fragments.start)

    def text(self, replicon: int = 0) -> str:
        return spell(self.replicons[replicon] | np.uint8(KNOWN))

    def reads(self, end: int = 0) -> Iterator[Sequences]:
        """The reads, or with `end=1` their mates, in batches; the same on every call."""
        return read_ends(self.replicons, self.fragments, end == 1, self.options, _stream(self.options, 2 + end))


def _stream(options: SimulateOptions, number: int) -> Generator:
    """Each step draws from its own stream, so that another depth, say, leaves the target as it was."""
    return np.random.default_rng([options.seed, number])


def simulate(options: SimulateOptions) -> Sample:
    rng = _stream(options, 0)
    if options.target is None:
        names, replicons = ["random"], [random_bases(options.size, rng)]
    else:
        references = read_references(options.target)
        names = [reference.name for reference in references]
        replicons = [np.where(r.calls < KNOWN, random_bases(len(r.calls), rng), r.calls & 3) for r in references]
    host = int(np.argmax([len(bases) for bases in replicons]))
    replicons[host], planted = plant_repeats(replicons[host], options.repeats, rng)
    fragments = sample_fragments(replicons, options, _stream(options, 1))
    if not len(fragments.start):
        raise AsmError("the target is too short to give a single read")
    return Sample(options, tuple(names), tuple(replicons), host, tuple(planted), fragments)


def _records(sample: Sample, end: int) -> Iterator[bytes]:
    """A read's name says where its fragment lies: r7:1:4100-4500:+ is on the first replicon's top strand."""
    fragments, first = sample.fragments, 0
    name = b"r%d:%d:%d-%d:%c" + (b"/%d" % (end + 1) if sample.ends == 2 else b"")
    for batch in sample.reads(end):
        rows = np.arange(first, first + len(batch))
        first += len(batch)
        starts, strands = fragments.start[rows], np.where(fragments.flipped[rows], ord("-"), ord("+"))
        columns = (rows + 1, fragments.replicon[rows] + 1, starts, starts + fragments.size[rows], strands)
        names = [name % row for row in zip(*(column.tolist() for column in columns), strict=True)]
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
    """Write truth.fasta, truth.json and the read files, and return the last."""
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
