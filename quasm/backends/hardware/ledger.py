"""The record of what a run has bought, which a checkpoint keeps.

Its entries are "device"; "job TAG" for each job, written before that is sent; and "answer KEY" for
each pub that has come back. quasm 0.1.0 wrote a job's id and a place under each request's key.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

from quasm.backends.hardware.pubs import Answer
from quasm.errors import QuasmError
from quasm.model.samples import Progress


@dataclass
class Purchase:
    tag: str
    places: dict[str, int]  # of each pub in its results, by key
    parts: list[str] = field(default_factory=list)
    executions: int = 0
    closes_at: int | None = None  # the cap on jobs, if this one was to finish under it
    id: str | None = None  # None until the service has answered
    state: str = "open"  # or "done", or "lost" if it failed or was never taken
    seconds: float = 0.0
    calibrated: str | None = None
    layouts: list[list[int]] = field(default_factory=list)


class Ledger:
    def __init__(self, progress: Progress) -> None:
        self.progress, entries = progress, progress.jobs
        try:
            own = (Purchase(**entry) for key, entry in entries.items() if key.startswith("job "))
            self.purchases = {purchase.tag: purchase for purchase in own}
            self.unkeyed = {k: entries[k] for k in entries if " " not in k and k != "device"}
            for job_id, _ in self.unkeyed.values():
                self.purchases.setdefault(job_id, Purchase(job_id, {}, id=job_id))
            self._homes = {key: own for own in self.live for key in own.places}
        except (TypeError, ValueError):
            raise QuasmError("the checkpoint's record of jobs is damaged") from None

    @property
    def device(self) -> dict[str, Any] | None:
        """Its name, the instance that pays, and the couplers' costs that decided the layout."""
        return self.progress.jobs.get("device")

    @property
    def live(self) -> list[Purchase]:
        return [own for own in self.purchases.values() if own.state != "lost"]

    @property
    def open(self) -> list[Purchase]:
        return [own for own in self.live if own.state == "open" and own.places]

    @property
    def seconds(self) -> float:
        return sum(own.seconds for own in self.purchases.values())

    def home(self, key: str) -> Purchase | None:
        own = self._homes.get(key)
        return own if own and own.state != "lost" else None

    def answer(self, key: str) -> Answer | None:
        return self.progress.jobs.get(f"answer {key}")

    def save(self, purchase: Purchase, answers: dict[str, Answer] | None = None) -> None:
        self.purchases[purchase.tag] = purchase
        self._homes |= dict.fromkeys(purchase.places, purchase)
        entries = {f"answer {key}": answer for key, answer in (answers or {}).items()}
        self.progress.save_jobs(entries | {f"job {purchase.tag}": asdict(purchase)})

    def adopt(self, old_key: str, keys: list[str]) -> None:
        """Give the pubs of a request that 0.1.0 sent their places in its job."""
        job_id, first = self.unkeyed.get(old_key, (None, 0))
        if (own := self.purchases.get(job_id or "")) and own.state != "lost":
            own.places |= {key: first + number for number, key in enumerate(keys)}
            self._homes |= dict.fromkeys(keys, own)
