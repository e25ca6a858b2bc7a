"""Aer's matrix-product simulator, which is exact only while entanglement fits its bonds."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qiskit import QuantumCircuit

from quasm import limits
from quasm.backends.aer import AerBackend
from quasm.backends.base import Generator

log = logging.getLogger(__name__)

BOND_DIMENSION = 8
SMALLEST_WEIGHT = 1e-6  # Schmidt weights below this are dropped; they only cost time
NEGLIGIBLE = 1e-4  # of the weight lost in one run


class MpsBackend(AerBackend):
    method = "matrix_product_state"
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

    def _execute(self, lowered: QuantumCircuit, shots: int, rng: Generator) -> Any:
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
