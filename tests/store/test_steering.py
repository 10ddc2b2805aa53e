"""The tables steer: rows that are changed in SQL change what `asm traverse` makes."""

import re
from random import Random

import pytest
from commands import ROOT, administer, asm, contigs, only_error, opposite, target

K = 21
PAGE = (ROOT / "docs/sql.md").read_text()
LISTS = {"predecessors": 1, "successors": 5}  # where each starts in `neighbours`; the complement's are 8 further on


class Project:
    def __init__(self, url, directory):
        self.url, self.directory = url, directory

    def load(self, *molecules, step=5, errors=0):
        """Reads of 100 bases, evenly along each, with this share of their bases drawn again."""
        reads, rng = [m[max(at, 0) : at + 100] for m in molecules for at in range(-60, len(m) - 40, step)], Random(1)
        reads = ["".join(rng.choice("ACGT") if rng.random() < errors else base for base in read) for read in reads]
        path = self.directory / "reads.fa"
        path.write_text("".join(f">r{i}\n{opposite(read) if i % 3 else read}\n" for i, read in enumerate(reads)))
        assert asm("load", path, "-k", K, "--db", self.url, "-o", self.directory) == 0

    def traverse(self):
        return asm("traverse", "--db", self.url, "-o", self.directory)

    def contigs(self):
        assert self.traverse() == 0
        return {either_strand(contig) for contig in contigs(self.directory)}

    def sql(self, statement):
        return administer(self.url, statement)

    def id_of(self, bases):
        return self.sql(f"SELECT tuple_id FROM debruijn WHERE tuple = '{bases}'")[0][0]

    def replace_neighbour(self, owner, side, old, new="-1"):
        """In just one list: that of the tuple with these bases, on their strand."""
        own = self.id_of(owner)
        first = LISTS[side] + 8 * (own & 1)
        part, row = f"neighbours[{first}:{first + 3}]", f"tuple_id = {own & ~1}"
        usual = ", ".join(f"tuple_id + {step}, -1, -1, -1" for step in (-2, 2, 3, -1))
        self.sql(f"UPDATE tuple SET neighbours = coalesce(neighbours, ARRAY[{usual}]) WHERE {row}")
        self.sql(f"UPDATE tuple SET {part} = array_replace({part}, {self.id_of(old)}, {new}) WHERE {row}")

    def scale(self, sequence, factor):
        """Multiply the multiplicity of each tuple of the sequence."""
        holds = f"strpos('{sequence}', tuple) + strpos('{sequence}', complement) > 0"
        self.sql(f"UPDATE tuple SET multiplicity = ceil(multiplicity * {factor}) WHERE {holds}")

    def ends(self):
        rows = self.sql("SELECT left_end, right_end FROM contig WHERE run_id = (SELECT max(run_id) FROM run)")
        return sorted(end for row in rows for end in row)


def either_strand(sequence):
    return min(sequence, opposite(sequence))


@pytest.fixture
def project(db_url, tmp_path):
    return Project(db_url, tmp_path)


@pytest.mark.parametrize("turn", [str, opposite], ids=["forward", "reverse"])
@pytest.mark.parametrize("side", LISTS)
def test_a_link_taken_out_of_any_one_list_ends_the_contig_there(project, side, turn, capsys):
    molecule = turn(target(1, 2000))
    project.load(target(1, 2000))
    before, after = molecule[900 : 900 + K], molecule[901 : 901 + K]
    project.replace_neighbour(*((before, side, after) if side == "successors" else (after, side, before)))
    assert project.contigs() == {either_strand(molecule[: 900 + K]), either_strand(molecule[901:])}
    assert project.ends() == ["no_coverage"] * 2 + ["unlinked"] * 2
    capsys.readouterr()
    assert asm("show", "ends", "--db", project.url) == 0
    assert capsys.readouterr().out.count("reads go further, but the links") == 2


@pytest.mark.parametrize("errors", [0.005, 0.04], ids=["some reads corrected", "all reads corrected"])
def test_corrected_reads_do_not_bring_a_link_back(project, errors):
    molecule, cuts = target(1, 3000), range(400, 2800, 400)
    project.load(molecule, step=2, errors=errors)
    for at in cuts:
        project.replace_neighbour(molecule[at : at + K], "successors", molecule[at + 1 : at + 1 + K])
    assert len(project.contigs()) == len(cuts) + 1 and project.ends().count("unlinked") == 2 * len(cuts)


def test_taking_out_one_arm_of_a_tie_lets_the_contig_run_through(project):
    stem, kept, dropped = target(1, 1200), "A" + target(2, 1200), "C" + target(3, 1200)
    project.load(stem + kept, stem + dropped)
    assert max(map(len, project.contigs())) < 1500
    project.replace_neighbour(stem[-K:], "successors", stem[1 - K :] + dropped[0])
    assert project.contigs() == {either_strand(stem + kept), either_strand(stem[1 - K :] + dropped)}


def test_the_documented_statements_cut_a_link(project):
    project.load(target(1, 2000))
    project.sql(re.search(r"```\n(UPDATE tuple.*?)```", PAGE, re.DOTALL)[1])
    assert len(project.contigs()) == 2 and project.ends().count("unlinked") == 2


def test_multiplicities_set_the_best_traversal_amount(project):
    repeat = target(1, 600)
    project.load(*(target(n, 1500) + base + repeat + base + target(-n - 2, 1500) for n, base in ((2, "A"), (3, "C"))))
    best = f"SELECT best_traversal_amount FROM debruijn WHERE tuple = '{repeat[300:][:K]}'"
    assert project.traverse() == 0 and project.sql(best) == [(2,)]
    project.scale(repeat, 2)
    assert project.traverse() == 0 and project.sql(best)[0][0] > 2


@pytest.mark.parametrize("weakened", [0, 1])
def test_multiplicities_choose_the_arm_that_is_cleaned_away(project, weakened):
    stem, arms = target(1, 2000), ["A" + target(2, 59), "C" + target(3, 59)]
    project.load(stem + arms[0], stem + arms[1])
    project.scale(stem[1 - K :] + arms[weakened], 0.01)
    assert max(project.contigs(), key=len) == either_strand(stem + arms[1 - weakened])


@pytest.mark.parametrize(
    ("entry", "words"), [("0", "do not follow on"), ("2000000000", "do not follow on"), ("NULL", "hold NULL")]
)
def test_a_list_that_makes_no_sense_gets_one_line(project, capsys, entry, words):
    molecule = target(1)
    project.load(molecule)
    project.replace_neighbour(molecule[900:][:K], "successors", molecule[901:][:K], entry)
    assert project.traverse() == 1
    assert words in only_error(capsys.readouterr().err)
