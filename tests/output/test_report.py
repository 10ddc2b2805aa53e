import json
import re

import numpy as np
import pytest
from browser import needs_chromium, visit
from hypothesis import given
from hypothesis import strategies as st
from made_run import DATASET, MARKUP

from assembler.output.report import coverage

pytest_plugins = ["made_run"]

# Uses the page as a reader would, and leaves what it saw in the title.
VISIT = """
const seen = { errors, title: document.title, dataset: byId("dataset").textContent, names: [], edits: [] };
seen.injected = document.querySelectorAll("img, i, #hit").length;
seen.verdict = byId("verdict").textContent;
seen.sample = byId("sample").textContent;
seen.inserts = byId("charts").lastChild.textContent;
seen.joins = [...document.querySelectorAll("#bridges tbody")]
  .map((end) => [...end.rows].map((row) => row.cells[1].textContent.trim()));
seen.charts = [...document.querySelectorAll("#charts .card")].map((box) => box.querySelectorAll("rect, path").length);
seen.bands = document.querySelectorAll("#depths rect.resolved, #depths rect.open").length;
seen.nodes = [...document.querySelectorAll("#ends svg")].map((svg) => svg.querySelectorAll(".node").length);
const canvas = byId("canvas"), box = canvas.getBoundingClientRect();
for (const read of view.reads.filter((read) => !read.shift)) {
  const clientX = box.left + ((read.start + 5) / view.span) * box.width;
  const clientY = box.top + TRACKS.layers + (read.layer + 0.5) * view.row;
  canvas.dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
  seen.names.push(byId("pointed").textContent.split(" · ")[0]);
  seen.edits.push([read.fragment_id >> 1, read.differences.filter(([, letter]) => letter !== "+").length]);
}
seen.regions = [byId("region").textContent];
byId("zoom-bases").click();
seen.regions.push(byId("region").textContent);
seen.closest = canvas.clientWidth / view.span;
document.querySelector("#ends a").click();
seen.regions.push(byId("region").textContent);
seen.injected += document.querySelectorAll("img, i, #hit").length;
document.title = JSON.stringify(seen);
"""


def embedded(page):
    return json.loads(re.search('id="data">(.*?)</script>', page)[1])


@needs_chromium
def test_the_page_works_in_a_browser_and_names_stay_text(made, tmp_path):
    seen = visit(made.directory / "report.html", VISIT, tmp_path)
    assert (seen["errors"], seen["injected"]) == ([], 0)
    assert (seen["dataset"], seen["title"]) == (DATASET, f"{DATASET}: assembly report")
    assert MARKUP in seen["verdict"] and "</script><i/id=hit>" in seen["names"]
    assert seen["sample"].count(MARKUP) == 2 and "12 pairs, orientation RF, 3000 ± 250" in seen["inserts"]
    assert seen["joins"][0][1:] == ["contig_3's left end", "contig_1 at 100", "sequence in no contig"]
    assert seen["joins"][1][0].endswith("gives out.") and seen["joins"][1][1:] == ["contig_2's right end"]
    assert len(seen["charts"]) == 3 and all(seen["charts"])
    assert (seen["bands"], seen["nodes"]) == (3, [3, 3])
    assert len(seen["edits"]) == sum(read.contig == 0 for read in made.reads)
    for index, marked in seen["edits"]:
        assert marked == made.reads[index].edits - made.reads[index].operations.count("I")
    assert seen["regions"][0] == "contig_1:1-900" != seen["regions"][1] and seen["closest"] >= 10
    assert seen["regions"][2] == "contig_2:1-728"


@needs_chromium
def test_a_repeat_with_a_long_place_hides_no_column(made, tmp_path):
    script = """
    const card = byId("repeats").parentNode;
    card.querySelector("a").textContent = "contig_100:4,545,548 over the origin to 11,950";
    document.title = card.scrollWidth - card.clientWidth;
    """
    assert visit(made.directory / "report.html", script, tmp_path) == 0


def test_the_verdict_comes_first_and_nothing_is_fetched(made):
    page = (made.directory / "report.html").read_text()
    assert page.index("<h1>The reads make 3 contigs, 1 of them circular, 2,042 bases in all.") < page.index("<section")
    assert "4 copies of a 50-base unit. Depth gives that count a probability of 93%." in page
    verdict = page[: page.index("<section")]
    assert "It assumes that the repeat is read as deep as unique sequence" in verdict
    assert "Depth varies 25-fold, so copies are not counted from it." in verdict
    assert re.search("faint.fasta holds 2 thin scraps of 260 bases.*--keep-faint", verdict)
    assert set(re.findall(r"https?://[^\"' ]*", page)) == {"http://www.w3.org/2000/svg"}


def test_asm_report_writes_the_same_page_from_the_store(made, ask, tmp_path):
    assert ask("report", "-o", tmp_path) == f"{tmp_path / 'report.html'}\n"
    assert (tmp_path / "report.html").read_bytes() == (made.directory / "report.html").read_bytes()
    assert ask("report", "--output", "-") == (made.directory / "report.html").read_text()


@pytest.mark.parametrize(("most", "contigs"), [(200, {0, 1, 2}), (35, {0, 1})])
def test_a_large_run_keeps_layers_at_repeats_and_ends(made, ask, tmp_path, monkeypatch, most, contigs):
    monkeypatch.setattr(coverage, "MAX_FRAGMENTS", most)
    monkeypatch.setattr(coverage, "PLANS", ((coverage.UNLIMITED, coverage.UNLIMITED), (30, 12)))
    ask("report", "-o", tmp_path)
    viewer = embedded((tmp_path / "report.html").read_text())["viewer"]
    windows = [(held["contig"], held["start"], held["stop"]) for held in viewer["windows"]]
    assert {(0, 70, 130), (0, 770, 830)} <= set(windows) and {contig for contig, _, _ in windows} == contigs
    layers, expected = made.assembly.layers, set()
    for contig, start, stop in windows:
        length = len(made.contigs[contig])
        reaches = ((layers.start < stop) & (layers.stop > start)) | (layers.stop - length > start)
        expected.update(layers.fragment_id[reaches & (layers.contig == contig) & (layers.layer < 12)].tolist())
    assert sorted(viewer["fragments"]["fragment_id"]) == sorted(expected) and len(expected) <= most


@given(st.integers(1, 50), st.lists(st.tuples(st.integers(0, 49), st.integers(1, 120)), max_size=20))
def test_depths_match_a_plain_count(length, spans):
    spans = sorted((start % length, start % length + size) for start, size in spans)
    depth = [sum(at % length == base for start, stop in spans for at in range(start, stop)) for base in range(length)]
    assert coverage.mean_depths(*np.array(spans, np.int32).reshape(-1, 2).T, length) == depth
