"""Simulated nanopore and HiFi reads."""

import json
import re

import numpy as np
import pytest
from commands import asm
from reads_helpers import flip

from assembler.errors import AsmError
from assembler.model.options.simulate import SimulateOptions
from assembler.reads.kits import LIGATION
from assembler.simulate.sample import simulate

PERFECT = {"substitutions": 0, "indels": 0}
ADAPTER = LIGATION.letters.decode()


def texts(sample):
    return [batch.text(i) for batch in sample.reads() for i in range(len(batch))]


def molecules(sample):
    found, target = sample.fragments, sample.text() * 3
    pieces = (target[start : start + size] for start, size in zip(found.start, found.size, strict=True))
    return [flip(piece) if flipped else piece for piece, flipped in zip(pieces, found.flipped, strict=True)]


def test_lengths_are_log_normal_about_the_mean_and_give_the_depth():
    sizes = simulate(SimulateOptions(platform="nanopore", size=200_000, circular=True, length=2000)).fragments.size
    assert sizes.sum() == pytest.approx(30 * 200_000, rel=0.01)
    assert (sizes.mean(), sizes.std()) == pytest.approx((2000, 1600), rel=0.1) and np.median(sizes) < 1700


def test_a_small_circle_is_opened_anywhere_and_has_dimers_and_a_short_line_is_read_whole():
    circle = simulate(SimulateOptions(platform="hifi", size=2000, circular=True, depths=(300,))).fragments
    assert set(circle.size) == {2000, 4000} and 0.05 < (circle.size == 4000).mean() < 0.15
    assert len(set(circle.start)) > 200
    line = simulate(SimulateOptions(platform="hifi", size=2000, bias=1)).fragments
    assert set(zip(line.start, line.size, strict=True)) == {(0, 2000)}


@pytest.mark.parametrize("circular", [False, True])
def test_reads_are_their_molecules_between_adapters_with_chimeras_and_fold_backs(circular):
    options = {"size": 900, "length": 700, "circular": circular, "chimeras": 0.2}
    sample = simulate(SimulateOptions(platform="nanopore", **options, **PERFECT))
    pieces, found = molecules(sample), sample.fragments
    for read, piece, partner, folded in zip(texts(sample), pieces, found.partner, found.folded, strict=True):
        second = f"(?:{ADAPTER})?{pieces[partner]}" if partner >= 0 else flip(piece)[:folded]
        head, tail = re.fullmatch(f"(.{{16,28}}){piece}{second}(.{{0,20}})", read).groups()
        assert ADAPTER.endswith(head) and flip(ADAPTER).startswith(tail)
    assert (found.partner >= 0).any() and found.folded.any()


def test_errors_differ_between_reads_and_qualities_follow_them():
    sample = simulate(
        SimulateOptions(platform="hifi", size=3000, depths=(100,), substitutions=0.02, indels=0, chimeras=0)
    )
    wrong = np.array([list(read) for read in texts(sample)]) != np.array([list(piece) for piece in molecules(sample)])
    phred = np.concatenate([batch.calls >> 2 for batch in sample.reads()]).reshape(wrong.shape)
    rates = wrong.mean(axis=1)
    assert rates.mean() == pytest.approx(0.02, rel=0.15) and rates.max() > 4 * rates.min()
    assert 0.5 < (phred[wrong] < 14).mean() < 0.9 and np.corrcoef(rates, phred.mean(axis=1))[0, 1] < -0.8


def test_indels_are_likelier_in_homopolymers(tmp_path):
    (tmp_path / "t.fa").write_text(">t\n" + ("CTGTCGTC" + "A" * 8) * 100)
    options = {"target": tmp_path / "t.fa", "substitutions": 0, "indels": 0.01, "chimeras": 0}
    sample = simulate(SimulateOptions(platform="hifi", **options))
    text = "".join(flip(r) if back else r for r, back in zip(texts(sample), sample.fragments.flipped, strict=True))
    slipped = sum(len(run) != 8 for run in re.findall("A{4,}", text))
    assert 300 < slipped < 550 and 3000 - text.count("CTGTCGTC") < slipped / 8


def test_the_command_names_faulty_reads_and_records_its_options(tmp_path):
    for folder in "ab":
        assert asm("simulate", "--platform", "hifi", "--size", "1k", "--chimeras", 0.3, "-o", tmp_path / folder) == 0
    text = (tmp_path / "a/reads.fastq").read_text()
    assert text == (tmp_path / "b/reads.fastq").read_text()
    assert {name.split(":", 4)[4] for name in text.split("\n")[::4] if name.count(":") > 3} == {"chimera", "foldback"}
    options = json.loads((tmp_path / "a/truth.json").read_text())["options"]
    assert (options["platform"], options["length"], options["length_sd"]) == ("hifi", 15_000, 3750)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"platform": "pacbio"}, "takes nanopore or hifi, not 'pacbio'"),
        ({"platform": "hifi", "insert_size": 400}, "no mates"),
        ({"platform": "hifi", "layered": True}, "--layered"),
        ({"platform": "hifi", "chimeras": 0.6}, "from 0 to 0.5"),
        ({"chimeras": 0.1}, "needs --platform"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(AsmError, match=message):
        SimulateOptions(**options)
