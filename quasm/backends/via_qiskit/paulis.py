"""Observables as sums of Paulis, for the back ends that go through Qiskit."""

from functools import lru_cache

from qiskit.quantum_info import SparsePauliOp

from quasm.backends.observables import Commutators, Correlators, Energy
from quasm.model.polynomial import Polynomial


def hamiltonian(polynomial: Polynomial) -> SparsePauliOp:
    spins = polynomial.ising()
    terms = [("", [], spins.offset), *(("Z" * len(row), row, value) for value, row in spins)]
    return SparsePauliOp.from_sparse_list(terms, polynomial.variables)


def _commutator(a: SparsePauliOp, b: SparsePauliOp) -> SparsePauliOp:
    return (a.dot(b) - b.dot(a)).simplify(atol=1e-12)


@lru_cache(maxsize=4)
def pauli_sums(observable: Energy | Correlators | Commutators, qubits: int) -> list[SparsePauliOp]:
    """One operator for each of the observable's values."""
    if isinstance(observable, Correlators):
        rows = zip(observable.axes.tolist(), observable.pairs.tolist(), strict=True)
        return [
            SparsePauliOp.from_sparse_list([("XYZ"[a] * 2, pair, 1)], qubits) for a, pair in rows
        ]
    energy = hamiltonian(observable.polynomial)
    if isinstance(observable, Energy):
        return [energy]
    driver = SparsePauliOp.from_sparse_list([("X", [q], 1) for q in range(qubits)], qubits)
    first = _commutator(driver, energy)
    if not observable.second_order:
        return [energy, 1j * first]
    return [energy, 1j * first, _commutator(first, driver) / 2, _commutator(first, energy)]
