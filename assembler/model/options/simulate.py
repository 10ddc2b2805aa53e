"""The options of `asm simulate`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from assembler.errors import AsmError
from assembler.model.platforms import Platform

KINDS = ("tandem", "dispersed", "inverted")
MAX_ERROR_RATE = 0.3  # beyond this, qualities cannot tell good calls from poor ones
MAX_SIZE = 200_000_000  # bases of target; sampling weights take 8 bytes a base, several times over
MAX_BASES = 100_000_000_000  # of reads: a slip in --depth should not fill the disk
MAX_CHIMERAS = 0.5  # as many reads again are fold-backs
BY_PLATFORM: Any = None  # an option left so takes its value from DEFAULTS


class Defaults(NamedTuple):
    """What a platform's reads are like, unless options say otherwise."""

    length: int
    spread: float  # the standard deviation of the lengths, over their mean
    substitutions: float
    indels: float
    chimeras: float


DEFAULTS = {
    None: Defaults(150, 0.0, 0.002, 0.0, 0.0),
    Platform.NANOPORE: Defaults(8_000, 0.8, 0.006, 0.009, 0.01),  # Q18, as from R10.4.1
    Platform.HIFI: Defaults(15_000, 0.25, 0.0002, 0.0012, 0.002),  # Q29
}


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise AsmError(message)


@dataclass(frozen=True)
class Plant:
    """A repeat to put in the target."""

    kind: str
    unit: int
    copies: float  # a tandem array may end in a part copy
    divergence: float = 0.0  # the share of bases at which each copy differs from the unit

    def __post_init__(self) -> None:
        _require(self.kind in KINDS, f"a repeat's kind is one of {', '.join(KINDS)}, not {self.kind!r}")
        _require(self.unit >= 1 and 1 < self.copies < math.inf, "a repeat needs a unit and more than one copy")
        _require(self.kind == "tandem" or self.copies % 1 == 0, "only a tandem array may have a part copy")
        _require(0 <= self.divergence <= 1, "a repeat's divergence is a share from 0 to 1")
        _require(self.unit * self.copies <= MAX_SIZE, f"a repeat may hold at most {MAX_SIZE:,} bases")

    @staticmethod
    def parse(text: str) -> Plant:
        """Parses KIND:UNIT:COPIES[:DIVERGENCE]."""
        try:
            kind, unit, *numbers = text.split(":")
            return Plant(kind, int(unit), *map(float, numbers))
        except (ValueError, TypeError):
            raise AsmError(f"--repeat takes KIND:UNIT:COPIES[:DIVERGENCE], as in tandem:1500:4, not {text!r}") from None


@dataclass(frozen=True)
class SimulateOptions:
    target: Path | None = None  # a sequence file, a replicon to a record; None: random bases
    size: int = 50_000  # of a random target
    circular: bool = False
    repeats: tuple[Plant, ...] = ()  # planted in the longest replicon
    depths: tuple[float, ...] = (30.0,)  # one for all replicons, or one for each
    layered: bool = False
    bias: float = 0.0  # 0: even odds everywhere; 1: like a PCR-amplified library
    length: int = BY_PLATFORM  # the mean
    length_sd: float = BY_PLATFORM
    insert_size: int | None = None  # None: single reads
    insert_sd: float | None = None  # None: a tenth of the insert size
    substitutions: float = BY_PLATFORM
    indels: float = BY_PLATFORM
    qualities: bool = True  # FASTQ, not FASTA
    gzip: bool = False
    seed: int = 1
    platform: Platform | None = None  # nanopore or hifi; None: short or Sanger reads
    chimeras: float = BY_PLATFORM  # the share of long reads that are chimeras, and the share that fold back

    def __post_init__(self) -> None:
        self._fill_defaults()
        for flag, value in (("--size", self.size), ("--length", self.length), ("--insert-size", self.insert_size)):
            _require(value is None or 1 <= value <= MAX_SIZE, f"{flag} must be from 1 to {MAX_SIZE:,}")
        for flag, spread in (("--length-sd", self.length_sd), ("--insert-sd", self.insert_sd)):
            _require(spread is None or 0 <= spread <= MAX_SIZE, f"{flag} must be from 0 to {MAX_SIZE:,}")
        _require(all(0 < depth < math.inf for depth in self.depths), "--depth must be above 0")
        _require(0 <= self.bias <= 10, "--bias must be from 0 to 10")
        _require(self.seed >= 0, "--seed must not be negative")
        _require(
            self.substitutions >= 0 and self.indels >= 0 and self.substitutions + self.indels <= MAX_ERROR_RATE,
            f"--substitutions and --indels are shares of bases that add up to at most {MAX_ERROR_RATE}",
        )
        _require(not (self.layered and self.bias), "--layered gives even depth, so it does not go with --bias")
        _require(self.insert_size is not None or self.insert_sd is None, "--insert-sd needs --insert-size")
        _require(0 <= self.chimeras <= MAX_CHIMERAS, f"--chimeras is a share of reads from 0 to {MAX_CHIMERAS}")
        if self.platform:
            _require(self.insert_size is None, "long reads have no mates, so --insert-size does not go with --platform")
            _require(not self.layered, "--layered does not go with --platform")
        else:
            _require(not self.chimeras, "--chimeras needs --platform")

    def _fill_defaults(self) -> None:
        _require(
            self.platform in DEFAULTS,
            f"--platform takes nanopore or hifi, not {str(self.platform)!r}; without it, reads are short or Sanger's",
        )
        usual = DEFAULTS[self.platform]
        for name in "length", "substitutions", "indels", "chimeras":
            if getattr(self, name) is BY_PLATFORM:
                object.__setattr__(self, name, getattr(usual, name))
        if self.length_sd is BY_PLATFORM:
            object.__setattr__(self, "length_sd", usual.spread * min(self.length, MAX_SIZE))
