"""Small Sanger traces, with or without a signal."""

import struct

import numpy as np

SPACING = 12  # samples between peaks


def chromatogram(*alleles, shares=None, seed=0):
    """The signal of a mixture of sequences, as far as the shortest goes, and a base caller's calls and qualities."""
    rng, size = np.random.default_rng(seed), min(map(len, alleles))
    heights = rng.uniform(0, 0.04, (4, size))
    for allele, share in zip(alleles, shares or [1 / len(alleles)] * len(alleles), strict=True):
        heights[["ACGT".index(base) for base in allele[:size]], np.arange(size)] += share * rng.uniform(
            0.85, 1.15, size
        )
    spikes = np.zeros((4, SPACING * size))
    spikes[:, SPACING // 2 :: SPACING] = 1000 * heights
    signal = np.array([np.convolve(row, np.exp(-(np.arange(-12, 13) ** 2) / 14), "same") for row in spikes])
    ranked = np.sort(heights, axis=0)
    qualities = np.where(ranked[2] > 0.25 * ranked[3], 12, 50).tolist()
    return "".join("ACGT"[base] for base in heights.argmax(axis=0)), qualities, signal.astype(np.int64)


def traced(*alleles, **options):
    """An .ab1 file of a mixture."""
    bases, qualities, signal = chromatogram(*alleles, **options)
    return abif(bases, qualities, signal=signal)


def abif(bases, qualities, edited=None, edited_qualities=None, signal=None, order=b"GATC"):
    """An .ab1 file: a header, the data, and a directory of tags."""
    tags = [(b"PBAS", 2, bases.encode()), (b"PCON", 2, bytes(qualities))]
    tags += [(b"PBAS", 1, edited.encode())] if edited else []
    tags += [(b"PCON", 1, bytes(edited_qualities))] if edited_qualities else []
    if signal is not None:
        rows = [(b"DATA", 9 + i, signal["ACGT".index(base)]) for i, base in enumerate("GATC")]
        rows.append((b"PLOC", 2, SPACING * np.arange(len(bases)) + SPACING // 2))
        tags += [(b"FWO_", 1, order), *((name, number, row.astype(">i2").tobytes()) for name, number, row in rows)]
    data, directory = b"", b""
    for name, number, value in tags:
        kind, width = (4, 2) if name in (b"DATA", b"PLOC") else (2, 1)
        place = value if len(value) <= 4 else struct.pack(">I", 128 + len(data))  # a short value lies in the entry
        directory += struct.pack(">4sI2H2I4sI", name, number, kind, width, len(value) // width, len(value), place, 0)
        data += value
    head = b"ABIF" + struct.pack(">H4sI2H3I", 101, b"tdir", 1, 1023, 28, len(tags), len(directory), 128 + len(data))
    return head.ljust(128, b"\0") + data + directory


def scf(bases, qualities, version=3, signal=None, width=2):
    """An SCF file. At each base, the three letters that were not called score 1, or 0 if the call does."""
    peaks = [struct.pack(">I", SPACING * i + SPACING // 2) for i in range(len(bases))]
    rows = [
        bytes([*(quality if base.upper() == letter else min(quality, 1) for letter in "ACGT"), ord(base), 0, 0, 0])
        for base, quality in zip(bases, qualities, strict=True)
    ]
    if version == 3:
        table = b"".join(peaks) + b"".join(map(bytes, zip(*rows, strict=True)))
    else:
        table = b"".join(peak + row for peak, row in zip(peaks, rows, strict=True))
    samples = np.zeros((4, 0), np.int64) if signal is None else signal
    stored = np.diff(samples, 2, prepend=np.zeros((4, 2), np.int64)) if version == 3 else samples.T
    data = stored.astype(f">u{width}").tobytes()
    places = samples.shape[1], 128, len(bases), 0, 0, 128 + len(data), 0, 0
    return struct.pack(">4s8I4sI", b".scf", *places, b"%d.00" % version, width).ljust(128, b"\0") + data + table
