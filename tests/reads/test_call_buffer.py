"""Calls go to a temporary file, and stay in memory if it is full."""

import resource

import numpy as np
import pytest

from assembler.errors import AsmError
from assembler.reads import packing

CALLS = np.random.default_rng(1).integers(256, size=10_000).astype(np.uint8)


def buffered(limit, room):
    """The calls, added in pieces while no file may grow beyond `room` bytes."""
    buffer, before = packing.CallBuffer(limit), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        for piece in np.split(CALLS, 20):
            buffer.add(piece)
        return buffer.finish()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        buffer.discard()


@pytest.fixture(autouse=True)
def spilling_early(monkeypatch):
    monkeypatch.setattr(packing, "MIN_SPILLED", 2_000)


@pytest.mark.parametrize(("limit", "room"), [(1, 10_000), (10_000, 10_000), (10_000, 4_321), (10_000, 0)])
def test_every_call_is_kept(limit, room):
    calls = buffered(limit, room)
    assert np.array_equal(calls, CALLS) and calls.flags.writeable


def test_calls_that_fit_neither_the_file_nor_memory_are_refused():
    with pytest.raises(AsmError, match=r"cannot be written to a temporary file \(File too large\); raise --memory"):
        buffered(9_999, 4_321)
