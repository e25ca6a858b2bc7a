"""QAOA by COBYLA from a linear ramp (Madsen et al., arXiv:2308.12103).

The `xy` mixer answers that paper's open problem for one-hot groups: each starts in a W state, and
XY rotations round a ring never leave its subspace.
"""

from collections.abc import Callable
from math import ceil, log2, pi
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import (
    RX,
    XY,
    Circuit,
    Gates,
    OneHot,
    Operation,
    Phase,
    pair_gates,
    rotations,
)
from quasm.backends.observables import Energy
from quasm.methods.job import Job, Result
from quasm.methods.mixers import feasible_mixer, mixer_used
from quasm.methods.optimisers import cobyla
from quasm.methods.options import Options
from quasm.methods.scale import flip_scale, lowest_share
from quasm.model.energy import energies
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial

CONTROLS = ("no cost phase",)
LAYERS = 3
BETA, GAMMAS = 0.7, (1.2, 2.0, 3.2)  # the ramp's heights; gamma is over the energy of a move
EVALUATIONS = 25  # for each angle; a sixth as many in a window


def on_budget(shots: int, rounds: int) -> dict[str, int]:
    return {"shots": shots * rounds}


def start_of(part: Part, options: Options) -> OneHot:
    return OneHot(
        part.variables, part.constraints.disjoint_one_hot if options.mixer == "xy" else []
    )


def simulated_width(part: Part, options: Options) -> int:
    start = start_of(part, options)
    subspace = ceil(sum(log2(len(group)) for group in start.groups)) + len(start.free)
    return subspace if options.backend_name == "native" else part.variables


def mixer(start: OneHot) -> Gates:
    """Even pairs of each ring, then odd ones, so that the depth does not grow with the group."""
    rings = [
        list(zip(g, g[1:] + g[:1], strict=True))[: len(g) - (len(g) < 3)] for g in start.groups
    ]
    pairs = [pair for parity in (0, 1) for ring in rings for pair in ring[parity::2]]
    return Gates.joined(
        [pair_gates(XY, pairs), rotations(RX, np.zeros(len(start.free)), start.free)]
    )


def move_scale(part: Part, start: OneHot) -> float:
    """The root mean square energy of one move of the mixer, from the starting state."""
    if not start.groups:
        return flip_scale(part.polynomial, np.full(part.variables, 0.5))
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 2, (2, 256, part.variables), np.uint8)
    for group in start.groups:
        rows[:, :, group] = np.eye(len(group), dtype=np.uint8)[
            rng.integers(len(group), size=(2, 256))
        ]
    moved, axes = rows[0].copy(), [*start.groups, *([qubit] for qubit in start.free)]
    for row, axis in enumerate(rng.integers(len(axes), size=256)):
        moved[row, axes[axis]] = rows[1, row, axes[axis]]
    changes = energies(part.polynomial, moved) - energies(part.polynomial, rows[0])
    return float(np.sqrt(2 * np.mean(changes**2))) or 1.0  # about half the redraws change nothing


class Alternation(NamedTuple):
    first: Circuit
    mix: Callable[[float], Operation]  # of beta
    beta: float  # the height of its ramp
    scale: float  # the energy of a move
    costs: Polynomial


def alternation(part: Part, job: Job, layers: int) -> Alternation:
    if keeper := feasible_mixer(part, job):
        even = np.zeros(part.variables)
        return Alternation(
            keeper.first_state(even, layers),
            lambda beta: keeper.layers(even, np.array([2 * beta]))[0],
            keeper.turn / 2,
            keeper.scale,
            keeper.part.polynomial,
        )
    start = start_of(part, job.options)
    gates = mixer(start)
    return Alternation(
        Circuit(part.variables, (start,)),
        lambda beta: gates.at(np.full(len(gates.kinds), -2 * beta)),
        BETA,
        move_scale(part, start),
        part.polynomial,
    )


def _energy_unit(costs: Polynomial) -> float:
    """The least coefficient. If the others are multiples, phases repeat at gamma = 2 pi over it."""
    sizes = np.abs(costs.coefficients)
    return float(sizes[sizes > 0].min()) if sizes.any() else 1.0


def run(part: Part, job: Job) -> Result:
    options = job.options
    layers = options.layers or (1 if job.backend.noisy else LAYERS)
    first, mix, height, scale, costs = alternation(part, job, layers)
    result, observable = Result(part, options.keep, part.variables), Energy(costs)

    def circuit(angles: Array) -> Circuit:
        built = first
        for gamma, beta in angles.reshape(-1, 2):
            cost = Phase(costs, 0.0 if job.control else gamma / scale)
            built = built.then(cost, mix(beta))
        return built

    def loss(angles: Array) -> float:
        if not options.cvar and not job.backend.noisy:
            return float(job.expect([circuit(angles)], observable)[0][0])
        shots = job.sample(circuit(angles))
        values = result.add_round(shots)
        return float(
            np.average(values, weights=lowest_share(values, shots.counts, options.cvar or 1))
        )

    progress = (np.arange(layers) + 0.5) / layers
    ramps = [
        np.column_stack([gamma * progress, height * (1 - progress)]).ravel() for gamma in GAMMAS
    ]
    usual = EVALUATIONS * 2 * layers // (6 if job.in_window else 1)
    evaluations = options.iterations or job.steps(usual)
    # Penalties dominate the scale, so a steep ramp may be needed to see the objective at all.
    tried = ramps if evaluations >= 100 else ramps[:1]
    each = evaluations // len(tried)
    if options.restarts:  # random angles instead, each with all of the evaluations
        spans = np.tile([2 * pi * scale / _energy_unit(costs), pi], layers)
        tried, each = list(job.rng.random((options.restarts, 2 * layers)) * spans), evaluations
    descents = [cobyla(loss, start, each, 0.3, job) for start in tried]
    angles, history = min(descents, key=lambda descent: min(descent[1], default=np.inf))
    result.circuit = circuit(angles)
    result.add_round(job.sample(result.circuit, 1024 if job.in_window else 8192))
    result.trace = {
        "mixer": mixer_used(part, job),
        "gamma": (angles[::2] / scale).tolist(),
        "beta": angles[1::2].tolist(),
        "energy": history,
    }
    return result
