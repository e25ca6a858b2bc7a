"""Aer's matrix-product simulator, which is exact only while entanglement fits its bonds."""

import logging
import re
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


class MpsBackend(AerBackend):
    method = "matrix_product_state"
    wide_gates = False
    default_qubits = 100
    costly_depth = True
    _log_read = 0  # Aer's log grows for the life of the process, across simulators

    def __init__(self, bond_dimension: int | None = None) -> None:
        self.bond_dimension = bond_dimension or BOND_DIMENSION
        super().__init__(
            matrix_product_state_max_bond_dimension=self.bond_dimension,
            matrix_product_state_truncation_threshold=SMALLEST_WEIGHT,
            mps_swap_direction="mps_swap_right",  # the default can blow up an easy circuit
            mps_log_data=True,  # truncation is otherwise silent
        )
        self._discarded = self._most_discarded = 0.0

    def require_width(self, qubits: int) -> None:
        limits.require("qubits on mps", qubits, limits.MPS_QUBITS, "use a lower --max-qubits")

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        drawn = []
        for circuit in circuits:
            lowered = self._lowered(circuit)
            lowered.save_matrix_product_state(label="state")
            gammas, lambdas = self._execute([lowered], 1, rng).data(0)["state"]
            sites = zip(gammas, [*lambdas, 1], strict=True)
            tensors = [np.stack(gamma, axis=1) * weights for gamma, weights in sites]
            sizes = np.diff([*range(0, shots, 4096), shots])
            drawn.append(Shots.of(np.concatenate([sample_chain(tensors, n, rng) for n in sizes])))
        return drawn

    def _execute(self, lowered: list[QuantumCircuit], shots: int, rng: Generator) -> Any:
        result = super()._execute(lowered, shots, rng)
        text = result.results[0].metadata.get("MPS_log_data", "")
        values = re.findall(
            r"discarded_value=([-+.\de]+)", text[max(MpsBackend._log_read - 2, 0) :]
        )
        MpsBackend._log_read = len(text)
        self._discarded = max(self._discarded, sum(map(float, values)))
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
                f"states were truncated at bond dimension {self.bond_dimension} (weight lost: up"
                f" to {self._most_discarded:.2g} a run), so this is not exactly the circuit's"
                " distribution; --bond-dimension raises the cap"
            )
        return {"bond_dimension": self.bond_dimension, "truncated": truncated}
