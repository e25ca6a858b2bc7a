"""Qiskit Aer's statevector simulator."""

from collections.abc import Sequence

import numpy as np
from qiskit_aer import AerSimulator

from quasm.backends.base import Backend
from quasm.backends.circuit import Circuit, Shots
from quasm.backends.lowering import to_qiskit
from quasm.errors import QuasmError
from quasm.threads import thread_count


def shots_from_counts(counts: dict[str, int], qubits: int) -> Shots:
    """From Aer's hexadecimal keys, whose lowest bit is qubit 0."""
    codes = sorted((int(key, 16), count) for key, count in counts.items())
    octets = b"".join(code.to_bytes(qubits // 8 + 1, "little") for code, _ in codes)
    rows = np.frombuffer(octets, np.uint8).reshape(len(codes), -1)
    bits = np.unpackbits(rows, axis=1, count=qubits, bitorder="little")
    return Shots(bits, np.array([count for _, count in codes]))


class AerBackend(Backend):
    packages = ("qiskit", "qiskit-aer")

    def __init__(self) -> None:
        self.simulator = AerSimulator(method="statevector", max_parallel_threads=thread_count())

    def sample(
        self, circuits: Sequence[Circuit], shots: int, rng: np.random.Generator
    ) -> list[Shots]:
        drawn = []
        for circuit in circuits:
            lowered = to_qiskit(circuit)
            lowered.measure_all()
            result = self.simulator.run(
                lowered, shots=shots, seed_simulator=rng.integers(2**31)
            ).result()
            if not result.success:
                raise QuasmError(f"Aer failed: {result.status}")
            drawn.append(shots_from_counts(result.data(0)["counts"], circuit.qubits))
        return drawn
