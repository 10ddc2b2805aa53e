"""The samples that asm batch finds in the folder of a run."""

import pytest

from assembler.errors import AsmError
from assembler.workflow.batch.run_folder import read_run_folder

RUN = "0d85015e-6a4e-400c-a80f-c187c65a6d03"
MINKNOW = [
    *(f"{kind}/{name}/a_0.fastq.gz" for kind in ("fastq_pass", "fastq_fail") for name in ("barcode10", "barcode2")),
    *(f"fastq_pass/{name}/a_0.fastq.gz" for name in ("clone 4", "unclassified", "mixed")),
    "fastq_pass/barcode03/",
    "bam_pass/barcode2/a_0.bam",
    "pod5/a.pod5",
    "report.html",
]


def make(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).mkdir() if name.endswith("/") else (folder / name).touch()
    return folder


def samples(folder, output="out"):
    found = read_run_folder(folder, folder / output)
    return [(sample.name, sample.fault or [path.name for path in sample.reads]) for sample in found]


@pytest.mark.parametrize("given", ["", "experiment/sample/run", "experiment/sample/run/fastq_pass"])
def test_one_sample_for_each_barcode_or_alias(tmp_path, monkeypatch, given):
    notes = []
    monkeypatch.setattr("assembler.runtime.progress.log.warning", lambda text, *values: notes.append(text % values))
    holder = make(tmp_path / "experiment/sample/run", MINKNOW) / "fastq_pass"
    found = read_run_folder(tmp_path / given, tmp_path / "out")
    names = ["barcode2", "barcode03", "barcode10", "clone 4"]
    assert [(s.name, s.reads, s.fault) for s in found] == [(name, (holder / name,), None) for name in names]
    assert notes[-1].endswith("mixed, unclassified") and ("fastq_fail" in notes[-1]) != given.endswith("pass")


def test_bam_pass_is_read_if_fastq_pass_is_empty(tmp_path):
    assert samples(make(tmp_path, ["fastq_pass/", "bam_pass/barcode01/a.bam"])) == [("barcode01", ["barcode01"])]


def test_files_of_dorado_demux(tmp_path):
    first = [f"{RUN}_SQK-RBK114-96_barcode01.fastq", "unknown_run_id_SQK-RBK114-96_barcode01.bam"]
    others = [f"{RUN}_SQK-RBK114-96_barcode01.bam", f"{RUN}_unclassified.bam", f"{RUN}_pX.bam.bai", "summary.txt"]
    make(tmp_path, [*first, *others, f"{RUN}_pX.bam", "out/batch.tsv"])
    assert samples(tmp_path) == [("barcode01", first), ("pX", [f"{RUN}_pX.bam"])]


def test_the_same_barcode_of_two_kits_is_two_samples(tmp_path):
    names = ["SQK-NBD114-24_barcode01", "SQK-RBK114-24_barcode01"]
    assert samples(make(tmp_path, [f"{name}.bam" for name in names])) == [(name, [f"{name}.bam"]) for name in names]


def test_a_name_that_cannot_be_a_folder_fails_alone(tmp_path):
    found = dict(samples(make(tmp_path, ["db/a.fq", "A/a.fq", "a/a.fq", "b/a.fq"])))
    assert "becomes a folder" in found["db"] and "letter case" in found["a"] and found["b"] == ["b"]


@pytest.mark.parametrize(
    ("names", "output", "cause"),
    [
        (["x_R1.fq", "x_R2.fq"], "out", "no FASTQ or BAM files of barcodes"),
        (["fastq_pass/FAX1_pass_0d85015e_9bf5b3eb_0.fastq.gz"], "out", "one sample to asm assemble"),
        (["a/fastq_pass/barcode01/", "b/bam_pass/barcode01/"], "out", r"several runs \(a, b\)"),
        (["barcode01/a.fq"], ".", "another folder with -o"),
    ],
)
def test_refusals(tmp_path, names, output, cause):
    with pytest.raises(AsmError, match=cause):
        samples(make(tmp_path, names), output)
