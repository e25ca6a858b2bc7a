"""The circuit description that every method writes and every back end runs.

Qubit i is variable i, and all qubits start in |0>.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import acos, pi
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, offsets
from quasm.model.exchanges import Exchanges, members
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


@dataclass(frozen=True, eq=False)
class OneHot:
    """A first operation: each group in a W state, and every other qubit in |+>."""

    qubits: int
    groups: list[list[int]]

    @cached_property
    def free(self) -> list[int]:
        return sorted(set(range(self.qubits)).difference(*self.groups))

    @cached_property
    def gates(self) -> Gates:
        """The 1 is passed down each group, leaving an equal share behind; RZ undoes XY's -i."""
        rows = [(RY, qubit, qubit, pi / 2) for qubit in self.free]
        for group in self.groups:
            rows.append((RY, group[0], group[0], pi))
            for done, (a, b) in enumerate(pairwise(group)):
                rows += [(XY, a, b, 2 * acos((len(group) - done) ** -0.5)), (RZ, b, b, pi / 2)]
        return Gates.of(rows)


@dataclass(frozen=True, eq=False)
class Home:
    """A first operation: the feasible bits from which these exchanges set out."""

    exchanges: Exchanges

    @cached_property
    def gates(self) -> Gates:
        ones = members(self.exchanges.home)
        return rotations(RY, np.full(len(ones), pi), ones)


@dataclass(frozen=True, eq=False)
class Mix:
    """Each exchange in turn. Where it applies, it leaves cos(tilt / 2) |before> + sin(tilt / 2)
    |after> as it is, and multiplies the orthogonal state by exp(-i angle)."""

    exchanges: Exchanges
    tilts: Array
    angle: float


Operation = Gates | Phase | OneHot | Home | Mix


def _shape(step: Gates | Phase | Mix) -> Hashable:
    if isinstance(step, Gates):
        return step.kinds.tobytes(), step.qubits.tobytes()
    return step.exchanges if isinstance(step, Mix) else step.polynomial.terms.tobytes()


class Circuit(NamedTuple):
    qubits: int
    operations: tuple[Operation, ...] = ()

    def then(self, *operations: Operation) -> "Circuit":
        """A longer circuit. A simulator that has just run this one runs only what is added."""
        return Circuit(self.qubits, self.operations + operations)

    @property
    def shape(self) -> list[Hashable]:
        """By step, what circuits that differ only in their angles have in common."""
        return [_shape(step) for step in self.active_steps]

    @property
    def active_steps(self) -> list[Gates | Phase | Mix]:
        """Without the layers of no angle, which need no gate."""
        return [step for step in self.steps if isinstance(step, Gates) or step.angle]

    @property
    def steps(self) -> list[Gates | Phase | Mix]:
        """The operations, with a prepared state written as its gates."""
        return [s.gates if isinstance(s, OneHot | Home) else s for s in self.operations]

    def extends(self, other: "Circuit") -> bool:
        """Whether it starts with the very operations of `other`."""
        return (
            self.qubits == other.qubits
            and self.operations[: len(other.operations)] == other.operations
        )


class Blocks(NamedTuple):
    """Independent circuits of gates alone, packed together. Each counts its qubits from 0."""

    sizes: list[int]
    gate_starts: Array
    gates: Gates

    @property
    def state_starts(self) -> Array:
        """Where each block's probabilities begin when all are laid end to end."""
        return offsets(1 << np.array(self.sizes))

    def _pieces(self) -> list[Gates]:
        kinds, qubits, angles = self.gates.kinds, self.gates.qubits, self.gates.angles
        return [Gates(kinds[a:b], qubits[a:b], angles[a:b]) for a, b in pairwise(self.gate_starts)]

    def circuits(self) -> list[Circuit]:
        return [Circuit(n, (gates,)) for n, gates in zip(self.sizes, self._pieces(), strict=True)]

    def side_by_side(self, qubits: Sequence[Sequence[int]]) -> Circuit:
        """As one circuit, with each block on its own `qubits`."""
        pieces = (gates.on(own) for gates, own in zip(self._pieces(), qubits, strict=True))
        return Circuit(sum(self.sizes), tuple(pieces))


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

    def frequencies(self) -> Array:
        """The share of the shots on each of the 2^n states."""
        size = self.bits.shape[1]
        return np.bincount(
            self.bits @ (1 << np.arange(size)), self.counts / self.counts.sum(), 1 << size
        )
