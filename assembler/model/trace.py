"""The signal of a Sanger read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assembler.model.sequences import Int32s


@dataclass(frozen=True)
class Trace:
    """A chromatogram, in the direction in which it was read."""

    signal: NDArray[np.uint16]  # a row of samples for each of A, C, G and T
    peaks: Int32s  # the sample at which each base of the untrimmed read lies
    calls: str  # the file's own base calls, one for each peak
    clear_start: int = 0  # the first base that trimming kept
