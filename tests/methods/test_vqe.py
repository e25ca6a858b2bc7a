import json

import numpy as np
import pytest
from pytest import approx

import plain
from published import TOY_GAF, TOY_GFA, loop_graph
from quasm.backends.circuit import XY
from quasm.backends.simulator.native import NativeBackend
from quasm.methods.job import Result
from quasm.methods.optimisers import Convergence
from quasm.methods.options import Options
from quasm.methods.rates import rates, restarts_for_99
from quasm.methods.solve import solve
from quasm.methods.vqe.ansatz import build_ansatz, choose_blocks
from quasm.methods.vqe.search import product_energy, tail_energy
from quasm.model.builder import Builder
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
def test_each_form_finds_the_optimum(options):
    builder = Builder("p")  # the steps 0 -> 1 -> 0 are best, at -7; a greedy start ends at -5
    grid = np.reshape(builder.variables("abcdef"), (3, 2))
    for group in grid.tolist():
        builder.one_hot(group, 8)
    builder.add_many(np.array([-3, -4, -4, -1]), np.array([[0, 3], [3, 4], [1, 2], [2, 5]]))
    (solution,) = solve(Model([builder.build()]), Options(method="vqe", **options)).parts
    assert (solution.best.bits, solution.best.source) == ("100110", "circuit")
    assert solution.best.energy == approx(-7)


def published_run(pipe, write, files, encoding="", options=""):
    graph, reads = write("g.gfa", files[0]), write("r.gaf", files[1])
    encode = f"encode hybrid --paper --graph {graph} --alignments {reads} {encoding}"
    return json.loads(pipe(encode, f"solve --method vqe {options}"))["parts"][0]


@pytest.mark.parametrize("nodes, least", [(6, 0.5), (8, 0.15)])
def test_the_default_penalties_let_starts_converge_on_the_optimum(pipe, write, nodes, least):
    trace = published_run(pipe, write, loop_graph(nodes), options="--restarts 20")["trace"]
    assert np.isclose(trace["restart_energies"], -2 * nodes - 10).mean() >= least
    assert all(trace["restart_converged"]) and max(trace["restart_iterations"]) < 400
    counts = trace["angles"], trace["one_qubit_gates"], trace["two_qubit_gates"]
    assert counts == {6: (60, 110, 100), 8: (96, 180, 168)}[nodes]


@pytest.mark.parametrize("ansatz", ["hea1", "hea2"])
def test_hardware_efficient_circuits_solve_the_toy(pipe, write, ansatz):
    options = f"--ansatz {ansatz} --restarts 30 --curves"
    part = published_run(pipe, write, (TOY_GFA, TOY_GAF), options=options)
    assert part["samples"][0]["energy"] == approx(-22)
    assert list(map(len, part["trace"]["restart_curves"])) == part["trace"]["restart_iterations"]


def test_start_angles_of_zero_put_the_second_node_everywhere(pipe, write):
    options = "--start-angles 0,0 --iterations 1 --restarts 1"
    part = published_run(pipe, write, (TOY_GFA, TOY_GAF), options=options)
    assert part["trace"]["energy"] == approx([9 * 20])  # nine steps that are no link


def test_a_broken_path_below_the_answer_draws_a_warning(quasm, pipe, write):
    graph, reads = write("g.gfa", TOY_GFA), write("r.gaf", TOY_GAF)
    model = pipe(f"encode hybrid --paper --graph {graph} --alignments {reads} --penalties 0.6,0.5")
    assert "feasible sample" in quasm("solve --method vqe", stdin=model).err


def test_the_rates_of_known_restarts():
    builder = Builder("p")
    builder.add_many(-1, np.array(builder.variables("ab"))[:, None])
    result = Result(builder.build(), 1, restart_answers=[np.ones(2, np.uint8)])
    result.restart_answers += [np.zeros(2, np.uint8)] * 3
    assert rates(result, -2) == {"success_rate": 0.25, "r99": 17}


def test_convergence_needs_a_flat_stretch():
    until = Convergence(0.1, 2)
    histories = [5, 5], [5, 4, 3], [5, 3, 2.95, 4], [3, 9, 8]
    assert list(map(until.is_met, histories)) == [False, False, True, True]


def test_r99():
    assert [restarts_for_99(rate) for rate in (1, 0.5, 0.1)] == [1, 7, 44]
