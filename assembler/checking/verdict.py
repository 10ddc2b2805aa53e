"""From the rows of a check to its verdict, and the line that gives the reason."""

from __future__ import annotations

from collections.abc import Sequence

from assembler.checking.wording import bases, place_words
from assembler.model.check import Difference, Kind, Verdict
from assembler.model.maps import Map

MAX_NAMED = 2  # features or effects in the line; the table has all

# In order of precedence: what all molecules have outweighs what some have, and both outweigh what is not known.
_NOUNS = {Verdict.DIFFERS: "difference", Verdict.MIXED: "mixed place", Verdict.CANNOT_TELL: "unsettled place"}


def verdict_of(row: Difference) -> Verdict:
    """The verdict that one row alone would give."""
    return {Kind.MIXED: Verdict.MIXED, Kind.NOT_COVERED: Verdict.CANNOT_TELL}.get(row.kind, Verdict.DIFFERS)


def weight(row: Difference) -> tuple[int, bool, int]:
    """A key that puts the rows that matter most first."""
    return list(_NOUNS).index(verdict_of(row)), row.record is None, -row.length


def _told(row: Difference, map: Map) -> str:
    if row.record is None:
        return row.description
    place = f"{map.records[row.record].name} " * (len(map.records) > 1) + place_words(row, map)
    named = row.effects if 0 < len(row.effects) <= MAX_NAMED else row.features
    more = f" and {len(named) - MAX_NAMED:,} more" * (len(named) > MAX_NAMED)
    return f"at {place}, {row.description}" + f" [{', '.join(named[:MAX_NAMED])}{more}]" * bool(named)


def judge(rows: Sequence[Difference], map: Map, outside: int, rough: int) -> tuple[Verdict, str]:
    """The verdict and its reason.

    `outside` counts the contigs' bases beyond the ends of linear records, and `rough` the runs counted roughly.
    """
    if not rows:
        beyond = f"; {bases(outside)} beyond its ends were not checked" * (outside > 0)
        beyond += f"; the reads count {rough:,} long run{'s' * (rough > 1)} of one base only roughly" * (rough > 0)
        return Verdict.MATCHES, f"all {bases(sum(len(record) for record in map.records))} of {map.name}{beyond}"
    first, *others = sorted(rows, key=weight)
    counts = {verdict: sum(verdict_of(row) == verdict for row in others) for verdict in _NOUNS}
    rest = [
        f"{count:,} {'more ' * (verdict == verdict_of(first))}{_NOUNS[verdict]}{'s' * (count > 1)}"
        for verdict, count in counts.items()
        if count
    ]
    return verdict_of(first), _told(first, map) + f"; also {' and '.join(rest)}" * bool(rest)
