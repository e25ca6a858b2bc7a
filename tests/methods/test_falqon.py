import json

import numpy as np
import pytest
from pytest import approx

import plain
from published import READ_SETS
from quasm.backends.circuit import RX, Phase, rotations
from quasm.backends.observables import Commutators
from quasm.backends.simulator.native import NativeBackend
from quasm.genome.dna import Record
from quasm.methods.falqon.search import next_beta, paces
from quasm.methods.falqon.steps import best_step, critical_step
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.energy import energies
from quasm.model.part import Model, Part
from quasm.model.polynomial import Polynomial
from quasm.problems.overlap.encode import encode_overlap


def reads(count, penalties=None):
    records = [Record(str(i), read) for i, read in enumerate(READ_SETS[count][0])]
    return encode_overlap(records, paper=True, penalties=penalties)


def trace(model, **options):
    return solve(model, Options(method="falqon", **options)).parts[0].trace


def test_a_b_and_c_predict_a_layer_to_second_order(rng):
    circuit, polynomial = plain.random_circuit(rng, 5)
    native, observable, step, beta = NativeBackend(), Commutators(polynomial, True), 1e-4, 3.0
    before, a, b, c = native.expect([circuit], observable, 0, rng)[0]
    assert [before, a, b, c] == approx(
        plain.dense_commutators(plain.qiskit_state(circuit), polynomial)
    )
    longer = circuit.then(Phase(polynomial, step), rotations(RX, np.full(5, 2 * beta * step)))
    change = native.expect([longer], observable, 0, rng)[0][0] - before
    assert change - step * beta * a == approx(step**2 * (beta**2 * b + beta * c), rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_the_energy_never_rises_at_the_default_step(seed):
    rng = np.random.default_rng(seed)
    part = (
        plain.constrained_part(rng, 2)
        if seed % 3 == 0
        else Part("p", plain.random_polynomial(rng, 1 + seed))
    )
    energy = trace(Model([part]))["energy"]
    # The law is of first order, so a converged state may still waver in the fifth digit.
    assert np.diff(energy).max() < 1e-5 * (energy[0] - energy[-1])


def test_the_step_follows_the_models_units(rng):
    small = plain.random_polynomial(rng, 6)
    large = Polynomial(6, 0.0, 1000 * small.coefficients, small.terms)
    first, second = (trace(Model([Part("p", own)]))["probability"] for own in (small, large))
    assert first == approx(second)


def test_the_variants_on_five_reads():
    model = reads(5)
    standard, rescaled, second = (trace(model, variant=name) for name in ("standard", "tr", "so"))
    assert np.diff(standard["energy"]).max() < 1e-9 and len(standard["beta"]) == 300
    assert standard["probability"][-1] > 0.3 and rescaled["probability"][-1] > 0.5
    for faster in (rescaled, second):
        assert faster["energy"][230] < standard["energy"][-1] and faster["probability"][-1] > 0.3


def test_a_dry_run_shows_the_quadratic_cost(pipe, rng):
    model = pipe("encode overlap --paper", stdin=">a\nACGT\n>b\nGTCC\n>c\nCCAA\n")
    dry = "solve --method falqon --backend ibm --device fake_manila --dry-run --layers"
    short, long = (int(pipe(f"{dry} {layers}", stdin=model).split()[-1]) for layers in (20, 40))
    assert 3.6 < long / short < 4.2


def test_equation_9_as_printed_is_four_times_the_corrected_law():
    measured = np.array([0, 10, -400, 20])  # -2 (10 + 0.1 x 20) / (0.1 x 400)
    assert next_beta(measured, 0.1, printed=True) == approx(-0.6)
    assert next_beta(measured, 0.1) == approx(-0.15)
    assert next_beta(np.array([0, 10, 1, 20]), 0.1, printed=True) == -10


@pytest.mark.parametrize(
    "options, expected",
    [
        ({"law": "printed"}, [1, 2, 3, 2]),
        ({"law": "printed", "rescaling": 3}, [1, 3, 5, 3]),
        ({"final_time": 2}, [1, 3, 1, 3]),
        ({}, [1, 2 - 0.5**0.5, 2, 2 + 0.5**0.5]),
    ],
)
def test_the_pace_is_equation_11(options, expected):
    assert paces(Options("falqon", variant="tr", **options), 4, 0.5) == approx(expected)


@pytest.mark.parametrize(
    "options, probability",
    [
        ("--dt 0.002", 0.34),
        ("--dt 0.002 --variant so", 0.34),
        ("--dt 0.002 --variant tr --law printed", 0.41),
        ("--dt 0.004 --variant so", 0.39),
    ],
)
def test_five_reads_end_as_an_independent_simulation_does(pipe, options, probability):
    fasta = "".join(f">{i}\n{read}\n" for i, read in enumerate(READ_SETS[5][0]))
    samples = pipe("encode overlap --paper", f"solve --method falqon {options}", stdin=fasta)
    found = json.loads(samples)["parts"][0]["trace"]["probability"][-1]
    assert found == approx(probability, abs=0.011)


@pytest.mark.parametrize("guess", [0.001, 0.3, 20])
def test_the_searches_find_a_known_step(guess):
    def descend(step):  # rises beyond 0.5, and ends lowest near 0.35
        return [1, 2 if step > 0.5 else abs(step - 0.35)]

    assert 0.5 / 1.022 < critical_step(descend, guess) <= 0.5
    assert best_step(descend, guess) == approx(0.35, rel=0.022)


def test_the_energy_rises_just_past_the_critical_step():
    model = reads(4)
    (found,) = solve(model, Options("falqon", step_search="critical", control=True)).parts
    longer = trace(model, time_step=1.03 * found.trace["time_step"])
    assert np.diff(found.trace["energy"]).max() < 1e-7 < np.diff(longer["energy"]).max()
    assert not found.control["no cost phase"].get("void")


def test_each_penalty_holds_its_own_constraint():
    polynomial = reads(4, (100, 1000)).parts[0].polynomial
    one_read_everywhere, all_reads_last = np.zeros((2, 3, 3), np.uint8)
    one_read_everywhere[0], all_reads_last[:, 2] = 1, 1
    found = energies(polynomial, np.stack([one_read_everywhere, all_reads_last]).reshape(2, 9))
    assert found == approx([6 * 100, 6 * 1000], abs=10)
