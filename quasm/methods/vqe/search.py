"""Divide-and-conquer VQE (Fang et al., PRX Life 2, 023006).

The state is a product over blocks of variables, so each block is a small circuit of its own, and
the energy is a polynomial in the blocks' moments.
"""

from collections.abc import Callable
from math import pi
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import XY, Shots
from quasm.jit import kernel
from quasm.methods.job import Job, Result
from quasm.methods.optimisers import Convergence, Slope, adam
from quasm.methods.options import Options
from quasm.methods.scale import lowest_share
from quasm.methods.vqe.ansatz import Ansatz, build_ansatz, choose_blocks
from quasm.model.energy import energy_table
from quasm.model.part import Part
from quasm.model.polynomial import UNUSED, Polynomial
from quasm.model.relaxation import relaxed_energy

CONTROLS = ("untrained",)
BLOCK = 10  # qubits, unless --max-qubits is given
LAYERS, STEPS, RESTARTS = 2, 2000, 32
TOLERANCE = 1e-3  # of the largest coefficient
PATIENCE, HEA_PATIENCE = 20, 80  # steps; a block that has emptied itself sits long on a saddle
# Long steps with little momentum shake a start out of the first path that the penalties favour.
RATE, MOMENTUM, NUDGE = 0.2, 0.5, 0.15
Objective = Callable[[Array], tuple[float, Array]]  # of all blocks' probabilities, with its slope


def on_budget(shots: int, rounds: int) -> dict[str, int]:
    return {"shots": shots, "restarts": rounds}


def blocks_of(part: Part, options: Options) -> list[list[int]]:
    if options.undivided:
        return [list(range(part.variables))]
    return choose_blocks(part, options.max_qubits or BLOCK, options.ansatz in (None, "inspired"))


def width(part: Part, options: Options) -> int:
    return max(map(len, blocks_of(part, options)))


@kernel
def _sum_over_sets(values: Array, starts: Array, supersets: bool) -> Array:
    """Within each block, every entry becomes the sum over its supersets, or its subsets."""
    sums = values.copy()
    for block in range(len(starts) - 1):
        own, bit = sums[starts[block] : starts[block + 1]], 1
        while bit < len(own):
            for i in range(len(own)):
                if (i & bit == 0) == supersets:
                    own[i] += own[i ^ bit]
            bit *= 2
    return sums


def product_energy(polynomial: Polynomial, ansatz: Ansatz) -> Objective:
    """Eq. 16. A term's factors in one block make one moment: the chance that all are set."""
    starts = ansatz.blocks.state_starts
    block, bit = np.full(polynomial.variables + 1, -1), np.zeros(polynomial.variables + 1, np.int64)
    for number, variables in enumerate(ansatz.variables):
        block[variables], bit[variables] = number, 1 << np.arange(len(variables))
    blocks, bits = block[polynomial.terms], bit[polynomial.terms]
    moments = [starts[own] + (bits * (blocks == own[:, None])).sum(axis=1) for own in blocks.T]
    rows = np.where(blocks >= 0, np.array(moments).T, UNUSED)
    over_moments = Polynomial.from_blocks(int(starts[-1]), [(polynomial.coefficients, rows)])

    def objective(probabilities: Array) -> tuple[float, Array]:
        values = _sum_over_sets(probabilities, starts, True)
        energy, slope = relaxed_energy(over_moments.coefficients, over_moments.terms, values)
        return energy + polynomial.offset, _sum_over_sets(slope, starts, False)

    return objective


def tail_energy(polynomial: Polynomial, share: float) -> Objective:
    """CVaR: the mean energy of the lowest share of an undivided state."""
    table = energy_table(polynomial)

    def objective(probabilities: Array) -> tuple[float, Array]:
        kept = lowest_share(table, probabilities, share)
        return float(kept @ table) / share, np.minimum(table - table[kept > 0].max(), 0) / share

    return objective


def _slope(ansatz: Ansatz, objective: Objective, job: Job) -> Slope:
    backend, starts = job.backend, ansatz.blocks.state_starts

    def exact(parameters: Array) -> tuple[float, Array]:
        blocks = ansatz.at(parameters)
        job.effort.expectations += 1
        energy, weights = objective(backend.block_probabilities(blocks))
        return energy, ansatz.by_parameter(backend.block_gradient(blocks, weights))

    def measured(parameters: Array) -> tuple[float, Array]:
        """SPSA for each block apart: the chain rule isolates it from the others' noise."""
        direction = job.rng.choice([-1.0, 1.0], len(parameters))
        circuits = [
            c
            for sign in (1, -1)
            for c in ansatz.at(parameters + sign * NUDGE * direction).circuits()
        ]
        job.effort.expectations += 2
        drawn = backend.sample(circuits, job.options.shots or 1024, job.rng)
        above, below = np.concatenate([shots.frequencies() for shots in drawn]).reshape(2, -1)
        energy, weights = objective((above + below) / 2)
        along = np.add.reduceat(weights * (above - below), starts[:-1]) / (2 * NUDGE)
        return energy, along[ansatz.block_of] * direction

    return exact if backend.differentiates else measured


def _joint_shots(ansatz: Ansatz, parameters: Array, job: Job) -> Shots:
    shots = job.options.shots or 1024
    job.effort.draws += shots
    rows = np.empty((shots, sum(ansatz.blocks.sizes)), np.uint8)
    drawn = job.backend.sample(ansatz.at(parameters).circuits(), shots, job.rng)
    for variables, (bits, counts) in zip(ansatz.variables, drawn, strict=True):
        rows[:, variables] = bits[job.rng.permutation(np.repeat(np.arange(len(counts)), counts))]
    return Shots.of(rows)


class _Start(NamedTuple):
    commonest: float  # the energy of its commonest shot
    lowest: float
    history: list[float]
    parameters: Array
    shots: Shots


def _size(ansatz: Ansatz) -> dict[str, int]:
    """As Table I counts."""
    pairs = int((ansatz.blocks.gates.kinds >= XY).sum())
    singles = len(ansatz.parameter_of) - pairs
    return {"angles": len(ansatz.block_of), "one_qubit_gates": singles, "two_qubit_gates": pairs}


def run(part: Part, job: Job) -> Result:
    options, backend = job.options, job.backend
    name = options.ansatz or ("hea1" if options.undivided else "inspired")
    ansatz = build_ansatz(name, blocks_of(part, options), options.layers or LAYERS)
    objective = (
        tail_energy(part.polynomial, options.cvar)
        if options.cvar
        else product_energy(part.polynomial, ansatz)
    )
    slope, steps = _slope(ansatz, objective, job), options.iterations or job.steps(STEPS)
    restarts = options.restarts or (1 if backend.noisy else min(RESTARTS, 2 + 3 * part.variables))
    tolerance = TOLERANCE * np.abs(part.polynomial.coefficients).max(initial=1e-300)
    until = Convergence(tolerance, PATIENCE if name == "inspired" else HEA_PATIENCE)
    low, high = options.start_angles or ((0.3, 0.5) if name == "inspired" else (0, 1))
    result, starts = Result(part, options.keep, max(ansatz.blocks.sizes)), list[_Start]()
    if job.match and not job.in_window:  # the run may have been cut short
        restarts = job.match.draws // (options.shots or 1024)
    while len(starts) < restarts and not (starts and job.out_of_time):
        first = job.rng.uniform(low * pi, high * pi, len(ansatz.block_of))
        parameters, history = adam(
            slope, first, 0 if job.control else steps, RATE, job, until, MOMENTUM
        )
        shots = _joint_shots(ansatz, parameters, job)
        values, commonest = result.add_round(shots), shots.counts.argmax()
        result.restart_answers.append(shots.bits[commonest])
        starts.append(_Start(values[commonest], values.min(), history, parameters, shots))
    best = min(starts, key=lambda start: start[:2])
    result.add_round(best.shots)  # the counts are those of the best restart
    result.circuit = ansatz.at(best.parameters).side_by_side(ansatz.variables)
    result.trace = {
        "ansatz": name,
        "blocks": len(ansatz.variables),
        **_size(ansatz),
        "energy": best.history,
        "restart_energies": [float(start.commonest) for start in starts],
        "restart_iterations": [len(start.history) for start in starts],
        "restart_converged": [until.is_met(start.history) for start in starts],
    }
    if options.curves:
        result.trace["restart_curves"] = [start.history for start in starts]
    return result
