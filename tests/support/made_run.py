"""A stored run built without the assembler, so that its every detail is known.

A circle, two linear contigs in one scaffold that end at a shared repeat, and reads with errors, clips, trimmed ends,
mates and awkward names. Tests import it before they load it as a plugin, hence PYTEST_DONT_REWRITE.
"""

import random
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pytest
from Bio.Seq import reverse_complement
from commands import scratch_database
from stored import group_errors, sample_profile

from assembler.cli.running import run
from assembler.model.assembly import (
    Assembly,
    Branch,
    Contig,
    ContigGraph,
    End,
    Layers,
    Library,
    PlacedBridge,
    Repeat,
    Scaffold,
)
from assembler.model.dataset import ReadBatch, Reads
from assembler.model.options.load import TupleOptions
from assembler.model.sequences import Sequences, encode, offsets_of
from assembler.output.folder import outputs_of
from assembler.store.connection import connect
from assembler.store.loading import begin_load
from assembler.store.runs import begin_run
from assembler.store.views import run_context
from assembler.tuples.build import build_tuples

MARKUP = """</script><!--<script><img src=x onerror="document.title='hit'">&amp;"""
DATASET = "<b id=hit>é</b>'\"{{1+1}}"
ODD_NAMES = ["</script><i/id=hit>", "twin", "twin", "", "a@b é\x1b[31m", "50%_'x'", "x" * 400, MARKUP]
K = 15
INSERT = 200


@dataclass
class Read:
    name: str
    sequence: str  # on the contig's strand
    trimmed: tuple[int, int] = (0, 0)
    contig: int | None = None
    start: int = 0
    operations: str = ""  # a letter for each column of the clear range's alignment
    edits: int = 0
    reverse: bool = False
    mate: int = -1

    @property
    def stop(self):
        return self.start + self.operations.count("M") + self.operations.count("D")

    @property
    def as_read(self):
        return reverse_complement(self.sequence) if self.reverse else self.sequence

    @property
    def clear(self):
        before, after = self.trimmed[:: -1 if self.reverse else 1]
        return before, len(self.sequence) - after

    @property
    def quality(self):
        return "".join(chr(53 + at % 20) for at in range(len(self.sequence)))


def bases(rng, size):
    return "".join(rng.choices("ACGT", k=size))


def noisy_read(rng, name, contigs, contig, start, size, reverse):
    rate = rng.choice([0, 0.05])
    trimmed, clips = ((rng.choice([0, 0, 7]), rng.choice([0, 0, 3])) for _ in range(2))
    text, operations, edits = "", "", 0
    for at, base in enumerate((contigs[contig] * 3)[start : start + size]):
        kind = rng.choice("XNID") if 0 < at < size - 1 and rng.random() < rate else "M"
        extra = bases(rng, rng.randint(1, 3)) if kind == "I" else ""
        text += extra + {"X": rng.choice("ACGT".replace(base, "")), "N": rng.choice("NR"), "D": ""}.get(kind, base)
        operations += "I" * len(extra) + ("D" if kind == "D" else "M")
        edits += len(extra) or kind != "M"
    sequence = bases(rng, trimmed[0] + clips[0]) + text + bases(rng, trimmed[1] + clips[1])
    return Read(name, sequence, trimmed, contig, start, "S" * clips[0] + operations + "S" * clips[1], edits, reverse)


def make_reads(rng, contigs):
    reads = []
    for pair in range(150):
        contig = pair % 3
        length = len(contigs[contig])
        start = rng.randrange(length if contig == 0 else length - INSERT + 1)
        left = noisy_read(rng, "", contigs, contig, start, 70, False)
        right = noisy_read(rng, "", contigs, contig, (start + INSERT - 70) % length, 70, True)
        if pair == 1:
            right = noisy_read(rng, "", contigs, 2, 0, 70, True)
        elif pair in (2, 3):
            right = Read("", bases(rng, 60), (2, 5))
        if pair == 3:
            left = Read("", "")
        for end, read in enumerate(rng.sample([left, right], 2)):
            read.name, read.mate = f"pair{pair}/{end + 1} lane 1", len(reads) ^ 1
            reads.append(read)
    reads += [noisy_read(rng, name, contigs, 0, 10 * at, 90, at % 2 == 1) for at, name in enumerate(ODD_NAMES)]
    return [*reads, Read("stray", bases(rng, 100))]


def make_layers(reads, lengths):
    placed = sorted((read.contig, read.start, index) for index, read in enumerate(reads) if read.contig is not None)
    rows, cigars, taken = [], [], {}
    for contig, start, index in placed:
        read = reads[index]
        covered = {at % lengths[contig] for at in range(start, read.stop)}
        layer = next(n for n in range(len(reads)) if not covered & taken.setdefault((contig, n), set()))
        taken[contig, layer] |= covered
        rows.append((contig, layer, 2 * index + read.reverse, start, read.stop, read.edits, 1 + (index % 9 == 0)))
        cigars.append([len(list(same)) << 4 | "MIDNS".index(letter) for letter, same in groupby(read.operations)])
    *columns, consumed = np.array(rows, np.int32).reshape(-1, 7).T.copy()
    flat = np.array([element for cigar in cigars for element in cigar], np.int32)
    return Layers(*columns, consumed.astype(np.uint8), offsets_of([len(cigar) for cigar in cigars]), flat)


def make_assembly(seed=1):
    rng = random.Random(seed)
    circle, shared, joint = bases(rng, 900), bases(rng, 300), bases(rng, K - 1)
    flanks = [bases(rng, size) + shared[: K - 1] for size in (500, 400)]
    segments = [circle + circle[: K - 1], bases(rng, 200) + joint, joint + flanks[0], flanks[1], shared]
    contigs = [circle, segments[1] + flanks[0], reverse_complement(flanks[1])]
    reads = make_reads(rng, contigs)
    end = len(contigs[1])
    assembly = Assembly(
        sequences=Sequences.of(map(encode, contigs)),
        contigs=(
            Contig(8.31, True, End.CIRCULAR, End.CIRCULAR),
            Contig(9.5, False, End.NO_COVERAGE, End.REPEAT),
            Contig(16.0, False, End.TIE, End.NO_COVERAGE),
        ),
        layers=make_layers(reads, [len(contig) for contig in contigs]),
        branches=(
            Branch(0, 450, True, "ACGT", 9.0, 8, 3, True),
            Branch(0, 450, True, "TTGA", 9.0, 0, 0, False),
            Branch(2, 0, False, "CCGT", 7.0, 5, 2, False),
            Branch(2, 0, False, "GCGT", 6.0, 4, 1, False),
        ),
        repeats=(
            Repeat(
                "r_array",
                "tandem",
                0,
                800,
                1000,
                50,
                4.0,
                4.0,
                5.0,
                0.93,
                4.2,
                "depth",
                True,
                ((820, 860),),
                "unbiased_depth",
            ),
            Repeat("r_shared", "dispersed", 1, end - 14, end, 300, 2.0, 2.0, 3.0, None, None, "none", False),
        ),
        scaffolds=(Scaffold((0,), (), ()), Scaffold((2, 5), (-4,), (6,))),
        libraries=(Library("FR", INSERT, 10.0, 147, ((190, 20), (200, 107), (210, 20)), "RF", 3000.0, 250.0, 12),),
        unconfirmed=((1, 300, 320),),
        graph=ContigGraph(
            Sequences.of(map(encode, segments)),
            np.array([8.0, 9.0, 9.0, 16.0, 25.0]),
            K - 1,
            np.array([[0, 0], [2, 4], [4, 8], [6, 8]], np.int32),
            ((0,), (2, 4), (7,)),
        ),
        alternates=((circle, True),),
        best_traversal_amount=np.zeros(0, np.int32),
        traversed_amount=np.zeros(0, np.int32),
        notes=(f"A note with {MARKUP}",),
        bridges=(
            PlacedBridge("fragments", 0, 450, True, 0, 470, False, 20, 8, 0, 5.5, "applied"),
            PlacedBridge("elimination", 1, end, True, None, None, None, None, 0, 0, 0.0, "tie"),
            PlacedBridge("overlap", 1, end, True, 0, 100, False, -30, 0, 0, -4.61, "taken"),
            PlacedBridge("mates", 1, end, True, 2, 0, False, -4, 6, 1, 3.25, "scaffold"),
            PlacedBridge("dead_end", 2, 0, False, None, None, None, None, 0, 0, 0.0, "tie"),
        ),
        faint=((bases(rng, 170), 2.25), (bases(rng, 90), 1.5)),
        profile=sample_profile(groups=(group_errors(MARKUP), group_errors("b.fq", 0.02)), spread=0.6, depth_range=25.2),
    )
    return assembly, reads


def store_reads(engine, reads, name):
    def packed(texts):
        encoded = [text.encode() for text in texts]
        return np.frombuffer(bytearray(b"".join(encoded)), np.uint8), offsets_of([len(text) for text in encoded])

    rows = [(*read.clear, read.mate, 0 if read.mate >= 0 else -1, 0) for read in reads]
    columns = np.array(rows, np.int32).T.copy()
    clear = Sequences.of(encode(read.as_read[slice(*read.clear)]) for read in reads)
    tuples, estimates, spectrum = build_tuples(Reads(clear, *columns[2:]), TupleOptions(tuple_size=K), 1, 1 << 28)
    names, letters = packed(read.name for read in reads), packed(read.as_read for read in reads)
    with begin_load(engine) as load:
        load.add_reads(ReadBatch(0, *names, letters[0], *packed(read.quality for read in reads), *columns))
        load.add_tuples(tuples)
        return load.finish(name=name, estimates=estimates, spectrum=spectrum)


class MadeRun:
    def __init__(self, url, directory):
        self.url, self.directory = url, directory
        self.assembly, self.reads = make_assembly()
        self.contigs = [self.assembly.sequences.text(index) for index in range(3)]
        with connect(directory, url, create=False) as database:
            self.dataset = store_reads(database.engine, self.reads, DATASET)
        self.run_id = self.store(self.assembly, directory)

    def store(self, assembly, directory):
        with connect(directory, self.url, create=False) as database:
            with begin_run(database.engine, self.dataset, "traversal", {}) as begun:
                begun.store(assembly)
            outputs_of(assembly, run_context(database.engine, begun.run_id)).write(directory)
        return begun.run_id


@pytest.fixture(scope="session")
def made(server_url, schema_template, tmp_path_factory):
    with scratch_database(server_url, schema_template) as url:
        yield MadeRun(url, tmp_path_factory.mktemp("made"))


@pytest.fixture
def ask(made, capsys):
    """Runs a command on the made run, and returns what it printed; or with `fails`, its one line of error."""

    def command(*arguments, fails=False):
        status = run([*map(str, arguments), "--db", made.url])
        out, err = capsys.readouterr()
        if fails:
            assert (status, out, err.count("\n")) == (1, "", 1), err
            return err
        assert status == 0, err
        return out

    return command
