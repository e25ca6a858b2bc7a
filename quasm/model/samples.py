"""What a run found: the best bitstrings of each part, and how they came about."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Sample:
    bits: str  # character i is variable i
    energy: float
    count: int  # how often the last round of shots drew it
    feasible: bool
    source: str  # circuit, repaired, decoded or classical


@dataclass
class Solution:
    """One part's samples, lowest energy first."""

    name: str
    samples: list[Sample]
    qubits: int = 0
    shots: int = 0
    optimal: bool = False  # true only when proven
    trace: dict[str, Any] = field(default_factory=dict)
    start_energy: float | None = None
    certificate: dict[str, Any] | None = None
    control: dict[str, Any] | None = None

    @property
    def best(self) -> Sample | None:
        """The lowest feasible sample."""
        return next((sample for sample in self.samples if sample.feasible), None)


@dataclass
class Samples:
    parts: list[Solution]
    problem: dict[str, Any] = field(default_factory=dict)
    run: dict[str, Any] = field(default_factory=dict)


class Progress:
    """What a run has done so far. A checkpoint is one that outlives the process."""

    def __init__(self) -> None:
        self.solutions: dict[str, Solution] = {}  # those of an earlier run, by part
        self.jobs: dict[str, Any] = {}  # a device's ledger
        self.name: str | None = None  # of the file that keeps it

    def save(self, solution: Solution) -> None:
        """Called as each part is finished."""

    def save_jobs(self, jobs: dict[str, Any]) -> None:
        """Called before jobs are waited for. None withdraws an entry."""
        self.jobs = {key: job for key, job in (self.jobs | jobs).items() if job is not None}
