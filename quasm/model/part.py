"""A model: independent parts, and what decoding needs to turn their bits into biology."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.model.constraints import Constraints, Linear
from quasm.model.polynomial import Block, Polynomial


class Square(NamedTuple):
    """weight x form^2."""

    weight: float
    form: Linear

    def expand(self) -> list[Block]:
        variables = np.array(self.form.variables, np.int64)
        scale, target = np.array(self.form.coefficients, float), self.form.target
        first, second = np.triu_indices(len(variables), 1)
        pairs = np.column_stack([variables[first], variables[second]])
        return [
            (np.array([self.weight * target**2]), np.empty((1, 0), np.int64)),
            (self.weight * scale * (scale - 2 * target), variables[:, None]),
            (2 * self.weight * scale[first] * scale[second], pairs),
        ]


@dataclass(eq=False)
class Part:
    """One independent problem: minimise `polynomial`, which includes every penalty."""

    name: str
    polynomial: Polynomial
    constraints: Constraints = field(default_factory=Constraints)
    labels: list[str] = field(default_factory=list)
    squares: list[Square] = field(default_factory=list)  # already counted in the polynomial
    start: Array | None = None  # feasible bits from the encoder, for windows to improve
    derived: dict[str, Any] = field(default_factory=dict, repr=False, init=False)  # a cache

    @property
    def variables(self) -> int:
        return self.polynomial.variables

    def is_feasible(self, bits: Array) -> bool:
        return bool(self.constraints.satisfied(bits[None])[0])

    def window(self, free: Array, bits: Array) -> "Part":
        """The part in `free` alone, with the other variables held at `bits`."""
        polynomial = self.polynomial.restrict(free, bits)
        return Part(self.name, polynomial, self.constraints.restrict(free, bits))


@dataclass(eq=False)
class Model:
    parts: list[Part]
    problem: dict[str, Any] = field(default_factory=dict)

    def fingerprint(self) -> str:
        """Tells this model from any other, so that shards and checkpoints are not mixed up."""
        digest = hashlib.sha256(json.dumps(self.problem, default=float).encode())
        for part in self.parts:
            polynomial = part.polynomial
            digest.update(repr((part.name, part.variables, float(polynomial.offset))).encode())
            digest.update(polynomial.coefficients.tobytes() + polynomial.terms.tobytes())
        return digest.hexdigest()[:16]


def bits_to_text(bits: Array) -> str:
    """Character i is variable i."""
    return (bits.astype(np.uint8) + ord("0")).tobytes().decode()


def text_to_bits(text: str) -> Array:
    return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))
