"""Reads with errors of every kind."""

import random


def miscalled(text, rate, seed):
    """The text with substitutions, insertions and deletions, a third each, at `rate` for each base."""
    rng = random.Random(seed)

    def wrong(base):
        return rng.choice([rng.choice("ACGT".replace(base, "")), base + rng.choice("ACGT"), ""])

    return "".join(wrong(base) if rng.random() < rate else base for base in text)
