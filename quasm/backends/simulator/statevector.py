"""A state of many qubits, passed over as few times as the gates allow.

Diagonal operations wait until a gate needs them, and are then done in the same pass as that
gate's low qubits. Real and imaginary parts lie in separate planes, so that loops vectorise.
"""

from functools import partial
from itertools import groupby
from math import factorial, pi

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import XY, Gates
from quasm.backends.simulator.gate_kernels import apply_in_slices, apply_to_blocks, fuse_layer
from quasm.jit import inner, kernel
from quasm.model.butterfly import (
    BLOCK_BITS,
    across_blocks,
    as_shears,
    group_bits,
    transform_block,
    transform_high_bits,
)
from quasm.simd import aligned_zeros
from quasm.threads import parallel_ranges

PAIR_BLOCK_BITS = 14  # two-qubit gates below this qubit are applied a block at a time
SLICES = 64
SMALL = 7  # qubits
_NO_TABLE, _NO_LAYER = np.empty(0), np.empty((0, 2, 2))
# Taylor series of a quarter of the angle, in turns, highest power first.
_SINE = tuple((-1) ** n * (pi / 2) ** (2 * n + 1) / factorial(2 * n + 1) for n in range(7, -1, -1))
_COSINE = tuple((-1) ** n * (pi / 2) ** (2 * n) / factorial(2 * n) for n in range(7, -1, -1))


@inner
def turn_by(re: Array, im: Array, turns: Array) -> None:
    """Multiply by exp(2 pi i turns). The library's sine and cosine would not vectorise."""
    for i in range(len(turns)):
        t = turns[i] - np.rint(turns[i])
        square, s, c = t * t, _SINE[0], _COSINE[0]
        for n in range(1, 8):
            s, c = s * square + _SINE[n], c * square + _COSINE[n]
        s *= t
        s, c = 2 * s * c, c * c - s * s
        s, c = 2 * s * c, c * c - s * s
        re[i], im[i] = c * re[i] - s * im[i], c * im[i] + s * re[i]


@kernel
def _low_pass(
    state: Array,
    table: Array,
    angle: float,
    tilts: Array,
    shears: Array,
    factor: float,
    blocks: tuple[int, int],
) -> None:
    """On each of a range of blocks: exp(-i angle table), then Rz(tilts), then the low qubits."""
    bits = min(len(tilts), BLOCK_BITS)
    size, phased = 1 << bits, len(table) > 0
    low, spare = np.empty(size), np.empty(size)
    low[0] = 0.0
    for q in range(len(tilts)):
        low[0] -= tilts[q] / (4 * pi)
        phased |= tilts[q] != 0
    for q in range(bits):
        for i in range(1 << q):
            low[(1 << q) + i] = low[i] + tilts[q] / (2 * pi)
    for block in range(blocks[0], blocks[1]):
        start, end = block * size, (block + 1) * size
        if phased:
            high, rate = 0.0, -angle / (2 * pi) * (len(table) > 0)
            for q in range(bits, len(tilts)):
                high += (block >> q - bits & 1) * tilts[q] / (2 * pi)
            energies = table[start:] if len(table) else low
            for i in range(size):
                spare[i] = low[i] + high + rate * energies[i]
            turn_by(state[0, start:end], state[1, start:end], spare)
        for plane in range(2 if len(shears) else 0):
            transform_block(state[plane, start:end], spare, shears[:bits], factor)
            if not end % (1 << len(shears)):
                across_blocks(state[plane, end - (1 << len(shears)) : end], shears)


@kernel
def _fill_product(plane: Array, layer: Array) -> None:
    plane[0] = 1.0
    for q in range(len(layer)):
        lower, upper = plane[: 1 << q], plane[1 << q :]
        for i in range(1 << q):
            upper[i] = layer[q, 1, 0] * lower[i]
            lower[i] *= layer[q, 0, 0]


class Statevector:
    def __init__(self, qubits: int) -> None:
        self.qubits = qubits
        self._planes = aligned_zeros(2 << qubits).reshape(2, -1)
        self._fresh = True
        self._table, self._angle, self._tilts = _NO_TABLE, 0.0, np.zeros(qubits)

    def copy(self) -> "Statevector":
        twin = Statevector(self.qubits)
        twin._planes[:], twin._fresh = self.planes(), False
        return twin

    def planes(self, phases: bool = True) -> Array:
        """The real and imaginary parts. Without `phases`, only their magnitudes are right."""
        if self._fresh:
            self._planes[0, 0], self._fresh = 1.0, False
        if phases and (len(self._table) or self._tilts.any()):
            self._pass(_NO_LAYER)
        return self._planes

    def phase(self, table: Array, angle: float) -> None:
        self.planes(phases=len(self._table) > 0)
        self._table, self._angle = table, float(angle)

    def apply(self, gates: Gates) -> None:
        paired = gates.kinds >= XY
        choppy = np.count_nonzero(paired[1:] != paired[:-1]) * self.qubits > len(paired)
        if self.qubits <= SMALL or (choppy and self.qubits <= PAIR_BLOCK_BITS):
            self._near_pairs(gates.kinds, gates.qubits, gates.angles)  # layers would not pay
            return
        reach = gates.qubits.max(axis=1, initial=0)
        classes = np.where(gates.kinds < XY, 0, 1 + (reach >= PAIR_BLOCK_BITS)).tolist()
        at = 0
        for kind, members in groupby(classes):
            run = slice(at, at := at + len(list(members)))
            columns = gates.kinds[run], gates.qubits[run], gates.angles[run]
            (self._layer, self._near_pairs, self._far_pairs)[kind](*columns)

    def _pass(self, layer: Array) -> None:
        (shears, factor), bits = as_shears(layer), group_bits(self.qubits)
        phase = self._table, self._angle, self._tilts
        work = partial(_low_pass, self._planes, *phase, shears[:bits], factor)
        blocks = 1 << max(bits - BLOCK_BITS, 0)  # in a group
        groups, grain = 1 << self.qubits - bits, max(4 // blocks, 1)
        parallel_ranges(lambda a, b: work((a * blocks, b * blocks)), groups, grain)
        for plane in self._planes:
            transform_high_bits(plane, shears)
        self._table, self._tilts = _NO_TABLE, np.zeros(self.qubits)

    def _layer(self, kinds: Array, qubits: Array, angles: Array) -> None:
        before, layer, after = fuse_layer(kinds, qubits, angles, self.qubits)
        if self._fresh:
            _fill_product(self._planes[0], layer)
            self._fresh, self._tilts = False, after
            if shift := -before.sum() / 2:  # Rz on |0> is a global phase
                self._planes[1] = self._planes[0] * np.sin(shift)
                self._planes[0] *= np.cos(shift)
            return
        self._tilts = self._tilts + before
        self._pass(layer)
        self._tilts = after

    def _near_pairs(self, kinds: Array, qubits: Array, angles: Array) -> None:
        planes, size = self.planes(), 1 << min(self.qubits, PAIR_BLOCK_BITS)
        blocks = planes.shape[1] // size
        parallel_ranges(
            lambda a, b: apply_to_blocks(planes, kinds, qubits, angles, size, a, b), blocks, 2
        )

    def _far_pairs(self, kinds: Array, qubits: Array, angles: Array) -> None:
        planes, grain = self.planes(), 1 if self.qubits > 17 else SLICES
        for kind, (a, b), angle in zip(
            kinds.tolist(), qubits.tolist(), angles.tolist(), strict=True
        ):
            parallel_ranges(
                partial(apply_in_slices, planes, kind, a, b, angle, SLICES), SLICES, grain
            )
