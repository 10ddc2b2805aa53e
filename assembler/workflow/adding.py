"""`--add-to`: what a load takes over from the dataset that it adds to, and what the added reads changed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from assembler.errors import AsmError
from assembler.model.assembly import Assembly
from assembler.model.edit import Addition, Figures
from assembler.model.platforms import Platform
from assembler.model.recipe import Recipe, StoredLot, Tier
from assembler.reads.records import HEAD_READS
from assembler.reads.source import POOLED
from assembler.reads.stored import StoredReads
from assembler.runtime.progress import log
from assembler.store import views
from assembler.store.datasets import DatasetInfo, list_datasets
from assembler.store.recipes import read_recipe, untrimmed_reads
from assembler.store.runs import FINISHED, list_runs
from assembler.workflow.request import LoadRequest, Name

if TYPE_CHECKING:
    from assembler.store.connection import Engine

INHERITED = ("tuple_size", "min_multiplicity", "genome_size")  # given for the target, so they hold for more reads
NOT_INHERITED = ("coverage", "error_rate")  # given for the earlier reads alone


def child_request(request: LoadRequest, parent: DatasetInfo) -> LoadRequest:
    """The request with the parent's options where it gives none, and named after both."""
    options = parent.options
    taken = {name: options[name] for name in INHERITED if options.get(name) and not getattr(request.tuples, name)}
    for name, value in taken.items():
        log.info("--%s %s is kept from %s", name.replace("_", "-"), value, parent.name)
    for name in NOT_INHERITED:
        if options.get(name) is not None and getattr(request.tuples, name) is None:
            log.warning("--%s was given for %s, and is estimated again", name.replace("_", "-"), parent.name)
    return replace(
        request,
        reads=replace(request.reads, trim=request.reads.trim and options.get("trim", True)),
        tuples=replace(request.tuples, **taken),
        name=request.name if request.name.demanded else Name.made_of(f"{parent.name}+{request.name.text}"),
        parent=(parent.dataset_id, parent.fingerprint),
    )


def stored_reads(engine: Engine, parent: DatasetInfo, request: LoadRequest) -> StoredReads:
    """The parent's reads, for `ReadSource`."""
    recipe = read_recipe(engine, parent.dataset_id)
    if recipe is None:
        if parent.options.get("vectors") and not request.reads.vectors:
            raise AsmError(
                f"--add-to {parent.name}: the release that loaded it did not store its vector; give --vector again"
            )
        recipe = Recipe(tuple(_guessed_lots(parent)), notes=tuple(parent.notes))
    return StoredReads(parent.name, recipe, parent.sources, partial(untrimmed_reads, engine, parent))


def _guessed_lots(info: DatasetInfo) -> Iterator[StoredLot]:
    """A lot for each read group of a dataset that has no recipe. Only a last group of traces is paired again."""
    stops = [*(group.first for group in info.read_groups[1:]), info.reads]
    traces = tuple((s["path"], 1) for s in info.sources if s.get("format") in ("ab1", "scf"))
    for number, ((name, first, platform), stop) in enumerate(zip(info.read_groups, stops, strict=True)):
        two_files = " and " in name.removesuffix(POOLED)
        tier = Tier.LONG if platform and platform.is_long else Tier.OTHER
        tier = Tier.LIBRARY if number < info.options.get("mates1", 0) else tier
        head = first, min(first + HEAD_READS * (1 + two_files), stop)
        files = traces if stop == info.reads and len(traces) == stop - first else ()
        platform = platform or (Platform.SANGER if files else Platform.ILLUMINA)
        yield StoredLot(name, tier, platform, first, stop, head, files=files, in_pool=bool(files))


def _parent(engine: Engine, info: DatasetInfo) -> DatasetInfo | None:
    return None if info.parent_id is None else next(iter(list_datasets(engine, dataset_id=info.parent_id)), None)


def added_reads(engine: Engine, info: DatasetInfo) -> int | None:
    """How many reads a dataset has more than the one that they were added to, if there is one."""
    return info.reads - parent.reads if (parent := _parent(engine, info)) else None


def with_addition(assembly: Assembly, engine: Engine, info: DatasetInfo) -> Assembly:
    """The assembly, set beside the latest unedited run of the dataset that its reads were added to, if they were."""
    if (parent := _parent(engine, info)) is None:
        return assembly
    runs = list_runs(engine, dataset_id=info.parent_id, status=FINISHED)
    before = None
    if whole := [run for run in runs if run.parent_id is None and "around" not in run.options]:
        before = Figures.of(*views.contigs_and_lengths(engine, whole[-1].run_id))
    edits = len(runs[-1].edit_ids or ()) if runs else 0
    after = Figures.of(assembly.contigs, assembly.sequences.lengths.tolist())
    return replace(assembly, addition=Addition(parent.name, info.reads - parent.reads, before, after, edits))
