"""A quick noisy simulator, to stand behind the Sampler and Estimator when the device is a fake.

A fake's own simulator models all its qubits at every call, and then takes about 0.1 s a shot on a
dozen. This one keeps the qubits in use, and runs the error-free shots together. Gate errors are
depolarising and readout errors symmetric, at the calibrated rates; idle qubits do not decay.
"""

from concurrent.futures import Future
from math import cos, pi, sin
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result import Result
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator

from quasm.arrays import Array
from quasm.backends.circuit import CX, CZ, RX, RY, RZ, Gates
from quasm.backends.simulator.measurement import draw
from quasm.backends.simulator.statevector import Statevector
from quasm.limits import require_memory
from quasm.threads import parallel_map

FAULTY_RUNS = 128  # the shots that meet an error share this many draws of errors
# As rows of kind, the operands that it acts on, and angle; up to a global phase.
_GATES = {
    "sx": [(RX, 0, 0, pi / 2)],
    "x": [(RX, 0, 0, pi)],
    "cz": [(CZ, 0, 1, 0.0)],
    "cx": [(CX, 0, 1, 0.0)],
    "ecr": [(RZ, 0, 0, pi / 2), (RX, 1, 1, pi / 2), (CX, 0, 1, 0.0), (RX, 0, 0, pi)],
}


def narrowed(target: Target, qubits: list[int]) -> Target:
    """The device's calibration for these qubits alone, numbered from 0."""
    small = Target(
        num_qubits=len(qubits),
        dt=target.dt,
        granularity=target.granularity,
        pulse_alignment=target.pulse_alignment,
    )
    for name in sorted({*_GATES, "rz", "id", "delay", "measure"} & set(target.operation_names)):
        inside = (item for item in target[name].items() if set(item[0]) <= set(qubits))
        properties = {tuple(map(qubits.index, operands)): value for operands, value in inside}
        small.add_instruction(target.operation_from_name(name), properties)
    return small


def _lone_chances(circuit: QuantumCircuit, steps: list[Any], target: Any) -> dict[int, float]:
    """By classical bit, the chance of reading 1. Depolarising only shortens a Bloch vector."""
    vectors, chances = dict[int, tuple[float, float, float]](), {}
    for step in steps:
        qubit = circuit.find_bit(step.qubits[0]).index
        (x, y, z), kept = (
            vectors.get(qubit, (0, 0, 1)),
            1 - 2 * (target[step.name][qubit,].error or 0),
        )
        if step.name == "measure":
            chances[circuit.find_bit(step.clbits[0]).index] = (1 - kept * z) / 2
        elif step.name == "rz":
            c, s = cos(step.params[0]), sin(step.params[0])
            vectors[qubit] = c * x - s * y, s * x + c * y, z
        else:
            y, z = (-z, y) if step.name == "sx" else (-y, -z)
            vectors[qubit] = max(kept, 0) * x, max(kept, 0) * y, max(kept, 0) * z
    return chances


class _NoisyCircuit:
    def __init__(self, circuit: QuantumCircuit, target: Any) -> None:
        self.numbers: dict[int, int] = {}  # the device's qubits, in order of first use
        self.readout: dict[int, tuple[int, float]] = {}  # by bit: its qubit and error
        self.sites: list[tuple[int, list[int]]] = []  # where an error may follow, and on what
        rows, chances = list[tuple[int, int, int, float]](), []
        steps = [step for step in circuit.data if step.name not in ("barrier", "delay", "id")]
        # Decoupling and the Estimator also reach the device's idle qubits. A qubit that meets no
        # other needs no place in the state.
        coupled = {qubit for step in steps if step.qubits[1:] for qubit in step.qubits}
        self.lone = _lone_chances(circuit, [s for s in steps if s.qubits[0] not in coupled], target)
        for step in (step for step in steps if step.qubits[0] in coupled):
            physical = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
            own = [self.numbers.setdefault(qubit, len(self.numbers)) for qubit in physical]
            error = target[step.name][physical].error or 0.0
            if step.name == "measure":
                self.readout[circuit.find_bit(step.clbits[0]).index] = own[0], error
            elif step.name == "rz":
                rows.append((RZ, own[0], own[0], float(step.params[0])))
            else:
                rows += [(kind, own[a], own[b], angle) for kind, a, b, angle in _GATES[step.name]]
                self.sites.append((len(rows), own))
                chances.append(min(error * (1 + 0.5 ** len(own)), 0.9))  # of a Pauli other than I
        self.gates, self.chances = Gates.of(rows), np.array(chances)
        require_memory(len(self.numbers), 64)

    def _with_errors(self, rng: np.random.Generator) -> Gates:
        """Given at least one error: the first is drawn by its odds, and later ones freely."""
        odds = self.chances * np.cumprod(np.append(1, 1 - self.chances))[:-1]
        first = int(rng.choice(len(odds), p=odds / odds.sum()))
        later = (
            first
            + 1
            + np.flatnonzero(rng.random(len(odds) - first - 1) < self.chances[first + 1 :])
        )
        places, rows = [], []
        for place, qubits in (self.sites[site] for site in (first, *later.tolist())):
            paulis = int(rng.integers(1, 4 ** len(qubits)))
            for operand, qubit in enumerate(qubits):
                if pauli := paulis >> 2 * operand & 3:
                    places.append(place)
                    rows.append(((RX, RY, RZ)[pauli - 1], qubit, qubit, pi))
        errors, gates = Gates.of(rows), self.gates
        columns = (
            (gates.kinds, errors.kinds),
            (gates.qubits, errors.qubits),
            (gates.angles, errors.angles),
        )
        return Gates(*(np.insert(old, places, new, axis=0) for old, new in columns))

    def _draw(self, faulty: bool, shots: int, rng: np.random.Generator) -> Array:
        state = Statevector(len(self.numbers))
        state.apply(self._with_errors(rng) if faulty else self.gates)
        return np.repeat(*draw(state.planes(phases=False), shots, rng))

    def memory(self, shots: int, rng: np.random.Generator) -> list[str]:
        """Each shot's classical bits, in hexadecimal."""
        codes = np.zeros(shots, object)
        for bit, chance in self.lone.items():
            codes |= (rng.random(shots) < chance).astype(int).astype(object) << bit
        if not self.numbers:
            return list(map(hex, codes))
        clean = int(rng.binomial(shots, np.prod(1 - self.chances)))
        shares = np.array_split(np.empty(shots - clean), FAULTY_RUNS)
        runs = [(False, clean), *((True, len(share)) for share in shares if len(share))]
        streams = rng.spawn(len(runs))
        drawn = parallel_map(lambda i: self._draw(*runs[i], streams[i]), range(len(runs)))
        states = rng.permutation(np.concatenate(drawn))
        for bit, (qubit, error) in self.readout.items():
            codes |= ((states >> qubit & 1) ^ (rng.random(shots) < error)).astype(object) << bit
        return [hex(code) for code in codes.tolist()]


class NoisySimulator(AerSimulator):  # type: ignore[misc]
    """An AerSimulator in name, since the primitives' local mode accepts no other."""

    def __init__(self, target: Any) -> None:
        super().__init__(target=target)
        self._calibrated, self._runs = target, 0

    def __deepcopy__(self, _: object) -> "NoisySimulator":
        return self  # local mode would copy the whole calibration for each job

    def run(
        self,
        circuits: list[QuantumCircuit],
        shots: int,
        seed_simulator: int,
        parameter_binds: list[dict[Any, Any]],
        **_: Any,
    ) -> Future[Any]:
        self._runs += 1  # local mode gives every circuit of a job the same seed
        rng, results = np.random.default_rng([seed_simulator, self._runs]), []
        for circuit, binds in zip(circuits, parameter_binds, strict=True):
            for values in zip(*binds.values(), strict=True) if binds else [()]:
                bound = circuit.assign_parameters(dict(zip(binds, values, strict=True)))
                memory = _NoisyCircuit(bound, self._calibrated).memory(shots, rng)
                results.append(
                    {"shots": shots, "success": True, "status": "DONE", "data": {"memory": memory}}
                )
        done: Future[Any] = Future()
        done.set_result(
            Result.from_dict(
                {"success": True, "results": results, "metadata": {}, "status": "DONE"}
            )
        )
        return done
