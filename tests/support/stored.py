"""Small datasets and assemblies for the tests of the store, built the slow and obvious way."""

import dataclasses
import gzip
import hashlib
from pathlib import Path

import numpy as np
from commands import administer
from sqlalchemy import text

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
from assembler.model.dataset import Dataset, Estimates, ReadBatch, Reads, Runs, Tuples
from assembler.model.profile import GroupErrors, Part, SampleProfile
from assembler.model.sequences import Sequences, encode, offsets_of
from assembler.model.trace import Trace
from assembler.model.variant import Variant
from assembler.reads.packing import pack
from assembler.store.loading import begin_load
from assembler.store.runs import begin_run
from assembler.tuples.links import tally_runs


def other_strand(bases):
    return bases[::-1].translate(str.maketrans("ACGTRYKMBVDH", "TGCAYRMKVBHD"))


def int32(values):
    return np.array(values, np.int32)


def flat(texts):
    encoded = [t.encode() for t in texts]
    return np.frombuffer(bytearray(b"".join(encoded)), np.uint8), offsets_of([len(t) for t in encoded])


def batch_of(reads, first=0, *, names=None, qualities=None, clear=None, paired=False):
    count = len(reads)
    clear = clear or [(0, len(read)) for read in reads]
    letters, offsets = flat(reads)
    return ReadBatch(
        first,
        *flat(names or [f"r{first + i}" for i in range(count)]),
        letters,
        flat(qualities or [])[0],
        offsets,
        int32([start for start, _ in clear]),
        int32([stop for _, stop in clear]),
        int32([(first + i) ^ 1 if paired else -1 for i in range(count)]),
        int32([0 if paired else -1] * count),
        int32([0] * count),
    )


def tuples_of(reads, size, least=1):
    """The Tuples, and the id of each stored tuple's text."""
    counts = {}
    for read in reads:
        for word in (read[i : i + size] for i in range(len(read) - size + 1)):
            if set(word) <= set("ACGT"):
                word = other_strand(word) if other_strand(word) in counts else word
                counts[word] = counts.get(word, 0) + 1
    kept = [word for word, count in counts.items() if count >= least]
    ids = {other_strand(word): 2 * i + 1 for i, word in enumerate(kept)} | {word: 2 * i for i, word in enumerate(kept)}
    runs, sizes = [], []
    for read in reads:
        found = []
        for i in range(len(read) - size + 1):
            if (word := read[i : i + size]) in ids:
                number = ids[word] | (word == other_strand(word)) & i  # a palindrome may come under either id
                position, first, length = found[-1] if found else (-1, 0, 0)
                if position + length == i and number == first + length * (-2 if first & 1 else 2):
                    found[-1][2] += 1
                else:
                    found.append([i, number, 1])
        runs += found
        sizes.append(len(found))
    keys = np.array([int(word.translate(str.maketrans("ACGT", "0123")), 4) for word in kept], np.int64)
    columns = (int32([run[i] for run in runs]) for i in range(3))
    runs = Runs(offsets_of(sizes), *columns)
    return Tuples(size, keys, int32([counts[word] for word in kept]), runs, tally_runs(runs, len(kept))[1]), ids


def dataset_of(batches, size, least=1):
    sequences = Sequences.of(packed[i] for packed in map(pack, batches) for i in range(len(packed)))
    columns = (np.concatenate([int32([])] + [getattr(b, n) for b in batches]) for n in ("mate", "library", "shared"))
    tuples, _ = tuples_of([sequences.text(i) for i in range(len(sequences))], size, least)
    return Dataset(Reads(sequences, *columns), tuples, Estimates(size, 2, 5.5, 0.01, 84, ("coverage",)))


def load(engine, batches, size=5, least=1, name="sample", **details):
    dataset = dataset_of(batches, size, least)
    with begin_load(engine) as loading:
        for batch in batches:
            loading.add_reads(batch)
        loading.add_tuples(dataset.tuples)
        info = loading.finish(name=name, estimates=dataset.estimates, spectrum=np.array([0, 3, 1]), **details)
    return info, dataset


def random_bases(length, seed):
    return "".join("ACGT"[byte & 3] for byte in hashlib.shake_128(bytes([seed])).digest(length))  # the same for good


def sample_batch(seed=0):
    """Four reads of 30 bases. The second is trimmed by 2 and 5."""
    target = random_bases(60, seed)
    reads = [target[:30], other_strand(target[10:40]), target[20:50], target[30:]]
    return batch_of(reads, qualities=["I" * 29 + "#"] * 4, clear=[(0, 30), (2, 25), (0, 30), (0, 30)], paired=True)


def traced_batch(seed=0):
    """`sample_batch`, with a trace for its second read."""
    signal = np.arange(65536 - 480, 65536, dtype=np.uint16).reshape(4, 120)
    return dataclasses.replace(sample_batch(seed), traces={1: Trace(signal, int32(range(0, 120, 4)), "N" * 30)})


def layers_of(rows):
    """From rows of (contig, layer, fragment, start, stop, edits, consumed, [(length, operation), ...])."""
    columns = [int32([row[i] for row in rows]) for i in range(6)]
    cigar = int32([length << 4 | operation for row in rows for length, operation in row[7]])
    return Layers(*columns, np.array([row[6] for row in rows], np.uint8), offsets_of([len(r[7]) for r in rows]), cigar)


def group_errors(name, substitutions=0.004, insertions=0.001, deletions=0.0005):
    figures = dict.fromkeys((field.name for field in dataclasses.fields(GroupErrors)), 0)
    figures |= {"substitutions": substitutions, "insertions": insertions, "deletions": deletions}
    return GroupErrors(**figures | {"name": name, "reads": 120, "by_position": (0.00001, 0.25) * 5})


def sample_profile(**changes):
    """Of a clean, even library, unless it is changed."""
    measured = {"groups": (group_errors("a.fq"),), "parts": (Part(48_000, 30.0),), "gc_curve": (0.01, -0.02)}
    measured |= {"spread": 0.05, "depth_range": 1.4, "mixed_sites": 0.0}
    return SampleProfile(21, 2, 100, 0.0055, 30.0, **measured | changes)


def sample_assembly(tuples):
    """For `sample_batch`. Every field holds something, though it is no real assembly."""
    first = first_revision_assembly(tuples)
    minor = {"minor_orientation": "RF", "minor_insert_size": 3000.5, "minor_insert_sd": 200.0, "minor_pairs": 9}
    return dataclasses.replace(
        first,
        repeats=(dataclasses.replace(first.repeats[0], assumption="given_depth"), first.repeats[1]),
        libraries=(dataclasses.replace(first.libraries[0], **minor), first.libraries[1]),
        bridges=(
            PlacedBridge("overlap", 1, 0, False, 0, np.int64(7), np.True_, -12, 3, 2, -0.25, "tie"),
            PlacedBridge("dead_end", 1, 6, True, None, None, None, None, 0, 0, 4.61, "no_path"),
        ),
        faint=(("ACGTA", 1.5), ("GG", np.float64(2))),
        profile=sample_profile(groups=(group_errors("it's 100% \\ \"é\"'); --"),), mixed_sites=2.5, minor_share=0.2),
        detectable_share=0.04,
        variants=(
            Variant(0, 2, "G", "A", 0.25, 40, 14, 16, 6, 4, 88.5),
            Variant(1, 2, "GT", "G", 0.5, 2, 1, 1, 1, 1, 30.0, ("strand", "repeat"), "peaks"),
        ),
    )


def first_revision_assembly(tuples):
    """With only what the first schema could hold."""
    calls = encode("ACGTTGCA" * 5)
    calls[3] = 3 | 63 << 2
    rows = [
        (0, 1, 4, 0, 30, 0, 1, [(30, 0)]),
        (0, 0, 3, 0, 21, 2, 2, [(1, 4), (10, 0), (1, 1), (5, 0), (1, 2), (5, 0), (1, 4)]),
        (1, 0, 0, 2, 6, 0, 1, [(4, 0), (26, 4)]),
    ]
    return Assembly(
        sequences=Sequences.of([calls, encode("GGGTTT")]),
        contigs=(Contig(1 / 3, True, End.CIRCULAR, End.CIRCULAR), Contig(2.0, False, End.TIE, End.RADIUS)),
        layers=layers_of(rows),
        branches=(Branch(1, 6, True, "AC", 2.5, 3, 1, False), Branch(0, 0, False, "T", np.float64(0.1), 0, 2, True)),
        repeats=(
            Repeat("r1", "tandem", 0, 0, 36, 8, 4.5, 4.0, 5.0, 0.93, 4.4, "depth", True, ((1, 2), (np.int32(9), 12))),
            Repeat("r0", "terminal", 1, 0, 3, 3, 2.0, 1.0, float("inf"), None, None, "none", False),
        ),
        scaffolds=(Scaffold((3, 0), (-4,), (7,)), Scaffold((2,), (), ())),
        libraries=(Library("FR", 40.5, 2.25, 2, ((39, 1), (42, 1))), Library("unknown", 0.0, 0.0, 0, ())),
        unconfirmed=((1, 2, 5),),
        graph=ContigGraph(
            Sequences.of([calls[:12], calls[8:]]), np.array([1.5, 2.5]), 4, int32([[0, 3], [2, 2]]), ((0, 3), (1,))
        ),
        alternates=(("ACGT", True), ("TTGA", False)),
        best_traversal_amount=int32(np.arange(tuples) // 7 % 3),
        traversed_amount=int32(np.arange(tuples) // 5 % 2),
        notes=("It's 100% {odd}\t\\ text, café.",),
    )


def store_run(engine, info, assembly=None):
    with begin_run(engine, info, "traversal", {"copies": {"r1": 4.5}}) as run:
        return run.store(assembly or sample_assembly(info.tuples))


def restore(url, dump):
    """Run a dump under tests/data, by `pg_dump --inserts --no-owner`."""
    administer(url, gzip.decompress((Path(__file__).parents[1] / "data" / dump).read_bytes()).decode())


def rows_of(engine, query, **values):
    with engine.connect() as connection:
        return [tuple(row) for row in connection.execute(text(query), values)]


def assert_same(found, expected, path="value"):
    if dataclasses.is_dataclass(expected):
        for field in dataclasses.fields(expected):
            assert_same(getattr(found, field.name), getattr(expected, field.name), f"{path}.{field.name}")
    elif isinstance(expected, np.ndarray):
        assert found.dtype == expected.dtype and found.flags.c_contiguous and found.flags.writeable, path
        np.testing.assert_array_equal(found, expected, path)
    else:
        assert found == expected, path
