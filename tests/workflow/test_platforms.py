"""A load says what each read group is, stores that, and lets --platform override it."""

from commands import administer, asm

from assembler.model.options.simulate import SimulateOptions
from assembler.output.simulated import write_sample
from assembler.simulate.sample import simulate


def test_platforms_are_printed_and_stored_and_a_given_one_makes_another_load(tmp_path, empty_url, capsys):
    first, second = write_sample(tmp_path / "short", simulate(SimulateOptions(size=3000, insert_size=400)))
    (long,) = write_sample(tmp_path / "long", simulate(SimulateOptions(size=3000, platform="nanopore")))
    command = ("load", "-1", first, "-2", second, long, "--db", empty_url, "-o", tmp_path / "out")
    for _ in "new", "reused":
        assert asm(*command) == 0
        said = capsys.readouterr().err
        assert (
            "reads_1.fastq and reads_2.fastq: accurate short reads" in said and "reads.fastq: nanopore reads\n" in said
        )
    assert asm(*command, "--platform", "hifi") == 0
    assert "reads.fastq: PacBio HiFi reads (given)" in capsys.readouterr().err
    rows = administer(empty_url, "SELECT read_groups FROM dataset ORDER BY dataset_id")
    stored = [[group["platform"] for group in groups] for (groups,) in rows]
    assert stored == [["illumina", "nanopore"], ["illumina", "hifi"]]
