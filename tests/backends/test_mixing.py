"""Circuits of exchanges are the same on every back end, and stay among the feasible states."""

import numpy as np
import pytest
from pytest import approx
from qiskit import transpile

import plain
from quasm.backends.choose import open_backend
from quasm.backends.circuit import Circuit, Home, Mix, Phase
from quasm.backends.dry_run import logical_gates, logical_size
from quasm.backends.observables import Energy
from quasm.backends.via_qiskit.lowering import to_qiskit
from quasm.model.builder import Builder
from quasm.model.energy import energy_table
from quasm.model.exchanges import find_exchanges


def mixing(part, rng, layers=2):
    """A circuit, and its state by dense arithmetic."""
    exchanges, state = find_exchanges(part), np.zeros(2**part.variables)
    circuit, state[exchanges.home] = Circuit(part.variables, (Home(exchanges),)), 1
    for _ in range(layers):
        mix = Mix(exchanges, rng.uniform(0.5, 2.5, len(exchanges.moves)), rng.uniform(1, 2))
        circuit = circuit.then(Phase(part.polynomial, 0.3), mix)
        state = plain.dense_mix(state * np.exp(-0.3j * energy_table(part.polynomial)), mix)
    return circuit, state


@pytest.mark.parametrize("kind", plain.RULED)
def test_the_gates_make_the_dense_state(kind, rng):
    circuit, state = mixing(plain.ruled_part(kind, rng), rng)
    assert abs(np.vdot(state, plain.qiskit_state(circuit))) == approx(1)


@pytest.mark.parametrize("name", ["native", "aer", "mps"])
@pytest.mark.parametrize("kind", plain.RULED)
def test_simulators_agree_and_draw_only_feasible_bits(name, kind, rng):
    part = plain.ruled_part(kind, rng)
    backend = open_backend(name, bond_dimension=32)
    circuit, state = mixing(part, rng)
    (shots,), chances = backend.sample([circuit], 4000, rng), np.abs(state) ** 2
    assert part.constraints.satisfied(shots.bits).all()
    assert np.abs(shots.frequencies() - chances).sum() / 2 < 0.06
    (energy,) = backend.expect([circuit], Energy(part.polynomial), 0, rng)
    assert energy == approx([chances @ energy_table(part.polynomial)], abs=1e-3)


def test_a_fake_device_follows_the_state(rng):
    builder = Builder("small")
    a, b, c = builder.variables("abc")
    builder.add(1.0, a)
    builder.conflicts(np.array([[a, b], [b, c]]), 2.0)
    circuit, state = mixing(builder.build(), rng)
    (shots,) = open_backend("ibm", device="fake_pittsburgh").sample([circuit], 4000, rng)
    assert np.abs(shots.frequencies() - np.abs(state) ** 2).sum() / 2 < 0.12


@pytest.mark.parametrize("rivals", [1, 2, 3, 4, 5, 6, 9, 14])
def test_two_qubit_gates_are_counted_as_they_are_built(rivals):
    builder = Builder("star")
    hub, *others = builder.variables(map(str, range(1 + rivals)))
    builder.conflicts(np.array([[hub, other] for other in others]), 1.0)
    exchanges = find_exchanges(builder.build())
    mix = Mix(exchanges, np.ones(len(exchanges.moves)), 0.7)
    circuit = Circuit(1 + rivals, (Home(exchanges), mix, mix))
    built = transpile(to_qiskit(circuit), basis_gates=["cx", "u"], optimization_level=0)
    assert logical_gates(circuit) == logical_size(circuit)[0]
    assert logical_gates(circuit) == approx(built.count_ops()["cx"], rel=0.1)
