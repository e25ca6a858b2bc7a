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
BETA = 0.8
GAMMA = 0.9  # over the energy of a typical flip, and more for few layers
LAYERS = 5
SHARPNESS = 12
NARROW = 24  # variables up to which one descent of five rounds is enough
PATIENCE = 2  # rounds without gain after which a wide part starts afresh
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
        sharpness = (
            (1 + done**2 / 9) * SHARPNESS / max(spread, gaps.min() if len(gaps) else 1.0) ** 2
        )
    else:
        sharpness = feedback * (1 + done**2 / 9) / 10
    exponents = np.where(kept > 0, -sharpness * values**2, -np.inf)
    return np.asarray(kept * np.exp(exponents - exponents.max()))


def run(part: Part, job: Job) -> Result:
    options, size = job.options, part.variables
    ones = first = first_probabilities(part)
    rounds = options.iterations or (5 if size <= NARROW else min(size, 60))
    # A looser clip would put several stray bits in every shot of a wide or one-hot part.
    clip = options.clip or min(0.25 if (first == 0.5).all() else first.min() / 4, 5 / size)
    beta, layers = (
        options.beta or BETA,
        options.layers or (1 if job.backend.costly_depth else LAYERS),
    )
    gamma = options.gamma
    if gamma is None:
        gamma = GAMMA * (1 + 0.5 / layers) / flip_scale(part.polynomial, first)
    cvar = options.cvar or (HARDWARE_CVAR if job.backend.noisy else 1.0)
    result = Result(part, options.keep, qubits=size)
    result.trace = {"layers": layers, "beta": beta, "gamma": gamma, "energy": [], "lowest": []}
    descent: list[float] = []  # the lowest energy of each round since the last fresh start
    best_ones, exploring = first, size > NARROW and options.feedback is None
    for left in reversed(range(rounds)):
        circuit = ramp_circuit(part.polynomial, ones, layers, beta, gamma * (not job.control))
        shots = job.sample(circuit, 1024 if size <= NARROW else 2048)
        values = result.add_round(shots)
        result.trace["energy"].append(float(values @ shots.counts / shots.counts.sum()))
        result.trace["lowest"].append(float(values.min()))
        if job.out_of_time:
            break
        # In a wide search, counts would soon make the commonest shot the only teacher.
        counts = np.ones(len(values)) if exploring else shots.counts
        weights = shot_weights(values, counts, len(descent), options.feedback, cvar)
        ones = np.clip(weights @ shots.bits / weights.sum(), clip, 1 - clip)
        descent.append(values.min())
        if values.min() <= min(result.trace["lowest"]):
            best_ones = ones
        if exploring:
            if left == 1:
                ones = best_ones
            elif len(descent) - 1 - np.argmin(descent) >= PATIENCE:
                ones, descent = first, []
    return result
