"""A device's dry run: the same jobs are made up, counted and priced, and none is sent."""

import logging
from math import ceil, exp, log
from typing import Any

import numpy as np

from quasm.backends.circuit import Circuit
from quasm.backends.dry_run import Tally, noise_for, noise_shots
from quasm.backends.hardware.device_backend import DeviceBackend
from quasm.backends.hardware.ledger import Ledger, Purchase
from quasm.backends.hardware.placement import qubit_errors
from quasm.backends.hardware.pubs import Pub, answer_of_shots
from quasm.model.samples import Progress

logger = logging.getLogger(__name__)

# Rough seconds: to load a job; a device's usual delay between executions;
# for a readout; and for a layer of two-qubit gates with the one-qubit gates between.
A_JOB, RESET, READOUT, LAYER = 2.0, 250e-6, 3e-6, 0.15e-6
NOISE = 0.01  # the chance of a shot with no error, below which a result means little


class Rehearsal(DeviceBackend):
    def __init__(self, real: DeviceBackend, max_jobs: int, max_seconds: int | None) -> None:
        super().__init__(real.device, real.compiler, Ledger(Progress()), max_jobs)
        self.default_qubits, self.max_seconds = real.default_qubits, max_seconds
        self.tally, self.seconds, self.least_chance = Tally(self._size), 0.0, 1.0
        self._readout = qubit_errors(self.compiler.target, "measure")

    def _size(self, circuit: Circuit) -> tuple[int, int]:
        compiled = self.compiler.compile(circuit)
        return compiled.two_qubit_gates, compiled.two_qubit_depth

    def _chance(self, qubits: int, gates: int) -> float:
        patch, costs = self.compiler.patch(qubits), self.compiler.costs
        each = [costs[patch[a]][patch[b]] for a, b in self.compiler.patch_pairs(qubits)] or [0]
        return exp(sum(log(1 - self._readout[qubit]) for qubit in patch) - gates * np.mean(each))

    def buy(self, jobs: list[tuple[Purchase, list[Pub]]]) -> None:
        for purchase, pubs in jobs:
            self.seconds += A_JOB + purchase.executions * (RESET + READOUT)
            answers = {}
            for pub in pubs:
                (own, once), rng = pub.executions, np.random.default_rng(pub.place)
                gates, depth = self.tally.count(pub.circuit, own // (once or own), pub.shots)
                self.seconds += own * depth * LAYER
                self.least_chance = min(self.least_chance, self._chance(pub.circuit.qubits, gates))
                answers[pub.key] = (
                    answer_of_shots(noise_shots(pub.circuit.qubits, pub.shots, rng))
                    if pub.observable is None
                    else {"values": noise_for(pub.observable, rng).tolist()}
                )
            purchase.state = "done"
            self.ledger.save(purchase, answers)

    def close(self) -> dict[str, Any]:
        if self.least_chance < NOISE:
            logger.warning(
                f"a shot of the largest circuit has a chance of {self.least_chance:.2g} of meeting"
                " no error, so its results would be noise; try fewer --layers or --max-qubits"
            )
        if self.max_seconds and self.seconds > self.max_seconds:
            logger.warning(f"the run needs about {self.seconds:.0f} s, above --max-qpu-seconds")
        more = {
            "jobs": len(self.ledger.live),
            "executions": sum(own.executions for own in self.ledger.live),
            "QPU seconds": ceil(self.seconds),
            "chance of a shot with no error": float(f"{self.least_chance:.2g}"),
        }
        return {"dry_run": self.tally.costs | more}
