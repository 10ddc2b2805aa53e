"""The sample's purity in one line and in figures, for the terminal, summary.json and the report."""

from __future__ import annotations

from typing import Any

from assembler.model.assembly import Assembly
from assembler.model.check import Check, Kind
from assembler.model.purity import Purity, Verdict, purity_of
from assembler.model.variant import Filter
from assembler.output.names import contig_name
from assembler.output.tables import rounded

ONE_SHARE = 2.5  # the widest ratio between the sites' shares, less a tenth at each end, that one second strain gives
ONLY_IN_CHECK = (
    "The sample is mixed: no site has a second allele, but the check finds other molecules (differences.tsv)."
)


def purity_figures(assembly: Assembly, check: Check | None = None) -> dict[str, Any] | None:
    """The `purity` of summary.json, or None for a run that did not look for variants."""
    if assembly.detectable_share is None:
        return None
    purity = purity_of(assembly)
    verdict, statement = purity.verdict, _statement(assembly, purity)
    if verdict == Verdict.PURE and check and any(row.kind == Kind.MIXED for row in check.differences):
        verdict, statement = Verdict.MIXED, ONLY_IN_CHECK
    return {
        "verdict": str(verdict),
        "statement": statement,
        "mixed_sites": purity.sites,
        "minor_share": rounded(purity.minor_share, 3),
        "detectable_share": assembly.detectable_share if assembly.detectable_share < 1 else None,
        "variants": sum(variant.passed for variant in assembly.variants),
        "filtered": sum(not variant.passed for variant in assembly.variants),
    }


def _sites(count: int) -> str:
    return "1 site has" if count == 1 else f"{count:,} sites have"


def _statement(assembly: Assembly, purity: Purity) -> str:
    shares, found = purity.minor_shares, f"{_sites(purity.sites)} a second allele"
    if purity.clones:
        total = sum(assembly.contigs[i].depth for i in purity.clones) or 1
        named = ", ".join(f"{contig_name(i)} {assembly.contigs[i].depth / total:.0%}" for i in purity.clones)
        return f"The sample is mixed: it holds circles that share much of their sequence (by depth, {named})."
    if purity.verdict == Verdict.MIXED:
        low, high, minor = shares[len(shares) // 10], shares[-1 - len(shares) // 10], round(purity.minor_share or 0, 2)
        if high > ONE_SHARE * low:
            return f"The sample is mixed: {found}, mostly in shares of {low:.0%} to {high:.0%} (variants.vcf)."
        return f"The sample is mixed, in shares of about {1 - minor:.0%} and {minor:.0%}: {found} (variants.vcf)."
    if purity.verdict == Verdict.UNKNOWN:
        cause = "the reads are too few or too unclear to rule out a second allele"
        if not assembly.contigs:
            cause = "there is no contig"
        elif purity.undecided:
            cause = f"{_sites(purity.undecided)} a common second allele that errors may or may not explain"
        elif assembly.profile and assembly.profile.mixture:
            cause = "the graph looks mixed, but too few sites bear that out"
        return f"Cannot tell whether the sample is pure: {cause}" + f"; {found} (variants.vcf)" * bool(shares) + "."
    if purity.verdict == Verdict.NEARLY_PURE:
        return f"The sample looks nearly pure: only {found}, in a share of up to {shares[-1]:.0%} (variants.vcf)."
    copies = len({(v.contig, v.position) for v in assembly.variants if v.filters == (Filter.REPEAT,)})
    but = f", though {_sites(copies)} one that may belong to another copy of a repeat" * bool(copies)
    return f"The sample looks pure: no second allele shows, down to about {assembly.detectable_share:.0%}{but}."
