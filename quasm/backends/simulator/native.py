"""Our own simulator. It imports no Qiskit."""

from collections.abc import Sequence

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import (
    RX,
    RY,
    Blocks,
    Circuit,
    Gates,
    Home,
    Mix,
    OneHot,
    Phase,
    Shots,
    rotations,
)
from quasm.backends.observables import Commutators, Correlators, Energy, Observable, Probability
from quasm.backends.simulator import adjoint
from quasm.backends.simulator.feasible import FeasibleSpace
from quasm.backends.simulator.measurement import commutators, draw, mean_of, zz_matrix
from quasm.backends.simulator.small_circuits import run_blocks
from quasm.backends.simulator.statevector import Statevector
from quasm.backends.simulator.subspace import Subspace
from quasm.errors import QuasmError
from quasm.limits import require_memory
from quasm.model.energy import energy_table, index_bits
from quasm.model.polynomial import Polynomial

BYTES_AN_AMPLITUDE = 24  # its two parts, and its energy


class NativeBackend(Backend):
    differentiates = True

    def __init__(self) -> None:
        self._kept: tuple[Circuit, Statevector] | None = None
        self._subspace: Subspace | None = None
        self._feasible: FeasibleSpace | None = None
        self._table: tuple[Polynomial, Array] | None = None

    def require_width(self, qubits: int) -> None:
        require_memory(qubits, BYTES_AN_AMPLITUDE)

    def table(self, polynomial: Polynomial) -> Array:
        if self._table is None or self._table[0] is not polynomial:
            self._table = None  # freed before the next is made
            self._table = polynomial, energy_table(polynomial)
        return self._table[1]

    def run(self, circuit: Circuit) -> Statevector:
        """The state after the circuit. It stays ours, and the next call may change it."""
        if self._kept and circuit.extends(self._kept[0]):
            done, state = len(self._kept[0].operations), self._kept[1]
        else:
            self._kept = None
            self.require_width(circuit.qubits)
            done, state = 0, Statevector(circuit.qubits)
        for operation in Circuit(circuit.qubits, circuit.operations[done:]).steps:
            if isinstance(operation, Gates):
                state.apply(operation)
            elif isinstance(operation, Mix):
                raise QuasmError("a circuit that mixes must start at Home, and have no other gates")
            elif operation.angle:
                state.phase(self.table(operation.polynomial), operation.angle)
        self._kept = circuit, state
        return state

    def subspace(self, circuit: Circuit) -> Subspace | None:
        """The one-hot subspace that the circuit stays in, if there is one."""
        start = next(iter(circuit.operations), None)
        if not isinstance(start, OneHot) or not start.groups:
            return None
        if self._subspace is None or self._subspace.start is not start:
            self._subspace = Subspace(start)
        return self._subspace if self._subspace.holds(circuit) else None

    def feasible(self, circuit: Circuit) -> FeasibleSpace | None:
        """The states that the circuit stays among, if it is made of exchanges and phases."""
        start, *rest = circuit.operations or (None,)
        if not isinstance(start, Home) or not all(
            isinstance(step, Phase) or (isinstance(step, Mix) and step.exchanges is start.exchanges)
            for step in rest
        ):
            return None
        if self._feasible is None or self._feasible.exchanges is not start.exchanges:
            self._feasible = FeasibleSpace(start)
        return self._feasible

    def amplitudes(self, circuit: Circuit) -> Array:
        real, imaginary = self.run(circuit).planes()
        return np.asarray(real + 1j * imaginary)

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        return [self._sample(circuit, shots, rng) for circuit in circuits]

    def _sample(self, circuit: Circuit, shots: int, rng: Generator) -> Shots:
        if space := self.feasible(circuit):
            indices, counts = draw(space.run(circuit), shots, rng)
            return Shots(space.bits(indices), counts)
        if subspace := self.subspace(circuit):
            indices, counts = draw(subspace.run(circuit), shots, rng)
            return Shots(subspace.bits(indices), counts)
        indices, counts = draw(self.run(circuit).planes(phases=False), shots, rng)
        return Shots(index_bits(indices, circuit.qubits), counts)

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        return [self._expect(c, observable, keep=c is circuits[0]) for c in circuits]

    def _expect(self, circuit: Circuit, observable: Observable, keep: bool) -> Array:
        if isinstance(observable, Energy | Probability) and (space := self.feasible(circuit)):
            weights = (
                space.table(observable.polynomial)
                if isinstance(observable, Energy)
                else space.among(observable.rows)
            )
            return np.array([mean_of(space.run(circuit, keep), weights)])
        if isinstance(observable, Correlators):
            return self._correlators(circuit, observable)
        if isinstance(observable, Energy) and (subspace := self.subspace(circuit)):
            return np.array([mean_of(subspace.run(circuit), subspace.table(observable.polynomial))])
        state = self.run(circuit)
        if isinstance(observable, Energy):
            return np.array(
                [mean_of(state.planes(phases=False), self.table(observable.polynomial))]
            )
        if isinstance(observable, Commutators):
            return commutators(
                state.planes(), self.table(observable.polynomial), observable.second_order
            )
        indices = observable.rows @ (1 << np.arange(circuit.qubits))
        return np.array([(state.planes(phases=False)[:, indices] ** 2).sum()])

    def _correlators(self, circuit: Circuit, observable: Correlators) -> Array:
        state = self.run(circuit).copy()
        z = zz_matrix(state.planes(phases=False))
        state.apply(_to_z_basis(0, circuit.qubits))
        x = zz_matrix(state.planes(phases=False))
        state.apply(_to_z_basis(1, circuit.qubits))  # the turn about Y has left Y where it was
        y = zz_matrix(state.planes(phases=False))
        return np.asarray(np.array([x, y, z])[observable.axes, *observable.pairs.T])

    def gradient(self, circuit: Circuit, observable: Correlators, weights: Array) -> Array:
        require_memory(circuit.qubits, 3 * BYTES_AN_AMPLITUDE)
        state, self._kept = self.run(circuit), None
        costate = None
        for axis in (0, 1, 2):  # each axis's share is diagonal in its own basis
            pairs, own = observable.pairs[observable.axes == axis], weights[observable.axes == axis]
            blocks = [(4 * own, pairs), (-2 * own, pairs[:, :1]), (-2 * own, pairs[:, 1:])]
            table = energy_table(Polynomial.from_blocks(circuit.qubits, blocks, own.sum()))
            share = state.copy()
            share.apply(_to_z_basis(axis, circuit.qubits))
            np.multiply(share.planes(), table, out=share.planes())
            share.apply(_to_z_basis(axis, circuit.qubits, back=True))
            if costate:
                np.add(share.planes(), costate.planes(), out=share.planes())
            costate = share
        assert costate is not None
        gates = Gates.joined([step for step in circuit.operations if isinstance(step, Gates)])
        return adjoint.gradient(gates, state, costate)

    def block_probabilities(self, blocks: Blocks) -> Array:
        return _run_blocks(blocks, np.empty(0))[0]

    def block_gradient(self, blocks: Blocks, weights: Array) -> Array:
        return _run_blocks(blocks, weights)[1]


def _run_blocks(blocks: Blocks, weights: Array) -> tuple[Array, Array]:
    gates = blocks.gates
    return run_blocks(
        blocks.state_starts, blocks.gate_starts, gates.kinds, gates.qubits, gates.angles, weights
    )


def _to_z_basis(axis: int, qubits: int, back: bool = False) -> Gates:
    """The layer that turns X, Y or Z into Z."""
    kind, angle = ((RY, -np.pi / 2), (RX, np.pi / 2), (RY, 0.0))[axis]
    return rotations(kind, np.full(qubits * (axis < 2), -angle if back else angle))
