"""Finds the indels that are too long to align across, from the places where many reads stop aligning.

A few of those reads spell the allele. Its junction is then looked for in the text of all reads there, which counts
both alleles alike however each read was aligned.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assembler.model.assembly import CLIP, Assembly
from assembler.model.dataset import Reads
from assembler.model.sequences import Int64s, spell
from assembler.model.variant import Filter, Variant
from assembler.runtime.memory import let_go
from assembler.variants.chance import surprise
from assembler.variants.copies import in_known_repeats
from assembler.variants.error_rates import needs_no_confirming
from assembler.variants.screening import MIN_READS, MIN_SHARE, needed_quality
from assembler.variants.spelling import normalised, shared_start

ANCHOR = 20  # bases that tie part of a read to one place within MAX_JUMP
MAX_JUMP = 10_000  # bases between the two sides: about the most that a plasmid loses
MAX_UNANCHORED = 300  # bases of a read on each side of the break that are searched for an anchor
RAGGED = 20  # columns over which the alignments of one allele's reads give out
MAX_BREAKS = 300  # that are looked at, those with the most reads first
MAX_SPELLERS = 16  # reads that vote on an allele
MAX_COUNTED = 1_000  # reads in which a junction is looked for, which gives its share to within 3%
FLANK = 12  # bases on each side of a junction
CHIMERA_RATE, CHIMERA_SHAPE = 1e-3, 1.0  # of reads with one false junction, which PCR can multiply

Allele = tuple[int, str, str]  # position, ref and alt


class _Break(NamedTuple):
    """Alignments that stop short at one place."""

    rows: Int64s
    at: Int64s  # where in each fragment
    position: int


def long_indels(assembly: Assembly, reads: Reads) -> list[Variant]:
    """The indels that clipped reads show."""
    layers, alleles = assembly.layers, set[tuple[int, Allele]]()
    for own in _breaks(assembly, reads):
        contig = int(layers.contig[own.rows[0]])
        calls, first = assembly.sequences[contig], max(own.position - MAX_JUMP, 0)
        near = spell(calls[first : own.position + MAX_JUMP])
        texts = (spell(reads.sequences.oriented(fragment)) for fragment in layers.fragment_id[own.rows].tolist())
        jumps = (_jump(text, at, near) for text, at in zip(texts, own.at.tolist(), strict=True))
        votes = Counter(normalised(calls, first + start, size, alt) for start, size, alt in filter(None, jumps))
        let_go(reads.sequences.calls)
        alleles |= {(contig, a) for a, count in votes.most_common(1) if a and count > 1 and _is_indel(a)}
    return [variant for contig, allele in sorted(alleles) for variant in _counted(assembly, reads, contig, allele)]


def _is_indel(allele: Allele) -> bool:
    """Whether it is not just a stretch with many substitutions, which are called one by one."""
    fewer, more = sorted(map(len, allele[1:]))
    return fewer <= FLANK and more > 2 * fewer


def _breaks(assembly: Assembly, reads: Reads) -> list[_Break]:
    layers, lengths = assembly.layers, assembly.sequences.lengths
    ends = layers.cigar[np.stack([layers.cigar_offsets[:-1], layers.cigar_offsets[1:] - 1])]
    side, row = np.nonzero((ends & 15 == CLIP) & (ends >> 4 >= ANCHOR))
    clip, contig = ends[side, row] >> 4, layers.contig[row]
    position = np.where(side, layers.stop[row], layers.start[row]) % lengths[contig]
    at = np.where(side, reads.sequences.lengths[layers.fragment_id[row] >> 1] - clip, clip)
    inner = np.flatnonzero(position >= ANCHOR)  # the others hang over a contig's end
    stretch = (assembly.sequences.offsets[contig] + position) // RAGGED + contig
    order = inner[np.argsort(stretch[inner], kind="stable")]
    _, firsts, counts = np.unique(stretch[order], return_index=True, return_counts=True)
    # A break may straddle two stretches, and half of an allele's reads break on its other side.
    depths = np.array([own.depth for own in assembly.contigs])[contig[order[firsts]]]
    counts[4 * counts < MIN_SHARE * depths] = 0
    fullest = [i for i in np.argsort(-counts, kind="stable")[:MAX_BREAKS] if 2 * counts[i] >= MIN_READS]
    chosen = (order[firsts[i] : firsts[i] + min(counts[i], MAX_SPELLERS)] for i in fullest)
    return [_Break(row[own], at[own], int(position[own[0]])) for own in chosen]


def _jump(read: str, at: int, near: str) -> tuple[int, int, str] | None:
    """The start and size of the stretch of `near` that a read replaces around its base `at`, and what with."""

    def anchor(starts: range) -> tuple[int, int] | None:
        for start in starts:
            word = read[start : start + ANCHOR]
            if (place := near.find(word)) >= 0 and near.find(word, place + 1) < 0:
                return start, place
        return None

    step = ANCHOR // 2
    left = anchor(range(at - ANCHOR, max(at - MAX_UNANCHORED, -1), -step))
    right = anchor(range(at, min(at + MAX_UNANCHORED, len(read) - ANCHOR + 1), step))
    if not left or not right:
        return None
    start, stop, between = left[1] + ANCHOR, right[1], read[left[0] + ANCHOR : right[0]]
    if "N" in between or start - stop > MAX_UNANCHORED:  # no junction would tell so long a duplication
        return None
    return (start, max(stop - start, 0), between + near[stop:start])


def _counted(assembly: Assembly, reads: Reads, contig: int, allele: Allele) -> Iterator[Variant]:
    """The variant, if enough reads hold its junction."""
    (position, ref, alt), layers, calls = allele, assembly.layers, assembly.sequences[contig]
    first, last = max(position - FLANK, 0), position + len(ref)
    before, after = spell(calls[first:position]), spell(calls[last : last + MAX_UNANCHORED])
    texts = before + ref + after, before + alt + after
    size = shared_start(*texts) + FLANK
    own = slice(*np.searchsorted(layers.contig, np.array([contig, contig + 1], np.int32)))
    start, stop, near = layers.start[own], layers.stop[own], np.zeros(own.stop - own.start, bool)
    for at in position, last, position + len(calls), last + len(calls):  # the last two for reads over an origin
        near |= (start < at + size) & (stop > at - size)
    fragments = layers.fragment_id[own][near][:: near.sum() // MAX_COUNTED + 1].tolist()
    counts, molecules = np.zeros((2, 2), np.int64), set[int]()  # by allele and strand
    for fragment in sorted(fragments, key=lambda fragment: (fragment ^ fragment >> 2) & 2):  # each mate by turns
        text = spell(reads.sequences.oriented(fragment))
        holds = [probe[:size] in text for probe in texts]
        if sum(holds) == 1 and reads.mate[fragment >> 1] not in molecules:
            molecules.add(fragment >> 1)
            counts[int(holds[1]), fragment & 1] += 1
    let_go(reads.sequences.calls)
    depth, count = int(counts.sum()), int(counts[1].sum())
    quality = float(surprise(count, depth, CHIMERA_RATE, CHIMERA_SHAPE))
    if (
        size > min(map(len, texts))
        or count < MIN_SHARE * depth
        or quality < needed_quality(len(assembly.sequences.calls))
    ):
        return
    share = np.array(count / depth)
    filters = {
        Filter.STRAND: not ((2 * counts[1] >= MIN_READS) | needs_no_confirming(share, counts.sum(axis=0))).all(),
        Filter.REPEAT: in_known_repeats(
            assembly, assembly.sequences.offsets[contig] + np.array([position, last - 1])
        ).any(),
    }
    (ref_forward, ref_reverse), (alt_forward, alt_reverse) = counts.tolist()
    yield Variant(
        contig, *allele, round(float(share), 4), depth, ref_forward, ref_reverse, alt_forward, alt_reverse,
        round(quality, 1), tuple(str(name) for name, applies in filters.items() if applies),
    )  # fmt: skip


def in_place_of_pieces(aligned: list[Variant], long: list[Variant]) -> list[Variant]:
    """Both lists, less the rarer alleles at a believed long indel's edges, which are its reads aligned wrongly."""
    shares: dict[tuple[int, int], float] = {}
    for v in long:
        for edge in (v.position, v.position + len(v.ref)) * v.passed:
            for at in range(edge - FLANK, edge + FLANK):
                shares[v.contig, at] = max(v.share, shares.get((v.contig, at), 0))
    return [v for v in aligned if v.share > shares.get((v.contig, v.position), 0)] + long
