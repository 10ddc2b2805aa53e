"""Moves positions between a map and the contigs, through the blocks that pair their bases."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from assembler.model.check import Block
from assembler.model.sequences import Int64s, ranges


class Projection:
    """The paired bases of some blocks, as parallel arrays in the blocks' order, ascending on the map within each."""

    def __init__(self, blocks: Iterable[Block]) -> None:
        _, start, contig, contig_start, length, forward = np.array(list(blocks), np.int64).reshape(-1, 6).T
        along = ranges(np.zeros_like(length), length)
        self.contig, self.forward = np.repeat(contig, length), np.repeat(forward, length) == 1
        self.on_map = np.repeat(start, length) + along
        self.on_contig = np.repeat(contig_start, length) + np.where(
            self.forward, along, np.repeat(length - 1, length) - along
        )

    def index_of_contig(self, length: int) -> Int64s:
        """For blocks of one contig of this length: the pair that each of its bases is in, or -1."""
        index = np.full(length, -1)
        index[self.on_contig] = np.arange(len(self.on_contig))
        return index

    def index_of_map(self, length: int) -> Int64s:
        """The same for blocks of one record. Where several contigs hold a base, the first one counts."""
        index = np.full(length, -1)
        index[self.on_map[::-1]] = np.arange(len(self.on_map))[::-1]
        return index
