"""Single gates on a state held as two planes: state[0] is real and state[1] imaginary."""

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import CX, CZ, RX, RY, RZ, XY
from quasm.jit import ZERO, inner, kernel

SHORT_RUN = 8  # amplitudes in a row below which a vector loop does not pay


@inner
def _with_zero_at(index: int, bit: int) -> int:
    return (index >> bit << bit + 1) | (index & (1 << bit) - 1)


@inner
def pair_base(pair: int, kind: int, a: int, b: int) -> int:
    """The pair's index with the gate's qubits at 0."""
    base = _with_zero_at(pair, min(a, b))
    return _with_zero_at(base, max(a, b)) if kind >= XY else base


@inner
def pairing(kind: int, a: int, b: int) -> tuple[int, int]:
    """Every gate mixes amplitudes in pairs: the offsets of the two from an index where the
    gate's qubits are 0."""
    if kind == XY:
        return 1 << a, 1 << b
    if kind == CX or kind == CZ:  # noqa: SIM109 (a tuple would be built at run time)
        return 1 << a, 1 << a | 1 << b
    return 0, 1 << a


@inner
def _turn(p: Array, q: Array, cosine: float, sine: float) -> None:
    for i in range(len(p)):
        p[i], q[i] = cosine * p[i] - sine * q[i], sine * p[i] + cosine * q[i]


@inner
def pair_count(size: int, kind: int) -> int:
    return size >> (2 if kind >= XY else 1)


@inner
def apply_gate(
    re: Array, im: Array, kind: int, a: int, b: int, angle: float, first: int, stop: int
) -> None:
    """Apply a gate to its pairs of amplitudes number `first` up to `stop`."""
    low = min(a, b)
    near, far = pairing(kind, a, b)
    c, s = np.cos(angle / 2), np.sin(angle / 2)
    run = min(1 << low, stop - first) if 1 << low >= SHORT_RUN and kind < CZ else 1
    for pair in range(first, stop, run):
        base = pair_base(pair, kind, a, b)
        if run > 1:
            i, j = base + near, base + far
            if kind == RY:
                _turn(re[i : i + run], re[j:], c, s)
                _turn(im[i : i + run], im[j:], c, s)
            elif kind == RZ:
                _turn(re[i : i + run], im[i:], c, -s)
                _turn(re[j : j + run], im[j:], c, s)
            else:
                _turn(re[i : i + run], im[j:], c, -s)
                _turn(re[j : j + run], im[i:], c, -s)
            continue
        m, n = np.uint64(base + near), np.uint64(base + far)
        p, q, u, v = re[m], im[m], re[n], im[n]
        if kind == RX or kind == XY:  # noqa: SIM109
            re[m], im[m], re[n], im[n] = c * p + s * v, c * q - s * u, c * u + s * q, c * v - s * p
        elif kind == RY:
            re[m], im[m], re[n], im[n] = c * p - s * u, c * q - s * v, c * u + s * p, c * v + s * q
        elif kind == RZ:
            re[m], im[m], re[n], im[n] = c * p + s * q, c * q - s * p, c * u - s * v, c * v + s * u
        elif kind == CX:
            re[m], im[m], re[n], im[n] = u, v, p, q
        else:
            re[n], im[n] = -u, -v


@kernel
def apply_to_blocks(
    state: Array, kinds: Array, qubits: Array, angles: Array, size: int, first: int, stop: int
) -> None:
    """Apply gates that act within blocks of `size` amplitudes, all of them to one block at a
    time while it is in the cache."""
    for block in range(first, stop):
        re, im = state[0, block * size :], state[1, block * size :]
        for g in range(len(kinds)):
            pairs = pair_count(size, kinds[g])
            apply_gate(re, im, kinds[g], qubits[g, 0], qubits[g, 1], angles[g], ZERO, pairs)


@kernel
def apply_in_slices(
    state: Array, kind: int, a: int, b: int, angle: float, slices: int, first: int, stop: int
) -> None:
    size = pair_count(state.shape[1], kind) // slices
    for piece in range(first, stop):
        apply_gate(state[0], state[1], kind, a, b, angle, piece * size, (piece + 1) * size)


@kernel
def fuse_layer(kinds: Array, qubits: Array, angles: Array, size: int) -> tuple[Array, Array, Array]:
    """Write each qubit's product of one-qubit gates as Rz(after) R Rz(before), R being real.

    A real rotation needs half the arithmetic, and the Rz join the neighbouring phases.
    """
    top, bottom = np.ones(size, np.complex128), np.zeros(size, np.complex128)  # first columns
    for g in range(len(kinds)):
        q, c, s = qubits[g, 0], np.cos(angles[g] / 2), np.sin(angles[g] / 2)
        if kinds[g] == RX:
            top[q], bottom[q] = c * top[q] - 1j * s * bottom[q], c * bottom[q] - 1j * s * top[q]
        elif kinds[g] == RY:
            top[q], bottom[q] = c * top[q] - s * bottom[q], c * bottom[q] + s * top[q]
        else:
            top[q], bottom[q] = (c - 1j * s) * top[q], (c + 1j * s) * bottom[q]
    before, after, real = np.zeros(size), np.zeros(size), np.empty((size, 2, 2))
    for q in range(size):
        c, s = top[q].real, bottom[q].real
        if top[q].imag or bottom[q].imag:
            c, s = abs(top[q]), abs(bottom[q])
            up, down = (
                np.arctan2(top[q].imag, top[q].real),
                np.arctan2(bottom[q].imag, bottom[q].real),
            )
            before[q], after[q] = -up - down, down - up
        real[q, 0, 0], real[q, 0, 1], real[q, 1, 0], real[q, 1, 1] = c, -s, s, c
    return before, real, after
