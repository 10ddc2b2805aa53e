"""Mending a noisy sequence with the tuples of accurate reads, against a search of every path."""

import numpy as np
import twins
from engine import changed, dna, load, tiled
from hypothesis import given
from twins_inputs import edited, random_text, rngs

from assembler.model.sequences import bases_of, encode, spell
from assembler.tuples.mending import Mender, nearest_path

SIZE = 5


def paths(start, goal, solid, longest):
    if len(start) > SIZE and start.endswith(goal):
        yield start
    for base in "ACGT" if len(start) < longest else "":
        if twins.canonical_key(start[1 - SIZE :] + base) // 2 in solid:
            yield from paths(start + base, goal, solid, longest)


@given(rngs)
def test_the_nearest_path_is_the_nearest_of_all(rng):
    first, middle, last, allowed = *(random_text(rng, size) for size in (SIZE, 8, SIZE)), rng.randrange(4)
    text, *known = (first + edited(rng, middle, 2).replace("N", "A") + last for _ in range(4))
    solid = {twins.canonical_key(window) // 2 for own in known for window in twins.windows(own, SIZE)}
    edits = {path: twins.edit_table(path, text)[-1][-1] for path in paths(first, last, solid, len(text) + allowed)}
    found = spell(bases_of(nearest_path(encode(text) & 3, SIZE, np.array(sorted(solid)), allowed), 30))
    if (fewest := min(edits.values(), default=allowed + 1)) > allowed:
        assert not found
    else:
        assert edits[found] == fewest


def test_errors_are_mended_and_what_the_reads_lack_is_left():
    target, foreign = dna(900, 1), dna(200, 2)
    dataset = load(tiled(target))
    text = changed(target[:200], 100, 110) + target[201:600] + foreign + target[600:]
    for start, stop, bases in reversed(Mender(dataset.tuples, 2).replacements(encode(text))):
        text = text[:start] + spell(bases_of(bases, 30)) + text[stop:]
    assert text == target[:600] + foreign + target[600:]
