import json

import numpy as np
import pytest
from pytest import approx

import plain
from plain import tangle_model
from published import TANGLES
from quasm.backends.base import Backend
from quasm.methods.exact import search as exact
from quasm.methods.iqaoa.search import shot_weights
from quasm.methods.job import Job
from quasm.methods.options import METHOD_OPTIONS, Options
from quasm.methods.solve import solve
from quasm.model.builder import Builder
from quasm.model.milp import linearise
from quasm.model.part import Model, Part, text_to_bits
from quasm.model.polynomial import Polynomial

ASYMMETRIC = json.dumps(
    {
        "format": "quasm-model",
        "version": 1,
        "parts": [
            {"name": "p", "variables": 4, "terms": [[-3, 0], [-1, 1], [2, 2], [2, 3], [1, 0, 2]]}
        ],
    }
)


def solved(part, **options):
    return solve(Model([part]), Options(**options)).parts[0]


@pytest.mark.parametrize("method", METHOD_OPTIONS)
def test_character_i_is_variable_i(pipe, method):
    best = json.loads(pipe(f"solve --method {method}", stdin=ASYMMETRIC))["parts"][0]["samples"][0]
    assert (best["bits"], best["energy"]) == ("1100", -4)


@pytest.mark.parametrize("seed", range(8))
def test_highs_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    for part in (plain.constrained_part(rng), Part("cubic", plain.random_polynomial(rng, 12))):
        result = exact.branch_and_bound(part, Job(Options(), rng, Backend()), linearise(part))
        assert result.optimal and result.best.energy == approx(plain.minima(part)[0])


def test_iqaoa_beats_its_control_on_the_published_tangle():
    (part,) = tangle_model(*TANGLES["N4_W5"], "binary").parts
    solution = solved(part, method="iqaoa", backend="aer", control=True, certify=True)
    rate = sum(s.count for s in solution.samples if abs(s.energy) < 1e-9) / solution.shots
    assert rate == approx(solution.trace["hit_rate"]) and rate >= 0.05
    assert rate >= 4 * solution.control["no cost phase"]["hit_rate"]
    assert solution.optimal and solution.certificate["gap"] == 0
    assert solution.best.source == "circuit"


def test_the_published_feedback_is_exp_of_minus_b_e_squared():
    weights = shot_weights(np.array([1.0, 3.0]), np.array([2, 1]), 3, 0.25, 1.0)
    assert weights[1] / weights[0] == approx(np.exp(-0.25 * 0.2 * 8) / 2)


def test_windows_improve_a_wide_part_and_record_its_start(rng):
    part = plain.constrained_part(rng, groups=8)
    solution = solved(part, method="iqaoa", max_qubits=8, certify=True)
    assert (
        solution.qubits <= 8
        and solution.trace["improved"] > 0
        and solution.best.source == "circuit"
    )
    gained = solution.start_energy - solution.best.energy
    assert gained > 0.8 * (solution.start_energy - solution.certificate["optimum"])
    for sample in solution.samples:
        assert sample.energy == approx(part.polynomial.energy(text_to_bits(sample.bits)))


def test_a_start_that_no_window_improves_is_not_credited_to_the_circuit(rng):
    part = plain.constrained_part(rng)
    part.start = plain.minima(part)[1][0]
    assert solved(part, method="iqaoa", max_qubits=6).best.source == "classical"


def test_repair_is_marked():
    builder = Builder("weak")
    for variable in builder.variables("abcdefghij"):
        builder.add(-5, variable)
    builder.one_hot(range(10), 0.001)
    part = builder.build()
    solutions = [
        solved(part, method="iqaoa", mixer="x", shots=1, iterations=1, seed=seed)
        for seed in range(6)
    ]
    assert all(solution.best.bits.count("1") == 1 for solution in solutions)
    repaired = [solution for solution in solutions if len(solution.samples) == 2]
    assert repaired and all((s.best.source, s.best.count) == ("repaired", 0) for s in repaired)


def test_bits_do_not_depend_on_threads(pipe):
    model = pipe(f"encode tangle {plain.DATA}/assembly.gfa --encoding binary")
    outputs = {
        pipe(f"solve --method iqaoa --seed 3 -t {threads}", stdin=model) for threads in (1, 3)
    }
    assert len(outputs) == 1


def test_an_ignored_option_is_a_usage_error(refused):
    assert "--shots has no effect on --method exact" in refused(
        "solve --method exact --shots 9", status=2
    )


@pytest.mark.parametrize("seed", range(5))
def test_annealing_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    binary = tangle_model(*TANGLES["N4_W6"], "binary").parts[0]
    for part in (
        plain.constrained_part(rng, 5),
        Part("quartic", plain.random_polynomial(rng, 16, 4)),
        binary,
    ):
        solution = solved(part, method="anneal", seed=seed)
        assert solution.best.energy == approx(plain.minima(part)[0]) and not solution.optimal


def test_auto_anneals_where_exact_would_take_long(rng):
    terms = [[rng.normal(), a, b] for a in range(60) for b in range(a)]
    solution = solved(Part("dense", Polynomial.from_terms(60, terms)))
    assert solution.trace["solver"] == "annealing" and solution.best.source == "classical"


@pytest.mark.parametrize("method", ["exact", "anneal"])
@pytest.mark.parametrize("unit, penalty", [(1e-12, 1e-11), (1, 1e12), (1e21, 1e22)])
def test_units_do_not_matter(method, unit, penalty):
    terms = [[-unit, i] for i in range(40)] + [[penalty, 0, 1]]
    assert (
        solved(Part("p", Polynomial.from_terms(40, terms)), method=method).best.bits.count("1")
        == 39
    )
