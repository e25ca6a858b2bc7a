"""IBM devices through the Sampler and Estimator, in job mode; and their fakes, locally."""

import hashlib
import logging
import threading
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import qiskit_ibm_runtime
from qiskit_ibm_runtime.utils import validate_isa_circuits

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import Circuit, Gates, Mix, Shots
from quasm.backends.hardware import devices
from quasm.backends.hardware.batching import Batcher
from quasm.backends.hardware.compiler import Compiled, Compiler
from quasm.backends.hardware.noisy import NoisySimulator, narrowed
from quasm.backends.observables import Observable, Probability
from quasm.backends.via_qiskit.paulis import pauli_sums
from quasm.errors import QuasmError
from quasm.limits import require
from quasm.model.samples import Progress

log = logging.getLogger(__name__)

MAX_JOBS = 50
SHOTS_A_JOB = 10_000_000
DECOUPLING = {"dynamical_decoupling": {"enable": True, "sequence_type": "XX"}}


@dataclass
class _Request:
    circuits: Sequence[Circuit]
    observable: Observable | None  # None to sample
    shots: int
    seed: int
    choices: dict[Hashable, str]
    compiled: list[Compiled] = field(default_factory=list)

    @property
    def kind(self) -> tuple[bool, int]:
        """Requests of one kind can share a job."""
        return self.observable is not None, self.shots

    @property
    def key(self) -> str:
        """The same in a run that is repeated."""
        digest = hashlib.sha256(repr((self.seed, self.kind)).encode())
        for step in (step for circuit in self.circuits for step in circuit.steps):
            digest.update(
                step.angles.tobytes() if isinstance(step, Gates) else repr(step.angle).encode()
            )
            digest.update(step.tilts.tobytes() if isinstance(step, Mix) else b"")
        return digest.hexdigest()[:24]


class IbmBackend(Backend):
    """Jobs go into `progress` before they are waited for, so that a run that is interrupted and
    started again collects them and does not pay twice."""

    packages = ("qiskit", "qiskit-aer", "qiskit-ibm-runtime")
    parts_at_once = 128
    noisy = costly_depth = True

    def __init__(
        self, device: str | None, max_jobs: int | None = None, progress: Progress | None = None
    ) -> None:
        # The library's own log lines could quote a request, and with it the account.
        logging.getLogger("qiskit_ibm_runtime").setLevel(logging.CRITICAL)
        self.default_qubits = 12 if devices.is_fake(device) else 24
        self.service = None if devices.is_fake(device) else devices.open_service()
        if self.service is None:
            self.device = devices.fake_device(device or "")
        else:
            self.device = devices.real_device(self.service, device, self.default_qubits)
        self.compiler = Compiler(self.device.target)
        self.max_jobs, self.progress = max_jobs or MAX_JOBS, progress or Progress()
        self.submitted, self.capped = 0, False
        self._batcher = Batcher(self._serve, self.parts_at_once)
        self._part = threading.local()
        self._handles: dict[str, Any] = {}
        self._results: dict[str, Any] = {}

    def require_width(self, qubits: int) -> None:
        width = self.device.num_qubits
        require(f"qubits on {self.device.name}", qubits, width, "use a lower --max-qubits")

    def coupling(self, qubits: int) -> list[tuple[int, int]]:
        return self.compiler.patch_pairs(qubits)

    def compiled_size(self, circuit: Circuit) -> tuple[int, int]:
        compiled = self.compiler.compile(circuit)
        return compiled.two_qubit_gates, compiled.two_qubit_depth

    def settings(self, observable: Observable, qubits: int) -> int:
        assert not isinstance(observable, Probability)
        operators = pauli_sums(observable, qubits)
        return len(sum(operators[1:], operators[0]).group_commuting(qubit_wise=True))

    @property
    def jobs_left(self) -> float:
        return self.max_jobs - self.submitted

    def expect_parts(self, count: int) -> None:
        self._batcher.unfinished = count

    @contextmanager
    def working_on(self, name: str) -> Iterator[dict[str, Any]]:
        self._part.choices, self._part.notes = {}, {}
        try:
            yield self._part.notes
        finally:
            self._batcher.leave()

    def close(self) -> dict[str, Any]:
        if self.capped:
            log.warning(f"stopped at --max-jobs {self.max_jobs}; these are the best bits so far")
        return {"device": self.device.name, "jobs": self.submitted, "job_ids": list(self._results)}

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        arrays = (result.data.bits for result in self._ask(circuits, None, shots, rng))
        return [Shots.of(array.to_bool_array(order="little")) for array in arrays]

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        return [
            np.array(result.data.evs, float)
            for result in self._ask(circuits, observable, shots, rng)
        ]

    def _ask(
        self, circuits: Sequence[Circuit], observable: Observable | None, shots: int, rng: Generator
    ) -> list[Any]:
        choices = getattr(self._part, "choices", {})
        request = _Request(circuits, observable, shots, int(rng.integers(2**31)), choices)
        results = self._batcher.ask(request)
        notes = getattr(self._part, "notes", {})
        for compiled in request.compiled:
            if compiled.two_qubit_gates >= notes.get("two_qubit_gates", 0):
                notes["two_qubit_gates"], notes["compiled_by"] = (
                    compiled.two_qubit_gates,
                    compiled.strategy,
                )
        return results

    def _serve(self, requests: list[_Request]) -> list[list[Any]]:
        """Submit what is not on record, then collect it all."""
        local: dict[str, list[Any]] = {}
        unknown = sorted(
            (r for r in requests if r.key not in self.progress.jobs), key=lambda r: (r.kind, r.key)
        )
        for _, members in groupby(unknown, lambda request: request.kind):
            for batch in _within_shot_limit(list(members)):
                if self.submitted >= self.max_jobs:
                    raise QuasmError(
                        f"the run needs more than --max-jobs {self.max_jobs}; see --dry-run"
                    )
                self.submitted += 1
                if self.service is None:  # one by one, so that a part's noise is its own
                    local |= {
                        request.key: list(self._wait(self._submit([request]))) for request in batch
                    }
                else:
                    self._record(batch, self._submit(batch))
        return [local.get(request.key) or self._collect(request) for request in requests]

    def _record(self, batch: list[_Request], job: Any) -> None:
        job_id = job.job_id()
        self._handles[job_id] = job
        log.info(f"submitted job {job_id} to {self.device.name}")
        places = np.cumsum([0, *(len(request.circuits) for request in batch)]).tolist()
        self.progress.save_jobs(
            {request.key: [job_id, at] for request, at in zip(batch, places, strict=False)}
        )

    def _collect(self, request: _Request) -> list[Any]:
        job_id, first = self.progress.jobs[request.key]
        if job_id not in self._results:
            with _failing_as(f"cannot find job {job_id}"):
                job = self._handles.get(job_id) or self.service.job(job_id)  # type: ignore[union-attr]
            try:
                self._results[job_id] = self._wait(job)
            except QuasmError:
                if job.status() in ("ERROR", "CANCELLED"):  # for good: a rerun must submit anew
                    self.progress.save_jobs(
                        {k: None for k, held in self.progress.jobs.items() if held[0] == job_id}
                    )
                raise
        return [self._results[job_id][first + i] for i in range(len(request.circuits))]

    def _wait(self, job: Any) -> Any:
        with _failing_as(f"job {job.job_id()} on {self.device.name} failed"):
            return job.result()

    def _submit(self, batch: list[_Request]) -> Any:
        for request in batch:
            request.compiled = [self.compiler.compile(c, request.choices) for c in request.circuits]
        mode, options = self.device, dict[str, Any](DECOUPLING)
        qubits = list(range(self.device.num_qubits))
        if self.service is None:
            qubits = sorted({qubit for compiled in batch[0].compiled for qubit in compiled.region})
            mode = NoisySimulator(narrowed(self.device.target, qubits))
            options["simulator"] = {"seed_simulator": batch[0].seed}
        pubs = [_pub(compiled, r.observable, qubits) for r in batch for compiled in r.compiled]
        validate_isa_circuits([pub[0] for pub in pubs], mode.target)  # the Sampler does not
        with _failing_as(f"cannot submit a job to {self.device.name}"):
            if batch[0].observable is None:
                return qiskit_ibm_runtime.Sampler(mode, options).run(pubs, shots=batch[0].shots)
            options |= {
                "resilience_level": 1,
                "default_shots": batch[0].shots,
            }  # readout mitigation
            return qiskit_ibm_runtime.Estimator(mode, options).run(pubs)


def _pub(compiled: Compiled, observable: Observable | None, qubits: list[int]) -> tuple[Any, ...]:
    circuit, places = compiled.placed(qubits, measured=observable is None)
    if observable is None:
        return (circuit,)
    if isinstance(observable, Probability):
        raise QuasmError("a device cannot give the exact probability of a state")
    return circuit, [
        o.apply_layout(places, len(qubits)) for o in pauli_sums(observable, len(places))
    ]


def _within_shot_limit(requests: list[_Request]) -> Iterator[list[_Request]]:
    batch, shots = list[_Request](), 0
    for request in requests:
        shots += request.shots * len(request.circuits)
        if batch and shots > SHOTS_A_JOB:
            yield batch
            batch, shots = [], request.shots * len(request.circuits)
        batch.append(request)
    yield batch


@contextmanager
def _failing_as(what: str) -> Iterator[None]:
    """The service's failures have no common base class."""
    try:
        yield
    except Exception as error:
        raise QuasmError(f"{what}: {devices.without_secrets(error)}") from None
