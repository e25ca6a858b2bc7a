"""Exact gradients by every gate's angle, from one pass back through the circuit."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import CZ, RY, RZ, XY, Gates
from quasm.backends.simulator.gate_kernels import apply_gate, pair_base, pair_count, pairing
from quasm.backends.simulator.statevector import PAIR_BLOCK_BITS, Statevector
from quasm.jit import ZERO, inner, kernel
from quasm.threads import parallel_map


@inner
def _cross(a: Array, b: Array, c: Array, d: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i] - c[i] * d[i]
    return total


@inner
def _slope(state: Array, costate: Array, kind: int, a: int, b: int) -> float:
    """Im <costate| G |state>, where the gate is exp(-i angle/2 G)."""
    near, far = pairing(kind, a, b)
    re, im, cre, cim = state[0], state[1], costate[0], costate[1]
    run, total = 1 << min(a, b) if min(a, b) >= 4 and kind != RZ else 1, 0.0
    for pair in range(0, pair_count(len(re), kind), run):
        i, j = pair_base(pair, kind, a, b) + near, pair_base(pair, kind, a, b) + far
        if run > 1 and kind == RY:
            total += _cross(cre[j : j + run], re[i:], cre[i:], re[j:])
            total += _cross(cim[j : j + run], im[i:], cim[i:], im[j:])
        elif run > 1:
            total += _cross(cre[i : i + run], im[j:], cim[i:], re[j:])
            total += _cross(cre[j : j + run], im[i:], cim[j:], re[i:])
        else:
            m, n = np.uint64(i), np.uint64(j)
            if kind == RY:
                total += cre[n] * re[m] - cre[m] * re[n] + cim[n] * im[m] - cim[m] * im[n]
            elif kind == RZ:
                total += cre[m] * im[m] - cim[m] * re[m] - cre[n] * im[n] + cim[n] * re[n]
            else:
                total += cre[m] * im[n] - cim[m] * re[n] + cre[n] * im[m] - cim[n] * re[m]
    return total


@kernel
def gate_slope(state: Array, costate: Array, kind: int, a: int, b: int) -> float:
    return _slope(state, costate, kind, a, b) if kind < CZ else 0.0


@kernel
def walk_back(state: Array, costate: Array, kinds: Array, qubits: Array, angles: Array) -> Array:
    """Undo the gates on a small state and its costate, last first, and return their slopes."""
    slopes = np.zeros(len(kinds))
    for g in range(len(kinds) - 1, -1, -1):
        kind, a, b = kinds[g], qubits[g, 0], qubits[g, 1]
        if kind < CZ:
            slopes[g] = _slope(state, costate, kind, a, b)
        for planes in (state, costate):
            apply_gate(
                planes[0], planes[1], kind, a, b, -angles[g], ZERO, pair_count(len(planes[0]), kind)
            )
    return slopes


def _commuting_runs(gates: Gates) -> Iterator[slice]:
    """Runs of gates on distinct qubits, last first."""
    stop, busy = len(gates.kinds), set[int]()
    for g, qubits in reversed(list(enumerate(gates.qubits.tolist()))):
        if not busy.isdisjoint(qubits) or (gates.kinds[g] >= XY) != (gates.kinds[stop - 1] >= XY):
            yield slice(g + 1, stop)
            stop, busy = g + 1, set()
        busy.update(qubits)
    yield slice(0, stop)


def gradient(gates: Gates, state: Statevector, costate: Statevector) -> Array:
    """d<O>/d angle for each gate, given the final state and O times it. Both are used up."""
    if state.qubits <= PAIR_BLOCK_BITS:
        return walk_back(state.planes(), costate.planes(), gates.kinds, gates.qubits, gates.angles)
    slopes = np.zeros(len(gates.kinds))
    for run in _commuting_runs(gates):
        slope = partial(gate_slope, state.planes(), costate.planes())
        rows = np.column_stack([gates.kinds[run], gates.qubits[run]]).tolist()
        slopes[run] = parallel_map(lambda row: slope(*row), rows)  # noqa: B023 (used at once)
        for vector in (state, costate) if run.start else ():
            vector.apply(Gates(gates.kinds[run], gates.qubits[run], -gates.angles[run]))
    return slopes
