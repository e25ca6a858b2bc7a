"""Simulate only the states that a circuit of exchanges can reach."""

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.backends.circuit import Circuit, Home, Mix, Operation, Phase
from quasm.backends.simulator.subspace import add_phase
from quasm.errors import LimitError
from quasm.jit import kernel
from quasm.model.energy import energies
from quasm.model.exchanges import as_mask, as_words, unpacked
from quasm.model.polynomial import Polynomial
from quasm.model.reach import reach_of


@kernel
def _mix(state: Array, starts: Array, pairs: Array, tilts: Array, angle: float) -> None:
    re, im, real, imaginary = state[0], state[1], np.cos(angle) - 1, -np.sin(angle)
    for move in range(len(tilts)):
        c, s = np.cos(tilts[move] / 2), np.sin(tilts[move] / 2)
        for pair in range(np.uint64(starts[move]), np.uint64(starts[move + 1])):
            a, b = pairs[pair, 0], pairs[pair, 1]
            x, y = c * re[b] - s * re[a], c * im[b] - s * im[a]
            x, y = real * x - imaginary * y, real * y + imaginary * x
            re[a], im[a], re[b], im[b] = re[a] - s * x, im[a] - s * y, re[b] + c * x, im[b] + c * y


class FeasibleSpace:
    """It keeps the state of the last circuit that it was asked to, and goes on from there."""

    def __init__(self, start: Home) -> None:
        reach = reach_of(start.exchanges, limits.FEASIBLE_STATES)
        if reach is None:
            raise LimitError(
                f"the circuit reaches over {limits.FEASIBLE_STATES:,} states; lower --max-qubits"
            )
        self.exchanges, self.reach = start.exchanges, reach
        self._table: tuple[Polynomial, Array] | None = None
        self._kept: tuple[Circuit, Array] | None = None

    def bits(self, indices: Array | slice) -> Array:
        return unpacked(self.reach.states[indices], self.exchanges.variables)

    def table(self, polynomial: Polynomial) -> Array:
        if self._table is None or self._table[0] is not polynomial:
            firsts = range(0, len(self.reach.states), 65536)
            pieces = [energies(polynomial, self.bits(slice(a, a + 65536))) for a in firsts]
            self._table = polynomial, np.concatenate(pieces)
        return self._table[1]

    def among(self, rows: Array) -> Array:
        """1 for each state that is one of these rows of bits."""
        words = as_words(list(map(as_mask, rows)), self.exchanges.variables)
        whole = f"V{8 * words.shape[1]}"
        return np.isin(self.reach.states.view(whole).ravel(), words.view(whole)).astype(float)

    def _apply(self, state: Array, step: Operation) -> None:
        if isinstance(step, Phase) and step.angle:
            add_phase(state, self.table(step.polynomial) * (-step.angle / (2 * np.pi)))
        elif isinstance(step, Mix):
            _mix(state, self.reach.pair_starts, self.reach.pairs, step.tilts, float(step.angle))

    def run(self, circuit: Circuit, keep: bool = True) -> Array:
        if self._kept and circuit.extends(self._kept[0]):
            done, state = len(self._kept[0].operations), self._kept[1].copy()
        else:
            done, state = 1, np.zeros((2, len(self.reach.states)))
            state[0, 0] = 1.0
        for step in circuit.operations[done:]:
            self._apply(state, step)
        if keep:
            self._kept = circuit, state
        return state
