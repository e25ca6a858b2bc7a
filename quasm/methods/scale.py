"""A model's natural unit of energy, from which methods take their angles and steps."""

import numpy as np

from quasm.arrays import Array
from quasm.model.energy import flip_differences
from quasm.model.polynomial import Polynomial


def flip_scale(polynomial: Polynomial, probabilities: Array) -> float:
    """The root mean square energy of one flip, with bits set at these probabilities.

    It is estimated from a fixed draw, so that it depends on the model alone.
    """
    if not len(polynomial):
        return 1.0
    draws = np.random.default_rng(0).random((16, polynomial.variables)) < probabilities
    spread = float(np.sqrt(np.mean([flip_differences(polynomial, bits) ** 2 for bits in draws])))
    return spread or float(np.abs(polynomial.coefficients).max())


def stiffness(polynomial: Polynomial) -> float:
    """The sum of all single-flip costs at a local minimum; the greatest over a few.

    Only this number leaves here. The minima themselves start no circuit.
    """
    greatest, rng = 0.0, np.random.default_rng(0)
    for bits in rng.integers(0, 2, (4, polynomial.variables), np.uint8):
        while (changes := flip_differences(polynomial, bits)).min() < -1e-12 * np.abs(
            changes
        ).max():
            bits[changes.argmin()] ^= 1
        greatest = max(greatest, float(changes.sum()))
    return greatest or 1.0


def lowest_share(values: Array, weights: Array, share: float) -> Array:
    """The part of each weight that lies within the lowest-valued share of their sum (for CVaR)."""
    order = np.argsort(values, kind="stable")
    below = np.empty(len(values))
    below[order] = np.cumsum(weights[order]) - weights[order]
    return np.asarray(np.clip(share * weights.sum() - below, 0, weights))
