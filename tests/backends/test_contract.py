"""One contract for all four back ends, and what is particular to the simulators."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from qiskit.quantum_info import Pauli, Statevector

import plain
from plain import qiskit_state, random_circuit
from quasm.backends.choose import open_backend
from quasm.backends.circuit import RX, RY, RZ, XY, Circuit, Gates, Phase, pair_gates, rotations
from quasm.backends.observables import Commutators, Energy, Probability
from quasm.errors import LimitError
from quasm.methods.pce.ansatz import assign
from quasm.model.polynomial import Polynomial
from quasm.threads import set_threads

SIMULATORS = ["native", "aer", "mps"]


@pytest.fixture(scope="module", params=[*SIMULATORS, "ibm"])
def backend(request):
    return open_backend(request.param, device="fake_pittsburgh", max_jobs=1000)


def exact_correlators(state, observable):
    state = Statevector(state)
    rows = zip(observable.axes, observable.pairs.tolist(), strict=True)
    return [state.expectation_value(Pauli("XYZ"[axis] * 2), pair).real for axis, pair in rows]


@pytest.mark.parametrize("degree", [2, 3])
def test_shots_follow_the_state(backend, rng, degree):
    circuit, _ = random_circuit(rng, 4, degree=degree)
    first, second = backend.sample([circuit, circuit], 8000, rng)
    seen = np.bincount(first.bits @ (1 << np.arange(4)), first.counts, 16) / 8000
    distance = np.abs(seen - np.abs(qiskit_state(circuit)) ** 2).sum() / 2
    assert first.counts.sum() == 8000 and distance < (0.1 if backend.noisy else 0.03)
    assert first.counts.tolist() != second.counts.tolist()


def test_qubit_i_is_column_i(backend, rng):
    (shots,) = backend.sample(
        [Circuit(5, (rotations(RX, np.pi * np.array([1, 1, 0, 1, 0])),))], 200, rng
    )
    assert shots.bits[shots.counts.argmax()].tolist() == [1, 1, 0, 1, 0]


def test_expectation_values_follow_the_state(backend, rng):
    circuit, polynomial = random_circuit(rng, 4, layers=1)
    state, pairs = qiskit_state(circuit), assign(18)
    dense = plain.dense_commutators(state, polynomial)
    for observable, expected in [
        (Energy(polynomial), dense[:1]),
        (Commutators(polynomial), dense[:2]),
        (Commutators(polynomial, second_order=True), dense),
        (pairs, exact_correlators(state, pairs)),
    ]:
        (values,) = backend.expect([circuit], observable, 8192, rng)
        slack = 0.15 * max(np.abs(expected).max(), 1) if backend.noisy else 1e-3
        assert values == approx(expected, abs=slack)


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_kept_state_continues_and_is_dropped_for_another_circuit(name, rng):
    backend, (circuit, polynomial) = open_backend(name), random_circuit(rng, 5)
    longer = circuit.then(Phase(polynomial, 0.3), rotations(RX, np.ones(5)))
    for current in (circuit, longer, longer, circuit, random_circuit(rng, 5)[0]):
        (values,) = backend.expect([current], Probability(np.array([[1, 0, 0, 1, 1]])), 0, rng)
        assert values == approx([abs(qiskit_state(current)[0b11001]) ** 2], abs=1e-3)


@pytest.mark.parametrize("qubits", [2, 6, 9, 14, 17])
def test_native_states_equal_qiskits(rng, qubits):
    circuit, _ = random_circuit(rng, qubits)
    assert np.abs(open_backend("native").amplitudes(circuit) - qiskit_state(circuit)).max() < 1e-10


def test_native_measures_many_blocks_as_aer_does_on_any_threads(rng):
    circuit, polynomial = random_circuit(rng, 16, layers=1, degree=2)
    for observable in (Commutators(polynomial, second_order=True), assign(360)):
        found = []
        for threads in (1, 3):
            set_threads(threads)
            found += open_backend("native").expect([circuit], observable, 0, rng)
        assert found[0].tolist() == found[1].tolist()
        assert found[0] == approx(
            open_backend("aer").expect([circuit], observable, 0, rng)[0], abs=1e-8
        )


@pytest.mark.parametrize("qubits", [5, 15])
def test_adjoint_gradients_match_finite_differences(rng, qubits):
    pairs = [(0, 1), (qubits - 1, 2), (4, qubits - 2), (1, 2)]
    layers = [rotations(kind, np.zeros(qubits)) for kind in (RY, RZ, RX, RY)]
    gates = Gates.joined([layers[0], pair_gates(XY, pairs), *layers[1:]])
    angles, observable = rng.normal(size=len(gates.kinds)), assign(3 * qubits * (qubits - 1) // 2)
    weights, native = rng.normal(size=len(observable.axes)), open_backend("native")

    def value(at):
        return native.expect([Circuit(qubits, (gates.at(at),))], observable, 0, rng)[0] @ weights

    slopes = native.gradient(Circuit(qubits, (gates.at(angles),)), observable, weights)
    steps = 1e-6 * np.eye(len(angles))
    assert slopes == approx(
        [(value(angles + s) - value(angles - s)) / 2e-6 for s in steps], abs=1e-6
    )


def test_native_says_what_would_fit(rng):
    with pytest.raises(LimitError, match=r"45 qubits need .* use --max-qubits \d+ or less"):
        open_backend("native").sample([Circuit(45)], 1, rng)


def test_native_imports_no_qiskit(pipe):
    model = pipe(f"encode tangle {plain.DATA}/assembly.gfa --encoding binary")
    code = "import sys; from quasm.cli.main import run; run(['solve', '--method', 'iqaoa']);"
    code += "sys.exit('qiskit' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], input=model, text=True, capture_output=True)
    assert done.returncode == 0 and json.loads(done.stdout)["run"]["backend"] == "native"


def test_mps_runs_past_63_qubits(rng):
    chain = Polynomial.from_terms(80, [[1, i, i + 1] for i in range(79)])
    wanted = rng.integers(0, 2, 80)
    circuit = Circuit(80, (rotations(RY, np.pi * wanted), Phase(chain, 0.4)))
    assert open_backend("mps").sample([circuit], 5, rng)[0].bits.tolist() == [wanted.tolist()]


def test_truncation_is_recorded_and_warned_of(quasm, rng):
    terms = [[rng.normal(), a, b] for a in range(8) for b in range(a)]
    model = json.dumps(
        {"format": "quasm-model", "version": 1, "parts": [{"variables": 8, "terms": terms}]}
    )
    for bond, truncated in ((1, True), (16, False)):
        done = quasm(f"solve --method iqaoa --backend mps --bond-dimension {bond}", stdin=model)
        assert json.loads(done.out)["parts"][0]["trace"]["truncated"] == truncated
        assert ("warning: states were truncated" in done.err) == truncated
