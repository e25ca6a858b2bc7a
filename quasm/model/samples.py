"""What a run found: the best bitstrings of each part, and how they came about."""

from dataclasses import dataclass, field
from typing import Any

SOURCES = ("circuit", "repaired", "decoded", "classical")


@dataclass(frozen=True)
class Sample:
    bits: str  # character i is variable i
    energy: float
    count: int  # how often the last round of shots drew it
    feasible: bool
    source: str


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

    def best_bits(self) -> dict[str, str]:
        """Each part's lowest feasible bits. A part that has none is left out."""
        return {part.name: part.best.bits for part in self.parts if part.best}
