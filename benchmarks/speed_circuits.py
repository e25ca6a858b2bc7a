"""The native simulator beside Aer and qsim. Functions return what those of speed_classical do."""

from functools import cache
from itertools import combinations

import cirq
import numpy as np
import qsimcirq
from qiskit.circuit.library import DiagonalGate

from published import READ_SETS
from quasm.backends.circuit import RX, RY, Circuit, Phase, rotations
from quasm.backends.simulator.native import NativeBackend
from quasm.backends.via_qiskit.aer import AerBackend
from quasm.backends.via_qiskit.lowering import to_qiskit
from quasm.genome.dna import Record
from quasm.methods.job import Job
from quasm.methods.options import Options
from quasm.methods.pce.search import build
from quasm.methods.solve import solve
from quasm.model.energy import energy_table
from quasm.model.polynomial import Polynomial
from quasm.problems.overlap.encode import encode_overlap
from quasm.threads import parallel_map
from speed_classical import published
from tables import THREADS, timed

RNG = np.random.default_rng(0)
QUBITS, LAYERS = 22, 4


def _by_layer(run, repeats):
    """The time that one more layer takes, and the state after all of them."""
    (short, _), (long, state) = (
        timed(lambda: run(1), repeats),
        timed(lambda: run(1 + LAYERS), repeats),
    )
    return (long - short) / LAYERS, state


@cache
def dense_cost():
    return Polynomial.from_terms(
        QUBITS, [[RNG.normal(), *pair] for pair in combinations(range(QUBITS), 2)]
    )


def qaoa(layers):
    layer = Phase(dense_cost(), 0.2), rotations(RX, np.full(QUBITS, 0.7))
    return Circuit(QUBITS, (rotations(RY, np.full(QUBITS, np.pi / 2)), *layer * layers))


def native_layer():
    native = NativeBackend()
    time, _ = _by_layer(lambda layers: native.run(qaoa(layers)), 8)
    return time, native.amplitudes(qaoa(1 + LAYERS))


def layer_beside_aer():
    diagonal = DiagonalGate(np.exp(-0.2j * energy_table(dense_cost())))

    def run(layers):
        circuit = to_qiskit(qaoa(0))
        for _ in range(layers):
            circuit.append(diagonal, range(QUBITS), copy=False)
            circuit.rx(0.7, range(QUBITS))
        circuit.save_statevector()
        return AerBackend().simulator.run(circuit).result().get_statevector().data

    (ours, state), (theirs, expected) = native_layer(), _by_layer(run, 1)
    assert abs(np.vdot(state, expected)) > 1 - 1e-9
    return "a dense 22-qubit QAOA layer", "Aer, with the cost as one diagonal gate", ours, theirs


def layer_beside_qsim():
    qubits = cirq.LineQubit.range(QUBITS)[::-1]
    layer = [
        cirq.ZZ(*(qubits[q] for q in row)) ** (0.4 * weight / np.pi)
        if row[1:]
        else cirq.rz(0.4 * weight)(qubits[row[0]])
        for weight, row in dense_cost().ising()
    ] + [cirq.rx(0.7)(qubit) for qubit in qubits]
    circuits = {n: cirq.Circuit(cirq.H.on_each(qubits), layer * n) for n in (1, 1 + LAYERS)}
    runs = []
    for fusion in (2, 3, 4):
        simulator = qsimcirq.QSimSimulator(
            qsimcirq.QSimOptions(max_fused_gate_size=fusion, cpu_threads=THREADS)
        )
        runs.append(
            _by_layer(lambda n, own=simulator: own.simulate(circuits[n]).final_state_vector, 2)
        )
    (ours, state), (theirs, expected) = native_layer(), min(runs, key=lambda run: run[0])
    assert abs(np.vdot(state, expected)) > 0.999
    return "a dense 22-qubit QAOA layer", "qsim, single precision, best fusion", ours, theirs


def layer_beside_memory():
    state = np.ones(2 << QUBITS)
    halves = np.split(state, THREADS)
    theirs, _ = timed(lambda: parallel_map(lambda half: np.negative(half, out=half), halves), 20)
    return (
        "a dense 22-qubit QAOA layer",
        "one pass over the state's memory",
        native_layer()[0],
        theirs,
    )


def pce_loss():
    part, native = published("seq_745")[0], NativeBackend()
    gates, layer_of, correlators = build(part, Job(Options("pce", layers=10), RNG, native))
    angles = RNG.uniform(-np.pi, np.pi, 21)[layer_of]

    def measure(backend):
        return backend.expect([Circuit(23, (gates.at(angles),))], correlators, 0, RNG)[0]

    (ours, found), (theirs, expected) = (
        timed(lambda: measure(native)),
        timed(lambda: measure(AerBackend()), 1),
    )
    assert np.allclose(found, expected)
    return "one PCE loss evaluation, 23 qubits, depth 10", "Aer", ours, theirs


def falqon():
    model = encode_overlap(
        [Record(str(i), read) for i, read in enumerate(READ_SETS[5][0])], paper=True
    )
    ours, found = timed(lambda: solve(model, Options("falqon")))
    theirs, expected = timed(lambda: solve(model, Options("falqon", "aer")), 1)
    assert np.allclose(found.parts[0].trace["energy"], expected.parts[0].trace["energy"])
    return "300 FALQON layers, 16 qubits", "Aer, keeping its state", ours, theirs
