"""The contigs as GenBank, with their repeats and, after a check, the map's features and the differences."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from assembler.checking.carrying import Turn, carry_features
from assembler.checking.wording import place_words
from assembler.model.assembly import Assembly, Repeat
from assembler.model.check import Check, Difference, Kind
from assembler.model.edit import Claim
from assembler.model.maps import Feature, Span
from assembler.model.sequences import spell
from assembler.output.ends import count
from assembler.output.names import contig_name
from assembler.runtime.text import printable

WIDTH = 79  # of a line
HEADER_INDENT, FEATURE_INDENT = 12, 21
DATE = "01-JAN-1980"  # the format needs one, and the files must not depend on when they were made
UNQUOTED = ("codon_start", "transl_table", "number", "direction", "rpt_type", "estimated_length", "citation")
KEYS = {Kind.MIXED: "variation", Kind.NOT_COVERED: "unsure"}  # any other difference is a misc_difference
_KEY = re.compile(r"[\w'*-]{1,15}", re.ASCII)
# Readers take a line that ends in a quote for a value's last, and one that starts with a slash for a new qualifier.
_BREAK = re.compile(r'(?<=[^" ]) (?=[^/ ])')


def contigs_genbank(assembly: Assembly, check: Check | None) -> Iterator[str]:
    blocks, marks = defaultdict(list), defaultdict(list)
    for block in check.blocks if check else ():
        blocks[block.contig].append(block)
    for repeat in assembly.repeats:
        marks[repeat.contig].append((repeat.start, repeat.stop, _repeat(repeat)))
    for claim in assembly.claims:
        length = len(assembly.sequences[claim.contig])
        start = min(claim.start, length - 1)  # a feature has at least one base
        marks[claim.contig].append((start, max(claim.stop, start + 1), _claim(claim)))
    for row in check.differences if check else ():
        if check and row.contig is not None and row.record is not None:
            marks[row.contig].append((row.contig_start or 0, row.contig_stop or 0, _difference(row, check)))
    for index, contig in enumerate(assembly.contigs):
        calls, own = assembly.sequences[index], blocks[index]
        turn = Turn.of(len(calls), contig.circular, own)
        features = [Feature(f.kind, turn.spans(start, stop), f.qualifiers) for start, stop, f in marks[index]]
        title, comment = f"{contig_name(index)}, at a depth of {contig.depth:.1f}", []
        if check and own:
            record = check.map.records[own[0].record]
            features = [*carry_features(record, own, turn, calls), *features]
            title += f", checked against {record.name}"
            strand = "same" if turn.forward else "other"
            comment = [
                f"Verdict: {check.line}.",
                f"Base 1 is base {turn.first + 1} in contigs.fasta, on the {strand} strand.",
            ]
        yield from _record(contig_name(index), title, comment, contig.circular, features, spell(turn.calls(calls)))


def _repeat(repeat: Repeat) -> Feature:
    note = f"{count(repeat.copies)} copies of {repeat.unit_length} bases" + ", left open" * (not repeat.resolved)
    return Feature("repeat_region", (), (("label", repeat.name), ("rpt_type", repeat.kind), ("note", note)))


def _claim(claim: Claim) -> Feature:
    note = f"rests on the user's word: edit {claim.edit_id}" + ", against the reads" * claim.forced
    return Feature("misc_feature", (), (("label", f"user {claim.kind}"), ("note", note)))


def _difference(row: Difference, check: Check) -> Feature:
    notes = f"{row.description}; map position {place_words(row, check.map)}", *row.effects
    return Feature(KEYS.get(row.kind, "misc_difference"), (), (("label", str(row.kind)), *(("note", n) for n in notes)))


def _record(
    name: str, title: str, comment: list[str], circular: bool, features: list[Feature], bases: str
) -> Iterator[str]:
    yield f"LOCUS       {name:16} {len(bases):11} bp    DNA     {'circular' if circular else 'linear':8} UNK {DATE}\n"
    header = {
        "DEFINITION": f"{title}.",
        "ACCESSION": name,
        "VERSION": name,
        "KEYWORDS": ".",
        "SOURCE": ".",
        "  ORGANISM": ".",
    }
    for keyword, text in (header | ({"COMMENT": " ".join(comment)} if comment else {})).items():
        yield _lines(keyword, _wrapped(printable(text), WIDTH - HEADER_INDENT), HEADER_INDENT)
    yield f"{'FEATURES':{FEATURE_INDENT}}Location/Qualifiers\n"
    for feature in sorted(features, key=lambda feature: min(span.start for span in feature.spans)):
        yield _feature(feature, len(bases), circular)
    yield "ORIGIN\n"
    bases = bases.lower()
    for at in range(0, len(bases), 60):
        yield f"{at + 1:9} {' '.join(bases[i : i + 10] for i in range(at, min(at + 60, len(bases)), 10))}\n"
    yield "//\n"


def _feature(feature: Feature, length: int, circular: bool) -> str:
    key, qualifiers, room = feature.kind, feature.qualifiers, WIDTH - FEATURE_INDENT
    if not _KEY.fullmatch(key):
        key, qualifiers = "misc_feature", (*qualifiers, ("note", key))
    lines = [line.replace(" ", "") for line in _wrapped(_location(feature, length, circular).replace(",", ", "), room)]
    for name, value in qualifiers:
        text = "/" + (re.sub(r"[^\w'*-]", "_", name, flags=re.ASCII) or "note")
        if value is not None:
            plain = name in UNQUOTED and re.fullmatch(r"[\w\[\]]+", value)
            text += f"={value}" if plain else '="{}"'.format(printable(value).replace('"', '""'))
        lines += re.findall(f".{{1,{room}}}", text) if name == "translation" else _wrapped(text, room)
    return _lines(f"     {key}", lines, FEATURE_INDENT)


def _location(feature: Feature, length: int, circular: bool) -> str:
    reverse = not any(span.forward for span in feature.spans)
    parts = [
        _span(span, length, circular) if span.forward or reverse else f"complement({_span(span, length, circular)})"
        for span in feature.spans[:: -1 if reverse else 1]
    ]
    text = parts[0] if len(parts) == 1 else f"{'join' if feature.joined else 'order'}({','.join(parts)})"
    return f"complement({text})" if reverse else text


def _span(span: Span, length: int, circular: bool) -> str:
    start, stop = span.start, span.stop
    if start == stop:
        if 0 < start < length:
            return f"{start}^{start + 1}"
        return f"{length}^1" if circular else str(max(start, 1))  # a line has no site beyond its end
    if stop - start == 1 and not (span.open_start or span.open_stop):
        return str(stop)
    return f"{'<' * span.open_start}{start + 1}..{'>' * span.open_stop}{stop}"


def _wrapped(text: str, room: int) -> list[str]:
    """Lines broken only at spaces, since readers put a space at each break. A longer word stays whole."""
    lines: list[str] = []
    for word in _BREAK.split(text):
        if lines and len(lines[-1]) + 1 + len(word) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _lines(keyword: str, lines: list[str], indent: int) -> str:
    return "".join(f"{'' if number else keyword:{indent}}{line}\n" for number, line in enumerate(lines))
