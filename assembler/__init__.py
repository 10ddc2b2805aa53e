"""A DNA fragment assembler that keeps its work in PostgreSQL.

Reads pass through `reads` and `tuples` (k-mers) into `store`; then `graph`, `traversal` and `finishing` make contigs of
them, and `output` writes the files. `workflow.assembling` lists these stages. For why a contig stops, see
`model.assembly.End`, and for where copy counts are decided, `model.assembly.Repeat`.
"""

from assembler.runtime.version import __version__ as __version__

TYPE_CHECKING = False  # importing typing would delay the command line's handling of Ctrl-C
if TYPE_CHECKING:
    from assembler import edit
    from assembler.api import assemble, check, load, traverse

__all__ = ["assemble", "check", "edit", "load", "traverse"]


def __getattr__(name: str) -> object:
    """Import on first use, so that a process that needs one small module starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return import_module("assembler.edit") if name == "edit" else getattr(import_module("assembler.api"), name)
