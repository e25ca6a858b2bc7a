"""How often a run hit the best energy known, which need not be its own."""

from math import ceil, log, sqrt
from typing import Any

import numpy as np

from quasm.arrays import Array
from quasm.methods.job import Result, is_lower, same_energy
from quasm.model.energy import energies
from quasm.model.part import Part

LEVELS = 24  # of a histogram
Z = 1.959964  # for 95%


def restarts_for_99(success: float) -> int | None:
    """R99, Eq. 6 of Fang et al., in whole runs; None if no run succeeded."""
    if not success:
        return None
    return 1 if success >= 0.99 else ceil(log(0.01) / log(1 - success))


def wilson_interval(hits: int, runs: int) -> tuple[float, float]:
    middle, half = hits + Z**2 / 2, Z * sqrt(hits * (runs - hits) / runs + Z**2 / 4)
    return max((middle - half) / (runs + Z**2), 0), min((middle + half) / (runs + Z**2), 1)


def best_known(part: Part, known: dict[str, float | None]) -> dict[str, Any] | None:
    """The lowest of these energies, and where it is from. Of equal ones, the first."""
    best: dict[str, Any] | None = None
    for source, energy in known.items():
        if energy is not None and (not best or is_lower(energy, best["energy"], part.polynomial)):
            best = {"energy": energy, "from": source}
    return best


def _hits(part: Part, rows: Array, values: Array, best: float | None) -> Array:
    hits = np.zeros(len(rows), bool) if best is None else same_energy(values, best, part.polynomial)
    hits[hits] = part.constraints.satisfied(rows[hits])
    return hits


def _histogram(values: Array, counts: Array) -> list[tuple[float, int]]:
    levels, level_of = np.unique(values.round(6), return_inverse=True)
    if len(levels) > LEVELS:
        low, width = values.min(), np.ptp(values) / (LEVELS - 1)
        levels, level_of = np.unique(
            low + width * np.round((values - low) / width), return_inverse=True
        )
    totals = np.bincount(level_of, counts).astype(int)
    return list(zip(levels.round(6).tolist(), totals.tolist(), strict=True))


def rates(result: Result, best: float | None) -> dict[str, Any]:
    """For a trace: the last round of shots, and the restarts, against the energy `best`."""
    part, found = result.part, dict[str, Any]()
    if result.last_round is not None:
        (bits, counts), values = result.last_round, result.last_energies
        found["mean_energy"] = float(counts @ values) / result.shots
        found["hit_rate"] = float(counts @ _hits(part, bits, values, best)) / result.shots
        found["histogram"] = _histogram(values, counts)
    if result.restart_answers:
        rows = np.array(result.restart_answers)
        success = float(_hits(part, rows, energies(part.polynomial, rows), best).mean())
        found |= {"success_rate": success, "r99": restarts_for_99(success)}
    return found
