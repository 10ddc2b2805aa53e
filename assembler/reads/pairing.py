"""Puts the files' records in the dataset's order, and finds each read's mate and library.

Mates may be in two files, interleaved, adjacent among single reads, or scattered, as Sanger reads are. Files of the
last kind are collected in a pool in memory and paired by name.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby

import numpy as np

from assembler.errors import AsmError
from assembler.model.sequences import Flags, Int32s
from assembler.reads.fastx import quoted
from assembler.reads.files import ChunkedFile, InputPlan, ReadFile
from assembler.reads.names import MARKED, count_leading_pairs, is_sanger, relations, template_of
from assembler.reads.records import RecordQueue, Records

# Mates that lie apart are found by holding their files in memory: room for a bacterium in Sanger reads.
MAX_POOL_READS = 1_000_000
MAX_POOL_BASES = 256_000_000
NAMES_SAMPLED = 20  # to tell whether a large file has Sanger names
MAX_POOLED_LENGTH = 3_000  # bases; twice the longest Sanger read. A file with many longer reads is of another platform.
LONG_SHARE = 0.1  # of a file's bases, in such reads


@dataclass(frozen=True)
class PairedRecords:
    """A batch of reads that includes the mate of each paired one."""

    records: Records
    mate: Int32s  # an index into the records, or -1
    library: Int32s
    has_qualities: Flags | None = None  # for each read, where files with and without them are mixed


@dataclass(frozen=True)
class ReadGroup:
    """Reads that share trimming settings, which are chosen from `head`, their first reads."""

    label: str
    head: PairedRecords
    parts: Iterator[PairedRecords]
    platform_hint: str | None = None  # as in ReadFile
    files: tuple[tuple[str, int], ...] = ()  # the path of a lone file, or the path and the reads of each in a pool
    in_pool: bool = False


@dataclass(frozen=True)
class _OpenFile:
    file: ReadFile
    queue: RecordQueue


class Pairing:
    """Works out how each planned file is paired. `read` opens a file and yields its records."""

    def __init__(self, plan: InputPlan, interleaved: bool, read: Callable[[ReadFile], Iterator[Records]]) -> None:
        self.notes: list[str] = []
        self._plan, self._interleaved, self._read = plan, interleaved, read
        self._libraries: dict[object, int] = {}
        self._pool: list[tuple[ReadFile, Records]] = []
        self._pool_reads = self._pool_bases = 0

    def read_groups(self) -> Iterator[ReadGroup]:
        """Yield the read groups in order. Exhaust each group's `parts` before asking for the next group."""
        for first, second in self._plan.libraries:
            yield self._two_files(self._open(first), self._open(second), strict=True)
        waiting = deque(_partners_together(self._plan.others))
        ahead, error, interleaved = None, None, False
        while ahead or waiting:
            this = ahead or self._open(waiting.popleft())
            ahead = self._open(waiting.popleft()) if waiting else None
            head = this.queue.head()
            marked = int((relations(head) == MARKED).sum())
            if self._interleaved and count_leading_pairs(head.part(0, min(len(head), 2))):
                interleaved = True
                yield from self._flush_pool()
                yield self._one_file(this, self._interleaved_parts(this), _alternating_mates(len(head) // 2))
                continue
            if self._interleaved and len(head):
                error = error or _interleaving_error(this.file, head, 0)
                self.notes.append(f"{this.file.label}: its first two reads are not mates, so it is not interleaved")
            if ahead and _are_mate_files(this, ahead):
                yield from self._flush_pool()
                self.notes.append(f"{this.file.label} and {ahead.file.label} were read as the two mates of a library")
                yield self._two_files(this, ahead, strict=False)
                ahead = None
            elif 2 * marked < len(head) and _belongs_in_pool(this):
                yield from self._add_to_pool(this)
            else:
                yield from self._flush_pool()
                yield self._one_file(this, self._adjacent_parts(this), _adjacent_mates(head))
        if error and not interleaved:
            raise error
        yield from self._flush_pool()

    def _open(self, file: ReadFile) -> _OpenFile:
        return _OpenFile(file, RecordQueue(self._read(file)))

    def _part(self, records: Records, mate: Int32s, source: ReadFile) -> PairedRecords:
        """Add library numbers to the records. Libraries are numbered in the order of their first pairs."""
        library = self._libraries.setdefault(id(source), len(self._libraries)) if (mate >= 0).any() else -1
        return PairedRecords(records, mate, np.where(mate >= 0, library, -1).astype(np.int32))

    def _one_file(self, this: _OpenFile, parts: Iterator[PairedRecords], head_mate: Int32s) -> ReadGroup:
        head = this.queue.head().part(0, len(head_mate))
        file = this.file
        return ReadGroup(
            file.label, self._part(head, head_mate, file), parts, file.platform_hint, ((str(file.path), 0),)
        )

    def _two_files(self, first: _OpenFile, second: _OpenFile, strict: bool) -> ReadGroup:
        heads = _heads(first, second)
        if len(heads[0].letters.calls) and _are_copies(*heads):
            raise AsmError(f"{second.file.label}: it holds the same reads as {first.file.label}, not their mates")
        head = self._part(Records.interleave(*heads), _alternating_mates(len(heads[0])), first.file)
        label = f"{first.file.label} and {second.file.label}"
        return ReadGroup(label, head, self._two_file_parts(first, second, strict), first.file.platform_hint)

    def _two_file_parts(self, first: _OpenFile, second: _OpenFile, strict: bool) -> Iterator[PairedRecords]:
        """Yield pairs from two mate files. Where their names stop matching, fail if `strict`, else go on unpaired."""
        done = 0
        while True:
            a, b = first.queue.peek(), second.queue.peek()
            size = min(len(a), len(b))
            interleaved = Records.interleave(a.part(0, size), b.part(0, size))
            good = count_leading_pairs(interleaved)
            if good:
                first.queue.drop(good)
                second.queue.drop(good)
                done += good
                yield self._part(interleaved.part(0, 2 * good), _alternating_mates(good), first.file)
            if good < size or not size:
                break
        if size:
            fault = f"{second.file.label}, record {done + 1:,}: {quoted(b.name(good))} is not the mate of "
            fault += f"{quoted(a.name(good))} in {first.file.label}"
        elif len(a) or len(b):
            longer, shorter, name = (first, second, a.name(0)) if len(a) else (second, first, b.name(0))
            fault = f"{longer.file.label}, record {done + 1:,}: {quoted(name)} has no mate, "
            fault += f"since {shorter.file.label} ends after {done:,} reads"
        else:
            return
        if strict:
            raise AsmError(f"{fault}; mate files must list the same reads in the same order")
        self.notes.append(f"{fault}; from there on, both files were read as single reads")
        for records in chain(first.queue, second.queue):
            yield self._part(records, np.full(len(records), -1, np.int32), first.file)

    def _interleaved_parts(self, this: _OpenFile) -> Iterator[PairedRecords]:
        done = 0
        while len(records := this.queue.peek(2)):
            good = count_leading_pairs(records)
            if not good:
                raise _interleaving_error(this.file, records, done)
            this.queue.drop(2 * good)
            done += 2 * good
            yield self._part(records.part(0, 2 * good), _alternating_mates(good), this.file)

    def _adjacent_parts(self, this: _OpenFile) -> Iterator[PairedRecords]:
        """Yield a file's reads, pairing adjacent ones whose names mark them as mates."""
        while len(records := this.queue.peek(2)):
            mate = _adjacent_mates(records)
            size = len(records) - int(len(records) > 1 and mate[-1] < 0)  # the last read's mate may be yet to come
            this.queue.drop(size)
            yield self._part(records.part(0, size), mate[:size], this.file)

    def _add_to_pool(self, this: _OpenFile) -> Iterator[ReadGroup]:
        """Move a file's reads to the pool, and flush the pool whenever it is full."""
        while len(records := this.queue.head()):
            this.queue.drop(len(records))
            self._pool.append((this.file, Records.join([records, Records.join([])])))  # a copy frees the file's blocks
            self._pool_reads += len(records)
            self._pool_bases += len(records.letters.calls)
            if self._pool_reads >= MAX_POOL_READS or self._pool_bases >= MAX_POOL_BASES:
                self.notes.append(f"{this.file.label}: too many reads to hold, so mates far apart may be left single")
                yield from self._flush_pool()

    def _flush_pool(self) -> Iterator[ReadGroup]:
        """Pair the pooled reads by name, and yield them as one read group."""
        if not self._pool:
            return
        pool, self._pool, self._pool_reads, self._pool_bases = self._pool, [], 0, 0
        records = Records.join([held for _, held in pool])
        # Traces come one to a file, and are one library.
        origins = [origin for file, held in pool for origin in [id(file) if len(held) > 1 else 0] * len(held)]
        mate, library = np.full((2, len(records)), -1, np.int32)
        unpaired: dict[object, int] = {}
        for read in range(len(records)):
            if not (template := template_of(records.header(read))):
                continue
            if (other := unpaired.pop((template[0], not template[1]), None)) is None:
                unpaired.setdefault(template, read)
            else:
                mate[read], mate[other] = other, read
                key = frozenset([origins[read], origins[other]])
                library[read] = library[other] = self._libraries.setdefault(key, len(self._libraries))
        has_qualities = np.repeat([len(held.qualities) > 0 for _, held in pool], [len(held) for _, held in pool])
        head = records.head()
        head_mate = np.where(mate < len(head), mate, np.int32(-1))[: len(head)]
        label = pool[0][0].label + " and the files after it" * (pool[0][0] is not pool[-1][0])
        whole = PairedRecords(records, mate, library, has_qualities)
        by_file = (list(own) for _, own in groupby(pool, lambda entry: id(entry[0])))
        files = tuple((str(own[0][0].path), sum(len(held) for _, held in own)) for own in by_file)
        yield ReadGroup(label, PairedRecords(head, head_mate, library[: len(head)]), iter([whole]), None, files, True)


def _alternating_mates(pairs: int) -> Int32s:
    """The mate indexes of interleaved pairs: 1, 0, 3, 2 and so on."""
    return np.arange(2 * pairs, dtype=np.int32) ^ np.int32(1)


def _adjacent_mates(records: Records) -> Int32s:
    """Each read's mate index where adjacent names are marked as mates, else -1."""
    firsts = np.flatnonzero(relations(records) == MARKED)
    firsts = firsts[np.diff(firsts, prepend=-2) > 1]  # a header with two marks that disagree would pair twice
    mate = np.full(len(records), -1, np.int32)
    mate[firsts], mate[firsts + 1] = firsts + 1, firsts
    return mate


def _interleaving_error(file: ReadFile, records: Records, done: int) -> AsmError:
    cause = f"is followed by {quoted(records.name(1))}, not its mate" if len(records) > 1 else "has no mate after it"
    return AsmError(f"{file.label}, record {done + 1:,}: {quoted(records.name(0))} {cause}, as --interleaved needs")


def _belongs_in_pool(this: _OpenFile) -> bool:
    """Whether a file's mates may lie anywhere. A run of long reads has none, and must not share a read group."""
    if isinstance(this.file, ChunkedFile) or this.file.platform_hint:
        return False
    head = this.queue.head()
    if _has_sanger_names(head):
        return True
    sizes = head.letters.lengths
    are_long = len(head) > 1 and sizes[sizes > MAX_POOLED_LENGTH].sum() > LONG_SHARE * sizes.sum()
    return this.queue.is_small() and not are_long


def _has_sanger_names(head: Records) -> bool:
    return any(is_sanger(head.header(read)) for read in range(min(len(head), NAMES_SAMPLED)))


def _heads(first: _OpenFile, second: _OpenFile) -> tuple[Records, Records]:
    """The first reads of both files, equally many of each."""
    a, b = first.queue.head(), second.queue.head()
    size = min(len(a), len(b))
    return a.part(0, size), b.part(0, size)


def _are_copies(a: Records, b: Records) -> bool:
    return np.array_equal(a.letters.calls, b.letters.calls) and np.array_equal(a.headers.calls, b.headers.calls)


def _partner_name(file: ReadFile) -> str:
    """The path that the file of second mates would have, such as x_R2.fq for x_R1.fq, or "" if none fits."""
    match = re.fullmatch(r"(.*(?:[._-]|R))1((?:_\d{3}|P|[._-]\D*)?\.\D.*)", file.path.name)
    return str(file.path.with_name(f"{match[1]}2{match[2]}")) if match else ""


def _partners_together(files: list[ReadFile]) -> list[ReadFile]:
    """The files, with each file of second mates moved to just after its first mates."""
    by_path = {str(file.path): file for file in files}
    partners = {id(file): partner for file in files if (partner := by_path.get(_partner_name(file)))}
    moved = {id(partner) for partner in partners.values()}
    ordered = []
    for file in files:
        following = None if id(file) in moved else file
        while following:
            ordered.append(following)
            following = partners.get(id(following))
    return ordered


def _are_mate_files(first: _OpenFile, second: _OpenFile) -> bool:
    """Whether two files that were not given as -1 and -2 hold each other's mates."""
    if isinstance(first.file, ChunkedFile) or isinstance(second.file, ChunkedFile):
        return False
    heads = _heads(first, second)
    if not len(heads[0]) or _are_copies(*heads):
        return False
    interleaved = Records.interleave(*heads)
    if (relations(interleaved)[::2] == MARKED).all():
        return True
    # Any two FASTA files may number their reads alike, so bare names count only in FASTQ files named as mates.
    named = _partner_name(first.file) == str(second.file.path) and all(len(head.qualities) for head in heads)
    return named and count_leading_pairs(interleaved) == len(heads[0])
