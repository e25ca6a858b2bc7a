"""Proven optima: by enumeration where a part is small, else by HiGHS."""

import numpy as np

from quasm.arrays import Array
from quasm.methods.exact.highs import Columns, run_highs
from quasm.methods.job import Job, Result
from quasm.model.energy import energies, energy_table, index_bits
from quasm.model.milp import Programme, linearise
from quasm.model.part import Part

ENUMERATED = 18  # variables; up to UNSTRUCTURED where HiGHS would have little to work with
UNSTRUCTURED = 26
TOO_WIDE = "the coefficients span too many orders of magnitude for a proof"


def is_enumerable(part: Part) -> bool:
    dense = len(part.polynomial) > 4 * part.variables and not part.squares
    loose = dense and not len(part.constraints.conflicts)
    return part.variables <= (UNSTRUCTURED if loose else ENUMERATED)


def enumerate_all(part: Part, keep: int) -> Result:
    """The best feasible bits; the best of any, if there are none."""
    result, table, size = Result(part, keep), energy_table(part.polynomial), 16 * keep
    while True:
        lowest = np.argpartition(table, size)[:size] if size < len(table) else np.arange(len(table))
        rows = index_bits(np.sort(lowest), part.variables)
        feasible = rows[part.constraints.satisfied(rows)]
        if size >= len(table) or len(feasible) >= (keep if size < 1 << 15 else 1):
            break
        size *= 16
    result.add(feasible if len(feasible) else rows, "classical")
    result.optimal = result.best is not None
    result.bound = result.best.energy if result.best else None
    result.trace = {"solver": "enumeration"}
    return result


def _runners_up(part: Part, bits: Array, count: int) -> Array:
    """HiGHS gives one answer; these are the best that a flip and its evictions lead to."""
    if part.variables > 3000 or any(part.constraints.scopes()):
        return np.empty((0, part.variables), np.uint8)
    rows = (bits ^ np.eye(part.variables, dtype=bool)).astype(np.uint8)
    for flipped, rivals in (part.constraints.conflicts.T, part.constraints.conflicts.T[::-1]):
        rows[flipped, rivals] = 0
    return np.asarray(rows[np.argsort(energies(part.polynomial, rows), kind="stable")[:count]])


def branch_and_bound(
    part: Part, job: Job, programme: Programme, nodes: int | None = None
) -> Result:
    """A limit on nodes, unlike one on time, gives the same answer on any machine."""
    result, columns = Result(part, job.options.keep), Columns.of(programme)
    while True:
        found = run_highs(programme, columns, job.deadline, nodes)
        if found.bits is not None:
            result.add(found.bits[None], "classical")
            result.add(_runners_up(part, found.bits, result.keep), "classical")
        best, resolved = result.best, columns.is_resolved(programme)
        if best and found.finished and resolved:
            result.optimal = best.energy - found.bound <= columns.slack(programme)
        if result.optimal or not best or not found.finished:
            break
        if not (narrowed := columns.within(best.energy, programme)):
            break
        columns = narrowed
    if result.optimal and best:
        result.bound = best.energy
    elif np.isfinite(found.bound):
        result.bound = min(found.bound, best.energy if best else np.inf) - columns.blur
    if not result.optimal and part.start is not None:
        result.add(part.start[None], "classical")
    unproven = found.finished and not result.optimal
    result.trace = {"solver": "HiGHS", "status": TOO_WIDE if unproven else found.status}
    return result


def run(part: Part, job: Job) -> Result:
    if is_enumerable(part):
        return enumerate_all(part, job.options.keep)
    result = branch_and_bound(part, job, linearise(part))
    if result.trace["status"] == TOO_WIDE and part.variables <= UNSTRUCTURED:
        return enumerate_all(part, job.options.keep)
    return result
