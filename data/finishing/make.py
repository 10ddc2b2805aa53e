"""Writes a circle with a tandem array, pairs that miss one stretch of it, and two Sanger reads across that stretch."""

import gzip
import random
from pathlib import Path

HERE = Path(__file__).parent
UNIT, COPIES, MISSED = 300, 14, range(11_000, 11_120)
DEPTH, READ, INSERT, INSERT_SD, ERRORS = 25, 100, 400, 25, 0.002

rng = random.Random(2)


def bases(size: int) -> str:
    return "".join(rng.choices("ACGT", k=size))


def opposite(text: str) -> str:
    return text[::-1].translate(str.maketrans("ACGT", "TGCA"))


def record(name: str, text: str, errors: float) -> str:
    read = "".join(rng.choice("ACGT".replace(base, "")) if rng.random() < errors else base for base in text)
    return f"@{name}\n{read}\n+\n{('FFFF:' * len(read))[: len(read)]}\n"


circle = bases(3_000) + bases(UNIT) * COPIES + bases(7_000)
(HERE / "truth.fasta").write_text(f">truth circular=true\n{circle}\n")

mates = ["", ""]
for pair in range(DEPTH * len(circle) // (2 * READ)):
    start, size = rng.randrange(len(circle)), round(rng.gauss(INSERT, INSERT_SD))
    if all(first + READ <= MISSED.start or first >= MISSED.stop for first in (start, start + size - READ)):
        insert = (2 * circle)[start : start + size]
        for side, strand in enumerate(rng.sample([insert, opposite(insert)], 2)):
            mates[side] += record(f"pair{pair}/{side + 1}", strand[:READ], ERRORS)
for side, text in enumerate(mates, 1):
    (HERE / f"plasmid_{side}.fastq.gz").write_bytes(gzip.compress(text.encode(), mtime=0))

forward, reverse = circle[MISSED.start - 200 :][:700], opposite(circle[: MISSED.stop + 200][-700:])
(HERE / "sanger.fastq").write_text(record("walk1", forward, 0) + record("walk2", reverse, 0))
