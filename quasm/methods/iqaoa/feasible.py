"""Iterative-QAOA among the feasible states."""

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import Phase
from quasm.methods.job import Job, Result
from quasm.methods.mixers import Mixer
from quasm.methods.scale import lowest_share
from quasm.model.part import Part

ROUNDS, SHOTS = 5, 1024
GAMMA = 1.0  # over the energy of a typical move
ELITE = 8  # the best bitstrings so far, which set the odds
PULL = 1.0  # the logarithm of the odds on a bit that they all set


def _odds(elite: Array, clip: float | None) -> Array:
    pull = np.log(1 / clip - 1) if clip else PULL
    return np.asarray(pull * (2 * elite.mean(axis=0) - 1))


def run_feasible(part: Part, job: Job, mixer: Mixer) -> Result:
    options = job.options
    layers = options.layers or mixer.default_layers(options.shots or SHOTS)
    beta = options.beta or mixer.turn / 2
    gamma = GAMMA / mixer.scale if options.gamma is None else options.gamma
    result = Result(part, options.keep, qubits=part.variables)
    result.trace = {"mixer": "feasible", "layers": layers, "beta": beta, "gamma": gamma}
    result.trace |= {"energy": [], "lowest": []}
    progress, odds = (np.arange(layers) + 0.5) / layers, np.zeros(part.variables)
    costs = [Phase(mixer.part.polynomial, angle) for angle in gamma * progress * (not job.control)]
    elite = Result(part, ELITE)
    for _ in range(options.iterations or ROUNDS):
        mixes = mixer.layers(odds, 2 * beta * (1 - progress))
        ramp = (step for layer in zip(costs, mixes, strict=True) for step in layer)
        result.circuit = mixer.first_state(odds, layers).then(*ramp)
        shots = job.sample(result.circuit, SHOTS)
        values = result.add_round(shots)
        result.trace["energy"].append(float(values @ shots.counts / shots.counts.sum()))
        result.trace["lowest"].append(float(values.min()))
        if job.out_of_time:
            break
        elite.add(shots.bits[lowest_share(values, shots.counts, options.cvar or 1) > 0], "circuit")
        odds = _odds(elite.rows(), options.clip)
    return result
