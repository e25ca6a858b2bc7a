"""Qiskit Aer's statevector simulator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import Circuit, Shots
from quasm.backends.observables import Observable, Probability
from quasm.backends.via_qiskit.lowering import to_qiskit
from quasm.backends.via_qiskit.paulis import pauli_sums
from quasm.errors import QuasmError
from quasm.limits import require_memory
from quasm.threads import thread_count


def shots_from_counts(counts: dict[str, int], qubits: int) -> Shots:
    """From Aer's hexadecimal keys, whose lowest bit is qubit 0."""
    codes = sorted((int(key, 16), count) for key, count in counts.items())
    octets = b"".join(code.to_bytes(qubits // 8 + 1, "little") for code, _ in codes)
    rows = np.frombuffer(octets, np.uint8).reshape(len(codes), -1)
    bits = np.unpackbits(rows, axis=1, count=qubits, bitorder="little")
    return Shots(bits, np.array([count for _, count in codes]))


class AerBackend(Backend):
    """It keeps the first state of a call to `expect`, so that a longer circuit goes on from it."""

    packages = ("qiskit", "qiskit-aer")
    method = "statevector"
    wide_gates = True

    def __init__(self, **settings: Any) -> None:
        self.simulator = AerSimulator(
            method=self.method, max_parallel_threads=thread_count(), **settings
        )
        self._kept: tuple[Circuit, Any] | None = None

    def require_width(self, qubits: int) -> None:
        require_memory(qubits, 48)  # the state, a kept one, and the copy that hands it over

    def _lowered(self, circuit: Circuit) -> QuantumCircuit:
        self.require_width(circuit.qubits)
        if not (self._kept and circuit.extends(self._kept[0])):
            return to_qiskit(circuit, wide_gates=self.wide_gates)
        lowered = QuantumCircuit(circuit.qubits)
        getattr(lowered, f"set_{self.method}")(self._kept[1])
        added = Circuit(circuit.qubits, circuit.operations[len(self._kept[0].operations) :])
        return lowered.compose(to_qiskit(added, wide_gates=self.wide_gates), copy=False)

    def _execute(self, lowered: list[QuantumCircuit], shots: int, rng: Generator) -> Any:
        # A fresh seed each time: Aer would otherwise repeat its random numbers.
        result = self.simulator.run(
            lowered, shots=shots, seed_simulator=rng.integers(2**31)
        ).result()
        if not result.success:  # it does not raise
            raise QuasmError(f"Aer failed: {result.status}")
        return result

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        lowered = [self._lowered(circuit) for circuit in circuits]
        for circuit in lowered:
            circuit.measure_all()
        result = self._execute(lowered, shots, rng)
        return [
            shots_from_counts(result.data(i)["counts"], c.qubits) for i, c in enumerate(circuits)
        ]

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        return [self._expect(c, observable, rng, keep=c is circuits[0]) for c in circuits]

    def _expect(
        self, circuit: Circuit, observable: Observable, rng: Generator, keep: bool
    ) -> Array:
        lowered = self._lowered(circuit)
        getattr(lowered, f"save_{self.method}")(label="state")
        if isinstance(observable, Probability):
            indices = [
                sum(bit << i for i, bit in enumerate(row)) for row in observable.rows.tolist()
            ]
            lowered.save_amplitudes_squared(indices, label="0")
            count = 1
        else:
            operators = pauli_sums(observable, circuit.qubits)
            for number, operator in enumerate(operators):
                lowered.save_expectation_value(operator, lowered.qubits, label=str(number))
            count = len(operators)
        data = self._execute([lowered], 1, rng).data(0)
        if keep:
            self._kept = circuit, data["state"]
        return np.array([np.sum(data[str(number)]).real for number in range(count)])
