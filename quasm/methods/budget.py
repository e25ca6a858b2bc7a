"""What a run would cost, from a rehearsal of it; and whether its caps allow it."""

import logging
from collections.abc import Callable
from typing import Any

from quasm.backends.base import Backend
from quasm.backends.dry_run import ALL_GATES, DryRun
from quasm.errors import LimitError
from quasm.model.samples import Solution

log = logging.getLogger(__name__)

Rehearse = Callable[[Backend], dict[str, Solution]]
UNCAPPED = "jobs without --max-jobs"


def _rehearsed(backend: Backend, rehearse: Rehearse) -> tuple[Backend, dict[str, Any], Any]:
    solutions = rehearse(stand_in := backend.rehearsal() if backend.noisy else DryRun(backend))
    costs = stand_in.close()["dry_run"]
    if stand_in.capped:
        rehearse(free := backend.rehearsal(capped=False))
        costs[UNCAPPED] = free.jobs_used
    costs[ALL_GATES] = costs.pop(ALL_GATES)  # scripts may expect it last
    return stand_in, costs, solutions


def _too_many(costs: dict[str, Any]) -> str:
    return f"--max-jobs is too low for every part to finish; the whole run takes {costs[UNCAPPED]}"


def costs_of(backend: Backend, rehearse: Rehearse) -> tuple[dict[str, Any], dict[str, Solution]]:
    stand_in, costs, solutions = _rehearsed(backend, rehearse)
    if stand_in.refused:
        log.warning(f"{_too_many(costs)}, and would be refused")
    elif stand_in.capped:
        log.warning(f"--max-jobs would end the run early; the whole of it takes {costs[UNCAPPED]}")
    return costs, solutions


def check_plan(backend: Backend, rehearse: Rehearse) -> None:
    """Before anything is bought. A run that can end early, with an answer for each part, may."""
    stand_in, costs, _ = _rehearsed(backend, rehearse)
    if stand_in.refused:
        raise LimitError(f"{_too_many(costs)}. Nothing was submitted")
    log.info(
        f"the plan: {costs['jobs']:,} jobs, {costs['executions']:,} executions,"
        f" about {costs['QPU seconds']:,} QPU seconds"
    )
