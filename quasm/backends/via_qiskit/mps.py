"""Aer's matrix-product simulator, which is exact only while entanglement fits its bonds."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from quasm import limits
from quasm.arrays import Array
from quasm.backends.base import Generator
from quasm.backends.circuit import Circuit, Shots
from quasm.backends.via_qiskit.aer import AerBackend

log = logging.getLogger(__name__)

BOND_DIMENSION = 8
SMALLEST_WEIGHT = 1e-6  # Schmidt weights below this are dropped; they only cost time
NEGLIGIBLE = 1e-4  # of the weight lost in one run


def sample_chain(tensors: list[Array], shots: int, rng: Generator) -> Array:
    """Rows of bits from tensors indexed by left bond, bit and right bond.

    All shots advance together, which is some thirty times quicker than Aer's one at a time.
    """
    for site in range(len(tensors) - 1, 0, -1):  # truncation has spoilt the canonical form
        left, _, right = tensors[site].shape
        q, r = np.linalg.qr(tensors[site].reshape(left, -1).T)
        tensors[site], tensors[site - 1] = q.T.reshape(-1, 2, right), tensors[site - 1] @ r.T
    rows, every = np.empty((shots, len(tensors)), np.uint8), np.arange(shots)
    vectors = np.ones((shots, 1), complex)
    for site, tensor in enumerate(tensors):
        branches = (vectors @ tensor.reshape(len(tensor), -1)).reshape(shots, 2, -1)
        weights = np.einsum("sbr,sbr->sb", branches.view(float), branches.view(float))
        bits = rows[:, site] = (rng.random(shots) * weights.sum(axis=1) < weights[:, 1]).astype(
            np.uint8
        )
        vectors = branches[every, bits] / np.sqrt(weights[every, bits])[:, None]
    return rows


def _tensors(state: Any) -> list[Array]:
    gammas, lambdas = state
    sites = zip(gammas, [*lambdas, 1], strict=True)
    return [np.stack(gamma, axis=1) * weights for gamma, weights in sites]


def _fidelity(a: list[Array], b: list[Array]) -> float:
    def overlap(one: list[Array], other: list[Array]) -> float:
        edge = np.ones((1, 1))
        for x, y in zip(one, other, strict=True):
            edge = np.tensordot(x.conj(), np.tensordot(edge, y, 1), ([0, 1], [0, 1]))
        return float(abs(edge[0, 0]))

    return overlap(a, b) ** 2 / overlap(a, a) / overlap(b, b)


class MpsBackend(AerBackend):
    method = "matrix_product_state"
    wide_gates = False
    default_qubits = 100
    costly_depth = True

    def __init__(self, bond_dimension: int | None = None) -> None:
        self.bond_dimension = bond_dimension or BOND_DIMENSION
        super().__init__(
            matrix_product_state_max_bond_dimension=self.bond_dimension,
            matrix_product_state_truncation_threshold=SMALLEST_WEIGHT,
            mps_swap_direction="mps_swap_right",  # the default can blow up an easy circuit
        )
        self._discarded = self._most_discarded = 0.0

    def require_width(self, qubits: int) -> None:
        limits.require("qubits on mps", qubits, limits.MPS_QUBITS, "use a lower --max-qubits")

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        drawn = []
        for circuit in circuits:
            lowered = self._lowered(circuit)
            lowered.save_matrix_product_state(label="state")
            tensors = _tensors(self._execute([lowered], 1, rng).data(0)["state"])
            sizes = np.diff([*range(0, shots, 4096), shots])
            drawn.append(Shots.of(np.concatenate([sample_chain(tensors, n, rng) for n in sizes])))
        return drawn

    def _execute(self, lowered: list[QuantumCircuit], shots: int, rng: Generator) -> Any:
        """Aer truncates in silence, and its log never shrinks. So until a part is known to lose
        weight, a state that comes near the cap is made again with wider bonds, and compared."""
        if self._discarded > NEGLIGIBLE or self.bond_dimension >= 2 ** (lowered[0].num_qubits // 2):
            return super()._execute(lowered, shots, rng)
        checked = lowered[0].copy()
        checked.save_matrix_product_state(label="check")
        result = super()._execute([checked, *lowered[1:]], shots, rng)
        state = _tensors(result.data(0)["check"])
        if 2 * max(len(tensor) for tensor in state) > self.bond_dimension:
            cap = self.bond_dimension + max(self.bond_dimension // 4, 2)
            wider = self.simulator.run(
                checked, shots=1, matrix_product_state_max_bond_dimension=cap
            )
            lost = 1 - _fidelity(state, _tensors(wider.result().data(0)["check"]))
            self._discarded = max(self._discarded, lost)
        return result

    @contextmanager
    def working_on(self, name: str) -> Iterator[dict[str, Any]]:
        self._discarded, notes = 0.0, dict[str, Any]()
        yield notes
        notes |= {"truncated": self._discarded > NEGLIGIBLE, "discarded_weight": self._discarded}
        self._most_discarded = max(self._most_discarded, self._discarded)

    def close(self) -> dict[str, Any]:
        if truncated := self._most_discarded > NEGLIGIBLE:
            log.warning(
                f"states were truncated at bond dimension {self.bond_dimension} (weight lost: at"
                f" least {self._most_discarded:.2g} in a run), so this is not exactly the circuit's"
                " distribution; --bond-dimension raises the cap"
            )
        return {"bond_dimension": self.bond_dimension, "truncated": truncated}
