"""IBM devices through the Sampler and Estimator, in job mode; and their fakes, locally."""

import logging
import sys
from contextlib import suppress
from itertools import groupby
from typing import Any

from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target

from quasm.backends.base import Backend
from quasm.backends.hardware import devices
from quasm.backends.hardware.account import Account, failing_as, open_account, relay_warnings
from quasm.backends.hardware.compiler import Compiler
from quasm.backends.hardware.device_backend import DeviceBackend
from quasm.backends.hardware.jobs import Jobs, run_primitive
from quasm.backends.hardware.ledger import Ledger, Purchase
from quasm.backends.hardware.noisy import NoisySimulator, narrowed
from quasm.backends.hardware.placement import Couplers, couplers
from quasm.backends.hardware.pubs import Answer, Pub, answer_of
from quasm.backends.hardware.rehearsal import Rehearsal
from quasm.errors import NotYetError, QuasmError
from quasm.model.samples import Progress
from quasm.progress import last_words

log = logging.getLogger(__name__)

MAX_JOBS = 50


def _first_release_setting(account: Account, ledger: Ledger) -> tuple[str | None, Couplers | None]:
    """quasm 0.1.0 recorded no device or layout. Its first job knows the one, and the calibration of
    that day gives the other."""
    for job_id, _ in ledger.unkeyed.values():
        with failing_as(f"cannot look up job {job_id}"), suppress(RuntimeJobNotFound):
            job = account.service.job(job_id)
            device = job.backend()
            then = convert_to_target(
                device.configuration(), device.properties(datetime=job.creation_date)
            )
            return device.name, couplers(then, one_qubit_gates=False)
    return None, None


class IbmBackend(DeviceBackend):
    packages = ("qiskit", "qiskit-aer", "qiskit-ibm-runtime")

    def __init__(
        self,
        device: str | None,
        max_jobs: int | None = None,
        progress: Progress | None = None,
        instance: str | None = None,
        max_seconds: int | None = None,
        wait: bool = True,
    ) -> None:
        relay_warnings()
        ledger, self.jobs, self.max_seconds = Ledger(progress or Progress()), None, max_seconds
        known, costs = ledger.device or {}, None
        if known:
            costs = {a: dict(own) for a, own in known["couplers"]}
        if devices.is_fake(device):
            self.default_qubits, found = 12, devices.fake_device(device or "")
        else:
            account = open_account(instance or known.get("instance"))
            if ledger.open and known.get("instance", account.crn) != account.crn:
                raise QuasmError("jobs are still out on another instance; leave out --instance")
            name = known.get("name")
            if not known:
                name, costs = _first_release_setting(account, ledger)
            self.default_qubits = 24
            found = devices.real_device(account.service, name or device, self.default_qubits)
            self.jobs = Jobs(account, found, ledger, wait)
            last_words[:] = [self.jobs.still_out]
            price = "free" if account.free else "PAID"
            tell = log.info if account.free else log.warning
            tell(f"{found.name}, on instance {account.name} ({account.plan} plan, {price})")
        self.today = Compiler(devices.target_of(found))
        compiler = Compiler(self.today.target, costs) if costs else self.today
        super().__init__(found, compiler, ledger, max_jobs or MAX_JOBS)

    def rehearsal(self, capped: bool = True) -> Backend:
        return Rehearsal(self, self.max_jobs if capped else sys.maxsize, self.max_seconds)

    def cancel(self) -> None:
        if self.jobs:
            self.jobs.cancel()

    def _compile(self, purchase: Purchase, pubs: list[Pub]) -> None:
        """Where the run began, unless qubits have died there since."""
        for pub in pubs:
            alive = self.compiler.works_with(pub.circuit.qubits, self.today.costs)
            pub.compiled = (self.compiler if alive else self.today).compile(
                pub.circuit, pub.choices if alive else None
            )
            if pub.compiled.region not in purchase.layouts:
                purchase.layouts.append(pub.compiled.region)
        purchase.calibrated = devices.calibration_date(self.device)

    def _simulate(self, purchase: Purchase, pubs: list[Pub]) -> None:
        """Request by request, so that a part's noise is its own."""
        answers: dict[str, Answer] = {}
        for (_, seed, share), group in groupby(pubs, lambda pub: (pub.part, *pub.place[::2])):
            own = list(group)
            qubits = sorted({q for pub in own if pub.compiled for q in pub.compiled.region})
            mode = NoisySimulator(narrowed(self.today.target, qubits))
            more = {"simulator": {"seed_simulator": seed ^ share}}
            with failing_as(f"a job on {self.device.name} failed"):
                results = run_primitive(mode, own, qubits, more).result()
            answers |= {pub.key: answer_of(r) for pub, r in zip(own, results, strict=True)}
        purchase.state = "done"
        self.ledger.save(purchase, answers)

    def _record_device(self, jobs: Jobs) -> None:
        costs = [[a, list(map(list, own.items()))] for a, own in self.compiler.costs.items()]
        record = {"name": self.device.name, "instance": jobs.account.crn, "couplers": costs}
        if record != self.ledger.device:
            self.ledger.progress.save_jobs({"device": record})
            if not self.ledger.progress.name:
                log.warning("this run has no checkpoint, so its jobs are lost if it is interrupted")

    def buy(self, jobs: list[tuple[Purchase, list[Pub]]]) -> None:
        seconds = None
        if self.jobs and self.max_seconds:
            seconds = int((self.max_seconds - self.ledger.seconds) / len(jobs))
            if seconds < 1:
                self.capped = self.refused = True
                return
        for purchase, pubs in jobs:
            self._compile(purchase, pubs)
            if self.jobs:
                self.jobs.check_quota()
                self._record_device(self.jobs)
                self.jobs.send(purchase, pubs, seconds)
            else:
                self._simulate(purchase, pubs)

    def settle(self, purchases: list[Purchase]) -> None:
        """One job's failure waits until the others are safe."""
        failures = []
        for purchase in purchases if self.jobs else ():
            assert self.jobs is not None
            try:
                if self.jobs.is_there(purchase):
                    self.jobs.collect(purchase)
            except NotYetError:
                raise
            except QuasmError as failure:
                failures.append(failure)
        if failures and self.max_seconds and self.ledger.seconds >= self.max_seconds - 1:
            self.capped = self.refused = True  # the service stopped it, as it was told to
        elif failures:
            raise failures[0]
        if self.jobs and any(purchase.state == "open" for purchase in purchases):
            raise NotYetError(f"not done yet: {self.jobs.still_out()}")

    def close(self) -> dict[str, Any]:
        ledger, live = self.ledger, self.ledger.live
        if self.capped:
            spent = self.max_seconds and ledger.seconds >= self.max_seconds - self.parts_at_once
            cap = f"--max-jobs {self.max_jobs}"
            if spent and self.refused and len(live) < self.max_jobs:
                cap = f"--max-qpu-seconds {self.max_seconds}"
            log.warning(f"stopped at {cap}; these are the best bits so far")
        record = {
            "device": self.device.name,
            "jobs": len(live),
            "executions": sum(own.executions for own in live),
            "job_ids": [own.id for own in live if own.id],
            "layouts": sorted({tuple(layout) for own in live for layout in own.layouts}),
            "calibrated": sorted({own.calibrated for own in live if own.calibrated}),
        }
        if self.jobs:
            record |= {"instance": self.jobs.account.name, "qpu_seconds": ledger.seconds}
            if ledger.progress.name:
                log.info(f"{ledger.progress.name} holds what was bought; delete it to buy again")
        return record
