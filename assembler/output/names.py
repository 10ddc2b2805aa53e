"""The names that files give to contigs and scaffolds."""


def contig_name(index: int) -> str:
    return f"contig_{index + 1}"


def scaffold_name(index: int) -> str:
    return f"scaffold_{index + 1}"
