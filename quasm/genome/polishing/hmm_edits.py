"""Edit a window of a contig until its reads are as likely as they can be.

A vote is biased wherever reads insert more than they delete, or the reverse. A pair HMM with the
reads' own error rates is not, and one forward and one backward pass score every single edit.
"""

from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.genome.dna import CODES, Batch
from quasm.jit import inlined, inner, kernel
from quasm.simd import BYTES, filled, greater, lesser, load, store

LANES = BYTES // 8  # reads that are aligned side by side
BAND, STEEPEST = 16, 3  # cells either side of the diagonal, and its greatest slope
STRIDE = 2 * BAND + STEEPEST + 2
APART = 4  # edits made together lie this far apart, so that their gains add
ROUNDS = 12
DELETE = 8  # edits 0 to 3 substitute a base, and 4 to 7 insert one before
MOST_ODDS, LEAST_CHANCE = 1e3, 1e-290  # that one read gives an edit; that it needs to count


class ErrorRates(NamedTuple):
    substitution: float
    insertion: float
    deletion: float


class _Reads(NamedTuple):
    emitted: Array  # by group, base, place and lane: the chance that the base gave that letter
    lengths: Array  # by group and lane; -1 where there is no read
    usual: int
    rates: ErrorRates


@kernel
def _laid_out(pieces: Batch, rates: ErrorRates) -> _Reads:
    sizes = pieces.ends - pieces.starts
    usual, groups = 0, -(-len(sizes) // LANES)
    while 2 * (sizes <= usual).sum() < len(sizes):
        usual += 1
    emitted, lengths = np.zeros((groups, 5, usual + BAND + 1, LANES)), np.full((groups, LANES), -1)
    right = 1 - rates.substitution - rates.insertion - rates.deletion
    for piece in range(len(sizes)):
        if abs(sizes[piece] - usual) < BAND:
            group, lane = divmod(piece, LANES)
            lengths[group, lane] = sizes[piece]
            for i in range(sizes[piece]):
                for base in range(5):
                    emitted[group, base, i, lane] = rates.substitution / 3
                emitted[group, pieces.letters[pieces.starts[piece] + i], i, lane] = right
    return _Reads(emitted, lengths, usual, rates)


@inlined
def _band(row: int, rows: int, columns: int) -> tuple[int, int, int]:
    """A row's first and last cell but one, and where its cell 0 would lie in the table."""
    centre = row * min(columns, STEEPEST * rows) // max(rows, 1)
    first = max(centre - BAND, 0)
    return first, centre + BAND + 1, (row * STRIDE + 1 - first) * LANES


@inner
def _forward(text: Array, reads: _Reads, group: int, ahead: Array) -> None:
    """ahead[j, i]: the chance that the first j bases gave the first i letters."""
    extra, lost, zero = reads.rates.insertion / 4, reads.rates.deletion, filled(ahead, 0)
    above = 0
    for j in range(len(text) + 1):
        first, stop, row = _band(j, len(text), reads.usual)
        emitted, value = reads.emitted[group, text[j - 1] if j else 0], zero
        store(ahead, row + (first - 1) * LANES, zero)
        for i in range(first, stop):
            new = zero if i or j else zero + 1
            if j:
                new = load(ahead, above + i * LANES) * lost
                if i:
                    new += load(ahead, above + (i - 1) * LANES) * load(emitted, (i - 1) * LANES)
            value = value * extra + new
            store(ahead, row + i * LANES, value)
        for i in range(stop, stop + STEEPEST):
            store(ahead, row + i * LANES, zero)
        above = row


@inner
def _backward(
    text: Array, reads: _Reads, group: int, ahead: Array, behind: Array, whole: Array, odds: Array
) -> None:
    """Multiply `odds` by each edit's. `behind` is two rows of zeros, and `whole` the chances."""
    extra, lost, zero = reads.rates.insertion / 4, reads.rates.deletion, filled(ahead, 0)
    emitted, step = reads.emitted[group], reads.emitted.shape[2] * LANES
    scale = (zero + 1) / greater(load(whole, 0), LEAST_CHANCE)
    for j in range(len(text), -1, -1):
        first, stop, row = _band(j, len(text), reads.usual)
        here, after = behind[j & 1], behind[~j & 1]
        own = emitted[text[j] if j < len(text) else 0]
        value = skip_here = skip_after = twice = zero
        sub_a = sub_c = sub_g = sub_t = add_a = add_c = add_g = add_t = zero
        store(here, stop * LANES, zero)
        for i in range(stop - 1, first - 1, -1):
            at = i * LANES
            chance, below, diagonal = (
                load(ahead, row + at),
                load(after, at),
                load(after, at + LANES),
            )
            swapped, added = chance * diagonal, chance * value
            new = load(here, at) if j == len(text) else below * lost + diagonal * load(own, at)
            value = value * extra + new
            store(here, at, value)
            skip_here, skip_after = skip_here + chance * value, skip_after + chance * below
            twice += swapped
            a, c = load(emitted, at), load(emitted, at + step)
            g, t = load(emitted, at + 2 * step), load(emitted, at + 3 * step)
            sub_a, sub_c = sub_a + swapped * a, sub_c + swapped * c
            sub_g, sub_t = sub_g + swapped * g, sub_t + swapped * t
            add_a, add_c = add_a + added * a, add_c + added * c
            add_g, add_t = add_g + added * g, add_t + added * t
        # Both tables allow insertions where the deleted base was; once is enough.
        deleted = skip_after - twice * extra
        chances = sub_a, sub_c, sub_g, sub_t, add_a, add_c, add_g, add_t, deleted
        for edit, chance in enumerate(chances):
            if edit < DELETE:
                chance += (skip_after if edit < 4 else skip_here) * lost
            ratio = lesser(greater(chance * scale, 1 / MOST_ODDS), MOST_ODDS)
            store(odds, (9 * j + edit) * LANES, ratio)


@kernel
def _weighed(text: Array, reads: _Reads) -> tuple[Array, Array]:
    """The odds of each edit at each place, and the chance of each read."""
    size, groups = len(text), len(reads.lengths)
    ahead, ratios = np.empty((size + 1) * STRIDE * LANES), np.empty((size + 1, 9, LANES))
    odds, chances = np.ones((size + 1, 9)), np.zeros((groups, LANES))
    first, stop, row = _band(size, size, reads.usual)
    for group in range(groups):
        _forward(text, reads, group, ahead)
        behind = np.zeros((2, stop + 1, LANES))
        for lane, end in enumerate(reads.lengths[group]):
            if first <= end < stop:
                chances[group, lane] = ahead[row + end * LANES + lane]
                behind[size & 1, end, lane] = 1.0
        _backward(text, reads, group, ahead, behind, chances[group], ratios)
        for lane in range(LANES):
            for j in range(size + 1 if chances[group, lane] > LEAST_CHANCE else 0):
                for edit in range(9):
                    odds[j, edit] *= ratios[j, edit, lane]
    for edit in (0, 1, 2, 3, DELETE):
        odds[size, edit] = 1.0
    return odds, chances.ravel()


@kernel
def _edited(text: Array, odds: Array, apart: int) -> Array:
    """With each edit that gains, and gains most among those near it."""
    best, edits = np.full(len(odds), 1.01), np.full(len(odds), -1)
    for j in range(len(odds)):
        for edit in range(9):
            if odds[j, edit] > best[j]:
                best[j], edits[j] = odds[j, edit], edit
    new, size = np.empty(2 * len(text) + 1, np.uint8), 0
    for j in range(len(odds)):
        edit = edits[j]
        for k in range(max(j - apart, 0), min(j + apart + 1, len(odds))):
            # One edit of a run of equal bases is offered at each of them, with equal odds.
            if best[k] > best[j] * (0.999 if k < j else 1.001) and k != j:
                edit = -1
        if 0 <= edit < DELETE:
            new[size] = edit % 4
            size += 1
        if j < len(text) and (edit < 0 or edit // 4 == 1):
            new[size] = text[j]
            size += 1
    return new[:size]


@kernel
def _climbed(text: Array, reads: _Reads) -> tuple[Array, Array]:
    """The text, and the log-likelihood of each read, when no edit gains."""
    odds, chances = _weighed(text, reads)
    fits, apart = np.log(chances + LEAST_CHANCE), APART
    for _ in range(ROUNDS):
        new = _edited(text, odds, apart)
        if len(new) == len(text) and (new == text).all():
            break
        new_odds, chances = _weighed(new, reads)
        new_fits = np.log(chances + LEAST_CHANCE)
        if new_fits.sum() > fits.sum():
            text, odds, fits = new, new_odds, new_fits
        elif apart < len(text):  # the edits undid one another
            apart *= 4
        else:
            break
    return text, fits


def _coded(text: str) -> Array:
    return np.asarray(CODES[np.frombuffer(text.encode(), np.uint8)])


def edit_gains(text: Array, pieces: Batch, rates: ErrorRates) -> Array:
    """The log-likelihood that each edit at each place would add. All are given as base codes."""
    return np.log(_weighed(text, _laid_out(pieces, rates))[0])


def likeliest(start: str, pieces: list[str], rates: ErrorRates) -> tuple[str, Array]:
    """The best text that edits reach from `start`, and each piece's log-likelihood."""
    batch = Batch.of(pieces)
    reads = _laid_out(batch._replace(letters=CODES[batch.letters]), rates)
    text, fits = _climbed(_coded(start), reads)
    return np.frombuffer(b"ACGTN", np.uint8)[text].tobytes().decode(), fits[: len(pieces)]
