import numpy as np
import pytest
from pytest import approx

import plain
from published import READ_SETS
from quasm.backends.circuit import RX, Phase, rotations
from quasm.backends.observables import Commutators
from quasm.backends.simulator.native import NativeBackend
from quasm.genome.dna import Record
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.part import Model, Part
from quasm.model.polynomial import Polynomial
from quasm.problems.overlap.encode import encode_overlap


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
    model = encode_overlap(
        [Record(str(i), read) for i, read in enumerate(READ_SETS[5][0])], paper=True
    )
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
