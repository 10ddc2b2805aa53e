"""`asm simulate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from assembler.cli.printing import printable
from assembler.errors import AsmError
from assembler.model.options.checks import parse_platform, parse_size
from assembler.model.options.simulate import Plant, SimulateOptions

DEFAULTS = SimulateOptions()


def simulate(
    target: Annotated[
        Path | None,
        Argument(metavar="TARGET", readable=False, help="FASTA, GenBank, EMBL or SnapGene. Default: random bases."),
    ] = None,
    directory: Annotated[Path, Option("-o", "--dir", metavar="DIR", help="Where to write.")] = Path("simulated"),
    size: Annotated[
        str | None, Option("--size", metavar="SIZE", help=f"Length of a random target. Default: {DEFAULTS.size}.")
    ] = None,
    circular: Annotated[bool, Option("--circular", help="The target's sequences are circles.")] = False,
    repeat: Annotated[
        list[str] | None,
        Option(
            metavar="KIND:UNIT:COPIES[:DIVERGENCE]",
            help="Plant a tandem, dispersed or inverted repeat, as in tandem:1500:4:0.01. May be repeated.",
        ),
    ] = None,
    depth: Annotated[
        list[float] | None,
        Option(
            "--depth",
            metavar="DEPTH",
            help=f"Read depth: once, or once for each sequence. Default: {DEFAULTS.depths[0]:g}.",
        ),
    ] = None,
    layered: Annotated[bool, Option("--layered", help="Cut up whole copies of the target, for even depth.")] = False,
    bias: Annotated[
        float, Option(metavar="B", help="Unevenness of depth, by GC and by place: 0 is none, 1 is marked.")
    ] = DEFAULTS.bias,
    platform: Annotated[
        str | None,
        Option(metavar="nanopore|hifi", help="Make long reads, with that platform's lengths and errors as defaults."),
    ] = None,
    length: Annotated[int | None, Option(metavar="N", help=f"Mean read length. Default: {DEFAULTS.length}.")] = None,
    length_sd: Annotated[float | None, Option(metavar="N", help="Its standard deviation. Default: 0.")] = None,
    insert_size: Annotated[int | None, Option(metavar="N", help="Make pairs, from inserts this long.")] = None,
    insert_sd: Annotated[float | None, Option(metavar="N", help="Default: a tenth of the insert size.")] = None,
    substitutions: Annotated[
        float | None, Option(metavar="RATE", help=f"For each base. Default: {DEFAULTS.substitutions}.")
    ] = None,
    indels: Annotated[
        float | None, Option(metavar="RATE", help="For each base, half of each kind. Default: 0.")
    ] = None,
    chimeras: Annotated[
        float | None, Option(metavar="SHARE", help="Of long reads are chimeras, and as many are fold-backs.")
    ] = None,
    fasta: Annotated[bool, Option("--fasta", help="Write FASTA, with no qualities.")] = False,
    gzip: Annotated[bool, Option("--gzip", help="Compress the reads.")] = False,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same files.")] = DEFAULTS.seed,
) -> None:
    """Make reads with a known answer."""
    # Imported here, so that other commands start without these slow imports.
    from assembler.output.simulated import write_sample
    from assembler.simulate import sample as samples

    if target is not None and size is not None:
        raise AsmError("--size is the length of a random target, so it does not go with a TARGET file")
    by_platform: dict[str, Any] = {"length": length, "length_sd": length_sd, "chimeras": chimeras}
    by_platform |= {"substitutions": substitutions, "indels": indels}
    options = SimulateOptions(
        target=target,
        size=DEFAULTS.size if size is None else parse_size("--size", size, 1000),
        circular=circular,
        repeats=tuple(map(Plant.parse, repeat or ())),
        depths=tuple(depth or DEFAULTS.depths),
        layered=layered,
        bias=bias,
        insert_size=insert_size,
        insert_sd=insert_sd,
        qualities=not fasta,
        gzip=gzip,
        seed=seed,
        platform=parse_platform(platform),
        **by_platform,
    )
    sample = samples.simulate(options)
    paths = write_sample(directory, sample)
    print(printable(f"{sample.read_count:,} reads: {' '.join(map(str, paths))}"))
    print(printable(f"truth: {directory / 'truth.fasta'} {directory / 'truth.json'}"))
