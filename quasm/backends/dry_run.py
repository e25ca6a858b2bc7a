"""Count what a run would ask of a back end, and answer with noise instead of running it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import XY, Circuit, Gates, Phase, Shots
from quasm.backends.observables import Commutators, Correlators, Observable

Size = Callable[[Circuit], tuple[int, int]]  # two-qubit gates, and two-qubit depth
COMPILED_LAYERS = 3  # cost layers past this are taken to be like those before


def logical_size(circuit: Circuit) -> tuple[int, int]:
    """With every pair of qubits coupled: a term on k qubits is a ladder of 2 (k - 1) CX."""
    level, gates = np.zeros(circuit.qubits, np.int64), 0
    for step in circuit.steps:
        if isinstance(step, Gates):
            rows = [
                (1 + (k == XY), q) for k, q in zip(step.kinds, step.qubits, strict=True) if k >= XY
            ]
        else:
            rows = [(2 * len(q) - 2, np.array(q)) for _, q in step.polynomial.ising() if step.angle]
        for count, qubits in rows:
            level[qubits], gates = level[qubits].max() + count, gates + count
    return int(gates), int(level.max(initial=0))


class DryRun(Backend):
    def __init__(self, real: Backend) -> None:
        self.real, self.size = real, real.compiled_size if real.noisy else logical_size
        self.default_qubits, self.noisy, self.costly_depth = (
            real.default_qubits,
            real.noisy,
            real.costly_depth,
        )
        self.costs = dict.fromkeys(
            [
                "qubits",
                "two-qubit gates",
                "two-qubit depth",
                "jobs",
                "circuits",
                "shots",
                "two-qubit gates in all circuits",
            ],
            0,
        )
        self._calls: list[int] = []  # by part
        self._sizes: dict[tuple[int, ...], tuple[int, int]] = {}

    def require_width(self, qubits: int) -> None:
        self.real.require_width(qubits)

    def coupling(self, qubits: int) -> list[tuple[int, int]] | None:
        return self.real.coupling(qubits)

    @contextmanager
    def working_on(self, name: str) -> Iterator[dict[str, Any]]:
        self._calls.append(0)
        yield {}

    def close(self) -> dict[str, Any]:
        # Parts that run side by side share their jobs.
        width = self.real.parts_at_once
        jobs = sum(max(self._calls[i : i + width]) for i in range(0, len(self._calls), width))
        return {"dry_run": self.costs | {"jobs": jobs}}

    def _measure(self, circuit: Circuit) -> tuple[int, int]:
        layers = [
            i for i, step in enumerate(circuit.operations) if isinstance(step, Phase) and step.angle
        ]
        if len(layers) > COMPILED_LAYERS:
            gates, depth = self._measure(
                Circuit(circuit.qubits, circuit.operations[: layers[COMPILED_LAYERS]])
            )
            return gates * len(layers) // COMPILED_LAYERS, depth * len(layers) // COMPILED_LAYERS
        steps = (
            len(s.kinds) if isinstance(s, Gates) else -len(s.polynomial) * bool(s.angle)
            for s in circuit.steps
        )
        if (key := (circuit.qubits, *steps)) not in self._sizes:
            self._sizes[key] = self.size(circuit)
        return self._sizes[key]

    def _count(self, circuits: Sequence[Circuit], settings: int, shots: int) -> None:
        self._calls[-1] += 1
        for circuit in circuits:
            gates, depth = self._measure(circuit)
            for name, value in (
                ("qubits", circuit.qubits),
                ("two-qubit gates", gates),
                ("two-qubit depth", depth),
            ):
                self.costs[name] = max(self.costs[name], value)
            self.costs["circuits"] += settings
            self.costs["shots"] += settings * shots
            self.costs["two-qubit gates in all circuits"] += settings * gates

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        self._count(circuits, 1, shots)
        return [
            Shots.of(rng.integers(0, 2, (16, circuit.qubits), np.uint8)) for circuit in circuits
        ]

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        self._count(circuits, self.real.settings(observable, circuits[0].qubits), shots)
        size = len(observable.axes) if isinstance(observable, Correlators) else 1
        if isinstance(observable, Commutators):
            size = 4 if observable.second_order else 2
        return [rng.uniform(-1, 1, size) for _ in circuits]
