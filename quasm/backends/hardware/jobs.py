"""Send jobs to IBM's service and wait for them, so that no fault makes one be paid for twice."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import qiskit_ibm_runtime
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound
from qiskit_ibm_runtime.utils import validate_isa_circuits

from quasm.backends.hardware.account import Account, failing_as, without_secrets
from quasm.backends.hardware.ledger import Ledger, Purchase
from quasm.backends.hardware.pubs import Pub, answer_of, primitive_options
from quasm.errors import NotYetError, QuasmError
from quasm.progress import counted

log = logging.getLogger(__name__)

Value = TypeVar("Value")
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # seconds
TRIES, HASTY_TRIES = 30, 3  # of a call that keeps failing: some 25 minutes, or with --no-wait
LOOKS = 3  # for a job that seems not to be there, since the service's lists may lag


def pause(seconds: float) -> None:
    time.sleep(seconds)


def _pauses() -> Iterator[float]:
    seconds = FIRST_PAUSE
    while True:
        yield seconds
        seconds = min(2 * seconds, LONGEST_PAUSE)


def run_primitive(mode: Any, pubs: list[Pub], qubits: list[int], more: dict[str, Any]) -> Any:
    estimates, shots = pubs[0].kind
    given, options = (
        [pub.for_primitive(qubits) for pub in pubs],
        primitive_options(estimates, shots),
    )
    validate_isa_circuits([own[0] for own in given], mode.target)  # the Sampler does not
    if estimates:
        return qiskit_ibm_runtime.Estimator(mode, options | more).run(given)
    return qiskit_ibm_runtime.Sampler(mode, options | more).run(given, shots=shots)


class Jobs:
    def __init__(self, account: Account, device: Any, ledger: Ledger, wait: bool) -> None:
        self.account, self.device, self.ledger, self.wait = account, device, ledger, wait
        self._handles: dict[str, Any] = {}  # by tag
        self._results: dict[str, Any] = {}

    def still_out(self) -> str:
        """What is on the service now, and what to do about it."""
        if not (names := [own.id or f"with the tag {own.tag}" for own in self.ledger.open]):
            return ""
        said = f"{counted(len(names), 'job')} on {self.device.name} ({', '.join(names)})"
        if not self.ledger.progress.name:
            return f"{said} may still be billed; cancel them on IBM's site"
        return (
            f"{said} may still be billed. The same command collects them, through"
            f" {self.ledger.progress.name}; with --cancel added, it cancels them"
        )

    def _patiently(self, call: Callable[[], Value]) -> Value:
        """For calls that may safely be repeated."""
        for number, seconds in enumerate(_pauses(), 1):
            try:
                return call()
            except Exception as error:
                cause = f"the service does not answer ({without_secrets(error)})"
                if number >= (TRIES if self.wait else HASTY_TRIES):
                    raise NotYetError(f"{cause}; {self.still_out() or 'try again'}") from None
                (log.warning if number == 1 else log.debug)(f"{cause}; trying again")
                pause(seconds)
        raise AssertionError

    def _find(self, purchase: Purchase) -> Any:
        """By its id, or by its tag if the reply that had the id was lost. None if it is gone."""

        def look() -> Any:
            if purchase.id is None:
                found = self.account.service.jobs(job_tags=[purchase.tag], descending=False)
                for twin in found[1:]:  # the library repeats a request that seems to fail
                    with suppress(Exception):
                        twin.cancel()
                return next(iter(found), None)
            with suppress(RuntimeJobNotFound):
                return self.account.service.job(purchase.id)
            return None

        for _, seconds in zip(range(LOOKS), _pauses(), strict=False):
            if job := self._patiently(look):
                self._note(purchase, job)
                return job
            pause(seconds)
        return None

    def _note(self, purchase: Purchase, job: Any) -> None:
        self._handles[purchase.tag] = job
        if purchase.id is None:
            purchase.id = job.job_id()
            self.ledger.save(purchase)

    def _close(self, purchase: Purchase, state: str, answers: Any = None) -> None:
        if job := self._handles.get(purchase.tag):
            with suppress(Exception):  # the figure is not worth losing the results for
                purchase.seconds = float(job.usage(partial=True) or 0)
        purchase.state = state
        self.ledger.save(purchase, answers)

    def is_there(self, purchase: Purchase) -> bool:
        """If it is not, it is written off, and its pubs can be sent again."""
        if purchase.tag in self._handles or self._find(purchase):
            return True
        if purchase.id:
            log.warning(f"the service no longer has job {purchase.id}, so it is sent again")
        self._close(purchase, "lost")
        return False

    def check_quota(self) -> None:
        if self._patiently(self.account.service.usage).get("usage_limit_reached"):
            raise QuasmError(
                f"instance {self.account.name} has used up its time, so a job would only wait;"
                " go on when it has more, or give another --instance"
            )

    def send(self, purchase: Purchase, pubs: list[Pub], seconds: int | None) -> None:
        self.ledger.save(purchase)
        more = {"environment": {"job_tags": ["quasm", purchase.tag]}, "max_execution_time": seconds}
        try:
            with warnings.catch_warnings(
                record=True, category=UserWarning, action="always"
            ) as said:
                job = run_primitive(self.device, pubs, list(range(self.device.num_qubits)), more)
            for warning in (own for own in said or () if own.category is UserWarning):
                log.warning(f"IBM's library says: {without_secrets(warning.message)}")
            self._note(purchase, job)
        except Exception as error:
            if not self._find(purchase):  # it stays open, so a later run looks once more
                cause = without_secrets(error)
                raise QuasmError(f"cannot submit a job to {self.device.name}: {cause}") from None
        log.info(f"submitted job {purchase.id} to {self.device.name}")

    def _status(self, purchase: Purchase) -> str:
        def ask() -> str:
            try:
                job = self._handles.get(purchase.tag) or self.account.service.job(purchase.id)
                self._handles.pop(purchase.tag, None)  # after a fault it may hold a stale state
                status, self._handles[purchase.tag] = job.status(), job
            except RuntimeJobNotFound:
                return "GONE"
            return str(status)

        return self._patiently(ask)

    def collect(self, purchase: Purchase) -> None:
        """Its answers go into the ledger, unless it is gone or, without waiting, not yet done."""
        shown = None
        for seconds in _pauses():
            if (status := self._status(purchase)) == "GONE" and not self.is_there(purchase):
                return
            if status != shown:
                log.info(f"job {purchase.id} is {(shown := status).lower()}")
            if status in ("DONE", "ERROR", "CANCELLED"):
                break
            if not self.wait:
                return
            pause(min(seconds, LONGEST_PAUSE / 4))
        job = self._handles[purchase.tag]
        if status != "DONE":
            cause = without_secrets(self._patiently(job.error_message) or "it was cancelled")
            self._close(purchase, "lost")
            raise QuasmError(
                f"job {purchase.id} on {self.device.name} failed: {cause.rstrip('. ')};"
                " the same command sends it again"
            )

        def fetch() -> Any:
            try:
                return job.result()
            except Exception as error:
                if getattr(error, "status_code", None) not in (404, 410):
                    raise
            return None

        if (results := self._results.get(purchase.tag) or self._patiently(fetch)) is None:
            log.warning(f"job {purchase.id} has no results any more, so it is sent again")
            self._close(purchase, "lost")
            return
        if purchase.tag == purchase.id:  # of 0.1.0, whose pubs are learnt one request at a time
            self._results[purchase.tag] = results
        with failing_as(f"the results of job {purchase.id} are not those of its circuits"):
            answers = {key: answer_of(results[place]) for key, place in purchase.places.items()}
        self._close(purchase, "done", answers)

    def cancel(self) -> None:
        cancelled = []
        for purchase in (own for own in self.ledger.live if own.state == "open"):
            if (job := self._find(purchase)) and self._status(purchase) == "DONE":
                log.info(f"job {purchase.id} is done already, and can still be collected")
                continue
            if job and self._status(purchase) not in ("ERROR", "CANCELLED"):
                with failing_as(f"cannot cancel job {purchase.id}"):
                    job.cancel()
                cancelled.append(purchase.id)
            self._close(purchase, "lost")
        log.info(f"cancelled {', '.join(map(str, cancelled)) or 'no job'}")
