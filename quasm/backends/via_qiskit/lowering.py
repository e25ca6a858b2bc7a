"""Turn our circuits into Qiskit's."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import DiagonalGate, XXPlusYYGate

from quasm.backends.circuit import CX, CZ, RX, RY, RZ, Circuit, Gates, Mix, Phase
from quasm.model.energy import energy_table
from quasm.model.exchanges import members
from quasm.model.polynomial import UNUSED, Polynomial

AddPhase = Callable[[QuantumCircuit, Phase], None]


def add_gates(target: QuantumCircuit, gates: Gates, native_xy: bool = False) -> None:
    rotate = {RX: target.rx, RY: target.ry, RZ: target.rz}
    rows = zip(gates.kinds.tolist(), gates.qubits.tolist(), gates.angles.tolist(), strict=True)
    for kind, (a, b), angle in rows:
        if kind in rotate:
            rotate[kind](angle, a)
        elif kind in (CZ, CX):
            (target.cz if kind == CZ else target.cx)(a, b)
        elif native_xy:
            target.append(XXPlusYYGate(angle), [a, b])
        else:  # Aer has no XX + YY gate
            target.rxx(angle / 2, a, b)
            target.ryy(angle / 2, a, b)


def _diagonal_blocks(
    polynomial: Polynomial,
) -> tuple[list[tuple[list[int], np.ndarray]], Polynomial]:
    """Energy tables over the variables of the longest terms, and the quadratic rest as spins."""
    if "diagonal blocks" not in polynomial.derived:
        rest, blocks, clear = polynomial, [], np.zeros(polynomial.variables, np.uint8)
        while rest.degree > 2:
            row = rest.terms[rest.degrees.argmax()]
            support = row[row != UNUSED]
            table = energy_table(rest.restrict(support, clear)) - rest.offset
            blocks.append((support.tolist(), table))
            rest = rest.select(~np.isin(rest.terms, [*support, UNUSED]).all(axis=1))
        polynomial.derived["diagonal blocks"] = blocks, rest.ising()
    blocks, spins = polynomial.derived["diagonal blocks"]
    return blocks, spins


def add_simulated_phase(target: QuantumCircuit, phase: Phase) -> None:
    """With diagonal gates for the terms above degree two, which a simulator applies directly."""
    blocks, spins = _diagonal_blocks(phase.polynomial)
    for qubits, table in blocks:
        target.append(DiagonalGate(np.exp(-1j * phase.angle * table).tolist()), qubits)
    for coefficient, qubits in spins:
        (target.rz if len(qubits) == 1 else target.rzz)(2 * phase.angle * coefficient, *qubits)
    target.global_phase -= phase.angle * spins.offset


@cache
def _phase_on_all_ones(qubits: int) -> QuantumCircuit:
    """In one- and two-qubit gates, with no spare qubit."""
    circuit = QuantumCircuit(qubits)
    circuit.mcp(Parameter("angle"), list(range(qubits - 1)), qubits - 1)
    basis = ["cx", "h", "p", "rz", "x"]
    spelled: QuantumCircuit = transpile(circuit, basis_gates=basis, qubits_initially_zero=False)
    return spelled


def add_mix(target: QuantumCircuit, mix: Mix, places: Sequence[int], wide_gates: bool) -> None:
    """CX gates make a move's two states differ in one qubit, which turns if the rest agree."""
    for (flips, tested, before), tilt in zip(mix.exchanges.moves, mix.tilts.tolist(), strict=True):
        pivot, *others = members(flips)
        if before >> pivot & 1:
            before, tilt = before ^ flips, np.pi - tilt
        turned, controls = places[pivot], [places[v] for v in members(tested) if v != pivot]
        zeros = [places[v] for v in members(tested & ~before) if v != pivot]
        for other in others:
            target.cx(turned, places[other])
        for qubit in zeros:
            target.x(qubit)
        target.ry(-tilt, turned)
        if not controls:
            target.p(-mix.angle, turned)
        elif wide_gates:
            target.mcp(-mix.angle, controls, turned)
        else:
            gates = _phase_on_all_ones(len(controls) + 1).assign_parameters([-mix.angle])
            target.compose(gates, [*controls, turned], inplace=True, copy=False)
        target.ry(tilt, turned)
        for qubit in zeros:
            target.x(qubit)
        for other in others:
            target.cx(turned, places[other])


def to_qiskit(
    circuit: Circuit,
    add_phase: AddPhase = add_simulated_phase,
    native_xy: bool = False,
    wide_gates: bool = False,
) -> QuantumCircuit:
    """With `wide_gates`, a phase with many controls stays one gate."""
    target = QuantumCircuit(circuit.qubits)
    for operation in circuit.active_steps:
        if isinstance(operation, Gates):
            add_gates(target, operation, native_xy)
        elif isinstance(operation, Mix):
            add_mix(target, operation, range(circuit.qubits), wide_gates)
        else:
            add_phase(target, operation)
    return target
