"""Edit a window of a contig until its reads are as likely as they can be.

A vote is biased wherever reads insert more than they delete, or the reverse. A pair HMM with the
reads' own error rates is not, and one forward and one backward pass score every single edit.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import CODES, Batch
from quasm.jit import inner, kernel

BAND = 16  # cells either side of the diagonal
APART = 6  # edits made together lie this far apart, so that their gains add
ROUNDS = 8
DELETE = 8  # edits 0 to 3 substitute a base, and 4 to 7 insert one before


class ErrorRates(NamedTuple):
    substitution: float
    insertion: float
    deletion: float


@inner
def _band(row: int, rows: int, columns: int) -> tuple[int, int]:
    centre = row * columns // max(rows, 1)
    return max(centre - BAND, 0), min(centre + BAND, columns) + 1


@inner
def _fill(text: Array, read: Array, rates: ErrorRates, table: Array) -> None:
    """table[j, i]: the chance that the first j bases gave the first i of the read."""
    wrong, extra, lost = rates.substitution / 3, rates.insertion / 4, rates.deletion
    right = 1 - rates.substitution - rates.insertion - lost
    for j in range(len(text) + 1):
        row, (first, stop) = table[j], _band(j, len(text), len(read))
        row[max(first - 2 * BAND, 0) : stop + 2 * BAND] = 0.0
        left = 0.0
        for i in range(first, stop):
            value = 0.0 if i or j else 1.0
            if j:
                value = lost * table[j - 1, i]
                if i:
                    value += (right if text[j - 1] == read[i - 1] else wrong) * table[j - 1, i - 1]
            row[i] = left = value + extra * left


@kernel
def edit_gains(text: Array, pieces: Batch, rates: ErrorRates) -> Array:
    """The log-likelihood that each edit at each place would add. All are given as base codes."""
    size, longest = len(text), (pieces.ends - pieces.starts).max()
    wrong, extra, lost = rates.substitution / 3, rates.insertion / 4, rates.deletion
    right = 1 - rates.substitution - rates.insertion - lost
    ahead, behind = np.zeros((size + 1, longest + 2)), np.zeros((size + 1, longest + 2))
    odds, by_base, mirror = np.ones((size + 1, 9)), np.empty((2, 5)), text[::-1].copy()
    for piece in range(len(pieces.starts)):
        read = pieces.letters[pieces.starts[piece] : pieces.ends[piece]]
        end = len(read)
        if end > 3 * size:
            continue
        _fill(text, read, rates, ahead)
        _fill(mirror, read[::-1].copy(), rates, behind)
        whole = ahead[size, end]
        for j in range(size + 1 if whole > 1e-290 else 0):
            here, after = behind[size - j], behind[max(size - j - 1, 0)]
            first, stop = _band(j, size, end)
            by_base[:] = 0.0
            skip_here = skip_after = twice = 0.0
            for i in range(first, stop):
                skip_here += ahead[j, i] * here[end - i]
                skip_after += ahead[j, i] * after[end - i]
                if i < end:
                    by_base[0, read[i]] += ahead[j, i] * after[end - i - 1]
                    by_base[1, read[i]] += ahead[j, i] * here[end - i - 1]
            for kind, skipped in ((0, skip_after), (1, skip_here)):
                total = by_base[kind].sum()
                twice += total * (kind == 0)
                for base in range(4):
                    chance = lost * skipped + wrong * total + (right - wrong) * by_base[kind, base]
                    odds[j, 4 * kind + base] *= min(max(chance / whole, 1e-3), 1e3)
            # Both tables allow insertions where the deleted base was; once is enough.
            odds[j, DELETE] *= min(max((skip_after - extra * twice) / whole, 1e-3), 1e3)
    odds[size, :4] = odds[size, DELETE] = 1.0
    return np.log(odds)


def refine(text: str, pieces: list[str], rates: ErrorRates) -> str:
    batch = Batch.of(pieces)
    batch = batch._replace(letters=CODES[batch.letters])
    for _ in range(ROUNDS):
        gains = edit_gains(CODES[list(text.encode())], batch, rates)
        best, places = gains.max(axis=1), list[int]()
        for place in sorted(np.flatnonzero(best > 0.01).tolist(), key=lambda place: -best[place]):
            if all(abs(place - other) >= APART for other in places):
                places.append(place)
        for place in sorted(places, reverse=True):
            edit = int(gains[place].argmax())
            text = (
                text[:place] + "ACGT"[edit % 4] * (edit < DELETE) + text[place + (edit // 4 != 1) :]
            )
        if not places:
            break
    return text
