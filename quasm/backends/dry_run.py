"""Count what a run would ask of a back end, and answer with noise instead of running it."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import XY, Circuit, Gates, Mix, Phase, Shots
from quasm.backends.observables import Commutators, Correlators, Observable
from quasm.model.exchanges import members

Size = Callable[[Circuit], tuple[int, int]]  # two-qubit gates, and two-qubit depth
COMPILED_LAYERS = 3  # cost layers past this are taken to be like those before


def _controlled_phase_size(qubits: int) -> int:
    """The CX gates of Qiskit's construction, which needs no spare qubit."""
    return (0, 2, 6, 20, 44)[qubits - 1] if qubits < 6 else 4 * qubits**2 - 12 * qubits + 10


def _entanglers(step: Gates | Phase | Mix) -> list[tuple[int, list[int]]]:
    """Runs of two-qubit gates: how many, and on which qubits."""
    if isinstance(step, Gates):
        rows = zip(step.kinds.tolist(), step.qubits.tolist(), strict=True)
        return [(1 + (kind == XY), pair) for kind, pair in rows if kind >= XY]
    if isinstance(step, Mix):
        return [
            (
                2 * flips.bit_count() - 2 + _controlled_phase_size(tested.bit_count()),
                members(tested),
            )
            for flips, tested, _ in step.exchanges.moves
        ]
    return [(2 * len(qubits) - 2, list(qubits)) for _, qubits in step.polynomial.ising()]


def logical_gates(circuit: Circuit) -> int:
    """The first of `logical_size`, and quick for a deep circuit."""
    steps = dict(zip(circuit.shape, circuit.active_steps, strict=True))
    return sum(
        repeats * sum(count for count, _ in _entanglers(steps[shape]))
        for shape, repeats in Counter(circuit.shape).items()
    )


def logical_size(circuit: Circuit) -> tuple[int, int]:
    """With every pair of qubits coupled: a term on k qubits is a ladder of 2 (k - 1) CX."""
    level, gates, known = [0] * circuit.qubits, 0, dict[Hashable, list[tuple[int, list[int]]]]()
    for step, shape in zip(circuit.active_steps, circuit.shape, strict=True):
        if shape not in known:
            known[shape] = _entanglers(step)
        for count, qubits in known[shape]:
            top, gates = count + max(level[qubit] for qubit in qubits), gates + count
            for qubit in qubits:
                level[qubit] = top
    return gates, max(level, default=0)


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
        self._sizes: dict[Hashable, tuple[int, int]] = {}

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
        steps = circuit.operations
        layers = [i for i, step in enumerate(steps) if isinstance(step, Phase) and step.angle]
        if len(layers) > COMPILED_LAYERS:
            first, some = (
                np.array(self._measure(Circuit(circuit.qubits, steps[: layers[count]])))
                for count in (0, COMPILED_LAYERS)
            )
            gates, depth = (first + (some - first) * len(layers) // COMPILED_LAYERS).tolist()
            return gates, depth
        if (key := (circuit.qubits, *circuit.shape)) not in self._sizes:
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
