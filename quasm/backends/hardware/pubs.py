"""What a device is asked for, in pieces that fit a job, and what each piece costs."""

import hashlib
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from quasm.backends.circuit import Circuit, Gates, Mix, Shots
from quasm.backends.hardware.compiler import Compiled
from quasm.backends.observables import Correlators, Observable, Probability
from quasm.backends.via_qiskit.paulis import pauli_sums
from quasm.errors import QuasmError

EXECUTIONS_A_JOB = 10_000_000
DECOUPLING = {"dynamical_decoupling": {"enable": True, "sequence_type": "XX"}}
Answer = dict[str, list[Any]]  # as JSON: "values"; or "bits", in hexadecimal, and "counts"


def primitive_options(estimates: bool, shots: int) -> dict[str, Any]:
    """Level 1 is the mitigation of readout errors."""
    return DECOUPLING | ({"resilience_level": 1, "default_shots": shots} if estimates else {})


def _operators(observable: Observable, qubits: int) -> list[SparsePauliOp]:
    if isinstance(observable, Probability):
        raise QuasmError("a device cannot give the exact probability of a state")
    return pauli_sums(observable, qubits)


@lru_cache(maxsize=1024)
def _executions(observable: Observable, qubits: int, shots: int) -> tuple[int, int]:
    """Of one circuit, in all its bases and twirls; and of a job's readout calibration. The library
    is asked, with a circuit that does next to nothing."""
    from qiskit_ibm_runtime.executor_estimator.prepare import prepare
    from qiskit_ibm_runtime.options_models import EstimatorOptions

    idle = QuantumCircuit(qubits)
    idle.sx(range(qubits))
    options = EstimatorOptions(resilience_level=1, default_shots=shots)
    program, _ = prepare([(idle, _operators(observable, qubits))], options)
    own, calibration = (int(program.shots * item.size()) for item in program.items)
    return own, calibration


def _fields(thing: Any) -> Iterator[Any]:
    """All that a step or an observable depends on."""
    if isinstance(thing, Gates):
        yield from (thing.kinds, thing.qubits, thing.angles)
    elif isinstance(thing, Mix):
        yield from (list(map(tuple, thing.exchanges.moves)), thing.tilts, thing.angle)
    elif isinstance(thing, Correlators):
        yield from (thing.axes, thing.pairs)
    elif thing is not None:
        rest = {key: value for key, value in vars(thing).items() if key != "polynomial"}
        own = getattr(thing, "polynomial", None)
        yield from (type(thing).__name__, *map(float, rest.values()))
        yield from (own.terms, own.coefficients, float(own.offset)) if own is not None else ()


@dataclass
class Pub:
    """One circuit, to be sampled or to have its observable estimated."""

    part: str
    circuit: Circuit
    observable: Observable | None
    shots: int
    place: tuple[int, int, int]  # its request's seed, its circuit there, and its share of shots
    choices: dict[Hashable, str] = field(default_factory=dict)  # see `Compiler.compile`
    compiled: Compiled | None = None

    @property
    def kind(self) -> tuple[bool, int]:
        """Pubs of one kind can share a job."""
        return self.observable is not None, self.shots

    @property
    def executions(self) -> tuple[int, int]:
        """Its own, and those that its job needs once."""
        if self.observable is None:
            return self.shots, 0
        return _executions(self.observable, self.circuit.qubits, self.shots)

    @cached_property
    def key(self) -> str:
        """The same in a run that is repeated. A checkpoint is for one device, and says which."""
        digest = hashlib.sha256(
            repr((self.part, self.place, self.kind, self.circuit.qubits)).encode()
        )
        for thing in (*self.circuit.steps, self.observable):
            for value in _fields(thing):
                data = value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
                digest.update(len(data).to_bytes(8) + data)
        return digest.hexdigest()[:32]

    def for_primitive(self, qubits: list[int]) -> tuple[Any, ...]:
        assert self.compiled is not None
        circuit, places = self.compiled.placed(qubits, measured=self.observable is None)
        if self.observable is None:
            return (circuit,)
        operators = _operators(self.observable, len(places))
        return circuit, [own.apply_layout(places, len(qubits)) for own in operators]


def shares_of(pub: Pub) -> list[Pub]:
    """As few equal shares of its shots as each fit a job."""
    count = 1
    while True:
        shots = -(-pub.shots // count)
        first = Pub(pub.part, pub.circuit, pub.observable, shots, pub.place, pub.choices)
        if (size := sum(first.executions)) <= EXECUTIONS_A_JOB or shots == 1:
            return [replace(first, place=(*pub.place[:2], share)) for share in range(count)]
        count = max(count + 1, count * size // EXECUTIONS_A_JOB)


def executions_of(job: Sequence[Pub]) -> int:
    return sum(pub.executions[0] for pub in job) + job[0].executions[1]


def in_jobs(pubs: Sequence[Pub]) -> Iterator[list[Pub]]:
    ordered = sorted(pubs, key=lambda pub: (pub.kind, pub.part, pub.place))
    for _, members in groupby(ordered, lambda pub: pub.kind):
        job, size = list[Pub](), 0
        for pub in members:
            if job and size + sum(pub.executions) > EXECUTIONS_A_JOB:
                yield job
                job, size = [], 0
            job.append(pub)
            size += pub.executions[0]
        yield job


def answer_of(result: Any) -> Answer:
    """From a primitive's result for one pub."""
    if hasattr(result.data, "evs"):
        return {"values": np.nan_to_num(np.array(result.data.evs, float)).tolist()}
    return answer_of_shots(Shots.of(result.data.bits.to_bool_array(order="little")))


def answer_of_shots(shots: Shots) -> Answer:
    bits, counts = shots
    texts = [row.tobytes().hex() for row in np.packbits(bits, axis=1)]
    return {"bits": texts, "counts": counts.tolist()}


def shots_of(answers: Sequence[Answer], qubits: int) -> Shots:
    texts = [text for answer in answers for text in answer["bits"]]
    packed = np.frombuffer(bytes.fromhex("".join(texts)), np.uint8).reshape(len(texts), -1)
    rows, places = np.unique(packed, axis=0, return_inverse=True)
    counts = np.bincount(places.ravel(), [n for answer in answers for n in answer["counts"]])
    return Shots(np.unpackbits(rows, axis=1, count=qubits), counts.astype(np.int64))


def first_release_key(circuits: Sequence[Circuit], estimates: bool, shots: int, seed: int) -> str:
    """What quasm 0.1.0 called this request in its checkpoints."""
    digest = hashlib.sha256(repr((seed, (estimates, shots))).encode())
    for step in (step for circuit in circuits for step in circuit.steps):
        digest.update(
            step.angles.tobytes() if isinstance(step, Gates) else repr(step.angle).encode()
        )
    return digest.hexdigest()[:24]
