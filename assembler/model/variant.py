"""Sites where the reads hold a second allele."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

READS, PEAKS = "reads", "peaks"  # the evidence for a variant
# A filtered allele with this share and quality is too common to pass over, though errors may yet explain it.
UNDECIDED_SHARE, UNDECIDED_QUALITY = 0.25, 40


class Filter(StrEnum):
    """Why a second allele is not believed."""

    STRAND = "strand"  # one strand shows it and the other does not
    READ_END = "read_end"  # it lies where reads end or stop aligning
    HOMOPOLYMER = "homopolymer"  # this sample's reads slip as often in other runs of that length
    MOTIF = "motif"  # they make the same error among the same bases elsewhere, as methylation causes
    WEAK = "weak"  # too few reads hold it to rule out chance
    REPEAT = "repeat"  # it may be a difference between the copies of a repeat


@dataclass(frozen=True)
class Variant:
    """A second allele. `ref` is the contig's bases from `position`, and `alt` what some reads hold in their place.

    As in VCF, an indel lies as far left as it can, and both alleles begin with the base before it. At a contig's
    first base they end with the base after it instead.
    """

    contig: int
    position: int  # from 0
    ref: str
    alt: str
    share: float  # of `alt`, among the reads that can be read here or in the traces' signal
    depth: int  # those reads; overlapping mates count once
    ref_forward: int  # a trace with a double peak counts for both alleles
    ref_reverse: int
    alt_forward: int
    alt_reverse: int
    quality: float  # the chance that errors alone give so many, as a Phred score
    filters: tuple[str, ...] = ()  # values of Filter; none if it is believed
    evidence: str = READS  # or PEAKS, of Sanger traces

    @property
    def passed(self) -> bool:
        return not self.filters

    @property
    def is_undecided(self) -> bool:
        """Whether it is common, on both strands, and only just short of being believed."""
        nearly = self.filters in ((Filter.WEAK,), (Filter.HOMOPOLYMER,)) and self.evidence == READS
        return nearly and self.share > UNDECIDED_SHARE and self.quality >= UNDECIDED_QUALITY

    @property
    def is_substitution(self) -> bool:
        return len(self.ref) == len(self.alt)
