"""Many small circuits side by side, simulated and differentiated in one call."""

import numpy as np

from quasm.arrays import Array
from quasm.backends.simulator.adjoint import walk_back
from quasm.backends.simulator.gate_kernels import apply_to_blocks
from quasm.jit import ZERO, kernel


@kernel
def run_blocks(
    state_starts: Array,
    gate_starts: Array,
    kinds: Array,
    qubits: Array,
    angles: Array,
    weights: Array,
) -> tuple[Array, Array]:
    """Every block's probabilities, end to end; and, if `weights` is not empty, the slope of
    their weighted sum by each angle."""
    probabilities, slopes = np.empty(state_starts[-1]), np.zeros(len(kinds))
    for block in range(len(state_starts) - 1):
        first, size = state_starts[block], state_starts[block + 1] - state_starts[block]
        a, b = gate_starts[block], gate_starts[block + 1]
        state, costate = np.zeros((2, size)), np.empty((2, size))
        state[0, 0] = 1.0
        apply_to_blocks(state, kinds[a:b], qubits[a:b], angles[a:b], size, ZERO, ZERO + 1)
        for i in range(size):
            probabilities[first + i] = state[0, i] ** 2 + state[1, i] ** 2
        if len(weights):
            for i in range(size):
                costate[0, i], costate[1, i] = (
                    weights[first + i] * state[0, i],
                    weights[first + i] * state[1, i],
                )
            for gate, slope in enumerate(
                walk_back(state, costate, kinds[a:b], qubits[a:b], angles[a:b])
            ):
                slopes[a + gate] = slope
    return probabilities, slopes
