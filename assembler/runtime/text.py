"""Makes text from users' files safe to show in a message or the log."""


def printable(text: str) -> str:
    """The text with each unprintable character replaced by its Python escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def plural(number: int, noun: str) -> str:
    """A number with its noun, as in "1 contig" or "2 contigs"."""
    return f"{number:,} {noun}" + "s" * (number != 1)
