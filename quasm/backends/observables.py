"""What a method may ask a back end to measure. Each gives an array of numbers."""

from dataclasses import dataclass

from quasm.arrays import Array
from quasm.model.polynomial import Polynomial


@dataclass(frozen=True, eq=False)
class Energy:
    """[<H>]"""

    polynomial: Polynomial


@dataclass(frozen=True, eq=False)
class Correlators:
    """<XX>, <YY> or <ZZ> on pairs of qubits: one value for each row of `pairs`."""

    axes: Array  # 0, 1 or 2 for X, Y or Z
    pairs: Array


@dataclass(frozen=True, eq=False)
class Commutators:
    """[<H>, A] and, for the second order, [B, C] too. With D the sum of X over the qubits,
    A = i<[D, H]>, B = <[[D, H], D]> / 2 and C = <[[D, H], H]>."""

    polynomial: Polynomial
    second_order: bool = False


@dataclass(frozen=True, eq=False)
class Probability:
    """[the chance of drawing one of these rows of bits]. Only simulators can tell."""

    rows: Array


Observable = Energy | Correlators | Commutators | Probability
