import json

import numpy as np
import pytest
from pytest import approx

import plain
from quasm.backends.circuit import Circuit, OneHot, Phase
from quasm.backends.observables import Energy
from quasm.backends.simulator.native import NativeBackend
from quasm.genome.dna import Record
from quasm.methods.options import Options
from quasm.methods.qaoa.search import mixer
from quasm.methods.solve import solve
from quasm.model.energy import energy_table
from quasm.model.part import Model
from quasm.problems.msa.encode import encode_msa
from quasm.problems.msa.published import Settings

TOY = encode_msa([Record("a", "AG"), Record("b", "G")], paper=Settings())


def counts(**options):
    (solution,) = solve(TOY, Options(method="qaoa", keep=64, **options)).parts
    return {sample.bits: sample.count for sample in solution.samples if sample.count}


@pytest.mark.parametrize("layers", [4, 5])
def test_the_mixers_on_the_toy(layers):
    plain_mixer, ring = counts(layers=layers, mixer="x"), counts(layers=layers, mixer="xy")
    assert max(plain_mixer, key=plain_mixer.get) == "100101"
    assert all(bits[i] != bits[i + 1] for bits in ring for i in (0, 2, 4))
    assert ring["100101"] >= 2 * plain_mixer["100101"]


@pytest.mark.parametrize("options", [{"mixer": "x"}, {"mixer": "xy", "cvar": 0.3}])
def test_the_toy_on_a_fake_heron(options):
    drawn = counts(backend="ibm", device="fake_pittsburgh", iterations=5, shots=1000, **options)
    assert drawn["100101"] > 2 * 1000 / 64


def test_the_subspace_agrees_with_the_full_state(rng):
    start, polynomial = (
        OneHot(11, [[3, 0, 7], [1, 2], [4, 5, 6, 9]]),
        plain.random_polynomial(rng, 11),
    )
    circuit, gates, native = Circuit(11, (start,)), mixer(start), NativeBackend()
    assert np.sort(np.abs(plain.qiskit_state(circuit)))[-96:] == approx(96**-0.5)
    for _ in range(2):
        circuit = circuit.then(Phase(polynomial, 0.4), gates.at(rng.normal(size=len(gates.kinds))))
    full, subspace = np.abs(plain.qiskit_state(circuit)) ** 2, native.subspace(circuit)
    indices = subspace.bits(np.arange(96)) @ (1 << np.arange(11))
    assert (subspace.run(circuit) ** 2).sum(axis=0) == approx(full[indices])
    assert native.expect([circuit], Energy(polynomial), 0, rng)[0] == approx(
        [full @ energy_table(polynomial)]
    )


def test_native_takes_many_one_hot_qubits_whole(rng):
    part = plain.constrained_part(rng, groups=11, spare=2)
    options = Options(method="qaoa", mixer="xy", max_qubits=40, layers=1, iterations=4)
    (solution,) = solve(Model([part]), options).parts
    assert solution.qubits == 35 and solution.best.source == "circuit"


@pytest.mark.parametrize("options", ["--layers 4", "--layers 4 --restarts 6"])
def test_the_papers_toy_from_a_ramp_and_from_random_angles(pipe, options):
    solve = f"solve --method qaoa --mixer x --shots 5000 --keep 64 {options}"
    (part,) = json.loads(pipe("encode msa --paper", solve, stdin=">a\nAG\n>b\nG\n"))["parts"]
    assert (part["samples"][0]["bits"], part["samples"][0]["energy"]) == ("100101", -1)
    assert part["trace"]["mean_energy"] < 10  # blind shots average over 15
    if "restarts" not in options:
        assert max(part["samples"], key=lambda sample: sample["count"])["bits"] == "100101"
