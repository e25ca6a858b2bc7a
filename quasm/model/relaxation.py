"""A polynomial at fractional values, as variational methods see it."""

import numpy as np

from quasm.arrays import Array
from quasm.jit import kernel
from quasm.model.polynomial import UNUSED


@kernel
def relaxed_energy(coefficients: Array, terms: Array, values: Array) -> tuple[float, Array]:
    """The sum of the terms with `values` in place of bits, and its gradient."""
    total, gradient = 0.0, np.zeros(len(values))
    before = np.empty(terms.shape[1])
    for term in range(len(terms)):
        product, degree = coefficients[term], 0
        while degree < terms.shape[1] and terms[term, degree] != UNUSED:
            before[degree] = product
            product *= values[terms[term, degree]]
            degree += 1
        total, after = total + product, 1.0
        for factor in range(degree - 1, -1, -1):
            gradient[terms[term, factor]] += before[factor] * after
            after *= values[terms[term, factor]]
    return total, gradient
