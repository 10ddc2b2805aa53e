"""Counts each molecule of a nanopore duplex run once.

dorado writes a duplex read, tagged dx:i:1 and named TEMPLATE;COMPLEMENT, and also those two parents, tagged dx:i:-1.
A parent is left out only if its duplex read is in the file, since filtering and demultiplexing can part them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from assembler.reads.records import Records

MAX_WAITING_BASES = 256_000_000  # of parents held until their duplex reads come; dorado writes them close together
PARENTS = "simplex reads left out because their duplex reads stand for them"

_DUPLEX, _PARENT = "dx:i:1", "dx:i:-1"


def without_parents(parts: Iterator[Records], tally: Counter[str]) -> Iterator[Records]:
    """Yield the reads, apart from the parents of those that are duplex. Parents that are kept come last."""
    waiting: dict[str, Records] = {}
    replaced: set[str] = set()
    for records in parts:
        headers = records.headers.calls.tobytes()
        if _DUPLEX.encode() not in headers and _PARENT.encode() not in headers:
            yield records
            continue
        kept = []
        for read in range(len(records)):
            words, name, one = records.header(read).split(), records.name(read), records.part(read, read + 1)
            if _PARENT in words and name not in waiting:
                waiting[name] = Records.join([one, Records.join([])])  # a copy frees the file's block
            else:
                kept.append(one)
                replaced.update(name.split(";") if _DUPLEX in words else ())
        for name in replaced & waiting.keys():
            tally[PARENTS] += 1
            replaced.remove(name)
            del waiting[name]
        if kept:
            yield Records.join(kept)
        if sum(len(one.letters.calls) for one in waiting.values()) > MAX_WAITING_BASES:
            yield from _release(waiting)
    yield from _release(waiting)


def _release(waiting: dict[str, Records]) -> Iterator[Records]:
    if waiting:
        records = Records.join(list(waiting.values()))
        waiting.clear()
        yield records
