"""FALQON and its time-rescaled and second-order variants (Prado et al., arXiv:2602.21080).

Nothing is optimised: each layer's mixer angle is fed back from a measurement after the last.
"""

from math import cos, pi

import numpy as np

from quasm.arrays import Array
from quasm.backends.circuit import RX, RY, Circuit, Phase, rotations
from quasm.backends.observables import Commutators, Probability
from quasm.methods.job import Job, Result, same_energy
from quasm.methods.scale import flip_scale, stiffness
from quasm.model.energy import energy_table, index_bits
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial
from quasm.progress import track

CONTROLS = ("no cost phase",)
LAYERS, DEVICE_LAYERS = 300, 10
STABLE = 0.8  # of the step at which feedback overshoots
LONGEST_TURN = 0.15  # the phase that a typical flip may gain in one step
LONGER_STEPS = 1.4  # what the second-order law can afford
RESCALING = 2.0  # a of Eq. 10
TRACKED = 26  # qubits up to which the best state is looked up, for the trace alone


def default_step(polynomial: Polynomial) -> float:
    """With beta = -A a layer changes the energy by -dt A^2 (1 - dt B), and B grows as the state
    nears a minimum, up to the stiffness there."""
    turn = LONGEST_TURN / flip_scale(polynomial, np.full(polynomial.variables, 0.5))
    return min(STABLE / stiffness(polynomial), turn)


def next_beta(measured: Array, step: float) -> float:
    """From [<H>, A] or, for the second order, [<H>, A, B, C].

    Eq. 7 of the paper halves B a second time, so its Eq. 9 is four times this law.
    """
    first = -float(measured[1])
    if len(measured) == 2 or not measured[2]:
        return first
    return min(
        first, float(-(measured[1] + step * measured[3]) / (2 * step * abs(measured[2]))), key=abs
    )


def best_states(polynomial: Polynomial) -> Probability:
    table = energy_table(polynomial)
    return Probability(
        index_bits(
            np.flatnonzero(same_energy(table, table.min(), polynomial))[:256], polynomial.variables
        )
    )


def run(part: Part, job: Job) -> Result:
    options, backend, size = job.options, job.backend, part.variables
    layers = options.layers or (DEVICE_LAYERS if backend.noisy else min(LAYERS, 25 * size))
    step = options.time_step or default_step(part.polynomial) * (
        LONGER_STEPS if options.variant == "so" else 1
    )
    rescaling = (options.rescaling or RESCALING) if options.variant == "tr" else 1.0
    feedback = Commutators(part.polynomial, second_order=options.variant == "so")
    best = best_states(part.polynomial) if size <= TRACKED and not backend.noisy else None
    trace: dict[str, list[float]] = {
        "energy": [],
        "beta": [],
        **({"probability": []} if best else {}),
    }
    circuit, beta = Circuit(size, (rotations(RY, np.full(size, pi / 2)),)), 0.0
    for layer in track(range(layers), "layers") if size > 18 else range(layers):
        if job.out_of_time:
            break
        # Eq. 11 over half its period: slowing down again would waste the last layers.
        pace = rescaling - (rescaling - 1) * cos(pi * layer / layers)
        beta /= pace
        cost = Phase(part.polynomial, 0.0 if job.control else pace * step)
        circuit = circuit.then(cost, rotations(RX, np.full(size, 2 * beta * pace * step)))
        (measured,) = backend.expect([circuit], feedback, options.shots or 4096, job.rng)
        trace["energy"].append(float(measured[0]))
        trace["beta"].append(beta)
        if best:
            trace["probability"].append(float(backend.expect([circuit], best, 0, job.rng)[0][0]))
        beta = next_beta(measured, step)
    result = Result(part, options.keep, size, trace={"time_step": step, **trace}, circuit=circuit)
    result.add_round(job.sample(circuit))
    return result
