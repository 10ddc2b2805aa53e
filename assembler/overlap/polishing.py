"""Polishes drafts that were spelled from noisy reads, before the consensus vote.

A vote counts pileup columns, and the draft's own errors distort those. Here each single-base change is scored by how
much it raises the likelihood of the reads, summed over all alignments in a band (the forward-backward algorithm).
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

from assembler.align.pairwise import orient
from assembler.model.assembly import DELETION, INSERTION
from assembler.model.dataset import Reads
from assembler.model.draft import Draft
from assembler.model.profile import SampleProfile
from assembler.model.sequences import PLAIN_QUALITY, Calls, Floats, Int32s, Int64s, offsets_of
from assembler.restoration.placement import Placer, ReadPlacement
from assembler.runtime.kernels import int64, kernel
from assembler.runtime.threads import in_threads

HALF_BAND = 5  # read bases either side of the best alignment; likely ones seldom stray further
BAND = 2 * HALF_BAND + 1
MIN_SPACING = 6  # two changes this close may correct the same fault, so only the better one is made in a round
MIN_GAIN = 0.1  # in log-likelihood; less is a tie
MAX_ROUNDS = 8
MIN_CHANGE_RATE = 0.0005  # changes for each base, below which another round is not worth its time

# The columns of the gains: each base in the place of this one, none, and each base before this one.
DELETE, INSERT, CHANGES = 4, 5, 9


@kernel
def _cell(row: Floats, slot: int) -> float:
    return row[slot] if 0 <= slot < BAND else 0.0


@kernel
def weigh_changes(read: Calls, draft: Calls, first: Int64s, rate: float, forward: Floats, gains: Floats) -> None:  # noqa: C901
    """Add each change's log-likelihood ratio. Slot s of row j stands for first[j] + s bases of the read on draft[:j].

    Wrong, lost and extra bases each have a third of the error rate.
    """
    wrong, lost, extra, right = rate / 9, rate / 3, rate / 12, 1 - rate
    for j in range(len(draft) + 1):
        total = 0.0
        for slot in range(BAND):
            i, value = first[j] + slot, 0.0
            if j and 0 <= i <= len(read):
                above = slot + first[j] - first[j - 1]
                value = lost * _cell(forward[j - 1], above)
                if i:
                    same = (read[i - 1] ^ draft[j - 1]) & 3 == 0
                    value += (right if same else wrong) * _cell(forward[j - 1], above - 1)
            if slot and 0 < i <= len(read):
                value += extra * forward[j, slot - 1]
            forward[j, slot] = value + (j == 0 and i == 0)
            total += forward[j, slot]
        for slot in range(BAND):
            forward[j, slot] /= total

    # Going back: `rest` is the chance of the rest of the read on draft[j:], and `direct` that with no extra base first.
    rest, direct, later, later_direct = np.zeros(BAND), np.zeros(BAND), np.zeros(BAND), np.zeros(BAND)
    ways = np.zeros(CHANGES + 2)  # the last two hold what all four bases share, in this place and before it
    for j in range(len(draft), -1, -1):
        rest, direct, later, later_direct = later, later_direct, rest, direct
        for change in range(len(ways)):
            ways[change] = 0
        total = whole = 0.0
        for slot in range(BAND - 1, -1, -1):
            i, here = first[j] + slot, forward[j, slot]
            direct[slot] = rest[slot] = j == len(draft) and i == len(read)
            if not 0 <= i <= len(read):
                continue
            onward = _cell(rest, slot + 1) if i < len(read) else 0.0
            base = read[i] & 3 if i < len(read) else 0
            if j < len(draft):
                below = slot + first[j] - first[j + 1]
                paired, skipped = _cell(later, below + 1) if i < len(read) else 0.0, lost * _cell(later, below)
                direct[slot] = skipped + paired * (right if base == draft[j] & 3 else wrong)
                ways[base] += here * paired * (right - wrong)
                ways[CHANGES] += here * (skipped + paired * wrong)
                ways[DELETE] += here * _cell(later_direct, below)
            rest[slot] = direct[slot] + extra * onward
            ways[INSERT + base] += here * onward * (right - wrong)
            ways[CHANGES + 1] += here * (lost * rest[slot] + onward * wrong)
            total, whole = total + rest[slot], whole + here * direct[slot]
        for change in range(CHANGES if 0 < j < len(draft) - 1 and whole > 0 else 0):
            any_base = ways[CHANGES] if change < DELETE else ways[CHANGES + 1] if change >= INSERT else 0.0
            gains[j, change] += np.log((ways[change] + any_base) / whole + 1e-9)
        for slot in range(BAND):
            rest[slot], direct[slot] = rest[slot] / total, direct[slot] / total


@kernel
def _weigh_reads(
    calls: Calls, offsets: Int64s, draft: Calls, rows: Int32s, cigar_offsets: Int64s, cigar: Int32s, rate: float,
    spare: Calls, first: Int64s, forward: Floats, gains: Floats,
) -> None:  # fmt: skip
    """Add the gains from each aligned read, with the band centred on its CIGAR."""
    for row in range(len(rows)):
        fragment, low, high, start, stop = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], rows[row, 4]
        read = orient(calls[offsets[fragment >> 1] : offsets[(fragment >> 1) + 1]], fragment & 1, spare)
        i = j = int64(0)
        for element in cigar[cigar_offsets[row] : cigar_offsets[row + 1]]:
            for _ in range(element >> 4):
                first[j] = i - HALF_BAND
                i, j = i + (element & 15 != DELETION), j + (element & 15 != INSERTION)
        first[j] = i - HALF_BAND
        weigh_changes(read[low:high], draft[start:stop], first, rate, forward, gains[start:stop])


def _polished(placement: ReadPlacement, number: int, rate: float) -> tuple[Draft, int]:
    """The draft with its best changes made, and how many they are."""
    draft, reads, target = placement.drafts[number], placement.reads.sequences, placement.targets[number]
    found = placement.alignments.take(np.arange(placement.offsets[number], placement.offsets[number + 1]))
    rows = np.column_stack([found.fragment, found.fragment_start, found.fragment_stop, found.start, found.stop])
    gains, room = np.zeros((len(target), CHANGES)), 2 * int(reads.lengths.max()) + 100
    _weigh_reads(
        reads.calls, reads.offsets, target, rows, found.cigar_offsets, found.cigar, rate, np.empty(room, np.uint8),
        np.empty(room, np.int64), np.empty((room, BAND)), gains,
    )  # fmt: skip
    np.add.at(gains, np.arange(len(draft), len(target)) % len(draft), gains[len(draft) :])
    # Any given base is a one-in-four chance, which a longer draft must pay for.
    gains = gains[: len(draft)]
    gains[gains[:, DELETE] != 0] += np.log(4) * np.r_[np.zeros(DELETE), 1, -np.ones(CHANGES - INSERT)]
    change, gain = gains.argmax(axis=1), gains.max(axis=1)
    at = np.flatnonzero((gain > MIN_GAIN) & (gain == maximum_filter1d(gain, 2 * MIN_SPACING + 1)))
    at = at[np.diff(at, prepend=-MIN_SPACING - 1) > MIN_SPACING]
    copies = np.ones(len(draft), np.int64)
    copies[at[change[at] == DELETE]], copies[at[change[at] >= INSERT]] = 0, 2
    calls, written = np.repeat(draft.calls, copies), at[change[at] != DELETE]
    calls[offsets_of(copies)[written]] = change[written] % INSERT | PLAIN_QUALITY << 2
    moved = offsets_of(copies)
    polished = draft.rewritten(calls, lambda place: int(moved[place % len(draft)]) + place // len(draft) * len(calls))
    return polished, len(at)


def polish(drafts: list[Draft], reads: Reads, profile: SampleProfile, threads: int) -> list[Draft]:
    """The drafts after rounds of single-base corrections. They are unchanged unless the reads are noisy."""
    placer = Placer(reads, profile.divergence, None, threads)
    for _ in range(MAX_ROUNDS if drafts and profile.noisy else 0):
        placement = placer.place(drafts)
        results = in_threads(partial(_polished, placement, rate=profile.error_rate), range(len(drafts)), threads)
        drafts = [draft for draft, _ in results]
        if sum(changes for _, changes in results) <= MIN_CHANGE_RATE * placement.lengths.sum():
            break
    return drafts
