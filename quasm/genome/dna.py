"""Sequences, singly and in batches for kernels."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets

BASES = b"ACGTUNRYKMSWBVDHXacgtunrykmswbvdhx"
AMBIGUOUS = 4
CODES = np.full(256, AMBIGUOUS, np.uint8)  # by letter: A, C, G and T (or U) are 0 to 3
CODES[list(b"ACGTUacgtu")] = [0, 1, 2, 3, 3] * 2
_COMPLEMENT = str.maketrans("ACGTURYKMBVDHacgturykmbvdh", "TGCAAYRMKVBHDtgcaayrmkvbhd")


class Record(NamedTuple):
    name: str
    sequence: str
    description: str = ""


class Batch(NamedTuple):
    """Sequence i is letters[starts[i]:ends[i]]; the letters between may be anything."""

    letters: Array
    starts: Array
    ends: Array

    @classmethod
    def of(cls, sequences: Sequence[str]) -> "Batch":
        bounds = offsets([len(sequence) for sequence in sequences])
        letters = np.frombuffer(bytearray("".join(sequences), "ascii"), np.uint8)
        return cls(letters, bounds[:-1], bounds[1:])

    @classmethod
    def joined(cls, batches: Iterable["Batch"]) -> "Batch":
        held = [cls.of([]), *batches]
        shifts = offsets([len(batch.letters) for batch in held])
        moved = [
            (b.letters, b.starts + at, b.ends + at) for b, at in zip(held, shifts, strict=False)
        ]
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def packed(self) -> "Batch":
        """Without the letters between the sequences."""
        return Batch.of(self.sequences())

    def sequences(self) -> list[str]:
        text = self.letters.tobytes().decode("latin-1")
        return [text[a:b] for a, b in zip(self.starts.tolist(), self.ends.tolist(), strict=True)]


class NamedReads(NamedTuple):
    batch: Batch
    names: Array  # a hash of each read's name, which its mate shares


def batched(sequences: Iterable[str], bases: int = 1 << 22) -> Iterator[Batch]:
    """Batches of about this many bases."""
    held: list[str] = []
    size = 0
    for sequence in sequences:
        held.append(sequence)
        size += len(sequence) + 1
        if size >= bases:
            yield Batch.of(held)
            held, size = [], 0
    if held:
        yield Batch.of(held)


def reverse_complement(sequence: str) -> str:
    return sequence.translate(_COMPLEMENT)[::-1]


def as_dna(sequence: str) -> str:
    """Upper case, with T for U."""
    return sequence.upper().replace("U", "T")


def n50(lengths: Array) -> int:
    """The length of the read that the median base is in: many short reads do not move it."""
    ordered = np.sort(lengths)
    return (
        int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]) if len(ordered) else 0
    )
