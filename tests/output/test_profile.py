"""What the user is told of the sample."""

import json

import pytest
from stored import group_errors, sample_profile

from assembler.cli.results import print_run
from assembler.model.profile import Part, SampleProfile
from assembler.output.profile import findings
from assembler.output.summary import Summary
from assembler.workflow.pipeline import RunResult

pytest_plugins = ["made_run"]


def test_a_clean_library_gets_its_figures_and_no_warning():
    found = findings(sample_profile())
    assert {topic: finding.text for topic, finding in found.items()} == {
        "errors": "0.55% of bases in a.fq (0.40% substituted, 0.10% inserted, 0.05% deleted).",
        "depth": "30x over 48,000 bases.",
        "evenness": "Depth varies 1.4-fold, which is even enough to count copies from it.",
        "mixture": "The reads show no mixture of strains.",
    }
    assert not any(finding.warning for finding in found.values())


def test_what_was_not_measured_is_not_claimed():
    for finding in findings(SampleProfile(21, 2, 100, 0.01, 3.0)).values():
        assert finding.text.startswith("Too little assembled to")


def test_a_whole_plasmid_from_long_reads_is_not_said_to_have_failed_to_assemble():
    found = findings(SampleProfile(21, 2, 5000, 0.01, 100.0, parts=(Part(6000, 100.0),)))
    assert found["evenness"].text.startswith("The contigs are too short, for reads this long, to show how depth varies")


@pytest.mark.parametrize(
    ("changes", "topic", "words"),
    [
        ({"spread": 0.9, "depth_range": 25.2}, "evenness", "varies 25-fold, so copies are not counted from it"),
        ({"spread": 0.9, "coverage_given": True}, "evenness", "counts from the depth that you gave are rough"),
        (
            {"mixed_sites": 8.0, "minor_share": 0.2},
            "mixture",
            "20% of the reads. The contigs give its commoner sequence.",
        ),
        ({"mixed_sites": 8.0, "minor_share": 0.47}, "mixture", "may switch between strains"),
    ],
)
def test_a_limit_is_a_warning(changes, topic, words):
    found = findings(sample_profile(**changes))
    assert [name for name, finding in found.items() if finding.warning] == [topic] and words in found[topic].text


@pytest.mark.parametrize("keep_faint", [False, True])
def test_the_terminal_counts_the_scraps_and_hints_at_the_option_unless_it_was_given(made, capsys, keep_faint):
    figures = json.loads((made.directory / "summary.json").read_text()) | {"options": {"keep_faint": keep_faint}}
    print_run(RunResult("sample", 1, 1, made.directory, Summary(**figures)))
    (line,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("faint:"))
    assert "2 set aside, 260 bases (faint.fasta)" in line and ("--keep-faint" in line) != keep_faint


def test_many_groups_and_parts_stay_short_with_the_worst_group_first():
    groups = tuple(group_errors(f"lane{n}", n / 1000) for n in range(9))
    found = findings(sample_profile(groups=groups, parts=tuple(Part(9000 - n, 50.0 - n) for n in range(10))))
    assert [word for word in found["errors"].text.split() if "lane" in word] == ["lane8", "lane7"]
    assert found["errors"].text.endswith("no more in the other 7.")
    assert found["depth"].text.endswith("48x over 8,998 bases, in the 3 longest connected parts.")
