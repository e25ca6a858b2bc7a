"""Turn our circuits into Qiskit's."""

from collections.abc import Callable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, XXPlusYYGate

from quasm.backends.circuit import CX, CZ, RX, RY, RZ, Circuit, Gates, Phase
from quasm.model.energy import energy_table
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


def to_qiskit(
    circuit: Circuit, add_phase: AddPhase = add_simulated_phase, native_xy: bool = False
) -> QuantumCircuit:
    target = QuantumCircuit(circuit.qubits)
    for operation in circuit.steps:
        if isinstance(operation, Gates):
            add_gates(target, operation, native_xy)
        elif operation.angle:
            add_phase(target, operation)
    return target
