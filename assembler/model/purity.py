"""Whether a sample is pure, by its variants."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from itertools import combinations
from statistics import median

from assembler.model.assembly import Assembly
from assembler.model.variant import PEAKS, Variant

MIN_EACH = 2  # reads with the contig's own allele; with fewer the site is a doubt about the contig, and no mixture
PLAIN_SHARE = 0.1  # from here up, one site makes a small molecule mixed
BASES_FOR_PLAIN_SITE = 100_000  # a culture of one clone gains a few, so it takes one for each so many bases
MIN_FAINT_SITES = 3  # with a lower share it takes this many sites,
BASES_FOR_FAINT_SITE = 10_000  # and one for each so many bases
# Clones of one backbone have this much of the shorter circle in common, and of the longer. A transposon gives less.
OF_SHORTER, OF_LONGER = 0.4, 0.15


class Verdict(StrEnum):
    PURE = "pure"
    NEARLY_PURE = "nearly_pure"  # too few sites, or too faint, for a second clone or strain
    MIXED = "mixed"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Purity:
    verdict: Verdict
    sites: int  # that hold two believed alleles
    minor_shares: tuple[float, ...]  # of the rarer allele at each, ascending
    clones: tuple[int, ...] = ()  # circular contigs that have much of their sequence in common
    undecided: int = 0  # sites with a common allele that is neither believed nor ruled out

    @property
    def minor_share(self) -> float | None:
        return median(self.minor_shares) if self.minor_shares else None


def is_mixed_site(variant: Variant) -> bool:
    """Whether both the second allele and the contig's are believed."""
    return variant.passed and variant.ref_forward + variant.ref_reverse >= (
        1 if variant.evidence == PEAKS else MIN_EACH
    )


def related_circles(assembly: Assembly) -> tuple[int, ...]:
    """The circular contigs that share so many segments with another that they are clones of one backbone."""
    graph, lengths = assembly.graph, assembly.sequences.lengths
    sizes, related = graph.segments.lengths - graph.overlap, set[int]()
    paths = enumerate(zip(assembly.contigs, graph.paths, strict=False))
    circles = {i: {vertex >> 1 for vertex in path} for i, (contig, path) in paths if contig.circular}
    for longer, shorter in combinations(circles, 2):
        shared = sizes[list(circles[longer] & circles[shorter])].sum()
        if shared >= max(OF_SHORTER * lengths[shorter], OF_LONGER * lengths[longer]):
            related |= {longer, shorter}
    return tuple(sorted(related))


def purity_of(assembly: Assembly) -> Purity:
    """UNKNOWN if no site is mixed and none could have shown, or if the graph or a common allele hints at a mixture."""
    at_site: dict[tuple[int, int], float] = {}
    for v in filter(is_mixed_site, assembly.variants):
        at_site[v.contig, v.position] = max(min(v.share, 1 - v.share), at_site.get((v.contig, v.position), 0))
    shares, bases = tuple(sorted(at_site.values())), len(assembly.sequences.calls)
    plain = sum(share >= PLAIN_SHARE for share in shares)
    clones, undecided = related_circles(assembly), sum(variant.is_undecided for variant in assembly.variants)
    by_chance = bases // BASES_FOR_PLAIN_SITE
    hinted = undecided > by_chance or (assembly.profile and assembly.profile.mixture)
    if clones or plain > by_chance or len(shares) >= max(MIN_FAINT_SITES, bases / BASES_FOR_FAINT_SITE):
        verdict = Verdict.MIXED
    elif (assembly.detectable_share or 1) >= 1 or hinted:
        verdict = Verdict.UNKNOWN
    else:
        verdict = Verdict.NEARLY_PURE if shares else Verdict.PURE
    return Purity(verdict, len(shares), shares, clones, undecided)
