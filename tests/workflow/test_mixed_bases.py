"""Variants and purity as a user meets them: from reads and from traces, in the files, the store and the report."""

import json
import shutil
import subprocess

import pytest
from browser import needs_chromium, visit
from commands import administer, asm, contigs, opposite
from engine import changed, dna, scattered
from trace_files import abif, chromatogram, traced

TARGET = dna(420, 1)
SHORTER = TARGET[:200] + TARGET[206:]

# Clicks the first variant, and finds the colour of the topmost line over each base in view, in each trace.
LOOK = """
const seen = { errors, injected: document.querySelectorAll("img").length, before: byId("traces").height, traces: [] };
document.querySelector("#variants a").click();
const canvas = byId("traces"), pen = canvas.getContext("2d"), scale = canvas.width / view.span;
const colours = Object.entries(TRACE_COLOURS)
  .map(([base, hex]) => [base, hex.match(/\\w\\w/g).map((x) => parseInt(x, 16))]);
const bases = Array.from({ length: 60 }, (_, at) => Math.ceil(view.start) + 20 + at);
for (let top = 0; top < canvas.height; top += TRACE.height) {
  seen.traces.push(bases.map((position) => {
    const x = Math.floor((position + 0.5 - view.start) * scale);
    const { data } = pen.getImageData(x, top + TRACE.label, 1, TRACE.height - TRACE.label);
    const at = data.findIndex((value, i) => i % 4 === 3 && value > 140) - 3;
    const distance = ([, rgb]) => rgb.reduce((sum, value, i) => sum + Math.abs(value - data[at + i]), 0);
    return colours.toSorted((a, b) => distance(a) - distance(b))[0][0];
  }).join(""));
}
seen.consensus = bases.map(consensusAt).join("");
seen.verdict = byId("verdict").firstElementChild.textContent;
document.title = JSON.stringify(seen);
"""


@pytest.fixture
def run(db_url, tmp_path, capsys):
    """Runs a command on the test's project, and returns what it printed."""

    def command(*arguments):
        assert asm(*arguments, "--db", db_url, "-o", tmp_path / "out") == 0
        return capsys.readouterr().out

    return command


@pytest.fixture
def assemble_traces(run, tmp_path):
    """Assembles trace files, and returns the contigs, the fields of each VCF record, and the purity."""

    def command(*files):
        paths = [tmp_path / f"<img src=x>{i}.ab1" for i in range(len(files))]
        for path, data in zip(paths, files, strict=True):
            path.write_bytes(data)
        run("assemble", *paths)
        return contigs(tmp_path / "out"), records(tmp_path / "out"), purity(tmp_path / "out")

    return command


def records(folder):
    return [line.split("\t") for line in (folder / "variants.vcf").read_text().splitlines() if line[0] != "#"]


def purity(folder):
    return json.loads((folder / "summary.json").read_text())["purity"]


def second_allele(contig, rows):
    for _, position, _, ref, alt, *_ in reversed(rows):
        assert contig[int(position) - 1 :].startswith(ref)
        contig = contig[: int(position) - 1] + alt + contig[int(position) - 1 + len(ref) :]
    return contig


def either_strand(*texts):
    return {min(text, opposite(text)) for text in texts}


@pytest.fixture
def mixture(tmp_path):
    major = dna(900, 2)
    minor = changed(major[:600] + major[601:], 300)
    reads = scattered(major, 75, 150, 1, 0.002) + scattered(minor, 25, 150, 2, 0.002)
    (tmp_path / "mix.fa").write_text("".join(f">r{i}\n{read}\n" for i, read in enumerate(reads)))
    return tmp_path / "mix.fa", major, minor


def test_a_mixture_shows_in_the_summary_the_vcf_the_table_and_the_exports(mixture, run, db_url, tmp_path):
    path, major, minor = mixture
    printed, out = run("assemble", path), tmp_path / "out"
    (contig,), rows, figures = contigs(out), records(out), purity(out)
    assert either_strand(contig) == either_strand(major)
    assert either_strand(second_allele(contig, rows)) == either_strand(minor)
    assert (figures["verdict"], figures["mixed_sites"]) == ("mixed", 2) and 0.15 < figures["minor_share"] < 0.35
    assert figures["statement"] in printed and "no mixture" not in printed
    stored = administer(db_url, "SELECT position + 1, ref, alt FROM variant WHERE filters = '{}' ORDER BY variant_id")
    assert stored == [(int(row[1]), row[3], row[4]) for row in rows]
    assert run("export", "--format", "vcf") == (out / "variants.vcf").read_text()
    assert len(json.loads(run("show", "variants", f"1:{rows[0][1]}-{rows[0][1]}", "--format", "json"))) == 1
    coded = "".join(run("export", "--format", "iupac").splitlines()[1:])
    ((at, ref, alt),) = (row for row in stored if len(row[1]) == len(row[2]))
    code = {"AC": "M", "CG": "S", "GT": "K", "AT": "W"}["".join(sorted(ref + alt))]
    assert coded == contig[: at - 1] + code + contig[at:]

    run("layout", "--method", "greedy")
    assert purity(out)["verdict"] == "mixed"


@pytest.mark.skipif(not shutil.which("bcftools"), reason="bcftools is not installed")
def test_bcftools_takes_the_file_without_a_warning_and_has_nothing_to_realign(mixture, run, assemble_traces, tmp_path):
    out = tmp_path / "out"
    for assemble in lambda: run("assemble", mixture[0]), lambda: assemble_traces(traced(TARGET, SHORTER)):
        assemble()
        (out / "contigs.fasta.fai").unlink(missing_ok=True)
        viewed = subprocess.run(["bcftools", "view", "-Ou", "variants.vcf"], cwd=out, capture_output=True)
        assert (viewed.returncode, viewed.stderr) == (0, b"")
        normed = subprocess.check_output(
            ["bcftools", "norm", "-f", "contigs.fasta", "variants.vcf"], cwd=out, text=True
        )
        assert [line.split("\t") for line in normed.splitlines() if line[0] != "#"] == records(out) != []


def test_one_trace_gives_its_clear_range_and_keeps_its_signal(assemble_traces, run, db_url, tmp_path):
    bases, qualities, signal = chromatogram(TARGET)
    found, rows, figures = assemble_traces(abif(bases, [3] * 20 + qualities[20:], signal=signal))
    assert (found, rows, figures["verdict"]) == ([TARGET[20:]], [], "pure")
    assert administer(db_url, "SELECT calls, a, t FROM trace") == [(TARGET, signal[0].tolist(), signal[3].tolist())]
    assert "\t20S400M\t" in run("export", "--format", "sam")
    assert run("report", "--output", "-") == (tmp_path / "out/report.html").read_text()
    run("layout")
    assert contigs(tmp_path / "out") == found


def test_a_failed_trace_gives_no_contig(assemble_traces):
    bases, _, signal = chromatogram(TARGET)
    found, _, figures = assemble_traces(abif(bases, [4, 6] * 210, signal=signal))
    assert (found, figures["verdict"]) == ([], "unknown")


@pytest.mark.parametrize(("share", "sides"), [(0.5, 1), (0.3, 1), (0.5, 2), (0.7, 2)])
def test_a_heterozygous_indel_is_read_out_as_its_two_alleles(assemble_traces, share, sides):
    strands = [(TARGET, SHORTER), (opposite(TARGET), opposite(SHORTER))][:sides]
    (contig,), rows, figures = assemble_traces(*(traced(*own, shares=[share, 1 - share]) for own in strands))
    ((*_, verdict, info),) = rows
    assert (verdict, figures["verdict"]) == ("PASS", "mixed") and info.startswith(f"DP={sides};")
    assert abs(figures["minor_share"] - min(share, 1 - share)) < 0.05
    alleles = sorted([contig, second_allele(contig, rows)], key=len)
    for found, allele in zip(alleles, (SHORTER, TARGET), strict=True):
        assert allele[20:-20] in found or opposite(allele[20:-20]) in found


def test_slippage_after_a_long_run_is_filtered(assemble_traces):
    _, rows, _ = assemble_traces(
        traced(*(f"{TARGET[:150]}C{'A' * n}G{TARGET[150:]}" for n in (12, 11)), shares=[0.7, 0.3])
    )
    assert [row[3:5] + row[6:7] for row in rows] == [["CA", "C", "homopolymer"]]


@pytest.mark.parametrize(
    ("forward", "reverse", "verdict"),
    [(0.5, None, "PASS"), (0.25, None, "weak"), (0.25, 0.25, "PASS"), (0.45, 0, "strand")],
)
def test_a_double_peak_must_be_plain_or_on_both_strands(assemble_traces, forward, reverse, verdict):
    alleles = TARGET, changed(TARGET, 210)
    files = [traced(*alleles, shares=[1 - forward, forward])]
    files += [] if reverse is None else [traced(*map(opposite, alleles), shares=[1 - reverse, reverse], seed=1)]
    (contig,), rows, figures = assemble_traces(*files)
    assert [row[6] for row in rows] == [verdict] and (figures["verdict"] == "mixed") == (verdict == "PASS")
    assert either_strand(contig, second_allele(contig, rows)) == either_strand(*alleles)


def test_a_dye_blob_is_no_allele(assemble_traces):
    bases, qualities, signal = chromatogram(TARGET)
    at = next(at for at in range(100, 300) if "T" not in TARGET[at - 2 : at + 3])
    signal[3, 12 * at - 24 : 12 * at + 37] += [max(800 - (i * i) * 8 // 9, 0) for i in range(-30, 31)]
    assert assemble_traces(abif(bases, qualities, signal=signal))[1] == []


def test_a_trace_that_turns_double_for_no_known_cause_is_not_called_pure(assemble_traces):
    assert assemble_traces(traced(TARGET, TARGET[:300] + dna(120, 3)))[2]["verdict"] == "unknown"


@needs_chromium
def test_the_viewer_draws_each_peak_under_its_base(assemble_traces, tmp_path):
    alleles = TARGET, changed(TARGET, 210)
    gapped = [opposite(allele[:190] + allele[191:]) for allele in alleles]  # its base caller missed a peak
    assemble_traces(*(traced(*own, shares=[0.65, 0.35], seed=i) for i, own in enumerate([alleles, alleles, gapped])))
    seen = visit(tmp_path / "out/report.html", LOOK, tmp_path)
    assert (seen["errors"], seen["injected"], seen["before"]) == ([], 0, 0) and "is mixed" in seen["verdict"]
    wrong = [sum(a != b for a, b in zip(trace, seen["consensus"], strict=True)) for trace in seen["traces"]]
    assert len(wrong) == 3 and sum(wrong) <= 1
