"""The names that files give to contigs, scaffolds and reads."""

import re

from assembler.model.places import contig_name as contig_name

MAX_NAME = 240  # SAM allows 254 letters, which leaves room for a suffix
_FORBIDDEN = re.compile("[^!-?A-~]")  # in SAM


def scaffold_name(index: int) -> str:
    return f"scaffold_{index + 1}"


class ReadNames:
    """Gives each read a unique one-word name, as SAM and ACE require."""

    def __init__(self) -> None:
        self._taken = {"", "*"}

    def claim(self, name: str, read: int, *, paired: bool = False) -> str:
        """The first word of `name`, made legal and unique. With `paired`, it loses its /1 or /2."""
        word = (name.split(None, 1) or [""])[0]
        if paired and word.endswith(("/1", "/2")):
            word = word[:-2]
        word = _FORBIDDEN.sub("_", word[:MAX_NAME])
        while word in self._taken:
            word += f"#{2 * read}"
        self._taken.add(word)
        return word
