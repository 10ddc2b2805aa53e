"""The calls, qualities and signals that are read from .ab1 and SCF traces."""

import numpy as np
import pytest
from engine import changed, dna
from reads_helpers import drain, load, source_of, write
from trace_files import abif, chromatogram, scf, traced

from assembler.errors import AsmError

CALLED, SCORES = "ACGTNACCGT", range(30, 40)  # "?@ABCDEFGH"


@pytest.mark.parametrize(
    ("edited", "scores", "qualities"),
    [
        ("ACGTTACCGT", [40] * 10, "I" * 10),
        ("ACGTACCGT", [40] * 9, "I" * 9),
        ("ACGTtACCGT", None, "?@AB5DEFGH"),
        ("ACGTACCGT", SCORES, "?@ABDEFGH"),  # the editor left the old qualities in place
        ("ACGTNACCGTAA", None, "?@ABCDEFGH55"),
    ],
)
def test_edited_calls_are_read_with_a_note(tmp_path, edited, scores, qualities):
    source = source_of(write(tmp_path / "a.ab1", abif(CALLED, SCORES, edited, scores)))
    assert [(read.letters, read.qualities) for read in drain(source)] == [(edited.upper(), qualities)]
    assert source.notes() == ["a.ab1: its base calls were edited, and the edited ones were read"]


@pytest.mark.parametrize("copy", [(None, None), (CALLED, SCORES), (CALLED.lower(), None)])
def test_unedited_trace_gets_no_note(tmp_path, copy):
    source = source_of(write(tmp_path / "a.ab1", abif(CALLED, SCORES, *copy)))
    assert [(read.letters, read.qualities) for read in drain(source)] == [(CALLED, "?@ABCDEFGH")]
    assert not source.notes()


@pytest.mark.parametrize("version", [2, 3])
def test_scf(tmp_path, version):
    source = source_of(write(tmp_path / "a b.scf", scf("ACgT-ACCGT", SCORES, version)))
    assert [(r.name, r.letters, r.qualities) for r in drain(source)] == [("a_b", CALLED, '?@AB"DEFGH')]
    assert source.sources()[0]["format"] == "scf"
    assert load(write(tmp_path / "b.scf", scf(CALLED, [0] * 10, version)))[0].qualities is None


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (scf(CALLED, SCORES)[:-1], "truncated"),
        (scf(CALLED, SCORES)[:100], "truncated"),
        (b".scf\0\0", "truncated"),
        (scf("", []), "no base calls"),
        (scf("AC!T", [9] * 4), "not a DNA read"),
        (abif(CALLED, range(9)), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_trace(tmp_path, data, cause):
    with pytest.raises(AsmError, match=f"input: .*{cause}"):
        load(write(tmp_path / "input", data))


TARGET = dna(400, 1)


def only_read(path):
    """Its letters in the clear range, its trace or None, and the notes."""
    source = source_of(path)
    (batch,) = source.batches()
    return (
        batch.letters[batch.clear_start[0] : batch.clear_stop[0]].tobytes().decode(),
        batch.traces.get(0),
        source.notes(),
    )


@pytest.mark.parametrize(("version", "width"), [(None, 2), (2, 1), (2, 2), (3, 1), (3, 2)])
def test_the_signal_is_read_from_each_format(tmp_path, version, width):
    bases, qualities, signal = chromatogram(TARGET)
    signal //= 5 if width == 1 else 1
    data = scf(bases, qualities, version, signal, width) if version else abif(bases, qualities, signal=signal)
    letters, trace, notes = only_read(write(tmp_path / "a", data))
    assert (letters, trace.calls, trace.peaks[:2].tolist(), notes) == (TARGET, TARGET, [6, 18], [])
    np.testing.assert_array_equal(trace.signal, signal)


@pytest.mark.parametrize("fault", ["order", "short", "edited", "width"])
def test_a_damaged_signal_costs_only_itself(tmp_path, fault):
    bases, qualities, signal = chromatogram(TARGET)
    data = {
        "order": abif(bases, qualities, signal=signal, order=b"GATT"),
        "short": abif(bases, qualities, signal=signal[:, :100]),
        "edited": abif(bases + "A", [*qualities, 9], bases, qualities, signal=signal),
        "width": scf(bases, qualities, 3, signal, 4),
    }[fault]
    letters, trace, notes = only_read(write(tmp_path / "a", data))
    assert (letters, trace) == (TARGET, None) and notes[-1].endswith("so only the calls were read")


def test_an_ambiguous_call_at_a_double_peak_becomes_its_higher_base(tmp_path):
    bases, qualities, signal = chromatogram(TARGET, changed(TARGET, 100), shares=[0.62, 0.38])
    calls = f"{bases[:100]}N{bases[101:200]}N{bases[201:]}"
    letters, trace, _ = only_read(write(tmp_path / "a", abif(calls, qualities, signal=signal)))
    assert (letters, trace.calls) == (f"{TARGET[:200]}N{TARGET[201:]}", calls)


@pytest.mark.parametrize(("size", "share"), [(1, 0.5), (4, 0.7), (7, 0.3), (33, 0.5)])
def test_after_an_indel_one_allele_is_read(tmp_path, size, share):
    shorter = TARGET[:150] + TARGET[150 + size :]
    letters, _, (note,) = only_read(write(tmp_path / "a", traced(TARGET, shorter, shares=[share, 1 - share])))
    assert (TARGET if share >= 0.5 else shorter).startswith(letters[:-size]) and len(letters) > 320
    assert f"two sequences, {size} base" in note


def test_two_unrelated_sequences_are_not_taken_for_an_indel(tmp_path):
    data = traced(TARGET, TARGET[:150] + dna(250, 2))
    _, trace, (note,) = only_read(write(tmp_path / "a", data))
    assert "no one indel explains that" in note and load(tmp_path / "a")[0].letters == trace.calls
