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
