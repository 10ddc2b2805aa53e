"""Recognises the platform of a file's reads, from their names, lengths, qualities and ends.

Reads of a few hundred to 2,000 bases may be of any platform. They count as long only on evidence, since short and
Sanger reads lose more by the wrong trimming than the other way round.
"""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from assembler.model.platforms import Platform
from assembler.model.sequences import Int64s, Sequences, ranges
from assembler.reads.ends import MAX_ILLUMINA_LENGTH
from assembler.reads.kits import SMRTBELL
from assembler.reads.long_adapters import COMMON_SHARE, kit_shares
from assembler.reads.names import is_sanger, template_of
from assembler.reads.records import PHRED_ZERO, Records
from assembler.reads.recurrence import are_noisy_amplicons, recurring_share
from assembler.reads.run_names import UUID

NAMES_SAMPLED = 20
READS_SAMPLED = 300  # for their qualities
LONG_LENGTH = 2_500  # no capillary gives so many bases, even with its tail of noise
LONG_SHARE = 0.2  # of the bases, in such reads
MAX_SANGER_LENGTH = 1_600  # of a read whose calls are good to its end
BEYOND_SANGER_SHARE = 0.05  # of the bases, in longer reads; a fragmented nanopore library still has such a tail
MIN_LONG_READS = 10  # fewer long records, with no qualities, are finished sequences given beside or as reads
MIN_SANGER_LENGTH = 350  # the median read, below which nameless short reads are called Illumina's
MIN_AMPLICON = 350  # the median read, below which amplicons with indels are taken for Ion Torrent's
UNCALLED_SHARE = 0.2  # of the reads, with an N; long-read basecallers write none
MIN_FALL = 2.0  # in mean quality, from early in a read to late; a pore or a polymerase does not tire along a read
MIN_QUALITY_VALUES = 12  # with fewer, qualities are binned or made up, as no nanopore basecaller's are
HIFI_ERRORS = 0.0025  # for each base of the median read, by its qualities: between HiFi's Q30 and nanopore's Q22
NOISY_ERRORS = 0.03  # the same, from which trimming by quality would cut reads to pieces
HIFI_QUALITY = 90  # only circular consensus gives it, to a good share of its bases
HIFI_QUALITY_SHARE = 0.2
WIDE_SPREAD = 2.0  # the length that one read in twenty passes, over the median; cycles and flows allow no such tail
HIFI_RECURRENCE = 0.9  # of a read's 21-mers are in other reads too, at under 0.5% errors

_MOVIE = r"\bm\d\w+/\d+/"
_LONG_NAMES = {
    Platform.HIFI: re.compile(_MOVIE + "ccs"),
    Platform.PACBIO: re.compile(_MOVIE + r"\d+_\d+"),
    Platform.NANOPORE: re.compile(r"\brunid=|\bbasecall_model|\bst:Z:\d{4}-|(\bchannel_|_ch_?)\d+_(read|file)_?\d"),
}
_UUID = re.compile(rf"\b{UUID}")
_SHORT_NAME = re.compile(
    r"(^|\s)([\w-]+(:[\w-]+)*(:\d+){4}"  # Illumina: instrument, lane, tile, x and y
    r"|[A-Z0-9]{5}:\d+:\d+"  # Ion Torrent: run, row and column
    r"|[A-Z][A-Z0-9]{6}[01]\d[A-Z][A-Z0-9]{4})([\s/#]|$)"  # 454: time, region and well
)


def long_platform(head: Records) -> Platform | None:
    """The platform of these reads if they are long ones, or else None."""
    lengths = head.letters.lengths
    if not lengths.any():
        return None
    for platform, pattern in _LONG_NAMES.items():
        if _most_names(head, pattern.search):
            return platform
    if _most_names(head, _UUID.search) and not _has_cycles(lengths):
        return Platform.NANOPORE
    if are_long(head):
        return _by_adapters(head) or _by_accuracy(head)
    if is_surely_short(head):
        return None
    if platform_of_adapters := _by_adapters(head):
        return platform_of_adapters
    return _by_accuracy(head) if _are_short_long_reads(head) else None


def short_platform(head: Records) -> Platform:
    """Whether reads that are not long are Sanger's or accurate short ones."""
    if not len(head) or _most_names(head, _SHORT_NAME.search):
        return Platform.ILLUMINA
    return Platform.SANGER if np.median(head.letters.lengths) >= MIN_SANGER_LENGTH else Platform.ILLUMINA


def are_long(records: Records) -> bool:
    """Whether their lengths alone show that the reads are long ones."""
    return _have_tail(records, LONG_LENGTH, LONG_SHARE)


def is_surely_short(head: Records) -> bool:
    """Whether reads that are not long by their lengths bear a mark of a Sanger or short-read instrument."""
    if _has_cycles(head.letters.lengths) or _most_names(head, lambda name: _SHORT_NAME.search(name) or is_sanger(name)):
        return True
    uncalled = np.searchsorted(head.letters.offsets, np.flatnonzero(head.letters.calls == ord("N")), "right")
    return len(np.unique(uncalled)) > UNCALLED_SHARE * len(head)


def has_mate_names(head: Records) -> bool:
    """Whether the names mark the reads as first or second mates, as /1 does."""
    return _most_names(head, lambda name: template_of(name) and not is_sanger(name))


def _most_names(head: Records, test: Callable[[str], object]) -> bool:
    reads = range(0, len(head), len(head) // NAMES_SAMPLED + 1)
    return 2 * sum(bool(test(head.header(read))) for read in reads) > len(reads)


def _has_cycles(lengths: Int64s) -> bool:
    """Whether most reads stop at one length that none passes, as after a fixed number of cycles."""
    longest = lengths.max(initial=0)
    return bool(longest <= MAX_ILLUMINA_LENGTH and 2 * (lengths == longest).sum() > len(lengths) + 1)


def _have_tail(records: Records, length: int, share: float) -> bool:
    """Whether the reads over `length` hold this share of the bases."""
    lengths = records.letters.lengths
    long = lengths[lengths > length]
    enough = len(long) >= MIN_LONG_READS or records.graded[lengths > length].any()
    return bool(enough and long.sum() >= share * lengths.sum())


def _by_adapters(head: Records) -> Platform | None:
    shares = kit_shares(head.letters)
    hairpins = sum(shares.get(kit, 0) for kit in SMRTBELL)
    if sum(shares.values()) - hairpins >= COMMON_SHARE:
        return Platform.NANOPORE
    if hairpins >= COMMON_SHARE:
        return Platform.HIFI if _by_accuracy(head) == Platform.HIFI else Platform.PACBIO
    return None


def _by_accuracy(head: Records) -> Platform:
    """The platform of long reads that have no telling names or adapters."""
    if len(phred := _sampled_qualities(head)):
        return Platform.HIFI if _median_errors(phred) < HIFI_ERRORS else Platform.NANOPORE
    if len(head.qualities) and head.qualities.max() == PHRED_ZERO:
        return Platform.PACBIO
    return Platform.HIFI if recurring_share(head.letters) >= HIFI_RECURRENCE else Platform.NANOPORE


def _are_short_long_reads(head: Records) -> bool:
    """Whether reads of Sanger's lengths or less, with no telling names or adapters, are from a long-read instrument."""
    phred = _sampled_qualities(head)
    if len(phred) and _quality_falls(phred):
        return False
    if _have_tail(head, MAX_SANGER_LENGTH, BEYOND_SANGER_SHARE):
        return True
    median, high = np.quantile(head.letters.lengths, [0.5, 0.95])
    if median < MIN_AMPLICON:
        return False
    if len(phred):
        if len(np.unique(phred.calls)) < MIN_QUALITY_VALUES:
            return False
        if (phred.calls >= HIFI_QUALITY).mean() >= HIFI_QUALITY_SHARE:
            return True
        errors = _median_errors(phred)
        if errors >= NOISY_ERRORS or (errors >= HIFI_ERRORS and high >= WIDE_SPREAD * median):
            return True
    return are_noisy_amplicons(head.letters)


def _sampled_qualities(head: Records) -> Sequences:
    """The Phred scores of some of the reads whose qualities say something."""
    reads = np.flatnonzero(head.graded & (head.letters.lengths > 0))
    reads = reads[:: len(reads) // READS_SAMPLED + 1]
    sample = Sequences(head.qualities, head.letters.offsets).take(reads)
    return Sequences(sample.calls - np.uint8(PHRED_ZERO), sample.offsets)


def _median_errors(phred: Sequences) -> float:
    chances = (10 ** (np.arange(256) / -10))[phred.calls]
    return float(np.median(np.add.reduceat(chances, phred.offsets[:-1]) / phred.lengths))


def _quality_falls(phred: Sequences) -> bool:
    """Whether the second and third tenths of the reads are better than the eighth and ninth."""
    fifth = np.maximum(phred.lengths // 5, 1)
    early, late = (phred.calls[ranges(phred.offsets[:-1] + phred.lengths * at // 10, fifth)] for at in (1, 7))
    return bool(early.mean() - late.mean() >= MIN_FALL)
