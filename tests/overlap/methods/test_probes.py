"""`--method probes` builds its map with no alignment, and aligns few pairs to confirm it."""

import random
from types import FunctionType

import numpy as np
import pytest
from numba import njit
from twins import other_strand
from twins_inputs import edited, random_text, reads_of, sample_reads

from assembler.align import mapping
from assembler.align.pairwise import align_from_seed
from assembler.errors import AsmError
from assembler.model.dataset import Dataset
from assembler.model.options.layout import LayoutOptions, Method
from assembler.model.options.load import TupleOptions
from assembler.model.options.traverse import TraverseOptions
from assembler.model.sequences import spell
from assembler.overlap import confirmation
from assembler.overlap.engine import lay_out
from assembler.overlap.graph import Culled
from assembler.overlap.methods.probes import build_map
from assembler.tuples.build import build_tuples
from assembler.workflow.assembling import measure

PROBES = LayoutOptions(Method.PROBES)


def prepared(texts):
    reads = reads_of(texts)
    dataset = Dataset(reads, *build_tuples(reads, TupleOptions(), 1, 1 << 28)[:2])
    return dataset, measure(dataset, TraverseOptions(), 1).profile


def shotgun(error_rate=0.0, repeats=0):
    """280 reads of 400 to 600 bases from 20 kb, which may hold copies of a 300-base repeat."""
    rng = random.Random(1)
    target = random_text(rng, 300).join(
        random_text(rng, (20_000 - 300 * repeats) // (repeats + 1)) for _ in range(repeats + 1)
    )
    return prepared(sample_reads(rng, target, 280, (400, 600), error_rate))


@pytest.fixture
def alignments(monkeypatch):
    """Gains an item at each alignment of one read with another, whether or not it finds an overlap."""
    calls = []

    def counted(*arguments):
        calls.append(None)
        return align_from_seed(*arguments)

    # The shared search is a compiled kernel. Run as Python, it makes the same calls, and they can be counted.
    names = {name: getattr(value, "py_func", value) for name, value in vars(mapping).items()}
    names |= {"align_from_seed": counted, "find_candidates": mapping.find_candidates}
    names |= {name: njit(names[name]) for name in ("ask_buckets", "ask_entries")}
    names |= {name: FunctionType(names[name].__code__, names) for name in ("_overlap", "_record_with_cigar")}
    monkeypatch.setattr(mapping, "_overlap", names["_overlap"])
    monkeypatch.setattr(confirmation, "align_from_seed", counted)
    return calls


def test_the_map_is_built_with_no_alignment(alignments):
    dataset, profile = shotgun()
    probe_map = build_map(dataset.reads.sequences, profile, 1.0, None)
    assert not alignments and probe_map.places.group.min() >= 0 and len(probe_map.joins) > 270


@pytest.mark.parametrize(("error_rate", "repeats", "saving"), [(0, 0, 8), (0.02, 0, 3), (0, 3, 2)])
def test_far_fewer_pairs_are_aligned(alignments, error_rate, repeats, saving):
    sample = shotgun(error_rate, repeats)
    few = lay_out(*sample, PROBES, 1), len(alignments)
    alignments.clear()
    many = lay_out(*sample, LayoutOptions(Method.CLUSTER), 1), len(alignments)
    assert saving * few[1] < many[1] and len(few[0].drafts) <= len(many[0].drafts)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("edits", [0, 12])
def test_no_false_join_between_copies_of_a_repeat(seed, edits):
    rng = random.Random(seed)
    unit = random_text(rng, rng.choice([250, 400, 900]))
    copies = [edited(rng, unit, edits).replace("N", "A") for _ in range(3)]
    copies[1] = other_strand(copies[1])
    flanks = [random_text(rng, 1200) for _ in range(4)]
    target = "".join(flank + copy for flank, copy in zip(flanks, [*copies, ""], strict=True))
    drafts = lay_out(*prepared(sample_reads(rng, target, len(target) // 20, (200, 300))), PROBES, 1).drafts
    markers = [flank[at : at + 30] for flank in flanks for at in range(100, 1101, 100)]
    for text in (spell(draft.calls) for draft in drafts):
        offsets = [
            (reverse, strand.find(marker) - target.find(marker))
            for reverse, strand in enumerate((text, other_strand(text)))
            for marker in markers
            if marker in strand
        ]
        assert not offsets or (np.ptp(offsets, axis=0) <= (0, edits)).all()
    assert sum(map(len, drafts)) > 4400


def test_any_overlap_may_be_forbidden():
    sample = shotgun()
    plain, everything = lay_out(*sample, PROBES, 1), lay_out(*sample, LayoutOptions(Method.CLUSTER), 1).overlaps
    join = np.flatnonzero(plain.used)[np.argmax(plain.overlaps.length[plain.used])]
    shortest = np.argmin(everything.length)
    pairs = tuple((int(o.left[row]), int(o.right[row])) for o, row in ((plain.overlaps, join), (everything, shortest)))
    layout = lay_out(*sample, LayoutOptions(Method.PROBES, forbid=pairs), 1)
    rows = [layout.overlaps.between(*pair)[0] for pair in pairs]
    assert (layout.overlaps.culled[rows] == Culled.USER).all() and not layout.used[rows].any()
    assert len(layout.drafts) == len(plain.drafts)
    apart = next(other for other in range(2, 560, 2) if not len(everything.between(0, other)))
    for other in apart, 10**6:
        with pytest.raises(AsmError, match="do not overlap"):
            lay_out(*sample, LayoutOptions(Method.PROBES, forbid=((0, other),)), 1)


def test_count_the_alignments_of_each_method(alignments):
    """With `pytest -s`, this prints the table in docs/layout.md."""
    samples, counts = [shotgun(), shotgun(0.02), shotgun(repeats=3)], {}
    for method in Method:
        counts[method] = []
        for sample in samples:
            alignments.clear()
            lay_out(*sample, LayoutOptions(method, generations=1), 1)
            counts[method].append(len(alignments))
        print(f"\n| `{method}` |", " | ".join(f"{count:,}" for count in counts[method]), "|", end="")
    assert counts.pop(Method.LONGEST_PATH) == counts.pop(Method.SUPERPATH) == [0, 0, 0]
    few = counts.pop(Method.PROBES)
    assert all(many == counts[Method.BRANCHING] and (np.array(few) < many).all() for many in counts.values())
