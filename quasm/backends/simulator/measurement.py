"""Shots and exact expectation values from a state's two planes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from quasm.arrays import Array
from quasm.jit import NO, YES, inner, kernel
from quasm.threads import parallel_ranges

BLOCK = 1 << 11  # sums are taken by block, and so do not depend on the threads


def _by_block(work: Callable[[Array, int, int], None], size: int, columns: int) -> Array:
    """Call work(sums, first, stop) over the blocks of a state, and return a row for each."""
    sums = np.zeros((-(-size // BLOCK), columns))
    parallel_ranges(partial(work, sums), len(sums), 16)
    return sums


@kernel
def _weigh(state: Array, table: Array, sums: Array, first: int, stop: int) -> None:
    for block in range(first, stop):
        re, im = state[0, block * BLOCK : (block + 1) * BLOCK], state[1, block * BLOCK :]
        values, total = table[block * BLOCK :], 0.0
        if len(table):
            for i in range(len(re)):
                total += (re[i] * re[i] + im[i] * im[i]) * values[i]
        else:
            for i in range(len(re)):
                total += re[i] * re[i] + im[i] * im[i]
        sums[block, 0] = total


def mean_of(state: Array, table: Array) -> float:
    return float(_by_block(partial(_weigh, state, table), state.shape[1], 1).sum())


@kernel
def _find_marks(state: Array, ends: Array, marks: Array) -> Array:
    """The index at which the cumulative probability passes each of the sorted marks."""
    indices, block, at, reached = np.empty(len(marks), np.int64), 0, 0, 0.0
    for shot in range(len(marks)):
        while marks[shot] >= ends[block] and block + 1 < len(ends):
            reached, block = ends[block], block + 1
            at = block * BLOCK
        last = min((block + 1) * BLOCK, state.shape[1]) - 1
        while at < last and reached + state[0, at] ** 2 + state[1, at] ** 2 <= marks[shot]:
            reached += state[0, at] ** 2 + state[1, at] ** 2
            at += 1
        indices[shot] = at
    return indices


def draw(state: Array, shots: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Distinct indices and their counts. No second array as long as the state is made."""
    ends = np.cumsum(_by_block(partial(_weigh, state, np.empty(0)), state.shape[1], 1))
    return np.unique(
        _find_marks(state, ends, np.sort(rng.random(shots)) * ends[-1]), return_counts=True
    )


@inner
def _add_flips(
    source: Array, table: Array, weigh: bool, start: int, qubits: int, out: Array
) -> None:
    """Write one block of D source, or of D H source, where D is the sum of X over the qubits."""
    size = len(out)
    own, energies = source[start:], table[start:]
    for i in range(size):
        out[i] = 0.0
    for q in range(qubits):
        step = 1 << q
        if step >= size:
            other, theirs = source[start ^ step :], table[start ^ step :]
            for i in range(size):
                out[i] += other[i] * (theirs[i] if weigh else 1.0)
        elif step >= 16:
            for at in range(0, size, step):
                target, other, theirs = out[at:], own[at ^ step :], energies[at ^ step :]
                for i in range(step):
                    target[i] += other[i] * (theirs[i] if weigh else 1.0)
        else:
            for i in range(size):
                j = np.uint64(i ^ step)
                out[i] += own[j] * (energies[j] if weigh else 1.0)


@kernel
def _commute(
    state: Array, table: Array, qubits: int, second: bool, sums: Array, first: int, stop: int
) -> None:
    size = min(BLOCK, state.shape[1])
    flips, weighed = np.empty((2, size)), np.empty((2, size))
    for block in range(first, stop):
        start = block * size
        for plane in range(2):
            _add_flips(state[plane], table, NO, start, qubits, flips[plane])
            if second:
                _add_flips(state[plane], table, YES, start, qubits, weighed[plane])
        re, im, h = state[0, start:], state[1, start:], table[start:]
        dre, dim, wre, wim = flips[0], flips[1], weighed[0], weighed[1]
        energy = a = b = c = 0.0
        for i in range(size):
            energy += h[i] * (re[i] * re[i] + im[i] * im[i])
            a -= 2 * h[i] * (dre[i] * im[i] - dim[i] * re[i])
        for i in range(size if second else 0):
            ure, uim = h[i] * dre[i] - wre[i], h[i] * dim[i] - wim[i]  # [H, D] state
            b += dre[i] * ure + dim[i] * uim
            c += 2 * h[i] * (re[i] * ure + im[i] * uim)
        sums[block, 0], sums[block, 1], sums[block, 2], sums[block, 3] = energy, a, b, c


def commutators(state: Array, table: Array, second_order: bool) -> Array:
    """See `observables.Commutators`."""
    work = partial(_commute, state, table, len(table).bit_length() - 1, second_order)
    return np.asarray(_by_block(work, len(table), 4).sum(axis=0)[: 4 if second_order else 2])


@kernel
def _moments(state: Array, sums: Array, first: int, stop: int) -> None:
    """For each block, its probability, and that weighted by Z and ZZ of its own qubits.

    Folding the block in half, top qubit first, yields them all in a few passes.
    """
    size = min(BLOCK, state.shape[1])
    bits = int(np.log2(size) + 0.5)
    folded, signed = np.empty(size), np.empty(size)
    for block in range(first, stop):
        re, im, row = state[0, block * size :], state[1, block * size :], sums[block]
        for i in range(size):
            folded[i] = re[i] * re[i] + im[i] * im[i]
        for a in range(bits - 1, -1, -1):
            upper = folded[1 << a :]
            for i in range(1 << a):
                signed[i] = folded[i] - upper[i]
                folded[i] += upper[i]
            for b in range(a - 1, -1, -1):
                upper, total = signed[1 << b :], 0.0
                for i in range(1 << b):
                    total += signed[i] - upper[i]
                    signed[i] += upper[i]
                row[a * bits + b] = total
            row[a * bits + a] = signed[0]
        row[bits * bits] = folded[0]


def zz_matrix(state: Array) -> Array:
    """<Z_a Z_b> for all a and b."""
    qubits = state.shape[1].bit_length() - 1
    low = min(qubits, BLOCK.bit_length() - 1)
    sums = _by_block(partial(_moments, state), state.shape[1], low * low + 1)
    inside = sums[:, :-1].reshape(-1, low, low)
    signs = 1.0 - 2 * (np.arange(len(sums))[:, None] >> np.arange(qubits - low) & 1)
    matrix = np.zeros((qubits, qubits))
    matrix[:low, :low] = inside.sum(axis=0)
    matrix[low:, :low] = np.einsum("ih,ill->hl", signs, inside)
    matrix[low:, low:] = np.einsum("ih,ig,i->hg", signs, signs, sums[:, -1])
    below = np.tril(matrix, -1)
    return np.asarray(below + below.T + np.eye(qubits))
