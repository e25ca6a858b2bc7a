"""A row of a comparison: how one method, or one of its controls, fared."""

from typing import NamedTuple

NO_CONTROL, ALL_PARTS = "-", "all"


class Score(NamedTuple):
    method: str
    control: str
    part: str
    parts: int
    runs: int
    success: float  # the share of runs that found the proven optimum
    low: float  # Wilson's 95% interval
    high: float
    shots: float  # a run's bitstrings: shots, or a decoder's or annealer's restarts
    expectations: float  # a run's expectation values, which on a device cost more shots
    shots_to_solution: float | None  # with 99% confidence; None if no run succeeded
    seconds_to_solution: float | None
    qubits: int  # of the widest circuit
    two_qubit_gates: int  # of the largest
