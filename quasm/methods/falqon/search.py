"""FALQON and its time-rescaled and second-order variants (Prado et al., arXiv:2602.21080).

Nothing is optimised: each layer's mixer angle is fed back from a measurement after the last.
"""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import cos, pi
from typing import NamedTuple

import numpy as np

from quasm import limits
from quasm.arrays import Array
from quasm.backends.circuit import RX, RY, Circuit, Operation, Phase, rotations
from quasm.backends.observables import Commutators, Energy, Probability
from quasm.errors import OptionError
from quasm.methods.falqon.steps import SEARCHES, has_risen
from quasm.methods.job import Effort, Job, Result, same_energy
from quasm.methods.mixers import Mixer, feasible_mixer, mixer_used
from quasm.methods.options import Options
from quasm.methods.scale import flip_scale, stiffness
from quasm.model.energy import energies, energy_table, index_bits
from quasm.model.exchanges import unpacked
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial
from quasm.model.reach import reach_of
from quasm.progress import track

log = logging.getLogger(__name__)

CONTROLS = ("no cost phase",)
LAYERS, DEVICE_LAYERS = 300, 10
STABLE = 0.8  # of the step at which feedback overshoots
LONGEST_TURN = 0.15  # the phase that a typical flip may gain in one step
LONGEST_FEASIBLE_TURN = 0.15
LONGER_STEPS = 1.4  # what the second-order law can afford
RESCALING = 2.0  # a of Eq. 10
TRACKED = 26  # qubits up to which the best state is looked up, for the trace alone


def on_budget(shots: int, rounds: int) -> dict[str, int]:
    return {"shots": shots * rounds}


def default_step(polynomial: Polynomial) -> float:
    """With beta = -A a layer changes the energy by -dt A^2 (1 - dt B), and B grows as the state
    nears a minimum, up to the stiffness there."""
    turn = LONGEST_TURN / flip_scale(polynomial, np.full(polynomial.variables, 0.5))
    return min(STABLE / stiffness(polynomial), turn)


def next_beta(measured: Array, step: float, printed: bool = False) -> float:
    """From [<H>, A] or, for the second order, [<H>, A, B, C].

    Eq. 7 of the paper halves B a second time, so its Eq. 9, as `printed`, is four times this law.
    """
    first = -float(measured[1])
    if len(measured) == 2 or not measured[2]:
        return first
    second = -(measured[1] + step * measured[3]) / (2 * step * abs(measured[2]))
    return min(first, float(second) * (4 if printed else 1), key=abs)


def paces(options: Options, layers: int, step: float) -> list[float]:
    """Eq. 11 at each layer. As printed the layers fill its period. By default they fill half,
    since slowing down again would waste the last ones."""
    mean = (options.rescaling or RESCALING) if options.variant == "tr" else 1.0
    period = layers * (1 if options.law == "printed" else 2)
    if options.final_time:
        period = options.final_time / (mean * step)
    return [mean - (mean - 1) * cos(2 * pi * layer / period) for layer in range(layers)]


def best_states(part: Part, mixer: Mixer | None) -> Probability | None:
    """Of those that the circuit can reach; None if they are too many to look through."""
    polynomial, size = part.polynomial, part.variables
    if mixer and mixer.start:
        if not (reach := reach_of(mixer.exchanges, limits.FEASIBLE_STATES)):
            return None
        rows = unpacked(reach.states, size)
        values = energies(polynomial, rows)
        return Probability(rows[same_energy(values, values.min(), polynomial)][:256])
    if size > TRACKED:
        return None
    table = energy_table(polynomial)
    lowest = np.flatnonzero(same_energy(table, table.min(), polynomial))
    return Probability(index_bits(lowest[:256], size))


class Driver(NamedTuple):
    first: Circuit
    turn: Callable[[float], Operation]  # exp(-i angle D)
    measure: Callable[[Circuit, float], Array]  # at a time step; as `Commutators` has its values
    step: float
    costs: Polynomial


def _x_driver(part: Part, job: Job) -> Driver:
    size, second = part.variables, job.options.variant == "so"
    feedback = Commutators(part.polynomial, second)
    return Driver(
        Circuit(size, (rotations(RY, np.full(size, pi / 2)),)),
        lambda angle: rotations(RX, np.full(size, 2 * angle)),
        lambda circuit, _: job.expect([circuit], feedback)[0],
        job.options.time_step or default_step(part.polynomial) * (LONGER_STEPS if second else 1),
        part.polynomial,
    )


def _feasible_driver(part: Part, job: Job, mixer: Mixer, layers: int) -> Driver:
    """The commutators of exchanges have too many Pauli terms, so they are measured as what they
    are: derivatives of the energy under a short turn either way."""
    even, costs = np.zeros(part.variables), mixer.part.polynomial
    second, energy = job.options.variant == "so", Energy(costs)
    step = job.options.time_step or min(
        STABLE / mixer.stiffness(), LONGEST_FEASIBLE_TURN / mixer.scale
    ) * (LONGER_STEPS if second else 1)
    nudge = mixer.turn / 8 if mixer.shallow else 1e-4  # wide enough to show through noise

    def turn(angle: float) -> Operation:
        return mixer.layers(even, np.array([-2 * angle]))[0]

    def measure(circuit: Circuit, step: float) -> Array:
        later = circuit.then(Phase(costs, 0.0 if job.control else step))
        probes = [c.then(turn(a)) for c in [circuit, later][: 1 + second] for a in (nudge, -nudge)]
        here, *near = np.concatenate(job.expect([circuit, *probes], energy))
        slopes = np.subtract(near[::2], near[1::2]) / (2 * nudge)
        if not second:
            return np.array([here, slopes[0]])
        curvature = (near[0] + near[1] - 2 * here) / (2 * nudge**2)
        return np.array([here, slopes[0], curvature, (slopes[1] - slopes[0]) / step])

    return Driver(mixer.first_state(even, layers), turn, measure, step, costs)


class Layer(NamedTuple):
    circuit: Circuit  # up to and with it
    beta: float
    energy: float


def _grow(driver: Driver, job: Job, layers: int, step: float) -> Iterator[Layer]:
    circuit, beta = driver.first, 0.0
    for pace in paces(job.options, layers, step):
        if job.out_of_time:
            return
        cost = Phase(driver.costs, 0.0 if job.control else pace * step)
        beta /= pace
        circuit = circuit.then(cost, driver.turn(beta * pace * step))
        measured = driver.measure(circuit, step)
        yield Layer(circuit, beta, float(measured[0]))
        beta = next_beta(measured, step, job.options.law == "printed")


def _descent(driver: Driver, job: Job, layers: int, step: float) -> list[float]:
    found = list[float]()
    for layer in _grow(driver, job, layers, step):
        found.append(layer.energy)
        if has_risen(found):
            break
    return found or [np.inf]


def _choose_step(driver: Driver, job: Job, layers: int) -> float:
    if not job.options.step_search:
        return driver.step
    if job.control:
        return (job.match and job.match.time_step) or driver.step
    if job.backend.noisy:
        raise OptionError("--step-search needs exact energies: search on native, and give --dt")
    # The search may use half of the time that is left, so that the run itself has the rest.
    hurried = replace(job, deadline=(time.monotonic() + job.deadline) / 2, effort=Effort())
    step = SEARCHES[job.options.step_search](
        partial(_descent, driver, hurried, layers), driver.step
    )
    job.effort.expectations += hurried.effort.expectations
    if hurried.effort.cut_short:
        log.warning("the time limit ended the search for a step, so the default is used")
        return driver.step
    job.effort.time_step = step
    return step


def run(part: Part, job: Job) -> Result:
    options, backend, size = job.options, job.backend, part.variables
    layers = options.layers or (DEVICE_LAYERS if backend.noisy else min(LAYERS, 25 * size))
    mixer = feasible_mixer(part, job)
    driver = (
        _feasible_driver(part, job, mixer, layers)
        if mixer and mixer.start
        else _x_driver(part, job)
    )
    circuit, step = driver.first, _choose_step(driver, job, layers)
    untracked = backend.noisy or job.in_window or (backend.costly_depth and size > TRACKED)
    best = None if untracked else best_states(part, mixer)
    trace: dict[str, list[float]] = {
        "energy": [],
        "beta": [],
        **({"probability": []} if best else {}),
    }
    grown = _grow(driver, job, layers, step)
    for circuit, beta, energy in track(grown, "layers", layers) if size > 18 else grown:
        trace["energy"].append(energy)
        trace["beta"].append(beta)
        if best:
            trace["probability"].append(float(backend.expect([circuit], best, 0, job.rng)[0][0]))
    result = Result(part, options.keep, size, circuit=circuit)
    result.trace = {"mixer": mixer_used(part, job), "time_step": step, **trace}
    result.add_round(job.sample(circuit))
    return result
