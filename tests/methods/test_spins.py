import time

import numpy as np
from pytest import approx

import plain
from quasm.methods.anneal.spins import LANES, NOISES, Spins, sweep
from quasm.methods.options import Options
from quasm.methods.solve import solve
from quasm.model.energy import energies
from quasm.model.part import Model, Part
from quasm.model.polynomial import Polynomial
from quasm.threads import set_threads


def test_a_cold_sweep_flips_each_spin_that_gains(rng):
    polynomial = plain.random_polynomial(rng, 12, 2)
    bits = rng.integers(0, 2, (LANES, 12), np.uint8)
    states = np.ascontiguousarray(1 - 2.0 * bits.T, np.float32)
    none = np.full(NOISES + LANES, 1e-6, np.float32)
    found = sweep(Spins.of(polynomial), states, -none, np.zeros(1, np.uint64), 1)
    for variable in range(12):
        flipped = bits ^ np.eye(12, dtype=np.uint8)[variable]
        gains = energies(polynomial, flipped) < energies(polynomial, bits) - 1e-9
        bits[gains] = flipped[gains]
    assert (states.T < 0).tolist() == bits.astype(bool).tolist()
    assert np.corrcoef(found, energies(polynomial, bits))[0, 1] == approx(1)


def planted_cut(rng, size=300):
    """Every edge joins an even node to an odd one, so all of them can be cut."""
    edges = (2 * rng.integers(0, size // 2, (3 * size, 2)) + [0, 1]).tolist()
    terms = [own for a, b in edges for own in ([-1, a], [-1, b], [2, a, b])]
    return Model([Part("cut", Polynomial.from_terms(size, terms))]), len(edges)


def test_auto_finds_a_planted_cut_on_any_number_of_threads(rng):
    (model, edges), found = planted_cut(rng), []
    for threads in (1, 3):
        set_threads(threads)
        found.append(solve(model).parts[0].samples)
    assert found[0] == found[1] and found[0][0].energy == -edges


def test_auto_uses_the_time_that_it_is_given(rng):
    model, edges = planted_cut(rng)
    solve(model)
    began = time.monotonic()
    assert solve(model, Options(time_limit=1.0)).parts[0].best.energy == -edges
    assert time.monotonic() - began > 0.9
