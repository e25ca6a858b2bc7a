"""The best classical answer: exact where that is quick, else annealing."""

import time
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from quasm.methods.anneal import search as anneal
from quasm.methods.anneal.spins import Spins, cooled
from quasm.methods.exact import search as exact
from quasm.methods.job import Effort, Job, Result
from quasm.methods.options import Options
from quasm.model.milp import linearise, reduced_objective
from quasm.model.part import Part, text_to_bits
from quasm.threads import parallel_map, thread_count

# Sizes, not seconds, decide: the same input then gives the same bits on any machine.
MOST_PRODUCTS = 300
MOST_CONFLICTS = 300_000
MOST_CODES = 300
NODES = 500
UPDATES = 3e8  # couplings that a vector of replicas reads, without a time limit
TIME_USED, ROUNDS, LONGEST = 0.95, 8, 64  # of a time limit; runs within it; times the usual sweeps


def suits_highs(part: Part) -> bool:
    rules = part.constraints
    codes = sum(len(table.allowed) for table in rules.tables)
    squared = sum(len(square.form.variables) for square in part.squares)
    if len(rules.conflicts) > MOST_CONFLICTS or codes > MOST_CODES or squared > 20_000:
        return False
    return int((reduced_objective(part)[0].degrees > 1).sum()) <= MOST_PRODUCTS


def _search(part: Part, job: Job) -> Result:
    """Annealing; and with a time limit, longer runs of it until the part's share has passed."""
    limit, began = job.options.time_limit, time.monotonic()
    end = (
        min(began + TIME_USED * limit * job.share, job.deadline - (1 - TIME_USED) * limit)
        if limit
        else inf
    )
    result, rules = anneal.run(part, job), part.constraints
    if part.polynomial.degree == 2 and not (
        len(rules.conflicts) or rules.tables or any(rules.rows())
    ):
        _cool_replicas(part, job, result, end)
        return result
    sweeps = result.trace["sweeps"]
    while limit and time.monotonic() < end:
        sweeps = min(2 * sweeps, LONGEST * result.trace["sweeps"])
        longer = replace(
            job,
            options=Options("anneal", iterations=sweeps, restarts=8),
            deadline=end,
            effort=Effort(),
        )
        result.add(anneal.run(part, longer).rows(), "classical")
    return result


def _cool_replicas(part: Part, job: Job, result: Result, end: float) -> None:
    spins = Spins.of(part.polynomial)
    updates = (
        UPDATES
        * min(1, anneal.FULL_EFFORTS * job.share)
        / (len(spins.weights) + 4 * part.variables)
    )
    sweeps, tasks = int(np.clip(updates, 10, 20 * part.variables)), 2
    while True:
        began = time.monotonic()
        found = parallel_map(partial(cooled, spins, sweeps, deadline=end), job.rng.spawn(tasks))
        result.add(np.concatenate(found), "classical")
        if end == inf or (left := end - time.monotonic()) <= 0:
            return
        # The first round tells the speed; a few long runs then find more than many short ones.
        took, tasks = time.monotonic() - began, thread_count()
        sweeps = max(int(sweeps * min(0.95 * left, job.options.time_limit / ROUNDS) / took), 10)
        sweeps = min(sweeps, 1000 * part.variables)


def run(part: Part, job: Job) -> Result:
    if part.variables <= exact.ENUMERATED:
        return exact.enumerate_all(part, job.options.keep)
    if not suits_highs(part):
        return exact.run(part, job) if exact.is_enumerable(part) else _search(part, job)
    bounded = exact.branch_and_bound(part, job, linearise(part), NODES)
    if bounded.optimal:
        return bounded
    result = _search(part, job)
    for sample in bounded.samples():
        result.add(text_to_bits(sample.bits)[None], "classical")
    return result
