"""The compiler and the noise of fake devices. Nothing here goes online."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import plain
from quasm.backends.circuit import RY, Circuit, Phase, rotations
from quasm.backends.hardware.compiler import Compiler
from quasm.backends.hardware.devices import fake_device
from quasm.backends.hardware.noisy import NoisySimulator
from quasm.model.polynomial import Polynomial


@pytest.fixture(scope="module")
def heron():
    return Compiler(fake_device("fake_pittsburgh").target)


def test_an_unknown_fake(refused):
    model = '{"format": "quasm-model", "version": 1, "parts": []}'
    line = "solve --method iqaoa --backend ibm --device fake_pitsburg"
    assert "try fake_pittsburgh" in refused(line, stdin=model)


def test_a_line_avoids_dead_couplers(heron):
    line = heron.line(40)
    assert len(set(line)) == 40
    assert all(heron.target["cz"][pair].error < 0.05 for pair in pairwise(line))


def test_a_dense_layer_compiles_to_linear_depth(heron, rng):
    dense = Polynomial.from_terms(
        16, [[rng.normal(), *pair] for pair in combinations(range(16), 2)]
    )
    compiled = heron.compile(Circuit(16, (rotations(RY, np.ones(16)), Phase(dense, 0.3))))
    assert compiled.strategy == "swap network" and compiled.two_qubit_depth <= 50


@pytest.mark.parametrize("degree", [2, 4])
def test_compiled_circuits_compute_the_same_state(heron, rng, degree):
    circuit, _ = plain.random_circuit(rng, 6, degree=degree)
    assert len(heron.strategies(circuit)) > 1
    for strategy in heron.strategies(circuit):
        native, places = heron.compile_by(circuit, strategy).placed(range(156), measured=False)
        small = QuantumCircuit(6)
        for step in native.data:
            physical = tuple(native.find_bit(qubit).index for qubit in step.qubits)
            assert heron.target.instruction_supported(step.name, physical)
            small.append(step.operation, [places.index(qubit) for qubit in physical])
        assert abs(np.vdot(Statevector(small).data, plain.qiskit_state(circuit))) > 1 - 1e-9


@pytest.mark.parametrize("device", ["fake_manila", "fake_brisbane"])
@pytest.mark.parametrize("coupled", [True, False])
def test_fake_noise_matches_a_density_matrix(rng, device, coupled):
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

    target = fake_device(device).target
    apart = Circuit(3, (rotations(RY, np.array([0.4, 1.3, 2.5])),))
    compiled = Compiler(target).compile(
        plain.random_circuit(rng, 3, layers=4)[0] if coupled else apart
    )
    circuit, _ = compiled.placed(range(target.num_qubits), measured=True)
    noise = NoiseModel()
    for name, qubits in {
        (s.name, tuple(circuit.find_bit(q).index for q in s.qubits)) for s in circuit.data
    }:
        error, levels = target[name][qubits].error, 2 ** len(qubits)
        if name == "measure":
            noise.add_readout_error(ReadoutError([[1 - error, error], [error, 1 - error]]), qubits)
        elif error:
            noise.add_quantum_error(
                depolarizing_error(error * levels / (levels - 1), len(qubits)), name, qubits
            )
    aer = AerSimulator(method="density_matrix", noise_model=noise, seed_simulator=1)
    theirs = aer.run(circuit, shots=20000, memory=True).result().results[0].data.memory
    ours = NoisySimulator(target).run([circuit] * 8, 2500, 1, [{}] * 8).result().results
    ours = [shot for result in ours for shot in result.data.memory]
    a, b = (
        np.bincount([int(shot, 16) for shot in shots], minlength=8) / 20000
        for shots in (ours, theirs)
    )
    assert np.abs(a - b).sum() / 2 < 0.025
