import numpy as np
import pytest
from pytest import approx

import plain
from quasm.backends.circuit import XY
from quasm.backends.simulator.native import NativeBackend
from quasm.methods.options import Options
from quasm.methods.rates import restarts_for_99
from quasm.methods.solve import solve
from quasm.methods.vqe.ansatz import build_ansatz, choose_blocks
from quasm.methods.vqe.search import product_energy, tail_energy
from quasm.model.energy import energy_table
from quasm.model.part import Model

BLOCKS = [[4, 0, 2], [1], [6, 3, 5]]


def test_the_inspired_amplitudes_are_equation_23(rng):
    a, b, c = angles = rng.uniform(0, np.pi, 3)
    (circuit,) = build_ansatz("inspired", [[0, 1, 2]], 1).at(angles).circuits()
    expected = np.zeros(8, complex)  # by index, whose lowest bit is the paper's first qubit
    expected[0] = np.cos(a / 2) * np.sin(b) * np.sin(c)
    expected[4] = -np.cos(a / 2) * np.sin(b) * np.cos(c)
    expected[2] = np.cos(a / 2) * np.cos(b)
    expected[1] = -1j * np.sin(a / 2)
    assert NativeBackend().amplitudes(circuit) == approx(expected)


@pytest.mark.parametrize(
    "name, counts",
    [("inspired", (60, 110, 100)), ("hea1", (240, 240, 100)), ("hea2", (240, 240, 0))],
)
def test_gate_counts_are_table_ones(name, counts):
    ansatz = build_ansatz(name, np.arange(60).reshape(10, 6).tolist(), 2)
    kinds = ansatz.blocks.gates.kinds
    assert (len(ansatz.block_of), (kinds < XY).sum(), (kinds >= XY).sum()) == counts


@pytest.mark.parametrize("name", ["inspired", "hea1", "hea2"])
def test_block_energy_and_gradient_match_the_full_state(rng, name):
    polynomial, ansatz, native = (
        plain.random_polynomial(rng, 7, 4),
        build_ansatz(name, BLOCKS, 2),
        NativeBackend(),
    )

    def whole(at):
        return np.abs(plain.qiskit_state(ansatz.at(at).side_by_side(BLOCKS))) ** 2 @ energy_table(
            polynomial
        )

    angles = rng.normal(size=len(ansatz.block_of))
    energy, weights = product_energy(polynomial, ansatz)(
        native.block_probabilities(ansatz.at(angles))
    )
    slopes = [
        (whole(angles + step) - whole(angles - step)) / 2e-6 for step in 1e-6 * np.eye(len(angles))
    ]
    assert energy == approx(whole(angles))
    assert ansatz.by_parameter(native.block_gradient(ansatz.at(angles), weights)) == approx(
        slopes, abs=1e-6
    )


def test_blocks_are_the_groups_and_cover_each_variable_once(rng):
    part = plain.constrained_part(rng)
    blocks = choose_blocks(part, 10, one_at_most=True)
    assert blocks[:3] == part.constraints.one_hot
    assert sorted(variable for block in blocks for variable in block) == list(range(part.variables))


def test_cvar_is_the_mean_of_the_lowest_share(rng):
    polynomial = plain.random_polynomial(rng, 4)
    assert tail_energy(polynomial, 0.25)(np.full(16, 1 / 16))[0] == approx(
        np.sort(energy_table(polynomial))[:4].mean()
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ansatz": "hea2"},
        {"undivided": True, "cvar": 0.2},
        {"backend": "aer", "restarts": 8, "iterations": 25},
    ],
)
def test_each_form_finds_one_of_the_best_states(rng, options):
    part = plain.constrained_part(rng, 2)
    (solution,) = solve(Model([part]), Options(method="vqe", **options)).parts
    table = energy_table(part.polynomial)  # a product state may settle in a local minimum
    assert solution.best.energy <= np.sort(table)[3] + 1e-9 and solution.best.source == "circuit"
    assert solution.trace["r99"] == restarts_for_99(solution.trace["success_rate"])


def test_r99():
    assert [restarts_for_99(rate) for rate in (1, 0.5, 0.1)] == [1, 7, 44]
