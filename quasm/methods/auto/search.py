"""The best classical answer: exact where that is quick, else annealing."""

from quasm.methods.anneal import search as anneal
from quasm.methods.exact import search as exact
from quasm.methods.job import Job, Result
from quasm.model.milp import linearise, reduced_objective
from quasm.model.part import Part, text_to_bits

# Sizes, not seconds, decide: the same input then gives the same bits on any machine.
MOST_PRODUCTS = 300
MOST_CONFLICTS = 300_000
MOST_CODES = 300
NODES = 500


def suits_highs(part: Part) -> bool:
    rules = part.constraints
    codes = sum(len(table.allowed) for table in rules.tables)
    squared = sum(len(square.form.variables) for square in part.squares)
    if len(rules.conflicts) > MOST_CONFLICTS or codes > MOST_CODES or squared > 20_000:
        return False
    return int((reduced_objective(part)[0].degrees > 1).sum()) <= MOST_PRODUCTS


def run(part: Part, job: Job) -> Result:
    if part.variables <= exact.ENUMERATED:
        return exact.enumerate_all(part, job.options.keep)
    if not suits_highs(part):
        return exact.run(part, job) if exact.is_enumerable(part) else anneal.run(part, job)
    bounded = exact.branch_and_bound(part, job, linearise(part), NODES)
    if bounded.optimal:
        return bounded
    result = anneal.run(part, job)
    for sample in bounded.samples():
        result.add(text_to_bits(sample.bits)[None], "classical")
    return result
