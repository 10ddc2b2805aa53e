"""What to load, what to call it, and how a later load of the same reads is recognised."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from assembler.errors import AsmError
from assembler.model.options.load import ReadOptions, TupleOptions
from assembler.runtime.version import __version__

MAX_NAME = 200  # bytes; a batch makes a folder of the name, and file systems take 255
_EXTENSIONS = re.compile(
    r"(\.(f(ast)?[aq]|f[ans]a|fas|seq|txt|abi|ab1|scf|[bs]am|zip|tar|tgz))?(\.(b?gz|bz2|xz|zstd?))?$", re.IGNORECASE
)
_FIRST_MATE = re.compile(r"[._-]R?1(_001)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Name:
    """A dataset's name. If it is taken, a `demanded` name fails the load, and any other gets a numeric suffix."""

    text: str
    demanded: bool

    @staticmethod
    def of(given: str | None, reads: ReadOptions) -> Name:
        """The name that the user gave, or else one made from the first file's name."""
        if given is not None:
            check_name(given)
            return Name(given, demanded=True)
        first = next(chain(reads.mates1, reads.files), Path("-"))
        text = "reads" if str(first) == "-" or first.parts[:2] == ("/", "dev") else first.absolute().name
        text = _EXTENSIONS.sub("", text, count=1)
        text = _FIRST_MATE.sub("", text) if reads.mates1 else text
        return Name.made_of(text)

    @staticmethod
    def made_of(text: str) -> Name:
        """A name that is as close to the text as a name may be."""
        text = "".join(letter if letter.isprintable() else "_" for letter in text)
        return Name(text.encode()[:MAX_NAME].decode(errors="ignore").strip() or "reads", demanded=False)

    def allows(self, name: str) -> bool:
        """Whether a load that asked for this name could have been stored as `name`."""
        return re.fullmatch(re.escape(self.text) + ("" if self.demanded else r"(-\d+)?"), name) is not None


def check_name(name: str) -> None:
    if not name or name != name.strip() or not name.isprintable() or len(name.encode()) > MAX_NAME:
        raise AsmError(f"a name is 1 to {MAX_NAME} bytes of printable text with no outer spaces, not {name[:60]!r}")


@dataclass(frozen=True)
class LoadRequest:
    """The checked input files and options of a load."""

    reads: ReadOptions
    tuples: TupleOptions
    name: Name
    add_to: str | None = None  # the name or id of a dataset whose reads come first
    parent: tuple[int, str | None] | None = None  # that dataset's id and fingerprint, once it has been found

    def options(self) -> dict[str, Any]:
        """The options as the column `dataset.options` records them, with each list of files reduced to its length."""
        reads = {name: len(value) if isinstance(value, tuple) else value for name, value in asdict(self.reads).items()}
        if self.reads.platform is None:  # so that loads without it are recorded as they always were
            del reads["platform"]
        return reads | asdict(self.tuples)

    def fingerprint(self, checksums: list[str]) -> str:
        """A hash that two loads share only if they store the same rows.

        It includes the file names, since those can name and pair reads.
        """
        paths = chain(self.reads.mates1, self.reads.mates2, self.reads.files)
        names = [sorted(entry.name for entry in path.iterdir()) if path.is_dir() else path.name for path in paths]
        facts = [__version__, _loader_source_hash(), checksums, names, self.options(), *(self.parent or ())]
        return hashlib.sha256(json.dumps(facts, sort_keys=True, default=int).encode()).hexdigest()


@cache
def _loader_source_hash() -> str:
    """A hash of the source that reads and counts, since installs from git can differ within one version."""
    files = (
        file for package in ("reads", "tuples") for file in sorted(Path(__file__).parents[1].glob(f"{package}/*.py"))
    )
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
