"""Simulate only the states in which every one-hot group has a single 1.

A group of k qubits is then one axis of length k, and not k axes of length 2.
"""

from math import ceil, log2, prod

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import RX, XY, Circuit, Gates, OneHot, Phase
from quasm.backends.simulator.statevector import turn_by
from quasm.jit import kernel
from quasm.limits import require_memory
from quasm.model.energy import energies
from quasm.model.polynomial import Polynomial


@kernel
def _mix_levels(state: Array, moves: Array, angles: Array) -> None:
    """Each move is a stride, an axis length and two levels, which it turns into each other."""
    re, im = state[0], state[1]
    for move in range(len(moves)):
        stride, length, a, b = moves[move]
        c, s = np.cos(angles[move] / 2), np.sin(angles[move] / 2)
        for outer in range(0, len(re), stride * length):
            for index in range(outer, outer + stride):
                m, n = np.uint64(index + a * stride), np.uint64(index + b * stride)
                p, q, u, v = re[m], im[m], re[n], im[n]
                re[m], im[m], re[n], im[n] = (
                    c * p + s * v,
                    c * q - s * u,
                    c * u + s * q,
                    c * v - s * p,
                )


@kernel
def add_phase(state: Array, turns: Array) -> None:
    turn_by(state[0], state[1], turns)


class Subspace:
    def __init__(self, start: OneHot) -> None:
        self.start = start
        self.axes = [
            *start.groups,
            *([-1, qubit] for qubit in start.free),
        ]  # the qubit set at each level
        lengths = [len(axis) for axis in self.axes]
        self.size = prod(lengths)
        require_memory(ceil(log2(self.size)), 40)
        self.strides = np.cumprod([1, *lengths])[:-1]
        # By qubit: its axis's stride and length, its level, and whether it is free.
        self.place = np.zeros((start.qubits + 1, 4), np.int64)
        for stride, axis in zip(self.strides, self.axes, strict=True):
            self.place[axis] = [
                (stride, len(axis), level, axis[0] < 0) for level in range(len(axis))
            ]
        self._table: tuple[Polynomial, Array] | None = None

    def holds(self, circuit: Circuit) -> bool:
        """Whether the circuit stays inside: XY within groups, and RX on the other qubits."""
        for step in circuit.operations[1:]:
            if isinstance(step, Gates):
                first, second = self.place[step.qubits.T]
                expected = np.where(first[:, 3], RX, XY)
                if (step.kinds != expected).any() or (first[:, 0] != second[:, 0]).any():
                    return False
        return True

    def bits(self, indices: Array) -> Array:
        rows = np.zeros((len(indices), self.start.qubits + 1), np.uint8)
        for stride, axis in zip(self.strides, self.axes, strict=True):
            rows[np.arange(len(indices)), np.array(axis)[indices // stride % len(axis)]] = 1
        return np.ascontiguousarray(rows[:, :-1])

    def table(self, polynomial: Polynomial) -> Array:
        if self._table is None or self._table[0] is not polynomial:
            pieces = (np.arange(a, min(a + 65536, self.size)) for a in range(0, self.size, 65536))
            self._table = (
                polynomial,
                np.concatenate([energies(polynomial, self.bits(p)) for p in pieces]),
            )
        return self._table[1]

    def run(self, circuit: Circuit) -> Array:
        state = np.zeros((2, self.size))
        state[0] = self.size**-0.5
        for step in circuit.operations[1:]:
            if isinstance(step, Phase):
                add_phase(state, self.table(step.polynomial) * (-step.angle / (2 * np.pi)))
            elif isinstance(step, Gates):
                moves, second = self.place[step.qubits.T]
                moves[:, 3] = second[:, 2] * (1 - second[:, 3])
                _mix_levels(state, moves, step.angles)
        return state
