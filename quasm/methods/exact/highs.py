"""Hand a programme to HiGHS, in units at which its absolute tolerances hide nothing."""

import time
from typing import NamedTuple

import numpy as np

from quasm.arrays import Array, flatten
from quasm.model.milp import Programme
from quasm.model.polynomial import ROUNDING

LARGEST = 2.0**20  # cost that HiGHS is given
FINEST = 1e-3  # detail that it is trusted with: a thousand times its tolerances


class Columns(NamedTuple):
    """The costs and bounds of a programme's columns. The cost of a fixed one is in the offset."""

    offset: float
    costs: Array
    lows: Array
    highs: Array

    @classmethod
    def of(cls, programme: Programme) -> "Columns":
        costs = np.array(programme.costs)
        return cls(programme.offset, costs, np.zeros(len(costs)), np.array(programme.highs))

    @property
    def largest(self) -> float:
        return float(np.abs(self.costs).max(initial=0))

    @property
    def blur(self) -> float:
        """By how much a bound of HiGHS's may be too high."""
        return FINEST * self.largest / LARGEST

    def detail(self, programme: Programme) -> float:
        """The least cost; or the usual gap between costs, since a penalty may lie on them all."""
        sizes = [np.abs(self.costs[self.costs != 0]).min(initial=np.inf)]
        for costs in np.split(self.costs, [programme.bits]):
            gaps = np.diff(np.sort(costs))
            gaps = gaps[gaps > programme.rounding + ROUNDING * self.largest]
            sizes.append(np.quantile(gaps, 0.5, method="lower") if len(gaps) else np.inf)
        return float(min(sizes))

    def is_resolved(self, programme: Programme) -> bool:
        return self.detail(programme) >= self.blur

    def unit(self, programme: Programme) -> float:
        if not self.largest:
            return 1.0
        typical = float(np.median(np.abs(self.costs[self.costs != 0])))
        wanted = max(min(typical, self.detail(programme) / FINEST), self.largest / LARGEST)
        return float(2.0 ** np.round(np.log2(wanted)))

    def slack(self, programme: Programme) -> float:
        """How far HiGHS's optimum may be from the true energy of its bits."""
        rounding = programme.bits * programme.rounding + ROUNDING * abs(self.offset)
        return self.detail(programme) / 10 + rounding

    def within(self, energy: float, programme: Programme) -> "Columns | None":
        """Fix the columns too costly to differ in bits as good as `energy`; None if there is none.

        This takes a penalty, however large, out of the objective.
        """
        floor = self.offset + float(np.minimum(self.costs, 0).sum())
        fixed = np.abs(self.costs) > 2 * (energy - floor + ROUNDING * abs(floor))
        fixed &= self.costs != 0
        fixed[programme.fractional] = False
        if not fixed.any():
            return None
        values = fixed & (self.costs < 0)
        lows, highs = (np.where(fixed, values, bounds) for bounds in (self.lows, self.highs))
        return Columns(self.offset + float(self.costs @ values), self.costs * ~fixed, lows, highs)


class Outcome(NamedTuple):
    bits: Array | None
    bound: float
    finished: bool  # HiGHS holds its bits to be optimal
    status: str


def run_highs(
    programme: Programme, columns: Columns, deadline: float, nodes: int | None
) -> Outcome:
    import highspy

    highs, unit = highspy.Highs(), columns.unit(programme)
    settings = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7}
    settings |= {"mip_max_nodes": nodes} if nodes else {}
    settings["time_limit"] = max(deadline - time.monotonic(), 0.05)
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    count, rows = len(columns.costs), programme.rows
    highs.addVars(count, columns.lows, columns.highs)
    highs.changeColsCost(count, np.arange(count), columns.costs / unit)
    bits = np.arange(programme.bits)
    highs.changeColsIntegrality(len(bits), bits, np.full(len(bits), highspy.HighsVarType.kInteger))
    starts, members = flatten([row.variables for row in rows])
    weights = np.array([weight for row in rows for weight in row.coefficients], float)
    lows, tops = np.array([(row.low, row.high) for row in rows], float).reshape(-1, 2).T
    highs.addRows(len(rows), lows, tops, len(members), starts[:-1], members, weights)
    if highs.run() == highspy.HighsStatus.kError:  # an earlier user has fixed its number of threads
        highs.setOptionValue("threads", 0)
        highs.run()

    info, status, found = highs.getInfo(), highs.getModelStatus(), None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found = (np.array(highs.getSolution().col_value[: programme.bits]) > 0.5).astype(np.uint8)
    finished = status == highspy.HighsModelStatus.kOptimal
    bound = info.mip_dual_bound * unit + columns.offset
    return Outcome(found, bound, finished, highs.modelStatusToString(status))
