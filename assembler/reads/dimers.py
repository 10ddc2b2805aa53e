"""Finds adapter dimers: reads with no insert. They start inside an adapter, so adapter trimming misses them."""

from __future__ import annotations

import numpy as np

from assembler.model.sequences import Calls, Flags, Int32s, Int64s, offsets_of
from assembler.reads.ends import ADAPTER_SIZE, BASES_PER_MISMATCH, MAX_ILLUMINA_LENGTH, MIN_ADAPTER_MATCH
from assembler.reads.letters import other_strand, word_keys
from assembler.reads.records import Records
from assembler.runtime.kernels import inner_kernel, kernel

# The adapters that are ligated, from the insert outwards, with N for an index. Nextera's are transposed and so form no
# dimers, and engineered DNA may really hold their first 19 bases.
THREE_PRIME_ADAPTERS = (
    b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCACNNNNNNATCTCGTATGCCGTCTTCTGCTTG",  # TruSeq, read 1
    b"AGATCGGAAGAGCACACGTCTGAACTCCAGTCACNNNNNNNNATCTCGTATGCCGTCTTCTGCTTG",  # the same, with a longer index
    b"AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGTAGATCTCGGTGGTCGCCGTATCATT",  # TruSeq, read 2
    b"AGATCGGAAGAGCGGTTCAGCAGGAATGCCGAGACCGATCTCGTATGCCGTCTTCTGCTTG",  # the paired-end kit before TruSeq
    b"TGGAATTCTCGGGTGCCAAGGAACTCCAGTCACNNNNNNATCTCGTATGCCGTCTTCTGCTTG",  # small RNA
)
# Their reverse complements lead up to the insert, so a read that begins in one may go on into real sequence.
FIVE_PRIME_ADAPTERS = tuple(map(other_strand, THREE_PRIME_ADAPTERS))
MIN_MATCH = 20  # bases; with two mismatches allowed, under one read in a million matches by chance
MIN_INSERT = MIN_ADAPTER_MATCH  # fewer bases after a 5' adapter may be the next adapter, too short to be recognised

_WORD, _STRIDE = 8, 4  # a read is compared with an adapter only where a word at a multiple of the stride matches
_N = ord("N")
_ADAPTERS = THREE_PRIME_ADAPTERS + FIVE_PRIME_ADAPTERS
_LETTERS = np.frombuffer(b"".join(_ADAPTERS), np.uint8).copy()
_OFFSETS = offsets_of([len(adapter) for adapter in _ADAPTERS])
_WORDS = word_keys(_LETTERS, _WORD)
_IS_WORD = np.zeros(4**_WORD, np.bool_)
_IS_WORD[_WORDS] = True


def without_dimers(records: Records, stop: Int32s) -> Int32s:
    """A copy of `stop` with 0 for each dimer. `stop` must already exclude any adapter that starts within the read."""
    stop = stop.copy()
    _empty_dimers(records.letters.calls, records.letters.offsets, _LETTERS, _OFFSETS, _WORDS, _IS_WORD, stop)
    return stop


@kernel
def _empty_dimers(
    letters: Calls, offsets: Int64s, adapters: Calls, bounds: Int64s, words: Int64s, is_word: Flags, stop: Int32s
) -> None:
    """Set `stop` to 0 for each read that starts with part of an adapter and has no insert after it."""
    for read in range(len(stop)):
        bases, size, kept = letters[offsets[read] :], offsets[read + 1] - offsets[read], stop[read]
        compared, key = min(kept, ADAPTER_SIZE), 0
        # If a second adapter was already trimmed, a shorter match will do, provided it covers all that is left.
        needed = min(max(kept, MIN_ADAPTER_MATCH), MIN_MATCH) if kept < size else MIN_MATCH
        for i in range(compared if size <= MAX_ILLUMINA_LENGTH else 0):
            key = (key << 2 | bases[np.uint64(i)] >> 1 & 3) & 4**_WORD - 1
            if i < _WORD - 1 or i % _STRIDE != _STRIDE - 1 or not is_word[np.uint64(key)]:
                continue
            for adapter in range(len(bounds) - 1):
                end, is_five_prime = bounds[adapter + 1], 2 * adapter >= len(bounds) - 1
                for word in range(bounds[adapter] + i - _WORD + 1, end - _WORD + 1):
                    at = word - (i - _WORD + 1)
                    if words[word] != key or (is_five_prime and kept - (end - at) >= MIN_INSERT):
                        continue
                    if _begin_alike(bases[:compared], adapters[at:end], needed):
                        stop[read] = 0


@inner_kernel
def _begin_alike(bases: Calls, adapter: Calls, needed: int) -> bool:
    """Whether the two match over `needed` or more of the adapter's first known bases."""
    known = mismatches = 0
    for i in range(min(len(bases), len(adapter))):
        known += adapter[i] != _N
        mismatches += adapter[i] != _N and bases[i] != adapter[i]
        if known >= needed and mismatches <= known // BASES_PER_MISMATCH:
            return True
    return False
