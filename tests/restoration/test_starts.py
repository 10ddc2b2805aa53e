"""Turning a finished circle to begin elsewhere."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from engine import assemble, changed, dna, load, pairs
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import other_strand

from assembler.model.assembly import CLIP, DELETION, INSERTION
from assembler.model.sequences import spell
from assembler.restoration.starts import NOT_FOUND, Origin, turned, with_starts

UNIT = dna(150, 3)
CIRCLE = dna(700, 1) + UNIT + dna(600, 2) + UNIT + dna(500, 4)


@pytest.fixture(scope="module")
def sample():
    """The reads and their assembly. Some reads have a deletion, and some a clipped end."""
    reads = pairs(CIRCLE, 40, seed=1, circular=True)
    reads[::31] = [read[:30] + read[32:] for read in reads[::31]]
    reads[5::37] = [read + dna(25, i) for i, read in enumerate(reads[5::37])]
    dataset = load(reads, paired=True)
    assembly = assemble(dataset)
    assert [c.circular for c in assembly.contigs] == [True] and assembly.repeats and assembly.bridges
    return dataset.reads.sequences, replace(assembly, unconfirmed=((0, 2090, 2120),))


def spelled(graph):
    first, *rest = (spell(graph.segments.oriented(vertex)) for vertex in graph.paths[0])
    return first + "".join(text[graph.overlap :] for text in rest)


def mismatches(assembly, reads):
    """For each read, how many of its aligned bases differ from the contig."""
    layers, text, found = assembly.layers, assembly.sequences.text(0) * 2, {}
    for row, fragment in enumerate(layers.fragment_id.tolist()):
        read, q, t, wrong = spell(reads.oriented(fragment)), 0, layers.start[row], 0
        for element in layers.cigar[layers.cigar_offsets[row] : layers.cigar_offsets[row + 1]].tolist():
            kind, size = element & 15, element >> 4
            wrong += sum(a != b for a, b in zip(read[q : q + size], text[t:], strict=False)) * (kind == 0)
            q, t = q + size * (kind != DELETION), t + size * (kind not in (CLIP, INSERTION))
        assert (q, t) == (len(read), layers.stop[row])
        found[fragment >> 1] = wrong
    return found


def covered(assembly, strand):
    """The bases of each repeat and unconfirmed stretch, and those that each bridge leaves from."""
    text = assembly.sequences.text(0) * 3
    ranges = [(r.start, r.stop) for r in assembly.repeats] + [row[1:] for row in assembly.unconfirmed]
    ends = [(b.position, b.forward) for b in (*assembly.bridges, *assembly.branches)]
    ends += [(b.to_position, b.to_forward) for b in assembly.bridges if b.to_contig is not None]
    ahead = [
        text[at : at + 20] if forward else other_strand(text[at + len(CIRCLE) - 20 : at + len(CIRCLE)])
        for at, forward in ends
    ]
    return sorted(strand(text[a:b]) for a, b in ranges), sorted(ahead)


@settings(max_examples=12)
@given(st.integers(0, len(CIRCLE) - 1), st.booleans())
def test_all_that_lies_on_a_circle_turns_with_it(sample, position, forward):
    reads, before = sample
    after, strand = turned(before, Origin(0, len(CIRCLE), position, forward)), str if forward else other_strand
    old, text, graph, layers = before.sequences.text(0), after.sequences.text(0), after.graph, after.layers
    assert text == strand(old[position:] + old[:position])
    assert spelled(graph) == text + text[: graph.overlap]
    links = {tuple(link) for link in graph.links.tolist()}
    assert all((a, b) in links or (b ^ 1, a ^ 1) in links for a, b in pairwise(graph.paths[0] * 2))
    assert mismatches(after, reads) == mismatches(before, reads)
    assert covered(after, str) == covered(before, strand)
    taken = np.zeros((layers.layer.max() + 1, len(text)), int)
    for layer, start, stop in zip(layers.layer, layers.start, layers.stop, strict=True):
        taken[layer, np.arange(start, stop) % len(text)] += 1
    assert taken.max() == 1 and (np.diff(layers.start) >= 0).all()


@pytest.mark.parametrize("strand", [str, other_strand])
def test_a_circle_begins_with_the_first_sequence_that_it_holds(sample, strand):
    text = strand(CIRCLE)
    after = with_starts(sample[1], [dna(100, 9), changed(text[1100:1200], 1, 50), text[100:200]])
    assert after.sequences.text(0) == text[1100:] + text[:1100] and NOT_FOUND not in after.notes


def test_a_sequence_that_no_circle_holds_is_a_warning(sample):
    after = with_starts(sample[1], [dna(100, 9)])
    assert after.sequences.text(0) == sample[1].sequences.text(0) and after.notes[-1] == NOT_FOUND
