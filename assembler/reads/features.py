"""Reads the feature table of a GenBank or EMBL record, as the INSDC Feature Table Definition describes it.

Lines are told apart by what they hold and not by their columns, since editors space them in many ways.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from assembler.errors import AsmError
from assembler.model.maps import Feature, Span
from assembler.runtime.progress import log
from assembler.runtime.text import printable

KEY_INDENT = 10  # a key stands at column 6 and a qualifier at column 22, so a line indented less than this is a key's
MAX_NESTING = 8  # of a location's brackets; the definition needs two

_GENBANK_TABLE = re.compile(r"(?ms)^[ \t]*FEATURES\b(?:[ \t]+Location/Qualifiers)?[ \t]*\n(.*)")
_AFTER_TABLE = re.compile(r"(?m)^(?:BASE COUNT|CONTIG)\b")
_KEY_LINE = re.compile(r"([^\s/\"][^\"]*?)\s+((?:(?:complement|join|order)\s*\(|[<>]?\d|[\w.]+:[<>]?\d).*)")
_QUALIFIER = re.compile(r"/([^\s=\"/]+)\s*(?:=\s*(.*))?")
_RANGE = re.compile(r"([<>]?)(\d{1,18})(?:(\.\.|\.|\^)([<>]?)(\d{1,18}))?")
_OPERATOR = re.compile(r"(complement|join|order)\((.*)\)")


def genbank_table(head: str) -> list[str]:
    """The lines of the feature table, from the part of a GenBank record above its bases."""
    table = _GENBANK_TABLE.search(head)
    return _AFTER_TABLE.split(table[1])[0].split("\n") if table else []


def embl_table(head: str) -> list[str]:
    """The same from an EMBL record, with spaces in place of each line's FT."""
    return ["  " + line for line in re.findall(r"(?m)^[ \t]*FT([ \t].*)", head)]


def read_features(lines: list[str], length: int, may_wrap: bool, place: str) -> tuple[Feature, ...]:
    """The features of a sequence of this length. With `may_wrap`, a range such as 900..10 runs over the origin."""
    features = []
    for kind, location, qualifiers in _entries(lines, place):
        named = f"{place}: the {printable(kind)} at {printable(location[:60])}"
        if ":" in location:
            log.warning("%s lies partly in another record, and is left out", named)
            continue
        try:
            spans = _spans(location, length, may_wrap)
        except ValueError as error:
            raise AsmError(f"{named} {error}") from None
        values = tuple((name, _value(name, parts)) for name, parts in qualifiers)
        features.append(Feature(kind, tuple(spans), values, "order(" not in location))
    return tuple(features)


def translation_fault(feature: Feature) -> str | None:
    """Why a CDS cannot be translated, if its qualifiers are at fault."""
    if feature.kind != "CDS":
        return None
    if (start := feature.value("codon_start")) not in (None, "1", "2", "3"):
        return f"has /codon_start={printable(start or '')}, which must be 1, 2 or 3"
    if (table := feature.value("transl_table")) is None:
        return None
    from Bio.Data.CodonTable import unambiguous_dna_by_id  # Biopython is slow to import

    known = table in map(str, unambiguous_dna_by_id)
    return None if known else f"has /transl_table={printable(table)}, which is no genetic code of NCBI's"


def _entries(lines: list[str], place: str) -> Iterator[tuple[str, str, list[tuple[str, list[str]]]]]:
    """Yield each feature's key, its location, and its qualifiers with the lines of their values."""
    kind, location, quoted = "", "", False
    qualifiers: list[tuple[str, list[str]]] = []
    for line in filter(str.strip, lines):
        text, indent = line.strip(), len(line) - len(line.lstrip())
        may_be_key = indent < KEY_INDENT and not location.endswith((",", "("))
        key, qualifier = _KEY_LINE.fullmatch(text), _QUALIFIER.fullmatch(text)
        # A quote that is never closed must not swallow the features below it.
        if key and may_be_key and (not quoted or ".." in key[2]):
            if kind:
                yield kind, location, qualifiers
            kind, location, qualifiers, quoted = "_".join(key[1].split()), "".join(key[2].split()), [], False
        elif kind and qualifier and (not quoted or (qualifier[2] or "").startswith('"')):
            qualifiers.append((qualifier[1], [] if qualifier[2] is None else [qualifier[2]]))
            quoted = (qualifier[2] or "").startswith('"') and text.count('"') % 2 == 1
        elif not kind or (may_be_key and not quoted and line.startswith("   ")):
            raise AsmError(f"{place}: {text[:60]!r} in the feature table is not a key with a location")
        elif qualifiers:
            qualifiers[-1][1].append(text)
            quoted ^= text.count('"') % 2 == 1
        else:
            location += "".join(text.split())
    if kind:
        yield kind, location, qualifiers


def _value(name: str, lines: list[str]) -> str | None:
    if not lines:
        return None
    text = ("" if name == "translation" else " ").join(lines)
    return text[1:].removesuffix('"').replace('""', '"') if text.startswith('"') else text


def _spans(location: str, length: int, may_wrap: bool, depth: int = 0) -> list[Span]:
    """The parts of a location, from 5' to 3'. A ValueError says what is wrong with it."""
    if (operator := _OPERATOR.fullmatch(location)) and depth < MAX_NESTING:
        spans = [span for part in _arguments(operator[2]) for span in _spans(part, length, may_wrap, depth + 1)]
        return [s._replace(forward=not s.forward) for s in spans[::-1]] if operator[1] == "complement" else spans
    if not (found := _RANGE.fullmatch(location)):
        raise ValueError("has a location that cannot be read")
    first, last = int(found[2]), int(found[5] or found[2])
    if found[3] == "^" and first <= length:
        return [Span(first, first)]
    if min(first, last) < 1 or max(first, last) > length:
        raise ValueError(f"lies outside the {length:,} bases of the sequence")
    open_start, open_stop = found[1] == "<", ">" in (found[1], found[4])
    if first <= last:
        return [Span(first - 1, last, True, open_start, open_stop)]
    if not may_wrap:
        raise ValueError("runs over the origin, but the sequence is linear")
    return [Span(first - 1, length, open_start=open_start), Span(0, last, open_stop=open_stop)]


def _arguments(text: str) -> Iterator[str]:
    """Split at the commas that no bracket encloses."""
    depth = start = 0
    for at, letter in enumerate(text):
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            yield text[start:at]
            start = at + 1
    yield text[start:]
