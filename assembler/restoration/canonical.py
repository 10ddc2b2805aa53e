"""One strand, one origin and one order for contigs, whatever the order of the reads."""

from __future__ import annotations

from assembler.draft import Draft
from assembler.repeats.naming import least_window

ORIGIN_BASES = 64  # a circle starts at its alphabetically first window of this size


def _text(draft: Draft) -> bytes:
    return (draft.calls & 3).tobytes()


def canonical(draft: Draft) -> Draft:
    strands = [draft, draft.turned()]
    if draft.circular:
        strands = [strand.rotated(least_window(strand.calls, ORIGIN_BASES)[0]) for strand in strands]
    return min(strands, key=_text)


def in_order(drafts: list[Draft]) -> list[Draft]:
    return sorted(map(canonical, drafts), key=lambda draft: (-len(draft), _text(draft)))
