"""What a device, its fake and a rehearsal share: parts ask side by side, and jobs are counted."""

import threading
import uuid
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.backends.base import Backend, Generator
from quasm.backends.circuit import Circuit, Shots
from quasm.backends.hardware.batching import Batcher
from quasm.backends.hardware.compiler import Compiler
from quasm.backends.hardware.ledger import Ledger, Purchase
from quasm.backends.hardware.pubs import (
    Answer,
    Pub,
    executions_of,
    first_release_key,
    in_jobs,
    shares_of,
    shots_of,
)
from quasm.backends.observables import Observable
from quasm.errors import SpentError
from quasm.limits import require


class DeviceBackend(Backend):
    """A resumed run starts again from its first step, and the ledger answers until it has caught
    up. So that it decides as it did before, a job counts from when its answers are asked for."""

    parts_at_once = 128
    noisy = costly_depth = True

    def __init__(self, device: Any, compiler: Compiler, ledger: Ledger, max_jobs: int) -> None:
        self.device, self.compiler, self.ledger, self.max_jobs = device, compiler, ledger, max_jobs
        finished = ledger.progress.solutions.keys()
        self._counted = {
            own.tag
            for own in ledger.live
            if (own.parts and finished >= set(own.parts)) or own.closes_at not in (None, max_jobs)
        }
        self._batcher = Batcher(self._serve, self.parts_at_once)
        self._part = threading.local()

    def buy(self, jobs: list[tuple[Purchase, list[Pub]]]) -> None:
        """Put these jobs in the ledger, with their answers if those come at once."""
        raise NotImplementedError

    def settle(self, purchases: list[Purchase]) -> None:
        """Get the answers of jobs that are out, or write those off."""

    def require_width(self, qubits: int) -> None:
        width = self.device.num_qubits
        require(f"qubits on {self.device.name}", qubits, width, "use a lower --max-qubits")

    def coupling(self, qubits: int) -> list[tuple[int, int]]:
        return self.compiler.patch_pairs(qubits)

    @property
    def jobs_left(self) -> float:
        return 0 if self.refused else self.max_jobs - self.jobs_used

    def expect_parts(self, count: int) -> None:
        self._batcher.unfinished, self.jobs_used = count, len(self._counted)

    @contextmanager
    def working_on(self, name: str) -> Iterator[dict[str, Any]]:
        self._part.name, self._part.choices, self._part.notes = name, {}, {}
        try:
            yield self._part.notes
        finally:
            self._batcher.leave()

    def sample(self, circuits: Sequence[Circuit], shots: int, rng: Generator) -> list[Shots]:
        answers = zip(self._ask(circuits, None, shots, rng), circuits, strict=True)
        return [shots_of(own, circuit.qubits) for own, circuit in answers]

    def expect(
        self, circuits: Sequence[Circuit], observable: Observable, shots: int, rng: Generator
    ) -> list[Array]:
        answers = self._ask(circuits, observable, shots, rng)
        return [np.mean([share["values"] for share in own], axis=0) for own in answers]

    def _ask(
        self, circuits: Sequence[Circuit], observable: Observable | None, shots: int, rng: Generator
    ) -> list[list[Answer]]:
        """By circuit, the answer to each share of its shots."""
        name, seed = getattr(self._part, "name", ""), int(rng.integers(2**31))
        choices: dict[Hashable, str] = getattr(self._part, "choices", {})
        shares = [
            shares_of(Pub(name, circuit, observable, shots, (seed, number, 0), choices))
            for number, circuit in enumerate(circuits)
        ]
        pubs = [pub for own in shares for pub in own]
        old_key = None
        if self.ledger.unkeyed and len(pubs) == len(circuits):
            old_key = first_release_key(circuits, observable is not None, shots, seed)
        self._batcher.ask((pubs, old_key))
        answers = [[self.ledger.answer(pub.key) for pub in own] for own in shares]
        if any(None in own for own in answers):
            raise SpentError("the device's cap allows no further job")
        notes = getattr(self._part, "notes", {})
        for compiled in (pub.compiled for pub in pubs if pub.compiled):
            if compiled.two_qubit_gates >= notes.get("two_qubit_gates", 0):
                notes["two_qubit_gates"] = compiled.two_qubit_gates
                notes["compiled_by"] = compiled.strategy
        return [list(filter(None, own)) for own in answers]

    def _serve(self, requests: list[tuple[list[Pub], str | None]]) -> list[None]:
        ledger, pubs = self.ledger, [pub for own, _ in requests for pub in own]
        for own, old_key in requests:
            ledger.adopt(old_key or "", [pub.key for pub in own])
        for _ in range(3):  # a job that has vanished is bought again
            waiting = [pub for pub in pubs if ledger.answer(pub.key) is None]
            self._buy_within_cap([pub for pub in waiting if not ledger.home(pub.key)])
            homes = (ledger.home(pub.key) for pub in waiting if ledger.answer(pub.key) is None)
            self.settle(list({own.tag: own for own in homes if own}.values()))
        self._counted |= {home.tag for pub in pubs if (home := ledger.home(pub.key))}
        self.jobs_used = len(self._counted)
        return [None] * len(requests)

    def _buy_within_cap(self, pubs: list[Pub]) -> None:
        jobs, room = list(in_jobs(pubs)), max(self.max_jobs - len(self.ledger.live), 0)
        if jobs[room:]:
            self.capped = self.refused = True
        purchases = [
            Purchase(
                f"quasm-{uuid.uuid4().hex[:16]}",
                {pub.key: place for place, pub in enumerate(job)},
                sorted({pub.part for pub in job}),
                executions_of(job),
                self.max_jobs if self.capped else None,
            )
            for job in jobs[:room]
        ]
        if purchases:
            self.buy(list(zip(purchases, jobs, strict=False)))
