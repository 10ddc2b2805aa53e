"""The page of a batch: each sample's verdict, with a link to its report."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from assembler.model.check import Verdict
from assembler.runtime.text import printable
from assembler.runtime.version import __version__

HERE = Path(__file__).parent
FAILED, UNCHECKED = "failed", "unchecked"  # in place of a verdict
COLUMNS = 12  # of a 96-well plate
_WELL = re.compile(r"(?i)(?:.*[^a-z0-9])?([A-H])(0?[1-9]|1[0-2])")


@dataclass(frozen=True)
class PlateRow:
    sample: str
    outcome: str  # a verdict, FAILED or UNCHECKED
    reason: str
    map: str | None
    report: str | None  # its path from the page
    contigs: int | None
    total_length: int | None
    reads: int | None

    @property
    def tone(self) -> str:
        return self.outcome.replace(" ", "_")

    @property
    def link(self) -> str:
        return quote(self.report or "")


def _wells(rows: Sequence[PlateRow]) -> list[PlateRow | None]:
    """The samples as they lie on the plate, if each name ends in a well of its own, or else in their order."""
    found = filter(None, (_WELL.fullmatch(row.sample) for row in rows))
    places = ["ABCDEFGH".index(well[1].upper()) * COLUMNS + int(well[2]) - 1 for well in found]
    if len(set(places)) < len(rows):
        return list(rows)
    at = dict(zip(places, rows, strict=True))
    return [at.get(place) for place in range((max(places) // COLUMNS + 1) * COLUMNS)]


def plate_html(title: str, rows: Sequence[PlateRow]) -> str:
    from jinja2 import Environment, StrictUndefined  # slow to import

    counts = Counter(row.outcome for row in rows)
    tally = " · ".join(f"{outcome} {counts[outcome]:,}" for outcome in (*Verdict, UNCHECKED, FAILED) if counts[outcome])
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string((HERE / "plate.html").read_text("utf-8")).render(
        title=printable(title),
        version=__version__,
        headline=f"{len(rows):,} sample{'s' * (len(rows) != 1)}: {tally}",
        rows=rows,
        wells=_wells(rows),
        style="".join((HERE / name).read_text("utf-8") for name in ("style.css", "clone.css")),
    )
    return page.encode(errors="backslashreplace").decode()  # a message may quote a file name that is not UTF-8
