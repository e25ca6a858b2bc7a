"""Count what a run would ask of a back end, and answer with noise instead of running it."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import XY, Circuit, Gates, Mix, Phase, Shots
from quasm.backends.observables import Commutators, Correlators, Observable
from quasm.model.exchanges import members

Size = Callable[[Circuit], tuple[int, int]]  # two-qubit gates, and two-qubit depth
ALL_GATES = "two-qubit gates in all circuits"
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


def noise_shots(qubits: int, shots: int, rng: Generator) -> Shots:
    """A few rows stand for them all."""
    bits, counts = Shots.of(rng.integers(0, 2, (min(shots, 16), qubits), np.uint8))
    counts[0] += shots - counts.sum()
    return Shots(bits, counts)


def noise_for(observable: Observable, rng: Generator) -> Array:
    size = len(observable.axes) if isinstance(observable, Correlators) else 1
    if isinstance(observable, Commutators):
        size = 4 if observable.second_order else 2
    return rng.uniform(-1, 1, size)


class Tally:
    """The sizes of the circuits that a run asks for."""

    def __init__(self, size: Size) -> None:
        self.size, self._sizes = size, dict[Hashable, tuple[int, int]]()
        largest = ("qubits", "two-qubit gates", "two-qubit depth")
        self.costs = dict.fromkeys([*largest, "jobs", "circuits", "shots", ALL_GATES], 0)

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

    def count(self, circuit: Circuit, bases: int, shots: int) -> tuple[int, int]:
        gates, depth = self._measure(circuit)
        for name, value in zip(self.costs, (circuit.qubits, gates, depth), strict=False):
            self.costs[name] = max(self.costs[name], value)
        self.costs["circuits"] += bases
        self.costs["shots"] += bases * shots
        self.costs[ALL_GATES] += bases * gates
        return gates, depth


class DryRun(Backend):
    """Of a simulator, for which each call counts as a job."""

    def __init__(self, real: Backend) -> None:
        self.real, self.tally = real, Tally(logical_size)
        self.default_qubits, self.costly_depth = real.default_qubits, real.costly_depth

    def require_width(self, qubits: int) -> None:
        self.real.require_width(qubits)

    def close(self) -> dict[str, Any]:
        return {"dry_run": self.tally.costs}

    def _count(self, circuits: Sequence[Circuit], shots: int) -> None:
        self.tally.costs["jobs"] += 1
        for circuit in circuits:
            self.tally.count(circuit, 1, shots)

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        self._count(circuits, shots)
        return [noise_shots(circuit.qubits, shots, rng) for circuit in circuits]

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        self._count(circuits, shots)
        return [noise_for(observable, rng) for _ in circuits]
