"""Foretells a job's peak memory, the embedded server's included, and refuses one that --memory cannot hold.

The rates are fitted to the peaks that `benchmarks/` measures, and err on the high side.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from assembler.align.chaining import ChainRules
from assembler.align.mapping import MIN_OVERLAP
from assembler.align.seeds import seed_rules
from assembler.errors import AsmError
from assembler.model.dataset import Dataset, Estimates, ReadGroup, has_long_reads
from assembler.model.options.resources import MIN_MEMORY
from assembler.model.profile import SampleProfile
from assembler.runtime import sidecar
from assembler.runtime.memory import allow_spare
from assembler.runtime.progress import log
from assembler.variants.engine import RANGE_COLUMNS
from assembler.workflow.project import Project

FIXED = 420 << 20  # bytes: Python, its libraries, the server, the batches in hand, and on a first run the compiler
LOAD_READ, LOAD_TUPLE = 60, 70  # bytes for each, while they are counted and stored
PLACED_READ, WALKED_TUPLE = 70, 15  # beside the reads' own byte a base
WALKED_RUN = 35  # for each run; they weigh only where a very deep sample has many, as round a loop of poly-A
CALLED_COLUMN = 190  # for each base of a contig that a thread is calling variants on
CHOSEN_DEPTH = 45  # that the chosen long reads reach, with those taken for their junctions
LAID_BASE, INDEXED_SEED = 6, 20  # for each base of those reads, and for each of their seeds
CORRECTED_BASE = 4  # where every read is corrected, beside their seeds
LARGE_JOB = 256 << 20  # bytes; keeping freed arrays makes a larger one no faster, and raises its peak by up to a third


@dataclass(frozen=True)
class Job:
    """The size of a dataset."""

    reads: int
    bases: int
    estimates: Estimates
    groups: tuple[ReadGroup, ...]
    runs: int = 0  # known only once the tuples are counted
    unpacked: int = 0  # bytes of archives, which stay until the load has ended

    def to_load(self) -> int:
        """Bytes beyond FIXED."""
        return self.unpacked + LOAD_READ * self.reads + LOAD_TUPLE * self.estimates.genome_size

    def to_assemble(self, threads: int) -> int:
        size = self.estimates.genome_size
        peak = WALKED_TUPLE * size + CALLED_COLUMN * min(size, threads * RANGE_COLUMNS)
        peak = max(peak, WALKED_RUN * self.runs)
        if has_long_reads(self.groups):
            laid = min(self.bases, CHOSEN_DEPTH * size)
            seeds = laid // ChainRules.of(2 * self.estimates.error_rate, laid).thinning
            peak = max(peak, LAID_BASE * laid + INDEXED_SEED * seeds)
        elif self._needs_correction():
            seeds = self.bases // seed_rules(self.bases, 2 * self.estimates.error_rate, 2 * MIN_OVERLAP)[1]
            peak = max(peak, WALKED_TUPLE * size + CORRECTED_BASE * self.bases + INDEXED_SEED * seeds)
        return max(self.to_load(), self.unpacked + self.bases + PLACED_READ * self.reads + peak)

    def _needs_correction(self) -> bool:
        known, length = self.estimates, self.bases // max(self.reads, 1)
        profile = SampleProfile(known.tuple_size, known.min_multiplicity, length, known.error_rate, known.coverage)
        return profile.needs_correction


def share_spare_memory(project: Project, own: int = 0) -> None:
    """Spend on speed only what a job of `own` bytes leaves: on compiling beside it, and on keeping freed arrays."""
    spare = project.memory - FIXED - own
    if spare < sidecar.SIZE:
        sidecar.stop()
    allow_spare(spare - own if own < LARGE_JOB else 0)  # what is kept grows with the job


def require_memory(project: Project, job: Job, assembling: bool) -> None:
    """Raise AsmError if the job will not fit. One that is small beside asm itself only gets a warning."""
    own = job.to_assemble(project.threads) if assembling else job.to_load()
    needed, allowed = f"{math.ceil((FIXED + own) / (10 << 20)) * 10}M", f"{project.memory >> 20}M"
    log.debug("These reads need about %s of memory, and have %s", needed, allowed)
    share_spare_memory(project, own)
    if FIXED + own <= project.memory:
        return
    if own > MIN_MEMORY:
        fewer = ", or fewer --threads" * (assembling and job.to_assemble(1) < own)
        raise AsmError(f"these reads need about {needed} of memory, and have {allowed}: give --memory {needed}{fewer}")
    log.warning(
        "asm and its server take about %s whatever the reads, which is more than the %s allowed", needed, allowed
    )


def require_memory_for_runs(project: Project, dataset: Dataset) -> None:
    """Check again once the runs are known, if they alone make the job too large."""
    job = Job(len(dataset.reads), len(dataset.reads.sequences.calls), dataset.estimates, dataset.groups)
    known = replace(job, runs=len(dataset.tuples.runs.length))
    if known.to_assemble(project.threads) > max(job.to_assemble(project.threads), MIN_MEMORY):
        require_memory(project, known, assembling=True)
