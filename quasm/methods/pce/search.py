"""Pauli correlation encoding (Friedhoff et al., arXiv:2605.20163).

Each variable is a two-qubit correlator, so n qubits hold 3n(n - 1)/2 of them. The circuit is
trained on a relaxed energy, and its correlators are then the prior of a classical decoder.
"""

from collections.abc import Callable, Sequence
from math import ceil, comb

import numpy as np

import quasm.methods.pce.pagd as pagd
from quasm.arrays import Array
from quasm.backends.circuit import Circuit, Gates, Shots
from quasm.backends.observables import Correlators
from quasm.methods.job import Job, Result
from quasm.methods.optimisers import adam, cobyla, spsa
from quasm.methods.options import Options
from quasm.methods.pce.ansatz import (
    ansatz,
    assign,
    importance,
    in_sublayers,
    qubits_for,
    relabel,
    topology_pairs,
)
from quasm.model.energy import energies
from quasm.model.moves import landscape
from quasm.model.part import Part
from quasm.model.polynomial import UNUSED, Polynomial
from quasm.model.relaxation import relaxed_energy

CONTROLS = ("vector", "untrained", "random", "flat")
WIDEST = 23  # qubits, by default: the paper's largest instances
RESTARTS = 100
SHOTS = 2**14
ELITE = 0.1  # the share of restarts that the decoded loss learns from
RATE, VECTOR_RATE = 0.1, 0.03
STEPS = 80
Loss = Callable[[Array], tuple[float, Array]]  # of the correlators, with its gradient


def on_budget(shots: int, rounds: int) -> dict[str, int]:
    """The decoder's restarts are its draws."""
    return {"restarts": shots, "iterations": rounds - 1}


def width(part: Part, options: Options) -> int:
    return qubits_for(part.variables)


def window_variables(qubits: int, options: Options) -> int:
    return 3 * comb(qubits, 2)


def default_layers(variables: int) -> int:
    """The paper's choice for each size."""
    return next(p for most, p in ((120, 2), (152, 4), (400, 6), (np.inf, 10)) if variables <= most)


def sigmoid_loss(polynomial: Polynomial, sharpness: float = pagd.SHARPNESS) -> Loss:
    """Eq. 7: x'Qx of the soft bits, in which a linear term is a square."""
    terms = polynomial.terms.copy()
    terms[:, 1] = np.where(terms[:, 1] == UNUSED, terms[:, 0], terms[:, 1])

    def loss(correlators: Array) -> tuple[float, Array]:
        soft = 1 / (1 + np.exp(sharpness * correlators))
        value, slope = relaxed_energy(polynomial.coefficients, terms, soft)
        return value + polynomial.offset, -sharpness * soft * (1 - soft) * slope

    return loss


def tanh_loss(polynomial: Polynomial, sharpness: float = pagd.SHARPNESS) -> Loss:
    """The Ising energy of the normalised model, at spins tanh(alpha e)."""
    spins, largest = polynomial.ising(), np.abs(polynomial.coefficients).max(initial=1e-300)

    def loss(correlators: Array) -> tuple[float, Array]:
        soft = np.tanh(sharpness * correlators)
        value, slope = relaxed_energy(spins.coefficients / largest, spins.terms, soft)
        return value, sharpness * (1 - soft**2) * slope

    return loss


def build(part: Part, job: Job) -> tuple[Gates, Array, Correlators]:
    """The gates, the layerwise angle of each, and the variables' correlators."""
    options, qubits = job.options, qubits_for(part.variables)
    correlators = assign(part.variables, options.assignment or "pairs", job.rng)
    scores, couplers = (
        importance(part.polynomial, correlators, qubits),
        job.backend.coupling(qubits),
    )
    if couplers and (options.topology or "informed-k") == "informed-k":
        correlators = Correlators(
            correlators.axes, relabel(scores, couplers, job.rng)[correlators.pairs]
        )
        pairs = in_sublayers(couplers)
    else:
        pairs = topology_pairs(options.topology or "informed-k", scores, job.rng)
    return *ansatz(qubits, pairs, options.layers or default_layers(part.variables)), correlators


class _Decoder:
    """Decodes correlators into the result, and turns what it finds into a loss."""

    def __init__(self, part: Part, job: Job, result: Result) -> None:
        self.part, self.job, self.result, self.land = part, job, result, landscape(part)
        options = job.options
        self.restarts = options.restarts or RESTARTS
        self.noise = pagd.NOISE if options.sigma is None else options.sigma
        self.sharpness = options.alpha or pagd.SHARPNESS
        self.power = pagd.POWER if options.beta is None else options.beta
        self.running = np.full(1, np.inf)
        self.source = "decoded" if job.control in (None, "untrained") else "classical"

    def decode(self, correlators: Array) -> tuple[Shots, Array]:
        if self.job.options.decoder == "sign":
            rows = pagd.sign(correlators)[None]
        elif self.job.options.decoder == "sign-ls":
            rows = pagd.sign_and_search(self.part, correlators)[None]
        else:
            rows = pagd.pagd(
                self.land,
                correlators,
                self.restarts,
                self.job.rng,
                self.noise,
                self.sharpness,
                self.power,
            )
        self.result.trace["restarts"] = self.result.trace.get("restarts", 0) + len(rows)
        self.job.effort.draws += len(rows)
        shots = Shots.of(rows)
        if self.job.options.curves:
            self._follow(rows)
        return shots, self.result.add_round(shots, self.source)

    def _follow(self, rows: Array) -> None:
        """The least feasible energy within the first 1, 2, ... restarts of any decoding so far."""
        values = energies(self.part.polynomial, rows)
        values[~self.part.constraints.satisfied(rows)] = np.inf
        self.running = np.minimum(self.running, np.minimum.accumulate(values))
        curve = [float(value) if value < np.inf else None for value in self.running]
        self.result.trace["best_by_restart"] = curve

    def watching(self, loss: Loss) -> Loss:
        """The same loss, which also decodes all that it is shown."""

        def watched(correlators: Array) -> tuple[float, Array]:
            self.decode(correlators)
            return loss(correlators)

        return watched

    def loss(self, correlators: Array) -> tuple[float, Array]:
        """The mean energy of the best restarts. Its slope raises the prior of the variables that
        they set more often than the others do."""
        shots, values = self.decode(correlators)
        best = np.argsort(values, kind="stable")[: ceil(ELITE * self.restarts)]
        usual = shots.counts @ shots.bits / self.restarts
        return float(values[best].mean()), shots.bits[best].mean(axis=0) - usual


def _train(job: Job, result: Result, loss: Loss, steps: int, by_gate: bool) -> Array:
    """The correlators after this many steps from random angles."""
    backend = job.backend
    gates, layer_of, correlators = build(result.part, job)
    angle_of = np.arange(len(layer_of)) if by_gate else layer_of

    def circuit(angles: Array) -> Circuit:
        return Circuit(result.qubits, (gates.at(angles[angle_of]),))

    def losses(points: Sequence[Array]) -> list[float]:
        measured = job.expect(list(map(circuit, points)), correlators, SHOTS)
        return [loss(values)[0] for values in measured]

    def exact_slope(angles: Array) -> tuple[float, Array]:
        built = circuit(angles)
        value, weights = loss(job.expect([built], correlators, SHOTS)[0])
        return value, backend.gradient(built, correlators, weights)

    angles = job.rng.uniform(-np.pi, np.pi, angle_of[-1] + 1)
    if not by_gate:
        angles, history = cobyla(lambda point: losses([point])[0], angles, steps, 1.0, job)
    elif backend.differentiates:
        angles, history = adam(exact_slope, angles, steps, RATE, job)
    else:
        angles, history = adam(spsa(losses, job.rng), angles, steps // 2, RATE, job)
    result.circuit = circuit(angles)
    result.trace |= {"layers": int(layer_of[-1]) // 2, "angles": len(angles), "loss": history}
    return job.expect([result.circuit], correlators, SHOTS)[0]


def _train_vector(job: Job, loss: Loss, steps: int, size: int) -> Array:
    """The same search with no circuit: the numbers that it updates are the prior itself."""

    def slope(vector: Array) -> tuple[float, Array]:
        value, weights = loss(np.tanh(vector))
        return value, weights * (1 - np.tanh(vector) ** 2)

    return np.tanh(adam(slope, job.rng.normal(0, VECTOR_RATE, size), steps, VECTOR_RATE, job)[0])


def run(part: Part, job: Job) -> Result:
    options = job.options
    result = Result(part, options.keep, qubits_for(part.variables))
    decoder = _Decoder(part, job, result)
    by_gate = (options.angles or ("gate" if job.backend.differentiates else "layer")) == "gate"
    steps = options.iterations or job.steps(min(STEPS, 10 + part.variables // 2))
    name = options.loss or ("decoded" if options.decoder in (None, "pagd") else "qubo")
    loss = (
        decoder.loss
        if name == "decoded"
        else {"qubo": sigmoid_loss, "ising": tanh_loss}[name](part.polynomial, decoder.sharpness)
    )
    if options.decode_always and name != "decoded":
        loss = decoder.watching(loss)
    if job.control == "vector":
        prior = _train_vector(job, loss, steps, part.variables)
    elif job.control in ("random", "flat"):
        prior = job.rng.uniform(-1, 1, part.variables) * (job.control == "random")
    else:
        prior = _train(job, result, loss, 0 if job.control else steps, by_gate)
    if job.control not in (None, "vector") and (name == "decoded" or options.decode_always):
        for _ in range(steps):  # the restarts that training would have used
            if not job.out_of_time:
                decoder.decode(prior)
    decoder.decode(prior)
    return result
