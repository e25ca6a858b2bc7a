"""The circuit description that every method writes and every back end runs.

Qubit i is variable i, and all qubits start in |0>.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.model.polynomial import Polynomial

# RX, RY and RZ are exp(-i angle/2 P). XY is exp(-i angle/4 (XX + YY)), the Molmer-Sorensen gate
# of the PCE paper. CZ and CX ignore their angle; the control comes first.
RX, RY, RZ, XY, CZ, CX = range(6)


@dataclass(frozen=True, eq=False)
class Gates:
    """One- and two-qubit gates, in order. A one-qubit gate names its qubit twice."""

    kinds: Array
    qubits: Array
    angles: Array

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, int, float]]) -> "Gates":
        """From rows of kind, first qubit, second qubit and angle."""
        table = np.array(rows, float).reshape(-1, 4)
        return cls(table[:, 0].astype(np.int64), table[:, 1:3].astype(np.int64), table[:, 3].copy())

    @classmethod
    def joined(cls, pieces: Sequence["Gates"]) -> "Gates":
        columns = zip(*((piece.kinds, piece.qubits, piece.angles) for piece in pieces), strict=True)
        return cls(*map(np.concatenate, columns))

    def on(self, qubits: Sequence[int]) -> "Gates":
        """The same gates with qubit i moved to qubits[i]."""
        return Gates(self.kinds, np.array(qubits)[self.qubits], self.angles)

    def at(self, angles: Array) -> "Gates":
        """The same gates with other angles."""
        return Gates(self.kinds, self.qubits, angles)


def rotations(kind: int, angles: Array, qubits: Sequence[int] | None = None) -> Gates:
    """A one-qubit layer, by default on qubits 0, 1, ..."""
    targets = np.arange(len(angles)) if qubits is None else np.array(qubits, np.int64)
    return Gates(
        np.full(len(angles), kind), targets.repeat(2).reshape(-1, 2), np.array(angles, float)
    )


def pair_gates(kind: int, pairs: Sequence[tuple[int, int]], angle: float = 0.0) -> Gates:
    qubits = np.array(pairs, np.int64).reshape(-1, 2)
    return Gates(np.full(len(pairs), kind), qubits, np.full(len(pairs), float(angle)))


@dataclass(frozen=True, eq=False)
class Phase:
    """exp(-i angle H), where H is diagonal with the polynomial's energies."""

    polynomial: Polynomial
    angle: float


Operation = Gates | Phase


class Circuit(NamedTuple):
    qubits: int
    operations: tuple[Operation, ...] = ()

    def then(self, *operations: Operation) -> "Circuit":
        """A longer circuit. A simulator that has just run this one runs only what is added."""
        return Circuit(self.qubits, self.operations + operations)

    def extends(self, other: "Circuit") -> bool:
        """Whether it starts with the very operations of `other`."""
        return (
            self.qubits == other.qubits
            and self.operations[: len(other.operations)] == other.operations
        )


class Shots(NamedTuple):
    """Distinct rows of bits, and how often each was drawn."""

    bits: Array
    counts: Array

    @classmethod
    def of(cls, rows: Array) -> "Shots":
        packed = np.ascontiguousarray(np.packbits(rows, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        return cls(np.ascontiguousarray(rows[first], np.uint8), counts)
