"""Which segments count as single-copy, and how far a contig runs on past the last of them."""

import pytest
from drawn import ends_of
from engine import assemble, dna, lies_in, texts, tiled

from assembler.traversal.bridges.rounds import bridge_anchors


@pytest.mark.parametrize(("returning", "anchors", "kinds"), [(0, 3, {"fragments"}), (6, 2, {"array"})])
def test_a_shallow_segment_whose_reads_lead_back_to_its_start_is_a_tandem_unit(returning, anchors, kinds):
    crossings = {"A3000 R30 U200": 6, "U200 R30 B3000": 6, "U200 R30 U200": returning}
    resolution = ends_of({"A3000 R30 U200 R30 B3000": 20}, crossings).resolution
    assert len(resolution.anchors) == anchors
    assert {bridge.kind for bridge in bridge_anchors(resolution, 0.9).applied.values()} == kinds


def test_a_circle_with_two_alleles_stays_an_anchor():
    ends = ends_of({"R30 A2000 R30": 10, "R30 A2000 R30 X200 R30": 10}, {"A2000 R30 A2000": 6, "A2000 R30 X200": 6})
    assert ends.graph.length.argmax() in ends.resolution.anchors


def test_a_contig_does_not_run_on_into_sequence_that_its_own_reads_contradict():
    """The last reads of `first` share a few tuples with a repeat of `second`, and the rest of theirs are not solid."""
    flank, repeat = dna(3000, 1), dna(600, 2)
    shared = repeat[200:234]
    first, second = flank + shared, dna(3000, 3) + repeat + dna(3000, 4) + repeat + dna(3000, 5)
    reads = tiled(flank) + tiled(second) + [flank[-40:] + shared + dna(40, seed) for seed in range(10, 18)]
    (contig,) = (text for text in texts(assemble(reads)) if lies_in(flank[:100], text))
    assert lies_in(contig, first) and len(contig) >= len(flank)
