"""A proof, or a certified gap, holds at any ratio of coefficients or is not claimed."""

from itertools import combinations

import numpy as np
import pytest

from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.builder import Builder
from quasm.model.part import Model, Part, text_to_bits
from quasm.model.polynomial import Polynomial


def solved(part, **options):
    return solve(Model([part]), Options(**options)).parts[0]


def best_independent_set(gains, pairs):
    if not (free := [i for i, gain in enumerate(gains) if gain]):
        return 0
    without = np.where(np.arange(len(gains)) == free[0], 0, gains)
    apart = without.copy()
    apart[[a + b - free[0] for a, b in pairs if free[0] in (a, b)]] = 0
    taken = gains[free[0]] + best_independent_set(apart, pairs)
    return taken if (apart == without).all() else max(taken, best_independent_set(without, pairs))


@pytest.mark.parametrize("method", ["exact", "auto"])
@pytest.mark.parametrize("power", [2, 5, 8, 9, 10, 11, 14, 18])
def test_a_large_penalty_hides_no_optimum(method, power):
    rng = np.random.default_rng(power)
    gains = rng.integers(1, 21, 28)
    pairs = [pair for pair in combinations(range(28), 2) if rng.random() < 0.2]
    terms = [[-float(gain), i] for i, gain in enumerate(gains)]
    terms += [[10.0**power, *pair] for pair in pairs]
    solution = solved(Part("p", Polynomial.from_terms(28, terms)), method=method)
    assert solution.optimal and solution.best.energy == -best_independent_set(gains, pairs)


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("power", range(2, 14))
def test_penalties_that_cancel_give_a_true_proof_or_none(power, declared):
    costs, builder = np.random.default_rng(power).integers(1, 21, (7, 4)), Builder("p")
    for row in costs:
        group = builder.variables("abcd")
        builder.add_many(row.astype(float), np.array(group)[:, None])
        builder.one_hot(group, 10.0**power)
    part, optimum = builder.build(), costs.min(axis=1).sum()
    part = part if declared else Part("p", part.polynomial)
    solution = solved(part, method="exact")
    found = costs.ravel() @ text_to_bits(solution.best.bits)
    assert solution.optimal or power > 8
    assert found == optimum or not solution.optimal
    certified = solved(part, method="anneal", restarts=1, iterations=1, certify=True)
    found = costs.ravel() @ text_to_bits(certified.best.bits)
    assert certified.certificate["bound"] <= optimum + 1e-15 * 10.0**power * 28
    assert found == optimum or not certified.optimal


@pytest.mark.parametrize("seed", range(12))
def test_costs_of_every_size_together(seed):
    rng = np.random.default_rng(seed)
    gains = rng.integers(1, 21, 28) * 10 ** rng.integers(0, seed + 1, 28)
    pairs = [pair for pair in combinations(range(28), 2) if rng.random() < 0.2]
    terms = [[-float(gain), i] for i, gain in enumerate(gains)]
    terms += [[2.0 * gains.max(), *pair] for pair in pairs]
    solution = solved(Part("p", Polynomial.from_terms(28, terms)), method="exact", certify=True)
    optimum = -best_independent_set(gains, pairs)
    assert solution.certificate["bound"] <= optimum
    assert solution.best.energy == optimum if solution.optimal else seed > 7
