"""The checks on what a load is asked to do."""

import pytest

from assembler.errors import AsmError
from assembler.workflow.keywords import load_request


@pytest.mark.parametrize("name", ["", " a", "a\0b", "a\nb", "\udcff", "x" * 300])
def test_a_name_must_be_short_text(name):
    with pytest.raises(AsmError, match="bytes of printable text"):
        load_request("reads.fastq", {"name": name})


@pytest.mark.parametrize("file", ["run.fastq.gz", "run.bam", "run.sam.gz", "run.ab1"])
def test_a_dataset_is_named_after_its_file_without_the_format(file):
    assert load_request(file, {}).name.text == "run"
