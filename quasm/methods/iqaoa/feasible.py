"""Iterative-QAOA among the feasible states."""

import numpy as np

from quasm.backends.circuit import Phase
from quasm.methods.job import Job, Result
from quasm.methods.mixers import Mixer
from quasm.methods.scale import lowest_share
from quasm.model.part import Part

ROUNDS, SHOTS = 5, 1024
GAMMA = 0.6  # over the energy of a typical move of one flip; a steeper ramp scatters the state
ELITE = 8  # the best bitstrings so far, which set the odds
PULL = 1.5  # the logarithm of the odds on a bit that they all set, if moves are of one flip


def run_feasible(part: Part, job: Job, mixer: Mixer) -> Result:
    options = job.options
    layers = options.layers or mixer.default_layers(options.shots or SHOTS)
    beta = options.beta or mixer.turn / 2
    # A move's energy and its odds are sums over its flips, and grow as the root of their number.
    reach = float(np.mean([move.flips.bit_count() for move in mixer.exchanges.moves] or [1])) ** 0.5
    gamma = GAMMA * reach / mixer.scale if options.gamma is None else options.gamma
    pull = np.log(1 / options.clip - 1) if options.clip else PULL / reach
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
        odds = pull * (2 * elite.rows().mean(axis=0) - 1)
    return result
