"""What a method is given, and what it gives back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend
from quasm.backends.circuit import Circuit, Shots
from quasm.backends.observables import Observable
from quasm.methods.options import Options
from quasm.model.energy import energies
from quasm.model.part import Part, bits_to_text, text_to_bits
from quasm.model.polynomial import ROUNDING, Polynomial
from quasm.model.samples import Sample


@dataclass
class Effort:
    """What a run has used."""

    steps: int = 0  # the times that it asked whether to go on
    draws: int = 0  # bitstrings: shots, or a decoder's restarts
    expectations: int = 0  # circuits whose expectation values were taken
    windows: int = 0
    cut_short: bool = False  # by the time limit or a device's cap on jobs
    time_step: float | None = None  # if it was searched for; the controls take it over
    bought: list[Shots] = field(default_factory=list)  # a device's shots of the whole part


@dataclass
class Job:
    options: Options
    rng: np.random.Generator
    backend: Backend
    deadline: float = inf  # on the monotonic clock
    share: float = 1.0  # of the whole model's variables that are in this part
    in_window: bool = False
    control: str | None = None  # which of the method's controls to run in its place
    match: Effort | None = None  # for a control: what the run used
    spare_jobs: float = 0  # those of a device's that are left to the controls still to come
    effort: Effort = field(default_factory=Effort)

    @property
    def out_of_time(self) -> bool:
        """Whether to finish now. A control stops at the step at which its run had to."""
        effort, match = self.effort, self.match
        if match and match.cut_short and effort.steps >= match.steps:
            return True
        if time.monotonic() > self.deadline or self.backend.is_spent(self.spare_jobs):
            effort.cut_short = True
        effort.steps += not effort.cut_short
        return effort.cut_short

    def steps(self, usual: int) -> int:
        """A default number of steps; on a device, where each is a job, no more than 30."""
        return min(usual, 30) if self.backend.noisy else usual

    def sample(self, circuit: Circuit, default_shots: int = 1024) -> Shots:
        shots = self.options.shots or default_shots
        drawn = self.backend.sample([circuit], shots, self.rng)[0]
        self.effort.draws += shots
        if self.backend.noisy and not self.in_window:
            self.effort.bought.append(drawn)
        return drawn

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, default_shots: int = 4096
    ) -> list[Array]:
        self.effort.expectations += len(circuits)
        shots = self.options.shots or default_shots
        return self.backend.expect(circuits, observable, shots, self.rng)


def same_energy(a: Array | float, b: float, polynomial: Polynomial) -> Array:
    """Equal but for rounding. Only terms that can cancel count, so a penalty that is not paid
    blurs nothing."""
    cancelling = abs(polynomial.offset) - 2 * np.minimum(polynomial.coefficients, 0).sum()
    return np.asarray(np.abs(a - b) <= ROUNDING * (cancelling + abs(b)))


def is_lower(a: float, b: float, polynomial: Polynomial) -> bool:
    return a < b and not same_energy(a, b, polynomial)


@dataclass
class Result:
    """The best distinct bitstrings of a run so far, and its last round of shots."""

    part: Part
    keep: int
    qubits: int = 0
    optimal: bool = False
    bound: float | None = None  # no feasible energy is lower
    start: Array | None = None  # the bits that windows set out from
    trace: dict[str, Any] = field(default_factory=dict)
    circuit: Circuit | None = None  # the last one run
    last_round: Shots | None = None
    last_energies: Array = field(default_factory=lambda: np.empty(0))
    last_source: str | None = None
    restart_answers: list[Array] = field(default_factory=list)  # bits, to be judged by `rates`
    _found: dict[str, tuple[float, bool, str]] = field(default_factory=dict)

    def add(self, rows: Array, source: str) -> Array:
        """Offer rows of bits, and return their energies."""
        values = energies(self.part.polynomial, rows)
        order = np.argsort(values, kind="stable")
        lowest = order[: self.keep]
        feasible = self.part.constraints.satisfied(rows[lowest])
        chosen = list(zip(lowest.tolist(), feasible.tolist(), strict=True))
        if not feasible.any():  # the best feasible row is kept even if others are lower
            rest = order[self.keep :]
            chosen += [(i, True) for i in rest[self.part.constraints.satisfied(rows[rest])][:1]]
        for i, good in chosen:
            self._found.setdefault(bits_to_text(rows[i]), (float(values[i]), good, source))
        return values

    def add_round(self, shots: Shots, source: str = "circuit") -> Array:
        """Offer a circuit's shots, and return their energies."""
        self.last_round, self.last_energies = shots, self.add(shots.bits, source)
        self.last_source = source
        return self.last_energies

    def samples(self) -> list[Sample]:
        ranked = sorted(
            self._found.items(), key=lambda item: (float(f"{item[1][0]:.14g}"), not item[1][1])
        )
        kept = ranked[: self.keep]
        if not any(feasible for _, (_, feasible, _) in kept):
            best_feasible = [item for item in ranked if item[1][1]][:1]
            kept = kept[: self.keep - len(best_feasible)] + best_feasible
        counts = {}
        if self.last_round is not None and kept:
            near = self.last_energies <= kept[-1][1][0] + 1e-6 * (1 + abs(kept[-1][1][0]))
            drawn = map(bits_to_text, self.last_round.bits[near])
            counts = dict(zip(drawn, self.last_round.counts[near].tolist(), strict=True))
        samples = [Sample(bits, e, counts.get(bits, 0), good, how) for bits, (e, good, how) in kept]
        return sorted(samples, key=lambda sample: sample.energy)

    def rows(self) -> Array:
        """The bits of `samples`."""
        return np.array([text_to_bits(sample.bits) for sample in self.samples()])

    @property
    def best(self) -> Sample | None:
        """The lowest feasible sample."""
        return next((sample for sample in self.samples() if sample.feasible), None)

    @property
    def shots(self) -> int:
        return 0 if self.last_round is None else int(self.last_round.counts.sum())
