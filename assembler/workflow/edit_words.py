"""From the words of an edit, as a user writes them, to an operation on a stored run."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from assembler.editing.arrays import SetCopies
from assembler.editing.bench import Bench, Operation
from assembler.editing.cutting import Flip, Remove, Split
from assembler.editing.excluding import Exclude
from assembler.editing.joining import Join, likeliest_ends
from assembler.editing.setting import SetBases
from assembler.errors import AsmError
from assembler.finishing.arrays import MAX_ARRAY
from assembler.model.assembly import Assembly
from assembler.model.options.checks import check_range
from assembler.model.places import NO_BASES, Stretch, contig_name
from assembler.store import views
from assembler.store.edits import read_identity
from assembler.store.runs import RunInfo
from assembler.workflow.inspection.lookup import MAX_SAME_NAME
from assembler.workflow.inspection.regions import Region, find_region, within

if TYPE_CHECKING:
    from assembler.store.connection import Engine

SIDES = {"right": 0, "left": 1}
_ONE_BASE = re.compile(r"([^:]*):(\d[\d,]*)", re.ASCII)
_REPEAT = re.compile(r"r\d+_\w+")
_NUMBER = re.compile(r"[-+]?[\d.]+")


def _bases(text: str, what: str) -> str:
    bases = "".join(text.split()).upper().replace("U", "T")
    if stray := re.search("[^ACGTN]", bases):
        raise AsmError(f"{what}: base {stray.start() + 1:,} is {stray[0]!r}, and only A, C, G, T and N may be given")
    return bases


@dataclass(frozen=True)
class Words:
    """Each method reads the arguments of the command of its name."""

    engine: Engine
    run: RunInfo
    assembly: Assembly
    bench: Bench

    def join(self, first: str, second: str, overlap: int | None, gap: int | None, bases: str | None) -> Operation:
        for flag, size in ("--overlap", overlap), ("--gap", gap):
            check_range(flag, size, 0, MAX_ARRAY, whole=True)
        if [overlap, gap, bases].count(None) < 2:
            raise AsmError("give only one of --overlap, --gap and --bases")
        between = None if bases is None else _bases(bases, "--bases")
        ends = likeliest_ends(self.bench, self._ends(first, "right"), self._ends(second, "left"))
        return Join(*ends, overlap, gap, between)

    def close(self, contig: str, overlap: int | None, gap: int | None, bases: str | None) -> Operation:
        if ":" in contig:
            raise AsmError(f"close takes a whole contig, as in contig_1, not {contig!r}")
        return self.join(contig, contig, overlap, gap, bases)

    def split(self, place: str) -> Operation:
        region = self._region(place)
        if region.stop - region.start != 1:
            raise AsmError(f"split takes the base to cut after, as in contig_1:5000, not {place!r}")
        return Split(region.contig, region.stop)

    def flip(self, place: str) -> Operation:
        return Flip(self._stretch(place))

    def remove(self, places: Sequence[str]) -> Operation:
        if not places:
            raise AsmError("name a contig or a range to remove")
        return Remove(tuple(map(self._stretch, places)))

    def set(self, place: str, value: str | float | None) -> Operation:
        if value is None:
            place, _, value = place.partition("=")
            if not value:
                raise AsmError("set takes a place and its bases, or a repeat and its count")
        if _REPEAT.fullmatch(place) or not isinstance(value, str) or _NUMBER.fullmatch(value):
            return self._copies(place, value)
        if not (region := self._region(place)).ranged:
            raise AsmError(f"set takes the bases to replace, as in contig_1:100 or contig_1:100-102, not {place!r}")
        return SetBases(
            self._stretch(place), "" if value == NO_BASES else _bases(value, f"set {contig_name(region.contig)}")
        )

    def exclude(self, names: Sequence[str]) -> Operation:
        if not names:
            raise AsmError("name a read to exclude")
        earlier, reads = frozenset(self.assembly.excluded), dict[int, tuple[str, int]]()
        for name in names:
            if not (found := reads_named(self.engine, self.run.dataset_id, [name])):
                raise AsmError(f"there is no read named {name!r}: `asm show layers` gives the names at a place")
            reads |= {fragment: read for fragment, read in found.items() if fragment not in earlier}
        if not reads:
            raise AsmError(f"{names[0]!r} is excluded already" + ", and so are the others" * (len(names) > 1))
        return Exclude(tuple(dict.fromkeys(names)), reads)

    def _region(self, place: str) -> Region:
        one = _ONE_BASE.fullmatch(place.strip())
        return find_region(self.engine, self.run, f"{one[1]}:{one[2]}-{one[2]}" if one else place)

    def _stretch(self, place: str) -> Stretch:
        region = self._region(place)
        return Stretch(region.contig, region.start, region.stop)

    def _ends(self, place: str, default: str) -> list[int]:
        """CONTIG:left, CONTIG:right, or a first or last base. A bare contig has both ends, `default` first."""
        contig, colon, side = place.strip().partition(":")
        region = self._region(contig)
        sides = SIDES | {"1": SIDES["left"], str(region.length): SIDES["right"]}
        if (found := sides.get(side.lower().replace(",", "") if colon else default)) is None:
            name = contig_name(region.contig)
            raise AsmError(f"{place!r} is not an end: write {name}:left or {name}:right, or split the contig first")
        return [2 * region.contig + found, 2 * region.contig + 1 - found][: 1 if colon else 2]

    def _copies(self, place: str, value: str | float) -> Operation:
        try:
            copies = float(value)
        except ValueError:
            copies = math.nan
        if not math.isfinite(copies):
            raise AsmError(f"the copies of {place} must be a number, not {value!r}")
        arrays = [repeat for repeat in self.assembly.repeats if repeat.kind == "tandem"]
        if _REPEAT.fullmatch(place):
            arrays = [array for array in arrays if array.name == place]
        else:
            at = self._region(place)
            arrays = [r for r in arrays if within(at, r.contig, r.start, r.stop)]
        if not arrays:
            raise AsmError(f"{place}: there is no such tandem repeat; `asm show repeats` lists them")
        if len(arrays) > 1:
            first = f"{contig_name(arrays[0].contig)}:{arrays[0].start + 1}"
            raise AsmError(f"{place} stands for {len(arrays)} tandem repeats: give a base within one, as in {first}")
        return SetCopies(arrays[0].contig, arrays[0], copies)


def reads_named(engine: Engine, dataset_id: int, names: Iterable[str]) -> dict[int, tuple[str, int]]:
    """The reads that `asm show fragment` finds by these names, as `Exclude.reads`."""
    storable = (name.encode(errors="replace").decode().replace("\0", "?") for name in names if name)
    rows = (row for name in storable for row in views.reads_named(engine, dataset_id, name, MAX_SAME_NAME))
    return {row["fragment_id"]: read_identity(row) for row in rows}
