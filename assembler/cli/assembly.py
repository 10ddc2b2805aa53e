"""`asm assemble`, `asm load` and `asm traverse`."""

from typing import Any

from typer.core import TyperCommand

from assembler import api
from assembler.cli import options as o
from assembler.cli.results import exit_status, print_load, print_run
from assembler.errors import AsmError
from assembler.model.options.checks import MAX_COUNT, parse_copies
from assembler.model.options.traverse import TraverseOptions

LAST_EDITED = "last"  # what --replay stands for without a run


class Replaying(TyperCommand):
    """A command whose --replay takes a run's id or nothing, which Typer cannot declare."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        followed = zip(args, [*args[1:], ""], strict=False)
        bare = f"--replay={LAST_EDITED}"
        return super().parse_args(
            ctx, [bare if w == "--replay" and not after.isdecimal() else w for w, after in followed]
        )


def _replayed(replay: str | None) -> bool | int:
    if replay is None or replay == LAST_EDITED:
        return replay is not None
    if not replay.isdecimal() or len(replay) > len(str(MAX_COUNT)):
        raise AsmError(f"--replay takes the id of a run, or nothing, not {replay[:60]!r}")
    return int(replay)


def assemble(
    reads: o.Reads = None,
    mates1: o.Mates1 = None,
    mates2: o.Mates2 = None,
    interleaved: o.Interleaved = False,
    directory: o.Directory = o.DEFAULT_DIRECTORY,
    db: o.DatabaseUrl = None,
    name: o.Name = None,
    add_to: o.AddTo = None,
    no_trim: o.NoTrim = False,
    vectors: o.Vectors = None,
    phred_offset: o.PhredOffset = None,
    platform: o.Platform = None,
    tuple_size: o.TupleSize = None,
    min_multiplicity: o.MinMultiplicity = None,
    coverage: o.Coverage = None,
    error_rate: o.ErrorRate = None,
    genome_size: o.GenomeSize = None,
    insert_size: o.InsertSize = None,
    repeat_confidence: o.RepeatConfidence = TraverseOptions.repeat_confidence,
    copies: o.Copies = None,
    confirmed_only: o.ConfirmedOnly = False,
    keep_faint: o.KeepFaint = False,
    threads: o.Threads = None,
    memory: o.Memory = None,
    expect: o.Expect = None,
    start: o.Start = None,
    replay: o.Replay = None,
) -> int:
    """Turn reads into contigs: load, then traverse.

    A finished load of the same reads and options is used again. With --expect, the exit status is 3 for any verdict
    but a match.
    """
    result = api.assemble(
        reads,
        mates1=mates1,
        mates2=mates2,
        interleaved=interleaved,
        directory=directory,
        db=db,
        name=name,
        add_to=add_to,
        trim=not no_trim,
        vectors=vectors,
        phred_offset=phred_offset,
        platform=platform,
        tuple_size=tuple_size,
        min_multiplicity=min_multiplicity,
        coverage=coverage,
        error_rate=error_rate,
        genome_size=genome_size,
        insert_size=insert_size,
        repeat_confidence=repeat_confidence,
        copies=parse_copies(copies or []),
        confirmed_only=confirmed_only,
        keep_faint=keep_faint,
        threads=threads,
        memory=memory,
        expect=expect,
        start=start,
        replay=_replayed(replay),
    )
    print_run(result)
    return exit_status([result.check.verdict] if result.check else [])


def load(
    reads: o.Reads = None,
    mates1: o.Mates1 = None,
    mates2: o.Mates2 = None,
    interleaved: o.Interleaved = False,
    directory: o.Directory = o.DEFAULT_DIRECTORY,
    db: o.DatabaseUrl = None,
    name: o.Name = None,
    add_to: o.AddTo = None,
    no_trim: o.NoTrim = False,
    vectors: o.Vectors = None,
    phred_offset: o.PhredOffset = None,
    platform: o.Platform = None,
    tuple_size: o.TupleSize = None,
    min_multiplicity: o.MinMultiplicity = None,
    coverage: o.Coverage = None,
    error_rate: o.ErrorRate = None,
    genome_size: o.GenomeSize = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Store reads and their tuples as a dataset."""
    result = api.load(
        reads,
        mates1=mates1,
        mates2=mates2,
        interleaved=interleaved,
        directory=directory,
        db=db,
        name=name,
        add_to=add_to,
        trim=not no_trim,
        vectors=vectors,
        phred_offset=phred_offset,
        platform=platform,
        tuple_size=tuple_size,
        min_multiplicity=min_multiplicity,
        coverage=coverage,
        error_rate=error_rate,
        genome_size=genome_size,
        threads=threads,
        memory=memory,
    )
    print_load(result)


def traverse(
    dataset: o.DatasetName = None,
    directory: o.Directory = o.DEFAULT_DIRECTORY,
    db: o.DatabaseUrl = None,
    min_multiplicity: o.MinMultiplicity = None,
    coverage: o.Coverage = None,
    genome_size: o.GenomeSize = None,
    insert_size: o.InsertSize = None,
    repeat_confidence: o.RepeatConfidence = TraverseOptions.repeat_confidence,
    copies: o.Copies = None,
    confirmed_only: o.ConfirmedOnly = False,
    keep_faint: o.KeepFaint = False,
    around: o.Around = None,
    radius: o.Radius = None,
    replay: o.Replay = None,
    threads: o.Threads = None,
    memory: o.Memory = None,
) -> None:
    """Turn a stored dataset into contigs by walking its tuples."""
    result = api.traverse(
        dataset,
        directory=directory,
        db=db,
        min_multiplicity=min_multiplicity,
        coverage=coverage,
        genome_size=genome_size,
        insert_size=insert_size,
        repeat_confidence=repeat_confidence,
        copies=parse_copies(copies or []),
        confirmed_only=confirmed_only,
        keep_faint=keep_faint,
        around=around,
        radius=radius,
        replay=_replayed(replay),
        threads=threads,
        memory=memory,
    )
    print_run(result)
