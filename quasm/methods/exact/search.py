"""Proven optima: by enumeration where a part is small, else by HiGHS."""

import time

import numpy as np

from quasm.arrays import Array, flatten
from quasm.methods.job import Job, Result
from quasm.model.energy import energies, energy_table, index_bits
from quasm.model.milp import Programme, linearise
from quasm.model.part import Part

ENUMERATED = 18  # variables; up to UNSTRUCTURED where HiGHS would have little to work with
UNSTRUCTURED = 26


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
    import highspy

    highs = highspy.Highs()
    settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7}
    settings |= {"mip_max_nodes": nodes} if nodes else {}
    settings["time_limit"] = max(job.deadline - time.monotonic(), 0.05)
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    columns, rows = len(programme.costs), programme.rows
    highs.addVars(columns, np.zeros(columns), np.array(programme.highs))
    costs = np.array(programme.costs)
    # HiGHS's tolerances are absolute, so a typical cost is brought near 1.
    unit = 2.0 ** np.round(np.log2(np.median(np.abs(costs[costs != 0])))) if costs.any() else 1.0
    highs.changeColsCost(columns, np.arange(columns), costs / unit)
    bits = np.arange(programme.bits)
    highs.changeColsIntegrality(len(bits), bits, np.full(len(bits), highspy.HighsVarType.kInteger))
    starts, members = flatten([row.variables for row in rows])
    weights = np.array([weight for row in rows for weight in row.coefficients], float)
    lows, tops = np.array([(row.low, row.high) for row in rows], float).reshape(-1, 2).T
    highs.addRows(len(rows), lows, tops, len(members), starts[:-1], members, weights)
    if highs.run() == highspy.HighsStatus.kError:  # an earlier user has fixed its number of threads
        highs.setOptionValue("threads", 0)
        highs.run()

    result, info = Result(part, job.options.keep), highs.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found = np.array(highs.getSolution().col_value[: programme.bits]) > 0.5
        result.add(found[None].astype(np.uint8), "classical")
        result.add(_runners_up(part, found, result.keep), "classical")
    result.optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and bool(
        result.best
    )
    if result.optimal and result.best:
        result.bound = result.best.energy
    elif np.isfinite(info.mip_dual_bound):
        result.bound = info.mip_dual_bound * unit + programme.offset
    if not result.optimal and part.start is not None:
        result.add(part.start[None], "classical")
    result.trace = {"solver": "HiGHS", "status": highs.modelStatusToString(highs.getModelStatus())}
    return result


def run(part: Part, job: Job) -> Result:
    if is_enumerable(part):
        return enumerate_all(part, job.options.keep)
    return branch_and_bound(part, job, linearise(part))
