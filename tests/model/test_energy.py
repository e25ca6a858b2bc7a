from functools import reduce

import numpy as np
import pytest
from pytest import approx

import plain
from quasm.model.builder import Builder
from quasm.model.butterfly import transform
from quasm.model.energy import energies, energy_table, flip_differences, index_bits
from quasm.model.polynomial import Polynomial
from quasm.threads import set_threads


@pytest.mark.parametrize("size, degree", [(1, 1), (9, 3), (70, 2), (130, 5), (200, 4)])
def test_batch_energies_match_the_plain_sum(rng, size, degree):
    terms = plain.random_terms(rng, size, 8 * size, degree)
    shots = (rng.random((2100 if size == 9 else 70, size)) < 0.7).astype(np.uint8)
    polynomial = Polynomial.from_terms(size, terms, 1.5)
    expected = [plain.energy(terms, bits, 1.5) for bits in shots]
    assert energies(polynomial, shots) == approx(expected)
    assert [polynomial.energy(bits) for bits in shots] == approx(expected)


@pytest.mark.parametrize("size", [1, 2, 7, 14, 17, 23])
def test_the_table_holds_each_energy_at_its_index(rng, size):
    terms = plain.random_terms(rng, size, 40, 4)
    table = energy_table(Polynomial.from_terms(size, terms, -2))
    for index in rng.integers(0, 2**size, 100).tolist():
        bits = [index >> i & 1 for i in range(size)]
        assert index_bits(np.array([index]), size).tolist() == [bits]
        assert table[index] == approx(plain.energy(terms, bits, -2))


@pytest.mark.parametrize("size", [3, 6, 13, 14, 16, 18, 20, 22, 23])
def test_butterflies_match_tensor_products(rng, size):
    matrices = rng.normal(size=(size, 2, 2))
    matrices[:, 1, 1] = matrices[:, 0, 0] = matrices[:, 0, 0] * (np.arange(size) % 4 != 1)
    factors = rng.normal(size=(3, size, 2))  # three product states keep the plain way quick

    def summed(terms):
        return sum(reduce(np.kron, term[::-1]) for term in terms)

    values, expected = summed(factors), summed(np.einsum("iab,tib->tia", matrices, factors))
    set_threads(3)
    transform(values, matrices)
    assert np.abs(values - expected).max() < 1e-9 * np.abs(expected).max()


def test_flip_differences_are_energy_differences(rng):
    terms, bits = plain.random_terms(rng, 12, 60, 4), rng.integers(0, 2, 12)
    expected = [
        plain.energy(terms, bits ^ flip) - plain.energy(terms, bits)
        for flip in np.eye(12, dtype=int)
    ]
    assert flip_differences(Polynomial.from_terms(12, terms), bits) == approx(expected)


def test_the_ising_form_agrees_on_all_states(rng):
    polynomial = plain.random_polynomial(rng, 6, 4)
    spins = polynomial.ising()
    for bits in plain.all_bits(6):
        z = 1 - 2 * bits.astype(int)
        assert spins.offset + sum(c * z[row].prod() for c, row in spins) == approx(
            polynomial.energy(bits)
        )


def test_a_window_keeps_energy_and_feasibility(rng):
    part = plain.constrained_part(rng)
    for _ in range(10):
        free = rng.permutation(part.variables)[:7]
        window, bits = part.window(free, part.start), part.start.copy()
        for inside in plain.all_bits(7):
            bits[free] = inside
            assert window.polynomial.energy(inside) == approx(part.polynomial.energy(bits))
            assert window.is_feasible(inside) == part.is_feasible(bits)


def test_a_table_of_costs_becomes_its_polynomial(rng):
    builder, costs = Builder("table"), rng.normal(size=16)
    builder.add_table(builder.variables("abcd"), costs)
    assert energy_table(builder.build().polynomial) == approx(costs)


@pytest.mark.parametrize("seed", range(10))
def test_derived_penalties_make_every_minimum_feasible(seed):
    part = plain.constrained_part(np.random.default_rng(seed))
    assert part.constraints.satisfied(plain.minima(part)[1]).all()


def test_many_dense_shots_get_the_energies_that_few_do(rng):
    terms = [
        [rng.integers(-2, 3), *rng.choice(150, rng.integers(1, 5), False)] for _ in range(4000)
    ]
    polynomial = Polynomial.from_terms(150, terms)
    shots = rng.integers(0, 2, (1500, 150), np.uint8)
    expected = [plain.energy(terms, row) for row in shots[::97]]
    assert energies(polynomial, shots)[::97] == approx(expected)
