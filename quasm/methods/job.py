"""What a method is given, and what it gives back."""

import time
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend
from quasm.backends.circuit import Circuit, Shots
from quasm.methods.options import Options
from quasm.model.energy import energies
from quasm.model.part import Part, bits_to_text
from quasm.model.polynomial import Polynomial
from quasm.model.samples import Sample


@dataclass
class Job:
    options: Options
    rng: np.random.Generator
    backend: Backend
    deadline: float = inf  # on the monotonic clock
    share: float = 1.0  # of the whole model's variables that are in this part
    in_window: bool = False
    control: str | None = None  # which of the method's controls to run in its place

    @property
    def out_of_time(self) -> bool:
        """Whether to finish now: the time limit or a device's cap on jobs is reached."""
        return time.monotonic() > self.deadline or self.backend.spent

    def steps(self, usual: int) -> int:
        """A default number of steps; on a device, where each is a job, no more than 30."""
        return min(usual, 30) if self.backend.noisy else usual

    def sample(self, circuit: Circuit, default_shots: int = 1024) -> Shots:
        return self.backend.sample([circuit], self.options.shots or default_shots, self.rng)[0]


def same_energy(a: Array | float, b: float, polynomial: Polynomial) -> Array:
    """Equal but for rounding, in whatever units the model has."""
    unit = np.abs(polynomial.coefficients).mean() if len(polynomial) else 1.0
    return np.asarray(np.abs(a - b) <= 1e-11 * max(unit, abs(b)))


@dataclass
class Result:
    """The best distinct bitstrings of a run so far, and its last round of shots."""

    part: Part
    keep: int
    qubits: int = 0
    optimal: bool = False
    bound: float | None = None  # no feasible energy is lower
    start_energy: float | None = None
    trace: dict[str, Any] = field(default_factory=dict)
    circuit: Circuit | None = None  # the last one run
    last_round: Shots | None = None
    last_energies: Array = field(default_factory=lambda: np.empty(0))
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
        return self.last_energies

    def samples(self) -> list[Sample]:
        ranked = sorted(
            self._found.items(), key=lambda item: (float(f"{item[1][0]:.12g}"), not item[1][1])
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

    @property
    def best(self) -> Sample | None:
        """The lowest feasible sample."""
        return next((sample for sample in self.samples() if sample.feasible), None)

    @property
    def shots(self) -> int:
        return 0 if self.last_round is None else int(self.last_round.counts.sum())

    def describe_last_round(self, best: float | None) -> dict[str, Any]:
        """Its mean energy, a histogram, and the share of its shots at energy `best`."""
        if self.last_round is None:
            return {}
        values, share = self.last_energies, self.last_round.counts / self.shots
        levels, level_of = np.unique(values.round(6), return_inverse=True)
        if len(levels) > 24:
            width = np.ptp(values) / 23
            levels, level_of = np.unique(
                values.min() + width * np.round((values - values.min()) / width),
                return_inverse=True,
            )
        counts = np.bincount(level_of, self.last_round.counts).astype(int)
        return {
            "mean_energy": float(share @ values),
            "hit_rate": 0.0
            if best is None
            else float(share @ same_energy(values, best, self.part.polynomial)),
            "histogram": list(zip(levels.round(6).tolist(), counts.tolist(), strict=True)),
        }
