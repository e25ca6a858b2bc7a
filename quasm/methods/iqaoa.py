"""Iterative-QAOA (Cudby and Strelchuk, arXiv:2604.06106).

There is no optimiser. The angles follow a fixed ramp, and each round's best shots bias the
state, and the mixer, of the next.
"""

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import RY, RZ, Circuit, Gates, Phase, rotations
from quasm.methods.job import Job, Result
from quasm.methods.scale import flip_scale
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial

CONTROLS = ("no cost phase",)
BETA = 0.75
GAMMA = 1.0  # over the energy of a typical flip
LAYERS = 5
ELITE = 0.1  # the feedback's temperature is the spread of this share of the shots
HARDWARE_CVAR = 0.1


def ramp_circuit(
    polynomial: Polynomial, ones: Array, layers: int, beta: float, gamma: float
) -> Circuit:
    """Qubit i starts as 1 with probability ones[i], and its mixer turns about that state."""
    tilt = 2 * np.arcsin(np.sqrt(ones))
    there, back = rotations(RY, tilt), rotations(RY, -tilt)
    circuit = Circuit(len(ones), (there,))
    for progress in (np.arange(layers) + 0.5) / layers:
        turn = rotations(RZ, np.full(len(ones), -2 * beta * (1 - progress)))
        circuit = circuit.then(
            Phase(polynomial, gamma * progress), Gates.joined([back, turn, there])
        )
    return circuit


def first_probabilities(part: Part) -> Array:
    ones = np.full(part.variables, 0.5)
    for group in part.constraints.disjoint_one_hot:
        ones[group] = 1 / max(len(group) - 1, 2)
    return ones


def shot_weights(
    values: Array, counts: Array, done: int, feedback: float | None, cvar: float
) -> Array:
    """exp(-b E^2) for each distinct shot, over the lowest share `cvar` of the shots.

    The paper's E^2 presumes a minimum near 0 and unit costs. Unless `feedback` gives its b, the
    energies are shifted to start at 0 and scaled by their own spread.
    """
    order = np.argsort(values, kind="stable")
    below = np.empty(len(values))
    below[order] = np.cumsum(counts[order]) - counts[order]
    kept = np.clip(cvar * counts.sum() - below, 0, counts)
    if feedback is None:
        values = values - values.min()
        spread = values[below <= ELITE * cvar * counts.sum()].max()
        gaps = values[values > 1e-9 * values.max()]
        sharpness = (1 + done**2 / 9) * 4 / max(spread, gaps.min() if len(gaps) else 1.0) ** 2
    else:
        sharpness = feedback * (1 + done**2 / 9) / 10
    exponents = np.where(kept > 0, -sharpness * values**2, -np.inf)
    return np.asarray(kept * np.exp(exponents - exponents.max()))


def run(part: Part, job: Job) -> Result:
    options, size = job.options, part.variables
    ones = first_probabilities(part)
    # Wide parts need more rounds, and a tighter clip or every shot has many stray bits.
    rounds = options.iterations or (5 if size <= 24 else 10)
    clip = options.clip or min(0.25, 0.5 * float(ones.min()), 5 / size)
    gamma = GAMMA / flip_scale(part.polynomial, ones) if options.gamma is None else options.gamma
    beta, layers = (
        options.beta or BETA,
        options.layers or (1 if job.backend.costly_depth else LAYERS),
    )
    cvar = options.cvar or (HARDWARE_CVAR if job.backend.noisy else 1.0)
    result = Result(part, options.keep, qubits=size)
    result.trace = {"layers": layers, "beta": beta, "gamma": gamma, "energy": [], "lowest": []}
    for done in range(rounds):
        shots = job.sample(
            ramp_circuit(part.polynomial, ones, layers, beta, gamma * (not job.control))
        )
        values = result.add_round(shots)
        result.trace["energy"].append(float(values @ shots.counts / shots.counts.sum()))
        result.trace["lowest"].append(float(values.min()))
        if job.out_of_time:
            break
        weights = shot_weights(values, shots.counts, done, options.feedback, cvar)
        ones = np.clip(weights @ shots.bits / weights.sum(), clip, 1 - clip)
    return result
