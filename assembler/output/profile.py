"""The sample's profile (errors, depth, mixture) in words and figures, for the terminal, summary.json and the report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from assembler.model.profile import GroupErrors, SampleProfile
from assembler.output.tables import rounded

MAX_NAMED_GROUPS = 2  # in a sentence, which should fit a line or two of a terminal; the figures have all
MAX_NAMED_PARTS = 3
NEARLY_EVEN = 0.4  # share of the rarer base from which chance often makes it the commoner one at a site


@dataclass(frozen=True)
class Finding:
    """A statement about the sample, for the user."""

    text: str
    warning: bool = False  # whether it limits what the contigs can be trusted for


def findings(profile: SampleProfile) -> dict[str, Finding]:
    """A sentence or two for each topic."""
    return {
        "errors": _errors(profile),
        "depth": _depth(profile),
        "evenness": _evenness(profile),
        "mixture": _mixture(profile),
    }


def profile_figures(profile: SampleProfile) -> dict[str, Any]:
    """The `profile` of summary.json."""
    return {
        "error_rate": rounded(profile.error_rate, 5),
        "read_groups": [
            {
                "name": group.name,
                "reads_aligned": int(group.reads),
                "error_rate": rounded(group.rate, 5),
                "substitutions": rounded(group.substitutions, 5),
                "insertions": rounded(group.insertions, 5),
                "deletions": rounded(group.deletions, 5),
                "by_position": [rounded(rate, 5) for rate in group.by_position],
                "junk": int(group.junk),
                "chimeras": rounded(group.chimeras, 4),
            }
            for group in profile.groups
        ],
        "coverage": rounded(profile.coverage, 2),
        "parts": [{"length": int(part.length), "depth": rounded(part.depth, 1)} for part in profile.parts],
        "depth_range": rounded(profile.depth_range, 1),
        "spread": rounded(profile.spread, 3),
        "mixed_sites": rounded(profile.mixed_sites, 2),
        "minor_share": rounded(profile.minor_share, 2),
        "noisy": bool(profile.noisy),
        "even": bool(profile.even),
        "mixture": bool(profile.mixture),
        "findings": {topic: finding.text for topic, finding in findings(profile).items()},
    }


def _figure(value: float) -> str:
    """A number as text, with one decimal below 10 and none above."""
    return f"{value:,.0f}" if value >= 10 else f"{round(value, 1):g}"


def _group_errors(group: GroupErrors) -> str:
    kinds = f"{group.substitutions:.2%} substituted, {group.insertions:.2%} inserted, {group.deletions:.2%} deleted"
    return f"{group.rate:.2%} of bases in {group.name} ({kinds})"


def _errors(profile: SampleProfile) -> Finding:
    worst = sorted(profile.groups, key=lambda group: -group.rate)
    clauses = list(map(_group_errors, worst[:MAX_NAMED_GROUPS]))
    if rest := len(worst) - len(clauses):
        clauses.append(f"no more in the other {rest:,}" if rest > 1 else "no more in the other read group")
    text = "; ".join(clauses) or f"Too little assembled to measure errors, so {profile.error_rate:.2%} is assumed"
    advice = " Most reads have several errors, so check bases that few reads cover." * bool(profile.noisy)
    return Finding(f"{text}.{advice}", profile.noisy)


def _depth(profile: SampleProfile) -> Finding:
    parts = [f"{_figure(part.depth)}x over {part.length:,} bases" for part in profile.parts[:MAX_NAMED_PARTS]]
    if len(parts) > 1:
        text = f"{', '.join(parts)}, in the {len(parts)} longest connected parts."
    else:
        text = f"{parts[0]}." if parts else "Too little assembled to measure depth."
    if profile.coverage_given:
        text += f" One copy is taken to be {_figure(profile.coverage)}x, from --coverage or --genome-size."
    elif not parts:
        text += f" The tuples suggest {_figure(profile.coverage)}x."
    return Finding(text)


def _evenness(profile: SampleProfile) -> Finding:
    if profile.depth_range is None:
        cause = "Too little assembled to measure"
        if profile.parts:  # long reads
            cause = "The contigs are too short, for reads this long, to show"
        return Finding(f"{cause} how depth varies, so a usual library is assumed.")
    fold = _figure(profile.depth_range)
    varies = "Depth hardly varies" if fold == "1" else f"Depth varies {fold}-fold"
    if profile.even:
        return Finding(f"{varies}, which is even enough to count copies from it.")
    outcome = "counts from the depth that you gave are rough" if profile.coverage_given else None
    return Finding(f"{varies}, so {outcome or 'copies are not counted from it'}. --copies sets a known count.", True)


def _mixture(profile: SampleProfile) -> Finding:
    if profile.mixed_sites is None:
        if profile.parts:  # long reads
            return Finding("The graph does not tell whether the sample is a mixture; its variants do.")
        return Finding("Too little assembled to tell whether the sample is a mixture.")
    if not profile.mixture:
        return Finding("The reads show no mixture of strains.")
    text = f"The sample is a mixture: {_figure(profile.mixed_sites)} sites in 1,000 have a second base"
    if profile.minor_share is not None:
        text += f", typically in {profile.minor_share:.0%} of the reads"
    text += ". The contigs give its commoner sequence"
    if (profile.minor_share or 0) >= NEARLY_EVEN:
        text += ", but with shares so even they may switch between strains"
    return Finding(f"{text}.", True)
