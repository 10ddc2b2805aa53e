import dataclasses

import pytest
from piles import pile
from stored import sample_profile

from assembler.model.variant import Variant
from assembler.output.iupac import contigs_iupac
from assembler.output.purity import purity_figures


def site(position, share, ref="A", alt="G", filters=()):
    held = round(50 * share)
    return Variant(0, position, ref, alt, share, 100, 50 - held, 50 - held, held, held, 99.0, filters)


def assembly_with(variants, size=5_000, **fields):
    return dataclasses.replace(
        pile(["A" * size], [])[0], variants=tuple(variants), **{"detectable_share": 0.05} | fields
    )


@pytest.mark.parametrize(
    ("variants", "fields", "verdict", "words"),
    [
        ([], {}, "pure", "down to about 5%."),
        ([site(9, 0.4, filters=("strand",)), site(20, 1.0)], {}, "pure", "down to about 5%."),
        ([site(9, 0.4, filters=("repeat",))], {}, "pure", "though 1 site has one that may belong to another copy"),
        ([site(9, 0.04)], {}, "nearly_pure", "only 1 site has a second allele, in a share of up to 4%"),
        ([site(9, 0.4)], {"size": 300_000}, "nearly_pure", "up to 40%"),
        ([site(9, 0.7)], {}, "mixed", "about 70% and 30%"),
        ([site(at, 0.04) for at in range(3)], {}, "mixed", "about 96% and 4%: 3 sites have"),
        ([site(9, 0.06), site(20, 0.4)], {}, "mixed", "shares of 6% to 40%"),
        ([], {"detectable_share": 1.0}, "unknown", "too few or too unclear"),
        ([], {"profile": sample_profile(mixed_sites=3.0)}, "unknown", "the graph looks mixed"),
    ],
)
def test_the_verdict_and_its_line(variants, fields, verdict, words):
    figures = purity_figures(assembly_with(variants, **fields))
    assert figures["verdict"] == verdict and words in figures["statement"]


def test_iupac_codes_hold_every_believed_base_and_no_indel():
    variants = [site(0, 0.2), site(1, 0.2), site(1, 0.2, alt="T"), site(2, 0.2, "AA", "A"), site(4, 0.2, "AAA", "CAT")]
    (record,) = contigs_iupac(assembly_with([*variants, site(7, 0.2, filters=("strand",))], size=8))
    assert record.splitlines()[1] == "RDAAMAWA"
