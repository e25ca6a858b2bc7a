import json
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

import plain
from published import TABLE_I, TANGLES
from quasm.backends.choose import open_backend
from quasm.backends.circuit import Circuit
from quasm.genome.dna import Record
from quasm.methods.job import Job
from quasm.methods.options import Options
from quasm.methods.pce import pagd
from quasm.methods.pce import search as pce
from quasm.methods.pce.ansatz import (
    assign,
    importance,
    in_sublayers,
    qubits_for,
    relabel,
    topology_pairs,
)
from quasm.methods.solve import solve
from quasm.model.energy import flip_differences
from quasm.model.moves import landscape
from quasm.model.part import Part
from quasm.model.polynomial import Polynomial
from quasm.problems.rna.encode import encode_rna
from quasm.problems.rna.quartets import Constants
from quasm.threads import set_threads


def published(name):
    return encode_rna([Record(name, TABLE_I[name][0])], paper=True)


def plain_pagd(part, correlators, alpha=8, beta=1):
    """Eqs. 8 and 9."""
    prior, bits = (1 + np.exp(alpha * correlators)) ** -beta, np.zeros(part.variables, np.uint8)
    active = set(range(part.variables))
    while True:
        gains = -flip_differences(part.polynomial, bits)
        best = max(
            (i for i in sorted(active) if gains[i] > 1e-9),
            key=lambda i: gains[i] * prior[i],
            default=None,
        )
        if best is None:
            return bits
        bits[best] = 1
        active -= {
            best,
            *(i for pair in part.constraints.conflicts.tolist() if best in pair for i in pair),
        }


def test_qubit_counts_are_table_ones():
    assert [qubits_for(int(name[4:])) for name in TABLE_I] == [7, 8, 10, 11, 12, 14, 23, 23, 23]


def test_pagd_matches_its_plain_twin(rng):
    (part,) = published("seq_80").parts
    for correlators in rng.uniform(-1, 1, (5, 80)):
        found = pagd.pagd(landscape(part), correlators, 2, rng, noise=0)
        assert found.tolist() == [plain_pagd(part, correlators).tolist()] * 2


@pytest.mark.parametrize("size, degree", [(5, 2), (64, 2), (131, 2), (70, 4)])
def test_pagd_matches_it_on_any_polynomial(rng, size, degree):
    part = Part("any", plain.random_polynomial(rng, size, degree))
    correlators = rng.uniform(-1, 1, size)
    found = pagd.pagd(landscape(part), correlators, 3, rng, noise=0)
    assert found.tolist() == [plain_pagd(part, correlators).tolist()] * 3


def test_pagd_is_feasible_under_groups_and_equalities_on_any_threads(rng):
    tangles = [
        plain.tangle_model(*TANGLES["N4_W5"], encoding).parts[0]
        for encoding in ("flow", "onehot", "binary")
    ]
    for part in (plain.constrained_part(rng), *tangles):
        correlators, runs = rng.uniform(-1, 1, part.variables), []
        for threads in (1, 3):
            set_threads(threads)
            runs.append(pagd.pagd(landscape(part), correlators, 600, np.random.default_rng(0)))
        assert (runs[0] == runs[1]).all() and part.constraints.satisfied(runs[0]).mean() > 0.95


def test_local_search_improves_on_the_signs(rng):
    (part,), correlators = published("seq_50").parts, rng.uniform(-1, 1, 50)
    signs, searched = pagd.sign(correlators), pagd.sign_and_search(part, correlators)
    assert (signs == (correlators < 0)).all()
    assert part.polynomial.energy(searched) < 0 < part.polynomial.energy(signs)


def test_the_sigmoid_loss_is_equation_seven(rng):
    matrix, correlators = np.triu(rng.normal(size=(6, 6))), rng.uniform(-0.3, 0.3, 6)
    polynomial = Polynomial.from_terms(
        6, [[matrix[i, j], i, j] for i in range(6) for j in range(i, 6)]
    )
    soft = 1 / (1 + np.exp(8 * correlators))
    assert pce.sigmoid_loss(polynomial)(correlators)[0] == approx(soft @ matrix @ soft)


@pytest.mark.parametrize("make", [pce.sigmoid_loss, pce.tanh_loss])
def test_loss_gradients_match_finite_differences(rng, make):
    loss, at = make(plain.random_polynomial(rng, 7)), rng.uniform(-0.3, 0.3, 7)
    slopes = [(loss(at + step)[0] - loss(at - step)[0]) / 2e-6 for step in 1e-6 * np.eye(7)]
    assert loss(at)[1] == approx(slopes, abs=1e-5)


def test_importance_is_equation_five():
    scores = importance(Polynomial.from_terms(18, [[-4, 0, 17], [9, 3]]), assign(18), 4)
    assert [scores[pair] for pair in combinations(range(4), 2)] == [4, 2, 2, 2, 2, 4]


@pytest.mark.parametrize(
    "name, count", [("nn", 7), ("informed-k", 7), ("informed-2k", 14), ("all", 28)]
)
def test_topologies_reach_every_qubit(rng, name, count):
    scores = rng.random((8, 8))
    pairs = topology_pairs(name, scores + scores.T, rng)
    assert len({frozenset(pair) for pair in pairs}) == count and len(set(np.ravel(pairs))) == 8


def test_relabelling_finds_a_planted_line(rng):
    hidden, scores = rng.permutation(7), np.zeros((7, 7))
    scores[hidden[1:], hidden[:-1]] = scores[hidden[:-1], hidden[1:]] = 1
    places = relabel(scores, [(i, i + 1) for i in range(6)], rng)
    assert np.abs(np.diff(places[hidden])).tolist() == [1] * 6


def test_the_largest_instance_compiles_for_a_heron_without_swaps(rng):
    backend, (part,) = open_backend("ibm", "fake_pittsburgh"), published("seq_745").parts
    gates, layer_of, _ = pce.build(part, Job(Options(method="pce"), rng, backend))
    compiled = backend.compiler.compile(Circuit(23, (gates.at(rng.uniform(1, 2, 21)[layer_of]),)))
    assert compiled.places == list(range(23))
    assert compiled.two_qubit_gates == 480 and compiled.two_qubit_depth <= 60
    assert sorted(in_sublayers(backend.coupling(23))) == backend.coupling(23)


def test_most_seeds_reach_the_published_optimum():
    runs = (solve(published("seq_195"), Options("pce", seed=seed)) for seed in range(7))
    assert np.median([run.parts[0].best.energy for run in runs]) == approx(TABLE_I["seq_195"][2])


def test_training_beats_the_controls_on_the_same_restarts():
    (solution,) = solve(published("seq_195"), Options(method="pce", control=True)).parts
    assert solution.qubits == 12 and solution.best.source == "decoded"
    assert list(solution.control) == ["vector", "untrained", "random", "flat"]
    for name, control in solution.control.items():
        assert control["restarts"] == solution.trace["restarts"]
        assert solution.trace["mean_energy"] < control["mean_energy"] or name == "vector"
    vector, flat = solution.control["vector"], solution.control["flat"]
    assert vector["source"] == "classical" and vector["mean_energy"] < flat["mean_energy"]


@pytest.mark.parametrize("loss", ["qubo", "ising"])
def test_the_published_settings_lower_their_loss(loss):
    options = Options(method="pce", angles="layer", loss=loss, iterations=40)
    trace = solve(published("seq_50"), options).parts[0].trace
    assert (trace["angles"], trace["restarts"]) == (5, 100) and min(trace["loss"]) < trace["loss"][
        0
    ]


@pytest.mark.parametrize("alpha, beta", [(2, 1), (8, 0.3), (20, 3), (8, 0)])
def test_alpha_and_beta_are_those_of_equation_9(rng, alpha, beta):
    (part,) = published("seq_80").parts
    part.polynomial.coefficients[:] *= rng.uniform(1, 1.001, len(part.polynomial.coefficients))
    correlators = rng.uniform(-0.5, 0.5, part.variables)
    (row,) = pagd.pagd(landscape(part), correlators, 1, rng, 0, alpha, beta)
    assert row.tolist() == plain_pagd(part, correlators, alpha, beta).tolist()


def test_the_assignments(rng):
    by_pairs, by_axes, drawn = (assign(9, order, rng) for order in ("pairs", "axes", "random"))
    assert by_pairs.axes.tolist() == [0, 1, 2] * 3 and by_pairs.pairs[3].tolist() == [0, 2]
    assert by_axes.axes.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert by_axes.pairs.tolist() == [[0, 1], [0, 2], [1, 2]] * 3
    assert len(np.unique(np.column_stack([drawn.axes, drawn.pairs]), axis=0)) == 9


@pytest.fixture
def literal(pipe):
    model = pipe("encode rna --paper", stdin=TABLE_I["seq_50"][0])
    command = "solve --method pce --loss qubo --angles layer --iterations 8"
    return lambda options: json.loads(pipe(f"{command} {options}", stdin=model))["parts"][0]


@pytest.mark.parametrize("options", ["--sigma 0", "--beta 0"])
def test_restarts_agree_with_no_noise_or_no_prior(literal, options):
    assert [s["count"] for s in literal(f"{options} --restarts 30")["samples"]] == [30]


def test_decoding_always_keeps_a_running_best(literal):
    part = literal("--restarts 20 --decode-always --curves --control")
    curve = part["trace"]["best_by_restart"]
    assert part["trace"]["restarts"] == part["control"]["flat"]["restarts"] == 9 * 20
    assert len(curve) == 20 and curve == sorted(curve, reverse=True)
    assert curve[-1] == part["samples"][0]["energy"]


@pytest.mark.parametrize("decoder", ["sign", "sign-ls"])
def test_a_baseline_decodes_once(literal, decoder):
    assert literal(f"--decoder {decoder} --alpha 4")["trace"]["restarts"] == 1


@pytest.mark.parametrize(
    "topology, pairs", [("nn", 6), ("informed-k", 6), ("informed-2k", 12), ("all", 21)]
)
def test_each_topology_entangles_its_count_of_pairs(pipe, topology, pairs):
    solve = f"solve --method pce --topology {topology} --layers 1 --iterations 1"
    samples = pipe("encode rna --paper", solve, stdin=TABLE_I["seq_50"][0])
    assert json.loads(samples)["parts"][0]["trace"]["angles"] == 2 * 7 + pairs


def test_the_constants_of_equation_2(pipe):
    def energy(options):  # three stacked quartets, of which the innermost ends in AU
        samples = pipe(f"encode rna --paper {options}", "solve", stdin="GGGACCCUCCC")
        return json.loads(samples)["parts"][0]["samples"][0]["energy"]

    assert energy("--stacked -5") - energy("") == approx(2 * -3)
    assert energy("--au-end 0") - energy("") == approx(-0.5)
    assert (
        77
        in encode_rna([Record("", "GGGGAAACCCC")], paper=True, constants=Constants(penalty=77))
        .parts[0]
        .polynomial.coefficients
    )
