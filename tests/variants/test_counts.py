"""Each kernel against a slow, obvious twin."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from piles import laid, pile

from assembler.model.sequences import encode
from assembler.restoration.pileup import END_MARGIN
from assembler.variants.chance import SHAPES, fit_shape, surprise
from assembler.variants.contexts import MAX_COPIES, MAX_UNIT, MOTIFS, contexts_of
from assembler.variants.counting import Pile, count_alleles
from assembler.variants.error_rates import _add_columns
from assembler.variants.locating import locate
from assembler.variants.spelling import normalised

quick = settings(max_examples=40)
seeds = st.integers(0, 10**6).map(random.Random)


def random_pile(rng):
    """Two circles of few letters, so that indels can slide, with reads that may go round more than once."""
    contigs = ["".join(rng.choices("AACT", k=rng.randrange(20, 50))) for _ in range(2)]
    reads = []
    for _ in range(8):
        own = rng.randrange(2)
        changes = {rng.randrange(50): rng.choice(["G", "A", "", "", "+A", "+AC"]) for _ in range(rng.randrange(9))}
        start, size = rng.randrange(len(contigs[own])), rng.randrange(4, 70)
        reads.append(laid(contigs[own], start, size, rng.random() < 0.5, changes, quality=rng.choice([5, 30])))
        reads[-1].contig = own
        reads[-1].text, reads[-1].steps = "GG" + reads[-1].text, "SS" + reads[-1].steps
    assembly, packed = pile(contigs, reads, circular=True)
    return contigs, reads, Pile.of(assembly.sequences, packed.sequences, assembly.layers)


def walk(read):
    """(step, index in the read, position on the contig) of each step."""
    return [
        (step, i - read.steps[:i].count("D"), read.start + sum(map(read.steps[:i].count, "MD")))
        for i, step in enumerate(read.steps)
    ]


@quick
@given(seeds)
def test_counts_match_a_plain_tally(rng):
    contigs, reads, arrays = random_pile(rng)
    total = sum(map(len, contigs))
    cover, alleles, reach = np.zeros((2, total), int), np.zeros((2, total, 8), int), np.zeros((total, 4), int)
    for read in reads:
        contig, origin, steps = contigs[read.contig], len(contigs[0]) * read.contig, walk(read)
        stop, strand, long = steps[-1][2] + 1, int(read.reverse), contig * 9
        inner = range(read.start + END_MARGIN, stop - END_MARGIN)
        for at in inner:
            cover[strand, origin + at % len(contig)] += 1
        for i, (step, q, t) in enumerate(steps):
            if step == "M" and t in inner and read.text[q] != long[t] and read.quality >= 20:
                alleles[strand, origin + t % len(contig), "ACGT".index(read.text[q])] += 1
            if step in "ID" and steps[i - 1][0] != step:
                size = len(read.steps[i:]) - len(read.steps[i:].lstrip(step))
                lost = size * (step == "D")
                after = long[:t] + read.text[q : q + size - lost] + long[t + lost :]
                same = [
                    at
                    for at in range(read.start, stop + 1)
                    if long[:at] == after[:at] and long[at + lost :] == after[at + size - lost :]
                ]
                if same[0] in inner:
                    kind = (step == "I") * 2 + (size > 1)
                    alleles[strand, origin + same[0] % len(contig), 4 + kind] += 1
                    reach[origin + same[0] % len(contig), kind] += same[-1] - same[0] + lost
    first, last = sorted(rng.sample(range(total + 1), 2))
    found = count_alleles(arrays, arrays.rows_on(first, last), first, last, 20)
    np.testing.assert_array_equal(found.cover, cover[:, first:last])
    np.testing.assert_array_equal(found.alleles, alleles[:, first:last])
    np.testing.assert_array_equal(found.reach, reach[first:last])


@quick
@given(seeds)
def test_windows_are_found_as_by_walking_each_read(rng):
    contigs, reads, arrays = random_pile(rng)
    columns = np.sort(rng.choices(range(sum(map(len, contigs))), k=12))
    sizes, expected = np.array(rng.choices([1, 1, 3, 9], k=12)), []
    for number, read in enumerate(reads):
        on = {t: (q, q + (step == "M")) for step, q, t in walk(read) if step in "MD"}
        for window, (column, size) in enumerate(zip(columns, sizes, strict=True)):
            for t in on:
                margin = min(t - read.start, max(on) - (t + size - 1))
                if len(contigs[0]) * read.contig + t % len(contigs[read.contig]) == column and margin >= END_MARGIN:
                    expected.append((window, number, on[t][0], on[t + size - 1][1], margin))
    spans = locate(arrays, np.arange(len(reads)), columns, sizes, 1)
    assert sorted(zip(*spans._replace(row=arrays.fragment[spans.row] >> 1), strict=True)) == sorted(expected)


@quick
@given(st.lists(st.sampled_from(["A", "C", "G", "T", "AAAA", "CACACA", "GATGAT"]), min_size=8, max_size=25))
def test_contexts_match_their_definitions(pieces):
    text = "G" + "".join(pieces) + "C"
    found, ring = contexts_of(encode(text) & 3, 2, len(text)), text * 30

    def copies(at, unit):
        word = ring[at : at + unit]
        count = next((n for n in range(MAX_COPIES) if not ring.startswith(word * (n + 1), at)), MAX_COPIES)
        return count * (ring[at - 1] != word[-1]) * (unit == 1 or (len(set(word)) > 1 and count > 1))

    for column, at in enumerate(range(len(text) + 2, 2 * len(text))):
        assert found.run[column] == copies(at, 1)
        if len(text) > 2 * MAX_UNIT:
            assert found.copies[column] == max(copies(at, unit) for unit in range(2, MAX_UNIT + 1))
        words = (ring[at - before :][:size].translate(str.maketrans("ACGT", "0123")) for before, size in MOTIFS)
        assert [keys[column] for keys in found.motifs] == [int(word, 4) for word in words]


@quick
@given(st.integers(1, 60), st.floats(0, 1), st.floats(0.001, 0.5), st.sampled_from(SHAPES.tolist()))
def test_surprise_is_the_tail_of_the_beta_binomial(trials, share, rate, a):
    count, b = round(share * trials), a * (1 - rate) / rate

    def rising(base, steps):
        return math.prod(base + i for i in range(steps))

    terms = (math.comb(trials, k) * rising(a, k) * (rising(b, trials - k) / rising(a + b, trials)) for k in range(61))
    tail = sum(list(terms)[count : trials + 1])
    assert surprise(count, trials, rate, a) == pytest.approx(-10 * math.log10(tail) * (count > rate * trials), abs=0.01)


@pytest.mark.parametrize("shape", [0.25, 1, 4])
def test_the_spread_between_sites_is_recovered(shape):
    rng, trials, rates = np.random.default_rng(1), np.full(3000, 500), np.full(3000, 0.01)
    counts = rng.binomial(trials, rng.gamma(shape, rates / shape))
    assert shape / 1.5 <= fit_shape(counts, trials, rates) <= shape * 1.5


@pytest.mark.parametrize(
    ("start", "size", "alt", "expected"),
    [
        (2, 3, "GAT", (3, "T", "A")),
        (4, 3, "TC", (2, "GT", "G")),
        (6, 4, "CACACA", (5, "T", "TCA")),
        (10, 4, "GAG", (0, "AA", "A")),  # at the origin, the base after stands in for the base before
        (9, 5, "AG", None),  # across it
        (2, 3, "GTT", None),
    ],
)
def test_alleles_are_spelled_as_in_vcf(start, size, alt, expected):
    assert normalised(encode("AAGTTTCACAG"), start, size, alt) == expected


@quick
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2**31 - 1), st.integers(0, 99))))
def test_columns_are_added_up_by_their_keys(columns):
    totals = np.zeros((5, 3), np.int64)
    _add_columns(*np.array(columns, np.int32).reshape(-1, 3).T.copy(), totals)
    for key, total in enumerate(totals.tolist()):
        own = [column for column in columns if column[0] == key]
        assert total == [sum(column[1] for column in own), sum(column[2] for column in own), len(own)]
