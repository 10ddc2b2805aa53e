"""Fills the report's template. Text and tables are rendered here; scripts draw the rest from embedded JSON."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from assembler.model.assembly import Assembly, Repeat
from assembler.model.check import Check
from assembler.model.context import RunContext
from assembler.output.candidates import candidates, command_for
from assembler.output.ends import contig_ends, count, interval
from assembler.output.names import contig_name
from assembler.output.profile import findings
from assembler.output.report import coverage, verdict
from assembler.output.report.clone import clone_data
from assembler.output.report.neighbours import MAX_ENDS, end_graphs
from assembler.output.summary import Summary
from assembler.output.tables import contig_rows
from assembler.output.vcf import FILTERS

HERE = Path(__file__).parent
SCRIPTS = ("common.js", "charts.js", "depth.js", "ends.js", "chromatograms.js", "viewer.js", "clone.js")
STYLES = ("style.css", "clone.css")
MAX_CONTIGS = 300  # with a depth profile and layers, longest first
MAX_REPEATS = 500  # tandem arrays first
MAX_VARIANTS = 500  # those that are believed first
MAX_SIZES = 5_000  # contig lengths in the chart
MAX_JOINS = 4  # listed at one end, the best first


def _repeat(repeat: Repeat, length: int) -> dict[str, Any]:
    """A repeat's fields, with the labels that the template shows."""
    label = f"{count(repeat.copies)} × {repeat.unit_length:,} bases"  # noqa: RUF001
    if repeat.probability is None:
        label = f"{repeat.unit_length:,}-base unit"
    elif repeat.copies_low != repeat.copies_high:
        label += f" ({interval(repeat)})"
    elif repeat.evidence == "depth":
        label += f" ({verdict.chance(repeat.probability)})"
    last = f"-{repeat.stop:,}" if repeat.stop <= length else f" over the origin to {repeat.stop - length:,}"
    place = f"{contig_name(repeat.contig)}:{repeat.start + 1:,}{last}"
    words = {"label": label, "place": place, "interval": interval(repeat), "chance": verdict.chance(repeat.probability)}
    return vars(repeat) | words


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={item}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "yes" if value is True else f"{value:,}" if isinstance(value, int | float) else str(value)


def _script_json(data: Any) -> str:
    """JSON for a script element. `<` is escaped, so that no name can close the element or open a comment."""
    text = json.dumps(data, separators=(",", ":"), default=lambda value: value.item())
    return text.replace("<", "\\u003c")


def report_html(assembly: Assembly, context: RunContext, summary: Summary, check: Check | None = None) -> str:
    from jinja2 import (
        Environment,
        FileSystemLoader,
        StrictUndefined,
    )  # slow to import, and `asm export` does not need it

    layers, lengths = assembly.layers, assembly.sequences.lengths.tolist()
    rows = contig_rows(assembly)[:MAX_CONTIGS]
    ends = contig_ends(assembly.contigs, lengths, assembly.branches, assembly.repeats, assembly.bridges)
    weighed = [end for end in ends if end.refusals or candidates(end, ends)]
    ranked = sorted(assembly.repeats, key=lambda repeat: (repeat.kind != "tandem", repeat.contig, repeat.start))
    repeats = [_repeat(repeat, lengths[repeat.contig]) for repeat in ranked[:MAX_REPEATS]]
    variants = sorted(assembly.variants, key=lambda variant: not variant.passed)[:MAX_VARIANTS]
    clone = clone_data(assembly, check) if check else None
    differences = clone["differences"] if clone else []
    data: dict[str, Any] = {
        "spectrum": np.trim_zeros(context.spectrum[:-1], "b").tolist(),
        "threshold": context.options.get("min_multiplicity") or context.estimates.min_multiplicity,
        "lengths": lengths[:MAX_SIZES],
        "total": summary.total_length,
        "n50": summary.n50,
        "libraries": [
            figures | {"histogram": library.histogram}
            for figures, library in zip(summary.libraries, assembly.libraries, strict=True)
        ],
        "contigs": [
            {
                "name": contig_name(index),
                "length": lengths[index],
                "depth": round(assembly.contigs[index].depth, 1),
                "circular": assembly.contigs[index].circular,
                "layers": int(layers.layer[own].max(initial=-1)) + 1,
                "ends": [end.why for end in ends[2 * index : 2 * index + 2]],
                "bins": coverage.mean_depths(layers.start[own], layers.stop[own], lengths[index]),
            }
            for index, own in enumerate(rows)
        ],
        "repeats": [
            {key: r[key] for key in ("name", "kind", "contig", "start", "stop", "resolved", "label")} for r in repeats
        ],
        "unconfirmed": assembly.unconfirmed[:MAX_REPEATS],
        "ends": end_graphs(assembly.graph, ends),
        "viewer": coverage.viewer_data(assembly, rows, context, check),
        "variants": [{key: getattr(v, key) for key in ("contig", "position", "ref", "passed")} for v in variants],
        "check": clone,
    }
    sample = findings(assembly.profile) if assembly.profile else {}
    if summary.purity and not (assembly.profile and assembly.profile.mixture):
        sample.pop("mixture", None)  # the verdict on purity says more
    environment = Environment(
        loader=FileSystemLoader(HERE), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"number": "{:,}".format, "percent": "{:.2%}".format, "count": count, "setting": _setting}
    return environment.get_template("page.html").render(
        summary=summary,
        check=check,
        differences=differences,
        headline=verdict.headline(summary),
        points=list(verdict.points(assembly, summary)),
        repeats=repeats,
        all_repeats=len(assembly.repeats),
        variants=variants,
        all_variants=len(assembly.variants),
        filters={str(name): text for name, text in FILTERS.items() if any(name in v.filters for v in variants)},
        has_traces=bool(data["viewer"]["traces"]["signals"]),
        shown_contigs=len(rows),
        has_graphs=bool(data["ends"]),
        weighed=weighed[:MAX_ENDS],
        all_weighed=len(weighed),
        max_joins=MAX_JOINS,
        candidates=lambda end: candidates(end, ends),
        command_for=lambda end, join: command_for(end, join, ends),
        claims=assembly.claims,
        findings=sample,
        assumptions={
            name: words for name, words in verdict.ASSUMPTIONS.items() if any(r["assumption"] == name for r in repeats)
        },
        style="".join((HERE / name).read_text("utf-8") for name in STYLES),
        script="\n".join((HERE / name).read_text("utf-8") for name in SCRIPTS),
        data=_script_json(data),
    )
