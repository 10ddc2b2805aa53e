"""`asm batch`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from assembler.cli import options as o
from assembler.cli.printing import print_rows
from assembler.cli.results import exit_status
from assembler.errors import AsmError
from assembler.model.options.traverse import TraverseOptions
from assembler.workflow.batch.job import FAILED


def batch(
    samples: Annotated[
        Path,
        Argument(
            metavar="SHEET|RUN_FOLDER",
            help="CSV or TSV with the columns sample, reads or r1 and r2, and perhaps expected. Or a barcoded run.",
        ),
    ],
    directory: o.Directory = o.DEFAULT_DIRECTORY,
    db: o.DatabaseUrl = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask cluster, not local workers.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Local workers. Default: one for each core.")] = None,
    threads: Annotated[
        int | None, Option("-t", "--threads", metavar="N", help="Threads for each sample. Default: a worker's share.")
    ] = None,
    memory: Annotated[
        str | None, Option(metavar="SIZE", help="The most memory for each sample. Default: a worker's share.")
    ] = None,
    interleaved: o.Interleaved = False,
    no_trim: o.NoTrim = False,
    vectors: o.Vectors = None,
    platform: o.Platform = None,
    tuple_size: o.TupleSize = None,
    repeat_confidence: o.RepeatConfidence = TraverseOptions.repeat_confidence,
    format: o.Format = o.TableFormat.TABLE,
    expect: Annotated[
        Path | None, Option(metavar="MAP", readable=False, help="The map of each sample that the sheet gives none.")
    ] = None,
) -> int:
    """Assemble each sample of a sheet, or each barcode of a run, into DIR/SAMPLE, and check it against its map.

    DIR/batch.html shows the plate. The same command again does only what is missing. The exit status is 1 if any
    sample failed, or else 3 if any verdict is not a match.
    """
    # Dask is optional, and slow to import.
    from assembler.workflow.batch.samples import assemble_samples, outcome_table

    options = {"interleaved": interleaved, "trim": not no_trim, "vectors": vectors, "platform": platform}
    outcomes = assemble_samples(
        samples,
        directory,
        db,
        scheduler=scheduler,
        workers=workers,
        threads=threads,
        memory=memory,
        options={**options, "tuple_size": tuple_size, "repeat_confidence": repeat_confidence},
        expected=expect,
    )
    table = outcome_table(outcomes)
    print_rows(table.columns, table.rows, format)
    if failed := sum(outcome.status == FAILED for outcome in outcomes):
        raise AsmError(f"{failed:,} of {len(outcomes):,} samples failed; the table says why")
    return exit_status(outcome.verdict for outcome in outcomes)
