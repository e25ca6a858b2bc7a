"""Iterative-QAOA (Cudby and Strelchuk, arXiv:2604.06106).

There is no optimiser. The angles follow a fixed ramp, and each round's best shots bias the
state, and the mixer, of the next.
"""

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import RY, RZ, Circuit, Gates, Phase, rotations
from quasm.methods.iqaoa.feasible import run_feasible
from quasm.methods.job import Job, Result
from quasm.methods.mixers import feasible_mixer
from quasm.methods.scale import flip_scale, lowest_share
from quasm.model.part import Part, text_to_bits
from quasm.model.polynomial import Polynomial
from quasm.progress import track

CONTROLS = ("no cost phase",)
BETA = 0.8
GAMMA = 0.9  # over the energy of a typical flip, and more for few layers
LAYERS = 5
ELITE, SHARPNESS = 0.1, 12  # the feedback's scale is the spread of this share of the shots
HARDWARE_CVAR = 0.1
# Past NARROW variables five rounds only reach the nearest local minimum, so the search explores.
NARROW, WIDE_ROUNDS = 24, 70
TAUGHT = 20  # a round's best shots, which may not steer a later round
PATIENCE = 14  # rounds without gain before starting afresh


def on_budget(shots: int, rounds: int) -> dict[str, int]:
    return {"shots": shots, "iterations": rounds}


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
    values: Array,
    counts: Array,
    done: int,
    feedback: float | None,
    cvar: float,
    sharpness: float = SHARPNESS,
) -> Array:
    """exp(-b E^2) for each distinct shot, over the lowest share `cvar` of the shots.

    The paper's E^2 presumes a minimum near 0 and unit costs. Unless `feedback` gives its b, the
    energies are shifted to start at 0 and scaled by their own spread.
    """
    kept = lowest_share(values, counts, cvar)
    if feedback is None:
        values = values - values.min()
        spread = values[lowest_share(values, counts, ELITE * cvar) > 0].max()
        gaps = values[values > 1e-9 * values.max()]
        sharpness *= (1 + done**2 / 9) / max(spread, gaps.min() if len(gaps) else 1.0) ** 2
    else:
        sharpness = feedback * (1 + done**2 / 9) / 10
    exponents = np.where(kept > 0, -sharpness * values**2, -np.inf)
    return np.asarray(kept * np.exp(exponents - exponents.max()))


class _Explorer:
    """Feedback that does not settle: each bitstring counts once, and steers only once."""

    def __init__(self) -> None:
        self.taught: set[bytes] = set()
        self.lowest: list[float] = []  # by round, since the last fresh start

    def weights(self, bits: Array, values: Array, cvar: float) -> Array:
        self.lowest.append(values.min())
        fresh = np.where([row.tobytes() in self.taught for row in bits], values.max(), values)
        self.taught.update(row.tobytes() for row in bits[np.argsort(fresh, kind="stable")[:TAUGHT]])
        return shot_weights(
            fresh, np.ones(len(fresh)), len(self.lowest) - 1, None, cvar, 5 * SHARPNESS
        )

    def is_stuck(self) -> bool:
        if stuck := len(self.lowest) - int(np.argmin(self.lowest)) > PATIENCE:
            self.lowest = []
        return stuck


def run(part: Part, job: Job) -> Result:
    if mixer := feasible_mixer(part, job):
        return run_feasible(part, job, mixer)
    options, size, noisy = job.options, part.variables, job.backend.noisy
    ones = first = first_probabilities(part)
    explorer = _Explorer() if size > NARROW and options.feedback is None else None
    rounds = options.iterations or (5 if size <= NARROW else job.steps(WIDE_ROUNDS))
    # A looser clip would put many stray bits in every shot of a wide or one-hot part.
    clip = options.clip or min(first.min() * 0.5, 5 / size)
    beta, layers = (
        options.beta or BETA,
        options.layers or (1 if job.backend.costly_depth else LAYERS),
    )
    gamma = options.gamma
    if gamma is None:
        gamma = GAMMA * (1 + (1 if explorer else 0.5) / layers) / flip_scale(part.polynomial, first)
    cvar = options.cvar or (HARDWARE_CVAR if noisy else 1.0)
    result = Result(part, options.keep, qubits=size)
    result.trace = {"mixer": "x", "layers": layers, "beta": beta, "gamma": gamma}
    result.trace |= {"energy": [], "lowest": []}
    for done in track(range(rounds), "rounds") if explorer else range(rounds):
        result.circuit = ramp_circuit(
            part.polynomial, ones, layers, beta, gamma * (not job.control)
        )
        shots = job.sample(result.circuit, 1024 if size <= NARROW else 4096 if noisy else 16384)
        values = result.add_round(shots)
        result.trace["energy"].append(float(values @ shots.counts / shots.counts.sum()))
        result.trace["lowest"].append(float(values.min()))
        if job.out_of_time:
            break
        if explorer:
            weights = explorer.weights(shots.bits, values, cvar)
        else:
            weights = shot_weights(values, shots.counts, done, options.feedback, cvar)
        ones = weights @ shots.bits / weights.sum()
        if explorer and done == rounds - 2:  # the last round returns to the best bits seen
            ones = text_to_bits(result.samples()[0].bits).astype(float)
        elif explorer and explorer.is_stuck():
            ones = first
        ones = np.clip(ones, clip, 1 - clip)
    return result
